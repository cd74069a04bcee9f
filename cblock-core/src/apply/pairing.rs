//! The scored pairs of one block. The command line and the reducer both go through here.

use std::io;

use crate::similarity::{BlockScorer, Term};
use crate::{Record, Schema, Score};

/// Finds and scores the pairs of a block that no earlier block holds.
#[derive(Debug, Default)]
pub(super) struct Pairing {
    scorer: BlockScorer,
    /// For each record of the key, a number that it shares with those that it may not pair with.
    sources: Vec<u32>,
    /// The members that are in a new pair. No others are scored.
    active: Vec<u32>,
}

impl Pairing {
    /// Starts on a key's records, which must be in the order of [`Schema::compare`].
    pub(super) fn start(&mut self, schema: &Schema, records: &[impl Record]) {
        self.sources.clear();
        let mut number = 0;
        for (at, record) in records.iter().enumerate() {
            let previous = &records[at.saturating_sub(1)];
            number += u32::from(schema.can_pair(record.source(), previous.source()));
            self.sources.push(number);
        }
    }

    /// Visits each pair of `members` that may be paired and agrees on none of its earlier blocks,
    /// the left one first. The members are indices of the key's records, in ascending order.
    pub(super) fn visit<'b, 't>(
        &mut self,
        members: &[u32],
        earlier_blocks_of: impl Fn(usize) -> &'b [u64],
        terms_of: impl Fn(usize) -> &'t [Term],
        visit: impl FnMut(usize, usize, Score) -> io::Result<()>,
    ) -> io::Result<()> {
        let have_not_met = |a: usize, b: usize| {
            let blocks = earlier_blocks_of(a).iter().zip(earlier_blocks_of(b));
            // With no early exit, the comparison is vectorised.
            !blocks.fold(false, |met, (a, b)| met | (a == b))
        };
        self.visit_where(members, have_not_met, terms_of, visit)
    }

    /// The same for the pairs that are wanted.
    pub(super) fn visit_where<'t>(
        &mut self,
        members: &[u32],
        is_wanted: impl Fn(usize, usize) -> bool,
        terms_of: impl Fn(usize) -> &'t [Term],
        mut visit: impl FnMut(usize, usize, Score) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self { scorer, sources, active } = self;
        let is_new = |a: u32, b: u32| {
            sources[a as usize] != sources[b as usize] && is_wanted(a as usize, b as usize)
        };
        active.clear();
        active.extend(members.iter().filter(|&&a| members.iter().any(|&b| is_new(a, b))));
        if active.is_empty() {
            return Ok(());
        }
        scorer.reset(active.iter().map(|&member| terms_of(member as usize).len()).sum());
        for (at, &right) in active.iter().enumerate() {
            scorer.push(terms_of(right as usize));
            for (earlier, &left) in active[..at].iter().enumerate() {
                if is_new(left, right) {
                    visit(left as usize, right as usize, scorer.score(earlier))?;
                }
            }
        }
        Ok(())
    }
}
