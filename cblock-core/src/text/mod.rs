//! Normalisation: the one path from a field's text to what is hashed.

pub(crate) mod characters;
mod date;
mod digraphs;
mod fold;
pub(crate) mod frequency;
pub(crate) mod grams;
pub(crate) mod grid;
mod kind;
pub(crate) mod link;
pub(crate) mod list;
mod markers;
mod number;
mod profile;
mod quantity;
mod repair;
pub(crate) mod sound;
mod synonyms;
pub(crate) mod tokens;
pub(crate) mod value_type;

pub use date::DateOrder;
pub(crate) use date::{is_compact_date, month_number, write_date_of_parts};
pub(crate) use digraphs::Digraphs;
pub(crate) use fold::fold;
pub use kind::ColumnKind;
pub(crate) use markers::Markers;

pub use number::DecimalMark;
pub use profile::{ColumnProfile, ConventionVote};
pub(crate) use quantity::in_standard_units;
pub(crate) use repair::repaired;
pub(crate) use synonyms::Synonyms;
pub(crate) use value_type::ValueType;
