//! Inserting and removing records.

use std::ops::Range;

use super::lists::Batch;
use super::page::Document;
use super::{Index, blocks};
use crate::search::Posting;
use crate::similarity::{Term, Vectoriser};
use crate::util::parallel::map_ranges;
use crate::{BlockKey, Error, Record, Result, Router};

/// The records that are prepared in parallel before they are stored. It bounds the extra memory.
const CHUNK: usize = 1 << 15;
/// Fewer documents than this are indexed on the calling thread.
const MIN_PARALLEL: usize = 256;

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
        let doc = self.documents.end();
        let replaced = self.store(record, &prepared);
        self.documents.get(doc).block_keys.iter().for_each(|&key| self.blocks.push(key, doc));
        self.index_features(doc);
        self.keep_up(1);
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
        // After a bulk load, this costs little beside the load itself.
        if self.len() > 2 * first_len {
            self.shrink_to_fit();
        }
        replaced
    }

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
        let (first, mut keys, mut replaced) = (self.documents.end(), Batch::new(), 0);
        for (record, prepared) in records.iter().zip(pieces.iter().flatten()) {
            replaced += usize::from(self.store(record, prepared));
        }
        for doc in (first..self.documents.end()).filter(|&doc| self.documents.is_live(doc)) {
            self.documents.get(doc).block_keys.iter().for_each(|&key| keys.push(key, doc));
        }
        self.blocks.push_batches(&[keys]);
        self.index_features(first);
        self.keep_up(records.len());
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
        self.keep_up(1);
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

    /// Adds a record to the forward index. Returns whether it replaced another.
    fn store(&mut self, record: &impl Record, prepared: &Prepared) -> bool {
        let (source, id) = (self.documents.add_source(record.source()), record.id());
        let replaced = self.documents.find(source, id).map(|old| self.remove_doc(old));
        let (Prepared { keys, terms, inverse_norm }, partition) =
            (prepared, self.partition(source));
        self.documents.push(Document {
            source,
            id,
            terms,
            inverse_norm: *inverse_norm,
            block_keys: &Vec::from_iter(keys.iter().map(|&key| partition.block_key(key))),
            group: self.model.schema().group_of(record),
        });
        replaced.is_some()
    }

    /// Takes a document out of its lists at once, so that it never uses up a search's budget.
    fn remove_doc(&mut self, doc: u32) {
        let document = self.documents.get(doc);
        let partition = self.partition(document.source);
        for term in document.terms {
            let key = partition.feature_key(term.feature());
            self.features.remove(key, |list| Posting::position(list, doc));
        }
        for &key in document.block_keys {
            self.blocks.remove(key, |list| list.binary_search(&doc).ok());
        }
        self.documents.remove(doc);
    }

    /// Adds the documents from this one on to their features' lists.
    pub(super) fn index_features(&mut self, first: u32) {
        let count = (self.documents.end() - first) as usize;
        let docs = |range: Range<usize>| first + range.start as u32..first + range.end as u32;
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
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.features.shrink_to_fit();
        self.blocks.shrink_to_fit();
    }
}
