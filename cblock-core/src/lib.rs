//! Learns blocking functions for de-duplication, with a hard cap on the size of a block.
//!
//! Comparing all pairs of records is too slow, so records are first put in blocks, and only those
//! in one block are compared. This crate learns the blocks from the records, with or without known
//! duplicates. Each record is in exactly one block per round, and no block passes the cap.
//!
//! # From records to candidates
//!
//! ```
//! use cblock_core::{Index, Labels, Learner, Model, OwnedRecord, Schema, Table};
//!
//! let mut table = Table::new(Schema::new(["name", "city"]));
//! table.push("1", ["Ada Lovelace", "London"])?;
//! table.push("2", ["Lovelace, Ada", "London"])?;
//! table.push("3", ["Alan Turing", "Wilmslow"])?;
//! table.push("4", ["Alan M. Turing", ""])?;
//!
//! // Learn once. `save` and `load` do the same with a file.
//! let bytes = Learner::new().max_block_size(100).learn(&table, &Labels::none())?.to_bytes()?;
//! let model = Model::from_bytes(&bytes)?;
//!
//! // In a batch: each record's best pair.
//! let pairs = model.block(&table)?.top_pairs(1);
//! assert_eq!(pairs.iter().map(|p| (p.left(), p.right())).collect::<Vec<_>>(), [(0, 1), (2, 3)]);
//!
//! // In a service: the candidates for one new record, best first.
//! let mut index = Index::new(model);
//! index.insert_all(table.rows())?;
//! let candidates = index.search(&OwnedRecord::new("5", ["A. Turing", "Wilmslow"]), 10);
//! assert_eq!(candidates[0].id, "3");
//! # Ok::<(), cblock_core::Error>(())
//! ```
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | Describe and hold records | [`Schema`], [`Table`], or [`Record`] on a type of your own |
//! | Learn | [`Learner`], with [`Labels`] if you have them |
//! | Bring your own hash functions or costs | [`HashFunction`], [`Registry`], [`cost`] |
//! | Get the keys that `cblock-map` gives | [`Model::router`] |
//! | Get blocks, pairs and recall for a table | [`Model::block`], then [`Blocking`] |
//! | Check a model without labels | [`Blocking::audit`] |
//! | Get each record's best pairs in one call | [`Learner::top_pairs`] |
//! | Pair a table of new records with known ones | [`Model::against`] |
//! | Look up single records | [`Index::search`] |
//! | See what was learned | [`Model::trees`], [`Router::trace`] |
//!
//! # The paper's names
//!
//! | In the CBLOCK paper | Here |
//! |---|---|
//! | BlkTree | [`BlkTree`], one kind of [`Round`] |
//! | The DAG that rollup makes | [`BlkTree::is_dag`] |
//! | The greedy learner | [`Method::Tree`], under a [`Strategy`] |
//! | Rollup | [`Learner::rollup`], or alone [`paper::roll_up`] |
//! | Drill-down | [`Learner::drill_down`], or alone [`paper::drill_down`] |
//!
//! A [`Router`] sees one record at a time, so on data that the model was not learned from, a key
//! may get more records than the cap. [`Blocking`] and [`Index`] see them all, and hold it.
//!
//! Learning and blocking run on the current [rayon](https://docs.rs/rayon) pool, and give the same
//! result on any number of threads.

mod apply;
mod audit;
mod blktree;
pub mod cost;
mod error;
mod hash;
mod index;
mod learn;
mod min_hash;
mod model;
pub mod paper;
mod records;
mod search;
mod simd;
mod similarity;
pub mod synthetic;
mod text;
mod util;

pub use apply::{
    Against, BestPairs, Block, Blocking, Evaluation, ExpansionEvaluation, Forecast, Pair,
    RoundEvaluation, Selection,
};
pub use audit::{Audit, AuditWarning, Found};
pub use blktree::{BlkTree, MinHashRound, Round};
pub use error::{Error, Result};
pub use hash::{HashFunction, Intervals, Registry, Transform};
pub use index::{Candidate, Index, Staleness};
pub use learn::planting::Damage;
pub use learn::{Learner, Method, Strategy, Summary, TopPairs};
pub use model::{BlockId, BlockKey, Model, ModelWarning, Router, Step, Trace, Tree, TreeNode};
pub use records::{Column, Labels, OwnedRecord, Record, Row, Schema, Table};
pub use similarity::Score;
pub use text::{ColumnKind, DateOrder, DecimalMark};

use hash::ValueOrder;
use model::SplitOrder;

/// What cblock's other crates need. Like all that is hidden from these docs, it is no part of the
/// API and may change in any release, so they depend on this crate by exact version.
#[doc(hidden)]
pub mod internal {
    // The steps of a cluster job, which must be the very code that one machine runs.
    pub use crate::apply::expansion::{EXPANDED_PARTNERS, MIN_EXPANDED_SCORE};
    pub use crate::apply::overflow::{Overflow, Sorter};
    pub use crate::apply::{
        BestPartners, BlockPairer, KnownWindow, Measurements, Membership, ScoredPair,
    };
    pub use crate::model::{Anchored, BatchRouter, BlockCount, SplitOrder, digit_values};
    pub use crate::util::sampling::sample_priority;

    // The report counts pairs and takes samples as evaluation and learning do.
    pub use crate::apply::evaluation::pairs_among_rows;
    pub use crate::util::sampling::systematic_sample;

    // Readers must infer a column's kind as the learner does.
    pub use crate::text::{ColumnProfile, ConventionVote};

    // Lines are split with the normaliser's SIMD code, so that all unsafe code is in one file.
    pub use crate::simd::Simd;

    // cblock-resolve compares the fields of a record's nearest neighbours.
    pub use crate::learn::Neighbours;
    pub use crate::similarity::{FieldFeature, FieldReader, Scorer};
    pub use crate::util::parallel::map_pieces;
    pub use crate::util::{Buckets, DisjointSets, Tally};

    // Readers and writers of files guard memory and their output as core does.
    pub use crate::util::AtomicFile;
    pub use crate::util::memory::check_memory;

    // Ctrl-C in Python.
    pub use crate::util::Interrupt;
}

/// The same cases on every run, so that a failure can be repeated.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
