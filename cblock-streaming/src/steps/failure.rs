//! Why a task failed. Hadoop's client shows only the exit code, so each cause has its own.

use std::io;

use cblock_core::Record;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}; see --help")]
    Usage(String),
    #[error("{0}")]
    Model(String),
    #[error("{0}")]
    Input(String),
    /// One value cannot be read. It is the only failure that may be skipped.
    #[error("{0}")]
    BadValue(String),
    #[error("the id {0:?} is repeated")]
    RepeatedId(String),
    #[error("the keys are not in order, so pairs would be lost; sort with LC_ALL=C sort")]
    Unsorted,
    #[error("cannot read or write: {0}")]
    Io(io::Error),
}

impl Failure {
    pub fn bad_value(cause: impl ToString) -> Self {
        Self::BadValue(cause.to_string())
    }

    /// For two records that have one name.
    pub(super) fn of_namesakes(a: &impl Record, b: &impl Record) -> Self {
        if a.source() == b.source() {
            return Self::RepeatedId(a.id().into());
        }
        Self::Input(format!(
            "the id {:?} is in two sources, and none was when the model was learned; \
             learn from a sample with both of its records",
            a.id()
        ))
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Usage(_) => 2,
            Self::Model(_) => 3,
            Self::Input(_) | Self::BadValue(_) | Self::RepeatedId(_) | Self::Unsorted => 4,
            Self::Io(_) => 5,
        }
    }

    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// Callbacks of the sorter and the pairer can return only I/O errors, so they wrap a failure in one.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}
