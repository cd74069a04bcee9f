//! The options that set up a learner. Each has the name of the command line's flag.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use cblock_core::cost::{AllComparisons, ComputationAndCommunication, LargestBlock};
use cblock_core::{Learner, Method, Schema, Strategy};

use super::hash_file;
use crate::applying::Limits;

const DEFAULT_MAX_RECORDS: usize = 10_000_000;

#[derive(Clone, Debug, Default)]
pub struct LearnOptions {
    pub limits: Limits,
    pub method: Method,
    pub strategy: Strategy,
    pub target_recall: Option<f64>,
    pub holdout: Option<f64>,
    pub total_records: Option<u64>,
    pub max_records: Option<usize>,
    pub spare_size: Option<usize>,
    pub max_cost: Option<f64>,
    pub cost: Cost,
    pub hashes: Option<PathBuf>,
    pub rollup: bool,
    pub drill_down: bool,
    pub seed: u64,
}

/// What [`LearnOptions::max_cost`] limits.
#[derive(Clone, Copy, Debug, Default)]
pub enum Cost {
    #[default]
    Comparisons,
    LargestBlock,
    Communication,
}

impl LearnOptions {
    /// The size of the sample to read; `None` if all the records are needed, as they are to
    /// measure a cost.
    pub(super) fn sample_size(&self) -> Option<NonZeroUsize> {
        let size = NonZeroUsize::new(self.max_records.unwrap_or(DEFAULT_MAX_RECORDS))?;
        self.max_cost.is_none().then_some(size)
    }

    pub fn learner(&self, schema: &Schema) -> Result<Learner> {
        fn set<T>(
            learner: Learner,
            value: Option<T>,
            setter: impl Fn(Learner, T) -> Learner,
        ) -> Learner {
            value.into_iter().fold(learner, setter)
        }
        let mut learner = Learner::new().method(self.method).strategy(self.strategy);
        learner = learner.rollup(self.rollup).drill_down(self.drill_down).seed(self.seed);
        learner = set(learner, self.limits.max_block_size, Learner::max_block_size);
        learner = set(learner, self.limits.rounds, Learner::rounds);
        learner = set(learner, self.target_recall, Learner::target_recall);
        learner = set(learner, self.holdout, Learner::holdout);
        learner = set(learner, self.total_records, Learner::total_records);
        learner = set(learner, self.max_records, Learner::max_records);
        learner = set(learner, self.spare_size, Learner::spare_size);
        learner = set(learner, self.max_cost, |learner, limit| match self.cost {
            Cost::Comparisons => learner.cost_limit(AllComparisons, limit),
            Cost::LargestBlock => learner.cost_limit(LargestBlock, limit),
            Cost::Communication => learner.cost_limit(ComputationAndCommunication, limit),
        });
        match &self.hashes {
            Some(path) => hash_file::add_to(learner, path, schema),
            None => Ok(learner),
        }
    }
}
