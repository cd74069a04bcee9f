//! A tree of hash functions.

use smallvec::SmallVec;

use super::Dag;
use crate::util::compact_map::CompactMap;
use crate::util::stable;

/// A node at this depth is split by id.
pub(crate) const MAX_DEPTH: usize = 24;

/// How a node divides its records.
#[derive(Clone, Debug)]
pub(crate) enum Split {
    /// By the values of these hash functions together. Only a chain has more than one.
    Hashes(SmallVec<[usize; 1]>),
    /// By ranges of a salted hash of the id, each of at most `part_size` records when learning.
    /// This is the paper's random split, made a function of the record.
    Ids { salt: u64, cuts: Vec<u64>, part_size: u64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) split: Split,
    /// The records that reached it when learning, or an estimate of them.
    pub(crate) size: u64,
    /// The value that leads here, for people to read.
    pub(crate) label: String,
    /// Values that lead to a further node. Any other value is a leaf.
    pub(crate) children: CompactMap,
}

/// The paper's BlkTree: each node splits its records by a hash function, until they fit the cap.
///
/// Rollup joins small leaves into blocks, which makes it [a DAG](Self::is_dag).
/// [`Model::trees`](crate::Model::trees) shows its nodes, with the names of their hash functions.
#[derive(Clone, Debug)]
pub struct BlkTree {
    /// The root first, and every node before its children. With no nodes there is one block.
    pub(crate) nodes: Vec<Node>,
    /// A record stops at the first node of at most this size. The nodes below are *spare depth*,
    /// used only under a smaller cap or to split a block that has outgrown the model.
    pub(crate) stop_size: u64,
    /// Hash functions that split a block which outgrows the tree.
    pub(crate) spare_hashes: Vec<usize>,
    pub(crate) dag: Dag,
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
        }
    }
}

impl BlkTree {
    /// The most nodes that a record passes.
    pub fn height(&self) -> usize {
        self.height_from(0)
    }

    fn height_from(&self, node: u32) -> usize {
        let node = self.nodes.get(node as usize).filter(|node| node.size > self.stop_size);
        let below =
            |node: &Node| node.children.sorted().iter().map(|c| self.height_from(c.1)).max();
        node.map_or(0, |node| 1 + below(node).unwrap_or(0))
    }

    /// Whether rollup joined any of its leaves or records.
    pub fn is_dag(&self) -> bool {
        !self.dag.pinned.is_empty() || self.dag.merged.iter().any(|merged| !merged.is_empty())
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

    /// Every index of a hash function in the tree, for checking or renumbering.
    pub(crate) fn functions_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        let of_nodes = self.nodes.iter_mut().flat_map(|node| match &mut node.split {
            Split::Hashes(functions) => functions.as_mut_slice(),
            Split::Ids { .. } => &mut [],
        });
        of_nodes.chain(&mut self.spare_hashes)
    }

    /// Checks all that walking and drawing the tree rely on.
    pub(crate) fn check(&mut self, functions: usize) -> Result<(), &'static str> {
        if self.functions_mut().any(|function| *function >= functions) {
            return Err("a node names a hash function that is not there");
        }
        let mut depths = vec![0; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate() {
            if matches!(&node.split, Split::Ids { cuts, part_size, .. } if *part_size == 0 || !cuts.is_sorted())
            {
                return Err("a split by id is out of order");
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
