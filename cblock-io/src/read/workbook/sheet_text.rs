//! A sheet's cells as lines in a temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use crate::error::{Context, Result, bail, ensure, error};
use crate::format::{LineError, MAX_FIELD_BYTES, MAX_FIELDS, MAX_LINE_BYTES};
use crate::read::Location;

/// Sixteen times what Excel allows.
pub const MAX_ROWS: u64 = 1 << 24;
/// Shared strings and repeated cells let a small workbook stand for any amount of text.
const MAX_SHEET_BYTES: u64 = 4 << 30;
const CANNOT_WRITE: &str = "cannot keep the sheet in a temporary file";

pub struct SheetText {
    pub file: File,
    pub is_empty: bool,
    pub notes: Vec<String>,
}

impl SheetText {
    /// The same text from its start. Only one copy may be read at a time.
    pub fn reopen(&self) -> Result<Self> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(Self { file, is_empty: self.is_empty, notes: self.notes.clone() })
    }
}

pub struct SheetWriter {
    file: BufWriter<File>,
    /// The current row and its text, which reaches to the end of this column. Both count from 0.
    row: u64,
    column: usize,
    line: Vec<u8>,
    /// The first column that has a value in any row.
    first_column: Option<usize>,
    bytes: u64,
}

impl SheetWriter {
    pub fn new() -> Result<Self> {
        let file = BufWriter::new(tempfile::tempfile().context(CANNOT_WRITE)?);
        Ok(Self { file, row: 0, column: 0, line: Vec::new(), first_column: None, bytes: 0 })
    }

    pub fn put(&mut self, row: u64, column: usize, text: &str) -> Result<()> {
        let text = text.trim();
        if text.is_empty() {
            Ok(())
        } else {
            self.append(row, column, text).at(Location::Row(row.saturating_add(1)))
        }
    }

    fn append(&mut self, row: u64, column: usize, text: &str) -> Result<()> {
        ensure!(row < MAX_ROWS, Limit, "a sheet has more rows than the limit of {MAX_ROWS}");
        ensure!(column < MAX_FIELDS, LineError::TooManyFields);
        ensure!(text.len() <= MAX_FIELD_BYTES, LineError::FieldTooLong);
        if self.first_column.is_some() && (row, column) <= (self.row, self.column) {
            bail!(Malformed, "the sheet's cells are out of order; save the workbook again");
        }
        while self.row < row {
            self.end_row()?;
        }
        self.line.resize(self.line.len() + column - self.column, b'\t');
        for &byte in text.as_bytes() {
            match byte {
                b'\\' => self.line.extend(b"\\\\"),
                b'\t' => self.line.extend(b"\\t"),
                b'\n' => self.line.extend(b"\\n"),
                b'\r' => self.line.extend(b"\\r"),
                _ => self.line.push(byte),
            }
        }
        ensure!(self.line.len() <= MAX_LINE_BYTES, LineError::LineTooLong);
        self.column = column;
        self.first_column = Some(self.first_column.map_or(column, |first| first.min(column)));
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        self.line.push(b'\n');
        self.bytes += self.line.len() as u64;
        if self.bytes > MAX_SHEET_BYTES {
            return Err(error!(Limit, "a sheet has more text than the limit of 4 GiB"));
        }
        self.file.write_all(&self.line).context(CANNOT_WRITE)?;
        self.line.clear();
        (self.row, self.column) = (self.row + 1, 0);
        Ok(())
    }

    pub fn finish(mut self) -> Result<SheetText> {
        self.end_row()?;
        let mut file = rewound(self.file).context(CANNOT_WRITE)?;
        if let Some(margin @ 1..) = self.first_column {
            file = without_margin(file, margin).context(CANNOT_WRITE)?;
        }
        Ok(SheetText { file, is_empty: self.first_column.is_none(), notes: Vec::new() })
    }
}

/// Drops the empty columns to the left of the table.
fn without_margin(file: File, columns: usize) -> io::Result<File> {
    let (mut lines, mut copy) = (BufReader::new(file), BufWriter::new(tempfile::tempfile()?));
    let mut line = Vec::new();
    while lines.read_until(b'\n', &mut line)? > 0 {
        copy.write_all(line.get(columns..).filter(|rest| !rest.is_empty()).unwrap_or(b"\n"))?;
        line.clear();
    }
    rewound(copy)
}

fn rewound(writer: BufWriter<File>) -> io::Result<File> {
    let mut file = writer.into_inner()?;
    file.rewind()?;
    Ok(file)
}
