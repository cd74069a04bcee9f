//! The split criterion: how many pairs a hash function loses for the splitting that it achieves.
//!
//! A function's *keep rate* is the share of duplicate pairs to which it gives equal values. Keep
//! rates multiply down a tree, so -log(keep rate) adds up. A node of n records needs log(n / S) of
//! splitting to get under the cap S, and that adds up too. The best function has the least ratio of
//! the first to the second, much like the gain ratio of a decision tree.

use std::sync::Arc;

use rayon::prelude::*;

use crate::learn::greedy::{PendingNode, SplitChoice};
use crate::learn::hash_values::HashValues;
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::trees::{LOSS_PER_LEVEL, PRIOR_PAIRS, SPARE_PARTS};
use crate::util::Interrupt;
use crate::util::Tally;
use crate::util::sampling::sample_items;

/// Each function's keep rate on weighted pairs, smoothed toward `prior`.
pub(super) fn estimate_keep_rates(
    values: &HashValues,
    pairs: &[WeightedPair],
    prior: &[f64],
) -> Arc<[f64]> {
    let (mut kept, mut total) = (vec![0f32; values.functions()], 0.0);
    for pair in pairs {
        total += f64::from(pair.weight);
        for (kept, (a, b)) in kept.iter_mut().zip(values.row(pair.a).iter().zip(values.row(pair.b)))
        {
            *kept += if a == b { pair.weight } else { 0.0 };
        }
    }
    let rate = |(&kept, prior): (&f32, &f64)| {
        (f64::from(kept) + PRIOR_PAIRS * prior) / (total + PRIOR_PAIRS)
    };
    kept.iter().zip(prior).map(rate).collect()
}

/// Each function's loss per unit of splitting; infinite if it does not split.
///
/// `sample` holds rows of `values`, drawn from a node of `size` records. Splitting a child below
/// `bound` records earns nothing.
pub(super) fn losses(
    values: &HashValues,
    sample: &[u32],
    size: f64,
    bound: f64,
    keep_rates: &[f64],
) -> Vec<f64> {
    let scale = size / sample.len().max(1) as f64;
    let loss = |children: &mut Tally<u32>, function: usize| {
        children.reset(sample.len());
        sample.iter().for_each(|&row| *children.entry(values.get(row, function)) += 1);
        let excess = |&(_, count): &(u32, u32)| {
            let child = f64::from(count - 1) * scale + 1.0;
            if child > bound { f64::from(count) * libm::log(child / bound) } else { 0.0 }
        };
        let left = children.entries().iter().map(excess).sum::<f64>() / sample.len() as f64;
        let splitting = libm::log(size / bound) - left;
        let splits = children.entries().len() > 1 && splitting > 0.0;
        if splits {
            (LOSS_PER_LEVEL - libm::log(keep_rates[function].min(1.0))) / splitting
        } else {
            f64::INFINITY
        }
    };
    let functions =
        (0..values.functions()).into_par_iter().with_min_len((50_000 / sample.len().max(1)).max(1));
    functions.map_init(Tally::default, loss).collect()
}

fn losses_at(
    training: &TrainingSet,
    values: &HashValues,
    node: &PendingNode,
    bound: f64,
    keep_rates: &[f64],
) -> Vec<f64> {
    let size = training.size(node.rows.len()) as f64;
    let sample = sample_items(&node.rows, SAMPLE);
    losses(values, &sample, size, bound, keep_rates)
}

/// The functions that split, best first. Ties go to the one listed first.
pub(super) fn best_first(losses: &[f64]) -> Vec<usize> {
    let mut functions: Vec<_> = (0..losses.len()).filter(|&f| losses[f].is_finite()).collect();
    functions.sort_by(|&a, &b| losses[a].total_cmp(&losses[b]));
    functions
}

/// The functions, best first, as candidates for a round's spare hash functions.
pub(super) fn ranked(
    training: &TrainingSet,
    values: &HashValues,
    root: &PendingNode,
) -> Vec<usize> {
    let bound = (training.size(root.rows.len()) as f64 / SPARE_PARTS).max(1.0);
    best_first(&losses_at(
        training,
        values,
        root,
        bound,
        &estimate_keep_rates(values, &root.pairs, &root.keep_rates),
    ))
}

/// The function of least loss for a node; `None` if no function splits it.
pub(super) fn choose(
    training: &TrainingSet,
    values: &HashValues,
    node: &PendingNode,
) -> Option<SplitChoice> {
    Interrupt::checkpoint();
    let keep_rates = estimate_keep_rates(values, &node.pairs, &node.keep_rates);
    let best = *best_first(&losses_at(
        training,
        values,
        node,
        training.max_leaf_size() as f64,
        &keep_rates,
    ))
    .first()?;
    Some(SplitChoice { functions: vec![best], keep_rates })
}
