//! Learning: from records and labels to a [`Model`](crate::Model).
//!
//! `run` drives the stages. Each has one objective, and `tuning` has their constants.
//!
//! | Stage | Objective |
//! |---|---|
//! | `columns` | Read each column as what it holds, and count once what several columns repeat |
//! | `column_weights` | With labels: rank each labelled duplicate above its record's other neighbours |
//! | `mining` | Find each record's nearest neighbours, in linear time |
//! | `planting` | Make duplicates that owe nothing to the score, to hedge what was mined |
//! | `greedy` | Grow a BlkTree that parts the fewest pairs: by `split_loss` for `auto`, and by the paper's elim-count for `paper_methods` |
//! | `auto::rollup` | Put the most weight of the neighbour graph within blocks of the cap |
//! | `min_hash_rounds` | Find the pairs that the trees miss, among records that were never seen |
//!
//! Where only a top k is wanted, `top_pairs` may skip the last four, and ask `nearest`.

mod auto;
mod budget;
mod column_weights;
pub(crate) mod columns;
mod greedy;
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
mod top_pairs;
mod training_set;
mod tuning;

pub use learner::{Learner, Method, Strategy};
pub use nearest::Neighbours;
pub use run::Summary;
pub use top_pairs::TopPairs;
