//! Exact search for many queries in one pass over the records.
//!
//! It shares no code with the approximate search that it checks. The queries are indexed by feature,
//! and each record's terms are looked up there.

use std::cmp::Reverse;

use crate::Score;
use crate::search::Scored;
use crate::simd::Simd;
use crate::similarity::Term;
use crate::util::parallel::map_ranges;
use crate::util::{Groups, Tally};

/// A vector, with the inverse of its norm and the least score that it wants.
pub(super) struct Query {
    pub(super) terms: Vec<Term>,
    pub(super) inverse_norm: f64,
    pub(super) least: Score,
}

/// A feature that one query in this many has is multiplied as a dense row, in SIMD.
const DENSE_ONE_IN: usize = 24;

/// The queries' weights, by feature.
struct QueryIndex {
    /// Each feature that a query has, with its weight in every query if it is dense.
    features: Tally<Vec<u8>>,
    /// For each of those, the queries that have it, with their weights.
    holders: Groups<(u16, u8), u32>,
}

impl QueryIndex {
    fn new(queries: &[Query]) -> Self {
        let entries = || {
            queries
                .iter()
                .zip(0..)
                .flat_map(|(query, at)| query.terms.iter().map(move |&term| (term, at)))
        };
        let mut features = Tally::<Vec<u8>>::default();
        entries().for_each(|(term, _)| _ = features.entry(term.feature()));
        let holders = Groups::with_offset_type(features.entries().len(), || {
            let held = |(term, at): (Term, u16)| {
                Some((features.position(term.feature())?, (at, term.weight() as u8)))
            };
            entries().filter_map(held)
        });
        for number in 0..features.entries().len() {
            if holders.get(number).len() > 1 + queries.len() / DENSE_ONE_IN {
                let row = features.entry(features.entries()[number].0);
                row.resize(queries.len(), 0);
                holders.get(number).iter().for_each(|&(at, weight)| row[usize::from(at)] = weight);
            }
        }
        Self { features, holders }
    }

    /// Each query's dot product with a vector.
    #[inline(always)]
    fn multiply(&self, terms: &[Term], dots: &mut [u32]) {
        dots.fill(0);
        for term in terms {
            let Some(number) = self.features.position(term.feature()) else { continue };
            let add = |dot: &mut u32, weight: u8| {
                *dot = dot.saturating_add(u32::from(weight) * term.weight())
            };
            match &self.features.entries()[number as usize].1[..] {
                [] => self
                    .holders
                    .get(number as usize)
                    .iter()
                    .for_each(|&(at, weight)| add(&mut dots[usize::from(at)], weight)),
                row => dots.iter_mut().zip(row).for_each(|(dot, &weight)| add(dot, weight)),
            }
        }
    }
}

/// For each query, its `most` best among the documents `0..docs` that it `admits`, best first.
/// `with_vector` lends a document's terms and the inverse of its norm, given scratch space.
pub(super) fn best<S>(
    queries: &[Query],
    most: usize,
    (docs, scratch): (usize, impl Fn() -> S + Sync),
    with_vector: impl Fn(&mut S, usize, &mut dyn FnMut(&[Term], f64)) + Sync,
    admits: impl Fn(usize, usize) -> bool + Sync,
) -> Vec<Vec<Scored>> {
    let index = QueryIndex::new(queries);
    let keep_best = |list: &mut Vec<Scored>| {
        list.sort_unstable_by_key(|&(score, doc)| (Reverse(score), doc));
        list.truncate(most);
    };
    // A dot product that falls short of this, times the document's norm, scores too little.
    let bar = |query: &Query, least: Score| (least.value() / query.inverse_norm * 0.9999) as f32;
    let pieces = map_ranges(if queries.is_empty() { 0 } else { docs }, |range| {
        let (mut scratch, mut lists) = (scratch(), vec![Vec::new(); queries.len()]);
        let mut bars = Vec::from_iter(queries.iter().map(|query| bar(query, query.least)));
        // Once a list is full, a document must beat its last, since a later one loses a tie.
        let mut least = Vec::from_iter(queries.iter().map(|query| query.least));
        let mut dots = vec![0u32; queries.len()];
        for doc in range {
            with_vector(&mut scratch, doc, &mut |terms, inverse_norm| {
                let passes = |dot: u32, bar: f32| dot as f32 * inverse_norm as f32 >= bar;
                let any_passes = Simd::with(
                    #[inline(always)]
                    |_| {
                        index.multiply(terms, &mut dots);
                        dots.iter()
                            .zip(&bars)
                            .fold(false, |any, (&dot, &bar)| any | passes(dot, bar))
                    },
                );
                if !any_passes {
                    return;
                }
                for (at, (query, list)) in queries.iter().zip(&mut lists).enumerate() {
                    if passes(dots[at], bars[at]) {
                        let score =
                            Score::cosine(dots[at].into(), (query.inverse_norm, inverse_norm));
                        list.extend(
                            (score >= least[at] && admits(at, doc)).then_some((score, doc as u32)),
                        );
                        if list.len() >= 2 * most {
                            keep_best(list);
                            least[at] = Score(list[most - 1].0.0 + 1);
                            bars[at] = bar(query, least[at]);
                        }
                    }
                }
            });
        }
        lists
    });
    let merged = |at: usize| {
        let mut list = Vec::from_iter(pieces.iter().flat_map(|lists| &lists[at]).copied());
        keep_best(&mut list);
        list
    };
    (0..queries.len()).map(merged).collect()
}
