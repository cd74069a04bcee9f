//! Inserting and removing records, and the upkeep that follows.

use std::ops::Range;

use super::lists::{Batch, PostingLists};
use super::weighting::{Frequencies, Weighting};
use super::{Index, blocks};
use crate::search::Posting;
use crate::similarity::{Term, Vectoriser};
use crate::util::parallel::map_ranges;
use crate::{BlockKey, Error, Record, Result, Router};

/// The records that are prepared in parallel before they are stored. It bounds the extra memory.
const CHUNK: usize = 1 << 15;
/// Fewer documents than this are indexed on the calling thread.
const MIN_PARALLEL: usize = 256;
/// Frequencies in fewer records than this are not worth counting.
const MIN_RECORDS_TO_COUNT: u64 = 64;
/// Tombstones are dropped once they pass a quarter of the live records, plus this many.
const SPARE_TOMBSTONES: usize = 64;

/// All that is computed from a record's text.
struct Prepared {
    keys: Vec<BlockKey>,
    terms: Vec<Term>,
    inverse_norm: f64,
}

impl Index {
    /// Adds a record. Returns whether it replaced one of the same id and source.
    ///
    /// Fields that the record lacks are read as missing. [`try_insert`](Self::try_insert) refuses
    /// such a record.
    ///
    /// # Panics
    /// If the index would hold more than [`MAX_RECORDS`](Self::MAX_RECORDS).
    pub fn insert(&mut self, record: &impl Record) -> bool {
        assert!(self.has_room_for(record), "an index holds at most {} records", Self::MAX_RECORDS);
        let prepared = self.prepare(&mut self.model.router(), &mut self.vectoriser(), record);
        let (doc, replaced) = self.store(record, &prepared);
        let partition = self.partition(self.documents.source_number(doc));
        prepared.keys.iter().for_each(|&key| self.blocks.push(partition.block_key(key), doc));
        self.maintain();
        self.index_features();
        replaced
    }

    /// As [`insert`](Self::insert), but refuses a record that fails [`Schema::check`], or that
    /// there is no room for.
    ///
    /// [`Schema::check`]: crate::Schema::check
    pub fn try_insert(&mut self, record: &impl Record) -> Result<bool> {
        self.model.schema().check(record)?;
        if !self.has_room_for(record) {
            return Err(Error::Limit {
                what: "records in an index",
                limit: Self::MAX_RECORDS as u64,
            });
        }
        Ok(self.insert(record))
    }

    /// Adds many records in parallel, on the current rayon pool. Returns how many replaced another.
    ///
    /// The index ends exactly as if [`try_insert`](Self::try_insert) had been called for each in
    /// turn. So at an [`Error::InRecord`], the records before that one are in the index.
    pub fn insert_all<R: Record + Sync>(
        &mut self,
        records: impl IntoIterator<Item = R>,
    ) -> Result<usize> {
        let first_len = self.len();
        let replaced = self.store_all(records.into_iter());
        self.index_features();
        // After a bulk load, this costs little beside the load itself.
        if self.len() > 2 * first_len {
            self.shrink_to_fit();
        }
        replaced
    }

    /// Stores the records without adding them to the posting lists, which each recount of
    /// frequencies would rebuild.
    fn store_all<R: Record + Sync>(&mut self, records: impl Iterator<Item = R>) -> Result<usize> {
        let (mut records, mut replaced) = (records.peekable(), 0);
        while records.peek().is_some() {
            // A chunk ends at the next recount of frequencies, so that the result equals that of
            // single inserts.
            let room = (self.next_count().min(Self::MAX_RECORDS)).saturating_sub(self.len());
            let is_valid = |record: &R| self.model.schema().check(record).is_ok();
            let chunk: Vec<R> =
                std::iter::from_fn(|| records.next_if(is_valid)).take(room.min(CHUNK)).collect();
            if !chunk.is_empty() {
                replaced += self.store_chunk(&chunk);
            } else if let Some(record) = records.next() {
                let in_record =
                    |cause| Error::InRecord { id: record.id().into(), cause: Box::new(cause) };
                replaced += usize::from(self.try_insert(&record).map_err(in_record)?);
            }
        }
        Ok(replaced)
    }

    fn store_chunk(&mut self, records: &[impl Record + Sync]) -> usize {
        let pieces = map_ranges(records.len(), |range| {
            let (mut router, mut vectoriser) = (self.model.router(), self.vectoriser());
            let prepare = |record| self.prepare(&mut router, &mut vectoriser, record);
            records[range].iter().map(prepare).collect::<Vec<_>>()
        });
        let (mut keys, mut replaced) = (Batch::new(), 0);
        for (record, prepared) in records.iter().zip(pieces.iter().flatten()) {
            let (doc, replaces) = self.store(record, prepared);
            let partition = self.partition(self.documents.source_number(doc));
            prepared.keys.iter().for_each(|&key| keys.push(partition.block_key(key), doc));
            replaced += usize::from(replaces);
        }
        self.blocks.push_batches(&[keys]);

        self.maintain();
        replaced
    }

    /// Removes a record. Returns whether it was there.
    pub fn remove(&mut self, id: &str) -> bool {
        self.remove_from("", id)
    }

    /// Removes a record of a named source. Returns whether it was there.
    pub fn remove_from(&mut self, source: &str, id: &str) -> bool {
        let Some(doc) = self.find(source, id) else { return false };
        self.remove_doc(doc);
        self.maintain();
        self.index_features();
        true
    }

    fn has_room_for(&self, record: &impl Record) -> bool {
        self.len() < Self::MAX_RECORDS || self.contains_from(record.source(), record.id())
    }

    fn prepare(
        &self,
        router: &mut Router,
        vectoriser: &mut Vectoriser,
        record: &impl Record,
    ) -> Prepared {
        let mut terms = Vec::new();
        vectoriser.append(record, &mut terms);
        let inverse_norm = self.weighting().inverse_norm(&terms);
        Prepared { keys: blocks::keys_of(router, record), terms, inverse_norm }
    }

    /// Adds a record to the forward index. Returns its document, and whether it replaced another.
    fn store(&mut self, record: &impl Record, prepared: &Prepared) -> (u32, bool) {
        let source = self.documents.add_source(record.source());
        let replaced = self.documents.find(source, record.id()).map(|old| self.remove_doc(old));
        let doc = self.documents.push(source, record.id(), &prepared.terms, prepared.inverse_norm);
        self.documents.push_group(self.model.schema().group_of(record));
        (doc, replaced.is_some())
    }

    /// Takes a document out of its features' lists at once, so that it never uses up a search's
    /// budget. Its keys are not stored, so its blocks list it until compaction.
    fn remove_doc(&mut self, doc: u32) {
        let partition = self.partition(self.documents.source_number(doc));
        for term in self.documents.terms(doc) {
            self.features.remove(partition.feature_key(term.feature()), |list| {
                list.binary_search_by_key(&doc, |&posting| Posting(posting).doc()).ok()
            });
        }
        self.documents.remove(doc);
    }

    /// Adds the documents that are not yet indexed to their features' lists.
    fn index_features(&mut self) {
        while self.indexed < self.documents.end() {
            let start = self.indexed;
            let count = CHUNK.min((self.documents.end() - start) as usize);
            let docs = |range: Range<usize>| start + range.start as u32..start + range.end as u32;
            if count < MIN_PARALLEL {
                let mut postings = Vec::new();
                self.for_each_posting(docs(0..count), |key, posting| postings.push((key, posting)));
                postings.into_iter().for_each(|(key, posting)| self.features.push(key, posting.0));
            } else {
                let batches = map_ranges(count, |range| {
                    let mut batch = Batch::new();
                    self.for_each_posting(docs(range), |key, posting| batch.push(key, posting.0));
                    batch
                });
                self.features.push_batches(&batches);
            }
            self.indexed += count as u32;
        }
    }

    /// The size at which frequencies are next counted: twice the records that they now rest on.
    fn next_count(&self) -> usize {
        let counted = self.frequencies.as_ref().map(|frequencies| frequencies.records);
        let records = counted.unwrap_or(self.model.0.similarity.records());
        records.saturating_mul(2).max(MIN_RECORDS_TO_COUNT).try_into().unwrap_or(usize::MAX)
    }

    /// Frees tombstones and recounts frequencies, if either is due. Both take time in proportion to
    /// the index, so they are amortised over as many updates, as a `Vec`'s growth is.
    fn maintain(&mut self) {
        if self.documents.end() as usize - self.len() > self.len() / 4 + SPARE_TOMBSTONES {
            self.compact();
        }
        if self.len() >= self.next_count() {
            self.count_frequencies();
        }
    }

    fn compact(&mut self) {
        self.index_features();
        let numbers = self.documents.compacted_numbers();
        self.documents.compact();
        self.blocks.filter_map(|doc| numbers[doc as usize]);
        self.features.filter_map(|posting| Posting(posting).renumbered(&numbers));
        self.indexed = self.documents.end();
    }

    /// Counts frequencies in the stored records, and redoes the norms. The postings depend on them
    /// too, so every document is left to be indexed again.
    fn count_frequencies(&mut self) {
        let similarity = &self.model.0.similarity;
        let frequencies = self.frequencies.insert(Frequencies::count(&self.documents, similarity));
        let weighting = Weighting::new(similarity, Some(frequencies));
        for doc in 0..self.documents.end() {
            self.documents.set_inverse_norm(doc, weighting.inverse_norm(self.documents.terms(doc)));
        }
        (self.features, self.indexed) = (PostingLists::new(), 0);
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.documents.shrink_to_fit();
        self.features.shrink_to_fit();
        self.blocks.shrink_to_fit();
    }
}
