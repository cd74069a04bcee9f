//! The records of one key, in buffers that are reused from key to key.

use cblock_core::{Model, Record};

use super::Settings;

/// The id and the source come before a record's fields.
const LEADING: usize = 2;
/// A record that is being paired takes about this many bytes for each byte of its value, with its
/// features, and [`RECORD_BYTES`] more for its keys and fields.
const BYTES_PER_VALUE_BYTE: usize = 12;
const RECORD_BYTES: usize = 1024;

pub struct HeldRecords {
    width: usize,
    text: String,
    /// Where each cell starts in `text`, and then the end of the last.
    cell_starts: Vec<usize>,
    values: Vec<u8>,
    value_starts: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct HeldRecord<'h> {
    text: &'h str,
    cell_starts: &'h [usize],
    /// The value that it was read from.
    pub value: &'h [u8],
}

impl HeldRecords {
    pub(super) fn new(model: &Model) -> Self {
        let (text, values) = (String::new(), Vec::new());
        Self {
            width: LEADING + model.schema().columns().len(),
            text,
            cell_starts: vec![0],
            values,
            value_starts: vec![0],
        }
    }

    pub fn push(&mut self, record: &impl Record, value: &[u8]) {
        let fields = (0..self.width - LEADING).map(|column| record.field(column));
        for cell in [record.id(), record.source()].into_iter().chain(fields) {
            self.text.push_str(cell);
            self.cell_starts.push(self.text.len());
        }
        self.values.extend_from_slice(value);
        self.value_starts.push(self.values.len());
    }

    pub(super) fn len(&self) -> usize {
        self.value_starts.len() - 1
    }

    /// Whether pairing them all at once would keep to a step's memory.
    pub(super) fn fit(&self, settings: Settings) -> bool {
        let bytes = self.values.len() * BYTES_PER_VALUE_BYTE + self.len() * RECORD_BYTES;
        bytes <= settings.memory_bytes / 4
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = HeldRecord<'_>> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub(super) fn get(&self, at: usize) -> HeldRecord<'_> {
        HeldRecord {
            text: &self.text,
            cell_starts: &self.cell_starts[at * self.width..][..=self.width],
            value: &self.values[self.value_starts[at]..self.value_starts[at + 1]],
        }
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.values.clear();
        self.cell_starts.truncate(1);
        self.value_starts.truncate(1);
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
