//! One vector, laid out for its dot product with many others.

use std::hint::select_unpredictable;

use super::Term;

const SLOTS: usize = 1 << 13;

/// A vector's terms in a direct-mapped table, so that a dot product needs no branch.
#[derive(Debug)]
pub(crate) struct QueryVector {
    slots: Box<[Term; SLOTS]>,
    /// The few terms whose slot was taken.
    displaced: Vec<Term>,
}

impl Default for QueryVector {
    fn default() -> Self {
        Self { slots: Box::new([Term::default(); SLOTS]), displaced: Vec::new() }
    }
}

#[inline(always)]
fn slot(term: Term) -> usize {
    term.feature() as usize % SLOTS
}

#[inline(always)]
fn product(a: Term, b: Term) -> u64 {
    u64::from(select_unpredictable(a.feature() == b.feature(), a.weight(), 0) * b.weight())
}

impl QueryVector {
    /// Holds a vector while `work` runs.
    #[inline]
    pub(crate) fn with<T>(&mut self, terms: &[Term], work: impl FnOnce(&Self) -> T) -> T {
        for &term in terms {
            let before = std::mem::replace(&mut self.slots[slot(term)], term);
            if before.weight() != 0 {
                self.displaced.push(before);
            }
        }
        let result = work(self);
        terms.iter().for_each(|&term| self.slots[slot(term)] = Term::default());
        self.displaced.clear();
        result
    }

    #[inline]
    pub(crate) fn dot(&self, terms: &[Term]) -> u64 {
        let with = |&own: &Term| terms.iter().map(|&term| product(own, term)).sum::<u64>();
        let of_slots = terms.iter().map(|&term| product(self.slots[slot(term)], term));
        of_slots.sum::<u64>() + self.displaced.iter().map(with).sum::<u64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_that_share_a_slot_all_count() {
        let term = |lap: u32, weight: u32| Term((7 + lap * SLOTS as u32) << 8 | weight);
        let (own, other) = ([term(0, 2), term(1, 3), term(2, 5)], [term(0, 7), term(1, 11)]);
        let mut query = QueryVector::default();
        assert_eq!(query.with(&own, |query| query.dot(&other)), 2 * 7 + 3 * 11);
        assert_eq!(query.with(&[], |query| query.dot(&other)), 0);
    }
}
