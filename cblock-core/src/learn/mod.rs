//! Learning: from records and labels to a [`Model`](crate::Model).
//!
//! `run` drives the stages. It builds a `training_set`, learns the similarity (`columns`, then
//! `column_weights`), and hands over to the default learner (`auto`) or to `paper_methods`. Both get
//! likely duplicates from `mining`, and build their trees with `grow`. The default learner hedges
//! those by `planting` others, and adds `min_hash_rounds` for records that it never sees. Where only
//! a top k is wanted, `nearest` needs no rounds.

mod auto;
mod budget;
mod column_weights;
pub(crate) mod columns;
mod grow;
mod hash_space;
mod hash_values;
mod learner;
mod min_hash_rounds;
mod mining;
mod nearest;
mod ordering;
mod paper_methods;
pub(crate) mod planting;
mod run;
mod split_loss;
mod training_set;
mod tuning;

pub use learner::{Learner, Method, Strategy};
pub use nearest::TopPairs;
pub use run::Summary;
