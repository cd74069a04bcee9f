//! Looking up the records that share a block with a new one.

use super::excluded::Excluded;
use super::weighting::Weighting;
use super::{Candidate, Index};
use crate::{BlockKey, Record, Router};

/// The distinct keys that a record is stored under, and looked up by.
///
/// A new duplicate of a pinned record has no pin, and comes down the tree. So a pinned record is
/// stored under its leaf's key as well as its own.
pub(super) fn keys_of(router: &mut Router, record: &impl Record) -> Vec<BlockKey> {
    let mut keys = router.keys(record).to_vec();
    for round in 0..keys.len() {
        let leaf_key = router.leaf_key(record, round);
        if leaf_key != keys[round] {
            keys.push(leaf_key);
        }
    }
    keys
}

impl Index {
    /// The documents of a key that a look-up may give, newest first.
    pub(super) fn members(
        &self,
        key: BlockKey,
        excluded: Excluded,
    ) -> impl Iterator<Item = u32> + Clone {
        let partitions = self.partitions_without(excluded.source);
        let lists = partitions.map(move |partition| self.blocks.get(partition.block_key(key)));
        let newest = lists.flat_map(|list| list.iter().rev().copied());
        newest.filter(move |&doc| self.admits(excluded, doc))
    }

    /// The records that share a block with this one, best first, with the scores of a batch job.
    /// The record itself is left out, and so, in record linkage, are those of its source.
    ///
    /// Of a block that has grown past the model's cap, it gives as many records as the cap: those
    /// that a [`search`](Self::search) ranks highest, and then the newest.
    pub fn candidates(&self, record: &impl Record) -> Vec<Candidate> {
        let (terms, excluded) = (self.terms_of(record), self.excluded_for(record));
        let (cap, mut docs, mut nearest) = (self.model.max_block_size(), Vec::new(), None);
        for key in keys_of(&mut self.model.router(), record) {
            let members = self.members(key, excluded);
            let start = docs.len();
            docs.extend(members.clone().take(cap.saturating_add(1)));
            if docs.len() - start <= cap {
                continue;
            }
            let nearest = nearest.get_or_insert_with(|| {
                let mut scored = self.nearest(record, &terms, excluded, cap);
                self.keep_best(&mut scored, usize::MAX);
                scored
            });
            let is_member = |&doc: &u32| {
                let partition = self.partition(self.documents.source_number(doc));
                self.blocks.get(partition.block_key(key)).binary_search(&doc).is_ok()
            };
            let mut chosen: Vec<u32> =
                nearest.iter().map(|entry| entry.1).filter(is_member).take(cap).collect();
            chosen.sort_unstable();
            docs.truncate(start);
            docs.extend(
                members.filter(|doc| chosen.binary_search(doc).is_err()).take(cap - chosen.len()),
            );
            docs.append(&mut chosen);
        }
        docs.sort_unstable();
        docs.dedup();
        let weighting = Weighting::new(&self.model.0.similarity, None);
        let query = weighting.query(&terms);
        let score = |doc: u32| {
            let terms = self.documents.terms(doc);
            (query.score(terms, weighting.inverse_norm(terms)), doc)
        };
        self.best(docs.into_iter().map(score).collect(), usize::MAX)
    }
}
