//! Exact search for many queries in one pass over the records.
//!
//! It shares only the score with the approximate search that it checks. The queries are indexed by feature,
//! and each record's terms are looked up there. A record that may score well is then scored exactly.

use std::cmp::Reverse;

use crate::Score;
use crate::search::Scored;
use crate::simd::Simd;
use crate::similarity::{QueryVector, Term};
use crate::util::parallel::map_ranges;

/// A vector, with the inverse of its norm and the least score that it wants.
pub(super) struct Query {
    pub(super) terms: Vec<Term>,
    pub(super) inverse_norm: f64,
    pub(super) least: Score,
}

/// Features are hashed to this many slots for each term of the queries, so that few share one.
const SLOTS_PER_TERM: usize = 8;
/// A slot lists up to this many queries. With more, it has a dense row, which is multiplied in SIMD.
const LISTED: usize = 4;

/// The queries' weights, by a hash of the feature. Features that share a slot are not told apart, so
/// it gives upper bounds of the dot products, with no branch that cannot be predicted.
struct QueryIndex {
    /// 0 if no query has the slot. Else the number of its list, or minus that of its dense row.
    slots: Vec<i32>,
    /// Queries with their weights, padded with weights of 0.
    lists: Vec<[(u16, u8); LISTED]>,
    dense_rows: Vec<Vec<u8>>,
}

impl QueryIndex {
    fn new(queries: &[Query]) -> Self {
        let terms: usize = queries.iter().map(|query| query.terms.len()).sum();
        let mut slots = vec![0; (terms * SLOTS_PER_TERM).next_power_of_two()];
        let mut entries = Vec::with_capacity(terms);
        for (query, at) in queries.iter().zip(0..) {
            let entry = |term: &Term| (term.feature() as usize % slots.len(), at, term.weight());
            entries.extend(query.terms.iter().map(entry));
        }
        entries.sort_unstable();
        let (mut lists, mut dense_rows) = (vec![Default::default()], vec![Vec::new()]);
        for holders in entries.chunk_by(|a, b| a.0 == b.0) {
            // Of a query's weights in one slot, the greatest comes last, and counts.
            let weights = holders.iter().map(|&(_, at, weight)| (at, weight as u8));
            if holders.len() <= LISTED {
                let mut list = [(0, 0); LISTED];
                list.iter_mut().zip(weights).for_each(|(entry, weight)| *entry = weight);
                slots[holders[0].0] = lists.len() as i32;
                lists.push(list);
            } else {
                let mut row = vec![0; queries.len()];
                weights.for_each(|(at, weight)| row[usize::from(at)] = weight);
                slots[holders[0].0] = -(dense_rows.len() as i32);
                dense_rows.push(row);
            }
        }
        Self { slots, lists, dense_rows }
    }

    /// Bounds each query's dot product with a vector. `hits` is scratch space.
    #[inline(always)]
    fn multiply(&self, terms: &[Term], dots: &mut [f32], hits: &mut [Vec<(u32, f32)>; 2]) {
        hits.iter_mut().for_each(|hits| hits.resize(hits.len().max(terms.len()), (0, 0.0)));
        let ([listed, dense], mut counts) = (hits, [0; 2]);
        for term in terms {
            let slot = self.slots[term.feature() as usize & (self.slots.len() - 1)];
            let hit = (slot.unsigned_abs(), term.weight() as f32);
            (listed[counts[0]], dense[counts[1]]) = (hit, hit);
            counts = [counts[0] + usize::from(slot > 0), counts[1] + usize::from(slot < 0)];
        }
        dots.fill(0.0);
        for &(number, own) in &dense[..counts[1]] {
            let row = &self.dense_rows[number as usize];
            dots.iter_mut().zip(row).for_each(|(dot, &weight)| *dot += own * f32::from(weight));
        }
        for &(number, own) in &listed[..counts[0]] {
            for (at, weight) in self.lists[number as usize] {
                dots[usize::from(at)] += own * f32::from(weight);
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
    let bar = |query: &Query, least: Score| (least.value() / query.inverse_norm * 0.999) as f32;
    let pieces = map_ranges(if queries.is_empty() { 0 } else { docs }, |range| {
        let (mut scratch, mut lists) = (scratch(), vec![Vec::new(); queries.len()]);
        let mut bars = Vec::from_iter(queries.iter().map(|query| bar(query, query.least)));
        // Once a list is full, a document must beat its last, since a later one loses a tie.
        let mut least = Vec::from_iter(queries.iter().map(|query| query.least));
        let (mut dots, mut hits) = (vec![0.0; queries.len()], Default::default());
        let mut own = QueryVector::default();
        for doc in range {
            with_vector(&mut scratch, doc, &mut |terms, inverse_norm| {
                let passes = |dot: f32, bar: f32| dot * inverse_norm as f32 >= bar;
                let any_passes = Simd::with(
                    #[inline(always)]
                    |_| {
                        index.multiply(terms, &mut dots, &mut hits);
                        dots.iter()
                            .zip(&bars)
                            .fold(false, |any, (&dot, &bar)| any | passes(dot, bar))
                    },
                );
                if !any_passes {
                    return;
                }
                own.set_weighted(terms, Term::weight, inverse_norm);
                for (at, (query, list)) in queries.iter().zip(&mut lists).enumerate() {
                    if passes(dots[at], bars[at]) {
                        let score = own.score(&query.terms, query.inverse_norm);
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
