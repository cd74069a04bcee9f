//! Rounds of trees. Each is grown to keep likely duplicates together, and then rolled up into blocks.
//!
//! Mined pairs are a guess: housemates look like duplicates too. So the trees also learn from
//! planted pairs, as a *hedge*. Those count for little in the first tree, and most in the last.

use rayon::prelude::*;

use super::graph::Graph;
use super::rollup::{IdenticalRecords, Leaves};
use super::{rollup, screening};
use crate::Result;
use crate::hash::HashSpace;
use crate::learn::grow::{Grower, PendingNode};
use crate::learn::hash_values::HashValues;
use crate::learn::mining::Neighbour;
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::mining::MAX_TREE_PAIRS;
use crate::learn::tuning::trees::{
    HEDGE_GROWTH, KEPT_PAIR_DECAY, LABELS_TO_HALVE_HEDGE, LAST_HEDGE, MINED_PAIR_WEIGHT,
    PRIOR_KEEP_RATE,
};
use crate::learn::{mining, split_loss};
use crate::model::round::Round;
use crate::similarity::Similarity;
use crate::util::sampling::sample_items;
use crate::util::{Lists, number_distinct};

/// The hash functions and the rounds. It stops early when a round would hold no new pair.
pub(super) fn learn(
    training: &TrainingSet,
    similarity: &Similarity,
    neighbours: Lists<Neighbour>,
    most_rounds: usize,
) -> Result<(HashSpace, Vec<Round>)> {
    let settings = training.settings;
    let labelled = training.labelled_pairs();
    let mut pairs = mining::confident_pairs(&neighbours, MAX_TREE_PAIRS);
    if !labelled.is_empty() {
        pairs.iter_mut().for_each(|pair| pair.weight = MINED_PAIR_WEIGHT);
    }
    let hedge = pairs.iter().map(|pair| pair.weight).sum::<f32>().max(1.0)
        / (1.0 + labelled.len() as f32 / LABELS_TO_HALVE_HEDGE)
        / training.planted_pairs.len().max(1) as f32;
    pairs.extend_from_slice(&sample_items(&labelled, MAX_TREE_PAIRS));

    settings.report("hashing the records", 0.5)?;
    let hash = || {
        let space = screening::promising_hashes(training, similarity, &pairs)?;
        let values = HashValues::of_all(training, &space);
        Result::<_>::Ok((IdenticalRecords::find(training, &values), space, values))
    };
    let (mut graph, hashed) = rayon::join(|| Graph::of_pairs(neighbours, &labelled), hash);
    let (identical, space, values) = hashed?;
    let grower = Grower { training, space: &space, values: &values };
    let first_planted = pairs.len();
    pairs.extend(training.planted_pairs.iter().map(|&pair| WeightedPair { weight: hedge, ..pair }));
    let mut is_kept = vec![false; pairs.len()];

    let mut rounds = Vec::new();
    for number in 0..most_rounds {
        settings.report(
            "growing and rolling up the trees",
            0.6 + 0.3 * number as f32 / most_rounds as f32,
        )?;
        let mut weighted = pairs.clone();
        let factor = hedge_factor(number, most_rounds);
        weighted[first_planted..].iter_mut().for_each(|pair| pair.weight *= factor);
        let mut round = grow(&grower, number, weighted);
        if training.size(training.table.len()) <= training.cap() {
            rounds.push(Round { stop_size: training.cap(), ..round });
            break;
        }
        // Rollup only memorises these records. The next tree must serve new ones too, so its pairs
        // are reweighted by what this tree kept before rollup.
        let (leaf, mut tree_gains) = (|row| round.leaf(&mut values.stored(training, row)), false);
        for (pair, is_kept) in pairs.iter_mut().zip(&mut is_kept) {
            if leaf(pair.a) == leaf(pair.b) {
                tree_gains |= !std::mem::replace(is_kept, true);
                pair.weight *= KEPT_PAIR_DECAY;
            }
        }
        let (of_row, all) = number_distinct(&values.leaves(training, &round));
        let leaves = Leaves { of_row, all };
        let blocks = if training.is_sample() {
            rollup::roll_up_leaves(training, &graph, &leaves, &mut round)
        } else {
            rollup::roll_up_records(
                training,
                &graph,
                &identical,
                &leaves,
                (number, &mut round),
                factor,
            )
        };
        let gains = graph.cover(blocks) || tree_gains;
        // From a sample, a round that adds nothing here may still add pairs in the whole data.
        let is_due = number == 0 || training.is_sample();
        let connects_copies = number == 1 && identical.exceed(training.cap());
        let hedges_later = factor < 1.0 && is_kept.contains(&false);
        if !(gains || is_due || connects_copies || hedges_later) {
            break;
        }
        rounds.push(round);
    }
    Ok((space, rounds))
}

/// The weight of the planted pairs in a tree, as a multiple of the mined ones'.
fn hedge_factor(number: usize, trees: usize) -> f32 {
    let later_trees = if number == 0 { 2 } else { (trees - 1 - number).min(1) };
    LAST_HEDGE / HEDGE_GROWTH.powi(later_trees as i32)
}

/// A tree that keeps these pairs. Records walk to its deepest leaves, since rollup decides the size
/// of the blocks.
fn grow(grower: &Grower, number: usize, pairs: Vec<WeightedPair>) -> Round {
    let Grower { training, values, .. } = grower;
    let prior = vec![PRIOR_KEEP_RATE; values.functions()];
    let keep_rates = split_loss::estimate_keep_rates(values, &pairs, &prior);
    let root = PendingNode::root(training.table.len(), pairs, keep_rates);
    let spare_hashes = grower.spare_hashes(&split_loss::ranked(training, values, &root));
    let tree = grower.grow(number, root, |_, nodes| {
        nodes.par_iter().map(|node| split_loss::choose(training, values, node)).collect()
    });
    Round { spare_hashes, stop_size: training.max_leaf_size(), ..tree }
}
