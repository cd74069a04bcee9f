//! From records to entities: which rows of a table are the same thing.
//!
//! ```
//! use cblock_core::{Labels, Schema, Table};
//!
//! let mut table = Table::new(Schema::new(["name", "city"]));
//! table.push("1", ["Ada Lovelace", "London"])?;
//! table.push("2", ["Alan Turing", "Wilmslow"])?;
//! table.push("3", ["Lovelace, Ada", "Londn"])?;
//! let entities = cblock_resolve::resolve(&table, &Labels::none())?;
//! assert_eq!([0, 1, 2].map(|row| entities.of(row)), [0, 1, 0]);
//! # Ok::<(), cblock_core::Error>(())
//! ```
//!
//! A [`Matcher`] holds the slow part of the work. Keep one to ask questions and take their answers,
//! or make one from the pairs of another matcher. [`EntityIds`] names the entities, and keeps their
//! names from one run to the next. [`Accuracy`] scores them against labels.

mod accuracy;
mod answers;
mod clustering;
mod entities;
mod entity_ids;
mod evidence;
mod logistic;
mod matcher;
mod model;
mod sources;

use cblock_core::{Labels, Learner, Result, Table};

pub use accuracy::{Accuracy, Measure};
pub use answers::check_labels;
pub use entities::{Doubt, Entities};
pub use entity_ids::EntityIds;
pub use matcher::Matcher;

/// The entities of a table. No labels are needed, and none is ever contradicted.
///
/// In record linkage, an entity has at most one record of each source, unless a label says otherwise.
pub fn resolve(table: &Table, labels: &Labels) -> Result<Entities> {
    Matcher::new(&Learner::new(), table, labels)?.entities(labels)
}

/// What the program that fits the prior needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::evidence::{Evidence, Feature, NEIGHBOURS};
    pub use crate::logistic::{Examples, Gaussian};
    pub use crate::model::prior::{Prior, built_in};
}
