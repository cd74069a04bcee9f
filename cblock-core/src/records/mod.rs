//! Records, their columns, and the pairs known to be duplicates.

mod labels;
mod metadata;
mod normalised;
mod record;
mod schema;
mod table;

pub(crate) use labels::Entities;
pub use labels::Labels;
pub(crate) use normalised::Normalised;
pub use record::{OwnedRecord, Record};
pub(crate) use schema::ColumnTraits;
pub use schema::{Column, Schema};
pub use table::{Row, Table};
