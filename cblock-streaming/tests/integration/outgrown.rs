//! The cap holds on data that the model was not learned for.

use std::collections::BTreeMap;

use cblock_core::synthetic::People;
use cblock_core::{Learner, Method};

use crate::common::*;

/// Checks `--blocks` against the library and the cap, and returns the keys that were split.
fn check_blocks(job: &Job, flags: &str) -> usize {
    let run = job.reduce(&format!("--blocks {flags}"), job.shuffled()).ok();
    let (blocking, csv) = (job.model.block(&job.table).unwrap(), job.csv());
    let mut expected = String::new();
    for (row, line) in csv.lines().skip(1).enumerate() {
        for round in 0..job.model.rounds() {
            expected += &format!("{}\t{line}\n", blocking.block_of(row, round));
        }
    }
    assert_same(&sorted(&run.stdout), &sorted(&expected));
    let names: Vec<_> = run.stdout.lines().map(key_of).collect();
    let blocks: Vec<_> = names.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
    assert!(blocks.iter().all(|block| block.1 <= job.model.max_block_size()));
    assert_eq!(BTreeMap::from_iter(blocks.clone()).len(), blocks.len(), "a block is scattered");
    assert_eq!(run.counter("blocks"), blocks.len());
    run.counter("split_keys")
}

#[test]
fn no_key_of_the_learned_records_needs_a_split() {
    assert_eq!(check_blocks(&Job::sample(), ""), 0);
}

#[test]
fn a_model_of_1_000_records_holds_the_cap_on_50_000_and_reports_the_splits() {
    let sample = People::new(1000, 1);
    let learner = Learner::new().method(Method::Tree).max_block_size(50).rounds(2);
    let model = learner.learn(&sample.table(), &sample.labels()).unwrap();
    assert!(check_blocks(&Job::new(model, People::new(50_000, 2).table()), "") > 0);
}

#[test]
fn a_key_that_spills_to_disk_gives_the_same_blocks_and_pairs() {
    let job = Job::new(sample_model(), crowd(100, 8000));
    assert!(check_blocks(&job, "--memory 1") >= job.model.rounds());
    assert_same(&job.pipeline(["", "--memory 1"], &job.csv(), 1), &job.pairs());
    let top_pairs = job.pipeline(["", "--memory 1 --top-k 2"], &job.csv(), 1);
    assert_same(&top_pairs, &job.top_pairs(2));

    let mut without_disk = job.command(REDUCE, "--memory 1");
    Run::of(without_disk.env("TMPDIR", "no-such-folder"), job.shuffled().as_bytes())
        .fails(5, &["a temporary file in no-such-folder"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_key_larger_than_the_reducers_whole_memory_is_split() {
    let (job, records) = (Job::sample(), 60_000);
    // The padding is trimmed from the field, and stays in the line: 60 MB in all.
    let line = |id| format!("{id},Ann,Lee,,,Oslo,,{:1000}\n", "");
    job.write("copies.csv", (0..records).map(line).collect::<String>());
    let script = "$MAP --round 1 < copies.csv 2> /dev/null \
                  | (ulimit -v 32768; $REDUCE --blocks --memory 4) | cut -f1 | uniq -c";
    let run = job.shell(script).ok();
    let size = |line: &str| line.split_whitespace().next().unwrap().parse().unwrap();
    let sizes: Vec<usize> = run.stdout.lines().map(size).collect();
    assert!(sizes.iter().all(|&size| size <= CAP));
    assert_eq!(sizes.iter().sum::<usize>(), records);
}
