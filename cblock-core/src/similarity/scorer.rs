//! Shows the features of single fields, for a matcher.

use super::Similarity;
use super::features::{Feature, FieldFeatures, TOKEN};
use crate::records::Normalised;
use crate::simd::{Simd, prefetch};
use crate::text::tokens::token_class;
use crate::{Row, Schema};

/// What was learned of a table's columns and features.
#[derive(Clone, Debug)]
pub struct Scorer {
    pub(crate) schema: Schema,
    pub(crate) similarity: Similarity,
}

/// One feature of one field.
#[derive(Clone, Copy, Debug)]
pub struct FieldFeature {
    /// The same in every column.
    pub number: u32,
    /// The field's column.
    pub column: u16,
    /// Its weight in the score.
    pub weight: f32,
    /// Whether it is only another way to write the value, such as an abbreviation.
    pub is_variant: bool,
    /// For a token with a digit, its inverse document frequency as a share of the highest; otherwise 0.
    pub digit_rarity: f32,
}

/// Scratch space for reading records.
#[derive(Debug)]
pub struct FieldReader<'s> {
    similarity: &'s Similarity,
    normalised: Normalised<'s>,
    fields: FieldFeatures,
}

impl Scorer {
    /// The table's schema, with what was learned of its columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// A reader for one thread.
    pub fn reader(&self) -> FieldReader<'_> {
        let Self { schema, similarity } = self;
        FieldReader { similarity, normalised: Normalised::new(schema), fields: Default::default() }
    }
}

impl FieldReader<'_> {
    /// Replaces `features` by those of a record, column by column. A missing value has none.
    pub fn read(&mut self, record: Row, features: &mut Vec<FieldFeature>) {
        let Self { similarity, normalised, fields } = self;
        let (classes, idf) = (similarity.classes(), similarity.plain_idf());
        normalised.reset();
        features.clear();
        Simd::with(
            #[inline(always)]
            |simd| {
                for (column, weights) in similarity.weights.iter().enumerate() {
                    fields.for_each(
                        simd,
                        normalised,
                        &record,
                        column,
                        #[inline(always)]
                        |feature: Feature| {
                            let number = (feature.hash >> (64 - similarity.feature_bits)) as u32;
                            prefetch(&classes[number as usize]);
                            features.push(FieldFeature {
                                number,
                                column: column as u16,
                                is_variant: feature.is_variant,
                                weight: weights[feature.kind] * feature.weight,
                                digit_rarity: f32::from(
                                    feature.kind == TOKEN && token_class(feature.text) > 0,
                                ),
                            })
                        },
                    );
                }
            },
        );
        // A loop of its own, so that the classes have time to arrive in the cache.
        for feature in features {
            let own = idf[usize::from(classes[feature.number as usize])];
            feature.weight *= own;
            feature.digit_rarity *= own / idf[0];
        }
    }
}
