//! Where refitting cut one key, and the search for a record's part.

use std::ops::{ControlFlow, Range};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The words of each cut that are also stored side by side. Few searches read more.
const HEAD_WORDS: usize = 3;

/// The start of the [`SplitOrder`](super::SplitOrder) that begins each part but the first.
#[derive(Clone, Debug, Default)]
pub(super) struct Cuts {
    starts: Box<[Vec<u8>]>,
    /// The first [`word`]s of each, which a search reads without following a pointer.
    heads: Box<[[u64; HEAD_WORDS]]>,
}

/// Four bytes of a cut, padded with zeros, and below them a bit for whether more follow.
#[inline]
fn word(cut: &[u8], depth: usize) -> u64 {
    let bytes = std::array::from_fn(|at| cut.get(4 * depth + at).copied().unwrap_or(0));
    u64::from(u32::from_be_bytes(bytes)) << 1 | u64::from(cut.len() > 4 * depth + 4)
}

impl Cuts {
    pub(super) fn new(starts: Vec<Vec<u8>>) -> Self {
        let heads = starts.iter().map(|cut| std::array::from_fn(|at| word(cut, at))).collect();
        Self { starts: starts.into(), heads }
    }

    pub(super) fn is_sorted(&self) -> bool {
        self.starts.is_sorted()
    }

    #[inline]
    pub(super) fn search(&self) -> CutSearch<'_> {
        crate::simd::prefetch_start(&self.heads);
        CutSearch { cuts: self, open: 0..self.heads.len(), depth: 0 }
    }
}

/// A binary search for a split order among the cuts, which reads the order a word at a time. Most
/// cuts are short, so the first word or two usually settle it.
pub(super) struct CutSearch<'a> {
    cuts: &'a Cuts,
    /// The cuts that the words so far cannot place. Those before are at or below the order.
    open: Range<usize>,
    depth: usize,
}

impl CutSearch<'_> {
    /// Takes the order's next word, and breaks once the part is known.
    #[inline]
    pub(super) fn narrow(&mut self, next: u32) -> ControlFlow<()> {
        let (Cuts { starts, heads }, open, depth) = (self.cuts, self.open.clone(), self.depth);
        let count_up_to = |most: u64| match depth {
            ..HEAD_WORDS => heads[open.clone()].partition_point(|head| head[depth] <= most),
            _ => starts[open.clone()].partition_point(|cut| word(cut, depth) <= most),
        };
        // A cut that agrees so far and ends here is a prefix of the order, and so is below it.
        let (ended, going_on) = (u64::from(next) << 1, u64::from(next) << 1 | 1);
        self.open = open.start + count_up_to(ended)..open.start + count_up_to(going_on);
        self.depth += 1;
        if self.open.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The record's part, from 0.
    pub(super) fn part(&self) -> usize {
        self.open.start
    }
}

impl Serialize for Cuts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.starts.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Cuts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::new)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(3000))]

        #[test]
        fn a_search_by_words_places_an_order_as_comparing_bytes_does(
            mut cuts in vec(vec(prop_oneof![4 => Just(0u8), 1 => 0..3u8], 0..23), 0..12),
            order in vec(prop_oneof![4 => Just(0u8), 1 => 0..3u8], 20),
        ) {
            cuts.sort();
            let all = Cuts::new(cuts.clone());
            let mut search = all.search();
            let _ = order.as_chunks().0.iter().try_for_each(|&word| search.narrow(u32::from_be_bytes(word)));
            prop_assert_eq!(search.part(), cuts.partition_point(|cut| *cut <= order));
        }
    }
}
