//! The blocking function of one round: the paper's BlkTree with the DAG that rollup makes of it, or
//! a MinHash rule.

mod dag;
mod tree;

pub(crate) use dag::{Dag, Destination, PINNED_BY_ID, copy_pin};
pub use tree::BlkTree;
pub(crate) use tree::{Hashed, Leaf, MAX_DEPTH, Node, Split, conjoin, id_hash};

use crate::min_hash::MinHashRule;

/// What gives records their keys in one round of a [`Model`](crate::Model).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Round {
    /// A tree of hash functions.
    Tree(BlkTree),
    /// A few of the record's rarer tokens.
    MinHash(MinHashRound),
}

/// Keys a record by weighted MinHash of its tokens. It needs no known duplicates, so it suits records
/// that learning never saw.
#[derive(Clone, Debug)]
pub struct MinHashRound {
    pub(crate) rule: MinHashRule,
    /// The records that it was learned for.
    pub(crate) records: u64,
    /// With those, it decides how many tokens a key takes.
    pub(crate) cap: u64,
}

impl Round {
    #[inline]
    pub(crate) fn tree(&self) -> Option<&BlkTree> {
        if let Self::Tree(tree) = self { Some(tree) } else { None }
    }

    #[inline]
    pub(crate) fn min_hash(&self) -> Option<&MinHashRound> {
        if let Self::MinHash(round) = self { Some(round) } else { None }
    }

    /// The records that it was learned for, unless it never splits them.
    pub(crate) fn records(&self) -> Option<u64> {
        match self {
            Self::Tree(tree) => tree.nodes.first().map(|root| root.size),
            Self::MinHash(round) => Some(round.records),
        }
    }

    #[inline]
    pub(crate) fn has_pins(&self) -> bool {
        self.tree().is_some_and(|tree| !tree.dag.pinned.is_empty())
    }
}
