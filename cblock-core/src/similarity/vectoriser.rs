//! From a record to its sparse vector of weighted [features](super::features).

use super::factors::{Category, rarity_of, stretch_of};
use super::features::{Feature, FieldFeatures, GRAM};
use super::{Similarity, breadth};
use crate::records::Normalised;
use crate::simd::{Simd, prefetch};
use crate::text::tokens::token_class;
use crate::util::Tally;
use crate::{Record, Schema};

/// An abbreviation that no two learned records share is of use only to a new record, and dilutes the rest.
const UNSHARED_VARIANT_WEIGHT: f32 = 0.5;

/// One entry of a sparse vector: a feature in the high 24 bits, and its weight in the low 8.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Term(pub(crate) u32);

impl Term {
    #[inline]
    pub(crate) fn new(feature: u32, weight: u8) -> Self {
        Self(feature << 8 | u32::from(weight))
    }

    #[inline]
    pub(crate) fn feature(self) -> u32 {
        self.0 >> 8
    }

    #[inline]
    pub(crate) fn weight(self) -> u32 {
        self.0 & 0xFF
    }
}

/// The inverse of a vector's length, as [`Score::cosine`](crate::Score) takes it.
#[inline(always)]
pub(crate) fn inverse_norm(terms: &[Term]) -> f64 {
    let squares: u64 = terms.iter().map(|term| u64::from(term.weight().pow(2))).sum();
    1.0 / (squares.max(1) as f64).sqrt()
}

/// A feature's weight in a record, and the feature category that it came from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FeatureWeight {
    pub(crate) weight: f32,
    pub(crate) category: Category,
    pub(crate) is_variant: bool,
}

#[derive(Debug)]
pub(crate) struct Vectoriser<'m> {
    similarity: &'m Similarity,
    normalised: Normalised<'m>,
    features: Tally<FeatureWeight>,
    /// The weight with IDF applied, and the frequency class, of each entry of `features`.
    weights: Vec<(f32, u8)>,
    fields: FieldFeatures,
}

impl<'m> Vectoriser<'m> {
    pub(crate) fn new(schema: &'m Schema, similarity: &'m Similarity) -> Self {
        Self {
            similarity,
            normalised: Normalised::new(schema),
            features: Tally::default(),
            weights: Vec::new(),
            fields: FieldFeatures::default(),
        }
    }

    /// The distinct features, weighted without IDF. One that occurs several times counts once, at
    /// its highest weight.
    pub(crate) fn features(&mut self, record: &impl Record) -> &[(u32, FeatureWeight)] {
        Simd::with(
            #[inline(always)]
            |simd| self.find_features(simd, record),
        );
        self.features.entries()
    }

    #[inline(always)]
    fn find_features(&mut self, simd: Simd, record: &impl Record) {
        let Self { similarity, normalised, features, fields, .. } = self;
        let shift = 64 - similarity.feature_bits;
        let classes = similarity.classes.get().map_or(&[][..], Vec::as_slice);
        normalised.reset();
        features.reset(200);
        for (column, weights) in similarity.weights.iter().enumerate() {
            fields.for_each(
                simd,
                normalised,
                record,
                column,
                #[inline(always)]
                |feature| {
                    let mut weight = weights[feature.kind] * feature.weight;
                    let mut category = Category {
                        column: column as u16,
                        kind: feature.kind as u8,
                        ..Category::default()
                    };
                    if let Some(factors) = &similarity.factors {
                        (category.class, category.stretch) =
                            (token_class(feature.text), stretch_of(feature.offset));
                        weight *= factors.of_class[feature.kind][usize::from(category.class)]
                            * factors.of_stretch[usize::from(category.stretch)];
                    }
                    let number = (feature.hash >> shift) as u32;
                    // Weighing reads it next, from a table that is too large for the caches.
                    classes.get(number as usize).inspect(|class| prefetch(*class));
                    let known = features.entry(number);
                    if weight > known.weight {
                        *known = FeatureWeight { weight, category, is_variant: feature.is_variant };
                    }
                },
            );
        }
    }

    /// Each column's own features, with the column and the squared weight. A feature of two columns
    /// is listed for both.
    pub(crate) fn by_column(&mut self, record: &impl Record) -> Vec<(u32, usize, f32)> {
        let Self { similarity, normalised, fields, .. } = self;
        let (classes, idf, mut found) =
            (similarity.classes(), similarity.inverse_frequencies(), Vec::new());
        normalised.reset();
        for (column, weights) in similarity.weights.iter().enumerate() {
            let add = |Feature { hash, kind, weight, .. }: Feature<'_>| {
                let feature = (hash >> (64 - similarity.feature_bits)) as usize;
                let weight = weights[kind] * weight * idf[usize::from(classes[feature])];
                found.push((feature as u32, column, weight * weight));
            };
            Simd::with(|simd| fields.for_each(simd, normalised, record, column, add));
        }
        found
    }

    /// The features, weighted with IDF.
    pub(crate) fn weighted(
        &mut self,
        record: &impl Record,
    ) -> impl Iterator<Item = (u32, FeatureWeight)> {
        self.weigh(record);
        let idf = self.similarity.plain_idf();
        let features = self.features.entries().iter().zip(&self.weights);
        features.map(move |(&(feature, known), &(weight, class))| {
            let category = Category { rarity: rarity_of(idf, class) as u8, ..known.category };
            (feature, FeatureWeight { weight, category, ..known })
        })
    }

    /// The record's vector, with each term's frequency class. Weights are quantised to 8 bits, the
    /// largest to 255, so that dot products are exact whatever the order of summing.
    pub(crate) fn terms(&mut self, record: &impl Record) -> impl Iterator<Item = (Term, u8)> {
        self.weigh(record);
        // The most common class, so that these stay last, and no search looks them up.
        let breadth = self.breadth().map(|feature| [(Term::new(feature, 0), u8::MAX); 2]);
        self.own_terms().chain(breadth.into_iter().flatten())
    }

    /// The terms of the record that was last weighed, but for its breadth.
    #[inline(always)]
    fn own_terms(&self) -> impl Iterator<Item = (Term, u8)> {
        // Weights are not negative, so their bits order as they do.
        let most = self.weights.iter().map(|entry| entry.0.to_bits()).max().unwrap_or(0);
        let scale = 255.0 / f32::from_bits(most);
        let features = self.features.entries().iter().zip(&self.weights);
        features.map(move |(entry, &(weight, class))| {
            (Term::new(entry.0, (weight * scale + 0.5) as u8), class)
        })
    }

    /// The feature that states the [`breadth`] of the record that was last weighed, if it has a list.
    #[inline]
    fn breadth(&self) -> Option<u32> {
        let extent = |column: usize| self.normalised.extent(column);
        (0..self.similarity.weights.len()).find(|&column| extent(column).1 > 1)?;
        let (mut whole, mut single) = (0.0, f32::MIN_POSITIVE);
        for ((_, known), (weight, _)) in self.features.entries().iter().zip(&self.weights) {
            whole += weight * weight;
            single += weight * weight / breadth::alternatives(extent(known.category.column.into()));
        }
        breadth::feature_of((whole / single).sqrt())
    }

    /// The features of the last call of [`terms`](Self::terms) that are not 3-grams: each with its
    /// column, its weight and its frequency class.
    pub(crate) fn last_tokens(&self) -> impl Iterator<Item = (u32, u16, f32, u8)> {
        let features = self.features.entries().iter().zip(&self.weights);
        features.filter(|((_, known), _)| usize::from(known.category.kind) != GRAM).map(
            |(&(feature, known), &(weight, class))| (feature, known.category.column, weight, class),
        )
    }

    pub(crate) fn append(&mut self, record: &impl Record, terms: &mut Vec<Term>) {
        self.weigh(record);
        terms.extend(self.own_terms().map(|(term, _)| term));
        terms.extend(self.breadth().iter().flat_map(|&feature| [Term::new(feature, 0); 2]));
    }

    fn weigh(&mut self, record: &impl Record) {
        self.features(record);
        let (classes, idf) = (self.similarity.classes(), self.similarity.inverse_frequencies());
        self.weights.clear();
        self.weights.extend(self.features.entries().iter().map(|&(feature, known)| {
            let class = classes[feature as usize];
            let discount =
                if known.is_variant & (class == 0) { UNSHARED_VARIANT_WEIGHT } else { 1.0 };
            (known.weight * idf[usize::from(class)] * discount, class)
        }));
    }
}
