//! Which pairs a key writes, so that each pair is written once by whoever sees only that key.
//!
//! A pair belongs to the first round in which its two keys agree, which can be told from the pair
//! alone. But a cut may separate such a pair, and the key of a later round that holds it would still
//! skip it. So an oversize key makes up for the later rounds itself. It makes one more *pass* over
//! its records for each, sorting them by that round's key and cutting again.
//!
//! This module does that in memory, and [`overflow`](super::overflow) does it on disk.

use std::io;

use crate::{BlockKey, Model, Record, Router};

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
    /// Visits every block that may have a new pair, in every pass of a key of this round.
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
        let own_round = round;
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
                    // Most blocks of a later pass lie within one of the first, and have no new pair.
                    let part = |b: &(u64, u32)| self.blocks[b.1 as usize * rounds + own_round];
                    let is_old =
                        round > own_round && block.iter().all(|b| part(b) == part(&block[0]));
                    if block.len() > 1 && !is_old {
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
        self.model().cut_rule(round).parts(records.map(|record| self.order_in(&record, round)))
    }
}
