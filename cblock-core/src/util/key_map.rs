//! A map from the bits of block keys, whose look-ups can be prefetched. It is saved in key order, so
//! that equal maps give equal bytes.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::compact_map::MULTIPLIER;

/// The key of a free slot. No block key has these bits.
const FREE: u64 = u64::MAX;

/// An open-addressed hash map with each value beside its key.
#[derive(Clone, Debug, Default)]
pub(crate) struct KeyMap<V> {
    /// At most half are in use. Their order differs by run, and must reach no output.
    slots: Vec<(u64, V)>,
    /// A Bloom filter of one hash, with a byte for each slot. It stays in a faster cache than they
    /// do, and turns most absent keys away with a branch that can be predicted.
    filter: Vec<u8>,
    multiplier: u64,
    len: usize,
}

impl<V: Default> KeyMap<V> {
    #[inline]
    fn home(&self, key: u64) -> usize {
        (((key.wrapping_mul(self.multiplier) >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    /// The key's bit in its home's byte of the filter.
    #[inline]
    fn bit(key: u64) -> u8 {
        1 << (key % 8)
    }

    /// The slot that has the key, or else the free one where it belongs.
    #[inline]
    fn slot(&self, key: u64) -> usize {
        let mut at = self.home(key);
        while self.slots.get(at).is_some_and(|slot| (slot.0 != key) & (slot.0 != FREE)) {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    /// Makes a later [`get`](Self::get) of the key quick.
    #[inline]
    pub(crate) fn prefetch(&self, key: u64) {
        if let Some(slot) = self.slots.get(self.home(key)) {
            crate::simd::prefetch(slot);
            crate::simd::prefetch(&self.filter[self.home(key)]);
        }
    }

    #[inline]
    pub(crate) fn get(&self, key: u64) -> Option<&V> {
        self.filter.get(self.home(key)).filter(|&bits| bits & Self::bit(key) != 0)?;
        self.slots.get(self.slot(key)).filter(|slot| slot.0 != FREE).map(|slot| &slot.1)
    }

    pub(crate) fn insert(&mut self, key: u64, value: V) {
        // Only a damaged model has this key, and it reads as no entry.
        if key == FREE {
            return;
        }
        if 2 * self.len >= self.slots.len() {
            let free = (0..(2 * self.slots.len()).max(8)).map(|_| (FREE, V::default()));
            let old = std::mem::replace(&mut self.slots, free.collect());
            self.filter = vec![0; self.slots.len()];
            (self.multiplier, self.len) = (*MULTIPLIER, 0);
            old.into_iter().for_each(|(key, value)| self.insert(key, value));
        }
        let (home, at) = (self.home(key), self.slot(key));
        self.filter[home] |= Self::bit(key);
        self.len += usize::from(self.slots[at].0 == FREE);
        self.slots[at] = (key, value);
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The entries, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &(u64, V)> {
        self.slots.iter().filter(|slot| slot.0 != FREE)
    }
}

impl<V: Default> FromIterator<(u64, V)> for KeyMap<V> {
    fn from_iter<I: IntoIterator<Item = (u64, V)>>(entries: I) -> Self {
        let mut map = Self::default();
        entries.into_iter().for_each(|(key, value)| map.insert(key, value));
        map
    }
}

impl<V: Default + Serialize> Serialize for KeyMap<V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        BTreeMap::from_iter(self.iter().map(|(key, value)| (key, value))).serialize(serializer)
    }
}

/// In the model's encoding, a map has the bytes of a list of its entries.
impl<'de, V: Default + Deserialize<'de>> Deserialize<'de> for KeyMap<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::<(u64, V)>::deserialize(deserializer)?.into_iter().collect())
    }
}
