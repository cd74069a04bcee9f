//! Learns [MinHash rounds](crate::min_hash).
//!
//! A uniform sample at rate p holds only p² of the duplicate pairs, but it does show which tokens
//! are common (`counting`), and the `default_rules` need nothing more. Where there are labels, or
//! duplicates in the sample, `fitting` then adapts each round to them.

mod counting;
mod default_rules;
mod fitting;

use self::default_rules::DefaultRules;
use self::fitting::Examples;
use super::training_set::{TrainingSet, WeightedPair};
use crate::min_hash::TokenInformation;
use crate::{Forecast, MinHashRound, Model, Result, Round};

/// Appends MinHash rounds until there are `total` rounds. `pairs` are duplicates, each weighted by
/// how much it still needs a round.
pub(super) fn append(
    training: &TrainingSet,
    pairs: &[WeightedPair],
    rounds: &mut Vec<Round>,
    total: usize,
) -> Result<TokenInformation> {
    let (information, tokens_per_field) = counting::count(training, 0);
    let defaults = DefaultRules::new(training, &tokens_per_field, total);
    let mut examples = Examples::new(training, &information, pairs);
    for number in 0..total - rounds.len() {
        let done = 0.9 + 0.05 * rounds.len() as f32 / total as f32;
        training.settings.report("fitting the MinHash rounds", done)?;
        let rule = examples.fit(defaults.rule(number));
        let (records, cap) = (training.total(), training.cap());
        rounds.push(Round::MinHash(MinHashRound { rule, records, cap }));
    }
    Ok(information)
}

/// What a model will cost on the data that the training records are a sample of.
///
/// The forecast counts sampled pairs that share a token. Those pairs also made that token look
/// common, and so less likely to be a key. So two records are left out of every count.
pub(super) fn forecast(training: &TrainingSet, model: &Model) -> Result<Forecast> {
    let mut model = model.clone();
    if model.trees().any(|tree| tree.is_min_hash()) {
        model.0.token_information = counting::count(training, 2).0;
    }
    model.forecast(&training.table, &training.uniform_rows(), training.total())
}
