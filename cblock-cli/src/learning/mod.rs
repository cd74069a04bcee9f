//! The flags of every command that learns.

mod args;
mod job;
mod names;

pub use args::HashArgs;
pub use job::LearningArgs;
pub use names::{MethodName, StrategyName};
