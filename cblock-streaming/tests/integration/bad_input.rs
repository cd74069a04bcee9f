//! A bad line fails the task with its place and its cause, unless it may be skipped.

use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Method, Schema, Table};
use cblock_io::format::MAX_LINE_BYTES;

use crate::common::*;

const GOOD: &str = "1,Ann,Lee,,,Oslo,,";

#[test]
fn the_mapper_names_the_line_and_the_cause() {
    let job = Job::sample();
    for (flags, line, cause) in [
        ("", "2,Bo", "expected 8 fields, found 2"),
        ("", "2,Bo,,,,,,,extra", "expected 8 fields, found 9"),
        ("", "2,\"Bo,,,,,,", "not closed"),
        ("", " ,Bo,,,,,,", "the id is empty"),
        ("--format jsonl", "{\"id\": 2", "not a JSON object"),
        ("--format jsonl", "{\"city\": \"Oslo\"}", "the id is empty"),
        ("--format jsonl", "{\"id\": \"a\\rb\"}", "line break"),
        ("--format jsonl", "{\"id\": \"a\\nb\"}", "line break"),
        ("--merge", "a,b", "expected left,right,score"),
        ("--merge", "a,b,1.5", "expected left,right,score"),
    ] {
        let run = job.map(flags, format!("\r\n\n{line}\n")).fails(4, &["stdin: line 3", cause]);
        assert_eq!(run.counter("bad_lines"), 1);
    }
}

#[test]
fn utf16_is_refused_even_where_bad_lines_may_be_skipped() {
    let job = Job::sample();
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let input: Vec<_> = format!("\u{feff}{GOOD}").encode_utf16().flat_map(order).collect();
        job.map("--skip-bad 9", input).fails(4, &["line 1", "UTF-16", "cblock clean"]);
    }
}

#[test]
fn on_hadoop_the_error_names_the_file_and_the_split() {
    let job = Job::sample();
    let mut command = job.command(MAP, "");
    command.env("mapreduce_map_input_file", "in/a.csv").env("mapreduce_map_input_start", "4096");
    Run::of(&mut command, b"2,Bo")
        .fails(4, &["in/a.csv: line 1 of the split that starts at byte 4096"]);
}

#[test]
fn exactly_the_stated_number_of_bad_lines_may_be_skipped() {
    let job = Job::sample();
    let spoil = |text: &str| text.replacen('\n', "\nbad\n", 30);
    let (csv, shuffled) = (spoil(&job.csv()), spoil(&job.shuffled()));
    job.map("--skip-bad 29", &csv).fails(4, &["line 60", "bad line 30", "allows 29"]);
    job.reduce("--skip-bad 29", &shuffled).fails(4, &["line 60", "bad line 30"]);
    let mapped = job.map("--skip-bad 30", &csv).ok();
    assert!(mapped.stdout == job.map("", job.csv()).stdout);
    let reduced = job.reduce("--skip-bad 30", &shuffled).ok();
    assert_same(&sorted(&reduced.stdout), &job.pairs());
    for run in [mapped, reduced] {
        assert_eq!(run.counter("bad_lines"), 30);
        assert_eq!(run.stderr.matches("skipped stdin: line").count(), 10);
    }
}

#[test]
fn a_line_over_the_limit_is_one_bad_line() {
    let job = Job::sample();
    // One byte over is within the room that a reader leaves for a key.
    for excess in [1, 1 << 20] {
        let input = format!("{}\n{GOOD}\n", "x".repeat(MAX_LINE_BYTES + excess));
        let run = job.map("--skip-bad 1", input).ok();
        assert!(run.stderr.contains("line 1: the line is longer than the limit of 64 MiB"));
        assert_eq!([run.counter("bad_lines"), run.counter("records")], [1, 1]);
    }
}

#[test]
fn the_reducer_refuses_what_its_mapper_did_not_write() {
    let job = Job::sample();
    let [lines, orders] = ["", "--count"].map(|flags| job.map(flags, GOOD).ok().stdout);
    for (flags, input, cause) in [
        ("", GOOD, "expected a key from cblock-map"),
        ("", "ééééééé\tx", "expected a key from cblock-map"),
        ("", &format!("{}\t", key_of(&lines)), "expected a record"),
        ("", &orders, "expected 8 fields"),
        ("--count", &lines, "cblock-map --count"),
        ("--merge --top-k 1", &lines, "cblock-map --merge"),
    ] {
        job.reduce(flags, input).fails(4, &["line 1", cause]);
    }
}

#[test]
fn unsorted_input_and_another_model_are_never_skipped() {
    let job = Job::sample();
    job.reduce("--skip-bad 9999", job.map("", job.csv()).stdout).fails(4, &["not in order"]);
    job.reduce("--skip-bad 9999", format!("z00000000000\t{GOOD}")).fails(3, &["not of this model"]);
    let other = learn(&job.table, &Labels::none(), Learner::new().method(Method::Random));
    other.save(job.path("other.cblock")).unwrap();
    job.reduce("--model other.cblock --skip-bad 9999", job.shuffled())
        .fails(3, &["use the mapper's model"]);
}

#[test]
fn a_repeated_id_in_a_block_is_named() {
    let job = Job::sample();
    let mapped = job.map("--round 1", format!("{GOOD}\n{GOOD}")).ok().stdout;
    job.reduce("", mapped).fails(4, &["the id \"1\" is repeated"]);
}

#[test]
fn an_id_in_two_sources_is_refused_if_the_model_does_not_name_sources() {
    let mut table = Table::new(Schema::new(["name"]).with_id_column("id").with_source_column("s"));
    for (at, row) in People::new(4, 1).table().rows().enumerate() {
        table.push_from(["a", "b"][at % 2], &at.to_string(), row.fields().take(1)).unwrap();
    }
    let job = Job::new(learn(&table, &Labels::none(), Learner::new()), table);
    let mapped = job.map("--round 1", "1,a,Ann\n1,b,Ann").ok().stdout;
    job.reduce("", mapped).fails(4, &["the id \"1\" is in two sources"]);
    job.map("", "1,,Ann").fails(4, &["the source is empty"]);
}
