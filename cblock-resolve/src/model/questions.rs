//! Chooses the pairs whose answers would teach the most.
//!
//! This is greedy I-optimal design: each question is the one that would most lower the variance of the
//! log-odds of the doubtful pairs, given the questions before it. So it favours pairs that are
//! typical of many, over odd ones.

use ahash::HashSet;
use cblock_core::Labels;
use cblock_core::internal::Interrupt;

use super::posterior::{Inputs, Posterior};
use crate::answers::Answers;
use crate::logistic::{add_scaled, dot, moderation, sigmoid};

/// The doubtful pairs are the ones nearest the cut, this many.
const DOUBTFUL_PAIRS: usize = 3000;
/// A longer list is for review. After this many questions it goes on by nearness to the cut.
const MAX_DESIGNED: usize = 100;

/// One doubtful pair.
struct Doubtful {
    at: usize,
    inputs: Vec<f64>,
    /// The curvature of its answer's likelihood.
    information: f64,
    /// The weights' covariance times its inputs: the way that its answer moves the weights.
    effect: Vec<f64>,
    /// The doubtful pairs' weighted second moments times `effect`.
    reach: Vec<f64>,
}

impl Doubtful {
    /// The factor of the outer product of `effect` that its answer takes off the covariance.
    fn shrinkage(&self) -> f64 {
        self.information / (1.0 + self.information * dot(&self.inputs, &self.effect))
    }

    fn gain(&self) -> f64 {
        self.shrinkage() * dot(&self.effect, &self.reach)
    }
}

/// At most `count` candidates that the labels leave open, the most useful first.
pub fn choose(
    inputs: &Inputs,
    posterior: &Posterior,
    answers: &Answers,
    labels: &Labels,
    count: usize,
) -> Vec<usize> {
    let (candidates, log_odds) = (&inputs.candidates, &posterior.log_odds);
    // In linkage, a pair that a better one rules out decides nothing.
    let mut open = match candidates.sources.is_linkage() {
        true => Vec::from_iter(candidates.merges(log_odds)),
        false => Vec::from_iter(0..log_odds.len()),
    };
    open.retain(|&at| posterior.verdicts[at].is_none());
    open.sort_by(|&a, &b| log_odds[a].abs().total_cmp(&log_odds[b].abs()));
    // One answer settles all the pairs between two chains.
    let chains = |(a, b): (usize, usize)| {
        let (a, b) = (answers.chain(a), answers.chain(b));
        (a.min(b), a.max(b))
    };
    let mut taken = HashSet::from_iter(labels.undecided().map(chains));
    let is_new = |&at: &usize| {
        taken.insert(chains((candidates.pairs[at].left(), candidates.pairs[at].right())))
    };
    let open = Vec::from_iter(open.into_iter().filter(is_new).take(count.max(DOUBTFUL_PAIRS)));

    let mut doubtful = describe(inputs, posterior, &open[..open.len().min(DOUBTFUL_PAIRS)]);
    let mut chosen = Vec::new();
    while chosen.len() < count.min(MAX_DESIGNED) {
        Interrupt::checkpoint();
        let gains = doubtful.iter().map(Doubtful::gain).enumerate();
        let Some((best, _)) = gains.min_by(|a, b| b.1.total_cmp(&a.1)) else { break };
        let asked = doubtful.remove(best);
        let shrinkage = asked.shrinkage();
        for other in &mut doubtful {
            let factor = -shrinkage * dot(&asked.effect, &other.inputs);
            add_scaled(&mut other.effect, factor, &asked.effect);
            add_scaled(&mut other.reach, factor, &asked.reach);
        }
        chosen.push(asked.at);
    }
    let designed = HashSet::from_iter(chosen.iter().copied());
    chosen
        .extend(open.into_iter().filter(|at| !designed.contains(at)).take(count - designed.len()));
    chosen
}

fn describe(inputs: &Inputs, posterior: &Posterior, pairs: &[usize]) -> Vec<Doubtful> {
    let width = posterior.weights.mean.len();
    let curvature = |log_odds: f64| sigmoid(log_odds) * sigmoid(-log_odds);
    let mut moments = vec![0.0; width * width];
    let mut doubtful = Vec::from_iter(pairs.iter().map(|&at| {
        let (own, log_odds) = (inputs.of(at), f64::from(posterior.log_odds[at]));
        let effect = posterior.weights.covariance_with(&own);
        let doubt = curvature(log_odds * moderation(dot(&own, &effect)));
        let weight = doubt * f64::from(inputs.candidates.weight(at));
        moments
            .chunks_mut(width)
            .zip(&own)
            .for_each(|(row, input)| add_scaled(row, weight * input, &own));
        Doubtful { at, inputs: own, information: curvature(log_odds), effect, reach: Vec::new() }
    }));
    for pair in &mut doubtful {
        pair.reach = moments.chunks(width).map(|row| dot(row, &pair.effect)).collect();
    }
    doubtful
}
