//! The sampling job of `cblock hadoop`.

use cblock_io::format::Dialect;
use cblock_streaming::steps::SamplePlan;

use crate::common::*;

const FLAGS: &str = "--sample plan.json";

fn plan(job: &Job, change: impl FnOnce(&mut SamplePlan)) {
    let mut plan = SamplePlan {
        dialect: Dialect::of(job.model.schema()).unwrap(),
        id_column: "id".into(),
        source_column: None,
        seed: 0,
        rate: 1.0,
        max_records: 200,
        max_bytes: u64::MAX,
        labelled_ids: Default::default(),
    };
    change(&mut plan);
    job.write("plan.json", serde_json::to_vec(&plan).unwrap());
}

/// Runs a mapper on each split. Returns the count and the sample's lines.
fn sample(job: &Job, splits: &[&str]) -> (usize, Vec<String>) {
    let mapped: String = splits.iter().map(|split| job.map(FLAGS, split).ok().stdout).collect();
    let output = job.reduce(FLAGS, sorted(&mapped).join("\n")).ok().stdout;
    let mut lines = output.lines().map(String::from);
    (lines.next().unwrap().parse().unwrap(), lines.collect())
}

#[test]
fn the_count_and_the_sample_do_not_depend_on_splits_headers_or_the_mappers_rate() {
    let job = Job::outgrown();
    let csv = job.csv();
    plan(&job, |_| {});
    let (count, lines) = sample(&job, &[&csv]);
    assert_eq!((count, lines.len()), (job.table.len(), 200));

    let (header, records) = csv.split_once('\n').unwrap();
    let middle = records.len() / 2 + records[records.len() / 2..].find('\n').unwrap();
    let (first, second) = records.split_at(middle);
    let from_first = lines.iter().filter(|line| first.contains(line.as_str())).count();
    assert!((70..130).contains(&from_first), "{from_first}");
    let repeated_header = format!("{first}\n\n{header}\n");
    plan(&job, |plan| plan.rate = 0.2);
    assert_eq!(sample(&job, &[second, "", header, &repeated_header]), (count, lines));
    let passed_on = job.map(FLAGS, &csv).ok().counter("keys");
    assert!((count / 7..count / 4).contains(&passed_on), "{passed_on}");
}

#[test]
fn labelled_records_are_taken_beyond_every_limit() {
    let job = Job::outgrown();
    let ids = ["copy7", "p1501"];
    for (rate, max_bytes, most) in [(0.0, u64::MAX, 2), (1.0, 1000, 2 + 1000 / 40)] {
        plan(&job, |plan| {
            (plan.rate, plan.max_bytes) = (rate, max_bytes);
            plan.labelled_ids = ids.map(String::from).into();
        });
        let (count, lines) = sample(&job, &[&job.csv()]);
        assert_eq!(count, job.table.len());
        assert!(lines.len() <= most, "{}", lines.len());
        assert!(ids.iter().all(|id| lines.iter().any(|line| line.starts_with(&format!("{id},")))));
    }
}

#[test]
fn identical_lines_are_all_counted_and_do_not_crowd_out_the_others() {
    let job = Job::sample();
    plan(&job, |plan| plan.max_records = 4);
    let [a, b, c] = ["a,Ann,,,,,,\n", "b,Bo,,,,,,\n", "c,Cy,,,,,,\n"];
    let (count, lines) = sample(&job, &[&a.repeat(5000), &(a.repeat(5000) + b + c)]);
    assert_eq!((count, sorted(&lines.join("\n"))), (10_002, sorted(&[a, a, b, c].concat())));
    assert_eq!(sample(&job, &[""]), (0, Vec::new()));
    assert_eq!(sample(&job, &[b]), (1, sorted(b)));
}

#[test]
fn a_bad_line_unsorted_keys_or_a_bad_plan_fail_the_task() {
    let job = Job::sample();
    job.map(FLAGS, "").fails(2, &["plan.json"]);
    plan(&job, |_| {});
    job.map(FLAGS, job.csv() + "2,Bo\n").fails(4, &["expected 8 fields, found 2"]);
    let unsorted = job.map(FLAGS, job.csv()).ok().stdout;
    job.reduce(FLAGS, unsorted).fails(4, &["not in order"]);
}
