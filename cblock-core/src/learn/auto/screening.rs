//! Screening: tries every hash function on a sample, so that only the promising ones are computed
//! for all the records.

use crate::hash::{BoundHash, HashSpace};
use crate::learn::hash_space;
use crate::learn::hash_values::HashValues;
use crate::learn::split_loss::{best_first, estimate_keep_rates, losses};
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::rounds::DEFAULT_ROUNDS;
use crate::learn::tuning::screening::{
    KEPT_FUNCTIONS, LONG_TEXT_CHARACTERS, PLANTED_FUNCTIONS, REPEAT_PENALTY,
};
use crate::learn::tuning::trees::PRIOR_KEEP_RATE;
use crate::util::sampling::{sample_items, systematic_sample};
use crate::{Result, Transform};

/// The caller's own functions, and the built-in ones with the least split loss at the root. Some
/// are chosen on the planted pairs, so that the hedge has functions of the other columns.
pub(super) fn promising_hashes(
    training: &TrainingSet,
    pairs: &[WeightedPair],
) -> Result<HashSpace> {
    let space = hash_space::build(training, built_in(training), pairs)?;
    let mut rows: Vec<usize> = systematic_sample(training.table.len(), SAMPLE).collect();
    let sample: Vec<u32> = (0..rows.len() as u32).collect();
    let mut sets =
        [pairs, &training.planted_pairs].map(|set| sample_items(set, SAMPLE).into_owned());
    for pair in sets.iter_mut().flatten() {
        rows.extend([pair.a as usize, pair.b as usize]);
        (pair.a, pair.b) = (rows.len() as u32 - 2, rows.len() as u32 - 1);
    }
    let values = HashValues::of_rows(training, &space, rows.len(), |at| rows[at]);
    let size = training.size(training.table.len()) as f64;
    // The bound is kept below the table's size, so that even a table that fits in one block gets
    // hash functions. The model may meet larger data later.
    let bound = (training.max_leaf_size() as f64).min(size / 4.0).max(1.0);
    let prior = vec![PRIOR_KEEP_RATE; values.functions()];

    let mut kept: Vec<usize> = (0..training.settings.hashes.len()).collect();
    let mut seen = std::collections::BTreeMap::new();
    for (pairs, count) in sets.iter().zip([KEPT_FUNCTIONS - PLANTED_FUNCTIONS, PLANTED_FUNCTIONS]) {
        let keep_rates = estimate_keep_rates(&values, pairs, &prior);
        let mut losses = losses(&values, &sample, size, bound, &keep_rates);
        kept.iter().for_each(|&function| losses[function] = f64::INFINITY);
        let mut repeats = seen.clone();
        for function in best_first(&losses) {
            let repeats = repeats.entry(&space.functions[function].columns).or_insert(0.0);
            losses[function] *= 1.0 + REPEAT_PENALTY * *repeats;
            *repeats += 1.0;
        }
        for function in best_first(&losses).into_iter().take(count) {
            *seen.entry(&space.functions[function].columns).or_insert(0.0) += 1.0;
            kept.push(function);
        }
    }
    Ok(space.subset(&kept))
}

/// Functions of single columns, and functions that pick a token from across the short columns:
/// all of them, or those of words. MinHash gets a seed for each round.
fn built_in(training: &TrainingSet) -> Vec<BoundHash> {
    let (column_stats, seed) = (hash_space::column_stats(training), training.settings.seed);
    let mut functions =
        hash_space::for_columns(&column_stats, |stats| Transform::of_default_learner(stats, seed));
    let is_short = |&column: &usize| column_stats[column].mean_characters <= LONG_TEXT_CHARACTERS;
    let short: Vec<usize> = (0..column_stats.len()).filter(is_short).collect();
    // A record's rarest token is often a price or a duration, which its duplicates may not share.
    let has_words = |&column: &usize| {
        2.0 * column_stats[column].mean_digits < column_stats[column].mean_characters
    };
    let of_words = short.iter().copied().filter(has_words).collect();
    let mut scopes = vec![short, of_words];
    scopes.sort();
    scopes.dedup();
    for columns in scopes.into_iter().filter(|columns| columns.len() > 1) {
        let transforms = Transform::over_tokens(DEFAULT_ROUNDS as u64, seed).into_iter();
        functions
            .extend(transforms.map(|transform| BoundHash { columns: columns.clone(), transform }));
    }
    functions
}
