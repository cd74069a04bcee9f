//! What every job that learns shares.

mod columns;
pub(crate) mod hash_file;
mod job;
mod summary;

pub use columns::note_ignored;
pub use job::{Learned, LearningJob};
