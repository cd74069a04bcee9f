//! From records to entities.

pub mod accuracy;
mod job;
pub(crate) mod summary;

pub use job::{ResolveJob, Resolved, Resolving};
