//! The exact scores of one document's candidates.

use crate::Score;
use crate::learn::mining::{Postings, Vector};
use crate::simd::prefetch_start;
use crate::similarity::{QueryVector, inverse_norm};

pub(super) struct Scorer<'a> {
    index: &'a Postings,
    query: QueryVector,
    /// The documents to score next, in any order and with repeats.
    pub(super) candidates: Vec<u32>,
    scored: Vec<(Score, u32)>,
}

impl<'a> Scorer<'a> {
    pub(super) fn new(index: &'a Postings) -> Self {
        Self { index, query: QueryVector::default(), candidates: Vec::new(), scored: Vec::new() }
    }

    /// Takes the candidates, and gives the score of each that the document may pair with.
    pub(super) fn score(&mut self, doc: u32) -> &mut [(Score, u32)] {
        let Self { index, query, candidates, scored } = self;
        let may_pair = index.may_pair_with(doc);
        candidates.retain(|&other| may_pair(other));
        scored.clear();
        if candidates.is_empty() {
            return scored;
        }
        // Each step is taken for all the candidates, so that their cache misses overlap.
        candidates.iter().for_each(|&other| index.prefetch(other));
        candidates.sort_unstable();
        candidates.dedup();
        candidates.iter().for_each(|&other| prefetch_start(index.vector(other).terms));
        let own = index.vector(doc);
        query.with(own.terms, |query| {
            scored.extend(candidates.drain(..).map(|other| {
                let theirs = index.vector(other);
                (cosine(query.dot(theirs.terms), own, theirs), other)
            }));
        });
        scored
    }
}

#[inline]
pub(super) fn cosine(dot: u64, a: Vector, b: Vector) -> Score {
    Score::cosine(dot, (inverse_norm(a.squared_norm), inverse_norm(b.squared_norm)))
}
