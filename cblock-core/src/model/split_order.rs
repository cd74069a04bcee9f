//! The order in which the records of an oversize key are sorted, before they are cut into blocks.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::Router;
use super::router::Evaluated;
use crate::Record;
use crate::blktree::{BlkTree, Destination, Hashed, id_hash};
use crate::util::stable;

/// A sort key under which records that are alike are neighbours.
///
/// Its *levels* are hash values. In a tree they are the record's leaf, its values in the spare depth
/// and those of the spare hash functions. In a MinHash round they are the steps that follow the
/// key. The last level is the record's fingerprint, and a hash of its id breaks ties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SplitOrder(pub [u8; Self::BYTES]);

impl SplitOrder {
    /// The hash values that come before the id, of 4 bytes each.
    pub(crate) const LEVELS: usize = 8;
    /// Those values, and the hash of the id.
    pub const BYTES: usize = Self::LEVELS * 4 + 8;

    /// How many levels two orders begin with alike.
    #[inline]
    pub(crate) fn shared(a: &[u8], b: &[u8]) -> usize {
        let levels = a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0).take(Self::LEVELS);
        levels.take_while(|(a, b)| a == b).count()
    }
}

impl Router<'_> {
    /// A record's [`SplitOrder`] in some rounds, which the model must have.
    #[doc(hidden)]
    pub fn split_orders(
        &mut self,
        record: &impl Record,
        rounds: Range<usize>,
    ) -> impl Iterator<Item = SplitOrder> {
        self.evaluator.reset();
        rounds.map(|round| self.split_order(record, round))
    }

    /// A record's [`SplitOrder`] in one round.
    #[doc(hidden)]
    pub fn order_in(&mut self, record: &impl Record, round: usize) -> SplitOrder {
        self.evaluator.reset();
        self.split_order(record, round)
    }

    /// The current record's [`SplitOrder`].
    pub(crate) fn split_order(&mut self, record: &impl Record, round: usize) -> SplitOrder {
        let mut order = [0; SplitOrder::BYTES];
        let mut words = order.as_chunks_mut().0.iter_mut();
        let _ = self.visit_split_order(record, round, |word| {
            if let Some(bytes) = words.next() {
                *bytes = word.to_be_bytes();
            }
            ControlFlow::Continue(())
        });
        SplitOrder(order)
    }

    /// Visits that order as big-endian words, and works out no more of them than are wanted.
    #[inline]
    pub(super) fn visit_split_order(
        &mut self,
        record: &impl Record,
        round: usize,
        mut visit: impl FnMut(u32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let has_fingerprint = self.model.0.rules.connects_copies;
        let mut left = SplitOrder::LEVELS - usize::from(has_fingerprint);
        if let Some((_, steps)) = self.min_hash_key(record, round, |_, _| {}) {
            for (token, form) in steps.take(SplitOrder::LEVELS - 1) {
                left -= 1;
                // The levels are salted, so that each round packs other records together.
                visit((stable::scramble(token.hash(form) ^ round as u64) >> 32) as u32)?;
            }
        } else if let Some(tree) = self.model.0.rounds[round].tree() {
            let mut hashed = Evaluated { evaluator: &mut self.evaluator, record };
            let path = path_levels(tree, &mut hashed);
            let spare = tree.spare_hashes.iter().map(|&function| hashed.value(function));
            for level in path.into_iter().chain(spare).take(left) {
                left -= 1;
                visit(level)?;
            }
        }
        (0..left).try_for_each(|_| visit(0))?;
        let mut salt = stable::hash(record.source().as_bytes());
        if has_fingerprint {
            visit(self.evaluator.fingerprint(record))?;
            salt = stable::mix(salt, round as u64);
        }
        let id = id_hash(record.id(), salt);
        visit((id >> 32) as u32)?;
        visit(id as u32)
    }
}

/// A record's leaf and its values in the spare depth. The leaf comes first, so that a rolled-up
/// block is cut between its leaves before within one.
fn path_levels(tree: &BlkTree, hashed: &mut impl Hashed) -> SmallVec<[u32; SplitOrder::LEVELS]> {
    let leaf = tree.leaf(hashed);
    let mut levels = SmallVec::from_elem(stable::mix(Destination::leaf(leaf).bits(), 0) as u32, 1);
    let mut is_below = leaf.node as usize >= tree.nodes.len();
    tree.walk(hashed, 0, |step| {
        if is_below {
            levels.push(step.value);
        }
        is_below |= step.node == leaf.node;
    });
    levels
}
