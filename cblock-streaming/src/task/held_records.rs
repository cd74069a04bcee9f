//! The records of one key, in buffers that are reused from key to key.

use cblock_core::Record;

use super::columns::LEADING;

pub(super) struct HeldRecords {
    width: usize,
    text: String,
    /// Where each cell starts in `text`, and then the end of the last.
    cell_starts: Vec<usize>,
    lines: Vec<u8>,
    line_starts: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct HeldRecord<'h> {
    text: &'h str,
    cell_starts: &'h [usize],
    /// The line that it was read from.
    pub(super) line: &'h [u8],
}

impl HeldRecords {
    pub(super) fn new(columns: usize) -> Self {
        let (text, lines) = (String::new(), Vec::new());
        Self { width: LEADING + columns, text, cell_starts: vec![0], lines, line_starts: vec![0] }
    }

    pub(super) fn push(&mut self, record: &impl Record, line: &[u8]) {
        let fields = (0..self.width - LEADING).map(|column| record.field(column));
        for cell in [record.id(), record.source()].into_iter().chain(fields) {
            self.text.push_str(cell);
            self.cell_starts.push(self.text.len());
        }
        self.lines.extend_from_slice(line);
        self.line_starts.push(self.lines.len());
    }

    pub(super) fn len(&self) -> usize {
        self.line_starts.len() - 1
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = HeldRecord<'_>> {
        (0..self.len()).map(|at| HeldRecord {
            text: &self.text,
            cell_starts: &self.cell_starts[at * self.width..][..=self.width],
            line: &self.lines[self.line_starts[at]..self.line_starts[at + 1]],
        })
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.lines.clear();
        self.cell_starts.truncate(1);
        self.line_starts.truncate(1);
    }
}

impl HeldRecord<'_> {
    #[inline]
    fn cell(&self, cell: usize) -> &str {
        match self.cell_starts.get(cell..cell + 2) {
            Some(&[start, end]) => &self.text[start..end],
            _ => "",
        }
    }
}

impl Record for HeldRecord<'_> {
    #[inline]
    fn id(&self) -> &str {
        self.cell(0)
    }

    #[inline]
    fn source(&self) -> &str {
        self.cell(1)
    }

    #[inline]
    fn field(&self, column: usize) -> &str {
        self.cell(LEADING + column)
    }
}
