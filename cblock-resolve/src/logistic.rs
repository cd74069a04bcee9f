//! Bayesian logistic regression, by Newton's method and the Laplace approximation.
//!
//! Sums run in a fixed order and functions come from libm, so every machine gets the same weights.

use cblock_core::internal::{Interrupt, map_pieces};

const MAX_STEPS: usize = 25;
/// A step that gains less than this, in nats, is the last.
const LEAST_GAIN: f64 = 1e-3;
const EXAMPLES_PER_TASK: usize = 2048;

pub fn sigmoid(log_odds: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-log_odds))
}

/// The factor by which doubt of this variance shrinks log-odds (MacKay's approximation).
pub fn moderation(variance: f64) -> f64 {
    1.0 / (1.0 + std::f64::consts::PI * variance / 8.0).sqrt()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// Rows of inputs, each with a target from 0 to 1 and a weight.
#[derive(Clone, Debug, Default)]
pub struct Examples(Vec<(Vec<f64>, f64, f64)>);

impl Examples {
    /// Adds one.
    pub fn push(&mut self, inputs: Vec<f64>, target: f64, weight: f64) {
        self.0.push((inputs, target, weight));
    }

    /// The negative logarithm of the likelihood.
    fn loss(&self, weights: &[f64]) -> f64 {
        let losses = self.0.iter().map(|(inputs, target, weight)| {
            let log_odds = dot(inputs, weights);
            let softplus = log_odds.max(0.0) + libm::log1p(libm::exp(-log_odds.abs()));
            weight * (softplus - target * log_odds)
        });
        losses.sum()
    }

    /// Adds the loss's negative gradient, and the lower half of its Hessian.
    fn add_derivatives(&self, weights: &[f64], downhill: &mut [f64], hessian: &mut [f64]) {
        let width = weights.len();
        let pieces = map_pieces(self.0.len(), EXAMPLES_PER_TASK, |range| {
            let (mut downhill, mut hessian) = (vec![0.0; width], vec![0.0; width * width]);
            for (inputs, target, weight) in &self.0[range] {
                let probability = sigmoid(dot(inputs, weights));
                add_scaled(&mut downhill, weight * (target - probability), inputs);
                let curvature = weight * probability * (1.0 - probability);
                for (at, &input) in inputs.iter().enumerate().filter(|own| *own.1 != 0.0) {
                    add_scaled(&mut hessian[at * width..][..=at], curvature * input, inputs);
                }
            }
            (downhill, hessian)
        });
        for piece in pieces {
            add_scaled(downhill, 1.0, &piece.0);
            add_scaled(hessian, 1.0, &piece.1);
        }
    }
}

/// A normal distribution of weights.
#[derive(Clone, Debug)]
pub struct Gaussian {
    /// The likeliest weights.
    pub mean: Vec<f64>,
    /// The Cholesky factor of the precision matrix, row by row.
    factor: Vec<f64>,
}

impl Gaussian {
    /// The posterior, from the mean and the standard deviation that each weight had beforehand.
    pub fn fit(prior: &[(f64, f64)], examples: &Examples) -> Self {
        let width = prior.len();
        let loss = |weights: &[f64]| {
            let deviations =
                weights.iter().zip(prior).map(|(own, prior)| (own - prior.0) / prior.1);
            examples.loss(weights) + deviations.map(|own| own * own / 2.0).sum::<f64>()
        };
        let mut fitted = Self { mean: prior.iter().map(|own| own.0).collect(), factor: Vec::new() };
        let mut least = loss(&fitted.mean);
        for _ in 0..MAX_STEPS {
            Interrupt::checkpoint();
            let (mut downhill, mut hessian) = (vec![0.0; width], vec![0.0; width * width]);
            for (at, &(mean, deviation)) in prior.iter().enumerate() {
                hessian[at * width + at] = 1.0 / (deviation * deviation);
                downhill[at] = (mean - fitted.mean[at]) / (deviation * deviation);
            }
            examples.add_derivatives(&fitted.mean, &mut downhill, &mut hessian);
            fitted.factor = cholesky(hessian, width);
            let step = fitted.covariance_with(&downhill);
            // Backtracking: a whole step can overshoot where the examples are nearly separable.
            let lengths = std::iter::successors(Some(1.0), |length| Some(length / 2.0));
            let mut tries = lengths.take(MAX_STEPS).map(|length| {
                let mut weights = fitted.mean.clone();
                add_scaled(&mut weights, length, &step);
                (loss(&weights), weights)
            });
            let Some((lower, weights)) = tries.find(|own| own.0 < least) else { break };
            fitted.mean = weights;
            if std::mem::replace(&mut least, lower) - lower < LEAST_GAIN {
                break;
            }
        }
        fitted
    }

    /// The covariance matrix times a vector.
    pub(crate) fn covariance_with(&self, vector: &[f64]) -> Vec<f64> {
        let (width, mut solution) = (vector.len(), vector.to_vec());
        let row = |at: usize| &self.factor[at * width..][..=at];
        for at in 0..width {
            solution[at] = (solution[at] - dot(row(at), &solution[..at])) / row(at)[at];
        }
        for at in (0..width).rev() {
            solution[at] /= row(at)[at];
            let own = solution[at];
            add_scaled(&mut solution[..at], -own, row(at));
        }
        solution
    }
}

/// Factors a positive definite matrix, of which only the lower half is read.
fn cholesky(mut matrix: Vec<f64>, width: usize) -> Vec<f64> {
    for row in 0..width {
        for column in 0..=row {
            let known = dot(&matrix[row * width..][..column], &matrix[column * width..][..column]);
            let rest = matrix[row * width + column] - known;
            matrix[row * width + column] = match row == column {
                true => rest.max(f64::EPSILON).sqrt(),
                false => rest / matrix[column * width + column],
            };
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_recovers_the_weights_that_made_the_targets() {
        let (truth, mut examples) = ([0.5, -2.0, 3.0], Examples::default());
        for at in 0..100 {
            let inputs = vec![1.0, f64::from(at % 10) / 5.0, f64::from(at / 10) / 10.0];
            examples.push(inputs.clone(), sigmoid(dot(&inputs, &truth)), 100.0);
        }
        let fitted = Gaussian::fit(&[(0.0, 100.0); 3], &examples);
        assert!(fitted.mean.iter().zip(truth).all(|(own, truth)| (own - truth).abs() < 0.01));
    }

    #[test]
    fn with_no_examples_the_posterior_is_the_prior() {
        let fitted = Gaussian::fit(&[(1.0, 2.0), (-1.0, 0.5)], &Examples::default());
        assert_eq!(fitted.mean, [1.0, -1.0]);
        assert_eq!(fitted.covariance_with(&[1.0, 1.0]), [4.0, 0.25]);
    }
}
