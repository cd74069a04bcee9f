//! Records, their columns, and the pairs known to be duplicates.

mod column;
mod labels;
mod metadata;
mod normal_form;
mod normalised;
mod record;
mod schema;
mod table;

pub use column::Column;
pub(crate) use column::ColumnTraits;
pub(crate) use labels::Entities;
pub use labels::Labels;
pub(crate) use normal_form::is_plain_ascii;
pub(crate) use normalised::Normalised;
pub use record::{OwnedRecord, Record};
pub use schema::Schema;
pub use table::{Row, Table};
