//! Algorithm 2: merges small blocks that hold the two sides of known pairs.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BinaryHeap};

use crate::Result;
use crate::util::DisjointSets;

/// Merges blocks, up to `max_size` records, so that more pairs fall within one.
///
/// `pairs` gives the two blocks of each known pair. Each step makes the merge with the most pairs
/// per record of the smaller block; of equal merges, the one of the lowest blocks. Merges that
/// gain no pair are not made, as they would only add comparisons.
///
/// Returns, for each block, the lowest block that it is merged with.
///
/// ```
/// let merged = cblock_core::paper::roll_up(&[40, 50, 30], &[(0, 1), (1, 2), (1, 2)], 100)?;
/// assert_eq!(merged, [0, 1, 1]);
/// # Ok::<(), cblock_core::Error>(())
/// ```
pub fn roll_up(sizes: &[u64], pairs: &[(usize, usize)], max_size: u64) -> Result<Vec<usize>> {
    super::check_pairs(pairs, sizes.len())?;
    let mut sizes = sizes.to_vec();
    let mut benefits = vec![BTreeMap::<usize, u64>::new(); sizes.len()];
    for &(a, b) in pairs.iter().filter(|(a, b)| a != b) {
        *benefits[a].entry(b).or_default() += 1;
        *benefits[b].entry(a).or_default() += 1;
    }
    let mut heap = BinaryHeap::new();
    for (a, neighbours) in benefits.iter().enumerate() {
        heap.extend(neighbours.range(a..).map(|(&b, &benefit)| Merge::new(a, b, benefit, &sizes)));
    }
    let mut merged = DisjointSets::new(sizes.len());
    while let Some(merge) = heap.pop() {
        let (low, high) = merge.blocks;
        let now = benefits[low].get(&high).map(|&benefit| Merge::new(low, high, benefit, &sizes));
        // Lazy deletion: a stale entry has a newer one in the heap. A merge that is too large is
        // dropped for good, since blocks only grow.
        if now != Some(merge) || sizes[low].saturating_add(sizes[high]) > max_size {
            continue;
        }
        merged.join(low as u32, high as u32);
        sizes[low] += sizes[high];
        for (other, benefit) in std::mem::take(&mut benefits[high]) {
            benefits[other].remove(&high);
            if other != low {
                *benefits[other].entry(low).or_default() += benefit;
                *benefits[low].entry(other).or_default() += benefit;
            }
        }
        heap.extend(
            benefits[low].iter().map(|(&other, &gain)| Merge::new(low, other, gain, &sizes)),
        );
    }
    Ok((0..sizes.len() as u32).map(|block| merged.find(block) as usize).collect())
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Merge {
    blocks: (usize, usize),
    benefit: u64,
    smaller_size: u64,
}

impl Merge {
    fn new(a: usize, b: usize, benefit: u64, sizes: &[u64]) -> Self {
        Self { blocks: (a.min(b), a.max(b)), benefit, smaller_size: sizes[a].min(sizes[b]).max(1) }
    }
}

impl Ord for Merge {
    fn cmp(&self, other: &Self) -> Ordering {
        let scaled = |a: &Self, b: &Self| u128::from(a.benefit) * u128::from(b.smaller_size);
        (scaled(self, other).cmp(&scaled(other, self)))
            .then(other.blocks.cmp(&self.blocks))
            .then(self.benefit.cmp(&other.benefit))
    }
}

impl PartialOrd for Merge {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
