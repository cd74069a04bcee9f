//! From the rows of several files to one set of records.
//!
//! A `ColumnPlan` says which columns are wanted from all the files, and scans them. `for_learning`
//! makes the plan from the files, and `for_model` from a model.

mod clean;
mod conventions;
mod discovery;
mod files;
mod for_learning;
mod for_model;
mod frame_index;
mod header_union;
mod hints;
mod kinds;
mod loaded;
mod parts;
mod plan;
mod sample;
mod synonyms;

pub use clean::{clean, clean_for_model, dialect_of_start};
pub use conventions::Convention;
pub use for_learning::read_for_learning;
pub use for_model::{
    conventions_for_model, holds_integers, name_sources, read_for_model, read_in_conventions,
};
pub use parts::{Parts, part_files};
pub use plan::ScannedRecord;
pub use sample::{Sample, Sampler};
