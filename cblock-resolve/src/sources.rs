//! The rule of record linkage: an entity has at most one record of each source.

use ahash::HashMap;
use cblock_core::internal::{DisjointSets, Interrupt};
use cblock_core::{Pair, Record, Table};
use smallvec::SmallVec;

/// The source of each row, as a number.
#[derive(Debug)]
pub struct Sources {
    /// Empty unless the table is for linkage.
    of_row: Vec<u32>,
    rows: usize,
    fewest_entities: usize,
}

impl Sources {
    pub fn new(table: &Table) -> Self {
        let (mut numbers, mut sizes) = (HashMap::default(), Vec::new());
        let linked_rows = if table.schema().is_linkage() { table.len() } else { 0 };
        let records = Vec::from_iter(table.rows().take(linked_rows));
        let of_row = Vec::from_iter(records.iter().map(|record| {
            let number = *numbers.entry(record.source()).or_insert(sizes.len());
            sizes.resize(sizes.len().max(number + 1), 0);
            sizes[number] += 1;
            number as u32
        }));
        Self { of_row, rows: table.len(), fewest_entities: sizes.into_iter().max().unwrap_or(1) }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// `None` unless the table is for linkage.
    pub fn of(&self, row: usize) -> Option<u32> {
        self.of_row.get(row).copied()
    }

    pub fn is_linkage(&self) -> bool {
        !self.of_row.is_empty()
    }

    /// How many merges would leave the fewest entities that the rule allows.
    pub fn possible_merges(&self) -> usize {
        self.rows.saturating_sub(self.fewest_entities)
    }

    /// The *merges* among some pairs, taken in the order given: those that join two sets of records
    /// which the earlier ones left apart. This is Kruskal's spanning forest, under the rule.
    pub fn merges(&self, pairs: &[Pair], order: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut sets = DisjointSets::new(self.rows);
        let mut sources = Vec::from_iter(self.of_row.iter().map(|&own| SourceSet::of(Some(own))));
        Vec::from_iter(order.filter(|&at| {
            Interrupt::checkpoint();
            let pair = pairs[at as usize];
            let [a, b] = [pair.left(), pair.right()].map(|row| sets.find(row as u32) as usize);
            if a == b || (self.is_linkage() && sources[a].overlaps(&sources[b])) {
                return false;
            }
            let root = sets.join(a as u32, b as u32) as usize;
            if self.is_linkage() {
                let other = std::mem::take(&mut sources[a + b - root]);
                sources[root].absorb(other);
            }
            true
        }))
    }
}

/// The sources of a set of records, in order.
#[derive(Debug, Default)]
pub struct SourceSet(SmallVec<[u32; 4]>);

impl SourceSet {
    pub fn of(source: Option<u32>) -> Self {
        Self(source.into_iter().collect())
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let (few, many) = if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().any(|source| many.0.binary_search(source).is_ok())
    }

    pub fn absorb(&mut self, mut other: Self) {
        if self.0.len() < other.0.len() {
            std::mem::swap(self, &mut other);
        }
        for source in other.0 {
            if let Err(at) = self.0.binary_search(&source) {
                self.0.insert(at, source);
            }
        }
    }
}
