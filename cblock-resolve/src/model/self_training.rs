//! Learns what each field is worth in this table, with its own entities as the labels.
//!
//! The prior sees a pair's neighbours but treats all columns alike. The table's model sees each
//! column but no neighbours. And clustering overrules single pairs. So each corrects the others.

use cblock_core::Labels;

use super::candidates::Candidates;
use crate::clustering::cluster;
use crate::logistic::{Examples, Gaussian, sigmoid};

const ROUNDS: usize = 2;
/// Entities are no true labels, so however many they are, they count as at most this many duplicates.
const MAX_DUPLICATES: f64 = 2000.0;
/// The share of a target that is the clustering's verdict. The rest is the pair's own probability,
/// which keeps the model finite where there are no duplicates.
const CLUSTERING_SHARE: f64 = 0.9;

/// The mean of the prior's log-odds and the table's model's.
pub fn refine(candidates: &Candidates, prior: &[f32]) -> Vec<f32> {
    let mut log_odds = prior.to_vec();
    // The intercept and the score are free, and the fields' weights are held near 0.
    let mut beliefs = vec![(0.0, 1.0); candidates.width()];
    beliefs[..2].fill((0.0, 10.0));
    for _ in 0..ROUNDS {
        let (entity_of, _) =
            cluster(&candidates.pairs, &log_odds, &candidates.sources, &Labels::none());
        let target = |at: usize| {
            let pair = candidates.pairs[at];
            let verdict = f64::from(entity_of[pair.left()] == entity_of[pair.right()]);
            CLUSTERING_SHARE * verdict + (1.0 - CLUSTERING_SHARE) * sigmoid(log_odds[at].into())
        };
        let sample = candidates.sample(&log_odds);
        let duplicates: f64 = sample.iter().map(|&(at, weight)| weight * target(at)).sum();
        let mut examples = Examples::default();
        for (at, weight) in sample {
            let mut inputs = Vec::new();
            candidates.write_inputs(at, &mut inputs);
            examples.push(inputs, target(at), weight * (MAX_DUPLICATES / duplicates).min(1.0));
        }
        let weights = Gaussian::fit(&beliefs, &examples).mean;
        log_odds = candidates.apply(&weights, |at, inputs| candidates.write_inputs(at, inputs));
        log_odds.iter_mut().zip(prior).for_each(|(own, prior)| *own = (*own + prior) / 2.0);
    }
    log_odds
}
