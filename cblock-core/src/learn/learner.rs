//! The learner's settings.

use std::fmt;
use std::sync::Arc;

use super::tuning::rounds::DEFAULT_ROUNDS;
use crate::cost::CostModel;
use crate::model::check_block_size;
use crate::{Error, HashFunction, Model, Registry, Result, Schema, Score};

/// The language of the blocking function, and how it is learned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// A tree over richer hash functions, rolled up on likely duplicates that it mines itself.
    #[default]
    Auto,
    /// The paper's BlkTree (Algorithm 1).
    Tree,
    /// A tree with one hash function for each level.
    ChainTree,
    /// A conjunction of hash functions, applied to every record.
    Chain,
    /// One hash function.
    Single,
    /// Blocks by id alone: the baseline.
    Random,
}

/// How the paper's methods count the pairs that a hash function loses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Only the pairs that it parts.
    Optimistic,
    /// Those, and every pair left in a child that is still too large.
    Pessimistic,
    /// Those, and the pairs that a random split of each such child would part.
    #[default]
    Expected,
}

type Progress = Arc<dyn Fn(&str, f32) + Send + Sync>;
type CancelCheck = Arc<dyn Fn() -> bool + Send + Sync>;

/// Learns a [`Model`]. Set what you need, then call [`learn`](Self::learn).
///
/// It runs on the current rayon pool. The model does not depend on the number of threads.
#[derive(Clone)]
#[must_use]
pub struct Learner {
    pub(super) max_block_size: usize,
    pub(super) spare_size: Option<usize>,
    pub(super) rounds: Option<usize>,
    pub(super) method: Method,
    pub(super) strategy: Strategy,
    pub(super) rollup: bool,
    pub(super) drill_down: bool,
    pub(super) total_records: Option<u64>,
    pub(super) max_records: usize,
    pub(super) seed: u64,
    pub(super) holdout: f64,
    pub(super) target_recall: Option<f64>,
    pub(super) budget: Option<(Arc<dyn CostModel>, f64)>,
    pub(super) hashes: Vec<HashFunction>,
    pub(super) built_in_hashes: bool,
    pub(super) set_aside_columns: bool,
    pub(super) min_score: Score,
    pub(super) registry: Registry,
    pub(super) progress: Option<Progress>,
    pub(super) is_cancelled: Option<CancelCheck>,
}

impl Default for Learner {
    fn default() -> Self {
        Self {
            max_block_size: 100,
            spare_size: None,
            rounds: None,
            method: Method::default(),
            strategy: Strategy::default(),
            rollup: false,
            drill_down: false,
            total_records: None,
            max_records: 10_000_000,
            seed: 0,
            holdout: 0.2,
            target_recall: None,
            budget: None,
            hashes: Vec::new(),
            built_in_hashes: true,
            set_aside_columns: true,
            min_score: Score::default(),
            registry: Registry::new(),
            progress: None,
            is_cancelled: None,
        }
    }
}

impl Learner {
    /// The default learner: up to 4 rounds of blocks of at most 100 records.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cap on the records in a block.
    pub fn max_block_size(self, max_block_size: usize) -> Self {
        Self { max_block_size, ..self }
    }

    /// Grows the trees until their leaves have at most this many records, below the cap. The spare
    /// depth serves [a smaller cap](Model::with_max_block_size), and blocks that outgrow the model.
    pub fn spare_size(self, size: usize) -> Self {
        Self { spare_size: Some(size), ..self }
    }

    /// The most rounds. Rounds that would add nothing are dropped.
    ///
    /// The default is 4. From a sample, [`Method::Auto`] takes as many as are forecast to cost
    /// about twice the cap in comparisons per record, and at most 16.
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// The method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The strategy of the paper's methods.
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Whether the paper's methods [roll up](crate::paper::roll_up) small blocks.
    /// [`Method::Auto`] always does.
    pub fn rollup(self, rollup: bool) -> Self {
        Self { rollup, ..self }
    }

    /// Whether partitions found by [drill-down](crate::paper::drill_down) join the hash functions.
    pub fn drill_down(self, drill_down: bool) -> Self {
        Self { drill_down, ..self }
    }

    /// Says that the table is a sample of this many records. Sizes are scaled to match.
    pub fn total_records(self, total: u64) -> Self {
        Self { total_records: Some(total), ..self }
    }

    /// Learns from a sample of this many records if the table has more, which bounds the memory
    /// and the model's size. Labelled records are always taken. The default is 10 million.
    pub fn max_records(self, max_records: usize) -> Self {
        Self { max_records, ..self }
    }

    /// The seed of all random choices.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The share of the labelled entities that is held out to estimate recall; 0.2 by default.
    ///
    /// [`Method::Auto`] never learns from those. The paper's methods learn again from all labels.
    /// Nothing is held out of fewer than 25 entities, and never more than 2,000 of them.
    pub fn holdout(self, holdout: f64) -> Self {
        Self { holdout, ..self }
    }

    /// Keeps the fewest rounds that reach this recall on the held-out labels; all, if none does.
    pub fn target_recall(self, recall: f64) -> Self {
        Self { target_recall: Some(recall), ..self }
    }

    /// Lowers the cap until the table's blocks cost at most `limit`.
    pub fn cost_limit(self, cost: impl CostModel + 'static, limit: f64) -> Self {
        Self { budget: Some((Arc::new(cost), limit)), ..self }
    }

    /// Adds a hash function to those that the learner may choose from. Its columns are read by their
    /// kind alone, and are not taken for phone numbers or the like.
    pub fn hash(mut self, function: HashFunction) -> Self {
        self.hashes.push(function);
        self
    }

    /// Whether hash functions are also built from each column's profile; they are by default.
    pub fn built_in_hashes(self, built_in_hashes: bool) -> Self {
        Self { built_in_hashes, ..self }
    }

    /// Whether columns that say nothing about the entity, such as the time of a load, may be
    /// [set aside](crate::Column::is_set_aside); they may by default.
    pub fn set_aside_columns(self, set_aside_columns: bool) -> Self {
        Self { set_aside_columns, ..self }
    }

    /// Makes [`top_pairs`](Self::top_pairs) drop the pairs that score less, before it chooses the best.
    pub fn min_score(self, min_score: Score) -> Self {
        Self { min_score, ..self }
    }

    /// The functions behind [`Transform::Custom`](crate::Transform::Custom).
    pub fn registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    /// Called now and then, from any thread, with the stage's name and the rough share of all the
    /// work that is done.
    pub fn on_progress(self, report: impl Fn(&str, f32) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// Stops learning with [`Error::Cancelled`] once `is_cancelled` returns true. It is called from
    /// any thread: between stages, between rounds, and every few thousand records while mining.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    /// use cblock_core::{Error, Labels, Learner, synthetic::People};
    ///
    /// let stop = Arc::new(AtomicBool::new(false));
    /// let flag = stop.clone();
    /// let learner = Learner::new().cancel_when(move || flag.load(Relaxed));
    /// stop.store(true, Relaxed); // As another thread would.
    /// let learned = learner.learn(&People::new(100, 1).table(), &Labels::none());
    /// assert!(matches!(learned, Err(Error::Cancelled)));
    /// ```
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { is_cancelled: Some(Arc::new(is_cancelled)), ..self }
    }

    /// Whether the caller uses a column for groups, or in a hash function.
    pub(super) fn uses_column(&self, schema: &Schema, column: usize) -> bool {
        let mut own = self.hashes.iter().filter_map(|function| function.bind(schema).ok());
        schema.within().any(|own| own == column) || own.any(|f| f.columns.contains(&column))
    }

    /// The most rounds of trees.
    pub(super) fn max_tree_rounds(&self) -> usize {
        self.rounds.unwrap_or(DEFAULT_ROUNDS)
    }

    /// Whether it learns from only some of the data, given a table of this many records.
    pub(super) fn takes_a_sample(&self, records: usize) -> bool {
        self.total_records.unwrap_or(records as u64) > records.min(self.max_records) as u64
    }

    /// Reports progress. Every report is also a point at which learning can be cancelled.
    pub(super) fn report(&self, stage: &str, done: f32) -> Result<()> {
        if let Some(report) = &self.progress {
            report(stage, done);
        }
        match &self.is_cancelled {
            Some(is_cancelled) if is_cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Checks the settings without learning, and names the first wrong one in an
    /// [`Error::Setting`]. Learning makes the same checks, and fails with [`Error::Invalid`].
    pub fn validate(&self) -> Result<()> {
        let cap = self.max_block_size;
        let (name, cause) = if let Err(error) = check_block_size(cap) {
            ("max_block_size", error.to_string())
        } else if self.rounds.is_some_and(|rounds| !(1..=Model::MAX_ROUNDS).contains(&rounds)) {
            ("rounds", format!("the rounds must be from 1 to {}", Model::MAX_ROUNDS))
        } else if self.spare_size.is_some_and(|size| !(1..=cap).contains(&size)) {
            ("spare_size", format!("the spare size must be from 1 to the block size, {cap}"))
        } else if !(0.0..=0.5).contains(&self.holdout) {
            ("holdout", "the holdout must be from 0 to 0.5".into())
        } else if self.target_recall.is_some_and(|recall| !(0.0..=1.0).contains(&recall)) {
            ("target_recall", "the target recall must be from 0 to 1".into())
        } else if self.max_records < 2 {
            ("max_records", "the learner needs to take at least 2 records".into())
        } else if !self.built_in_hashes && self.hashes.is_empty() && !self.drill_down {
            ("built_in_hashes", "there are no hash functions to choose from".into())
        } else {
            return Ok(());
        };
        Err(Error::Setting { name, cause })
    }
}

impl fmt::Debug for Learner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Learner")
            .field("method", &self.method)
            .field("max_block_size", &self.max_block_size)
            .field("rounds", &self.rounds)
            .finish_non_exhaustive()
    }
}
