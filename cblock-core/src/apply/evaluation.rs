//! How many known duplicates a blocking finds, and at what cost.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Blocking, Labels, Model, Result, Table};

/// The measures of a [`Blocking`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The number of records.
    pub records: usize,
    /// The pairs that there are without blocking; in linkage, those across sources.
    pub all_pairs: u64,
    /// The labelled pairs that count; in linkage, those across sources.
    pub labelled_pairs: usize,
    /// The labelled pairs that no blocking could find under the cap and the rounds, because their
    /// entity has too many records.
    pub unreachable_pairs: usize,
    /// The measures after each round.
    pub rounds: Vec<RoundEvaluation>,
    /// The labelled pairs that are not among the candidate pairs, as rows.
    pub missed: Vec<(usize, usize)>,
    /// The measures after expansion, from [`Blocking::evaluate_expanded`].
    #[serde(default)]
    pub expansion: Option<ExpansionEvaluation>,
}

/// The measures of all the rounds and [expansion](crate::Selection::expand) together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExpansionEvaluation {
    /// The share of labelled pairs found; `None` without labels.
    pub recall: Option<f64>,
    /// The distinct candidate pairs.
    pub candidate_pairs: u64,
}

/// The measures of one round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundEvaluation {
    /// The share of labelled pairs found by this round or an earlier one; `None` without labels.
    pub recall: Option<f64>,
    /// The distinct candidate pairs of this round and the earlier ones.
    pub candidate_pairs: u64,
    /// How many blocks this round has of each size.
    pub blocks_by_size: BTreeMap<usize, usize>,
    /// The nodes of the tree that split by id, and the keys that were split for being over the cap.
    pub forced_splits: usize,
}

impl RoundEvaluation {
    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.blocks_by_size.values().sum()
    }

    /// The size of the largest block.
    pub fn largest_block(&self) -> usize {
        self.blocks_by_size.keys().next_back().copied().unwrap_or(0)
    }
}

impl Evaluation {
    /// The share of the labelled pairs that are candidate pairs; `None` without labels.
    pub fn recall(&self) -> Option<f64> {
        self.expansion.as_ref().map_or(self.rounds.last()?.recall, |expanded| expanded.recall)
    }

    /// The distinct candidate pairs of all rounds, and of expansion if that was measured.
    pub fn candidate_pairs(&self) -> u64 {
        let of_rounds = self.rounds.last().map_or(0, |round| round.candidate_pairs);
        self.expansion.as_ref().map_or(of_rounds, |expanded| expanded.candidate_pairs)
    }

    /// The candidate pairs, divided by the records.
    pub fn pairs_per_record(&self) -> f64 {
        self.candidate_pairs() as f64 / self.records.max(1) as f64
    }

    /// The share of all pairs that need not be compared.
    pub fn reduction_ratio(&self) -> f64 {
        1.0 - self.candidate_pairs() as f64 / self.all_pairs.max(1) as f64
    }

    /// The size of the largest block of any round.
    pub fn largest_block(&self) -> usize {
        self.rounds.iter().map(RoundEvaluation::largest_block).max().unwrap_or(0)
    }

    /// The forced splits of all rounds.
    pub fn forced_splits(&self) -> usize {
        self.rounds.iter().map(|round| round.forced_splits).sum()
    }
}

/// What an [`Evaluation`] is made from, on one machine or on a cluster.
#[derive(Debug, Deserialize)]
pub struct Measurements {
    records: usize,
    all_pairs: u64,
    /// The round that pairs each labelled pair.
    paired: Vec<Option<usize>>,
    /// The pairs that each round adds.
    pairs: Vec<u64>,
    /// A round, a size, whether they are the first part of a split key, and how many such blocks there
    /// are.
    blocks: Vec<(usize, usize, bool, usize)>,
}

impl Measurements {
    /// The labels must be those that were measured.
    pub fn evaluation(&self, model: &Model, labels: &Labels) -> Evaluation {
        let recalls = cumulative_shares(&self.paired, model.rounds());
        let (mut candidate_pairs, mut rounds) = (0, Vec::new());
        for (round, (tree, pairs)) in model.trees().zip(&self.pairs).enumerate() {
            candidate_pairs += pairs;
            let mut blocks_by_size = BTreeMap::new();
            let mut forced_splits = tree.nodes().filter(|node| node.is_forced()).count();
            for &(_, size, is_first_part, count) in self.blocks.iter().filter(|b| b.0 == round) {
                *blocks_by_size.entry(size).or_default() += count;
                forced_splits += usize::from(is_first_part) * count;
            }
            let recall = recalls.get(round).copied();
            rounds.push(RoundEvaluation { recall, candidate_pairs, blocks_by_size, forced_splits });
        }
        let missed = labels.iter().zip(&self.paired).filter(|(_, round)| round.is_none());
        Evaluation {
            records: self.records,
            all_pairs: self.all_pairs,
            labelled_pairs: labels.len(),
            unreachable_pairs: unreachable(labels, model.max_block_size(), rounds.len()),
            rounds,
            missed: missed.map(|(pair, _)| pair).collect(),
            expansion: None,
        }
    }
}

impl Blocking<'_> {
    /// Measures the blocking. Recall estimates nothing if the model was learned from these labels.
    pub fn evaluate(&self, labels: &Labels) -> Result<Evaluation> {
        let labels = labels.counting_in(self.table())?;
        let paired = self.pairing_rounds(&Vec::from_iter(labels.iter()));
        let mut measurements = Measurements {
            records: self.table().len(),
            all_pairs: pairs_among_rows(self.table(), 0..self.table().len()),
            paired,
            pairs: self.count_pairs(),
            blocks: Vec::new(),
        };
        for round in 0..self.model().rounds() {
            let mut counts = BTreeMap::new();
            for block in self.blocks(round) {
                *counts.entry((block.size(), block.id().part() == Some(1))).or_default() += 1;
            }
            let of_kind = |((size, is_first_part), count)| (round, size, is_first_part, count);
            measurements.blocks.extend(counts.into_iter().map(of_kind));
        }
        Ok(measurements.evaluation(self.model(), &labels))
    }

    /// As [`evaluate`](Self::evaluate), with the pairs that [expansion](crate::Selection::expand)
    /// adds. The cap does not bound those, so no pair counts as unreachable.
    pub fn evaluate_expanded(&self, labels: &Labels) -> Result<Evaluation> {
        let mut evaluation = self.evaluate(labels)?;
        let unordered = |a: usize, b: usize| (a.min(b), a.max(b));
        let added = self.select().added_pairs(&self.vectors());
        let mut rows = Vec::from_iter(added.iter().map(|p| unordered(p.left(), p.right())));
        rows.sort_unstable();
        evaluation.missed.retain(|&(a, b)| rows.binary_search(&unordered(a, b)).is_err());
        let labelled = evaluation.labelled_pairs;
        let found = (labelled - evaluation.missed.len()) as f64;
        evaluation.expansion = Some(ExpansionEvaluation {
            recall: (labelled > 0).then(|| found / labelled as f64),
            candidate_pairs: evaluation.candidate_pairs() + added.len() as u64,
        });
        Ok(Evaluation { unreachable_pairs: 0, ..evaluation })
    }
}

/// The share of the labels found by each round or an earlier one; empty if there are no labels.
pub(crate) fn recall_by_round(blocking: &Blocking, labels: &Labels) -> Vec<f64> {
    let paired = blocking.pairing_rounds(&Vec::from_iter(labels.iter()));
    cumulative_shares(&paired, blocking.model().rounds())
}

fn cumulative_shares(paired: &[Option<usize>], rounds: usize) -> Vec<f64> {
    let mut found = vec![0; if paired.is_empty() { 0 } else { rounds }];
    for &first in paired.iter().flatten() {
        found[first..].iter_mut().for_each(|count| *count += 1usize);
    }
    found.into_iter().map(|count| count as f64 / paired.len() as f64).collect()
}

fn pairs_among(records: usize) -> u64 {
    records as u64 * records.saturating_sub(1) as u64 / 2
}

/// The pairs that one block of these rows would make; in linkage, those across sources.
pub fn pairs_among_rows(table: &Table, rows: impl ExactSizeIterator<Item = usize>) -> u64 {
    let (all, mut sources) = (pairs_among(rows.len()), BTreeMap::<&str, usize>::new());
    if table.schema().is_linkage() {
        rows.for_each(|row| *sources.entry(table.row(row).source_text()).or_default() += 1);
    }
    all - sources.into_values().map(pairs_among).sum::<u64>()
}

/// A lower bound on the labelled pairs that any blocking must miss. A round holds the most pairs of
/// an entity when all the entity's blocks but one are full.
fn unreachable(labels: &Labels, cap: usize, rounds: usize) -> usize {
    let beyond = |(records, pairs): (usize, usize)| {
        let per_round =
            (records / cap) as u64 * pairs_among(cap.min(records)) + pairs_among(records % cap);
        (pairs as u64).saturating_sub(per_round.saturating_mul(rounds as u64)) as usize
    };
    labels.entities().sizes().into_iter().map(beyond).sum()
}
