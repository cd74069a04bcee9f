//! Approximate top-k search by cosine, in two phases.
//!
//! The first reads the posting lists of the query's features, the most informative per posting
//! first, up to a budget, and sums partial scores term at a time. The second scores the best of
//! those candidates exactly, from the forward index.

use std::cmp::Reverse;

use super::accumulator::{Accumulator, Partial};
use super::postings::Posting;
use super::query::{Excluded, QueryVector};
use super::{Candidate, Index};
use crate::simd::prefetch;
use crate::similarity::Term;
use crate::{Record, Score};

// Of the exact best 10, these settings found 0.93 to 0.99 on public sets, and of the exact best
// one at least 0.995. Doubling the budget added 0.01 to 0.03, for about a fifth more time.

/// The postings that a search reads, and those that it adds for each result that is asked for.
const POSTING_BUDGET: usize = 1500;
const POSTINGS_PER_RESULT: usize = 20;
/// Lists lengthen as an index grows, so past this size the budget grows with its square root.
const BUDGET_RECORDS: f64 = 100_000.0;
/// A query of common features reads past its budget, until the lists that it has read make up this
/// share of the weight of all its lists, but for no more than [`MAX_BUDGETS`] budgets.
const MIN_MASS_READ: f32 = 0.7;
const MAX_BUDGETS: usize = 6;
/// The candidates that are scored exactly beyond the `k` that are asked for.
const SPARE_SCORED: usize = 24;
/// Smaller batches follow for as long as each changes the best `k`, up to this many.
const MAX_LATER_BATCHES: usize = 5;

/// A document with its exact score.
pub(super) type Scored = (Score, u32);

/// The postings of one of the query's features, in one partition.
struct List<'a> {
    postings: &'a [u32],
    /// The feature's share of the query's squared norm.
    mass: f32,
    /// Whether the list may hold documents of the excluded source, or of another group.
    is_mixed: bool,
}

impl Index {
    /// The `k` stored records that are most like this one, best first, whether or not they share a
    /// block with it. Equal scores are ordered by source, and then by id.
    ///
    /// The record itself is left out, and so are those that score 0 and, in record linkage, those
    /// of its source, and any of another [group](crate::Schema::with_within). The scores are exact.
    /// The choice of records is approximate, so that the time grows slowly with the index;
    /// [`search_exhaustive`](Self::search_exhaustive) shows what it misses.
    pub fn search(&self, record: &impl Record, k: usize) -> Vec<Candidate> {
        self.best(self.nearest(&self.terms_of(record), self.excluded_for(record), k), k)
    }

    /// As [`search`](Self::search), but exact: it scores every stored record.
    pub fn search_exhaustive(&self, record: &impl Record, k: usize) -> Vec<Candidate> {
        let query = QueryVector::new(&self.terms_of(record), self.weighting());
        self.best(self.score_all(&query, self.excluded_for(record)), k)
    }

    fn score_all(&self, query: &QueryVector, excluded: Excluded) -> Vec<Scored> {
        let docs = (0..self.documents.end()).filter(|&doc| self.admits(excluded, doc));
        docs.map(|doc| self.score(query, doc)).filter(|scored| scored.0.0 > 0).collect()
    }

    #[inline]
    pub(super) fn score(&self, query: &QueryVector, doc: u32) -> Scored {
        (query.score(self.documents.terms(doc), self.documents.inverse_norm(doc)), doc)
    }

    /// Scored documents, in no order, that most likely include the best `k`.
    pub(super) fn nearest(&self, terms: &[Term], excluded: Excluded, k: usize) -> Vec<Scored> {
        let query = QueryVector::new(terms, self.weighting());
        let k = k.min(self.len());
        let (mut batch_size, later_size) = (SPARE_SCORED + k, SPARE_SCORED + k / 4);
        let most_scored = batch_size + MAX_LATER_BATCHES * later_size;
        if self.len() <= most_scored {
            return self.score_all(&query, excluded);
        }
        let mut shortlist =
            self.gather(self.lists(terms, &query, excluded), excluded, k, most_scored);
        let (mut scored, mut rest) = (Vec::with_capacity(most_scored), &mut shortlist[..]);
        loop {
            if batch_size < rest.len() {
                rest.select_nth_unstable(batch_size);
            }
            let (batch, later) = rest.split_at_mut(batch_size.min(rest.len()));
            let start = scored.len();
            self.score_batch(&query, excluded, batch, &mut scored);
            if later.is_empty() || is_settled(&scored, start, k) {
                return scored;
            }
            (rest, batch_size) = (later, later_size);
        }
    }

    /// The query's posting lists, in the order to read them.
    fn lists(&self, terms: &[Term], query: &QueryVector, excluded: Excluded) -> Vec<List<'_>> {
        let (weighting, scale) = (self.weighting(), query.inverse_norm.powi(2) as f32);
        let mut lists = Vec::with_capacity(terms.len());
        for partition in self.partitions_without(excluded.source) {
            let is_mixed = excluded.outside_group.is_some()
                || excluded.source.is_some_and(|source| self.partition(source) == partition);
            for &term in terms {
                let postings = self.features.get(partition.feature_key(term.feature()));
                if let Some(first) = postings.first() {
                    prefetch(first);
                    lists.push(List {
                        postings,
                        mass: weighting.square(term) as f32 * scale,
                        is_mixed,
                    });
                }
            }
        }
        // Floats that are not negative order as their bits do.
        lists.sort_by_cached_key(|list| (list.postings.len() as f32 / list.mass).to_bits());
        lists
    }

    /// The first phase. Returns the `most` documents of the highest partial scores.
    fn gather(&self, lists: Vec<List>, excluded: Excluded, k: usize, most: usize) -> Vec<Partial> {
        let scale = (self.len() as f64 / BUDGET_RECORDS).sqrt().max(1.0);
        let budget = ((POSTING_BUDGET + k * POSTINGS_PER_RESULT) as f64 * scale) as usize;
        let max_budget = budget * MAX_BUDGETS;
        let total_mass: f32 = lists.iter().map(|list| list.mass).sum();
        Accumulator::with(budget, |sums| {
            let (mut read, mut mass) = (0, 0.0);
            for (at, list) in lists.iter().enumerate() {
                let has_enough = sums.len() > k && mass >= total_mass * MIN_MASS_READ;
                if read >= max_budget || (has_enough && read + list.postings.len() > budget) {
                    break;
                }
                lists.get(at + 3).inspect(|later| prefetch_lines::<_, 6>(later.postings));
                let weight = (list.mass.sqrt() * 4096.0) as u32;
                let amount =
                    |&posting: &u32| (Posting(posting).doc(), weight * Posting(posting).weight());
                // Of a list that is too long to read, the newest records are taken.
                let most = list.postings.len().min(max_budget - read);
                if list.is_mixed {
                    let amounts = list.postings.iter().rev().map(amount);
                    let mut admitted = 0;
                    let others = amounts.filter(|&(doc, _)| self.admits(excluded, doc)).take(most);
                    sums.add(most, others.inspect(|_| admitted += 1));
                    read += admitted;
                } else {
                    sums.add(most, list.postings[list.postings.len() - most..].iter().map(amount));
                    read += most;
                }
                mass += list.mass;
            }
            sums.drain_best(most)
        })
    }

    /// The second phase. Headers and then vectors are prefetched, so that their misses overlap.
    fn score_batch(
        &self,
        query: &QueryVector,
        excluded: Excluded,
        batch: &[Partial],
        scored: &mut Vec<Scored>,
    ) {
        const AHEAD: usize = 8;
        batch.iter().for_each(|entry| self.documents.prefetch_header(entry.doc()));
        let fetch = |entry: &Partial| prefetch_lines::<_, 6>(self.documents.terms(entry.doc()));
        batch.iter().take(AHEAD).for_each(fetch);
        for (at, entry) in batch.iter().enumerate() {
            batch.get(at + AHEAD).map(fetch);
            if self.admits(excluded, entry.doc()) {
                scored.extend(Some(self.score(query, entry.doc())).filter(|scored| scored.0.0 > 0));
            }
        }
    }

    /// Keeps the best `k`, in order. Names are read only to break ties, since each is a cache miss.
    pub(super) fn keep_best(&self, scored: &mut Vec<Scored>, k: usize) {
        let falling = |&(score, _): &Scored| Reverse(score);
        if k < scored.len() {
            let lowest = scored.select_nth_unstable_by_key(k, falling).1.0;
            scored.retain(|entry| entry.0 >= lowest);
        }
        scored.sort_unstable_by_key(falling);
        let documents = &self.documents;
        scored.iter().for_each(|entry| documents.prefetch_id(entry.1));
        for tied in scored.chunk_by_mut(|a, b| a.0 == b.0) {
            tied.sort_unstable_by(|&(_, a), &(_, b)| {
                if documents.source_number(a) == documents.source_number(b) {
                    documents.id(a).cmp(documents.id(b))
                } else {
                    documents.source(a).cmp(documents.source(b))
                }
            });
        }
        scored.truncate(k);
    }

    pub(super) fn best(&self, mut scored: Vec<Scored>, k: usize) -> Vec<Candidate> {
        self.keep_best(&mut scored, k);
        let candidate = |(score, doc): Scored| Candidate {
            id: self.documents.id(doc).into(),
            source: self.documents.source(doc).into(),
            score,
        };
        scored.into_iter().map(candidate).collect()
    }
}

/// Whether the last batch, which starts at `start`, left the best `k` as they were.
fn is_settled(scored: &[Scored], start: usize, k: usize) -> bool {
    let best_new = scored[start..].iter().map(|entry| entry.0).max().unwrap_or_default();
    scored[..start].iter().filter(|entry| entry.0 >= best_new).count() >= k
}

/// Prefetches the first cache lines of a slice. Their number is fixed, so the loop never mispredicts.
#[inline]
fn prefetch_lines<T, const LINES: usize>(items: &[T]) {
    let Some(last) = items.len().checked_sub(1) else { return };
    (0..LINES).for_each(|line| prefetch(&items[last.min(line * 64 / size_of::<T>())]));
}
