//! Size-constrained graph clustering: puts nodes into blocks under a cap, so that as much edge
//! weight as possible falls within blocks.
//!
//! It is greedy agglomerative clustering followed by local moves, as in multilevel graph
//! partitioning. Merges are made best first, by the weight gained for the comparisons added. In
//! place of a heap, parallel passes each make the merges above a threshold, which falls between
//! passes.

use rayon::prelude::*;

use super::graph::{Edge, EdgeSums};
use crate::learn::tuning::rollup::{FIRST_THRESHOLD, THRESHOLD_STEP};
use crate::util::DisjointSets;
use crate::util::parallel::map_ranges;
use crate::util::{Buckets, Lists, Tally};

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

/// A proposal to merge `from` with `to`, or to move it there. `weight` is that of the edges between
/// them.
#[derive(Clone, Copy)]
struct Proposal {
    priority: f32,
    from: u32,
    to: u32,
    weight: f32,
}

fn best_first(pieces: &[Vec<Proposal>]) -> Vec<Proposal> {
    let mut proposals = pieces.concat();
    proposals.par_sort_unstable_by_key(|proposal| {
        u64::from(!proposal.priority.to_bits()) << 32 | u64::from(proposal.from)
    });
    proposals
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
    pub(super) fn blocks(&self, min_priority: f32) -> (Vec<u32>, Vec<u32>) {
        let mut block_of: Vec<u32> = (0..self.sizes.len() as u32).collect();
        let (mut merged, mut threshold) = (None::<Self>, FIRST_THRESHOLD);
        loop {
            let level = merged.as_ref().unwrap_or(self);
            let (cluster_of, mut sizes) = level.merge(threshold);
            block_of.iter_mut().for_each(|block| *block = cluster_of[*block as usize]);
            if threshold <= min_priority {
                self.refine(&mut block_of, &mut sizes, min_priority);
                return (block_of, sizes);
            }
            if sizes.len() < level.sizes.len() {
                let edges = |node| level.edges.get(node).iter().copied();
                merged = Some(Self::contract(edges, &cluster_of, sizes, self.cap));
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
        let (mut sets, mut grown) = (DisjointSets::new(self.sizes.len()), self.sizes.clone());
        for Proposal { from, to, weight, .. } in best_first(&pieces) {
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

    /// Local search: moves a node to another block with room for it, if that gains edge weight
    /// after charging `min_priority` for each comparison. It adds little recall, but saves up to a
    /// tenth of the comparisons.
    fn refine(&self, block_of: &mut [u32], sizes: &mut [u32], min_priority: f32) {
        let best_move = |weight_by_block: &mut Tally<f32>,
                         node: usize,
                         block_of: &[u32],
                         sizes: &[u32]| {
            let (edges, own, size) = (self.edges.get(node), block_of[node], self.sizes[node]);
            weight_by_block.reset(edges.len());
            edges
                .iter()
                .for_each(|edge| *weight_by_block.entry(block_of[edge.to as usize]) += edge.weight);
            let net =
                |weight: f32, others: u32| weight - min_priority * size as f32 * others as f32;
            let staying =
                net(weight_by_block.get(own).copied().unwrap_or(0.0), sizes[own as usize] - size);
            let open = weight_by_block
                .entries()
                .iter()
                .filter(|&&(to, _)| to != own && sizes[to as usize] + size <= self.cap);
            let moves = open.map(|&(to, weight)| Proposal {
                priority: net(weight, sizes[to as usize]) - staying,
                from: node as u32,
                to,
                weight,
            });
            moves
                .filter(|proposal| proposal.priority > 0.0)
                .reduce(|a, b| if b.priority > a.priority { b } else { a })
        };
        let pieces = map_ranges(block_of.len(), |nodes| {
            let mut weight_by_block = Tally::default();
            nodes
                .filter_map(|node| best_move(&mut weight_by_block, node, block_of, sizes))
                .collect()
        });
        let mut weight_by_block = Tally::default();
        for node in best_first(&pieces).into_iter().map(|proposal| proposal.from as usize) {
            // Earlier moves may have changed what is best.
            if let Some(Proposal { to, .. }) =
                best_move(&mut weight_by_block, node, block_of, sizes)
            {
                sizes[block_of[node] as usize] -= self.sizes[node];
                sizes[to as usize] += self.sizes[node];
                block_of[node] = to;
            }
        }
    }
}
