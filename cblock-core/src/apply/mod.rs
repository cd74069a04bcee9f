//! Applying a model to a table: its blocks, its candidate pairs, and their evaluation.

mod against;
mod best_pairs;
mod best_partners;
mod block_pairer;
mod blocking;
pub(crate) mod cutter;
pub(crate) mod evaluation;
pub(crate) mod expansion;
mod forecast;
mod known_window;
pub(crate) mod overflow;
mod pairing;
mod pairing_round;
mod pairs;
mod passes;
mod refit_to_table;
mod rows_by_key;
mod selection;
pub(crate) mod top_k;

pub use against::Against;
pub use best_pairs::BestPairs;
pub use best_partners::BestPartners;
pub use block_pairer::{BlockPairer, Membership, ScoredPair};
pub use blocking::{Block, Blocking};
pub use evaluation::Measurements;
pub use evaluation::{Evaluation, ExpansionEvaluation, RoundEvaluation};
pub use forecast::Forecast;
pub use known_window::KnownWindow;
pub use pairs::Pair;
pub use selection::Selection;
