//! Agglomerative clustering by average linkage, under the labels and the rule of sources.
//!
//! Two clusters merge, best first, while the mean probability of the pairs between them is a half or
//! more. Pairs that were expected but not found count as 0, so one false pair cannot join two entities.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ahash::HashMap;
use cblock_core::internal::{Buckets, DisjointSets, Interrupt, map_pieces};
use cblock_core::{Labels, Pair};

use crate::answers::Answers;
use crate::evidence::NEIGHBOURS;
use crate::logistic::sigmoid;
use crate::sources::{SourceSet, Sources};

/// The pairs that are expected between two clusters are raised to this power. The records of a large
/// entity spend their neighbours on the copies most like them, so fewer are found between its parts.
const SPARSENESS: f32 = 0.8;
const COMPONENTS_PER_TASK: usize = 1024;
/// Chains whose labels are complete cannot merge, just as if they were of one source.
const COMPLETE: u32 = u32::MAX;

/// Each row's entity, numbered by first row, and the number of entities.
pub fn cluster(
    pairs: &[Pair],
    log_odds: &[f32],
    sources: &Sources,
    labels: &Labels,
) -> (Vec<u32>, usize) {
    let (rows, answers) = (sources.rows(), Answers::new(sources.rows(), labels));
    let ends = |at: usize| (pairs[at].left(), pairs[at].right());
    // Every merge needs a likely pair, so the components of those pairs can be clustered apart.
    let mut sets = DisjointSets::new(rows);
    let likely = (0..pairs.len()).filter(|&at| log_odds[at] >= 0.0).map(ends);
    likely.chain(labels.iter()).for_each(|(a, b)| _ = sets.join(a as u32, b as u32));
    let (component_of, components) = sets.into_numbers();
    let within =
        |(a, b): (usize, usize)| Some(component_of[a]).filter(|&own| own == component_of[b]);
    let members = Buckets::new(components, || component_of.iter().copied().zip(0_u32..));
    let links = Buckets::new(components, || {
        (0..pairs.len()).filter_map(|at| Some((within(ends(at))?, at as u32)))
    });
    let mut refuted: HashMap<u32, Vec<(usize, usize)>> = HashMap::default();
    for pair in labels.non_duplicates() {
        within(pair)
            .into_iter()
            .for_each(|component| refuted.entry(component).or_default().push(pair));
    }

    let pieces = map_pieces(components, COMPONENTS_PER_TASK, |range| {
        let mut joined = Vec::new();
        for component in range.filter(|&component| members.get(component).len() > 1) {
            let mut clusters = Clusters::new(members.get(component), sources, &answers);
            for at in links.get(component).iter().map(|&at| at as usize) {
                clusters
                    .link(ends(at), Link { sum: sigmoid(log_odds[at].into()) as f32, count: 1 });
            }
            for &pair in refuted.get(&(component as u32)).into_iter().flatten() {
                clusters.link(pair, Link::FORBIDDEN);
            }
            clusters.merge_all(&mut joined);
        }
        joined
    });
    let mut entities = DisjointSets::new(rows);
    labels.iter().for_each(|(a, b)| _ = entities.join(a as u32, b as u32));
    pieces.into_iter().flatten().for_each(|(a, b)| _ = entities.join(a, b));
    entities.into_numbers()
}

/// The pairs between two clusters, and the sum of their probabilities.
#[derive(Clone, Copy, Debug, Default)]
struct Link {
    sum: f32,
    count: u32,
}

impl Link {
    /// No sum can outweigh it.
    const FORBIDDEN: Self = Self { sum: 0.0, count: u32::MAX };

    fn add(&mut self, other: Self) -> Self {
        *self = Self { sum: self.sum + other.sum, count: self.count.saturating_add(other.count) };
        *self
    }
}

#[derive(Debug, Default)]
struct Cluster {
    /// One of its rows.
    row: u32,
    size: u32,
    sources: SourceSet,
    links: HashMap<u32, Link>,
}

/// The clusters of one component. At first they are the chains of the labels.
struct Clusters<'a> {
    answers: &'a Answers,
    of_chain: HashMap<u32, u32>,
    clusters: Vec<Cluster>,
}

/// The bits of a linkage, which order as it does, and its two clusters.
type Proposal = (u32, Reverse<(u32, u32)>);

impl<'a> Clusters<'a> {
    fn new(rows: &[u32], sources: &Sources, answers: &'a Answers) -> Self {
        let (mut of_chain, mut clusters) = (HashMap::default(), Vec::new());
        for row in rows.iter().map(|&row| row as usize) {
            let own = *of_chain.entry(answers.chain(row)).or_insert_with(|| {
                let sources = SourceSet::of(answers.is_complete(row).then_some(COMPLETE));
                clusters.push(Cluster { row: row as u32, sources, ..Cluster::default() });
                clusters.len() as u32 - 1
            });
            clusters[own as usize].size += 1;
            clusters[own as usize].sources.absorb(SourceSet::of(sources.of(row)));
        }
        Self { answers, of_chain, clusters }
    }

    fn link(&mut self, (a, b): (usize, usize), link: Link) {
        let [a, b] = [a, b].map(|row| self.of_chain[&self.answers.chain(row)]);
        if a != b {
            self.add(a, b, link);
        }
    }

    fn add(&mut self, a: u32, b: u32, link: Link) {
        let sum = self.clusters[a as usize].links.entry(b).or_default().add(link);
        self.clusters[b as usize].links.insert(a, sum);
    }

    /// The merge of two clusters, if both still exist and it is good enough.
    fn propose(&self, a: u32, b: u32) -> Option<Proposal> {
        let (one, other) = (&self.clusters[a as usize], &self.clusters[b as usize]);
        let link = one.links.get(&b).filter(|_| !one.sources.overlaps(&other.sources))?;
        let (m, n) = (one.size as f32, other.size as f32);
        let expected = m * n * (NEIGHBOURS as f32 / (m + n - 1.0)).min(1.0);
        let linkage = link.sum / libm::powf(expected, SPARSENESS).max(link.count as f32);
        (linkage >= 0.5).then_some((linkage.to_bits(), Reverse((a.min(b), a.max(b)))))
    }

    /// Appends a row of each of the two clusters of every merge.
    fn merge_all(mut self, joined: &mut Vec<(u32, u32)>) {
        let all =
            (0..).zip(&self.clusters).flat_map(|(a, own)| own.links.keys().map(move |&b| (a, b)));
        let mut heap = BinaryHeap::from_iter(
            all.filter(|(a, b)| a < b).filter_map(|(a, b)| self.propose(a, b)),
        );
        while let Some(proposal @ (_, Reverse((a, b)))) = heap.pop() {
            Interrupt::checkpoint();
            // A linkage falls when a cluster grows, which is noticed only now.
            let current = self.propose(a, b);
            if current < Some(proposal) {
                heap.extend(current);
                continue;
            }
            let degree = |cluster: u32| self.clusters[cluster as usize].links.len();
            let (kept, ended) = if degree(a) < degree(b) { (b, a) } else { (a, b) };
            let Cluster { row, size, sources, links } =
                std::mem::take(&mut self.clusters[ended as usize]);
            let cluster = &mut self.clusters[kept as usize];
            joined.push((cluster.row, row));
            cluster.size += size;
            cluster.sources.absorb(sources);
            for (other, link) in links {
                self.clusters[other as usize].links.remove(&ended);
                if other != kept {
                    self.add(kept, other, link);
                    heap.extend(self.propose(kept, other));
                }
            }
        }
    }
}
