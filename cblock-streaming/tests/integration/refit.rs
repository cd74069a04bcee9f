//! The counting job, and the model that is fitted to its output.

use cblock_core::Model;
use cblock_core::internal::BlockCount;

use crate::common::*;

/// The size of each of the mapper's keys, and the key without its suffix.
fn key_sizes(job: &Job) -> Vec<(String, usize)> {
    let shuffled = job.shuffled();
    let keys: Vec<_> = shuffled.lines().map(key_of).collect();
    let name = |key: &str| key[..cblock_core::BlockKey::LENGTH].into();
    keys.chunk_by(|a, b| a == b).map(|run| (name(run[0]), run.len())).collect()
}

fn largest_key(job: &Job) -> usize {
    key_sizes(job).iter().map(|key| key.1).max().unwrap()
}

/// The rows of each block, whatever it is called.
fn memberships(job: &Job) -> Vec<Vec<usize>> {
    let blocking = job.model.block(&job.table).unwrap();
    let blocks = (0..job.model.rounds()).flat_map(|round| blocking.blocks(round));
    let mut blocks: Vec<Vec<_>> = blocks.map(|block| block.rows().collect()).collect();
    blocks.iter_mut().for_each(|rows| rows.sort_unstable());
    blocks.sort();
    blocks
}

#[test]
fn after_refit_the_mappers_keys_are_the_blocks_that_the_reducer_would_have_cut() {
    let job = Job::outgrown();
    let (fitted, _) = job.refit(&job.counts(), None);
    assert!(largest_key(&job) > CAP);
    assert_eq!(largest_key(&fitted), CAP);
    assert!(memberships(&fitted) == memberships(&job));
    assert_same(&fitted.pipeline([""; 2], &fitted.csv(), 2), &fitted.pairs());
}

#[test]
fn refitting_again_and_again_holds_the_cap_as_the_data_grows() {
    let mut job = Job::new(sample_model(), crowd(50, 0));
    for copies in [2 * CAP, 20 * CAP, 200 * CAP] {
        job = Job::new(job.model, crowd(50, copies));
        assert!(largest_key(&job) > CAP);
        job = job.refit(&job.counts(), Some(3)).0;
        assert!(largest_key(&job) <= CAP);
    }
    assert_same(&job.pipeline([""; 2], &job.csv(), 3), &job.pairs());
    let unchanged = job.refit(&job.counts(), Some(3)).0;
    assert!(unchanged.model.to_bytes().unwrap() == job.model.to_bytes().unwrap());
}

#[test]
fn the_reducers_loads_are_as_reported_and_differ_by_at_most_one_block() {
    let job = Job::outgrown();
    let (fitted, reported) = job.refit(&job.counts(), Some(31));
    let mut loads = vec![0; 31];
    for (key, size) in key_sizes(&fitted) {
        loads[fitted.model.machine_of(key.parse().unwrap()).unwrap()] += size.pow(2) as u64;
    }
    assert_eq!(loads, reported);
    assert!(loads.iter().max().unwrap() - loads.iter().min().unwrap() <= CAP.pow(2) as u64);
}

#[test]
fn a_job_with_another_number_of_reducers_is_refused_unless_it_counts() {
    let job = Job::sample();
    let (fitted, _) = job.refit(&job.counts(), Some(3));
    let map = |flags, reducers| {
        Run::of(fitted.command(MAP, flags).env("mapreduce_job_reduces", reducers), b"")
    };
    map("", "4").fails(2, &["balanced for 3 reducers", "has 4"]);
    for (flags, reducers) in [("", "3"), ("", "0"), ("--count", "4")] {
        map(flags, reducers).ok();
    }
}

#[test]
fn counts_that_are_repeated_incomplete_or_stale_are_refused() {
    let job = Job::outgrown();
    let counts = job.counts();
    let error = |model: &Model, lines: &[&str]| {
        let mut refit = model.clone().refit(None).unwrap();
        let added = lines.iter().try_for_each(|line| refit.add(line.parse()?));
        added.and_then(|()| refit.finish().map(drop)).unwrap_err().to_string()
    };
    let whole = counts.lines().find(|line| !line.contains('@')).unwrap();
    let first_part = counts.lines().find(|line| line.ends_with('@')).unwrap();
    let is_sibling = |line: &&str| key_of(line) == key_of(first_part) && *line != first_part;
    let later_parts: Vec<_> = counts.lines().filter(is_sibling).collect();
    let (uncut, oversize) =
        (format!("{}\t1", key_of(first_part)), format!("{}\t11", key_of(whole)));
    for (lines, cause) in [
        (&[whole, whole][..], "counted twice"),
        (&[first_part, first_part], "counted twice"),
        (&[first_part, later_parts[0], &uncut], "counted twice"),
        (&[first_part], "lack a part"),
        (&later_parts, "lack a part"),
        (&[&oversize], "over the cap"),
        (&["z00000000000\t1"], "not of this model"),
    ] {
        assert!(error(&job.model, lines).contains(cause), "{lines:?}");
    }
    let fitted = job.refit(&counts, None).0;
    assert!(error(&fitted.model, &[first_part]).contains("not of this model"));
    for rest in ["", "\t0", "\t-1", "\t1\t00", "\t1\t@0", "\t1\t@é", "\t1\t@00\tx"] {
        assert!(format!("a00000000000{rest}").parse::<BlockCount>().is_err(), "{rest:?}");
    }
}

#[test]
fn counting_refuses_a_block_that_only_a_repeated_id_keeps_over_the_cap() {
    let job = Job::sample();
    let mapped = job.map("--count --round 1", "7,Ann,Lee,,,,,\n".repeat(CAP + 1)).ok().stdout;
    job.reduce("--count", &mapped).fails(4, &[key_of(&mapped), "an id is repeated"]);
}

#[test]
fn blocks_too_many_to_store_are_hashed_and_the_rest_make_up_the_balance() {
    let blocks = (0..300_000).map(|n| (format!("a{n:011}").parse().unwrap(), 1 + n % CAP));
    let mut refit = sample_model().refit(Some(100)).unwrap();
    blocks.clone().for_each(|(key, size)| refit.add(BlockCount::of_block(key, size)).unwrap());
    let (model, reported) = refit.finish().unwrap();
    let mut loads = vec![0; 100];
    blocks.for_each(|(key, size)| loads[model.machine_of(key).unwrap()] += size.pow(2) as u64);
    assert_eq!(loads, reported);
    assert!(loads.iter().max().unwrap() - loads.iter().min().unwrap() <= CAP.pow(2) as u64);
}
