//! When a model is likely to miss duplicates, and what to do about it.

use std::fmt;

use crate::{Model, Round};

/// Trees are outgrown by this many times the records that they were learned for.
const TREE_GROWTH: u64 = 4;
/// MinHash rounds lose little recall as the data grows, but their keys get ever more records.
const MIN_HASH_GROWTH: u64 = 10;
/// Fewer records than this say too little about which values are common, or what a column holds.
const MIN_SAMPLE: u64 = 100;
/// A sample of one record in this many has too few duplicates to grow trees on.
const THIN_SAMPLE: u64 = 20;

/// A reason why a model may miss many duplicates. Its text says what to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelWarning {
    /// The data is far larger than the model was learned for.
    #[non_exhaustive]
    Outgrown {
        /// The records that the model was learned for.
        learned_for: u64,
        /// The records that it is applied to.
        records: u64,
    },
    /// The model was learned from a sample of very few records.
    #[non_exhaustive]
    SmallSample {
        /// The records in the sample.
        sampled: u64,
    },
    /// The model has only trees, and was learned from a small share of the records.
    #[non_exhaustive]
    TreesFromThinSample {
        /// The records in the sample.
        sampled: u64,
        /// The records that the model was learned for.
        learned_for: u64,
    },
}

impl Model {
    /// The number of records that the model was learned for: all of them, if it saw only a sample.
    pub fn learned_for(&self) -> u64 {
        self.0.rounds.iter().filter_map(Round::records).fold(self.0.similarity.records(), u64::max)
    }

    /// Why the model is unfit for data of this many records, if it is.
    pub fn warning(&self, records: u64) -> Option<ModelWarning> {
        let (sampled, learned_for) = (self.0.similarity.records(), self.learned_for());
        let has_min_hash = self.trees().any(|tree| tree.is_min_hash());
        let growth = if has_min_hash { MIN_HASH_GROWTH } else { TREE_GROWTH };
        if records <= self.0.max_block_size {
            None
        } else if records >= learned_for.saturating_mul(growth) {
            Some(ModelWarning::Outgrown { learned_for, records })
        } else if sampled < MIN_SAMPLE && records / 2 >= sampled && learned_for > sampled {
            Some(ModelWarning::SmallSample { sampled })
        } else if !has_min_hash && records.min(learned_for) / THIN_SAMPLE >= sampled {
            Some(ModelWarning::TreesFromThinSample { sampled, learned_for })
        } else {
            None
        }
    }
}

impl fmt::Display for ModelWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Outgrown { learned_for, records } => write!(
                f,
                "the data has outgrown the model, which was learned for {learned_for} records and \
                 is applied to about {records}, so duplicates may be missed; learn again from \
                 these records, or from a sample of them with --total-records {records}"
            ),
            Self::SmallSample { sampled } => write!(
                f,
                "the model's sample is too small: {sampled} records cannot show which values are \
                 common, so duplicates may be missed; learn from a sample of a few thousand"
            ),
            Self::TreesFromThinSample { sampled, learned_for } => write!(
                f,
                "the model has only trees, and its sample of {sampled} of {learned_for} records \
                 is too small for those, so many duplicates will be missed; learn again with the \
                 default method and the built-in hash functions, or from more records"
            ),
        }
    }
}
