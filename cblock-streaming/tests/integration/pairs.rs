//! The pipeline writes exactly the library's pairs, with their scores.

use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Method, Record, Schema, Table};

use crate::common::*;

#[test]
fn every_method_gives_the_librarys_pairs_on_seen_and_unseen_records() {
    let people = People::new(SAMPLE, 1);
    let paper = [Method::Tree, Method::ChainTree, Method::Chain, Method::Single, Method::Random];
    let learners = paper.map(|method| Learner::new().method(method)).into_iter();
    let extended = Learner::new().method(Method::Tree).rollup(true).drill_down(true);
    for learner in learners.chain([extended, Learner::new()]) {
        let model = learn(&people.table(), &people.labels(), learner);
        for table in [people.table(), crowd(1000, 3 * CAP)] {
            let job = Job::new(model.clone(), table);
            assert_same(&job.pipeline([""; 2], &job.csv(), 1), &job.pairs());
        }
    }
}

#[test]
fn every_format_gives_the_same_pairs() {
    let job = Job::outgrown();
    let (rows, expected) = (job.rows(), job.pairs());
    for (flags, input) in [
        ("--format tsv", delimited(&rows, b'\t')),
        ("--separator semicolon", delimited(&rows, b';')),
        ("--format jsonl", json_lines(&rows)),
    ] {
        assert_same(&job.pipeline([flags; 2], &input, 1), &expected);
    }
}

#[test]
fn linkage_gives_only_pairs_across_sources_even_where_ids_collide() {
    for rows_per_id in [1, 2] {
        let schema = Schema::new(People::COLUMNS.iter().copied());
        let mut table = Table::new(schema.with_id_column("id").with_source_column("source"));
        for (at, row) in crowd(SAMPLE, 3 * CAP).rows().enumerate() {
            let id = (at / rows_per_id).to_string();
            table.push_from(["shop", "bank"][at % 2], &id, row.fields()).unwrap();
        }
        let model = learn(&table, &Labels::none(), Learner::new());
        let job = Job::new(model.with_max_block_size(CAP / 2).unwrap(), table);
        let pairs = job.pipeline([""; 2], &job.csv(), 2);
        assert_same(&pairs, &job.pairs());
        for pair in pairs {
            let mut sides = pair.split(',').map(|name| job.table.find(name).unwrap());
            let [left, right] = [(); 2].map(|()| job.table.row(sides.next().unwrap()));
            assert_ne!(left.source(), right.source());
        }
        assert_same(&job.pipeline(["", "--top-k 2"], &job.csv(), 1), &job.top_pairs(2));
    }
}

#[test]
fn the_order_of_a_keys_values_changes_no_byte_of_the_output() {
    let job = Job::outgrown();
    let ascending = job.shuffled();
    let mut lines: Vec<_> = ascending.lines().collect();
    lines.sort_by_key(|line| (key_of(line), xxhash_rust::xxh3::xxh3_64(line.as_bytes())));
    for flags in ["", "--blocks", "--top-k 2"] {
        let output = |input: &str| job.reduce(flags, input).ok().stdout;
        let expected = output(&ascending);
        assert!(!expected.is_empty() && output(&lines.join("\n")) == expected, "{flags}");
    }
}

#[test]
fn any_number_of_reducers_gives_each_pair_once() {
    let job = Job::outgrown();
    let expected = job.pairs();
    assert!(expected.windows(2).all(|pair| pair[0] != pair[1]));
    for reducers in [2, 7] {
        assert_same(&job.pipeline([""; 2], &job.csv(), reducers), &expected);
    }
}

#[test]
fn a_job_for_each_round_gives_each_pair_once() {
    let job = Job::outgrown();
    let of_round = |round| job.pipeline([&format!("--round {round}"), ""], &job.csv(), 1);
    let mut pairs: Vec<_> = (1..=job.model.rounds()).flat_map(of_round).collect();
    pairs.sort();
    assert_same(&pairs, &job.pairs());
}

#[test]
fn the_shell_pipeline_works_and_its_counters_add_up() {
    let job = Job::outgrown();
    let run = job.shell("$MAP < records.csv 2> /dev/null | LC_ALL=C sort | $REDUCE").ok();
    assert_same(&sorted(&run.stdout), &job.pairs());
    let (blocking, records) = (job.model.block(&job.table).unwrap(), job.table.len());
    let keys = records * job.model.rounds();
    assert_eq!(
        ["records", "blocks", "split_keys", "pairs"].map(|name| run.counter(name)),
        [keys, blocking.block_sizes().len(), blocking.split_keys(), job.pairs().len()]
    );
    let run = job.map("", job.csv()).ok();
    assert_eq!(
        ["records", "headers", "keys", "bad_lines"].map(|name| run.counter(name)),
        [records, 1, keys, 0]
    );
    assert!(run.stderr.ends_with(&format!("status:cblock-map has read {records} records\n")));
}
