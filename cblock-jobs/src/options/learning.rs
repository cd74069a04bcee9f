//! The options that set up a learner.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use cblock_core::cost::{AllComparisons, ComputationAndCommunication, LargestBlock};
use cblock_core::{Learner, Schema};

use super::{CostName, Limits, MethodName, StrategyName, whole};
use crate::learning::hash_file;

const DEFAULT_MAX_RECORDS: usize = 10_000_000;

/// The flags that hold for every method, size and fold.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Learning")]
pub struct HashArgs {
    /// A TOML file of hash functions of your own
    #[arg(long, value_name = "FILE")]
    pub hashes: Option<PathBuf>,

    /// Merge small blocks that hold the two sides of known pairs (auto always does)
    #[arg(long)]
    rollup: bool,

    /// Also learn intervals of each column's values, as hash functions
    #[arg(long)]
    drill_down: bool,

    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = whole::<u64, 0>)]
    pub seed: u64,
}

impl HashArgs {
    pub fn learner(&self, schema: &Schema) -> Result<Learner> {
        let learner =
            Learner::new().rollup(self.rollup).drill_down(self.drill_down).seed(self.seed);
        match &self.hashes {
            Some(path) => hash_file::add_to(learner, path, schema),
            None => Ok(learner),
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Learning")]
pub struct LearnerArgs {
    /// How to learn
    #[arg(long, default_value = "auto")]
    pub method: MethodName,

    /// How the paper's methods count the pairs that a hash function loses
    #[arg(long, default_value = "expected")]
    strategy: StrategyName,

    /// Keep the fewest rounds that reach this recall on held-out labels
    #[arg(long, value_name = "RECALL")]
    target_recall: Option<f64>,

    /// The share of the labelled entities held out to estimate recall [default: 0.2]
    #[arg(long, value_name = "SHARE")]
    holdout: Option<f64>,

    /// RECORDS is a sample of this many records; sizes are scaled to match
    #[arg(long, value_name = "N", value_parser = whole::<u64, 0>)]
    pub total_records: Option<u64>,

    /// Learn from a sample of this many records if there are more [default: 10000000]
    #[arg(long, value_name = "N", value_parser = whole::<usize, 0>)]
    max_records: Option<usize>,

    /// Grow the trees down to this size, so that any cap above it can be chosen when applying
    #[arg(long, value_name = "S", value_parser = whole::<usize, 0>)]
    spare_size: Option<usize>,

    /// Lower the cap until the blocks cost at most this
    #[arg(long, value_name = "LIMIT")]
    max_cost: Option<f64>,

    /// What --max-cost limits
    #[arg(long, default_value = "comparisons", requires = "max_cost")]
    cost: CostName,

    #[command(flatten)]
    pub common: HashArgs,
}

impl LearnerArgs {
    /// The size of the sample to read; `None` if all the records are needed, as they are to
    /// measure a cost.
    pub fn sample_size(&self) -> Option<NonZeroUsize> {
        let size = NonZeroUsize::new(self.max_records.unwrap_or(DEFAULT_MAX_RECORDS))?;
        self.max_cost.is_none().then_some(size)
    }

    pub fn learner(&self, schema: &Schema, limits: Limits) -> Result<Learner> {
        fn set<T>(
            learner: Learner,
            value: Option<T>,
            setter: impl Fn(Learner, T) -> Learner,
        ) -> Learner {
            value.into_iter().fold(learner, setter)
        }
        let mut learner = self.common.learner(schema)?;
        learner = learner.method(self.method.into()).strategy(self.strategy.into());
        learner = set(learner, limits.max_block_size, Learner::max_block_size);
        learner = set(learner, limits.rounds, Learner::rounds);
        learner = set(learner, self.target_recall, Learner::target_recall);
        learner = set(learner, self.holdout, Learner::holdout);
        learner = set(learner, self.total_records, Learner::total_records);
        learner = set(learner, self.max_records, Learner::max_records);
        learner = set(learner, self.spare_size, Learner::spare_size);
        learner = set(learner, self.max_cost, |learner, limit| match self.cost {
            CostName::Comparisons => learner.cost_limit(AllComparisons, limit),
            CostName::LargestBlock => learner.cost_limit(LargestBlock, limit),
            CostName::Communication => learner.cost_limit(ComputationAndCommunication, limit),
        });
        Ok(learner)
    }
}
