//! Small tables for tests.

use std::collections::BTreeSet;

use cblock_core::{Blocking, Labels, Method, Schema, Table};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

pub const METHODS: [Method; 6] =
    [Method::Auto, Method::Tree, Method::ChainTree, Method::Chain, Method::Single, Method::Random];

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A table whose ids are its row numbers.
pub fn table_of<S: AsRef<str>>(columns: &[&str], rows: &[Vec<S>]) -> Table {
    let mut table = Table::new(Schema::new(columns.iter().copied()));
    for (id, row) in rows.iter().enumerate() {
        table.push(&id.to_string(), row).unwrap();
    }
    table
}

/// Up to 120 rows of three columns with few values, so that copies and large children are common.
pub fn rows() -> impl Strategy<Value = Vec<Vec<String>>> {
    let row =
        ("[ab]{0,3}", "[a-cé北]{1,2}( [xy]{1,2})?", "[0-3]?").prop_map(|(a, b, c)| vec![a, b, c]);
    prop::collection::vec(row, 1..120)
}

pub fn labels_within(rows: usize, pairs: &[(usize, usize)]) -> Labels {
    Labels::from_rows(pairs.iter().map(|&(a, b)| (a % rows, b % rows)))
}

pub fn index_pairs(most: usize) -> impl Strategy<Value = Vec<(usize, usize)>> {
    prop::collection::vec((0..1000usize, 0..1000usize), 0..most)
}

/// The candidate pairs, lower row first. Fails if one comes twice.
pub fn written_pairs(blocking: &Blocking) -> BTreeSet<(usize, usize)> {
    let mut pairs = BTreeSet::new();
    blocking
        .for_each_pair(|batch| {
            for pair in batch {
                assert!(
                    pairs.insert((pair.left().min(pair.right()), pair.left().max(pair.right())))
                );
            }
            Ok(())
        })
        .unwrap();
    pairs
}

/// The pairs that share a block in some round, by looking at every pair.
pub fn pairs_in_blocks(blocking: &Blocking) -> BTreeSet<(usize, usize)> {
    let all = (0..blocking.table().len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    all.filter(|&(a, b)| blocking.first_shared_round(a, b).is_some()).collect()
}
