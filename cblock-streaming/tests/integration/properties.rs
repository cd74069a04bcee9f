//! On any records, learning and the mapper agree on each record's block.

use std::collections::BTreeMap;

use cblock_core::{Labels, Learner, Method, Schema, Table};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::common::*;

const METHODS: [Method; 6] =
    [Method::Auto, Method::Tree, Method::ChainTree, Method::Chain, Method::Single, Method::Random];

fn field() -> impl Strategy<Value = String> {
    // Every reader trims fields, so a table that a file can hold has them trimmed.
    prop_oneof!["[ab]{0,2}", "[a-cÄé北1-3 ,;\"\t.-]{0,12}", "19[0-9]{2}-0[1-9]-1[0-9]", "\\PC{0,6}"]
        .prop_map(|field| field.trim().to_owned())
}

proptest! {
    #![proptest_config(Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn the_mapper_puts_each_learned_record_in_its_block(
        rows in prop::collection::vec([field(), field(), field()], 2..80),
        method in prop::sample::select(&METHODS[..]),
        cap in 2..12usize,
        rollup: bool,
    ) {
        let mut table = Table::new(Schema::new(["x", "y", "z"]).with_id_column("id"));
        for (id, fields) in rows.iter().enumerate() {
            table.push(&id.to_string(), fields).unwrap();
        }
        let labels = Labels::from_rows((1..rows.len()).step_by(3).map(|row| (row - 1, row)));
        let learner = Learner::new().method(method).rollup(rollup).max_block_size(cap).rounds(2);
        let job = Job::new(learner.learn(&table, &labels).unwrap(), table);
        let blocking = job.model.block(&job.table).unwrap();
        let of_row = |row| (0..job.model.rounds()).map(move |round| (row, round));
        let places = (0..rows.len()).flat_map(of_row);
        let expected: Vec<_> =
            places.map(|(row, round)| blocking.block_of(row, round).to_string()).collect();
        for (flags, input) in [
            ("", job.csv()),
            ("--format tsv", delimited(&job.rows(), b'\t')),
            ("--format jsonl", json_lines(&job.rows())),
        ] {
            let mapped = job.map(flags, input).ok().stdout;
            prop_assert_eq!(mapped.lines().map(key_of).collect::<Vec<_>>(), &expected[..]);
        }
        let mut sizes = BTreeMap::new();
        expected.iter().for_each(|block| *sizes.entry(block).or_insert(0) += 1);
        prop_assert!(sizes.values().all(|&size| size <= cap));
    }
}
