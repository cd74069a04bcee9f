//! Corrects the log-odds by the labels.
//!
//! This is a logistic model that starts as the label-free one, and is unsure of three things: where
//! the cut is, how steep the odds are, and what each field is worth.

use super::candidates::{Candidates, FITTED_PAIRS};
use crate::answers::Answers;
use crate::logistic::{Examples, Gaussian, add_scaled, sigmoid};

/// Standard deviations before any label.
const CUT_DEVIATION: f64 = 2.0;
const SLOPE_DEVIATION: f64 = 0.3;
const FIELD_DEVIATION: f64 = 1.0;
/// No pair that is less likely than this is merged, even in a table with almost no duplicates.
const LEAST_CUT: f64 = 0.3;

/// The inputs of the model: the pair's own, its leads, and last the label-free log-odds.
#[derive(Debug)]
pub struct Inputs {
    pub candidates: Candidates,
    label_free: Vec<f32>,
    sample: Vec<(usize, f64)>,
    /// The mean inputs near the cut. They are subtracted, so that only the intercept moves the cut.
    means: Vec<f64>,
}

impl Inputs {
    pub fn new(candidates: Candidates, label_free: Vec<f32>) -> Self {
        let (sample, width) = (candidates.sample(&label_free), candidates.width() + 3);
        let mut inputs = Self { candidates, label_free, sample, means: vec![0.0; width] };
        let (mut sums, mut total) = (vec![0.0; width], f64::MIN_POSITIVE);
        for &(at, weight) in &inputs.sample {
            let probability = sigmoid(f64::from(inputs.label_free[at]));
            let nearness = weight * probability * (1.0 - probability);
            add_scaled(&mut sums, nearness, &inputs.of(at));
            total += nearness;
        }
        add_scaled(&mut inputs.means[1..width - 1], 1.0 / total, &sums[1..]);
        inputs
    }

    pub fn of(&self, at: usize) -> Vec<f64> {
        let mut inputs = Vec::with_capacity(self.means.len());
        self.write(at, &mut inputs);
        inputs
    }

    fn write(&self, at: usize, inputs: &mut Vec<f64>) {
        self.candidates.write_inputs(at, inputs);
        let lead = self.candidates.leads[at][0];
        inputs.extend([lead.min(0.0), lead.max(0.0), self.label_free[at]].map(f64::from));
        add_scaled(inputs, -1.0, &self.means);
    }
}

/// The model after some labels.
#[derive(Debug)]
pub struct Posterior {
    pub weights: Gaussian,
    pub log_odds: Vec<f32>,
    /// What the labels say of each pair.
    pub verdicts: Vec<Option<bool>>,
    /// The share of the labels that are no surplus of duplicates.
    answered_share: f64,
}

impl Posterior {
    pub fn new(inputs: &Inputs, answers: &Answers) -> Self {
        let verdicts =
            Vec::from_iter(inputs.candidates.pairs.iter().map(|&pair| answers.verdict(pair)));
        let labelled =
            Vec::from_iter((0..verdicts.len()).filter_map(|at| Some((at, verdicts[at]?))));
        let (mut examples, mut surplus) = (Examples::default(), 0.0);
        for &(at, is_duplicate) in
            labelled.iter().step_by(labelled.len().div_ceil(FITTED_PAIRS).max(1))
        {
            examples.push(inputs.of(at), f64::from(is_duplicate), 1.0);
            surplus += if is_duplicate { 1.0 } else { -1.0 };
        }
        let answered_share =
            1.0 - f64::max(surplus, 0.0) / labelled.len().clamp(1, FITTED_PAIRS) as f64;
        // A list of duplicates alone would teach that everything is one. So the duplicates beyond the
        // non-duplicates come with a sample of the table that has as many, at its label-free odds.
        if surplus > 0.0 {
            let target = |at: usize| sigmoid(inputs.label_free[at].into());
            let duplicates: f64 =
                inputs.sample.iter().map(|&(at, weight)| weight * target(at)).sum();
            let share = (surplus / duplicates).min(1.0);
            // A list of easy duplicates has fewer doubtful ones than the table, and adds little near the cut.
            let doubts =
                inputs.sample.iter().map(|&(at, weight)| weight * target(at) * (1.0 - target(at)));
            let listed = || labelled.iter().filter(|own| own.1).map(|own| 1.0 - target(own.0));
            let fairness = (listed().sum::<f64>() / listed().count() as f64 * duplicates
                / doubts.sum::<f64>())
            .min(1.0);
            for &(at, weight) in inputs.sample.iter().filter(|own| verdicts[own.0].is_none()) {
                // The list adds to the sample's duplicates, so its non-duplicates count for more too.
                let (yes, no) = (target(at), (1.0 + fairness * (1.0 - share)) * (1.0 - target(at)));
                examples.push(inputs.of(at), yes / (yes + no), weight * share * (yes + no));
            }
        }
        let mut beliefs = vec![(0.0, CUT_DEVIATION)];
        beliefs.resize(inputs.means.len() - 1, (0.0, FIELD_DEVIATION));
        beliefs.push((1.0, SLOPE_DEVIATION));
        let weights = Gaussian::fit(&beliefs, &examples);
        let log_odds = inputs.candidates.apply(&weights.mean, |at, own| inputs.write(at, own));
        Self { weights, log_odds, verdicts, answered_share }
    }

    /// How far below even odds the cut is to be, in log-odds. True probabilities give the best F1 when they are
    /// cut at half of that F1 (Lipton, Elkan and Naryanaswamy), and only answers of both kinds make them true.
    pub fn leniency(&self, candidates: &Candidates) -> f32 {
        let trust =
            self.answered_share * (1.0 - self.cut_variance() / (CUT_DEVIATION * CUT_DEVIATION));
        if trust < f64::from(f32::EPSILON) {
            return 0.0;
        }
        let (mut right, mut found, mut all) = (1.0, 1.0, 1.0);
        for at in candidates.merges(&self.log_odds) {
            let (weight, probability) =
                (f64::from(candidates.weight(at)), sigmoid(self.log_odds[at].into()));
            let taken = weight * f64::from(probability >= 0.5);
            (right, found, all) =
                (right + taken * probability, found + taken, all + weight * probability);
        }
        let half_f1 = (right / (found + all)).max(LEAST_CUT);
        (trust * libm::log((1.0 - half_f1) / half_f1)) as f32
    }

    /// The variance of the cut's place, in log-odds.
    pub fn cut_variance(&self) -> f64 {
        let mut intercept = vec![0.0; self.weights.mean.len()];
        intercept[0] = 1.0;
        self.weights.covariance_with(&intercept)[0]
    }
}
