//! Rounds of trees. Each is grown to keep likely duplicates together, and then rolled up into blocks.
//!
//! Mined pairs are a guess: housemates look like duplicates too. So the trees also learn from
//! planted pairs, as a *hedge*. Those count for little in the first tree, and most in the last.

use super::graph::Graph;
use super::rollup::{IdenticalRecords, Leaves};
use super::{rollup, screening};
use crate::Result;
use crate::blktree::BlkTree;
use crate::hash::HashSpace;
use crate::learn::greedy::{GreedyLearner, PendingNode};
use crate::learn::hash_values::HashValues;
use crate::learn::mining::Neighbour;
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::LARGE_SAMPLE;
use crate::learn::tuning::TRUSTED_LABELS;
use crate::learn::tuning::trees::{
    HEDGE_GROWTH, KEPT_PAIR_DECAY, LAST_HEDGE, MINED_PAIR_WEIGHT, PRIOR_KEEP_RATE,
};
use crate::learn::{mining, split_loss};
use crate::util::parallel::map_tasks;
use crate::util::sampling::sample_items;
use crate::util::{Lists, number_distinct};

/// The hash functions and the rounds. It stops early when a round would hold no new pair.
pub(super) fn learn(
    training: &TrainingSet,
    neighbours: Lists<Neighbour>,
    most_rounds: usize,
) -> Result<(HashSpace, Vec<BlkTree>)> {
    let settings = training.settings;
    let labelled = training.labelled_pairs();
    let mut pairs = mining::confident_pairs(&neighbours);
    if !labelled.is_empty() {
        pairs.iter_mut().for_each(|pair| pair.weight = MINED_PAIR_WEIGHT);
    }
    let hedge = pairs.iter().map(|pair| pair.weight).sum::<f32>().max(1.0)
        / (1.0 + labelled.len() as f32 / TRUSTED_LABELS as f32)
        / training.planted_pairs.len().max(1) as f32;
    pairs.extend_from_slice(&sample_items(&labelled, LARGE_SAMPLE));

    settings.report("hashing the records", 0.5)?;
    let hash = || {
        let space = screening::promising_hashes(training, &pairs)?;
        let values = HashValues::of_all(training, &space);
        Result::<_>::Ok((IdenticalRecords::find(training, &values), space, values))
    };
    let (mut graph, hashed) = rayon::join(|| Graph::of_pairs(neighbours, &labelled), hash);
    let (identical, space, values) = hashed?;
    let greedy = GreedyLearner { training, space: &space, values: &values };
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
        let mut tree = grow(&greedy, number, weighted);
        if training.size(training.table.len()) <= training.cap() {
            rounds.push(BlkTree { stop_size: training.cap(), ..tree });
            break;
        }
        // Rollup only memorises these records. The next tree must serve new ones too, so its pairs
        // are reweighted by what this tree kept before rollup.
        let (leaf, mut tree_gains) = (|row| tree.leaf(&mut values.stored(training, row)), false);
        for (pair, is_kept) in pairs.iter_mut().zip(&mut is_kept) {
            if leaf(pair.a) == leaf(pair.b) {
                tree_gains |= !std::mem::replace(is_kept, true);
                pair.weight *= KEPT_PAIR_DECAY;
            }
        }
        let (of_row, all) = number_distinct(&values.leaves(training, &tree));
        let leaves = Leaves { of_row, all };
        let blocks = if training.is_sample() {
            rollup::roll_up_leaves(training, &graph, &leaves, &mut tree.dag)
        } else {
            rollup::roll_up_records(
                training,
                &graph,
                &identical,
                &leaves,
                (number, &mut tree.dag),
                factor,
            )
        };
        // A tree is dropped only if it adds nothing, and nothing is left that a later one could add.
        // That is never known of a sample, of copies that need two rounds, or before the full hedge.
        let adds_pairs = graph.cover(blocks) || tree_gains;
        let rounds_owed = if training.is_sample() || (factor < 1.0 && is_kept.contains(&false)) {
            most_rounds
        } else {
            1 + usize::from(identical.exceed(training.cap()))
        };
        if !adds_pairs && number >= rounds_owed {
            break;
        }
        rounds.push(tree);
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
fn grow(greedy: &GreedyLearner, number: usize, pairs: Vec<WeightedPair>) -> BlkTree {
    let GreedyLearner { training, values, .. } = greedy;
    let prior = vec![PRIOR_KEEP_RATE; values.functions()];
    let keep_rates = split_loss::estimate_keep_rates(values, &pairs, &prior);
    let root = PendingNode::root(training.table.len(), pairs, keep_rates);
    let tree = greedy.grow(number, root, |_, nodes| {
        map_tasks(nodes, |node| split_loss::choose(training, values, node))
    });
    BlkTree { stop_size: training.max_leaf_size(), ..tree }
}
