//! The choices of the learning options, by the names that users give them.

use cblock_core::{Method, Strategy};
use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum MethodName {
    /// Richer hash functions, rolled up on mined duplicates; needs no labels
    Auto,
    /// The paper's BlkTree
    Tree,
    /// A tree with one hash function for each level
    ChainTree,
    /// A conjunction of hash functions
    Chain,
    /// One hash function
    Single,
    /// Blocks by id alone
    Random,
}

impl From<MethodName> for Method {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Auto => Self::Auto,
            MethodName::Tree => Self::Tree,
            MethodName::ChainTree => Self::ChainTree,
            MethodName::Chain => Self::Chain,
            MethodName::Single => Self::Single,
            MethodName::Random => Self::Random,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum StrategyName {
    Optimistic,
    Pessimistic,
    Expected,
}

impl From<StrategyName> for Strategy {
    fn from(name: StrategyName) -> Self {
        match name {
            StrategyName::Optimistic => Self::Optimistic,
            StrategyName::Pessimistic => Self::Pessimistic,
            StrategyName::Expected => Self::Expected,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum CostName {
    /// The pairs within all blocks of all rounds
    Comparisons,
    /// The size of the largest block
    LargestBlock,
    /// The square of the largest block, plus the records sent to all blocks
    Communication,
}
