//! A learned blocking function.

mod anchor;
mod batch;
mod block_count;
mod cuts;
mod file;
mod group_sizes;
mod key;
mod min_hash_keys;
mod refit;
mod refit_plan;
mod router;
mod split_order;
mod stored_round;
mod versions;
mod view;
mod warning;

use serde::{Deserialize, Serialize};

pub use anchor::Anchored;
pub use batch::BatchRouter;
pub use block_count::BlockCount;
pub(crate) use group_sizes::GroupSizes;
pub use key::{BlockId, BlockKey, digit_values};
pub(crate) use router::Evaluated;
pub use router::Router;
pub use split_order::SplitOrder;
pub(crate) use view::value_text;
pub use view::{Step, Trace, Tree, TreeNode};
pub use warning::ModelWarning;

pub(crate) use self::refit_plan::RefitPlan;
pub(crate) use self::versions::Rules;
use crate::hash::HashSpace;
use crate::min_hash::TokenInformation;
use crate::similarity::Similarity;
use crate::text::ValueType;
use crate::{Error, Record, Result, Round, Schema, Table};

/// A learned blocking function: it gives each record one [`BlockKey`] per round.
///
/// A model is immutable, `Send` and `Sync`, and gives the same keys on every machine.
#[derive(Clone)]
pub struct Model(pub(crate) Contents);

/// All that a model file holds. A change here, or in any type below, is a new format version. Serde
/// covers what version 1 has, and `versions` stores the rest.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub(crate) schema: Schema,
    pub(crate) max_block_size: u64,
    pub(crate) hashes: HashSpace,
    pub(crate) rounds: Vec<Round>,
    pub(crate) similarity: Similarity,
    pub(crate) refit_plan: RefitPlan,
    /// Empty unless the schema has groups.
    #[serde(skip)]
    pub(crate) group_sizes: GroupSizes,
    /// Empty unless there is a MinHash round.
    #[serde(skip)]
    pub(crate) token_information: TokenInformation,
    #[serde(skip)]
    pub(crate) rules: Rules,
}

impl Model {
    /// The most rounds that a model may have: a key names its round by a letter.
    pub const MAX_ROUNDS: usize = 26;

    /// The one way to make a model, whether learned or loaded.
    pub(crate) fn new(mut contents: Contents) -> Result<Self> {
        contents.check().map_err(Error::DamagedModel)?;
        contents.hashes.check_registered()?;
        Ok(Self(contents))
    }

    /// The columns that records must have.
    pub fn schema(&self) -> &Schema {
        &self.0.schema
    }

    /// The number of rounds, and so of keys for each record.
    pub fn rounds(&self) -> usize {
        self.0.rounds.len()
    }

    /// A round, counted from 0.
    ///
    /// ```
    /// use cblock_core::{Labels, Learner, Round, synthetic::People};
    ///
    /// let model = Learner::new().learn(&People::new(500, 1).table(), &Labels::none())?;
    /// assert!(matches!(model.round(0), Some(Round::Tree(tree)) if tree.is_dag()));
    /// assert!(matches!(model.round(3), Some(Round::MinHash(_))));
    /// # Ok::<(), cblock_core::Error>(())
    /// ```
    pub fn round(&self, round: usize) -> Option<&Round> {
        self.0.rounds.get(round)
    }

    /// The cap on the records in a block.
    pub fn max_block_size(&self) -> usize {
        usize::try_from(self.0.max_block_size).unwrap_or(usize::MAX)
    }

    /// The model under another cap, with no new learning.
    ///
    /// A plain tree stops higher for a larger cap, and goes on into its spare depth for a smaller
    /// one. A MinHash round conjoins fewer or more tokens. A round that was rolled up keeps its keys:
    /// its blocks do not grow, and are split wherever they are seen whole. What `cblock refit` added
    /// is dropped.
    pub fn with_max_block_size(mut self, size: usize) -> Result<Self> {
        let size = check_block_size(size)?;
        if size != self.0.max_block_size {
            self.0.max_block_size = size;
            self.0.refit_plan = RefitPlan::default();
            for round in &mut self.0.rounds {
                match round {
                    Round::Tree(tree) if tree.is_dag() => {}
                    Round::Tree(tree) => tree.stop_size = size,
                    Round::MinHash(round) => round.cap = size,
                }
            }
        }
        Ok(self)
    }

    /// The model with only its first rounds; at least one.
    #[must_use]
    pub fn with_rounds(mut self, rounds: usize) -> Self {
        self.0.rounds.truncate(rounds.max(1));
        self
    }

    /// A record's key in each round. For many records, a [`Router`] is faster.
    pub fn keys(&self, record: &impl Record) -> Vec<BlockKey> {
        self.router().keys(record).to_vec()
    }

    /// How much each column counts in a pair's score, from 0 to 1, in the schema's order.
    pub fn column_weights(&self) -> Vec<f32> {
        self.0.similarity.column_weights()
    }

    /// The share of a typical record's score that each column decides, in the schema's order. Unlike
    /// its [weight](Self::column_weights), that depends on how rare the column's values are.
    pub fn column_shares(&self, table: &Table) -> Vec<f32> {
        self.0.similarity.column_shares(self.schema(), table)
    }
}

pub(crate) fn check_block_size(size: usize) -> Result<u64> {
    if size < 2 {
        return Err(Error::Invalid(format!("a block must hold at least 2 records, not {size}")));
    }
    Ok(size as u64)
}

impl Contents {
    fn check(&mut self) -> Result<(), String> {
        let columns = self.schema.columns().len();
        if !(1..=Schema::MAX_COLUMNS).contains(&columns) {
            return Err(format!("it has {columns} columns"));
        }
        if !(1..=Model::MAX_ROUNDS).contains(&self.rounds.len()) || self.max_block_size < 2 {
            return Err("its rounds or its block size are out of range".into());
        }
        for column in 0..columns {
            if let ValueType::Year { month, day } = self.schema.value_type(column)
                && usize::from(month.max(day)) >= columns
            {
                return Err("a date has parts in columns that there are not".into());
            }
        }
        self.hashes.functions.iter().try_for_each(|function| function.check(&self.schema))?;
        let functions = self.hashes.functions.len();
        self.rounds.iter_mut().try_for_each(|round| match round {
            Round::Tree(tree) => tree.check(functions),
            Round::MinHash(round) => round.rule.check(columns),
        })?;
        self.similarity.check(columns)?;
        Ok(self.refit_plan.check()?)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model")
            .field("schema", self.schema())
            .field("rounds", &self.rounds())
            .field("max_block_size", &self.max_block_size())
            .finish_non_exhaustive()
    }
}
