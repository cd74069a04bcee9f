//! Size-constrained graph clustering: puts nodes into blocks under a cap, so that as much edge
//! weight as possible falls within blocks.
//!
//! It is greedy agglomerative clustering, as in the coarsening of multilevel graph partitioning.
//! Merges are made best first, by the weight gained for the comparisons added. In
//! place of a heap, parallel passes each make the merges above a threshold, which falls between
//! passes.

use rayon::prelude::*;

use super::graph::{Edge, EdgeSums};
use crate::learn::tuning::rollup::{FIRST_THRESHOLD, THRESHOLD_STEP};
use crate::util::DisjointSets;
use crate::util::parallel::map_ranges;
use crate::util::{Buckets, Lists};

/// The priority of merging clusters of sizes `a` and `b`: the weight between them over a cost.
///
/// The cost grows more slowly than the `a * b` comparisons that the merge adds. A record has only a
/// few edges however large its entity is, so at the full cost a large entity would never be joined.
#[inline]
fn priority(weight: f32, a: u32, b: u32) -> f32 {
    weight / (a.min(b) as f32 * (a.max(b) as f32).sqrt())
}

/// A weighted graph whose nodes are clusters of records. An edge is kept only if its two clusters
/// would fit in one block. The cap is below 2^31, so adding two sizes cannot overflow.
pub(super) struct Clusters {
    edges: Lists<Edge>,
    sizes: Vec<u32>,
    cap: u32,
}

/// A proposal to merge two clusters. `weight` is that of the edges between them.
#[derive(Clone, Copy)]
struct Proposal {
    priority: f32,
    from: u32,
    to: u32,
    weight: f32,
}

impl Clusters {
    /// Graph contraction: each cluster of nodes becomes one node, and parallel edges are summed.
    pub(super) fn contract<I: Iterator<Item = Edge>>(
        edges_of: impl Fn(usize) -> I + Sync,
        cluster_of: &[u32],
        sizes: Vec<u32>,
        cap: u32,
    ) -> Self {
        let members = Buckets::positions(sizes.len(), cluster_of);
        let edges = Lists::build(sizes.len(), EdgeSums::default, |sums, cluster, out| {
            for &member in members.get(cluster) {
                sums.add(
                    edges_of(member as usize)
                        .map(|edge| Edge { to: cluster_of[edge.to as usize], ..edge }),
                );
            }
            let room = cap.saturating_sub(sizes[cluster]);
            out.extend(
                sums.take()
                    .filter(|edge| edge.to as usize != cluster && sizes[edge.to as usize] <= room),
            );
        });
        Self { edges, sizes, cap }
    }

    /// Clusters the graph. Returns each node's block, and each block's size.
    pub(super) fn into_blocks(mut self, min_priority: f32) -> (Vec<u32>, Vec<u32>) {
        let mut block_of: Vec<u32> = (0..self.sizes.len() as u32).collect();
        let mut threshold = FIRST_THRESHOLD;
        loop {
            let (cluster_of, sizes) = self.merge(threshold);
            block_of.iter_mut().for_each(|block| *block = cluster_of[*block as usize]);
            if threshold <= min_priority {
                return (block_of, sizes);
            }
            if sizes.len() < self.sizes.len() {
                let edges = |node| self.edges.get(node).iter().copied();
                self = Self::contract(edges, &cluster_of, sizes, self.cap);
            }
            threshold = (threshold / THRESHOLD_STEP).max(min_priority);
        }
    }

    /// A node's best merge.
    fn proposal(&self, node: usize) -> Option<Proposal> {
        let propose = |&Edge { to, weight }: &Edge| Proposal {
            priority: priority(weight, self.sizes[node], self.sizes[to as usize]),
            from: node as u32,
            to,
            weight,
        };
        let proposals = self.edges.get(node).iter().map(propose);
        proposals.reduce(|a, b| if b.priority > a.priority { b } else { a })
    }

    /// One pass of merges. Each node proposes its best one, and the proposals are applied best
    /// first, if they still fit and still reach `threshold`. Returns each node's cluster, and the
    /// clusters' sizes.
    fn merge(&self, threshold: f32) -> (Vec<u32>, Vec<u32>) {
        let pieces = map_ranges(self.sizes.len(), |nodes| {
            let best = nodes.filter_map(|node| self.proposal(node));
            Vec::from_iter(best.filter(|best| best.priority >= threshold))
        });
        let mut proposals = pieces.concat();
        proposals.par_sort_unstable_by_key(|proposal| {
            u64::from(!proposal.priority.to_bits()) << 32 | u64::from(proposal.from)
        });
        let (mut sets, mut grown) = (DisjointSets::new(self.sizes.len()), self.sizes.clone());
        for Proposal { from, to, weight, .. } in proposals {
            let (a, b) = (sets.find(from), sets.find(to));
            let (size_a, size_b) = (grown[a as usize], grown[b as usize]);
            if a != b
                && size_a + size_b <= self.cap
                && priority(weight, size_a, size_b) >= threshold
            {
                grown[sets.join(a, b) as usize] = size_a + size_b;
            }
        }
        let (cluster_of, clusters) = sets.into_numbers();
        let mut sizes = vec![0; clusters];
        cluster_of
            .iter()
            .zip(&self.sizes)
            .for_each(|(&cluster, size)| sizes[cluster as usize] += size);
        (cluster_of, sizes)
    }
}
