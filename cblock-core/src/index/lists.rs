//! Posting lists that can grow and shrink, packed into a few large allocations.
//!
//! Most lists have one or two postings, so a `Vec` for each would be mostly overhead. Here a list
//! of one lives in its hash table entry, and a longer one is a range of its shard's arena.

use std::hash::Hash;

use hashbrown::HashTable;

use crate::util::parallel::map_tasks;

/// Shards are filled in parallel, and each is rehashed or repacked alone, which keeps pauses short.
const SHARD_BITS: u32 = 8;
const SHARDS: usize = 1 << SHARD_BITS;

/// What names a list.
pub(super) trait Key: Copy + Ord + Hash + Into<u64> + TryFrom<u64> + Send + Sync {}

impl Key for u32 {}
impl Key for u64 {}

/// A map from keys to lists of postings. Callers add postings in rising order.
pub(super) struct PostingLists<K> {
    shards: Vec<Shard<K>>,
    hasher: ahash::RandomState,
}

struct Shard<K> {
    entries: HashTable<Entry<K>>,
    arena: Vec<u32>,
    /// The words of `arena` that no list owns any more.
    garbage: usize,
}

struct Entry<K> {
    key: K,
    /// Never 0.
    len: u32,
    /// The only posting if `len` is 1, and otherwise where the list starts in the arena.
    posting_or_start: u32,
}

/// The arena words that a list owns: its length rounded up to three significant bits. It follows
/// from the length, so it need not be stored, and it leaves a tenth unused on average.
fn capacity(len: u32) -> usize {
    if len < 2 { 0 } else { (len as usize).next_multiple_of(1 << len.ilog2().saturating_sub(2)) }
}

fn shard_of(key: u64) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SHARD_BITS)) as usize
}

impl<K> Entry<K> {
    #[inline]
    fn list<'a>(&'a self, arena: &'a [u32]) -> &'a [u32] {
        match self.len {
            1 => std::slice::from_ref(&self.posting_or_start),
            len => &arena[self.posting_or_start as usize..][..len as usize],
        }
    }

    fn list_mut<'a>(&'a mut self, arena: &'a mut [u32]) -> &'a mut [u32] {
        match self.len {
            1 => std::slice::from_mut(&mut self.posting_or_start),
            len => &mut arena[self.posting_or_start as usize..][..len as usize],
        }
    }

    /// Shortens the list, and returns the arena words that this frees.
    fn truncate(&mut self, len: u32, arena: &[u32]) -> usize {
        let freed = capacity(self.len) - capacity(len);
        if len == 1 {
            self.posting_or_start = self.list(arena)[0];
        }
        self.len = len;
        freed
    }
}

/// Adds a zeroed range for a list of `len` to the arena, and returns its start.
fn allocate(arena: &mut Vec<u32>, len: u32) -> usize {
    let start = arena.len();
    // Doubling could leave half an index unused.
    if arena.capacity() - start < capacity(len) {
        arena.reserve_exact(capacity(len).max(start / 8).max(16));
    }
    arena.resize(start + capacity(len), 0);
    start
}

fn offset(start: usize) -> u32 {
    u32::try_from(start).expect("the shards together hold a terabyte before one has 2^32 words")
}

impl<K: Key> Shard<K> {
    fn push(&mut self, hasher: &ahash::RandomState, key: K, posting: u32) {
        let hash = hasher.hash_one(key);
        let Some(entry) = self.entries.find_mut(hash, |entry| entry.key == key) else {
            let entry = Entry { key, len: 1, posting_or_start: posting };
            self.entries.insert_unique(hash, entry, |entry| hasher.hash_one(entry.key));
            return;
        };
        let (len, old) = (entry.len as usize, entry.posting_or_start);
        let must_move = len >= capacity(entry.len);
        if must_move {
            let start = allocate(&mut self.arena, entry.len + 1);
            if len == 1 {
                self.arena[start] = old;
            } else {
                self.arena.copy_within(old as usize..old as usize + len, start);
            }
            self.garbage += capacity(entry.len);
            entry.posting_or_start = offset(start);
        }
        self.arena[entry.posting_or_start as usize + len] = posting;
        entry.len += 1;
        if must_move {
            self.repack_if_wasteful();
        }
    }

    /// Repacking visits every entry, so it waits for garbage in proportion to them too.
    fn repack_if_wasteful(&mut self) {
        if self.garbage > (self.arena.len() + self.entries.len()) / 3 + 64 {
            self.repack();
        }
    }

    fn repack(&mut self) {
        let mut packed = Vec::with_capacity(self.arena.len() - self.garbage);
        for entry in self.entries.iter_mut().filter(|entry| entry.len > 1) {
            let start = entry.posting_or_start as usize;
            entry.posting_or_start = offset(packed.len());
            packed.extend_from_slice(&self.arena[start..][..capacity(entry.len)]);
        }
        (self.arena, self.garbage) = (packed, 0);
    }
}

impl<K: Key> PostingLists<K> {
    pub(super) fn new() -> Self {
        let shard = |_| Shard { entries: HashTable::new(), arena: Vec::new(), garbage: 0 };
        Self { shards: (0..SHARDS).map(shard).collect(), hasher: ahash::RandomState::new() }
    }

    /// A key's postings; empty if it has none.
    #[inline]
    pub(super) fn get(&self, key: K) -> &[u32] {
        let shard = &self.shards[shard_of(key.into())];
        let entry = shard.entries.find(self.hasher.hash_one(key), |entry| entry.key == key);
        entry.map_or(&[], |entry| entry.list(&shard.arena))
    }

    pub(super) fn get_mut(&mut self, key: K) -> &mut [u32] {
        let shard = &mut self.shards[shard_of(key.into())];
        let entry = shard.entries.find_mut(self.hasher.hash_one(key), |entry| entry.key == key);
        entry.map_or(&mut [], |entry| entry.list_mut(&mut shard.arena))
    }

    pub(super) fn push(&mut self, key: K, posting: u32) {
        self.shards[shard_of(key.into())].push(&self.hasher, key, posting);
    }

    /// Pushes the postings of all the batches, in their order, with a task for each shard.
    pub(super) fn push_batches(&mut self, batches: &[Batch<K>]) {
        map_tasks(self.shards.iter_mut().enumerate(), |(index, shard)| {
            for &(key, posting) in batches.iter().flat_map(|batch| &batch.0[index]) {
                shard.push(&self.hasher, key, posting);
            }
        });
    }

    /// Sets the list of a key that has none. It must not be empty.
    pub(super) fn insert(&mut self, key: K, postings: &[u32]) {
        let (shard, len) = (&mut self.shards[shard_of(key.into())], postings.len() as u32);
        let mut entry =
            Entry { key, len, posting_or_start: offset(allocate(&mut shard.arena, len)) };
        entry.list_mut(&mut shard.arena).copy_from_slice(postings);
        let hash = |entry: &Entry<K>| self.hasher.hash_one(entry.key);
        shard.entries.insert_unique(hash(&entry), entry, hash);
    }

    /// Makes room for about this many lists.
    pub(super) fn reserve(&mut self, lists: usize) {
        for shard in &mut self.shards {
            shard.entries.reserve(lists / SHARDS, |entry| self.hasher.hash_one(entry.key));
        }
    }

    /// Removes the posting at the position that `find` gives in the key's list, if it gives one.
    pub(super) fn remove(&mut self, key: K, find: impl FnOnce(&[u32]) -> Option<usize>) {
        let shard = &mut self.shards[shard_of(key.into())];
        let hash = self.hasher.hash_one(key);
        let Ok(mut found) = shard.entries.find_entry(hash, |entry| entry.key == key) else {
            return;
        };
        let entry = found.get_mut();
        let list = entry.list_mut(&mut shard.arena);
        let Some(at) = find(list) else { return };
        list.copy_within(at + 1.., at);
        shard.garbage += entry.truncate(entry.len - 1, &shard.arena);
        if entry.len == 0 {
            found.remove();
            if shard.entries.len() < shard.entries.capacity() / 4 {
                shard.entries.shrink_to_fit(|entry| self.hasher.hash_one(entry.key));
            }
        }
        shard.repack_if_wasteful();
    }

    /// Frees the arenas' garbage and spare capacity.
    pub(super) fn shrink_to_fit(&mut self) {
        self.shards.iter_mut().for_each(Shard::repack);
    }

    /// The lists, in an order that differs by run and must reach no output.
    pub(super) fn iter(&self) -> impl Iterator<Item = (K, &[u32])> {
        self.shards.iter().flat_map(|shard| {
            shard.entries.iter().map(|entry| (entry.key, entry.list(&shard.arena)))
        })
    }
}

/// Postings that wait for [`PostingLists::push_batches`], sorted into its shards.
pub(super) struct Batch<K>([Vec<(K, u32)>; SHARDS]);

impl<K: Key> Batch<K> {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|_| Vec::new()))
    }

    pub(super) fn push(&mut self, key: K, posting: u32) {
        self.0[shard_of(key.into())].push((key, posting));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;

    use super::PostingLists;

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn it_acts_as_a_map_of_vectors(steps in prop::collection::vec((0..200u32, 0..5u32, 0..40usize), 0..3000)) {
            let (mut lists, mut expected) = (PostingLists::<u32>::new(), BTreeMap::<u32, Vec<u32>>::new());
            for (posting, (action, key, at)) in (0..).zip(steps) {
                let list = expected.entry(key).or_default();
                if action == 0 {
                    lists.get_mut(key).iter_mut().chain(list).for_each(|posting| *posting += 1);
                } else if action < 80 {
                    lists.remove(key, |list| (at < list.len()).then_some(at));
                    list.drain(at.min(list.len())..(at + 1).min(list.len()));
                } else {
                    lists.push(key, posting);
                    list.push(posting);
                }
                prop_assert_eq!(lists.get(key), &expected[&key][..]);
            }
            expected.retain(|_, list| !list.is_empty());
            prop_assert_eq!(BTreeMap::from_iter(lists.iter().map(|(key, list)| (key, list.to_vec()))), expected);
        }
    }
}
