//! Sums the partial scores of the documents that a search meets.

use std::cell::RefCell;

/// No document has this number.
const FREE: u32 = u32::MAX;
/// A thread keeps a table of up to this many slots, or 5 MB, for its next search.
const MAX_KEPT_SLOTS: usize = 1 << 19;

thread_local! {
    static KEPT: RefCell<Accumulator> = RefCell::default();
}

/// A hash map from documents to sums, with linear probing.
///
/// A `Tally` branches on whether a key is new, which in a search cannot be predicted. This map
/// branches only on a collision, and its size does not depend on the number of documents.
#[derive(Default)]
pub(crate) struct Accumulator {
    /// Only the first `1 << (32 - shift)` are in use, and at most half of those are taken.
    slots: Vec<(u32, u32)>,
    shift: u32,
    /// The taken slots, in the order that they were taken. Only the first `len` are valid.
    taken: Vec<u32>,
    len: usize,
    /// What [`drain_best`](Self::drain_best) returns.
    best: Vec<Partial>,
}

impl Accumulator {
    /// Lends `work` an empty accumulator for about `expected` documents.
    pub(crate) fn with<T>(expected: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut sums = KEPT.try_with(RefCell::take).unwrap_or_default();
        sums.resize(expected);
        let result = work(&mut sums);
        if sums.slots.len() <= MAX_KEPT_SLOTS {
            sums.clear();
            let _ = KEPT.try_with(|kept| kept.replace(sums));
        }
        result
    }

    fn clear(&mut self) {
        self.taken[..self.len].iter().for_each(|&slot| self.slots[slot as usize] = (FREE, 0));
        self.len = 0;
    }

    /// Sizes an empty table.
    fn resize(&mut self, documents: usize) {
        let slots = (documents.max(8) * 4).next_power_of_two();
        self.shift = 32 - slots.ilog2();
        if self.slots.len() < slots {
            self.slots.resize(slots, (FREE, 0));
            self.taken.resize(slots / 2 + 1, 0);
        }
    }

    /// Adds amounts to documents' sums. There must be at most `most` of them.
    #[inline]
    pub(super) fn add(&mut self, most: usize, amounts: impl Iterator<Item = (u32, u32)>) {
        if self.len + most > 1 << (31 - self.shift) {
            self.grow(self.len + most);
        }
        let (shift, mask, mut len) = (self.shift, (1 << (32 - self.shift)) - 1, self.len);
        let (slots, taken) = (&mut self.slots[..=mask], &mut self.taken[..]);
        amounts.for_each(|(doc, amount)| {
            let mut at = (doc.wrapping_mul(0x9E37_79B9) >> shift) as usize & mask;
            // Written with `min` so that it compiles to one branch, which is rarely taken.
            while (slots[at].0 ^ doc).min(slots[at].0 ^ FREE) != 0 {
                at = (at + 1) & mask;
            }
            taken[len] = at as u32;
            len += usize::from(slots[at].0 == FREE);
            slots[at] = (doc, slots[at].1.wrapping_add(amount));
        });
        self.len = len;
    }

    #[cold]
    fn grow(&mut self, documents: usize) {
        let entries: Vec<_> =
            self.taken[..self.len].iter().map(|&slot| self.slots[slot as usize]).collect();
        self.clear();
        self.resize(documents);
        self.add(entries.len(), entries.into_iter());
    }

    /// The number of documents.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Empties the map, and returns the `most` documents of the highest sums, in no order.
    ///
    /// A histogram of the sums' logarithms rules out nearly all the others, which is quicker than
    /// selecting among them all.
    pub(crate) fn drain_best(&mut self, most: usize) -> &mut [Partial] {
        // A float's exponent and first three bits: eight buckets for each doubling.
        let bucket = |sum: u32| {
            usize::from(((((sum >> 1 | 1) as f32).to_bits() - 1f32.to_bits()) >> 20) as u8)
        };
        let (mut counts, all) = ([0u32; 256], &mut self.best);
        all.clear();
        all.extend(self.taken[..std::mem::take(&mut self.len)].iter().map(|&slot| {
            let (doc, sum) = std::mem::replace(&mut self.slots[slot as usize], (FREE, 0));
            counts[bucket(sum)] += 1;
            Partial::new(doc, sum)
        }));
        if all.len() <= most {
            return all;
        }
        let mut above = 0;
        let lowest = counts.iter().rposition(|count| {
            above += *count as usize;
            above >= most
        });
        let (lowest, mut kept) = (lowest.unwrap_or(0), 0);
        for at in 0..all.len() {
            all[kept] = all[at];
            kept += usize::from(bucket(all[at].sum()) >= lowest);
        }
        all.truncate(kept);
        if most < kept {
            all.select_nth_unstable(most);
            all.truncate(most);
        }
        all
    }
}

/// A document with its partial score. It sorts best first, and then by document, in one integer
/// comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Partial(u64);

impl Partial {
    fn new(doc: u32, sum: u32) -> Self {
        Self(u64::from(!sum) << 32 | u64::from(doc))
    }

    #[inline]
    pub(crate) fn doc(self) -> u32 {
        self.0 as u32
    }

    fn sum(self) -> u32 {
        !(self.0 >> 32) as u32
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::{Accumulator, Partial};

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn it_gives_the_highest_sums(lists in vec(vec((0..500u32, any::<u32>(), 0..32u32), 0..90), 0..9), most in 0..99usize) {
            let mut sums = BTreeMap::<u32, u32>::new();
            let mut found = Accumulator::with(4, |accumulator| {
                for list in &lists {
                    let amounts = list.iter().map(|&(doc, amount, shift): &(u32, u32, u32)| (doc, amount >> shift));
                    amounts.clone().for_each(|(doc, amount)| _ = sums.insert(doc, amount.wrapping_add(*sums.get(&doc).unwrap_or(&0))));
                    accumulator.add(list.len(), amounts);
                }
                accumulator.drain_best(most).to_vec()
            });
            let mut expected = Vec::from_iter(sums.into_iter().map(|(doc, sum)| Partial::new(doc, sum)));
            expected.sort();
            expected.truncate(most);
            found.sort();
            prop_assert!(found == expected);
        }
    }
}
