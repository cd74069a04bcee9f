//! The nearest-neighbour graph: records joined by edges that weigh how likely they are to be
//! duplicates.

use crate::learn::mining::Neighbour;
use crate::learn::training_set::WeightedPair;
use crate::learn::tuning::FOUND_PAIR_DECAY;
use crate::learn::tuning::rollup::{COPY_COSINE, LABELLED_EDGE_WEIGHT, MIN_EDGE_WEIGHT};
use crate::util::Tally;
use crate::util::parallel::{fill_rows, map_ranges};
use crate::util::{Buckets, Lists};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edge {
    pub(super) to: u32,
    pub(super) weight: f32,
}

/// An undirected graph of records, as adjacency lists.
pub(super) struct Graph {
    edges: Lists<Edge>,
    /// Each record's block in each round so far.
    rounds: Vec<Vec<u32>>,
}

/// An edge's weight: its cosine, scaled down by how far it falls short of the best cosine at each
/// end. A weak match is still likely if it is a record's only one, and a strong match is not if the
/// record has a far better one.
fn weight(cosine: f32, own_best: f32, others_best: f32) -> f32 {
    let (own, others) = ((cosine / own_best).min(1.0), (cosine / others_best).min(1.0));
    cosine * cosine.sqrt() * own * own * others
}

impl Graph {
    /// Makes the neighbour lists symmetric, by summing the two directions, and adds the labels.
    pub(super) fn of_pairs(neighbours: Lists<Neighbour>, labelled: &[WeightedPair]) -> Self {
        let rows = neighbours.len();
        let best = fill_rows(
            rows,
            1,
            || (),
            |(), row, best| {
                // A copy in another source says nothing of how close other duplicates can be.
                let mut others =
                    neighbours.get(row).iter().filter(|found| found.cosine < COPY_COSINE);
                best[0] = others.next().map_or(1.0, |nearest| nearest.cosine);
            },
        );
        let directed = neighbours.map(|row, found| Edge {
            to: found.row,
            weight: weight(found.cosine, best[row], best[found.row as usize]),
        });
        let outgoing = |row: usize| {
            directed.get(row).iter().copied().filter(|edge| edge.weight >= MIN_EDGE_WEIGHT)
        };
        let incoming = Buckets::new(rows, || {
            let reversed = |row: usize| {
                outgoing(row).map(move |edge| (edge.to, Edge { to: row as u32, ..edge }))
            };
            let both_ways = |&WeightedPair { a, b, .. }: &WeightedPair| {
                [(a, b), (b, a)].map(|(from, to)| (from, Edge { to, weight: LABELLED_EDGE_WEIGHT }))
            };
            (0..rows).flat_map(reversed).chain(labelled.iter().flat_map(both_ways))
        });
        let edges = Lists::build(rows, EdgeSums::default, |sums, row, edges| {
            sums.add(outgoing(row).chain(incoming.get(row).iter().copied()));
            edges.extend(sums.take());
        });
        Self { edges, rounds: Vec::new() }
    }

    pub(super) fn edges(&self, row: usize) -> impl Iterator<Item = Edge> {
        self.edges.get(row).iter().copied()
    }

    /// Records a round's blocks, and returns whether they hold an edge that no earlier round held.
    ///
    /// Such edges are weakened, and not removed. When a later round joins two records, their own
    /// duplicates should come along, since those are likely to be duplicates of each other too.
    pub(super) fn cover(&mut self, blocks: Vec<u32>) -> bool {
        let rounds = &self.rounds;
        let is_new = |row: usize, edge: &Edge| {
            let together = |blocks: &[u32]| blocks[row] == blocks[edge.to as usize];
            together(&blocks) && !rounds.iter().any(|earlier| together(earlier))
        };
        let has_new = |row| self.edges.get(row).iter().any(|edge| is_new(row, edge));
        let gains = map_ranges(blocks.len(), |mut rows| rows.any(has_new)).contains(&true);
        self.edges.update(|row, edges| {
            edges
                .iter_mut()
                .filter(|edge| is_new(row, edge))
                .for_each(|edge| edge.weight *= FOUND_PAIR_DECAY * edge.weight.min(1.0));
        });
        self.rounds.push(blocks);
        gains
    }
}

/// Merges parallel edges, by summing the weights of those with the same target.
#[derive(Default)]
pub(super) struct EdgeSums {
    edges: Vec<Edge>,
    sums: Tally<f32>,
}

impl EdgeSums {
    /// The edges are listed before they are summed, so that their cache misses overlap.
    #[inline]
    pub(super) fn add(&mut self, edges: impl Iterator<Item = Edge>) {
        self.edges.extend(edges);
    }

    /// One edge for each distinct target of the edges added since the last call.
    #[inline]
    pub(super) fn take(&mut self) -> impl Iterator<Item = Edge> {
        self.sums.reset(self.edges.len());
        self.edges.drain(..).for_each(|edge| *self.sums.entry(edge.to) += edge.weight);
        self.sums.entries().iter().map(|&(to, weight)| Edge { to, weight })
    }
}
