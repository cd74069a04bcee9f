//! The compact shuffle is smaller, and gives the same pairs and blocks.

use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Model, Table};

use crate::common::*;

const COMPACT: &str = "--compact";

/// A model of sixteen rounds, from a sample of this many records.
fn model_for(total: u64, sample: &Table) -> Model {
    let learner = Learner::new().max_block_size(CAP).rounds(16).total_records(total);
    learner.learn(sample, &Labels::none()).unwrap()
}

fn job(total: u64, table: Table) -> Job {
    Job::new(model_for(total, &People::new(SAMPLE, 1).table()), table)
}

#[test]
fn it_gives_the_librarys_pairs_in_little_more_than_half_the_bytes() {
    // The first model has trees too, and the last has tokens that are too common for anchors.
    for total in [2000, 20_000, 50_000_000] {
        let job = job(total, crowd(1500, 4 * CAP));
        assert_same(&job.pipeline([COMPACT; 2], &job.csv(), 3), &job.pairs());
        let best = job.pipeline([COMPACT, "--compact --top-k 3"], &job.csv(), 1);
        assert_same(&best, &job.top_pairs(3));
        let [plain, compact] = ["", COMPACT].map(|flag| job.map(flag, job.csv()).ok().stdout.len());
        assert!(compact * 10 < plain * 7, "{compact} of {plain} bytes for {total}");
    }
}

#[test]
fn the_blocks_and_the_counters_are_those_of_the_plain_shuffle() {
    let job = job(20_000, crowd(1000, 4 * CAP));
    for mode in ["", "--blocks"] {
        let [plain, compact] = ["", COMPACT].map(|flag| {
            let script =
                format!("$MAP {flag} < records.csv 2> log | LC_ALL=C sort | $REDUCE {flag} {mode}");
            let run = job.shell(&script).ok();
            (["blocks", "split_keys", "pairs"].map(|name| run.counter(name)), sorted(&run.stdout))
        });
        assert_eq!(compact.0, plain.0);
        assert_same(&compact.1, &plain.1);
    }
}

#[test]
fn an_anchor_that_spills_to_disk_gives_the_same_pairs() {
    let job = job(20_000, crowd(200, 600));
    assert_same(&job.pipeline([COMPACT, "--compact --memory 1"], &job.csv(), 1), &job.pairs());
    let best = job.pipeline([COMPACT, "--compact --memory 1 --top-k 2"], &job.csv(), 1);
    assert_same(&best, &job.top_pairs(2));
}

#[cfg(target_os = "linux")]
#[test]
fn an_anchor_larger_than_the_reducers_whole_memory_is_split() {
    let (job, records) = (job(20_000, crowd(1, 0)), 20_000);
    let model = job.model.clone().with_rounds(4);
    model.save(job.path("model.cblock")).unwrap();
    // The padding is trimmed from the field, and stays in the line: 60 MB in all.
    let line = |id| format!("{id},,Zyxwv,,,,,{:3000}\n", "");
    job.write("copies.csv", (0..records).map(line).collect::<String>());
    let script = "$MAP --compact < copies.csv 2> log | LC_ALL=C sort \
                  | (ulimit -v 32768; $REDUCE --compact --blocks --memory 4) | cut -f1 | uniq -c";
    let run = job.shell(script).ok();
    assert_eq!(run.counter("records"), records);
    let size = |line: &str| line.split_whitespace().next().unwrap().parse().unwrap();
    let sizes: Vec<usize> = run.stdout.lines().map(size).collect();
    assert!(sizes.iter().all(|&size| size <= CAP));
    assert_eq!(sizes.iter().sum::<usize>(), records * model.rounds());
}

#[test]
fn groups_and_a_refitted_model_keep_their_pairs() {
    let grouped = |people: Table| {
        let mut table = Table::new(people.schema().clone().with_within(["city"]).unwrap());
        for (at, row) in people.rows().enumerate() {
            let mut fields = Vec::from_iter(row.fields());
            fields[4] = if at % 50 == 0 { fields[4] } else { ["Oslo", "Rome"][at % 2] };
            table.push(cblock_core::Record::id(&row), fields).unwrap();
        }
        table
    };
    let model = model_for(20_000, &grouped(People::new(SAMPLE, 1).table()));
    let within = Job::new(model, grouped(crowd(1000, 0)));
    let plain = job(20_000, crowd(500, 4 * CAP));
    for job in [within, plain.refit(&plain.counts(), Some(2)).0] {
        assert_same(&job.pipeline([COMPACT; 2], &job.csv(), 2), &job.pairs());
    }
}

#[test]
fn a_reducer_without_the_flag_or_with_another_model_says_so() {
    let job = job(20_000, crowd(100, 0));
    let shuffled = sorted(&job.map(COMPACT, job.csv()).ok().stdout).join("\n");
    job.reduce("--skip-bad 9999", &shuffled).fails(2, &["add --compact"]);
    model_for(9_000_000, &crowd(400, 0)).save(job.path("other")).unwrap();
    job.reduce("--compact --skip-bad 9999 --model other", &shuffled).fails(3, &["mapper's model"]);
}

#[test]
fn data_that_has_outgrown_the_model_is_still_noticed() {
    let job = job(400, crowd(5000, 0));
    let run = job.shell("$MAP --compact < records.csv 2> log | LC_ALL=C sort | $REDUCE --compact");
    assert_eq!(run.ok().counter("outgrown_model"), 1);
}
