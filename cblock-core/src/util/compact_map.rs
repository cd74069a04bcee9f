//! A map of 32-bit numbers that is saved in order, so that equal maps give equal bytes.

use std::hint::select_unpredictable;
use std::sync::LazyLock;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The value of a free slot. No node, block or class has it.
const FREE: u32 = u32::MAX;
const SLOTS: usize = 8;

/// The multiplier of the multiply-shift hash. It is random, so that no model file can be crafted to
/// put all its keys in one bucket.
pub(super) static MULTIPLIER: LazyLock<u64> =
    LazyLock::new(|| ahash::RandomState::new().hash_one(0) | 1);

/// One cache line, filled from its first slot.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Bucket {
    keys: [u32; SLOTS],
    values: [u32; SLOTS],
}

/// An open-addressed hash map whose buckets are cache lines. It is saved sorted and delta-encoded.
///
/// The mapper's time goes to cache misses in these maps. A `HashMap` takes two for a look-up, and
/// branches on each. Here a key is beside its value, so there is one, and several look-ups can
/// overlap.
#[derive(Clone, Debug, Default)]
pub(crate) struct CompactMap {
    /// At most half the slots are in use. Their order differs by run, and must reach no output.
    buckets: Vec<Bucket>,
    multiplier: u64,
    len: usize,
}

impl CompactMap {
    fn with_capacity(entries: usize) -> Self {
        let empty = Bucket { keys: [0; SLOTS], values: [FREE; SLOTS] };
        let buckets = vec![empty; (2 * entries).div_ceil(SLOTS)];
        Self { buckets, multiplier: *MULTIPLIER, len: 0 }
    }

    #[inline]
    fn home(&self, key: u32) -> usize {
        let hash = u64::from(key).wrapping_mul(self.multiplier) >> 32;
        ((hash * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.buckets.len() { 0 } else { bucket + 1 }
    }

    /// Makes a later [`get`](Self::get) of the key quick.
    #[inline]
    pub(crate) fn prefetch(&self, key: u32) {
        if let Some(bucket) = self.buckets.get(self.home(key)) {
            crate::simd::prefetch(bucket);
        }
    }

    #[inline]
    pub(crate) fn get(&self, key: u32) -> Option<u32> {
        let mut at = self.home(key);
        loop {
            let Bucket { keys, values } = self.buckets.get(at)?;
            let value = keys.iter().zip(values).fold(FREE, |found, (&known, &value)| {
                found & select_unpredictable(known == key, value, FREE)
            });
            if (value != FREE) | (values[SLOTS - 1] == FREE) {
                return (value != FREE).then_some(value);
            }
            at = self.after(at);
        }
    }

    pub(crate) fn insert(&mut self, key: u32, value: u32) {
        // Only a damaged model has this value, and it reads as no entry.
        if value == FREE {
            return;
        }
        if 2 * self.len >= SLOTS * self.buckets.len() {
            let old = std::mem::replace(self, Self::with_capacity(2 * self.len + 1));
            old.entries().for_each(|(key, value)| self.insert(key, value));
        }
        let mut at = self.home(key);
        loop {
            let Bucket { keys, values } = &mut self.buckets[at];
            if let Some(slot) = (0..SLOTS).find(|&slot| values[slot] == FREE || keys[slot] == key) {
                self.len += usize::from(values[slot] == FREE);
                (keys[slot], values[slot]) = (key, value);
                return;
            }
            at = self.after(at);
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn entries(&self) -> impl Iterator<Item = (u32, u32)> {
        let slots =
            self.buckets.iter().flat_map(|bucket| bucket.keys.into_iter().zip(bucket.values));
        slots.filter(|slot| slot.1 != FREE)
    }

    /// The entries, by key.
    pub(crate) fn sorted(&self) -> Vec<(u32, u32)> {
        let mut entries: Vec<_> = self.entries().collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        entries
    }
}

impl FromIterator<(u32, u32)> for CompactMap {
    fn from_iter<I: IntoIterator<Item = (u32, u32)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut map = Self::with_capacity(entries.size_hint().0);
        entries.for_each(|(key, value)| map.insert(key, value));
        map
    }
}

impl Serialize for CompactMap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        to_gaps(self.sorted()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for CompactMap {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(from_gaps(&Vec::deserialize(deserializer)?).collect())
    }
}

/// Delta encoding: replaces each sorted key by its distance from the one before, which is shorter
/// to store.
pub(crate) fn to_gaps<T>(mut entries: Vec<(u32, T)>) -> Vec<(u32, T)> {
    let mut previous = 0;
    for (key, _) in &mut entries {
        (previous, *key) = (*key, *key - previous);
    }
    entries
}

/// Undoes [`to_gaps`].
pub(crate) fn from_gaps<T: Copy>(gaps: &[(u32, T)]) -> impl Iterator<Item = (u32, T)> {
    let mut key = 0u32;
    gaps.iter().map(move |&(gap, value)| {
        key = key.wrapping_add(gap);
        (key, value)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::CompactMap;

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn it_acts_as_a_map(entries in prop::collection::vec((0..300u32, 0..9u32), 0..400)) {
            let (mut map, expected) = (CompactMap::default(), BTreeMap::from_iter(entries.clone()));
            entries.iter().for_each(|&(key, value)| map.insert(key, value));
            prop_assert!((0..320).all(|key| map.get(key) == expected.get(&key).copied()));
            prop_assert_eq!((map.len(), map.sorted()), (expected.len(), Vec::from_iter(expected)));
        }
    }
}
