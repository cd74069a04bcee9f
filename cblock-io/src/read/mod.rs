//! Turns one file, of any format, into rows of text.
//!
//! `file` and `unpack` get at the content. Delimited text goes through `lines`, `layout` and
//! `delimited`, and so does a workbook's sheet. `json` and `columnar` read the other formats.

#[cfg(feature = "compression")]
mod archive;
#[cfg(any(feature = "arrow", feature = "parquet"))]
mod columnar;
mod delimited;
mod encoding;
mod escape_watch;
mod escapes;
mod file;
#[cfg(any(feature = "arrow", feature = "parquet", feature = "workbooks"))]
mod guard;
mod head;
mod header;
mod json;
mod layout;
mod lines;
mod rows;
mod separator;
mod unpack;
#[cfg(feature = "workbooks")]
mod workbook;

use std::io::Read;

use encoding_rs::Encoding;

#[cfg(feature = "arrow")]
pub use self::columnar::Batches;
use self::delimited::{DelimitedReader, syntax_remedies};
pub use self::file::{InputFile, Pass};
#[cfg(any(feature = "arrow", feature = "parquet", feature = "workbooks"))]
pub use self::guard::silence_guarded_panics;
pub use self::head::looks_like_data;
use self::json::JsonReader;
use self::lines::Lines;
use self::unpack::{Bytes, Content};
pub use crate::Location;
use crate::error::{Result, bail};
use crate::format::{BinaryAs, Dialect, FileKind, Format, Separator, Syntax, identify_tagged_text};
use crate::{ErrorKind, FileFormat, ReadOptions};

/// How much of the start of a file shows its layout.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 1 << 20;

/// The records of one file.
pub trait Reader {
    /// `None` for the formats that have no lines.
    fn format(&self) -> Option<Format>;

    /// The columns' distinct names. In JSON, those seen so far.
    fn columns(&self) -> &[String];

    /// Moves to the next record, if there is one. It may be called again after an error that is
    /// [in one row](crate::Error::is_in_one_row).
    fn advance(&mut self) -> Result<bool>;

    /// A trimmed field of the current record.
    fn field(&self, column: usize) -> &str;

    fn location(&self) -> Location;

    /// The encoding of the lines so far that were not UTF-8.
    fn legacy_encoding(&self) -> Option<&'static Encoding> {
        None
    }

    /// Whether the names are in a row like any other, which [`Header::Undecided`] reads as a record.
    fn may_start_with_header(&self) -> bool {
        false
    }

    /// How many of the first columns the header leaves without a name.
    fn nameless_columns(&self) -> usize {
        0
    }

    /// The column that was made from a data frame's index, which the file holds only as a range.
    fn range_index(&self) -> Option<usize> {
        None
    }

    /// Whether the format gives a column the type of integers. It may move the reader on.
    fn holds_integers(&mut self, _column: usize) -> bool {
        false
    }

    /// Adds what the file has shown so far, beyond its format and columns.
    fn describe(&self, _: &mut Dialect) {}

    /// What was skipped or assumed so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What is known of a file before it is opened.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    pub options: &'a ReadOptions,
    pub header: Header<'a>,
    /// Holds for lines that are not UTF-8, unless there is strong evidence of another.
    pub encoding: &'static Encoding,
    /// Holds for text with its separator, unless there is evidence of another.
    pub likely_syntax: Option<Syntax>,
    /// Whether it is for a model that [reads literally](cblock_core::Schema::reads_literally).
    pub is_literal: bool,
    /// How to read a column of bytes, by its name.
    #[cfg_attr(not(any(feature = "arrow", feature = "parquet")), allow(dead_code))]
    pub binary: &'a dyn Fn(&str) -> BinaryRule,
}

/// How to read a column of bytes that declares no encoding.
#[cfg_attr(not(any(feature = "arrow", feature = "parquet")), allow(dead_code))]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BinaryRule {
    /// As its values suggest, all in one way.
    Infer,
    Fixed(BinaryAs),
    /// Each value as text if it is UTF-8, or else in hexadecimal. The keys of models of format
    /// version 1 depend on this.
    PerValue,
}

/// How to treat the first row of a delimited file.
#[derive(Clone, Copy)]
pub enum Header<'a> {
    Required,
    /// A model or an earlier file has the columns, so this one may do without a header.
    Known {
        dialect: &'a Dialect,
        is_part_file: bool,
    },
    /// The first row is read as a record, and the caller decides what it is.
    Undecided,
}

/// Opens a file, or returns `None` if it holds nothing but blank lines.
pub fn open(file: &InputFile, pass: Pass, expected: &Expected) -> Result<Option<Box<dyn Reader>>> {
    match file.open(pass, expected.options)? {
        Content::Text(text) => open_text(text, expected),
        #[cfg(feature = "parquet")]
        Content::Parquet(file) => columnar::open(columnar::ParquetFile::new(file)?, expected),
        #[cfg(feature = "arrow")]
        Content::Arrow(file) => columnar::open(columnar::ArrowTable::of_file(file)?, expected),
        #[cfg(feature = "arrow")]
        Content::Batches(all) => columnar::open(columnar::ArrowTable::of_batches(all)?, expected),
        #[cfg(feature = "workbooks")]
        Content::Sheet(sheet) => workbook::open(sheet, expected),
    }
}

/// The bytes of a text file, past any compression.
pub fn open_bytes(file: &InputFile) -> Result<Box<dyn Read>> {
    match file.open(Pass::Last, &ReadOptions::default())? {
        Content::Text(text) => Ok(text),
        #[allow(unreachable_patterns)]
        _ => bail!(Unsupported, "the file is not text"),
    }
}

fn open_text(text: Box<dyn Read>, expected: &Expected) -> Result<Option<Box<dyn Reader>>> {
    let options = expected.options;
    let (start, text) = Bytes::Stream(text).peek()?;
    if let Some(FileKind::Unreadable(what, remedy)) = identify_tagged_text(&start)
        && options.format.is_none()
        && options.separator.is_none()
    {
        bail!(Unsupported, "the file is {what}; {remedy}, or if it is a table, pass --format csv");
    }
    let is_stated_json = options.format == Some(FileFormat::Jsonl);
    let may_be_json = is_stated_json || (options.format.is_none() && options.separator.is_none());
    if may_be_json && options.skip_lines.unwrap_or(0) == 0 && json::is_document(&start) {
        return Ok(Some(Box::new(JsonReader::of_document(text.into_stream(), expected)?)));
    }
    let mut lines = Lines::new(text.into_stream(), options.encoding, expected.encoding);
    lines.skip(options.skip_lines.unwrap_or(0))?;
    let head = lines.peek(HEAD_LINES, HEAD_BYTES)?.lines;
    if head.is_empty() {
        Ok(None)
    } else if is_stated_json || (may_be_json && json::is_json_lines(head)) {
        Ok(Some(Box::new(JsonReader::of_lines(lines, expected)?)))
    } else {
        Ok(open_delimited(lines, expected, false)?.map(|reader| Box::new(reader) as _))
    }
}

fn open_delimited(
    mut lines: Lines,
    expected: &Expected,
    is_sheet: bool,
) -> Result<Option<DelimitedReader>> {
    let window = lines.peek(HEAD_LINES, HEAD_BYTES)?;
    let Some(first) = window.lines.first() else { return Ok(None) };
    let detected = layout::detect(window, expected, is_sheet).map_err(|error| match error.kind() {
        ErrorKind::Malformed => {
            let syntax = Syntax::standard(Separator::COMMA);
            error.with_remedies(syntax_remedies(&first.text, syntax, expected.options))
        }
        _ => error,
    });
    let Some(layout) = detected? else { return Ok(None) };
    let mut options = expected.options.clone();
    if let Header::Known { dialect, .. } = expected.header {
        options.short_rows |= dialect.short_rows && dialect.header == layout.columns;
    }
    Ok(Some(DelimitedReader::new(lines, layout, options)))
}
