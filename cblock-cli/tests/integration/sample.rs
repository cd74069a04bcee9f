//! `learn --max-records` takes its sample while it reads.

use std::num::NonZeroUsize;

use crate::common::Scratch;
use cblock_core::Record;
use cblock_io::{Input, ReadOptions, Sample, SchemaOptions};

const RECORDS: usize = 100_000;

fn csv(ids: impl Iterator<Item = usize>) -> String {
    let rows: String = ids.map(|id| format!("{id},n{} x{}\n", id / 2, id % 97)).collect();
    format!("id,name\n{rows}")
}

fn sample(input: &Input, size: usize, seed: u64, labels: Option<&Input>) -> Sample {
    let size = NonZeroUsize::new(size).unwrap();
    input.read_sample(&SchemaOptions::default(), size, seed, labels).unwrap()
}

fn ids(sample: &Sample) -> Vec<usize> {
    let mut ids: Vec<_> = sample.table.rows().map(|row| row.id().parse().unwrap()).collect();
    ids.sort_unstable();
    ids
}

#[test]
fn the_sample_is_uniform_and_depends_on_the_seed_but_not_the_order() {
    let scratch = Scratch::new();
    scratch.write("up.csv", csv(0..RECORDS)).write("down.csv", csv((0..RECORDS).rev()));
    let of = |name, seed| sample(&Input::path(scratch.path(name)), 5000, seed, None);
    let first = of("up.csv", 1);
    assert_eq!((first.table.len(), first.total_records), (5000, RECORDS as u64));
    assert_eq!(ids(&first), ids(&of("down.csv", 1)));
    assert_ne!(ids(&first), ids(&of("up.csv", 2)));
    for tenth in 0..10 {
        // 500 are expected, with a standard deviation of 21.
        let count = ids(&first).iter().filter(|&&id| id * 10 / RECORDS == tenth).count();
        assert!((420..580).contains(&count), "{count} in tenth {tenth}");
    }
}

#[test]
fn labelled_records_are_kept_and_no_others() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv(0..RECORDS));
    let input = Input::path(scratch.path("in.csv"));
    let always = [ids(&sample(&input, 10, 0, None)), vec![2, 3, 99_998, 99_999]].concat();
    for (labels, non_duplicates) in [
        ("left,right\n2,3.0\n99998,99999\n", vec![]),
        ("left,right,match\n2,3,1\n4,77,0\n99998,99999,1\n", vec![4, 77]),
        ("id,cluster\n2,50\n3,50\n99998,51\n99999,51\n", vec![]),
    ] {
        let mut expected = [always.clone(), non_duplicates].concat();
        expected.sort_unstable();
        scratch.write("labels.csv", labels);
        let sample = sample(&input, 10, 0, Some(&Input::path(scratch.path("labels.csv"))));
        assert_eq!(ids(&sample), expected, "{labels}");
        let id = |row| sample.table.row(row).id().to_owned();
        let mut pairs: Vec<_> = sample.labels.iter().map(|(a, b)| [id(a), id(b)]).collect();
        pairs.sort();
        assert_eq!(pairs, [["2", "3"], ["99998", "99999"]]);
    }
}

#[test]
fn an_id_in_two_sources_is_noticed_outside_the_sample() {
    let scratch = Scratch::new();
    scratch.write("a.csv", csv(0..RECORDS));
    for (first, is_shared) in [(RECORDS - 1, true), (RECORDS, false)] {
        scratch.write("b.csv", csv(first..2 * RECORDS - 10));
        let mut options = ReadOptions::default();
        options.link = true;
        let input = Input::paths(["a.csv", "b.csv"].map(|name| scratch.path(name)));
        let sample = sample(&input.options(options), 10, 0, None);
        assert_eq!(sample.table.schema().has_qualified_ids(), is_shared);
    }
}

#[test]
fn a_file_and_a_pipe_give_one_model_that_knows_the_true_count() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv(0..RECORDS)).write("labels.csv", "left,right\n2,3\n");
    let flags = "--max-records 500 --labels labels.csv -r 2";
    scratch.run(&format!("learn in.csv -o a {flags}")).notes(&["of 100,000 records"]);
    scratch.run_with_stdin(&format!("learn - -o b {flags}"), csv(0..RECORDS)).ok();
    scratch.run(&format!("learn in.csv -o c {flags} --total-records {RECORDS}")).ok();
    let model = |name| std::fs::read(scratch.path(name)).unwrap();
    assert!(model("a") == model("b") && model("a") == model("c"));
}

#[cfg(target_os = "linux")]
#[test]
fn learning_from_a_sample_needs_less_memory_than_the_records() {
    // 1,500,000 records of 200 bytes, in 200 MB of address space.
    let script = |flags: &str| {
        let records = format!("(echo id,name; seq 1500000 | sed 's/$/,{}/')", "word ".repeat(40));
        format!("ulimit -v 200000; {records} | $CBLOCK learn - -o model --threads 1 {flags}")
    };
    Scratch::new().shell(&script("--max-records 1000")).notes(&["of 1,500,000 records"]);
    assert_ne!(Scratch::new().shell(&script("")).code, Some(0), "the limit is too loose to tell");
}
