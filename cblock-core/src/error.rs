//! What can go wrong.

use std::path::{Path, PathBuf};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    #[doc(hidden)]
    pub const OUT_OF_MEMORY: &str = "the records do not fit in the memory there is; use fewer columns \
        (--columns), learn from a sample (--max-records), allow more memory, or run on Hadoop or Spark";
}

/// Everything that this crate refuses, with the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A record has the id and source of an earlier one.
    #[error("the id {id:?} is repeated")]
    #[non_exhaustive]
    RepeatedId {
        /// The id.
        id: String,
        /// The row that had it first, counted from 0.
        first_row: usize,
    },
    /// No record has this id.
    #[error("no record has the id {0:?}")]
    UnknownId(String),
    /// Records of several sources have this id.
    #[error("several sources have the id {0:?}; write it as SOURCE:ID")]
    AmbiguousId(String),
    /// A record has more or fewer fields than the schema has columns.
    #[error("expected {expected} fields, found {found}")]
    #[non_exhaustive]
    FieldCount {
        /// The number of columns.
        expected: usize,
        /// The number of fields.
        found: usize,
    },
    /// A hash function names a column that the schema lacks.
    #[error("no column is named {name:?}; the columns are {}", .columns.join(", "))]
    #[non_exhaustive]
    UnknownColumn {
        /// The name asked for.
        name: String,
        /// The names there are.
        columns: Vec<String>,
    },
    /// A record gives a column twice.
    #[error("the column {0:?} is given twice")]
    RepeatedColumn(String),
    /// The schema is for record linkage, but the records name no source, so none could be paired.
    #[error("in record linkage each record needs a source, and none is given")]
    MissingSource,
    /// [`Learner::validate`](crate::Learner::validate) refused a setting.
    #[error("{cause}")]
    #[non_exhaustive]
    Setting {
        /// The [`Learner`](crate::Learner)'s method that sets it, such as `rounds`.
        name: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// Learning was [cancelled](crate::Learner::cancel_when).
    #[error("learning was cancelled")]
    Cancelled,
    /// A setting or an argument is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The input is past a stated limit.
    #[error("more than {limit} {what}")]
    #[non_exhaustive]
    Limit {
        /// What there is too much of.
        what: &'static str,
        /// How much is allowed.
        limit: u64,
    },
    /// The work needs more memory than the machine, the container or the process's limit allows.
    #[error("{}", Self::OUT_OF_MEMORY)]
    OutOfMemory,
    /// The bytes do not start as a model does.
    #[error("not a cblock model")]
    NotAModel,
    /// The model's format is one that this release does not know.
    #[error("the model has format version {found}, and this release reads 1 to {newest}")]
    #[non_exhaustive]
    UnknownVersion {
        /// The file's version.
        found: u32,
        /// The newest version that this release reads.
        newest: u32,
    },
    /// The model is cut short, altered or inconsistent.
    #[error("the model is damaged: {0}")]
    DamagedModel(String),
    /// The bytes do not start as an index file does.
    #[error("not a cblock index")]
    NotAnIndex,
    /// The index file's format is one that this release does not know.
    #[error("the index has format version {found}, and this release reads 1 to {newest}")]
    #[non_exhaustive]
    UnknownIndexVersion {
        /// The file's version.
        found: u32,
        /// The newest version that this release reads.
        newest: u32,
    },
    /// The index file is cut short, altered or inconsistent.
    #[error("the index is damaged: {0}")]
    DamagedIndex(String),
    /// Another error, in one of many records.
    #[error("the record {id:?}: {cause}")]
    #[non_exhaustive]
    InRecord {
        /// The record's id.
        id: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// The model uses a caller's hash function that is not in the registry.
    #[error("the model needs the hash function {0:?}, which is not registered")]
    UnregisteredHash(String),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Another error, in a named file.
    #[error("{}: {cause}", .path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: Box<Error>,
    },
}

/// Adds a file's name to an error.
pub(crate) fn in_file(path: &Path) -> impl Fn(Error) -> Error {
    |cause| Error::File { path: path.into(), cause: Box::new(cause) }
}
