//! The paper's greedy learner (Algorithm 1), which grows a BlkTree level by level. All the methods
//! share it, and differ only in how they choose a node's hash function.

use std::sync::Arc;

use rayon::prelude::*;

use super::hash_values::HashValues;
use super::split_loss;
use super::training_set::{ESTIMATED_FILL, TrainingSet, WeightedPair};
use crate::Record;
use crate::blktree::{BlkTree, Dag, MAX_DEPTH, Node, Split, id_hash};
use crate::hash::{Evaluator, HashSpace};
use crate::model::value_text;
use crate::util::compact_map::CompactMap;
use crate::util::parallel::map_tasks;
use crate::util::stable;

/// A node's label is only for display, and is cut to this length.
const LABEL_CHARACTERS: usize = 60;
/// How many hash functions a round keeps for splitting blocks that outgrow its tree.
const SPARE_HASHES: usize = 4;
/// With fewer sampled records, a node's estimated size is too unsure to justify a split by id.
const MIN_SAMPLED_TO_FORCE: usize = 8;

/// A set of records that is too large for a leaf, and is waiting to be split.
pub(super) struct PendingNode {
    pub(super) rows: Vec<u32>,
    /// The pairs whose two records both reached this node.
    pub(super) pairs: Vec<WeightedPair>,
    /// Each hash function's keep rate, as estimated at the parent.
    pub(super) keep_rates: Arc<[f64]>,
    /// The parent's index, and the value that leads here from it.
    edge: Option<(usize, u32)>,
}

impl PendingNode {
    pub(super) fn root(rows: usize, pairs: Vec<WeightedPair>, keep_rates: Arc<[f64]>) -> Self {
        Self { rows: (0..rows as u32).collect(), pairs, keep_rates, edge: None }
    }
}

/// The hash functions that split a node, and the keep rates that its children take as their prior.
pub(super) struct SplitChoice {
    pub(super) functions: Vec<usize>,
    pub(super) keep_rates: Arc<[f64]>,
}

pub(super) struct GreedyLearner<'a> {
    pub(super) training: &'a TrainingSet<'a>,
    pub(super) space: &'a HashSpace,
    pub(super) values: &'a HashValues,
}

impl GreedyLearner<'_> {
    /// `choose` gets a depth and the nodes at that depth, and returns a split for each. A node with
    /// none is split by id.
    pub(super) fn grow(
        &self,
        round: usize,
        root: PendingNode,
        choose: impl Fn(usize, &[PendingNode]) -> Vec<Option<SplitChoice>>,
    ) -> BlkTree {
        let spare_hashes =
            self.spare_hashes(&split_loss::ranked(self.training, self.values, &root));
        let mut evaluator = Evaluator::new(&self.training.schema, self.space);
        let mut nodes: Vec<Node> = Vec::new();
        let mut level: Vec<PendingNode> =
            Some(root).filter(|root| self.is_oversize(root.rows.len())).into_iter().collect();
        for depth in 0..=MAX_DEPTH {
            if level.is_empty() {
                break;
            }
            let choices = if depth < MAX_DEPTH {
                choose(depth, &level)
            } else {
                level.iter().map(|_| None).collect()
            };
            let divided = map_tasks(level.iter().zip(choices), |(pending, choice)| {
                self.divide(round, pending, choice)
            });
            let mut next = Vec::new();
            for (pending, (split, children)) in
                level.iter().zip(divided).filter_map(|(c, d)| Some((c, d?)))
            {
                let index = nodes.len();
                let label = pending.edge.map_or_else(String::new, |(parent, value)| {
                    nodes[parent].children.insert(value, index as u32);
                    self.label(&mut evaluator, &nodes[parent].split, pending.rows[0])
                });
                let size = self.training.size(pending.rows.len());
                nodes.push(Node { split, size, label, children: CompactMap::default() });
                next.extend(
                    children.into_iter().map(|(value, pending)| PendingNode {
                        edge: Some((index, value)),
                        ..pending
                    }),
                );
            }
            level = next;
        }
        let dag = Dag { merged: vec![CompactMap::default(); nodes.len()], ..Dag::default() };
        BlkTree { nodes, stop_size: self.training.cap(), spare_hashes, dag }
    }

    fn is_oversize(&self, count: usize) -> bool {
        self.training.size(count) > self.training.max_leaf_size()
    }

    /// A node's split and its oversize children; `None` if it is to stay a leaf.
    fn divide(
        &self,
        round: usize,
        pending: &PendingNode,
        choice: Option<SplitChoice>,
    ) -> Option<(Split, Vec<(u32, PendingNode)>)> {
        let Some(SplitChoice { functions, keep_rates }) = choice else {
            return Some((self.split_by_id(round, &pending.rows)?, Vec::new()));
        };
        let split = Split::Hashes(functions.into());
        let value = |row: u32| split.value(&mut self.values.stored(self.training, row), 0);
        let mut sorted: Vec<_> =
            pending.rows.par_iter().with_min_len(4096).map(|&row| (value(row), row)).collect();
        sorted.par_sort_unstable();
        let oversize = sorted.chunk_by(|a, b| a.0 == b.0).filter(|run| self.is_oversize(run.len()));
        let child = |run: &[(u32, u32)]| {
            let rows = run.iter().map(|entry| entry.1).collect();
            (
                run[0].0,
                PendingNode { rows, pairs: Vec::new(), keep_rates: keep_rates.clone(), edge: None },
            )
        };
        let mut children: Vec<_> = oversize.map(child).collect();
        for pair in &pending.pairs {
            if let Ok(at) = children.binary_search_by_key(&value(pair.a), |child| child.0)
                && children[at].0 == value(pair.b)
            {
                children[at].1.pairs.push(*pair);
            }
        }
        Some((split, children))
    }

    /// A forced split, by ranges of a hash of the id. If all the records are known, the cuts are
    /// quantiles of their hashes, so no part is too large. From a sample, the ranges are of equal
    /// width.
    fn split_by_id(&self, round: usize, rows: &[u32]) -> Option<Split> {
        let (training, part_size) = (self.training, self.training.max_leaf_size());
        let salt = stable::mix(training.settings.seed, round as u64);
        let cuts = if training.is_sample() {
            if rows.len() < MIN_SAMPLED_TO_FORCE {
                return None;
            }
            let parts =
                (training.size(rows.len()) as f64 / part_size as f64 / ESTIMATED_FILL).ceil();
            // Any further splitting is left to the reducer, or whatever else sees the whole block.
            let parts = (parts as u64).min(1 << 20);
            (1..parts).map(|part| u64::MAX / parts * part).collect()
        } else {
            let mut hashes: Vec<_> = rows
                .iter()
                .map(|&row| id_hash(training.table.row(row as usize).id(), salt))
                .collect();
            hashes.par_sort_unstable();
            even_cuts(&hashes, part_size as usize)
        };
        Some(Split::Ids { salt, cuts, part_size })
    }

    fn label(&self, evaluator: &mut Evaluator, parent: &Split, row: u32) -> String {
        let Split::Hashes(functions) = parent else { return String::new() };
        evaluator.reset();
        value_text(evaluator, &self.training.table.row(row as usize), functions)
            .chars()
            .take(LABEL_CHARACTERS)
            .collect()
    }

    /// A round's spare hash functions: the best ranked, preferring those of different columns.
    fn spare_hashes(&self, ranked: &[usize]) -> Vec<usize> {
        let columns = |function: usize| &self.space.functions[function].columns;
        let mut spare: Vec<usize> = Vec::new();
        for most_alike in [0, SPARE_HASHES] {
            for &function in ranked {
                let alike =
                    spare.iter().filter(|&&known| columns(known) == columns(function)).count();
                if spare.len() < SPARE_HASHES && alike <= most_alike && !spare.contains(&function) {
                    spare.push(function);
                }
            }
        }
        spare
    }
}

/// Cut points that give the fewest parts of at most `most`, of about equal size. Equal hashes,
/// from one id in several sources, stay on one side.
fn even_cuts(sorted: &[u64], most: usize) -> Vec<u64> {
    let (mut cuts, mut rest) = (Vec::new(), sorted);
    while rest.len() > most {
        let cut = rest[rest.len().div_ceil(rest.len().div_ceil(most))];
        let at = match rest.partition_point(|&hash| hash < cut) {
            0 => rest.partition_point(|&hash| hash <= cut),
            before => before,
        };
        rest = &rest[at..];
        cuts.extend(rest.first());
    }
    cuts
}
