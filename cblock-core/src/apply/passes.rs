//! Which pairs a key writes, so that each pair is written once by whoever sees only that key.
//!
//! A pair belongs to the first round in which its two keys agree, which can be told from the pair
//! alone. But a cut may separate such a pair, and the key of a later round that holds it would still
//! skip it. So an oversize key makes up for the later rounds itself. It makes one more *pass* over
//! its records for each, sorting them by that round's key and cutting again.
//!
//! This module does that in memory, and [`overflow`](super::overflow) does it on disk.

use std::io;

use super::cutter::Cutter;
use crate::{BlockKey, Model, Record, Router, SplitOrder};

/// Scratch space for the passes over one key's records, which are known by their index.
#[derive(Debug, Default)]
pub(super) struct Passes {
    rounds: usize,
    /// A row for each record: its key in each round, or its part once that round's pass is made.
    blocks: Vec<u64>,
    sorted: Vec<(u64, u32)>,
}

/// Records that a pass puts together.
pub(super) struct PassBlock<'a> {
    /// The round that the pass is for.
    pub(super) round: usize,
    /// In ascending order.
    pub(super) members: &'a [u32],
    passes: &'a Passes,
}

impl<'a> PassBlock<'a> {
    /// Numbers for the blocks that a record has been in. Two records that agree on one have been
    /// paired already.
    #[inline]
    pub(super) fn earlier_blocks(&self, record: usize) -> &'a [u64] {
        &self.passes.blocks[record * self.passes.rounds..][..self.round]
    }
}

impl Passes {
    /// Visits every block of two or more records in every pass of a key of this round.
    ///
    /// `keys` gives each record's keys, in all rounds if the key is oversize and otherwise at least
    /// up to its own. `split` gives the part of each of some records in a round.
    pub(super) fn run<'k>(
        &mut self,
        model: &Model,
        round: usize,
        keys: impl ExactSizeIterator<Item = &'k [BlockKey]>,
        mut split: impl FnMut(usize, &[u32]) -> Vec<u32>,
        mut visit: impl FnMut(&PassBlock) -> io::Result<()>,
    ) -> io::Result<()> {
        let (records, cap) = (keys.len(), model.max_block_size());
        let rounds = Self::rounds_needed(model, round, records);
        self.rounds = rounds;
        self.blocks.clear();
        keys.for_each(|keys| self.blocks.extend(keys[..rounds].iter().map(|key| key.bits())));
        let (mut sorted, mut members) = (std::mem::take(&mut self.sorted), Vec::new());
        for round in round..rounds {
            sorted.clear();
            sorted.extend(self.blocks[round..].iter().step_by(rounds).copied().zip(0..));
            sorted.sort_unstable();
            let mut number = 0;
            for run in sorted.chunk_by_mut(|a, b| a.0 == b.0) {
                if run.len() > cap {
                    let parts = split(round, &Vec::from_iter(run.iter().map(|entry| entry.1)));
                    run.iter_mut().zip(parts).for_each(|(entry, part)| entry.0 = part.into());
                    run.sort_unstable();
                }
                for block in run.chunk_by(|a, b| a.0 == b.0) {
                    number += 1;
                    block.iter().for_each(|b| self.blocks[b.1 as usize * rounds + round] = number);
                    if block.len() > 1 {
                        members.clear();
                        members.extend(block.iter().map(|entry| entry.1));
                        visit(&PassBlock { round, members: &members, passes: self })?;
                    }
                }
            }
        }
        self.sorted = sorted;
        Ok(())
    }

    /// How many of its records' keys the passes of a key read.
    pub(super) fn rounds_needed(model: &Model, round: usize, records: usize) -> usize {
        if records > model.max_block_size() { model.rounds() } else { round + 1 }
    }
}

impl Router<'_> {
    /// The part, from 1, of each record of an oversize key of this round.
    pub(super) fn split<R: Record>(
        &mut self,
        records: impl ExactSizeIterator<Item = R>,
        round: usize,
    ) -> Vec<u32> {
        let (mut parts, mut number) = (vec![0; records.len()], 0);
        self.for_each_part(records, round, |part| {
            number += 1;
            part.iter().for_each(|entry| parts[entry.1 as usize] = number);
        });
        parts
    }

    /// Visits the parts of an oversize key, as each member's split order and index.
    pub(super) fn for_each_part<R: Record>(
        &mut self,
        records: impl Iterator<Item = R>,
        round: usize,
        mut visit: impl FnMut(&[(SplitOrder, u32)]),
    ) {
        let mut sorted: Vec<(SplitOrder, u32)> = Vec::new();
        for (record, at) in records.zip(0..) {
            sorted.extend(self.split_orders(&record, round..round + 1).map(|order| (order, at)));
        }
        sorted.sort_unstable();
        let mut cutter = Cutter::<(SplitOrder, u32)>::new(self.model().cut_rule(round));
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
