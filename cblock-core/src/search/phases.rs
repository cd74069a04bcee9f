//! The two phases of a search: gathering candidates, and scoring them.

use super::accumulator::{Accumulator, Partial};
use super::posting::Posting;
use crate::Score;
use crate::simd::prefetch;
use crate::similarity::{QueryVector, Term};
use crate::util::Lists;

/// A document with its exact score.
pub(crate) type Scored = (Score, u32);

/// Records that are searched. Each is a *document*, known by its number.
pub(crate) trait Corpus {
    /// A document's terms, and the inverse of its norm.
    fn vector(&self, doc: u32) -> (&[Term], f64);

    /// Makes a later call of [`vector`](Self::vector) quick.
    fn prefetch(&self, doc: u32);

    #[inline]
    fn score(&self, query: &QueryVector, doc: u32) -> Score {
        let (terms, inverse_norm) = self.vector(doc);
        query.score(terms, inverse_norm)
    }
}

/// The vectors of some records, each with the inverse of its norm.
pub(crate) type Vectors = Lists<Term, f64>;

impl Corpus for Vectors {
    #[inline]
    fn vector(&self, doc: u32) -> (&[Term], f64) {
        let (inverse_norm, terms) = self.get_with_header(doc as usize);
        (terms, *inverse_norm)
    }

    #[inline]
    fn prefetch(&self, doc: u32) {
        Lists::prefetch(self, doc as usize);
    }
}

/// The postings of one of the query's features.
#[derive(Clone, Copy)]
pub(crate) struct List<'a> {
    pub(crate) postings: &'a [u32],
    /// The feature's weight in the query's unit vector.
    pub(crate) weight: f32,
    /// Whether it may hold documents that the query must not be paired with.
    pub(crate) is_mixed: bool,
}

/// How much of the posting lists the first phase reads.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) postings: usize,
    /// It reads on, up to `most_postings`, until it has met more documents than this. In a large
    /// entity, all the rare features lead to the same few.
    pub(crate) candidates: usize,
    /// It also reads on until the squared weights of the lists that it has read sum to this.
    pub(crate) mass: f32,
    pub(crate) most_postings: usize,
    /// It ends at a list that is longer than this.
    pub(crate) longest_list: usize,
}

/// How many candidates the second phase scores.
#[derive(Clone, Copy)]
pub(crate) struct Batches {
    pub(crate) first: usize,
    pub(crate) later: usize,
    pub(crate) most: usize,
}

/// A query's weights are in fixed point, where this stands for 1.
const UNIT_WEIGHT: f32 = 4096.0;
/// It is above any sum of real postings.
const FIRST_IN_LINE: u32 = 1 << 30;

impl Accumulator {
    /// The first phase. Returns whether it read as much mass as the budget asks for.
    #[inline]
    pub(crate) fn gather<'a>(
        &mut self,
        lists: impl Iterator<Item = List<'a>>,
        budget: Budget,
        admits: impl Fn(u32) -> bool,
    ) -> bool {
        let (mut read, mut mass) = (0, 0.0);
        for List { postings, weight, is_mixed } in lists {
            let has_enough = self.len() > budget.candidates && mass >= budget.mass;
            if read >= budget.most_postings
                || postings.len() > budget.longest_list
                || (has_enough && read + postings.len() > budget.postings)
            {
                break;
            }
            let fixed = (weight * UNIT_WEIGHT) as u32;
            let amount = |&bits: &u32| (Posting(bits).doc(), fixed * Posting(bits).weight());
            // Of a list that is too long to read, the newest records are taken.
            let most = postings.len().min(budget.most_postings - read);
            if is_mixed {
                let admitted = postings.iter().rev().map(amount).filter(|&(doc, _)| admits(doc));
                self.add(most, admitted.take(most).inspect(|_| read += 1));
            } else {
                self.add(most, postings[postings.len() - most..].iter().map(amount));
                read += most;
            }
            mass += weight * weight;
        }
        mass >= budget.mass
    }

    /// Adds distinct documents that are to be scored before those of the posting lists.
    pub(crate) fn put_first(&mut self, docs: &[u32]) {
        self.add(docs.len(), docs.iter().map(|&doc| (doc, FIRST_IN_LINE)));
    }
}

/// The second phase. It empties `sums`, and scores its candidates in batches, best first, until
/// `is_settled` says to stop. That is given all that were scored, and where the last batch starts.
#[inline]
pub(crate) fn score_in_batches(
    (corpus, query): (&impl Corpus, &QueryVector),
    sums: &mut Accumulator,
    batches: Batches,
    admits: impl Fn(u32) -> bool,
    is_settled: impl Fn(&[Scored], usize) -> bool,
) -> Vec<Scored> {
    let mut scored = Vec::with_capacity(batches.most.min(sums.len()));
    let (mut rest, mut size) = (sums.drain_best(batches.most), batches.first);
    loop {
        if size < rest.len() {
            rest.select_nth_unstable(size);
        }
        let (batch, later) = rest.split_at_mut(size.min(rest.len()));
        let start = scored.len();
        score_all(corpus, query, batch.iter().copied().map(Partial::doc), &admits, &mut scored);
        if later.is_empty() || is_settled(&scored, start) {
            return scored;
        }
        (rest, size) = (later, batches.later);
    }
}

/// Appends those of the documents that are admitted and score above 0. Their headers and then their
/// vectors are prefetched, so that the cache misses overlap.
#[inline]
pub(crate) fn score_all(
    corpus: &impl Corpus,
    query: &QueryVector,
    docs: impl Iterator<Item = u32> + Clone,
    admits: impl Fn(u32) -> bool,
    scored: &mut Vec<Scored>,
) {
    const AHEAD: usize = 8;
    docs.clone().for_each(|doc| corpus.prefetch(doc));
    let (mut ahead, fetch) = (docs.clone(), |doc| prefetch_lines(corpus.vector(doc).0));
    ahead.by_ref().take(AHEAD).for_each(fetch);
    for doc in docs {
        ahead.next().map(fetch);
        if admits(doc) {
            scored.extend(Some((corpus.score(query, doc), doc)).filter(|scored| scored.0.0 > 0));
        }
    }
}

/// Prefetches the first cache lines of a slice. Their number is fixed, so the loop never mispredicts.
#[inline]
pub(crate) fn prefetch_lines<T>(items: &[T]) {
    const LINES: usize = 6;
    let Some(last) = items.len().checked_sub(1) else { return };
    (0..LINES).for_each(|line| prefetch(&items[last.min(line * 64 / size_of::<T>())]));
}
