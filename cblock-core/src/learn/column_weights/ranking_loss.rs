//! The ranking loss behind the column weights, its gradient, and its minimisation.
//!
//! Each feature [`Category`] has a factor that scales its weights. The loss is the softmax
//! cross-entropy (InfoNCE) of picking a record's duplicate from among its hard negatives by cosine.

use std::array::from_fn;

use smallvec::SmallVec;

use crate::learn::tuning::column_weights::{
    INVERSE_TEMPERATURE, L2_PENALTY, LEARNING_RATE, MEAN_SQUARE_RATE, STEPS,
};
use crate::similarity::factors::{Category, FeatureFactors, RARITIES, STRETCHES};
use crate::similarity::{FEATURE_KINDS, FeatureWeight};
use crate::text::tokens::TOKEN_CLASSES;
use crate::util::parallel::map_pieces;
use crate::util::{Tally, stable};

/// A dot product, split by the feature categories of its two sides: (category, category, partial sum). It can
/// be evaluated under any factors without the features.
type Products = Vec<(u32, u32, f32)>;

/// A labelled record, with its duplicate and its hard negatives.
pub(super) struct RankingExample {
    weight: f32,
    /// The record's dot product with itself.
    squares: Products,
    /// For the duplicate and then each negative: its dot product with the record, and with itself.
    others: Vec<(Products, Products)>,
}

impl RankingExample {
    pub(super) fn new(
        weight: f32,
        own: &[(u32, FeatureWeight)],
        others: impl Iterator<Item = Vec<(u32, FeatureWeight)>>,
    ) -> Self {
        let mut by_feature = Tally::default();
        by_feature.reset(own.len());
        own.iter().for_each(|&(feature, weighted)| *by_feature.entry(feature) = weighted);
        let mut sums = Tally::<(u32, u32, f32)>::default();
        let mut sum =
            |matches: &mut dyn Iterator<Item = (FeatureWeight, FeatureWeight)>| -> Products {
                sums.reset(64);
                for (a, b) in matches {
                    let categories = [a.category, b.category].map(index_of);
                    let sum =
                        sums.entry(stable::mix(categories[0].into(), categories[1].into()) as u32);
                    *sum = (categories[0], categories[1], sum.2 + a.weight * b.weight);
                }
                sums.entries().iter().map(|entry| entry.1).collect()
            };
        let squares = sum(&mut own.iter().map(|f| (f.1, f.1)));
        let others = others.map(|other| {
            let shared = sum(&mut other.iter().filter_map(|f| Some((*by_feature.get(f.0)?, f.1))));
            (shared, sum(&mut other.iter().map(|f| (f.1, f.1))))
        });
        Self { weight, squares, others: others.collect() }
    }

    /// Adds the loss's derivative by the log of each factor, and last by the log of the inverse
    /// temperature.
    fn add_gradient(&self, factors: &[f32], inverse_temperature: f32, gradient: &mut [f32]) {
        let term = |&(a, b, product): &(u32, u32, f32)| {
            product * factors[a as usize] * factors[b as usize]
        };
        let total = |products: &Products| products.iter().map(term).sum::<f32>();
        let own = total(&self.squares).max(1e-9);
        let measure = |(shared, squares): &(Products, Products)| {
            let other = total(squares).max(1e-9);
            (total(shared) / (own * other).sqrt(), other)
        };
        let measured: SmallVec<[_; 32]> = self.others.iter().map(measure).collect();
        let most = measured.iter().fold(0f32, |most, other| most.max(other.0));
        let odds: SmallVec<[_; 32]> =
            measured.iter().map(|m| libm::expf(inverse_temperature * (m.0 - most))).collect();
        let all_odds: f32 = odds.iter().sum();
        let mut push = |products: &Products, scale: f32| {
            for product in products {
                let derivative = term(product) * scale;
                gradient[product.0 as usize] += derivative;
                gradient[product.1 as usize] += derivative;
            }
        };
        let mut temperature_derivative = 0.0;
        for (at, ((shared, squares), &(cosine, other))) in
            self.others.iter().zip(&measured).enumerate()
        {
            let derivative =
                self.weight * inverse_temperature * (odds[at] / all_odds - f32::from(at == 0));
            push(shared, derivative / (own * other).sqrt());
            push(squares, -derivative * cosine / (2.0 * other));
            temperature_derivative += derivative * cosine;
        }
        push(&self.squares, -temperature_derivative / (2.0 * own));
        gradient[factors.len()] += temperature_derivative;
    }
}

/// The categories of one kind of feature in one column.
const CATEGORIES_PER_KIND: usize = TOKEN_CLASSES * STRETCHES * RARITIES;

fn index_of(Category { column, kind, class, stretch, rarity }: Category) -> u32 {
    let digits =
        [(kind, FEATURE_KINDS), (class, TOKEN_CLASSES), (stretch, STRETCHES), (rarity, RARITIES)];
    digits
        .iter()
        .fold(column.into(), |index, &(digit, base)| index * base as u32 + u32::from(digit))
}

/// The parameters, all logarithms, in one vector: those of each [`Effect`], and last the inverse
/// temperature's.
///
/// A category's factor is the exponential of a sum of one parameter from each effect (a log-linear
/// model), so categories with little evidence borrow from those that are like them.
#[derive(Clone)]
struct Parameters {
    columns: usize,
    values: Vec<f32>,
}

#[derive(Clone, Copy)]
enum Effect {
    ColumnAndKind,
    Column,
    Kind,
    KindAndClass,
    Stretch,
    Rarity,
}

const EFFECTS: usize = Effect::Rarity as usize + 1;

impl Parameters {
    fn zeros(columns: usize) -> Self {
        let length = Self::effect_lengths(columns).iter().sum::<usize>() + 1;
        Self { columns, values: vec![0.0; length] }
    }

    fn effect_lengths(columns: usize) -> [usize; EFFECTS] {
        [
            columns * FEATURE_KINDS,
            columns,
            FEATURE_KINDS,
            FEATURE_KINDS * TOKEN_CLASSES,
            STRETCHES,
            RARITIES,
        ]
    }

    fn categories(&self) -> usize {
        self.columns * FEATURE_KINDS * CATEGORIES_PER_KIND
    }

    fn position(&self, effect: usize, entry: usize) -> usize {
        Self::effect_lengths(self.columns)[..effect].iter().sum::<usize>() + entry
    }

    fn get(&self, effect: Effect, entry: usize) -> f32 {
        self.values[self.position(effect as usize, entry)]
    }

    /// The positions of the parameters that make up a category's factor.
    fn of_category(&self, category: usize) -> [usize; EFFECTS] {
        let (column_and_kind, class) =
            (category / CATEGORIES_PER_KIND, category / (STRETCHES * RARITIES) % TOKEN_CLASSES);
        let (column, kind) = (column_and_kind / FEATURE_KINDS, column_and_kind % FEATURE_KINDS);
        let entries = [
            column_and_kind,
            column,
            kind,
            kind * TOKEN_CLASSES + class,
            category / RARITIES % STRETCHES,
            category % RARITIES,
        ];
        from_fn(|effect| self.position(effect, entries[effect]))
    }

    fn factors(&self) -> Vec<f32> {
        let log_factor =
            |category| self.of_category(category).iter().map(|&at| self.values[at]).sum();
        (0..self.categories()).map(|category| libm::expf(log_factor(category))).collect()
    }

    /// The factor of each kind of feature in each column, and the factors that all columns share.
    fn into_weights(self) -> (Vec<f32>, FeatureFactors) {
        let of_column_and_kind = |at: usize| {
            let (column, kind) = (at / FEATURE_KINDS, at % FEATURE_KINDS);
            libm::expf(
                self.get(Effect::ColumnAndKind, at)
                    + self.get(Effect::Column, column)
                    + self.get(Effect::Kind, kind),
            )
        };
        let factor = |effect: Effect, entry: usize| libm::expf(self.get(effect, entry));
        let factors = FeatureFactors {
            of_class: from_fn(|kind| {
                from_fn(|class| factor(Effect::KindAndClass, kind * TOKEN_CLASSES + class))
            }),
            of_stretch: from_fn(|stretch| factor(Effect::Stretch, stretch)),
            of_rarity: from_fn(|rarity| factor(Effect::Rarity, rarity)),
        };
        ((0..self.columns * FEATURE_KINDS).map(of_column_and_kind).collect(), factors)
    }

    fn inverse_temperature(&self) -> f32 {
        INVERSE_TEMPERATURE * libm::expf(self.values[self.values.len() - 1])
    }

    /// The gradient of the examples' total loss plus the L2 penalty.
    fn gradient(&self, examples: &[RankingExample]) -> Vec<f32> {
        let (categories, factors) = (self.categories(), self.factors());
        // Pieces have a fixed length, so that the sums do not depend on the number of threads.
        let pieces = map_pieces(examples.len(), 128, |range| {
            let mut gradient = vec![0.0; categories + 1];
            for example in &examples[range] {
                example.add_gradient(&factors, self.inverse_temperature(), &mut gradient);
            }
            gradient
        });
        let sum = |at: usize| pieces.iter().map(|gradient| gradient[at]).sum::<f32>();
        let mut gradient: Vec<f32> = self.values.iter().map(|value| value * L2_PENALTY).collect();
        for category in 0..categories {
            let derivative = sum(category);
            self.of_category(category).iter().for_each(|&at| gradient[at] += derivative);
        }
        gradient[self.values.len() - 1] += sum(categories);
        gradient
    }
}

/// The [weights](Parameters::into_weights) that minimise the loss. The optimiser is RMSProp, with a
/// learning rate that decays linearly to zero.
pub(super) fn fit_factors(
    examples: &[RankingExample],
    columns: usize,
) -> (Vec<f32>, FeatureFactors) {
    let mut parameters = Parameters::zeros(columns);
    let mut mean_squares = vec![0f32; parameters.values.len()];
    for step in 0..STEPS {
        let rate = LEARNING_RATE * (1.0 - step as f32 / STEPS as f32);
        for (at, derivative) in parameters.gradient(examples).into_iter().enumerate() {
            let mean = &mut mean_squares[at];
            *mean += MEAN_SQUARE_RATE * (derivative * derivative - *mean);
            parameters.values[at] -= rate * derivative / (mean.sqrt() + 1e-6);
        }
    }
    parameters.into_weights()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::{btree_map, vec};
    use proptest::prelude::*;

    use super::*;

    const COLUMNS: usize = 2;

    /// Each feature's weight and category.
    type Features = BTreeMap<u32, (f32, Category)>;

    fn categories() -> impl Strategy<Value = Category> {
        let below = |limit: usize| 0..limit as u8;
        (
            0..COLUMNS as u16,
            below(FEATURE_KINDS),
            below(TOKEN_CLASSES),
            below(STRETCHES),
            below(RARITIES),
        )
            .prop_map(|(column, kind, class, stretch, rarity)| Category {
                column,
                kind,
                class,
                stretch,
                rarity,
            })
    }

    /// The loss by its definition: `records` are the query, its duplicate, and the negatives.
    fn loss(parameters: &Parameters, weight: f32, records: &[Features]) -> f64 {
        let factors = parameters.factors();
        let scaled = |&(weight, category): &(f32, Category)| {
            f64::from(weight * factors[index_of(category) as usize])
        };
        let dot = |a: &Features, b: &Features| -> f64 {
            a.iter().filter_map(|(feature, x)| Some(scaled(x) * scaled(b.get(feature)?))).sum()
        };
        let query = &records[0];
        let logit = |other: &Features| {
            let cosine = dot(query, other) / (dot(query, query) * dot(other, other)).sqrt();
            f64::from(parameters.inverse_temperature()) * cosine
        };
        let log_sum = records[1..].iter().map(|other| logit(other).exp()).sum::<f64>().ln();
        let squares: f64 = parameters.values.iter().map(|&value| f64::from(value).powi(2)).sum();
        f64::from(weight) * (log_sum - logit(&records[1])) + f64::from(L2_PENALTY) * squares / 2.0
    }

    proptest! {
        #![proptest_config(crate::seeded(100))]

        #[test]
        fn the_gradient_equals_finite_differences(
            records in vec(btree_map(0..10u32, (0.2..2f32, categories()), 3..8), 3..7),
            values in vec(-0.3..0.3f32, Parameters::zeros(COLUMNS).values.len()),
            weight in 0.2..1f32,
        ) {
            let listed = |features: &Features| -> Vec<_> {
                features.iter().map(|(&id, &(weight, category))| (id, FeatureWeight { weight, category, is_variant: false })).collect()
            };
            let example = RankingExample::new(weight, &listed(&records[0]), records[1..].iter().map(listed));
            let parameters = Parameters { columns: COLUMNS, values };
            for (at, derivative) in parameters.gradient(&[example]).into_iter().enumerate() {
                let loss_after = |step: f32| {
                    let mut moved = parameters.clone();
                    moved.values[at] += step;
                    loss(&moved, weight, &records)
                };
                let expected = (loss_after(0.002) - loss_after(-0.002)) / 0.004;
                prop_assert!((f64::from(derivative) - expected).abs() < 0.005, "{at}: {derivative} {expected}");
            }
        }
    }
}
