//! Models that are applied to records which they never saw, through the real binaries.

use crate::common::cluster::{assert_agree, shell};
use crate::common::{Scratch, pairs_of};
use serde_json::Value;

const RECORDS: usize = 8000;
const LEARN: &str = "learn sample.csv -o model.cblock --max-block-size 20";

/// `people.csv` and `duplicates.csv`, and the first records as `sample.csv`.
fn people(sampled: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("demo --only-data --records {RECORDS} --dir .")).ok();
    let sample: String =
        scratch.read("people.csv").split_inclusive('\n').take(sampled + 1).collect();
    scratch.write("sample.csv", sample);
    scratch
}

fn evaluation(scratch: &Scratch) -> Value {
    let run = scratch.run("eval people.csv -m model.cblock -l duplicates.csv --json").ok();
    serde_json::from_str(&run.stdout).unwrap()
}

fn recalls(evaluation: &Value) -> Vec<f64> {
    let rounds = evaluation["rounds"].as_array().unwrap();
    rounds.iter().map(|round| round["recall"].as_f64().unwrap()).collect()
}

#[test]
fn rounds_from_a_small_sample_keep_finding_duplicates_at_about_the_forecast_cost() {
    let scratch = people(160);
    let learned = scratch.run(&format!("{LEARN} --total-records {RECORDS}")).notes(&["shuffle"]);
    assert!(!learned.stderr.contains("warning"), "{}", learned.stderr);
    let evaluation = evaluation(&scratch);
    let recalls = recalls(&evaluation);
    assert!((9..=16).contains(&recalls.len()));
    assert!(recalls[..8].is_sorted_by(|a, b| a < b) && recalls[7] > 0.97, "{recalls:?}");
    assert!(evaluation["largest_block"].as_u64().unwrap() <= 20);

    let forecast = learned.stderr.split_once(" per record").unwrap().0.rsplit(' ').next().unwrap();
    let sizes = evaluation["rounds"].as_array().unwrap().iter();
    let sizes = sizes.flat_map(|round| round["block_sizes"].as_array().unwrap());
    let pairs = |entry: &Value| {
        let size = entry["size"].as_f64().unwrap();
        entry["blocks"].as_f64().unwrap() * size * (size - 1.0) / 2.0
    };
    let ratio = sizes.map(pairs).sum::<f64>() / RECORDS as f64 / forecast.parse::<f64>().unwrap();
    assert!((0.6..1.4).contains(&ratio), "{ratio}");
    let lines = shell(&scratch, "cblock-map < people.csv | wc -l").ok().stdout;
    assert_eq!(lines.trim().parse(), Ok(RECORDS * recalls.len()));
    assert!(learned.stderr.replace(',', "").contains(&format!("{} lines", lines.trim())));
}

#[test]
fn the_models_size_does_not_grow_with_the_data() {
    let scratch = people(400);
    let size = |total: u64| {
        scratch.run(&format!("{LEARN} --rounds 26 --total-records {total}")).ok();
        std::fs::metadata(scratch.path("model.cblock")).unwrap().len()
    };
    assert!(size(4_000_000_000) < size(40_000) * 11 / 10);
}

#[test]
fn labels_find_more_in_few_rounds() {
    let scratch = people(160);
    let duplicates = scratch.read("duplicates.csv");
    let known: String = duplicates.split_inclusive('\n').step_by(25).collect();
    let labelled: Vec<String> = pairs_of(&known).into_iter().flatten().collect();
    let people = scratch.read("people.csv");
    let is_taken = |&(at, line): &(usize, &str)| {
        at <= 160 || labelled.iter().any(|id| line.starts_with(&format!("{id},")))
    };
    let sample: String =
        people.split_inclusive('\n').enumerate().filter(is_taken).map(|line| line.1).collect();
    let recall = |flags: &str| {
        scratch.run(&format!("{LEARN} --rounds 3 --total-records {RECORDS} {flags}")).ok();
        recalls(&evaluation(&scratch))[2]
    };
    let without = recall("");
    scratch.write("sample.csv", sample).write("known.csv", known);
    let with = recall("--labels known.csv --holdout 0");
    assert!(with > without, "{with} {without}");
}

#[test]
fn the_reducer_and_eval_agree_with_pairs_in_memory_and_on_disk() {
    let scratch = people(160);
    // A model for fewer records has keys far over the cap.
    scratch.run(&format!("{LEARN} --rounds 5 --total-records 400")).ok();
    let (pairs, shuffle) = ("pairs people.csv -m model.cblock", "cblock-map < people.csv | sort");
    assert_agree(&scratch, pairs, &format!("{shuffle} | cblock-reduce"));
    assert_agree(
        &scratch,
        &format!("{pairs} -k 2"),
        &format!("{shuffle} | cblock-reduce --top-k 2 --memory 1"),
    );

    let output = scratch.run(pairs).ok().stdout;
    let (written, known) = (pairs_of(&output), pairs_of(&scratch.read("duplicates.csv")));
    assert_eq!(written.len() + 1, output.lines().count());
    assert_eq!(evaluation(&scratch)["candidate_pairs"], written.len());
    let missed = scratch.run("eval people.csv -m model.cblock -l duplicates.csv --missed").ok();
    assert_eq!(pairs_of(&missed.stdout), &known - &written);
}

#[test]
fn every_command_warns_when_the_data_has_outgrown_the_model() {
    let scratch = people(500);
    scratch.run(LEARN).ok();
    let advice = ["warning: the data has outgrown the model", "--total-records 8000"];
    for command in ["block", "pairs -k 1 --quiet", "eval -l duplicates.csv"] {
        scratch.run(&format!("{command} people.csv -m model.cblock")).notes(&advice);
    }
    let reduce = |file: &str, reducers: u32| {
        let script = format!(
            "cblock-map < {file} | sort | mapreduce_job_reduces={reducers} cblock-reduce --blocks"
        );
        shell(&scratch, &script).ok().stderr.contains("counter:cblock-reduce,outgrown_model,1")
    };
    assert_eq!(
        [reduce("people.csv", 1), reduce("sample.csv", 1), reduce("sample.csv", 50)],
        [true, false, true]
    );
    assert!(!scratch.run("block sample.csv -m model.cblock").ok().stderr.contains("warning"));
}

#[test]
fn learn_warns_when_the_sample_is_too_small() {
    let total = format!("--total-records {RECORDS}");
    people(20).run(&format!("{LEARN} {total} -q")).notes(&["warning", "sample is too small"]);
    people(200).run(&format!("{LEARN} {total} --method tree")).notes(&["warning", "only trees"]);
}

#[test]
fn explain_shows_the_tokens_of_a_min_hash_key() {
    let scratch = people(160);
    scratch.run(&format!("{LEARN} --rounds 2 --total-records {RECORDS}")).ok();
    scratch.write("two.csv", "id,first_name,last_name,born,street,city,postcode,phone\n1,,Quixote,,,,,\n2,,Quixotte,,,,,\n");
    let shown = scratch.run("explain two.csv -m model.cblock --pair 1 2").ok().stdout;
    assert!(
        shown.contains("share a block") && shown.contains("MinHash") && shown.contains("quix…"),
        "{shown}"
    );
    scratch.run("report people.csv -m model.cblock -l duplicates.csv -o report.html").ok();
    assert!(scratch.read("report.html").contains("MinHash"));
}

#[test]
fn a_model_for_far_more_records_gets_a_note() {
    let scratch = Scratch::new();
    scratch.run("demo --only-data --records 500 --dir .").ok();
    for (total, is_noted) in [(50_000, false), (1_000_000_000, true)] {
        scratch.run(&format!("learn people.csv --total-records {total} -o {total}.cblock")).ok();
        let notes = scratch.run(&format!("pairs people.csv -m {total}.cblock")).ok().stderr;
        assert_eq!(notes.contains("needlessly small for these 500"), is_noted, "{notes}");
    }
}
