//! Algorithm 3: the best partition of an ordered domain into intervals of bounded cost.

use std::cmp::Reverse;
use std::ops::Range;

use crate::Result;
use crate::util::Buckets;

/// Cuts the ordered values `0..values` into intervals so that the most pairs fall within one.
///
/// `pairs` gives the two values of each known pair. No interval costs more than `bound`, except
/// that a single value which does gets an interval of its own. `cost` must be monotone: a wider
/// interval never costs less.
///
/// The result is optimal. It takes O(n log n) time for n values and pairs, and calls `cost` at
/// most twice for each value.
///
/// ```
/// let width = |values: std::ops::Range<usize>| values.len() as f64;
/// let intervals = cblock_core::paper::drill_down(5, &[(1, 3)], width, 3.0)?;
/// assert_eq!(intervals, [0..1, 1..4, 4..5]);
/// # Ok::<(), cblock_core::Error>(())
/// ```
pub fn drill_down(
    values: usize,
    pairs: &[(usize, usize)],
    cost: impl Fn(Range<usize>) -> f64,
    bound: f64,
) -> Result<Vec<Range<usize>>> {
    super::check_pairs(pairs, values)?;
    let ending_at =
        Buckets::new(values, || pairs.iter().map(|&(a, b)| (a.max(b) as u32, a.min(b))));
    // Dynamic programming over the end of the last interval. For each start of that interval,
    // `covered` holds the most pairs that the values before it can cover, plus the pairs within the
    // interval.
    let mut covered = MaxTree::new(values);
    let mut best_start = Vec::with_capacity(values);
    let (mut earliest, mut best) = (0, 0);
    for end in 0..values {
        covered.add(end..end + 1, best);
        ending_at.get(end).iter().for_each(|&first| covered.add(0..first + 1, 1));
        while earliest < end && cost(earliest..end + 1) > bound {
            earliest += 1;
        }
        let (most, Reverse(start)) = covered.max(earliest..end + 1);
        best = most;
        best_start.push(start);
    }
    let (mut intervals, mut end) = (Vec::new(), values);
    while end > 0 {
        intervals.push(best_start[end - 1]..end);
        end = best_start[end - 1];
    }
    intervals.reverse();
    Ok(intervals)
}

/// A value and its position. Of equal values the leftmost wins, which gives the widest interval.
type Best = (u64, Reverse<usize>);

/// A segment tree with range-add and range-max.
struct MaxTree {
    leaves: usize,
    /// The best of each node's range, counting what was added at or below the node.
    best: Vec<Best>,
    added: Vec<u64>,
}

impl MaxTree {
    fn new(len: usize) -> Self {
        let leaves = len.next_power_of_two();
        let leftmost = |node: usize| (node << (leaves.ilog2() - node.ilog2())) - leaves;
        let best = (0..2 * leaves).map(|node| (0, Reverse(leftmost(node.max(1))))).collect();
        Self { leaves, best, added: vec![0; 2 * leaves] }
    }

    fn add(&mut self, range: Range<usize>, amount: u64) {
        self.add_below(1, 0..self.leaves, &range, amount);
    }

    fn add_below(&mut self, node: usize, span: Range<usize>, range: &Range<usize>, amount: u64) {
        if range.start <= span.start && span.end <= range.end {
            self.added[node] += amount;
            self.best[node].0 += amount;
        } else if range.start < span.end && span.start < range.end {
            let middle = span.start.midpoint(span.end);
            self.add_below(2 * node, span.start..middle, range, amount);
            self.add_below(2 * node + 1, middle..span.end, range, amount);
            self.best[node] = self.best[2 * node].max(self.best[2 * node + 1]);
            self.best[node].0 += self.added[node];
        }
    }

    fn max(&self, range: Range<usize>) -> Best {
        self.max_below(1, 0..self.leaves, &range).unwrap_or((0, Reverse(range.start)))
    }

    fn max_below(&self, node: usize, span: Range<usize>, range: &Range<usize>) -> Option<Best> {
        if range.start <= span.start && span.end <= range.end {
            return Some(self.best[node]);
        }
        if range.end <= span.start || span.end <= range.start {
            return None;
        }
        let middle = span.start.midpoint(span.end);
        let left = self.max_below(2 * node, span.start..middle, range);
        let (value, position) = left.max(self.max_below(2 * node + 1, middle..span.end, range))?;
        Some((value + self.added[node], position))
    }
}
