//! The default learner. It mines likely duplicates, and grows `trees` for the records that it has
//! seen. For those that it has not, it adds MinHash rounds.

mod cluster;
mod graph;
mod rollup;
mod screening;
mod trees;

use super::training_set::{TrainingSet, WeightedPair};
use super::tuning::min_hash::CERTAIN_PAIR_WEIGHT;
use super::tuning::rounds::{
    DEFAULT_ROUNDS, DEFAULT_SAMPLE_ROUNDS, SCALE_PER_TREE, trees_from_all,
};
use super::{min_hash_rounds, mining};
use crate::Result;
use crate::blktree::{BlkTree, Round};
use crate::hash::{Evaluator, HashSpace};
use crate::learn::tuning::FOUND_PAIR_DECAY;
use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::TRUSTED_LABELS;
use crate::min_hash::TokenInformation;
use crate::model::Evaluated;
use crate::similarity::Similarity;
use crate::util::sampling::sample_items;

/// The hash functions, the rounds, and what else the rounds need.
pub(super) fn learn_rounds(
    training: &TrainingSet,
    similarity: &Similarity,
) -> Result<(HashSpace, Vec<Round>, TokenInformation)> {
    let (tree_rounds, all_rounds) = plan(training);
    let neighbours = mining::neighbours(training, similarity, 0.1..0.5)?;
    let mut pairs = mining::certain_pairs(&neighbours);
    pairs.iter_mut().for_each(|pair| pair.weight = CERTAIN_PAIR_WEIGHT);
    pairs.extend(training.labelled_pairs());
    let mut pairs = sample_items(&pairs, SAMPLE).into_owned();
    let (space, trees) = match tree_rounds {
        0 => Default::default(),
        _ => trees::learn(training, neighbours, tree_rounds)?,
    };
    discount_kept(training, &space, &trees, &mut pairs);
    let mut rounds = Vec::from_iter(trees.into_iter().map(Round::Tree));
    let mut information = TokenInformation::default();
    // Trees that stopped early have found all that there is.
    if all_rounds > tree_rounds && rounds.len() == tree_rounds {
        information = min_hash_rounds::append(training, &pairs, &mut rounds, all_rounds)?;
    }
    Ok((space, rounds, information))
}

/// The most rounds of trees, and the most rounds in all.
fn plan(training: &TrainingSet) -> (usize, usize) {
    let settings = training.settings;
    if !settings.built_in_hashes || training.total() <= training.cap() {
        return (settings.max_tree_rounds(), settings.max_tree_rounds());
    }
    if !training.is_sample() {
        let rounds = settings.rounds.unwrap_or(DEFAULT_ROUNDS);
        return (trees_from_all(rounds), rounds);
    }
    let rounds = settings.rounds.unwrap_or(DEFAULT_SAMPLE_ROUNDS);
    let wants_trees =
        !settings.hashes.is_empty() || settings.drill_down || settings.spare_size.is_some();
    let trees = if wants_trees { 2 } else { (SCALE_PER_TREE / training.scale) as usize };
    let trees = trees.clamp(usize::from(training.labels.len() >= TRUSTED_LABELS), 2);
    (trees.min(rounds), rounds)
}

/// Lowers the weight of each pair for each tree that keeps it. Rollup is left out, since it only
/// memorises these pairs.
fn discount_kept(
    training: &TrainingSet,
    space: &HashSpace,
    trees: &[BlkTree],
    pairs: &mut [WeightedPair],
) {
    let mut evaluator = Evaluator::new(&training.schema, space);
    let mut leaves = |row: u32| {
        evaluator.reset();
        let mut hashed =
            Evaluated { evaluator: &mut evaluator, record: &training.record(row as usize) };
        trees.iter().map(|tree| tree.leaf(&mut hashed)).collect::<Vec<_>>()
    };
    for pair in pairs {
        for _ in leaves(pair.a).into_iter().zip(leaves(pair.b)).filter(|(a, b)| a == b) {
            pair.weight *= FOUND_PAIR_DECAY;
        }
    }
}
