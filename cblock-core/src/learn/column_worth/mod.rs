//! Learns what each column is worth from the values alone.
//!
//! An export often has columns that describe the load and not the entity: a batch id, its
//! timestamps, a file name. Rows of one batch agree on all of them, and would crowd out the
//! duplicates. So columns that repeat one another share one column's weight (`profile`). Then each
//! column must earn its weight by agreeing on the pairs that the other columns find, as in the
//! Fellegi-Sunter model (`agreement`).

mod agreement;
mod profile;

use self::agreement::Agreement;
use self::profile::Profile;
use super::training_set::TrainingSet;
use super::tuning::column_worth::{
    CLEARING_AGREEMENT, MAX_LABELLED_PAIRS, MAX_ROWS, MIN_AGREEMENT, MIN_FACTOR, MIN_PAIRS,
    MIN_ROWS, STANDARD_ERRORS,
};
use crate::Result;
use crate::similarity::Similarity;
use crate::util::sampling::sample_items;

/// A factor for the weight of each column, from 0 to 1. A column with 0 is to be set aside.
pub(super) fn learn(training: &TrainingSet) -> Result<Vec<f32>> {
    let columns = training.schema.columns().len();
    if columns < 2 || training.table.len() < MIN_ROWS {
        return Ok(vec![1.0; columns]);
    }
    training.settings.report("weighing the columns", 0.01)?;
    let mut rows = sample_items(&training.distinct_rows(), MAX_ROWS).into_owned();
    let profile = Profile::of(training, &rows);
    let labelled = sample_items(&training.labelled_pairs(), MAX_LABELLED_PAIRS).into_owned();
    rows.extend(labelled.iter().flat_map(|pair| [pair.a, pair.b]));
    rows.sort_unstable();
    rows.dedup();
    let mut similarity = Similarity::count(&training.table, &training.schema, &rows);
    let priors: Vec<f32> = (0..columns).map(|column| profile.prior(column)).collect();
    similarity.scale_columns(&priors);
    let agreements = agreement::measure(training, &similarity, &profile, rows, &labelled);

    let measured =
        agreements.iter().map(|[_, on_variants]| on_variants).filter(|own| own.pairs >= MIN_PAIRS);
    let best = measured.map(|own| own.kappa).fold(MIN_AGREEMENT, f32::max);
    let at_most = |own: &Agreement| {
        (own.pairs >= MIN_PAIRS).then_some(own.kappa + STANDARD_ERRORS * own.standard_error)
    };
    let factor = |(column, [on_all, on_variants]): (usize, &[Agreement; 2])| {
        let is_useless = at_most(on_all).is_some_and(|agreement| agreement < MIN_AGREEMENT);
        if is_useless && profile.may_be_set_aside(column) && training.may_set_aside(column) {
            return 0.0;
        }
        // A machine-made column on which duplicates agree is an identifier, and loses its penalty.
        // It still shares its weight with the columns that it repeats.
        let is_cleared = on_all.pairs >= MIN_PAIRS && on_all.kappa >= CLEARING_AGREEMENT;
        let prior = if is_cleared { profile.share(column) } else { priors[column] };
        let relative = at_most(on_variants).map_or(1.0, |agreement| agreement / best);
        prior * relative.clamp(MIN_FACTOR, 1.0).sqrt()
    };
    let factors: Vec<f32> = agreements.iter().enumerate().map(factor).collect();
    Ok(if factors.iter().any(|&factor| factor > 0.0) { factors } else { priors })
}
