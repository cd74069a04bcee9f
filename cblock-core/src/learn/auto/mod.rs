//! The default learner. It mines likely duplicates, and grows `trees` for the records that it has
//! seen. For those that it has not, it adds MinHash rounds.

mod cluster;
mod graph;
mod rollup;
mod screening;
mod trees;

use super::training_set::{TrainingSet, WeightedPair};
use super::tuning::min_hash::{CERTAIN_PAIR_WEIGHT, FOUND_PAIR_DECAY, MAX_FITTED_PAIRS};
use super::tuning::rounds::{
    DEFAULT_ROUNDS, DEFAULT_SAMPLE_ROUNDS, LABELS_FOR_A_TREE, SCALE_FOR_A_TREE,
    SCALE_FOR_TWO_TREES, trees_from_all,
};
use super::{min_hash_rounds, mining};
use crate::Result;
use crate::hash::{Evaluator, HashSpace};
use crate::min_hash::TokenInformation;
use crate::model::Evaluated;
use crate::model::round::Round;
use crate::similarity::Similarity;
use crate::util::sampling::sample_items;

/// The hash functions, the rounds, and what else the rounds need.
pub(super) fn learn_rounds(
    training: &TrainingSet,
    similarity: &Similarity,
) -> Result<(HashSpace, Vec<Round>, TokenInformation)> {
    let settings = training.settings;
    let (tree_rounds, all_rounds) = plan(training);
    let neighbours = mining::neighbours(training, similarity, |done| {
        settings.report(mining::STAGE, 0.1 + 0.4 * done)
    })?;
    let mut pairs = mining::certain_pairs(&neighbours);
    pairs.iter_mut().for_each(|pair| pair.weight = CERTAIN_PAIR_WEIGHT);
    pairs.extend(training.labelled_pairs());
    let mut pairs = sample_items(&pairs, MAX_FITTED_PAIRS).into_owned();
    let (space, mut rounds) = match tree_rounds {
        0 => Default::default(),
        _ => trees::learn(training, similarity, neighbours, tree_rounds)?,
    };
    let mut information = TokenInformation::default();
    // Trees that stopped early have found all that there is.
    if all_rounds > tree_rounds && rounds.len() == tree_rounds {
        discount_kept(training, &space, &rounds, &mut pairs);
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
    let trees = if wants_trees || training.scale <= SCALE_FOR_TWO_TREES {
        2
    } else {
        usize::from(
            training.scale <= SCALE_FOR_A_TREE || training.labels.len() >= LABELS_FOR_A_TREE,
        )
    };
    (trees.min(rounds), rounds)
}

/// Lowers the weight of each pair for each tree that keeps it. Rollup is left out, since it only
/// memorises these pairs.
fn discount_kept(
    training: &TrainingSet,
    space: &HashSpace,
    trees: &[Round],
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
