//! A sparse accumulator: a small hash map for hot loops, which is emptied and refilled millions of
//! times.
//!
//! Unlike a `HashMap`, it lists its entries in insertion order, so floating-point sums over it are
//! the same on every machine. Emptying it takes constant time.

/// A small table has this many slots for each key, since a collision costs a mispredicted branch.
const SPARSE_SLOTS_PER_KEY: usize = 16;
/// The slots that fit well in the fastest cache. A larger table is up to a quarter full.
const MAX_SPARSE_SLOTS: usize = 1 << 12;

/// A map from 32-bit keys.
#[derive(Debug)]
pub struct Tally<T> {
    /// An open-addressed table of indexes into `entries`, plus `base`. Lower numbers are left from
    /// earlier uses, and mark free slots. Only the first `mask + 1` are in use.
    slots: Vec<u32>,
    base: u32,
    mask: usize,
    shift: u32,
    entries: Vec<(u32, T)>,
}

impl<T: Default> Default for Tally<T> {
    fn default() -> Self {
        let mut tally = Self { slots: Vec::new(), base: 1, mask: 0, shift: 0, entries: Vec::new() };
        tally.reset(0);
        tally
    }
}

impl<T: Default> Tally<T> {
    /// Empties the map, and makes room for about `expected` keys.
    #[inline]
    pub fn reset(&mut self, expected: usize) {
        self.free_slots(expected);
        self.entries.clear();
    }

    #[inline]
    fn free_slots(&mut self, keys: usize) {
        let sparse = (keys.max(4) * SPARSE_SLOTS_PER_KEY).min(MAX_SPARSE_SLOTS);
        let len = sparse.max(keys * 4).next_power_of_two();
        self.base += self.entries.len() as u32;
        if len > self.slots.len() || u32::try_from(self.base as usize + len).is_err() {
            self.slots.clear();
            self.slots.resize(len, 0);
            self.base = 1;
        }
        (self.mask, self.shift) = (len - 1, 64 - len.ilog2());
    }

    #[inline(always)]
    fn home(&self, key: u32) -> usize {
        (u64::from(key).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize
    }

    /// The slot that holds the key, with its index in `entries`; or else the free slot for it.
    #[inline(always)]
    fn find(&self, key: u32) -> (usize, Option<usize>) {
        let mut slot = self.home(key);
        while let Some(position) = self.slots[slot].checked_sub(self.base) {
            if self.entries[position as usize].0 == key {
                return (slot, Some(position as usize));
            }
            slot = (slot + 1) & self.mask;
        }
        (slot, None)
    }

    /// The key's value, which starts as the default.
    #[inline(always)]
    pub fn entry(&mut self, key: u32) -> &mut T {
        let position = match self.find(key) {
            (_, Some(position)) => position,
            (slot, None) => {
                let position = self.entries.len();
                self.slots[slot] = self.base + position as u32;
                self.entries.push((key, T::default()));
                if position * 4 > self.mask {
                    self.make_room(2 * self.entries.len());
                }
                position
            }
        };
        &mut self.entries[position].1
    }

    #[cold]
    fn make_room(&mut self, keys: usize) {
        self.free_slots(keys);
        for position in 0..self.entries.len() {
            let (slot, _) = self.find(self.entries[position].0);
            self.slots[slot] = self.base + position as u32;
        }
    }

    /// The key's index in [`entries`](Self::entries).
    #[inline]
    pub fn position(&self, key: u32) -> Option<u32> {
        self.find(key).1.map(|position| position as u32)
    }

    #[inline]
    pub(crate) fn get(&self, key: u32) -> Option<&T> {
        Some(&self.entries[self.find(key).1?].1)
    }

    /// The entries, in the order that their keys first came.
    #[inline]
    pub(crate) fn entries(&self) -> &[(u32, T)] {
        &self.entries
    }
}

impl Tally<()> {
    /// Adds the keys, and replaces each by its [position](Self::position). It does not branch on
    /// whether a key is new, which could not be predicted.
    #[inline(always)]
    pub(crate) fn number_all<'k>(&mut self, keys: impl ExactSizeIterator<Item = &'k mut u32>) {
        let mut len = self.entries.len();
        let most = len + keys.len();
        if most * 4 > self.mask {
            self.make_room(2 * most);
        }
        self.entries.resize(most, (0, ()));
        for key in keys {
            let mut slot = self.home(*key);
            // The key is written after the last entry, as a sentinel. A free slot is read as that
            // position, so the probe ends on a match whether the key is new or not.
            self.entries[len].0 = *key;
            let position = loop {
                let position = (self.slots[slot].wrapping_sub(self.base) as usize).min(len);
                if self.entries[position].0 == *key {
                    break position;
                }
                slot = (slot + 1) & self.mask;
            };
            self.slots[slot] = self.base + position as u32;
            len += usize::from(position == len);
            *key = position as u32;
        }
        self.entries.truncate(len);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_of_an_earlier_use_remains_even_when_the_base_wraps() {
        let mut tally = Tally::<u32> { base: u32::MAX - 5000, ..Tally::default() };
        for keys in (0..200).map(|turn| turn * 37 % 90) {
            tally.reset(keys as usize % 7);
            (0..2 * keys).for_each(|key| *tally.entry(key % keys) += 1);
            assert_eq!(tally.entries(), Vec::from_iter((0..keys).map(|key| (key, 2))));
            assert_eq!(tally.get(keys), None);
        }
        assert!(tally.base < 1 << 20);
    }
}
