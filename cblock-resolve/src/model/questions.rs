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
/// Once one answer is this many times as frequent as the other, the next question is from the other side of
/// the cut. A model that is wrong about a whole heap of pairs is also sure of them.
const MAX_IMBALANCE: usize = 2;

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
    // The strangers near the cut may be thousands, and must not hide all that is above it.
    let above = open.iter().skip(DOUBTFUL_PAIRS).filter(|&&at| log_odds[at] >= 0.0);
    let further = Vec::from_iter(above.copied().take(DOUBTFUL_PAIRS / 4));
    // One answer settles all the pairs between two chains.
    let chains = |(a, b): (usize, usize)| {
        let (a, b) = (answers.chain(a), answers.chain(b));
        (a.min(b), a.max(b))
    };
    let mut taken = HashSet::from_iter(labels.undecided().map(chains));
    let mut is_new = |&at: &usize| {
        taken.insert(chains((candidates.pairs[at].left(), candidates.pairs[at].right())))
    };
    let nearest = open.iter().take(DOUBTFUL_PAIRS).chain(&further);
    let mut listed = Vec::from_iter(nearest.copied().filter(&mut is_new));
    let mut doubtful = describe(inputs, posterior, &listed);
    listed.extend(open.into_iter().filter(is_new).take(count));
    listed.sort_by(|&a, &b| log_odds[a].abs().total_cmp(&log_odds[b].abs()));

    let (mut chosen, mut sides) = (Vec::new(), [labels.non_duplicates().count(), labels.len()]);
    while chosen.len() < count.min(MAX_DESIGNED) {
        Interrupt::checkpoint();
        let is_due = |own: &Doubtful| {
            let side = usize::from(log_odds[own.at] >= 0.0);
            sides[1 - side] > MAX_IMBALANCE * (sides[side] + 1)
        };
        let gains = doubtful.iter().map(|own| (is_due(own), own.gain())).enumerate();
        let best = gains.min_by(|(_, a), (_, b)| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));
        let Some((best, _)) = best else { break };
        let asked = doubtful.remove(best);
        sides[usize::from(log_odds[asked.at] >= 0.0)] += 1;
        let shrinkage = asked.shrinkage();
        for other in &mut doubtful {
            let factor = -shrinkage * dot(&asked.effect, &other.inputs);
            add_scaled(&mut other.effect, factor, &asked.effect);
            add_scaled(&mut other.reach, factor, &asked.reach);
        }
        chosen.push(asked.at);
    }
    let designed = HashSet::from_iter(chosen.iter().copied());
    chosen.extend(
        listed.into_iter().filter(|at| !designed.contains(at)).take(count - designed.len()),
    );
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
