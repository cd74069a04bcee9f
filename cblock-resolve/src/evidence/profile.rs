//! What is typical of a table's merges at each score.
//!
//! A score of 0.3 is a duplicate in one table and a stranger in another. The merges that have about
//! that score show which, and far more steadily than one pair can. This is kernel regression
//! (Nadaraya and Watson) on the logarithm of the score.

use cblock_core::Score;

use super::graph::log_score;

const BINS: usize = 400;
const BIN_WIDTH: f32 = 0.01;
const BANDWIDTH: f64 = 0.25;

#[derive(Debug)]
pub struct Profile<const N: usize>(Vec<[f32; N]>);

fn bin(score: Score) -> usize {
    (((log_score(score) - log_score(Score::default())) / BIN_WIDTH) as usize).min(BINS - 1)
}

impl<const N: usize> Profile<N> {
    /// From the score, the weight and the values of each merge.
    pub fn new(merges: impl Iterator<Item = (Score, f32, [f32; N])>) -> Self {
        let mut bins = [(0.0, [0.0; N]); BINS];
        for (score, weight, values) in merges {
            let (total, sums) = &mut bins[bin(score)];
            *total += f64::from(weight);
            (0..N).for_each(|at| sums[at] += f64::from(weight * values[at]));
        }
        let all = bins.iter().map(|bin| bin.0).sum::<f64>().max(1.0);
        // Each mean starts from a trace of the mean of all, in case no merge is near.
        let kernel = Vec::from_iter((0..BINS).map(|distance| {
            let distance = distance as f64 * f64::from(BIN_WIDTH) / BANDWIDTH;
            libm::exp(-0.5 * distance * distance) + 0.1 / all
        }));
        let means = (0..BINS).map(|centre| {
            let (mut total, mut sums) = (f64::MIN_POSITIVE, [0.0; N]);
            for (other, bin) in bins.iter().enumerate() {
                let nearness = kernel[centre.abs_diff(other)];
                total += nearness * bin.0;
                (0..N).for_each(|at| sums[at] += nearness * bin.1[at]);
            }
            sums.map(|sum| (sum / total) as f32)
        });
        Self(means.collect())
    }

    pub fn at(&self, score: Score) -> [f32; N] {
        self.0[bin(score)]
    }
}
