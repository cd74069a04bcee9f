//! Lines as files, Hadoop and Spark deliver them.

use cblock_core::{OwnedRecord, Table};

use crate::common::*;

fn keys(run: &Run) -> Vec<&str> {
    run.stdout.lines().map(key_of).collect()
}

fn library_keys(job: &Job, fields: [&str; 7]) -> Vec<String> {
    job.model.keys(&OwnedRecord::new("2", fields)).iter().map(ToString::to_string).collect()
}

#[test]
fn a_header_is_dropped_wherever_it_comes_and_no_record_is_lost() {
    let job = Job::sample();
    let csv = job.csv();
    let (header, records) = csv.split_once('\n').unwrap();
    let (head, tail) = records.split_at(records.find("p100,").unwrap());
    let expected = job.map("", &csv).ok().stdout;
    for (splits, headers) in [
        (vec![header.into(), records.into()], 1),
        (vec![head.into(), tail.into(), String::new()], 0),
        (vec![format!("{head}{header}\n{tail}{header}")], 2),
        (
            vec![format!("\u{feff}{header}\n{head}"), format!("{}\n{tail}", header.to_uppercase())],
            2,
        ),
    ] {
        let runs: Vec<_> = splits.iter().map(|split| job.map("", split).ok()).collect();
        assert!(runs.iter().map(|run| &*run.stdout).collect::<String>() == expected);
        assert_eq!(runs.iter().map(|run| run.counter("headers")).sum::<usize>(), headers);
    }
    let near_header = header.replace("city", "Oslo");
    assert_eq!(job.map("", format!("{near_header}\n{near_header}")).ok().counter("records"), 2);
}

#[test]
fn columns_in_another_order_are_refused_until_the_header_is_given() {
    let job = Job::sample();
    let mut rows = job.rows();
    rows.iter_mut().for_each(|row| row.reverse());
    let (input, flags) = (delimited(&rows, b','), format!("--header {}", rows[0].join(",")));
    job.map("", &input).fails(4, &["line 1", &flags]);
    assert_same(&job.pipeline([flags.as_str(); 2], &input, 1), &job.pairs());
    job.map("--header id,first_name", "").fails(2, &["lacks", "last_name"]);
}

#[test]
fn line_ends_blank_lines_and_a_stray_tab_change_nothing() {
    let job = Job::sample();
    let (rows, expected) = (job.rows(), job.pairs());
    for (flags, input) in [
        ("", job.csv()),
        ("--format tsv", delimited(&rows, b'\t')),
        ("--format jsonl", json_lines(&rows)),
    ] {
        for line_end in ["\r\n", "\r", "\t\n", "\n\n \n"] {
            let mapped = job.map(flags, input.replace('\n', line_end)).ok().stdout;
            assert!(!mapped.contains('\r'));
            let shuffled = sorted(&mapped).join(line_end.trim_end_matches(" \n"));
            assert_same(&sorted(&job.reduce(flags, shuffled).ok().stdout), &expected);
        }
    }
}

#[test]
fn awkward_ids_come_through_every_job_intact() {
    let ids = [
        "007",
        "7",
        "a,b",
        "a\"b",
        "\"a\"",
        "a\tb",
        "a b",
        "a",
        "a\0",
        "a\u{1}",
        "é",
        "北京",
        "id",
        "left",
        "\u{10FFFF}",
        "=1+1",
        "\u{feff}a",
        "reporter:status:x",
    ];
    let mut table = Table::new(sample_model().schema().clone());
    for id in ids {
        table.push(id, ["Ann", "Lee", "", "", "Oslo", "", ""]).unwrap();
    }
    let job = Job::new(sample_model(), table);
    for (flags, input) in [("", job.csv()), ("--format jsonl", json_lines(&job.rows()))] {
        let pairs = job.pipeline([flags; 2], &input, 2);
        assert_same(&pairs, &job.pairs());
        let best = job.pipeline(["--merge", "--merge --top-k 2"], &pairs.join("\n"), 1);
        assert_same(&best, &job.top_pairs(2));
    }
}

#[test]
fn a_record_of_500_tokens_has_one_key_in_each_round() {
    let job = Job::sample();
    let street = (0..500).map(|token| format!("w{token}")).collect::<Vec<_>>().join(" ");
    let run = job.map("", format!("2,Ann,Lee,,{street},,,")).ok();
    assert_eq!(keys(&run), library_keys(&job, ["Ann", "Lee", "", &street, "", "", ""]));
    assert_eq!(keys(&run).len(), job.model.rounds());
}

#[test]
fn a_windows_1252_line_far_into_the_input_gets_the_keys_of_its_text() {
    let job = Job::sample();
    let filler = "1,a,,,,,,\n".repeat(100_000);
    let line = b"2,Caf\xE9,\xC9z\xE9,,\xC9z\xE9,\xC9z\xE9,,\n";
    job.write("legacy.csv", [filler.as_bytes(), line].concat());
    job.shell("$MAP < legacy.csv | LC_ALL=C grep -a Caf > mapped").ok();
    let expected = library_keys(&job, ["Café", "Ézé", "", "Ézé", "Ézé", "", ""]);
    let lines = expected.iter().map(|key| [key.as_bytes(), b"\t", line].concat());
    assert_eq!(std::fs::read(job.path("mapped")).unwrap(), lines.collect::<Vec<_>>().concat());
}

#[test]
fn windows_1252_records_get_the_scores_of_their_text() {
    let job = Job::sample();
    let csv = job.csv();
    assert!(csv.contains('é'));
    job.write("legacy.csv", encoding_rs::WINDOWS_1252.encode(&csv).0);
    let run = job.shell("$MAP < legacy.csv | LC_ALL=C sort | $REDUCE").ok();
    assert_same(&sorted(&run.stdout), &job.pairs());
}
