//! What the values alone show of the columns, before any record is compared with another.
//!
//! `reading` decides how each is read. `profile` measures how their values repeat, and `worth` turns
//! that into weights. None of it rests on likely duplicates, which housemates or team-mates would
//! pass for.

mod date_parts;
mod letters;
mod placeholders;
mod profile;
mod reading;
mod stamps;
mod tags;
mod value_types;
mod worth;

pub(crate) use profile::Profile;
pub(super) use reading::profiled_schema;
pub(super) use worth::worth;
