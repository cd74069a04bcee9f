//! What labels teach about features, beyond the weight of each column.
//!
//! In products, say, a word with digits may identify more than its rarity shows, and the end of a
//! title less than its start.

use serde::{Deserialize, Serialize};

use super::FEATURE_KINDS;
use crate::text::tokens::TOKEN_CLASSES;

/// The bytes of a field at which its second and third stretches begin.
const STRETCH_STARTS: [usize; 2] = [24, 80];
pub(crate) const STRETCHES: usize = STRETCH_STARTS.len() + 1;
/// Equal bands of IDF, from a feature of every record to a feature of one.
pub(crate) const RARITIES: usize = 6;

/// Factors for a feature's weight.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FeatureFactors {
    pub(crate) of_class: [[f32; TOKEN_CLASSES]; FEATURE_KINDS],
    pub(crate) of_stretch: [f32; STRETCHES],
    pub(crate) of_rarity: [f32; RARITIES],
}

impl FeatureFactors {
    pub(crate) const ONES: Self = Self {
        of_class: [[1.0; TOKEN_CLASSES]; FEATURE_KINDS],
        of_stretch: [1.0; STRETCHES],
        of_rarity: [1.0; RARITIES],
    };

    pub(super) fn is_valid(&self) -> bool {
        let mut all =
            self.of_class.as_flattened().iter().chain(&self.of_stretch).chain(&self.of_rarity);
        all.all(|factor| (1e-3..=1e3).contains(factor))
    }
}

/// A *feature category*: the features that learning gives one weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Category {
    pub(crate) column: u16,
    pub(crate) kind: u8,
    pub(crate) class: u8,
    pub(crate) stretch: u8,
    pub(crate) rarity: u8,
}

#[inline]
pub(super) fn stretch_of(offset: usize) -> u8 {
    STRETCH_STARTS.iter().map(|&start| u8::from(offset >= start)).sum()
}

/// The band of a frequency class, given the IDF of every class.
pub(super) fn rarity_of(idf: &[f32; 256], class: u8) -> usize {
    ((idf[usize::from(class)] / idf[0] * RARITIES as f32) as usize).min(RARITIES - 1)
}
