//! Keeps the inverse document frequencies (IDF) right as an index outgrows its model.
//!
//! A model learned from a hundred records cannot tell a common token from a rare one in a million.
//! So each time the index doubles, it counts document frequencies in its own records. Stored
//! vectors keep the model's weights, and a product of two weights is scaled by a *correction*: the
//! square of the ratio of the new IDF to the model's. No text is needed, and no rounding adds up.

use super::documents::Documents;
use crate::similarity::{QueryVector, Similarity, Term};
use crate::text::frequency::{class_of, inverse_frequencies};

/// Corrections are in fixed point, so that sums are exact. This stands for 1. It is a power of 4,
/// so it leaves a cosine's bits as they are without it.
const UNIT: u32 = 1 << 12;
/// Above any real correction, and low enough that a product with a weight fits 32 bits.
const MAX_CORRECTION: u32 = 1 << 22;

/// Document frequencies that an index counted in its own records.
pub(super) struct Frequencies {
    pub(super) records: u64,
    /// The frequency class of every feature.
    pub(super) classes: Vec<u8>,
    idf: [f32; 256],
}

impl Frequencies {
    pub(super) fn new(records: u64, classes: Vec<u8>) -> Self {
        Self { records, classes, idf: inverse_frequencies(records) }
    }

    pub(super) fn count(documents: &Documents) -> Self {
        let classes = documents.feature_counts().iter().map(|&count| class_of(count));
        Self::new(documents.len() as u64, classes.collect())
    }
}

/// The model's weights, corrected by the index's own frequencies if it has any.
#[derive(Clone, Copy)]
pub(super) struct Weighting<'a> {
    model_classes: &'a [u8],
    model_idf: &'a [f32; 256],
    own: Option<&'a Frequencies>,
}

impl<'a> Weighting<'a> {
    pub(super) fn new(similarity: &'a Similarity, own: Option<&'a Frequencies>) -> Self {
        Self { model_classes: similarity.classes(), model_idf: similarity.plain_idf(), own }
    }

    #[inline]
    fn correction(self, feature: u32) -> u32 {
        let Some(own) = self.own else { return UNIT };
        let idf = |idf: &[f32; 256], classes: &[u8]| idf[usize::from(classes[feature as usize])];
        let ratio = idf(&own.idf, &own.classes) / idf(self.model_idf, self.model_classes);
        ((ratio * ratio * UNIT as f32) as u32).clamp(1, MAX_CORRECTION)
    }

    /// What to multiply another vector's weight of the same feature by, in a dot product.
    #[inline]
    fn multiplier(self, term: Term) -> u32 {
        term.weight() * self.correction(term.feature())
    }

    /// A term's contribution to the squared norm of its vector.
    #[inline]
    pub(super) fn square(self, term: Term) -> u64 {
        u64::from(self.multiplier(term)) * u64::from(term.weight())
    }

    pub(super) fn query(self, terms: &[Term]) -> QueryVector {
        let mut query = QueryVector::default();
        query.set_weighted(terms, |term| self.multiplier(term), self.inverse_norm(terms));
        query
    }

    pub(super) fn inverse_norm(self, terms: &[Term]) -> f64 {
        let squares: u64 = terms.iter().map(|&term| self.square(term)).sum();
        1.0 / (squares.max(1) as f64).sqrt()
    }
}
