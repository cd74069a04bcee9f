//! Many records, stored compactly and found by id.

use hashbrown::HashTable;
use rayon::prelude::*;

use crate::simd::prefetch;
use crate::util::memory::{UNCHECKED_BYTES, check_memory};
use crate::{Column, ColumnKind, Error, Record, Result, Schema};

/// Row numbers are stored in 32 bits, and sums of two sizes must fit there too.
const MAX_ROWS: usize = 1 << 31;
/// The id and the source come before the fields of each row.
const LEADING: usize = 2;

/// Records in memory: their text, 4 bytes a field and about 25 bytes a record.
#[derive(Clone, Debug)]
pub struct Table {
    schema: Schema,
    text: String,
    row_starts: Vec<usize>,
    /// Where each field ends, from the start of its row.
    field_ends: Vec<u32>,
    /// Rows with the hash of their id, so that growing never reads the text again.
    by_id: HashTable<(u32, u32)>,
    hasher: ahash::RandomState,
}

impl Table {
    /// An empty table.
    pub fn new(schema: Schema) -> Self {
        Self {
            schema,
            text: String::new(),
            row_starts: Vec::new(),
            field_ends: Vec::new(),
            by_id: HashTable::new(),
            hasher: ahash::RandomState::new(),
        }
    }

    /// Adds a record, with its fields in the order of the schema's columns. Returns its row.
    ///
    /// In record linkage, use [`push_from`](Self::push_from). Learning and blocking refuse a table
    /// in which no record has a source, with [`Error::MissingSource`].
    pub fn push(&mut self, id: &str, fields: impl IntoIterator<Item: AsRef<str>>) -> Result<usize> {
        self.push_from("", id, fields)
    }

    /// Adds a record of a named source. Ids may repeat across sources, but not within one.
    pub fn push_from(
        &mut self,
        source: &str,
        id: &str,
        fields: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<usize> {
        let row = self.len();
        if row == MAX_ROWS {
            return Err(Error::Limit { what: "records", limit: MAX_ROWS as u64 });
        }
        let collides = self.rows_with_id(id).next().is_some();
        if collides && let Some(first_row) = self.find_in(source, id) {
            return Err(Error::RepeatedId { id: id.into(), first_row });
        }
        self.make_room()?;
        self.append(source, id, fields)?;
        self.add_id(id, row);
        if collides {
            self.schema.qualify_ids();
        }
        Ok(row)
    }

    /// Grows a large table by a quarter before it is full, if there is memory for that.
    #[inline]
    fn make_room(&mut self) -> Result<()> {
        let step = |length: usize, capacity: usize, width: usize| {
            let is_due = length * width >= 4 * UNCHECKED_BYTES && capacity - length < length / 8;
            is_due.then(|| check_memory((length / 2 * width) as u64).map(|()| length / 4))
        };
        if let Some(more) = step(self.text.len(), self.text.capacity(), 1) {
            self.text.reserve_exact(more?);
        }
        if let Some(more) =
            step(self.field_ends.len(), self.field_ends.capacity(), size_of::<u32>())
        {
            self.field_ends.reserve_exact(more?);
        }
        Ok(())
    }

    fn append(
        &mut self,
        source: &str,
        id: &str,
        fields: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<()> {
        let (start, first_end) = (self.text.len(), self.field_ends.len());
        let mut add = |field: &str| {
            self.text.push_str(field);
            self.field_ends.push((self.text.len() - start) as u32);
        };
        add(id);
        add(source);
        fields.into_iter().for_each(|field| add(field.as_ref()));

        let expected = self.schema.columns().len();
        let found = self.field_ends.len() - first_end - LEADING;
        let fault = if found != expected {
            Error::FieldCount { expected, found }
        } else if u32::try_from(self.text.len() - start).is_err() {
            Error::Limit { what: "bytes in a record", limit: u32::MAX.into() }
        } else {
            self.row_starts.push(start);
            return Ok(());
        };
        self.text.truncate(start);
        self.field_ends.truncate(first_end);
        Err(fault)
    }

    /// The rows in an order that does not depend on the one they came in: by id, shorter ones first.
    /// Row numbers and most serial ids are in that order already. Records of one id are ordered by
    /// their fields before their sources, so that renaming a file has no effect.
    #[doc(hidden)]
    pub fn rows_by_name(&self) -> Vec<u32> {
        let compare = |a: u32, b: u32| {
            let (a, b) = (self.row(a as usize), self.row(b as usize));
            let by_id = (a.id().len(), a.id()).cmp(&(b.id().len(), b.id()));
            by_id.then_with(|| a.fields().cmp(b.fields()).then(a.source().cmp(b.source())))
        };
        if (1..self.len() as u32).into_par_iter().all(|row| compare(row - 1, row).is_lt()) {
            return (0..self.len() as u32).collect();
        }
        // The start of the id settles most comparisons without a look at the table.
        let key = |row: usize| {
            let (id, mut start) = (self.row(row).cell(0).as_bytes(), [0; 12]);
            start.iter_mut().zip(id).for_each(|(byte, own)| *byte = *own);
            (id.len() as u32, start, row as u32)
        };
        let mut keyed: Vec<_> = (0..self.len()).into_par_iter().map(key).collect();
        keyed.par_sort_unstable_by(|a, b| {
            (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| compare(a.2, b.2))
        });
        keyed.into_iter().map(|entry| entry.2).collect()
    }

    /// A table of some distinct rows, in the order given.
    pub(crate) fn select(&self, rows: &[u32]) -> Self {
        let mut table = Self { hasher: self.hasher.clone(), ..Self::new(self.schema.clone()) };
        table.by_id.reserve(rows.len(), |entry| widen(entry.1));
        for (at, &row) in rows.iter().enumerate() {
            let ahead = |distance: usize| rows.get(at + distance).map_or(0, |&row| row as usize);
            self.prefetch(ahead(16), ahead(8));
            let record = self.row(row as usize);
            let length = record.ends[record.ends.len() - 1] as usize;
            table.row_starts.push(table.text.len());
            table.text.push_str(&self.text[record.start..][..length]);
            table.field_ends.extend_from_slice(record.ends);
            table.add_id(record.id(), at);
        }
        table
    }

    fn add_id(&mut self, id: &str, row: usize) {
        let hash = self.hasher.hash_one(id) as u32;
        self.by_id.insert_unique(widen(hash), (row as u32, hash), |entry| widen(entry.1));
    }

    pub(crate) fn has_columns_of(&self, schema: &Schema) -> bool {
        let key = |column: &Column| Column::name_key(column.name());
        self.schema.columns().iter().map(key).eq(schema.columns().iter().map(key))
    }

    /// Refuses a table for record linkage whose records have no source. It could give no pair.
    pub(crate) fn check_sources(&self) -> Result<()> {
        let lacks_sources = || self.len() > 1 && self.rows().all(|row| row.source().is_empty());
        if self.schema.is_linkage() && lacks_sources() { Err(Error::MissingSource) } else { Ok(()) }
    }

    /// The schema.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// States a column's kind, as [`Column::of_kind`](crate::Column::of_kind) does.
    ///
    /// # Panics
    /// If the schema has no such column.
    pub fn set_kind(&mut self, column: usize, kind: ColumnKind) {
        self.schema.set_kind(column, kind);
        self.schema.traits_mut(column).is_stated = true;
    }

    /// Sets a kind that a reader inferred, so the learner may still find a type of value in it.
    #[doc(hidden)]
    pub fn set_inferred_kind(&mut self, column: usize, kind: ColumnKind) {
        self.schema.set_kind(column, kind);
    }

    /// As [`Schema::with_metadata`], for what is known only once the records have been read.
    #[doc(hidden)]
    pub fn set_metadata(&mut self, key: &str, value: String) {
        self.schema = self.schema.clone().with_metadata(key, value);
    }

    /// As [`Schema::with_synonyms`].
    #[doc(hidden)]
    pub fn set_synonyms(&mut self, groups: &[Vec<String>]) {
        self.schema = self.schema.clone().with_synonyms(groups);
    }

    /// Names records `source:id` even if no id is in two sources here, as one may be in the data
    /// that this table is a sample of.
    #[doc(hidden)]
    pub fn qualify_ids(&mut self) {
        self.schema.qualify_ids();
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.row_starts.len()
    }

    /// Whether there are no records.
    pub fn is_empty(&self) -> bool {
        self.row_starts.is_empty()
    }

    /// The record at a row.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, row: usize) -> Row<'_> {
        let width = self.schema.columns().len() + LEADING;
        Row {
            text: &self.text,
            start: self.row_starts[row],
            ends: &self.field_ends[row * width..][..width],
        }
    }

    /// For a loop that reads rows in no order: starts to fetch the offsets of one that it will read
    /// `later`, and the text of one that it will read `soon`.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch(&self, later: usize, soon: usize) {
        let width = self.schema.columns().len() + LEADING;
        self.row_starts.get(later).map(prefetch);
        self.field_ends.get(later * width).map(prefetch);
        self.row_starts.get(soon).and_then(|&start| self.text.as_bytes().get(start)).map(prefetch);
    }

    /// All records, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        (0..self.len()).map(|row| self.row(row))
    }

    /// The row of an id, or of `source:id`.
    pub fn find(&self, name: &str) -> Result<usize> {
        let mut rows = self.rows_with_id(name);
        match (rows.next(), rows.next()) {
            (Some(row), None) => Ok(row),
            (Some(_), Some(_)) => Err(Error::AmbiguousId(name.into())),
            (None, _) => name
                .match_indices(':')
                .filter(|&(at, _)| at > 0)
                .find_map(|(at, _)| self.find_in(&name[..at], &name[at + 1..]))
                .ok_or_else(|| Error::UnknownId(name.into())),
        }
    }

    /// The row of an id within one source.
    pub fn find_in(&self, source: &str, id: &str) -> Option<usize> {
        self.rows_with_id(id).find(|&row| self.row(row).source() == source)
    }

    fn rows_with_id(&self, id: &str) -> impl Iterator<Item = usize> {
        let hash = self.hasher.hash_one(id) as u32;
        self.by_id
            .iter_hash(widen(hash))
            .filter(move |entry| entry.1 == hash && self.row(entry.0 as usize).id() == id)
            .map(|entry| entry.0 as usize)
    }
}

/// Spreads a stored 32-bit hash over 64 bits. hashbrown takes a bucket from the low bits and a tag
/// from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// A record of a [`Table`].
#[derive(Clone, Copy)]
pub struct Row<'t> {
    text: &'t str,
    start: usize,
    ends: &'t [u32],
}

impl<'t> Row<'t> {
    /// The fields, in the order of the schema's columns.
    pub fn fields(self) -> impl ExactSizeIterator<Item = &'t str> {
        (LEADING..self.ends.len()).map(move |cell| self.cell(cell))
    }

    /// The source, for as long as the table lives.
    #[inline]
    pub(crate) fn source_text(self) -> &'t str {
        self.cell(1)
    }

    #[inline]
    pub(crate) fn get(self, column: usize) -> &'t str {
        if column < self.ends.len() - LEADING { self.cell(column + LEADING) } else { "" }
    }

    #[inline]
    fn cell(self, cell: usize) -> &'t str {
        let from = if cell == 0 { 0 } else { self.ends[cell - 1] };
        &self.text[self.start + from as usize..self.start + self.ends[cell] as usize]
    }
}

impl Record for Row<'_> {
    #[inline]
    fn id(&self) -> &str {
        self.cell(0)
    }

    #[inline]
    fn source(&self) -> &str {
        self.source_text()
    }

    #[inline]
    fn field(&self, column: usize) -> &str {
        self.get(column)
    }

    fn field_count(&self) -> Option<usize> {
        Some(self.ends.len() - LEADING)
    }
}

impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries((0..self.ends.len()).map(|cell| self.cell(cell))).finish()
    }
}
