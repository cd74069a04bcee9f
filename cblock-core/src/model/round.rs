//! One round's blocking function: a tree of hash functions (the paper's BlkTree), and the leaves
//! and records that rollup moved into shared blocks.

use std::hint::select_unpredictable;

use serde::{Deserialize, Deserializer, Serialize};
use smallvec::SmallVec;

use crate::Record;
use crate::min_hash::MinHashRule;
use crate::util::compact_map::CompactMap;
use crate::util::stable;

/// How a node divides its records.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Split {
    /// By the values of these hash functions together. Only a chain has more than one.
    Hashes(#[serde(deserialize_with = "read_as_vec")] SmallVec<[usize; 1]>),
    /// By ranges of a salted hash of the id, each of at most `part_size` records when learning.
    /// This is the paper's random split, made a function of the record.
    Ids { salt: u64, cuts: Vec<u64>, part_size: u64 },
    /// By weighted MinHash of the record's tokens. It is the only node of its round, and its 64-bit
    /// keys are the round's leaves. Not in format version 1.
    MinHash(Box<MinHashRule>),
}

/// Reads through a `Vec`, because a `SmallVec` would allocate whatever length a damaged file
/// states.
fn read_as_vec<'de, D: Deserializer<'de>>(from: D) -> Result<SmallVec<[usize; 1]>, D::Error> {
    Ok(SmallVec::from_slice(&Vec::deserialize(from)?))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Node {
    pub(crate) split: Split,
    /// The records that reached it when learning, or an estimate of them.
    pub(crate) size: u64,
    /// The value that leads here, for people to read.
    pub(crate) label: String,
    /// Values that lead to a further node. Any other value is a leaf.
    pub(crate) children: CompactMap,
    /// Leaves that were rolled up, each with its block.
    pub(crate) merged: CompactMap,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Round {
    /// The root first, and every node before its children. With no nodes there is one block.
    pub(crate) nodes: Vec<Node>,
    /// A record stops at the first node of at most this size. The nodes below are *spare depth*,
    /// used only under a smaller cap or to split a block that has outgrown the model.
    pub(crate) stop_size: u64,
    /// The *pins*: records that rollup moved away from their leaf's block, by fingerprint, each
    /// with its own block.
    pub(crate) pinned: CompactMap,
    /// Hash functions that split a block which outgrows the tree.
    pub(crate) spare_hashes: Vec<usize>,
}

/// A node and one of its hash values: a leaf, or a step on the way to one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Leaf {
    pub(crate) node: u32,
    pub(crate) value: u32,
}

impl Leaf {
    /// The one leaf of a tree whose root is not split.
    const WHOLE: Self = Self { node: u32::MAX - 1, value: 0 };

    /// The leaf of a MinHash key. Its node is beyond those of any tree.
    pub(crate) fn of_min_hash(key: u64) -> Self {
        Self { node: (key >> 33) as u32 | 1 << 31, value: key as u32 }
    }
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

/// A record's hash values. The learner reads precomputed ones, and a router computes them on
/// demand.
pub(crate) trait Hashed {
    fn value(&mut self, function: usize) -> u32;
    fn id(&self) -> &str;
}

pub(crate) fn id_hash(id: &str, salt: u64) -> u64 {
    stable::mix(stable::hash(id.as_bytes()), salt)
}

/// A pin to this block says that the records of its fingerprint are pinned by [`copy_pin`]. No model
/// of format version 1 has it.
pub(crate) const PINNED_BY_ID: u32 = u32::MAX - 1;

/// Many identical records would fill a block, and leave no room for near duplicates. So one of them,
/// the *delegate*, is pinned apart from the rest. This gives the key of its pin, or with `None` the
/// key of the pin for the rest.
pub(crate) fn copy_pin(fingerprint: u32, delegate: Option<&impl Record>) -> u32 {
    let name =
        delegate.map(|record| id_hash(record.id(), stable::hash(record.source().as_bytes())));
    stable::mix(fingerprint.into(), name.unwrap_or(0)) as u32
}

/// Combines the value of a conjunction so far with that of its next function.
pub(crate) fn conjoin(so_far: u32, next: u32) -> u32 {
    stable::mix(so_far.into(), next.into()) as u32
}

impl Split {
    /// A record's value at this node. In a split by id, neighbouring parts are joined as far as
    /// they fit in `stop_size`.
    #[inline]
    pub(crate) fn value(&self, record: &mut impl Hashed, stop_size: u64) -> u32 {
        match self {
            Self::Hashes(functions) => functions
                .iter()
                .map(|&function| record.value(function))
                .reduce(conjoin)
                .unwrap_or(0),
            Self::Ids { salt, cuts, part_size } => {
                let hash = id_hash(record.id(), *salt);
                let part = cuts.partition_point(|&cut| cut <= hash) as u64;
                (part / (stop_size / part_size).max(1)) as u32
            }
            Self::MinHash(_) => 0,
        }
    }
}

impl Round {
    /// A MinHash round for data of this many records.
    pub(crate) fn of_min_hash(rule: MinHashRule, records: u64, cap: u64) -> Self {
        let (split, empty) = (Split::MinHash(rule.into()), CompactMap::default);
        let root =
            Node { split, size: records, label: "".into(), children: empty(), merged: empty() };
        Self { nodes: vec![root], stop_size: cap, ..Self::default() }
    }

    /// The rule of a MinHash round.
    #[inline]
    pub(crate) fn min_hash(&self) -> Option<&MinHashRule> {
        match &self.nodes.first()?.split {
            Split::MinHash(rule) => Some(rule),
            _ => None,
        }
    }

    /// Walks down the tree until a leaf or a node of at most `stop_size`, visiting each step.
    #[inline]
    pub(crate) fn walk(
        &self,
        record: &mut impl Hashed,
        stop_size: u64,
        mut visit: impl FnMut(Leaf),
    ) -> Leaf {
        let (mut leaf, mut next) = (Leaf::WHOLE, Some(0));
        while let Some(index) = next
            && let Some(node) = self.nodes.get(index as usize)
            && node.size > stop_size
        {
            leaf = Leaf { node: index, value: node.split.value(record, stop_size) };
            visit(leaf);
            next = node.children.get(leaf.value);
        }
        leaf
    }

    #[inline]
    pub(crate) fn leaf(&self, record: &mut impl Hashed) -> Leaf {
        self.walk(record, self.stop_size, |_| {})
    }

    /// The block that a record with this fingerprint is pinned to.
    #[inline]
    pub(crate) fn pin(&self, fingerprint: u32, record: &impl Record) -> Option<u32> {
        match self.pinned.get(fingerprint) {
            Some(PINNED_BY_ID) => [Some(record), None]
                .into_iter()
                .find_map(|delegate| self.pinned.get(copy_pin(fingerprint, delegate))),
            block => block,
        }
    }

    /// The block that a leaf was rolled up into.
    #[inline]
    pub(crate) fn merged(&self, leaf: Leaf) -> Option<u32> {
        self.nodes.get(leaf.node as usize)?.merged.get(leaf.value)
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
        if let Some(node) = self.nodes.get(leaf.node as usize) {
            node.merged.prefetch(leaf.value);
        }
    }

    pub(crate) fn merge(&mut self, leaf: Leaf, block: u32) {
        if let Some(node) = self.nodes.get_mut(leaf.node as usize) {
            node.merged.insert(leaf.value, block);
        }
    }

    pub(crate) fn is_rolled_up(&self) -> bool {
        !self.pinned.is_empty() || self.nodes.iter().any(|node| !node.merged.is_empty())
    }

    /// Every index of a hash function in the round, for checking or renumbering.
    pub(crate) fn functions_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        let of_nodes = self.nodes.iter_mut().flat_map(|node| match &mut node.split {
            Split::Hashes(functions) => functions.as_mut_slice(),
            Split::Ids { .. } | Split::MinHash(_) => &mut [],
        });
        of_nodes.chain(&mut self.spare_hashes)
    }

    /// Checks all that walking and drawing the tree rely on.
    pub(crate) fn check(&mut self, functions: usize, columns: usize) -> Result<(), &'static str> {
        if self.functions_mut().any(|function| *function >= functions) {
            return Err("a node names a hash function that is not there");
        }
        let mut depths = vec![0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate() {
            if matches!(&node.split, Split::Ids { cuts, part_size, .. } if *part_size == 0 || !cuts.is_sorted())
            {
                return Err("a split by id is out of order");
            }
            if let Split::MinHash(rule) = &node.split {
                rule.check(columns)?;
                if self.nodes.len() > 1 {
                    return Err("a MinHash node is not alone in its round");
                }
            }
            if depths[index] > MAX_DEPTH {
                return Err("a tree is too deep");
            }
            for (_, child) in node.children.sorted() {
                let child = child as usize;
                if child <= index || depths.get(child) != Some(&0) {
                    return Err("the nodes do not form a tree");
                }
                depths[child] = depths[index] + 1;
            }
        }
        Ok(())
    }
}

/// A node at this depth is split by id.
pub(crate) const MAX_DEPTH: usize = 24;
