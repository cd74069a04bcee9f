//! The pairs that are worth comparing field by field, and the inputs that they give a model.

use cblock_core::internal::map_pieces;
use cblock_core::{Labels, Pair};
use rayon::prelude::*;

use super::prior::Prior;
use super::valley;
use crate::answers::Answers;
use crate::evidence::{Comparison, Evidence, Measures, log_score};
use crate::logistic::{dot, sigmoid};
use crate::sources::Sources;

/// The prior errs on the side of caution, so its cut starts below even odds.
pub const PRIOR_START: f64 = -1.0;
/// So many of the best pairs are always compared, or half as many as the records if that is more.
const LEAST_PAIRS: usize = 200_000;
/// The pairs are compared down to the score that has all but this share of the likely merges, and
/// then half as many again.
const TAIL_SHARE: f32 = 0.002;
/// About how many pairs a model is fitted to.
pub const FITTED_PAIRS: usize = 10_000;
const PAIRS_PER_TASK: usize = 16_384;

/// The best pairs by score. After them come the rest of the sampled merges, and any labelled pairs.
#[derive(Debug)]
pub struct Candidates {
    pub pairs: Vec<Pair>,
    pub sources: Sources,
    /// The table's columns that are compared.
    pub columns: Vec<usize>,
    /// For each pair, as in its context.
    pub leads: Vec<[f32; 2]>,
    comparisons: Vec<Comparison>,
    /// How many pairs each of the last ones stands for.
    last_weights: Vec<f32>,
}

impl Candidates {
    /// Also returns the log-odds that the prior gives them.
    pub fn new(evidence: Evidence, prior: &Prior, labels: &Labels) -> (Self, Vec<f32>) {
        let log_odds = |pair: Pair, measures: Measures| -> f32 {
            prior
                .iter()
                .map(|&(feature, weight)| weight * evidence.value(feature, pair, &measures))
                .sum()
        };
        let all = evidence.pairs();
        let sample = Vec::from_iter(evidence.sample.iter().map(|own| all[own.0 as usize]));
        let best = best_count(&evidence, &evidence.measure(&sample, log_odds).0);

        let mut last =
            Vec::from_iter(evidence.sample.iter().filter(|own| own.0 as usize >= best).copied());
        if *labels != Labels::none() {
            let answers = Answers::new(evidence.table.len(), labels);
            let labelled =
                (best..all.len()).into_par_iter().filter(|&at| answers.verdict(all[at]).is_some());
            last.par_extend(labelled.map(|at| (at as u32, 0.0)));
            last.sort_by_key(|own| own.0);
            last.dedup_by_key(|own| own.0);
        }
        let pairs = Vec::from_iter(
            all[..best].iter().copied().chain(last.iter().map(|own| all[own.0 as usize])),
        );
        let (kept, comparisons) =
            evidence.measure(&pairs, |pair, own| (log_odds(pair, own), own.context.leads));
        let columns = evidence.columns().to_vec();
        let (sources, last_weights) =
            (evidence.into_parts().1, last.iter().map(|own| own.1).collect());
        let (log_odds, leads) = kept.into_iter().unzip();
        (Self { pairs, sources, columns, leads, comparisons, last_weights }, log_odds)
    }

    /// All the pairs of evidence that has no fields.
    pub fn all(evidence: Evidence) -> Self {
        let (leads, comparisons) = evidence.measure(evidence.pairs(), |_, own| own.context.leads);
        let (pairs, sources) = evidence.into_parts();
        Self { pairs, sources, columns: Vec::new(), leads, comparisons, last_weights: Vec::new() }
    }

    /// How many pairs a candidate stands for.
    pub fn weight(&self, at: usize) -> f32 {
        let first = self.pairs.len() - self.last_weights.len();
        at.checked_sub(first).map_or(1.0, |at| self.last_weights[at])
    }

    pub fn comparisons(&self, at: usize) -> &[Comparison] {
        &self.comparisons[at * self.columns.len()..][..self.columns.len()]
    }

    /// The length of [`write_inputs`](Self::write_inputs).
    pub fn width(&self) -> usize {
        2 + self.columns.len() * Comparison::TERMS
    }

    /// Writes what the two records themselves show: 1, the score's logarithm, and each field's terms.
    pub fn write_inputs(&self, at: usize, inputs: &mut Vec<f64>) {
        inputs.clear();
        inputs.extend([1.0, log_score(self.pairs[at].score()).into()]);
        self.comparisons(at).iter().for_each(|own| inputs.extend(own.terms().map(f64::from)));
    }

    /// The log-odds that a linear model gives each pair.
    pub fn apply(&self, weights: &[f64], write: impl Fn(usize, &mut Vec<f64>) + Sync) -> Vec<f32> {
        let pieces = map_pieces(self.pairs.len(), PAIRS_PER_TASK, |range| {
            let mut inputs = Vec::new();
            Vec::from_iter(range.map(|at| {
                write(at, &mut inputs);
                dot(&inputs, weights) as f32
            }))
        });
        pieces.concat()
    }

    /// The merges, when pairs are taken by their log-odds.
    pub fn merges(&self, log_odds: &[f32]) -> impl Iterator<Item = usize> + use<> {
        let mut order = Vec::from_iter(log_odds.iter().copied().zip(0_u32..));
        order.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        self.sources
            .merges(&self.pairs, order.into_iter().map(|own| own.1))
            .into_iter()
            .map(|at| at as usize)
    }

    /// Shifts log-odds so that they are 0 in the valley.
    pub fn centre(&self, log_odds: &mut [f32], start: f64) {
        let cut =
            valley::find(self.merges(log_odds).map(|at| (log_odds[at], self.weight(at))), start);
        log_odds.iter_mut().for_each(|own| *own -= cut);
    }

    /// Pairs to fit a model to, each with the number that it stands for. Clear strangers are many and
    /// teach little, so few of them are taken.
    pub fn sample(&self, log_odds: &[f32]) -> Vec<(usize, f64)> {
        let worths = Vec::from_par_iter(
            log_odds.par_iter().map(|&own| sigmoid(f64::from(own) + 3.0) + 0.02),
        );
        let scale = FITTED_PAIRS as f64 / worths.iter().sum::<f64>();
        // Systematic sampling: a pair is taken whenever the chances add up to another whole.
        let mut owed = 0.5;
        let taken = worths.iter().enumerate().filter_map(|(at, worth)| {
            let chance = (worth * scale).min(1.0);
            owed += chance;
            (owed >= 1.0).then(|| {
                owed -= 1.0;
                (at, f64::from(self.weight(at)) / chance)
            })
        });
        taken.collect()
    }
}

/// How many of the best pairs to compare, from the log-odds of the sampled merges.
fn best_count(evidence: &Evidence, log_odds: &[f32]) -> usize {
    let sample = || evidence.sample.iter().zip(log_odds);
    let cut = valley::find(sample().map(|(merge, &own)| (own, merge.1)), PRIOR_START);
    let likely = || sample().filter(|own| *own.1 >= cut - 1.0).map(|own| own.0);
    let mut spare = TAIL_SHARE * likely().map(|merge| merge.1).sum::<f32>();
    let last = likely().rev().find(|merge| {
        spare -= merge.1;
        spare < 0.0
    });
    let needed = last.map_or(0, |merge| merge.0 as usize * 3 / 2);
    needed.max(LEAST_PAIRS).max(evidence.table.len() / 2).min(evidence.pairs().len())
}
