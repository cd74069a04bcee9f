//! Adapts MinHash rounds to known duplicates, one round after another, as in boosting.
//!
//! A round first weighs each column by how often its tokens survive in a duplicate. Coordinate
//! ascent then tries larger changes, and keeps one only if it passes a sign test. So with few pairs
//! the default rule stands.

use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::FOUND_PAIR_DECAY;
use crate::learn::tuning::min_hash::{
    ASCENT_PASSES, MAX_FITTED_COLUMNS, MAX_SURVIVAL_FACTOR, MIN_Z_SCORE, PRIOR_SURVIVALS,
    WEIGHT_STEP,
};
use crate::min_hash::{
    Form, Information, MinHashRule, Ranks, TOKEN_CLASSES, Token, TokenInformation, Tokeniser,
};
use crate::records::Normalised;
use crate::util::parallel::map_tasks;

/// Pairs of duplicates, as tokens.
pub(super) struct Examples<'a> {
    information: &'a TokenInformation,
    /// The information that two records must share to be in one block. It is more than a key needs,
    /// because keys may be cut.
    needed: Information,
    pairs: Vec<[Vec<Token>; 2]>,
    weights: Vec<f32>,
}

/// A change that coordinate ascent may make to a rule.
#[derive(Clone, Copy)]
enum Coordinate {
    Column(usize),
    Class(usize),
    Draws,
}

impl<'a> Examples<'a> {
    pub(super) fn new(
        training: &TrainingSet,
        information: &'a TokenInformation,
        pairs: &[WeightedPair],
    ) -> Self {
        let (mut normalised, mut tokeniser) =
            (Normalised::new(&training.schema), Tokeniser::default());
        let mut tokens = |row: u32| {
            normalised.reset();
            tokeniser.tokens(&mut normalised, &training.record(row as usize), information).to_vec()
        };
        Self {
            information,
            needed: TokenInformation::of_ratio(training.total() as f64 / training.cap() as f64),
            pairs: pairs.iter().map(|pair| [tokens(pair.a), tokens(pair.b)]).collect(),
            weights: pairs.iter().map(|pair| pair.weight).collect(),
        }
    }

    /// The rule, adapted to the pairs. Those that it finds then count less for the next round.
    pub(super) fn fit(&mut self, mut rule: MinHashRule) -> MinHashRule {
        if self.pairs.is_empty() {
            return rule;
        }
        let columns = self.weigh_by_survival(&mut rule).into_iter().map(Coordinate::Column);
        let classes = (0..TOKEN_CLASSES).map(Coordinate::Class);
        let coordinates: Vec<_> = columns.chain(classes).chain([Coordinate::Draws]).collect();
        let mut found = self.found_by(&rule);
        for _ in 0..ASCENT_PASSES {
            let before = rule.clone();
            for coordinate in &coordinates {
                let trials = map_tasks(coordinate.variants(&rule), |variant| {
                    let finds = self.found_by(&variant);
                    (self.significant_gain(&found, &finds), variant, finds)
                });
                let best = trials.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
                if let Some((_, variant, finds)) = best.filter(|best| best.0 > 0.0) {
                    (rule, found) = (variant, finds);
                }
            }
            if rule == before {
                break;
            }
        }
        for (weight, _) in self.weights.iter_mut().zip(found).filter(|entry| entry.1) {
            *weight *= FOUND_PAIR_DECAY;
        }
        rule
    }

    fn found_by(&self, rule: &MinHashRule) -> Vec<bool> {
        let mut ranks = Ranks::default();
        let mut key = |tokens: &[Token]| {
            rule.steps(tokens, &mut ranks).take_key(self.information, self.needed, |_, _| {})
        };
        self.pairs.iter().map(|[a, b]| key(a) == key(b)).collect()
    }

    /// The weight of the pairs gained, minus those lost, minus what chance could explain: a
    /// weighted sign test. At least one pair's first weight must be gained, so once the pairs are all
    /// found, the rounds return to the default rules and to their variety.
    fn significant_gain(&self, before: &[bool], after: &[bool]) -> f32 {
        let (mut gain, mut variance) = (0.0, 0f32);
        for ((was, is), weight) in before.iter().zip(after).zip(&self.weights) {
            if was != is {
                gain += if *is { *weight } else { -weight };
                variance += weight * weight;
            }
        }
        gain - (MIN_Z_SCORE * variance.sqrt()).max(1.0)
    }

    /// Divides the weight of each column and class by its loss, -ln(share of its tokens that the
    /// duplicate has too), relative to the mean. Returns the columns that weigh most.
    fn weigh_by_survival(&self, rule: &mut MinHashRule) -> Vec<usize> {
        // For each column and class, the weight of the tokens that survive, and of all.
        let mut sums = vec![[[0f32; 2]; TOKEN_CLASSES]; rule.columns.len()];
        for ([a, b], weight) in self.pairs.iter().zip(&self.weights) {
            for (own, other) in [(a, b), (b, a)] {
                let total: f32 = own.iter().map(|token| 1.0 / token.inverse_weight).sum();
                for token in own {
                    let is_enough = self.information.of(token, rule.form) >= self.needed;
                    let form = if is_enough { rule.form } else { Form::Whole };
                    let survives = other.iter().any(|other| other.hash(form) == token.hash(form));
                    let share = weight / token.inverse_weight / total;
                    let sum = &mut sums[usize::from(token.column)][usize::from(token.class)];
                    *sum = [sum[0] + f32::from(survives) * share, sum[1] + share];
                }
            }
        }
        let total = |at: usize| sums.as_flattened().iter().map(|sum| sum[at]).sum::<f32>();
        let (mean, prior) = (total(0) / total(1), PRIOR_SURVIVALS);
        if mean > 0.0 && mean < 1.0 {
            for (column, sums) in rule.columns.iter_mut().zip(&sums) {
                for (class, [survived, all]) in sums.iter().enumerate() {
                    let loss = -libm::logf((survived + prior * mean) / (all + prior));
                    let factor = -libm::logf(mean) / loss.max(1e-3);
                    column
                        .scale(class, factor.clamp(1.0 / MAX_SURVIVAL_FACTOR, MAX_SURVIVAL_FACTOR));
                }
            }
        }
        let share = |column: usize| sums[column].iter().map(|sum| sum[1]).sum::<f32>();
        let mut columns: Vec<usize> =
            (0..sums.len()).filter(|&column| share(column) > 0.0).collect();
        columns.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        columns.truncate(MAX_FITTED_COLUMNS);
        columns
    }
}

impl Coordinate {
    fn variants(self, rule: &MinHashRule) -> Vec<MinHashRule> {
        let changed = |change: &dyn Fn(&mut MinHashRule)| {
            let mut variant = rule.clone();
            change(&mut variant);
            variant
        };
        let steps = [WEIGHT_STEP, 1.0 / WEIGHT_STEP];
        match self {
            Self::Column(column) => (steps.into_iter().flat_map(|step| [step, step * step]))
                .map(|factor| {
                    changed(&|rule| {
                        (0..TOKEN_CLASSES)
                            .for_each(|class| rule.columns[column].scale(class, factor))
                    })
                })
                .collect(),
            Self::Class(class) => steps
                .map(|factor| {
                    changed(&|rule| {
                        rule.columns.iter_mut().for_each(|column| column.scale(class, factor))
                    })
                })
                .into(),
            Self::Draws => {
                let mut variants =
                    Vec::from(Form::ALL.map(|form| changed(&|rule| rule.form = form)));
                // Two more variants: no column shares a draw, or all that do get the median draw,
                // so that their weights alone decide the order.
                for draw in [None, Some(std::f32::consts::LN_2)] {
                    variants.push(changed(&|rule| {
                        rule.columns
                            .iter_mut()
                            .for_each(|column| column.shared_draw = column.shared_draw.and(draw))
                    }));
                }
                variants
            }
        }
    }
}
