//! Cuts the sorted records of an oversize key into parts that hold the cap.

use std::io;

use crate::{Model, SplitOrder};

/// Cuts go where neighbours' split orders share the fewest levels. Around a long run of identical
/// records, these two values replace the real number, to force a cut or forbid one.
const ALWAYS_CUT: i8 = -1;
const NEVER_CUT: i8 = SplitOrder::LEVELS as i8 + 1;
/// In a model that connects copies, the last level is the record's fingerprint.
const IDENTICAL: i8 = SplitOrder::LEVELS as i8;

/// How a round's oversize keys are cut.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CutRule {
    pub(crate) cap: usize,
    /// Unrelated records are packed into one part only up to this size. Records that share a prefix
    /// of their split order may fill a part up to the cap.
    pub(crate) fill: usize,
    /// A run of this many identical records is long: see [`Cutter`].
    long_run: Option<usize>,
}

impl Model {
    pub(crate) fn cut_rule(&self, round: usize) -> CutRule {
        let cap = self.max_block_size();
        let min_hash = self.0.rounds.get(round).and_then(|round| round.min_hash());
        let fill = min_hash.map_or(cap, |round| (cap as f64 * f64::from(round.rule.fill)) as usize);
        let long_run = self.0.rules.connects_copies.then_some((cap / 10).max(4));
        CutRule { cap, fill: fill.clamp(2, cap), long_run }
    }
}

impl CutRule {
    /// The part, from 1, of each record of an oversize key, given their split orders.
    pub(super) fn parts(self, orders: impl ExactSizeIterator<Item = SplitOrder>) -> Vec<u32> {
        let (mut parts, mut number) = (vec![0; orders.len()], 0);
        self.for_each_part(orders, |part| {
            number += 1;
            part.iter().for_each(|entry| parts[entry.1 as usize] = number);
        });
        parts
    }

    /// Visits those parts, as each member's split order and index.
    pub(super) fn for_each_part(
        self,
        orders: impl Iterator<Item = SplitOrder>,
        mut visit: impl FnMut(&[(SplitOrder, u32)]),
    ) {
        let mut sorted = Vec::from_iter(orders.zip(0..));
        sorted.sort_unstable();
        let mut cutter = Cutter::<(SplitOrder, u32)>::new(self);
        let mut visit = |part: &[_]| {
            visit(part);
            Ok(())
        };
        // Nothing here can fail: the visitor is in memory.
        for entry in sorted {
            let shared = cutter.last().map_or(0, |last| SplitOrder::shared(&last.0.0, &entry.0.0));
            let _ = cutter.push(entry, shared, &mut visit);
        }
        let _ = cutter.finish(&mut visit);
    }
}

/// Takes a key's records in split order, and holds little more than one part at a time.
///
/// A part ends where two neighbours share the fewest levels, so records with a common prefix stay
/// together whenever they fit in a block. That alone would wall identical records off from their
/// misspellings. So of a long run of them, the first stays with the records before it and the last
/// with those after. Each round has another first and last, which keeps the run connected.
#[derive(Debug)]
pub(crate) struct Cutter<T> {
    rule: CutRule,
    window: Vec<T>,
    /// For each item, the levels that it shares with the one before, as in an LCP array.
    shared: Vec<i8>,
    /// The items pushed since the last [`finish`](Self::finish).
    pushed: usize,
    /// How many of the last items are identical.
    run: usize,
}

impl<T> Cutter<T> {
    pub(crate) fn new(rule: CutRule) -> Self {
        Self { rule, window: Vec::new(), shared: Vec::new(), pushed: 0, run: 0 }
    }

    pub(crate) fn last(&self) -> Option<&T> {
        self.window.last()
    }

    /// Adds an item whose split order shares this many levels with the last item's.
    pub(crate) fn push(
        &mut self,
        item: T,
        shared_levels: usize,
        visit: &mut impl FnMut(&[T]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (at, shared) = (self.window.len(), shared_levels as i8);
        let long_run = self.rule.long_run.unwrap_or(usize::MAX);
        self.window.push(item);
        self.shared.push(shared);
        self.pushed += 1;
        if shared == IDENTICAL {
            self.run += 1;
            if self.run == long_run && self.pushed > long_run {
                let first = at + 1 - long_run;
                self.shared[first..first + 2].copy_from_slice(&[NEVER_CUT, ALWAYS_CUT]);
            }
        } else if std::mem::replace(&mut self.run, 1) >= long_run {
            self.shared[at - 1..].copy_from_slice(&[ALWAYS_CUT, NEVER_CUT]);
        }
        // The last items may yet become a long run, which changes where they can be cut. So the
        // window holds that many more than the cap.
        if self.window.len() > self.rule.cap.saturating_add(self.rule.long_run.unwrap_or(0)) {
            self.cut(visit)?;
        }
        Ok(())
    }

    /// Ends a key. One that fits the cap is a single part.
    pub(crate) fn finish(
        &mut self,
        visit: &mut impl FnMut(&[T]) -> io::Result<()>,
    ) -> io::Result<()> {
        if (1..=self.rule.cap).contains(&self.pushed) {
            visit(&self.window)?;
            self.window.clear();
            self.shared.clear();
        }
        while !self.window.is_empty() {
            self.cut(visit)?;
        }
        (self.pushed, self.run) = (0, 0);
        Ok(())
    }

    /// Ends a part where the fewest levels are shared, among the positions within the cap. Of
    /// several such, it takes the last that is within `fill`, or else the first.
    fn cut(&mut self, visit: &mut impl FnMut(&[T]) -> io::Result<()>) -> io::Result<()> {
        let most = self.window.len().min(self.rule.cap);
        let most = (1..most).find(|&at| self.shared[at] == ALWAYS_CUT).unwrap_or(most);
        let shared_at = |at: usize| self.shared.get(at).map_or(0, |&shared| shared.max(0));
        let fewest = (1..=most).map(shared_at).min();
        let mut cuts = (1..=most).filter(|&at| Some(shared_at(at)) == fewest);
        let first = cuts.next().unwrap_or(most);
        let cut = cuts.take_while(|&at| at <= self.rule.fill).last().unwrap_or(first);
        visit(&self.window[..cut])?;
        self.window.drain(..cut);
        self.shared.drain(..cut);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sizes of the parts, given the levels that each item shares with the one before.
    fn part_sizes(rule: CutRule, shared: &[usize]) -> Vec<usize> {
        let (mut cutter, mut sizes) = (Cutter::new(rule), Vec::new());
        let mut visit = |part: &[()]| {
            sizes.push(part.len());
            Ok(())
        };
        shared.iter().for_each(|&shared| cutter.push((), shared, &mut visit).unwrap());
        cutter.finish(&mut visit).unwrap();
        sizes
    }

    #[test]
    fn small_runs_are_packed_up_to_the_fill_and_a_large_one_stays_whole() {
        let rule = CutRule { cap: 6, fill: 3, long_run: Some(4) };
        assert_eq!(part_sizes(rule, &[0, 0, 0, 0, 0, 1, 1, 1, 1, 0]), [3, 1, 5, 1]);
        assert_eq!(part_sizes(rule, &[0; 6]), [6]);
    }

    #[test]
    fn a_long_run_of_identical_records_leaves_its_first_and_last_with_its_neighbours() {
        let rule = CutRule { cap: 6, fill: 6, long_run: Some(4) };
        let shared = [&[0, 1, 0][..], &[8; 9], &[0, 1]].concat();
        assert_eq!(part_sizes(rule, &shared), [3, 6, 2, 3]);
        assert_eq!(part_sizes(CutRule { long_run: None, ..rule }, &shared), [2, 6, 6]);
    }
}
