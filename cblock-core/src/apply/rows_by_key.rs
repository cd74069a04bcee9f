//! One round's rows, sorted by key.

use std::ops::Range;

use rayon::prelude::*;

use crate::BlockKey;

/// Rows sorted by key, and within an oversize key by part.
#[derive(Debug)]
pub(super) struct RowsByKey {
    rows: Vec<u32>,
    /// Where each key's rows begin, and the end of the last.
    key_starts: Vec<u32>,
    /// Each row's part. Empty if no key was split.
    parts: Vec<u32>,
}

impl RowsByKey {
    pub(super) fn new(rows: usize, key_of: impl Fn(usize) -> BlockKey) -> Self {
        let mut keyed: Vec<_> = (0..rows).map(|row| (key_of(row), row as u32)).collect();
        keyed.par_sort_unstable();
        let mut key_starts = vec![0];
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            key_starts.push(key_starts[key_starts.len() - 1] + run.len() as u32);
        }
        Self { rows: keyed.iter().map(|entry| entry.1).collect(), key_starts, parts: Vec::new() }
    }

    /// The range of `rows` that each key has.
    pub(super) fn keys(&self) -> impl Iterator<Item = Range<usize>> {
        self.key_starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    pub(super) fn oversize(&self, cap: usize) -> impl Iterator<Item = Range<usize>> {
        self.keys().filter(move |span| span.len() > cap)
    }

    pub(super) fn rows(&self, span: Range<usize>) -> &[u32] {
        &self.rows[span]
    }

    /// A row's part, from 1; 0 if its key was not split.
    #[inline]
    pub(super) fn part(&self, row: usize) -> u32 {
        self.parts.get(row).copied().unwrap_or(0)
    }

    /// The rows of a key, by binary search.
    pub(super) fn rows_of(&self, key: BlockKey, key_of: impl Fn(usize) -> BlockKey) -> &[u32] {
        let start = self.rows.partition_point(|&row| key_of(row as usize) < key);
        let rest = &self.rows[start..];
        &rest[..rest.partition_point(|&row| key_of(row as usize) == key)]
    }

    /// Gives each row of a key its part, and sorts them by it.
    pub(super) fn set_parts(&mut self, span: Range<usize>, parts: &[u32]) {
        self.parts.resize(self.rows.len(), 0);
        let rows = &mut self.rows[span];
        rows.iter().zip(parts).for_each(|(&row, &part)| self.parts[row as usize] = part);
        rows.sort_by_cached_key(|&row| self.parts[row as usize]);
    }
}
