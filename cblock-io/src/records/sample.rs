//! A uniform sample of records, taken in one pass.
//!
//! The sample is the records of least [`sample_priority`].

use ahash::HashMap;
use cblock_core::internal::sample_priority;
use cblock_core::{Labels, Record, Table};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::labels::MentionedIds;

/// At least this many records are kept while reading, so that a small sample cannot leave the order
/// of day and month in doubt where the file shows it.
const MIN_KEPT: usize = 20_000;
/// The most ids that are remembered to find one that two sources share.
const MAX_WATCHED_IDS: usize = 200_000;

/// Some of the records of an [`Input`](crate::Input), from
/// [`read_sample`](crate::Input::read_sample).
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The sampled and the labelled records, in the order of the files.
    pub table: Table,
    /// The known duplicates, by rows of the table.
    pub labels: Labels,
    /// How many records the files have, for `Learner::total_records`.
    pub total_records: u64,
}

pub struct Sampler {
    size: usize,
    seed: u64,
    /// The ids that must be kept, so that the label file can be read afterwards.
    mentioned: MentionedIds,
    /// The greatest priority that may still be in the sample.
    threshold: u64,
    /// How many of the kept records are within the threshold.
    within_threshold: usize,
    total: u64,
    shared_ids: SharedIds,
}

impl Sampler {
    pub fn new(size: usize, seed: u64, mentioned: MentionedIds) -> Self {
        let (threshold, shared_ids) = (u64::MAX, SharedIds::default());
        Self { size, seed, mentioned, threshold, within_threshold: 0, total: 0, shared_ids }
    }

    /// A sampler of the same size and seed that has seen no records and no labels.
    pub(super) fn restarted(&self) -> Self {
        Self::new(self.size, self.seed, MentionedIds::default())
    }

    pub fn total(&self) -> u64 {
        self.total
    }

    fn priority(&self, source: &str, id: &str) -> u64 {
        sample_priority(self.seed, source, id)
    }

    /// Counts a record, and returns whether to keep it for now.
    pub(super) fn admit(&mut self, source: &str, id: &str) -> bool {
        self.total += 1;
        self.shared_ids.watch(source, id);
        let is_within = self.threshold == u64::MAX || self.priority(source, id) <= self.threshold;
        self.within_threshold += usize::from(is_within);
        is_within || self.mentioned.contains(source, id)
    }

    /// Whether the kept records have passed the sample's size by a quarter.
    pub(super) fn is_overfull(&self) -> bool {
        let size = self.size.max(MIN_KEPT);
        self.within_threshold > size.saturating_add(size / 4)
    }

    /// Lowers the threshold, and returns which of the table's rows to keep.
    pub(super) fn shrink(&mut self, table: &Table) -> Vec<bool> {
        self.within_threshold = self.size.max(MIN_KEPT);
        let mut keep = self.least(table, self.within_threshold);
        for (keep, record) in keep.iter_mut().zip(table.rows()) {
            *keep = *keep || self.mentioned.contains(record.source(), record.id());
        }
        keep
    }

    /// Marks the `count` rows of least priority, and makes the greatest of them the threshold.
    fn least(&mut self, table: &Table, count: usize) -> Vec<bool> {
        let priorities: Vec<_> = table.rows().map(|r| self.priority(r.source(), r.id())).collect();
        self.threshold = *priorities.clone().select_nth_unstable(count - 1).1;
        priorities.iter().map(|&priority| priority <= self.threshold).collect()
    }

    /// Whether two sources were seen to share an id, in the sample or outside it.
    pub(super) fn has_shared_ids(&self) -> bool {
        self.shared_ids.is_found
    }

    /// Cuts the kept records down to the sample and the labelled ones.
    pub fn finish(mut self, kept: Table, labels: Labels) -> Result<Sample> {
        if kept.len() <= self.size {
            return Ok(Sample { table: kept, labels, total_records: self.total });
        }
        let mut keep = self.least(&kept, self.size);
        let labelled = labels.iter().chain(labels.non_duplicates());
        labelled.for_each(|(a, b)| (keep[a], keep[b]) = (true, true));
        let rows = Vec::from_iter((0..kept.len() as u32).filter(|&row| keep[row as usize]));
        let mut table = Table::new(kept.schema().clone());
        for record in rows.iter().map(|&row| kept.row(row as usize)) {
            table.push_from(record.source(), record.id(), record.fields())?;
        }
        let labels = labels.among(&rows);
        Ok(Sample { table, labels, total_records: self.total })
    }
}

/// Looks for an id that is in two sources, in bounded memory. This is distinct sampling: an id is
/// watched if its hash starts with enough zeros, so it is watched in every source or in none.
#[derive(Default)]
struct SharedIds {
    source_by_id: HashMap<u64, u64>,
    leading_zeros: u32,
    is_found: bool,
}

impl SharedIds {
    fn watch(&mut self, source: &str, id: &str) {
        if self.is_found || source.is_empty() {
            return;
        }
        let [source, id] = [source, id].map(|text| xxh3_64_with_seed(text.as_bytes(), 0));
        if id.leading_zeros() >= self.leading_zeros {
            self.is_found = *self.source_by_id.entry(id).or_insert(source) != source;
        }
        if self.source_by_id.len() > MAX_WATCHED_IDS {
            self.leading_zeros += 1;
            self.source_by_id.retain(|id, _| id.leading_zeros() >= self.leading_zeros);
        }
    }
}
