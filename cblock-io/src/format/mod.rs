//! One record on one line: the rules that the command line and the cluster share.

mod binary;
mod column_order;
mod columns;
mod decode;
mod dialect;
mod epoch;
mod json;
mod lake;
mod names;
mod parser;
mod partitions;
mod quote_mask;
mod split;
mod syntax;
mod unix_times;
mod write;

pub use binary::{FileKind, HEAD_BYTES, identify, identify_tagged_text, looks_binary};
pub use column_order::{in_file_order, pair_columns};
pub use decode::decode_line;
pub use dialect::{BinaryAs, DamagedDialect, Dialect, Format};
pub use epoch::{EpochEvidence, EpochUnit};
pub(crate) use json::{append_item, is_json_comment, item_separator};
pub use json::{flatten_json, is_json_array};
pub use lake::LakeTable;
pub use names::{Names, Renames, distinct};
pub use parser::{LineFields, LineParser, LineRecord, Parsed};
pub use partitions::partitions_of;
pub use split::FieldSplitter;
pub use syntax::{Escape, Separator, Syntax, unescaped_character};
pub use unix_times::UnixTimes;
pub use write::{write_field, write_pair};

/// The longest line, or record of several lines, after decompression.
pub const MAX_LINE_BYTES: usize = 64 << 20;
/// The longest field.
pub const MAX_FIELD_BYTES: usize = 16 << 20;
/// The most fields on a line.
pub const MAX_FIELDS: usize = cblock_core::Schema::MAX_COLUMNS;
/// The deepest nesting of JSON objects and arrays.
pub const MAX_JSON_DEPTH: usize = 64;

/// As `str::trim`, with a fast path for the usual field, whose ends are visible ASCII.
#[inline(always)]
pub fn trim(field: &str) -> &str {
    // An empty field is read as `!`, to avoid a branch that cannot be predicted.
    let bytes = std::hint::select_unpredictable(field.is_empty(), "!", field).as_bytes();
    let is_visible = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_visible(bytes.first()) && is_visible(bytes.last()) { field } else { field.trim() }
}

/// Whether a line holds nothing: only blanks, the Ctrl-Z or NUL that some programs end a file
/// with, or the Markdown code fence around text that was copied from a page.
pub fn is_filler(line: &str) -> bool {
    let is_language = |rest: &str| rest.trim().bytes().all(|byte| byte.is_ascii_alphabetic());
    line.chars().all(|c| c.is_whitespace() || matches!(c, '\0' | '\x1A'))
        || line.strip_prefix("```").is_some_and(is_language)
}

/// Checks the number of a row's fields. Empty ones may follow the last that is expected.
pub(crate) fn check_width(
    expected: usize,
    found: usize,
    may_be_short: bool,
    is_empty: impl Fn(usize) -> bool,
) -> Result<(), LineError> {
    let fits = (found >= expected || may_be_short) && (expected..found).all(is_empty);
    if fits { Ok(()) } else { Err(LineError::FieldCount { expected, found }) }
}

/// Why a line is not a record.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum LineError {
    #[error("a quoted field is not closed")]
    OpenQuote,
    #[error("the line ends in a backslash, so the record goes on")]
    EscapedLineEnd,
    #[error("expected {expected} fields, found {found}")]
    FieldCount { expected: usize, found: usize },
    #[error("the id is empty")]
    EmptyId,
    #[error("the source is empty")]
    EmptySource,
    #[error("the id or the source has a line break, which a line of pairs cannot hold")]
    LineBreakInName,
    #[error("not a JSON object: {0}")]
    Json(String),
    #[error("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20)]
    LineTooLong,
    #[error("a field is longer than the limit of {} MiB", MAX_FIELD_BYTES >> 20)]
    FieldTooLong,
    #[error("more fields than the limit of {MAX_FIELDS}")]
    TooManyFields,
    #[error("JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")]
    TooDeep,
}
