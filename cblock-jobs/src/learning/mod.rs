//! What every job that learns shares.

mod columns;
mod hash_file;
mod job;
mod options;
mod summary;

pub use columns::note_ignored;
pub use job::{Learned, LearningJob};
pub use options::{Cost, LearnOptions};
