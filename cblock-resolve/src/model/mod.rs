//! The match probability of each pair, in four stages. Each gives log-odds that are 0 at the cut.
//!
//! 1. `prior`: a model with fixed weights ranks the pairs.
//! 2. `valley`: the cut moves to where the table's merges are fewest.
//! 3. `self_training`: the entities so far teach the table's own model what each field is worth.
//! 4. `posterior`: labels correct that, and `questions` asks for those that would correct it most.

pub mod candidates;
pub mod posterior;
pub mod prior;
pub mod questions;
pub mod self_training;
pub mod valley;
