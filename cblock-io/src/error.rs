//! Why a file could not be read or written, and where.

use std::fmt::{self, Display};
use std::io;

use crate::format::{DamagedDialect, LineError};
use crate::wording::shell_word;

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The kinds of [`Error`] that a caller may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system could not open, read or write a file.
    Io(io::ErrorKind),
    /// The options or paths contradict each other or the model.
    Options,
    /// The file is of a format that cannot be read.
    Unsupported,
    /// The file breaks the rules of its format, or is cut short.
    Malformed,
    /// The file can be read in more than one way, and an option must say which.
    Ambiguous,
    /// There is nothing to read, not even a header.
    Empty,
    /// A column that is needed is not there.
    MissingColumn,
    /// An id or a source is empty or repeated, or a label names no record.
    Id,
    /// A line, a field or a count is past one of the documented limits.
    Limit,
}

/// Where a record starts in its file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// A line of text.
    Line(u64),
    /// A row of a format that has no lines.
    Row(u64),
}

impl Location {
    pub(crate) fn after(self, records: u64) -> Self {
        match self {
            Self::Line(line) => Self::Line(line + records),
            Self::Row(row) => Self::Row(row + records),
        }
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Row(row) => write!(f, "row {row}"),
        }
    }
}

/// An option that might get past an error. It displays as a flag.
#[derive(Clone, Debug)]
pub(crate) struct Remedy {
    pub flag: &'static str,
    pub value: Option<String>,
    /// Completes "pass the flag".
    pub purpose: &'static str,
}

impl Remedy {
    pub fn new(flag: &'static str, value: impl Display, purpose: &'static str) -> Self {
        Self { flag, value: Some(value.to_string()), purpose }
    }

    pub fn flag(flag: &'static str, purpose: &'static str) -> Self {
        Self { flag, value: None, purpose }
    }
}

impl Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--{}", self.flag)?;
        self.value.iter().try_for_each(|value| write!(f, " {}", shell_word(value)))
    }
}

/// The file and line that a record came from.
#[derive(Clone)]
pub(crate) struct Origin {
    pub file: String,
    pub location: Location,
}

impl Origin {
    pub fn blame(&self, error: Error) -> Error {
        error.in_file(&self.file).at(self.location)
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.file, self.location)
    }
}

/// A fault, with the file and the line where they are known.
///
/// Its text says what to do, and names options as the command line's flags: `--short-rows` is
/// [`ReadOptions::short_rows`](crate::ReadOptions::short_rows).
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    location: Option<Location>,
    message: String,
    /// Options that might help. They reach the message only once they have been tried.
    remedies: Vec<Remedy>,
    is_in_one_row: bool,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            file: None,
            location: None,
            message: message.to_string(),
            remedies: Vec::new(),
            is_in_one_row: false,
        }))
    }

    /// What kind of fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file's name, as it was given.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line or row.
    pub fn location(&self) -> Option<Location> {
        self.0.location
    }

    /// The cause and its remedy, without the file and the line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, file: impl Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line or row, unless one is named already.
    pub(crate) fn at(mut self, location: Location) -> Self {
        self.0.location.get_or_insert(location);
        self
    }

    /// Replaces the line or row.
    #[cfg(feature = "workbooks")]
    pub(crate) fn moved_to(mut self, location: Location) -> Self {
        self.0.location = Some(location);
        self
    }

    /// Adds a clause to the message.
    pub(crate) fn followed_by(mut self, clause: impl Display) -> Self {
        self.0.message = format!("{}; {clause}", self.0.message);
        self
    }

    pub(crate) fn with_remedies(mut self, remedies: impl IntoIterator<Item = Remedy>) -> Self {
        self.0.remedies.extend(remedies);
        self
    }

    pub(crate) fn remedies(&self) -> &[Remedy] {
        &self.0.remedies
    }

    /// Marks a fault that leaves the rows after it readable.
    pub(crate) fn in_one_row(mut self) -> Self {
        self.0.is_in_one_row = true;
        self
    }

    pub(crate) fn is_in_one_row(&self) -> bool {
        self.0.is_in_one_row
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = self.file() {
            write!(f, "{file}: ")?;
        }
        if let Some(location) = self.location() {
            write!(f, "{location}: ")?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

/// A decompressor can only return an `io::Error`, so it wraps one of this crate's in it.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self::new(ErrorKind::Io(error.kind()), error))
    }
}

#[doc(hidden)]
impl From<LineError> for Error {
    fn from(error: LineError) -> Self {
        use LineError::*;
        let kind = match error {
            LineTooLong | FieldTooLong | TooManyFields | TooDeep => ErrorKind::Limit,
            EmptyId | EmptySource | LineBreakInName => ErrorKind::Id,
            _ => ErrorKind::Malformed,
        };
        Self::new(kind, error)
    }
}

#[doc(hidden)]
impl From<DamagedDialect> for Error {
    fn from(error: DamagedDialect) -> Self {
        Self::new(ErrorKind::Malformed, error)
    }
}

impl From<cblock_core::Error> for Error {
    fn from(error: cblock_core::Error) -> Self {
        use cblock_core::Error::*;
        let kind = match &error {
            RepeatedId { .. } | UnknownId(_) | AmbiguousId(_) => ErrorKind::Id,
            UnknownColumn { .. } => ErrorKind::MissingColumn,
            Limit { .. } => ErrorKind::Limit,
            OutOfMemory => ErrorKind::Io(io::ErrorKind::OutOfMemory),
            _ => ErrorKind::Malformed,
        };
        Self::new(kind, error)
    }
}

/// Adds what is known of an error's whereabouts as it travels up.
pub(crate) trait Context<T>: Sized {
    fn amend(self, change: impl FnOnce(Error) -> Error) -> Result<T>;

    #[inline]
    fn in_file(self, file: impl Display) -> Result<T> {
        self.amend(|error| error.in_file(file))
    }

    #[inline]
    fn at(self, location: Location) -> Result<T> {
        self.amend(|error| error.at(location))
    }

    /// Puts what was being done before the cause, unless the cause is in the data.
    fn context(self, action: impl Display) -> Result<T> {
        self.amend(|mut error| {
            if matches!(error.kind(), ErrorKind::Io(_) | ErrorKind::Options) {
                error.0.message = format!("{action}: {}", error.0.message);
            }
            error
        })
    }
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    #[inline]
    fn amend(self, change: impl FnOnce(Error) -> Error) -> Result<T> {
        self.map_err(|error| change(error.into()))
    }
}

/// An [`Error`] of an [`ErrorKind`], with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}

/// Returns an [`error!`], or a [`LineError`].
macro_rules! bail {
    ($kind:ident, $($message:tt)+) => { return Err($crate::error::error!($kind, $($message)+)) };
    ($error:expr) => { return Err($error.into()) };
}

/// [`bail!`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            $crate::error::bail!($($error)+);
        }
    };
}

pub(crate) use {bail, ensure, error};
