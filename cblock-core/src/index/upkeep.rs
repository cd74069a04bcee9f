//! Recounting frequencies, and freeing removed records. Each update does a small share of that work, so
//! none takes long. How far it has got changes no result, and is not saved.

use super::Index;
use super::lists::PostingLists;
use super::page::{Document, PAGE_DOCS};
use super::weighting::{Frequencies, Weighting};
use crate::search::{Corpus, Posting};
use crate::similarity::Term;

/// Frequencies in fewer records than this are not worth counting.
const MIN_RECORDS_TO_COUNT: u64 = 64;
/// Up to this size, a recount also rebuilds the posting lists. Later ones would take long, and change
/// little in which of a record's terms are the heaviest.
const MAX_REINDEXED: usize = 1 << 14;
/// The norms that each update works out again after a recount.
const NORMS_PER_UPDATE: usize = 16;
/// Tombstones are dropped once they pass a quarter of the live records, plus this many.
const SPARE_TOMBSTONES: usize = 64;
/// The documents that compaction passes for each update, and the same once numbers are running out.
const COMPACTED_PER_UPDATE: usize = 8;
const HURRIED_PER_UPDATE: usize = 64;

// Tombstones need numbers too: a quarter of the records, and those made until compaction ends.
const _: () = assert!(
    Index::MAX_RECORDS / 4 * 5 / (HURRIED_PER_UPDATE - 1) * (HURRIED_PER_UPDATE + 1)
        <= crate::search::MAX_DOCUMENTS
);

#[derive(Default)]
pub(super) struct Upkeep {
    /// From this document on, the stored norms may be of the frequencies before the last recount.
    first_stale: Option<u32>,
    /// The documents that compaction has yet to pass for the updates so far.
    owed: usize,
}

impl Corpus for Index {
    #[inline]
    fn vector(&self, doc: u32) -> (&[Term], f64) {
        let terms = self.documents.terms(doc);
        match self.upkeep.first_stale {
            Some(first) if doc >= first => (terms, self.weighting().inverse_norm(terms)),
            _ => (terms, self.documents.stored_inverse_norm(doc)),
        }
    }

    #[inline]
    fn prefetch(&self, doc: u32) {
        self.documents.prefetch(doc);
    }
}

impl Index {
    /// The size at which frequencies are next counted: twice the records that they now rest on.
    pub(super) fn next_count(&self) -> usize {
        let counted = self.frequencies.as_ref().map(|frequencies| frequencies.records);
        let records = counted.unwrap_or(self.model.0.similarity.records());
        records.saturating_mul(2).max(MIN_RECORDS_TO_COUNT).try_into().unwrap_or(usize::MAX)
    }

    /// Does the work that is due after this many updates.
    pub(super) fn keep_up(&mut self, updates: usize) {
        if self.len() >= self.next_count() {
            self.recount();
        }
        self.refresh_norms(updates * NORMS_PER_UPDATE);
        let end = self.documents.end() as usize;
        if self.documents.is_compacting() || end - self.len() > self.len() / 4 + SPARE_TOMBSTONES {
            let pace =
                if end > Self::MAX_RECORDS { HURRIED_PER_UPDATE } else { COMPACTED_PER_UPDATE };
            self.upkeep.owed += updates * pace;
        }
        while self.upkeep.owed >= PAGE_DOCS {
            self.compact_page();
            let is_done = !self.documents.is_compacting();
            self.upkeep.owed = if is_done { 0 } else { self.upkeep.owed - PAGE_DOCS };
        }
    }

    fn recount(&mut self) {
        self.frequencies = Some(Frequencies::count(&self.documents));
        self.upkeep.first_stale = Some(0);
        if self.len() <= MAX_REINDEXED {
            self.refresh_norms(usize::MAX);
            self.features = PostingLists::new();
            self.index_features(0);
        }
    }

    fn refresh_norms(&mut self, count: usize) {
        let Some(first) = self.upkeep.first_stale else { return };
        let weighting = Weighting::new(&self.model.0.similarity, self.frequencies.as_ref());
        let mut docs = first..self.documents.end();
        for doc in docs.by_ref().take(count) {
            if self.documents.is_live(doc) {
                self.documents
                    .set_inverse_norm(doc, weighting.inverse_norm(self.documents.terms(doc)));
            }
        }
        self.upkeep.first_stale = docs.next();
    }

    fn compact_page(&mut self) {
        let Self { model, frequencies, documents, features, blocks, upkeep } = self;
        let weighting = Weighting::new(&model.0.similarity, frequencies.as_ref());
        documents.compact_page(|document: &mut Document, old, new| {
            if upkeep.first_stale.is_some() {
                document.inverse_norm = weighting.inverse_norm(document.terms);
            }
            let partition = super::postings::Partition::of(model.schema(), document.source);
            for term in document.terms {
                let list = features.get_mut(partition.feature_key(term.feature()));
                if let Some(at) = Posting::position(list, old) {
                    list[at] = Posting(list[at]).of_doc(new);
                }
            }
            for &key in document.block_keys {
                let list = blocks.get_mut(key);
                if let Ok(at) = list.binary_search(&old) {
                    list[at] = new;
                }
            }
        });
    }
}
