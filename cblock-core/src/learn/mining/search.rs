//! The search for one record's nearest neighbours.
//!
//! It reads the posting lists of the record's rarest features, up to a fixed budget, and sums a
//! partial dot product for each record in them. The best of those candidates are then scored by
//! their full cosine, in batches, until enough of them turn out weak.

use smallvec::SmallVec;

use super::Neighbour;
use super::postings::{Posting, Postings, Vector};
use crate::learn::tuning::mining::{BUDGET, Budget, MAX_NEIGHBOURS, SCORING_BATCH, STRONG_COSINE};
use crate::simd::prefetch_start;
use crate::similarity::QueryVector;
use crate::util::Tally;

/// A document with a score that is not negative. It sorts best first, and then by document, in one
/// integer comparison: the bits of such a float order as the float does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScoredDoc(u64);

impl ScoredDoc {
    fn new(doc: u32, score: f32) -> Self {
        Self(u64::from(!score.to_bits()) << 32 | u64::from(doc))
    }

    fn doc(self) -> u32 {
        self.0 as u32
    }

    fn score(self) -> f32 {
        f32::from_bits(!(self.0 >> 32) as u32)
    }
}

/// One thread's scratch space for nearest-neighbour searches.
pub(crate) struct Search<'a> {
    index: &'a Postings,
    candidates: Tally<f32>,
    ranked: Vec<ScoredDoc>,
    query: QueryVector,
}

impl<'a> Search<'a> {
    pub(crate) fn new(index: &'a Postings) -> Self {
        Self {
            index,
            candidates: Tally::default(),
            ranked: Vec::new(),
            query: QueryVector::default(),
        }
    }

    /// Appends an indexed row's strong neighbours, and up to `weak` others, best first.
    pub(crate) fn nearest(&mut self, row: u32, weak: usize, found: &mut Vec<Neighbour>) {
        self.nearest_with(row, &[], weak, found);
    }

    /// The same, with `more` documents that are scored before those of the posting lists.
    pub(super) fn nearest_with(
        &mut self,
        row: u32,
        more: &[u32],
        weak: usize,
        found: &mut Vec<Neighbour>,
    ) {
        let (index, doc) = (self.index, self.index.doc(row));
        let own = index.vector(doc);
        self.read_postings(doc, own, BUDGET);
        let may_pair = index.may_pair_with(doc);
        more.iter()
            .filter(|&&other| may_pair(other))
            .for_each(|&other| *self.candidates.entry(other) = f32::MAX);
        self.rank_candidates(doc);
        let Self { ranked, query, .. } = self;
        let inverse_norm = own.inverse_norm();
        let (mut scored, mut strong) = (0, 0);
        query.with(own.terms, |query| {
            while scored < ranked.len().min(MAX_NEIGHBOURS) && scored - strong < weak {
                let rest = &mut ranked[scored..];
                let count = rest.len().min(SCORING_BATCH.max(weak).max(scored / 2));
                if count < rest.len() {
                    rest.select_nth_unstable(count);
                }
                // Fetched together, so that their cache misses overlap.
                let others: SmallVec<[Vector; 32]> =
                    rest[..count].iter().map(|&entry| index.vector(entry.doc())).collect();
                others.iter().for_each(|other| prefetch_start(other.terms));

                for (entry, other) in rest.iter_mut().zip(&others) {
                    let cosine =
                        query.dot(other.terms) as f32 * inverse_norm * other.inverse_norm();
                    *entry = ScoredDoc::new(entry.doc(), cosine);
                    strong += usize::from(cosine >= STRONG_COSINE);
                }
                scored += count;
            }
        });
        ranked[..scored].sort_unstable();

        let kept =
            ranked[..scored.min(strong + weak)].iter().take_while(|&&entry| entry.score() > 0.0);
        found.extend(
            kept.map(|&entry| Neighbour { row: index.row(entry.doc()), cosine: entry.score() }),
        );
    }

    /// The `count` documents with the highest partial dot product, in no order.
    pub(crate) fn likeliest(
        &mut self,
        doc: u32,
        budget: Budget,
        count: usize,
    ) -> impl Iterator<Item = u32> {
        self.read_postings(doc, self.index.vector(doc), budget);
        self.rank_candidates(doc);
        if count < self.ranked.len() {
            self.ranked.select_nth_unstable(count);
        }
        self.ranked.iter().take(count).map(|entry| entry.doc())
    }

    /// Fills `ranked` with the candidates other than the document itself.
    fn rank_candidates(&mut self, doc: u32) {
        let others = self.candidates.entries().iter().filter(|entry| entry.0 != doc);
        self.ranked.clear();
        self.ranked.extend(others.map(|&(other, score)| ScoredDoc::new(other, score)));
    }

    /// Sums the partial dot product of each record that shares a rare feature.
    fn read_postings(&mut self, doc: u32, own: Vector, budget: Budget) {
        let (own_source, mut read) = (self.index.own_source(doc), 0);
        let own_group = self.index.own_group(doc);
        self.candidates.reset(budget.postings);
        for terms in own.terms[..own.indexed].chunks(8) {
            // Fetched together, so that their cache misses overlap.
            let lists: SmallVec<[_; 8]> =
                terms.iter().map(|term| self.index.of_feature(term.feature())).collect();
            lists.iter().for_each(|list| prefetch_start(list));
            for (term, list) in terms.iter().zip(lists) {
                let below = |doc: u32| list.partition_point(|posting| posting.doc < doc);
                let group = own_group
                    .as_ref()
                    .map_or(0..list.len(), |own| below(own.start)..below(own.end));
                let runs: [&[Posting]; 2] = match &own_source {
                    Some(own) => {
                        [&list[group.start..below(own.start)], &list[below(own.end)..group.end]]
                    }
                    None => [&list[group], &[]],
                };
                if runs[0].len() + runs[1].len() > budget.longest_list {
                    return;
                }
                for run in runs {
                    let weight = term.weight() as f32;
                    run.iter().for_each(|posting| {
                        *self.candidates.entry(posting.doc) += weight * posting.weight
                    });
                    read += run.len();
                }
                if read >= budget.most_postings
                    || (read >= budget.postings
                        && self.candidates.entries().len() >= budget.candidates)
                {
                    return;
                }
            }
        }
    }
}
