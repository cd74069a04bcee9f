//! Rollup's edges. They lead from several leaves to one block, and so make a tree a DAG.

use std::hint::select_unpredictable;

use super::{Leaf, id_hash};
use crate::Record;
use crate::util::compact_map::CompactMap;
use crate::util::stable;

/// The blocks that lie below a tree's leaves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dag {
    /// For each node, the values of its leaves that were rolled up, each with its block.
    pub(crate) merged: Vec<CompactMap>,
    /// The *pins*: records that rollup moved away from their leaf's block, by fingerprint, each
    /// with its own block.
    pub(crate) pinned: CompactMap,
}

/// Where a record ends up in a round: a leaf, or a block that rollup made. Its key is a hash of
/// this number, so the encoding is part of the model format.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Destination(u64);

impl Destination {
    #[inline]
    pub(crate) fn leaf(leaf: Leaf) -> Self {
        Self(u64::from(leaf.node) << 32 | u64::from(leaf.value))
    }

    /// Its node is beyond those of any tree.
    #[inline]
    pub(crate) fn min_hash(key: u64) -> Self {
        Self::leaf(Leaf { node: (key >> 33) as u32 | 1 << 31, value: key as u32 })
    }

    /// No node has the index `u32::MAX`, so no leaf has this number.
    #[inline]
    pub(crate) fn block(block: u32) -> Self {
        Self(u64::from(u32::MAX) << 32 | u64::from(block))
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }
}

/// A pin to this block says that the records of its fingerprint are pinned by [`copy_pin`].
pub(crate) const PINNED_BY_ID: u32 = u32::MAX - 1;

/// Many identical records would fill a block, and leave no room for near duplicates. So one of them,
/// the *representative*, is pinned apart from the rest. This gives the key of its pin, or with `None`
/// the key of the pin for the rest.
pub(crate) fn copy_pin(fingerprint: u32, representative: Option<&impl Record>) -> u32 {
    let name =
        representative.map(|record| id_hash(record.id(), stable::hash(record.source().as_bytes())));
    stable::mix(fingerprint.into(), name.unwrap_or(0)) as u32
}

impl Dag {
    /// The block that a record with this fingerprint is pinned to.
    #[inline]
    pub(crate) fn pin(&self, fingerprint: u32, record: &impl Record) -> Option<u32> {
        match self.pinned.get(fingerprint) {
            Some(PINNED_BY_ID) => [Some(record), None]
                .into_iter()
                .find_map(|own| self.pinned.get(copy_pin(fingerprint, own))),
            block => block,
        }
    }

    /// The block that a leaf was rolled up into.
    #[inline]
    pub(crate) fn merged(&self, leaf: Leaf) -> Option<u32> {
        self.merged.get(leaf.node as usize)?.get(leaf.value)
    }

    /// A leaf's block if it was rolled up, and otherwise the leaf.
    #[inline]
    pub(crate) fn destination(&self, leaf: Leaf) -> Destination {
        let block = self.merged(leaf);
        select_unpredictable(
            block.is_some(),
            Destination::block(block.unwrap_or(0)),
            Destination::leaf(leaf),
        )
    }

    #[inline]
    pub(crate) fn prefetch_destination(&self, leaf: Leaf) {
        if let Some(merged) = self.merged.get(leaf.node as usize) {
            merged.prefetch(leaf.value);
        }
    }

    pub(crate) fn merge(&mut self, leaf: Leaf, block: u32) {
        if let Some(merged) = self.merged.get_mut(leaf.node as usize) {
            merged.insert(leaf.value, block);
        }
    }
}
