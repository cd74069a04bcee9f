//! Keeps the values of a list from diluting the one that agrees.
//!
//! A record's *breadth* is its vector's length, over the length that it would have with one value in
//! each field. The cosine of two records is raised by the ratio of their breadths. So twelve aliases agree
//! fully with one of them, while two lists are compared as wholes.
//!
//! A vector with a breadth ends in two equal terms of weight 0, whose feature states it. No other
//! vector has a feature twice, and whatever only sums terms can ignore them.

use super::Term;

const STEPS_PER_UNIT: f32 = 32.0;
/// A list of hundreds has some match for almost anything.
const MAX_BREADTH: f32 = 6.0;
/// Values of this many bytes count half. Longer ones are more likely clauses than alternatives.
const LONG_VALUE: f32 = 60.0;

/// How many values a field of so many bytes counts as.
pub(super) fn alternatives((bytes, values): (usize, u16)) -> f32 {
    let values = f32::from(values.max(1));
    let length = bytes as f32 / values / LONG_VALUE;
    1.0 + (values - 1.0) / (1.0 + (length * length) * (length * length))
}

/// The feature that states a breadth, unless that is about 1.
pub(super) fn feature_of(breadth: f32) -> Option<u32> {
    Some(((breadth.min(MAX_BREADTH) - 1.0) * STEPS_PER_UNIT + 0.5) as u32)
        .filter(|&steps| steps > 0)
}

/// A vector's own terms, and its breadth.
#[inline(always)]
pub(crate) fn split(terms: &[Term]) -> (&[Term], f32) {
    match terms {
        [own @ .., a, b] if a.0 == b.0 => (own, 1.0 + a.feature() as f32 / STEPS_PER_UNIT),
        _ => (terms, 1.0),
    }
}

/// What a score needs of a vector besides its terms.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    pub(super) inverse_norm: f64,
    pub(super) breadth: f32,
}

/// What to multiply a dot product by. A list gains no more than it is longer than the other record,
/// which may well have the same values without separators.
#[inline(always)]
pub(super) fn scale(a: Size, b: Size) -> f64 {
    let plain = a.inverse_norm * b.inverse_norm;
    if a.breadth == b.breadth {
        return plain;
    }
    let (broad, narrow) = if a.breadth > b.breadth { (a, b) } else { (b, a) };
    let gain = f64::from(broad.breadth / narrow.breadth);
    plain * gain.min(narrow.inverse_norm / broad.inverse_norm).max(1.0)
}
