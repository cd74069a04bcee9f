//! An index's top k, by the [search](crate::search) that all of cblock uses.

use std::cmp::Reverse;

use super::blocks::keys_of;
use super::excluded::Excluded;
use super::{Candidate, Index};
use crate::Record;
use crate::min_hash::MinHashRule;
use crate::search::{self, Accumulator, Batches, Budget, Corpus, List, Scored};
use crate::simd::prefetch;
use crate::similarity::{QueryVector, Term};

// Of the exact best 10, these settings found 0.93 to 0.99 on public sets, and of the exact best
// one at least 0.995. Doubling the budget added 0.01 to 0.03, for about a fifth more time.

/// The postings that a search reads, and those that it adds for each result that is asked for.
const POSTING_BUDGET: usize = 1500;
const POSTINGS_PER_RESULT: usize = 20;
/// Lists lengthen as an index grows, and more strangers lead them by chance. So past this size, the
/// postings that are read and the candidates that are scored grow with its square root.
const BUDGET_RECORDS: f64 = 100_000.0;
/// A query of common features reads past its budget, until the lists that it has read make up this
/// share of the weight of all its lists, but for no more than [`MAX_BUDGETS`] budgets.
const MIN_MASS_READ: f32 = 0.7;
const MAX_BUDGETS: usize = 6;
/// The candidates that are scored exactly beyond the `k` that are asked for.
const SPARE_SCORED: usize = 24;
/// Smaller batches follow for as long as each changes the best `k`, up to this many.
const MAX_LATER_BATCHES: usize = 5;

impl Index {
    /// The `k` stored records that are most like this one, best first, whether or not they share a
    /// block with it. Equal scores are ordered by source, and then by id.
    ///
    /// The record itself is left out, and so are those that score 0 and, in record linkage, those
    /// of its source, and any of another [group](crate::Schema::with_within). The scores are exact.
    /// The choice of records is approximate, so that the time grows slowly with the index;
    /// [`search_exhaustive`](Self::search_exhaustive) shows what it misses.
    pub fn search(&self, record: &impl Record, k: usize) -> Vec<Candidate> {
        self.best(self.nearest(record, &self.terms_of(record), self.excluded_for(record), k), k)
    }

    /// As [`search`](Self::search), but exact: it scores every stored record.
    pub fn search_exhaustive(&self, record: &impl Record, k: usize) -> Vec<Candidate> {
        let query = self.weighting().query(&self.terms_of(record));
        self.best(self.score_all(&query, self.excluded_for(record)), k)
    }

    fn score_all(&self, query: &QueryVector, excluded: Excluded) -> Vec<Scored> {
        let docs = (0..self.documents.end()).filter(|&doc| self.admits(excluded, doc));
        docs.map(|doc| (self.score(query, doc), doc)).filter(|scored| scored.0.0 > 0).collect()
    }

    /// Scored documents, in no order, that most likely include the `k` that are most like `terms`.
    pub(super) fn nearest(
        &self,
        record: &impl Record,
        terms: &[Term],
        excluded: Excluded,
        k: usize,
    ) -> Vec<Scored> {
        let (query, k) = (self.weighting().query(terms), k.min(self.len()));
        let spare = self.scaled(SPARE_SCORED);
        let (first, later) = (spare + k, spare + k / 4);
        let batches = Batches { first, later, most: first + MAX_LATER_BATCHES * later };
        if self.len() <= batches.most {
            return self.score_all(&query, excluded);
        }
        let (lists, admits) =
            (self.lists(terms, &query, excluded), |doc| self.admits(excluded, doc));
        let budget = self.budget(&lists, k);
        let prefetched = lists.iter().enumerate().map(|(at, &list)| {
            lists.get(at + 3).inspect(|later| search::prefetch_lines(later.postings));
            list
        });
        let (has_read_enough, mut scored) = Accumulator::with(budget.postings, |sums| {
            let has_read_enough = sums.gather(prefetched, budget, admits);
            let is_settled = |scored: &[Scored], start| is_settled(scored, start, k);
            let searched = (self, &query);
            (has_read_enough, search::score_in_batches(searched, sums, batches, admits, is_settled))
        });
        if !has_read_enough {
            // No feature is rare, but a block's records share several values at once.
            let most =
                self.model.max_block_size().saturating_mul(MinHashRule::CAPS_PER_KEY as usize);
            let members = |key| self.members(key, excluded).take(most);
            let keys = keys_of(&mut self.model.router(), record).into_iter();
            let mut docs = Vec::from_iter(keys.flat_map(members));
            docs.extend(scored.drain(..).map(|entry| entry.1));
            docs.sort_unstable();
            docs.dedup();
            search::score_all(self, &query, docs.into_iter(), |_| true, &mut scored);
        }
        scored
    }

    /// An amount of work for an index of this size.
    fn scaled(&self, amount: usize) -> usize {
        (amount as f64 * (self.len() as f64 / BUDGET_RECORDS).sqrt().max(1.0)) as usize
    }

    fn budget(&self, lists: &[List], k: usize) -> Budget {
        let postings = self.scaled(POSTING_BUDGET + k * POSTINGS_PER_RESULT);
        Budget {
            postings,
            candidates: k,
            mass: MIN_MASS_READ * lists.iter().map(|list| list.weight * list.weight).sum::<f32>(),
            most_postings: postings * MAX_BUDGETS,
            longest_list: usize::MAX,
        }
    }

    /// The query's posting lists, in the order to read them.
    fn lists(&self, terms: &[Term], query: &QueryVector, excluded: Excluded) -> Vec<List<'_>> {
        let (weighting, scale) = (self.weighting(), query.inverse_norm as f32);
        let mut lists = Vec::with_capacity(terms.len());
        for partition in self.partitions_without(excluded.source) {
            let is_mixed = excluded.outside_group.is_some()
                || excluded.source.is_some_and(|source| self.partition(source) == partition);
            for &term in terms {
                let postings = self.features.get(partition.feature_key(term.feature()));
                if let Some(first) = postings.first() {
                    prefetch(first);
                    let weight = (weighting.square(term) as f32).sqrt() * scale;
                    lists.push(List { postings, weight, is_mixed });
                }
            }
        }
        // Those that say most for each posting come first. Floats that are not negative order as
        // their bits do.
        lists.sort_by_cached_key(|list| {
            (list.postings.len() as f32 / list.weight.powi(2)).to_bits()
        });
        lists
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
