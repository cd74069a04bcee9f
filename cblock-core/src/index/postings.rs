//! What the inverted index holds: which of a document's terms are indexed, and how.

use std::ops::Range;

use super::Index;
use crate::Schema;
use crate::search::Posting;
use crate::similarity::{Term, breadth};

/// The share of a document's terms that are indexed. Indexing them all took a sixth more memory, and
/// changed at most 0.006 of the exact best 10 or 50 on three public sets.
const INDEXED_PERCENT: usize = 60;
/// At least this many terms are indexed, since a short document needs all of its terms to be found.
const MIN_INDEXED_TERMS: usize = 24;

const PARTITION_BITS: u32 = 3;
const PARTITIONS: u32 = 1 << PARTITION_BITS;

/// In record linkage, each source has posting lists of its own, so that a look-up never reads the
/// records of its own source, however many they are. Sources past the seventh share the last
/// partition. Outside linkage there is one partition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Partition(u32);

impl Partition {
    pub(super) fn of(schema: &Schema, source: u32) -> Self {
        Self(if schema.is_linkage() { source.min(PARTITIONS - 1) } else { 0 })
    }

    pub(super) fn feature_key(self, feature: u32) -> u32 {
        feature << PARTITION_BITS | self.0
    }

    pub(super) fn feature_of(key: u32) -> u32 {
        key >> PARTITION_BITS
    }

    pub(super) fn block_key(self, key: crate::BlockKey) -> u64 {
        key.bits() << PARTITION_BITS | u64::from(self.0)
    }

    /// Whether it may hold several sources.
    pub(super) fn is_shared(self) -> bool {
        self.0 == PARTITIONS - 1
    }
}

impl Index {
    pub(super) fn partition(&self, source: u32) -> Partition {
        Partition::of(self.model.schema(), source)
    }

    /// The partitions that a look-up reads, given the source that it may not be paired with.
    pub(super) fn partitions_without(
        &self,
        source: Option<u32>,
    ) -> impl Iterator<Item = Partition> + Clone {
        let last = self.partition(self.documents.sources().len().saturating_sub(1) as u32);
        (0..=last.0)
            .map(Partition)
            .filter(move |partition| partition.is_shared() || Some(partition.0) != source)
    }

    /// Visits the list's key and the posting for each term that these documents are indexed under.
    ///
    /// Their stored norms must be of the current frequencies.
    ///
    /// This is document-centric static pruning: only a document's heaviest terms are indexed. The
    /// light ones are common, so their lists would be the longest and the least useful. Even a
    /// document with only common terms is indexed under its best ones.
    pub(super) fn for_each_posting(&self, docs: Range<u32>, mut visit: impl FnMut(u32, Posting)) {
        let (weighting, mut ranked) = (self.weighting(), Vec::new());
        for doc in docs.filter(|&doc| self.documents.is_live(doc)) {
            // One integer sorts by falling square and then by feature, which takes 24 bits.
            let rank = |&term: &Term| !weighting.square(term) << 24 | u64::from(term.feature());
            ranked.clear();
            let (terms, breadth) = breadth::split(self.documents.terms(doc));
            ranked.extend(terms.iter().map(rank));
            let indexed = (ranked.len() * INDEXED_PERCENT / 100).max(MIN_INDEXED_TERMS);
            if indexed < ranked.len() {
                ranked.select_nth_unstable(indexed);
            }
            let partition = self.partition(self.documents.source_number(doc));
            let inverse_norm = self.documents.stored_inverse_norm(doc) as f32 * breadth;
            for &entry in ranked.iter().take(indexed) {
                let weight = ((!entry >> 24) as f32).sqrt() * inverse_norm;
                visit(partition.feature_key(entry as u32 & 0xFF_FFFF), Posting::new(doc, weight));
            }
        }
    }
}
