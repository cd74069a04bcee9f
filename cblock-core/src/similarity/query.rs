//! One vector, laid out for its dot product with many others.

use std::hint::select_unpredictable;

use super::breadth::{self, Size};
use super::{Score, Term, inverse_norm};

/// With this many slots, the table takes 32 kB and fits the fastest cache.
const MIN_SLOTS: usize = 1 << 12;
/// A long vector gets this many slots for each term, so that few collide.
const SLOTS_PER_TERM: usize = 16;
/// No feature has this number. It marks a slot that several of the vector's features hash to.
const COLLISION: u32 = u32::MAX;

/// A vector in a direct-mapped table, so that a dot product takes one read for each term of the
/// other vector, and no branch on whether the term is shared.
#[derive(Debug, Default)]
pub(crate) struct QueryVector {
    /// A feature and its multiplier. A free slot has the multiplier 0. Their number is a power of 2.
    slots: Vec<(u32, u32)>,
    /// The entries of the slots that are marked [`COLLISION`], sorted.
    collided: Vec<(u32, u32)>,
    features: Vec<u32>,
    pub(crate) inverse_norm: f64,
    breadth: f32,
}

impl QueryVector {
    /// Replaces the vector.
    pub(crate) fn set(&mut self, terms: &[Term]) {
        self.set_weighted(terms, Term::weight, inverse_norm(terms));
    }

    /// The same, where `multiplier` gives what to multiply another vector's weight of a term by.
    #[inline]
    pub(crate) fn set_weighted(
        &mut self,
        terms: &[Term],
        multiplier: impl Fn(Term) -> u32,
        inverse_norm: f64,
    ) {
        let (terms, breadth) = breadth::split(terms);
        self.breadth = breadth;
        let Self { slots, collided, features, .. } = self;
        let mask = slots.len().wrapping_sub(1);
        features.drain(..).for_each(|feature| slots[feature as usize & mask] = (0, 0));
        slots.resize((terms.len() * SLOTS_PER_TERM).next_power_of_two().max(MIN_SLOTS), (0, 0));
        let mask = slots.len() - 1;
        collided.clear();
        features.extend(terms.iter().map(|term| term.feature()));
        for &term in terms {
            let entry = (term.feature(), multiplier(term));
            match &mut slots[term.feature() as usize & mask] {
                (COLLISION, _) => collided.push(entry),
                free @ (_, 0) => *free = entry,
                taken => collided.extend([entry, std::mem::replace(taken, (COLLISION, 0))]),
            }
        }
        collided.sort_unstable();
        self.inverse_norm = inverse_norm;
    }

    /// The exact cosine with a vector, given the inverse of its norm.
    #[inline]
    pub(crate) fn score(&self, terms: &[Term], inverse_norm: f64) -> Score {
        let Some(mask) = self.slots.len().checked_sub(1) else { return Score(0) };
        let slots = &self.slots[..=mask];
        let product = |term: &Term| {
            let (feature, multiplier) = slots[term.feature() as usize & mask];
            let multiplier = match feature {
                COLLISION => self.collided_multiplier(term.feature()),
                _ => select_unpredictable(feature == term.feature(), multiplier, 0),
            };
            u64::from(multiplier) * u64::from(term.weight())
        };
        let own = Size { inverse_norm: self.inverse_norm, breadth: self.breadth };
        let other = Size { inverse_norm, breadth: breadth::split(terms).1 };
        Score::cosine(terms.iter().map(product).sum(), own, other)
    }

    #[cold]
    fn collided_multiplier(&self, feature: u32) -> u32 {
        let found = self.collided.binary_search_by_key(&feature, |entry| entry.0);
        found.map_or(0, |at| self.collided[at].1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_that_share_a_slot_all_count_and_none_outlives_its_vector() {
        let term = |lap: u32, weight: u8| Term::new(7 + lap * MIN_SLOTS as u32, weight);
        let (own, other) = ([term(0, 2), term(1, 3), term(2, 6)], [term(0, 3), term(1, 4)]);
        let mut query = QueryVector::default();
        query.set(&Vec::from_iter((0..999).map(|lap| term(lap, 1))));
        query.set(&own);
        // (2 * 3 + 3 * 4) / (7 * 5)
        assert_eq!(query.score(&other, inverse_norm(&other)), Score(514_286));
        query.set(&[]);
        assert_eq!(query.score(&other, inverse_norm(&other)), Score(0));
    }
}
