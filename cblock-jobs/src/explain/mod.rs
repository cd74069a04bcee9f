//! Puts a model, and what it does with two records, into words.
//!
//! `outline` summarises a model's trees, and `pair` traces two records through them. `terminal`,
//! `json`, `dot` and the HTML report are the output formats of those two.

pub mod differences;
pub mod dot;
pub mod json;
pub mod outline;
pub mod pair;
pub mod terminal;
pub mod wording;
