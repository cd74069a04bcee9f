//! The flags that set up a learner.

use std::path::{Path, PathBuf};

use cblock_jobs::learning::LearnOptions;

use super::names::{CostName, MethodName, StrategyName};

/// The flags that hold for every method, size and fold.
#[derive(clap::Args)]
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
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl HashArgs {
    pub fn options(&self) -> LearnOptions {
        let Self { rollup, drill_down, seed, .. } = *self;
        LearnOptions { hashes: self.hashes.clone(), rollup, drill_down, seed, ..Default::default() }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Learning")]
pub struct LearnerArgs {
    /// Known duplicates: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    pub(super) labels: Option<PathBuf>,

    /// How to learn
    #[arg(long, default_value = "auto")]
    method: MethodName,

    /// How the paper's methods count the pairs that a hash function loses
    #[arg(long, default_value = "expected")]
    strategy: StrategyName,

    /// Keep the fewest rounds that reach this recall on held-out labels
    #[arg(long, value_name = "RECALL", requires = "labels")]
    target_recall: Option<f64>,

    /// The share of the labelled entities held out to estimate recall [default: 0.2]
    #[arg(long, value_name = "SHARE", requires = "labels")]
    holdout: Option<f64>,

    /// RECORDS is a sample of this many records; sizes are scaled to match
    #[arg(long, value_name = "N")]
    total_records: Option<u64>,

    /// Learn from a sample of this many records if there are more [default: 10000000]
    #[arg(long, value_name = "N")]
    max_records: Option<usize>,

    /// Grow the trees down to this size, so that any cap above it can be chosen when applying
    #[arg(long, value_name = "S")]
    spare_size: Option<usize>,

    /// Lower the cap until the blocks cost at most this
    #[arg(long, value_name = "LIMIT")]
    max_cost: Option<f64>,

    /// What --max-cost limits
    #[arg(long, default_value = "comparisons", requires = "max_cost")]
    cost: CostName,

    #[command(flatten)]
    hashes: HashArgs,
}

impl LearnerArgs {
    /// The files that it reads, besides the records.
    pub fn paths(&self) -> Vec<&Path> {
        self.labels.iter().chain(&self.hashes.hashes).map(PathBuf::as_path).collect()
    }

    pub fn options(&self) -> LearnOptions {
        LearnOptions {
            method: self.method.into(),
            strategy: self.strategy.into(),
            target_recall: self.target_recall,
            holdout: self.holdout,
            total_records: self.total_records,
            max_records: self.max_records,
            spare_size: self.spare_size,
            max_cost: self.max_cost,
            cost: self.cost.into(),
            ..self.hashes.options()
        }
    }
}
