//! Whether given rows are a candidate pair, without listing all the pairs.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::pairs::KeyRows;
use crate::util::Tally;
use crate::{BlockKey, Blocking};

impl Blocking<'_> {
    /// The round, counted from 0, that makes two rows a candidate pair; `None` if they are not
    /// among the [pairs](Self::pairs).
    ///
    /// # Panics
    /// If there is no such row.
    pub fn pairing_round(&self, a: usize, b: usize) -> Option<usize> {
        self.pairing_rounds(&[(a, b)])[0]
    }

    /// The first key that two rows share. Its reducer is the one that may pair them.
    fn first_shared_key(&self, a: usize, b: usize) -> Option<BlockKey> {
        self.keys_of(a).iter().zip(self.keys_of(b)).find(|(a, b)| a == b).map(|(&key, _)| key)
    }

    /// Whether two rows are in one block of their first shared key, as most candidate pairs are.
    pub(super) fn is_paired_by_first_key(&self, a: usize, b: usize) -> bool {
        let round = self.first_shared_key(a, b).map(BlockKey::round);
        round.is_some_and(|round| self.block_of(a, round) == self.block_of(b, round))
    }

    /// The [`pairing_round`](Self::pairing_round) of each pair. The passes over a split key are made
    /// once for all its pairs.
    pub(crate) fn pairing_rounds(&self, pairs: &[(usize, usize)]) -> Vec<Option<usize>> {
        let (mut rounds, mut separated) = (vec![None; pairs.len()], BTreeMap::<_, Vec<_>>::new());
        let source = |row: usize| self.table.row(row).source_text();
        for (at, &(a, b)) in pairs.iter().enumerate() {
            let can_pair = a != b && self.model.schema().can_pair(source(a), source(b));
            if let Some(key) = self.first_shared_key(a, b).filter(|_| can_pair) {
                if self.block_of(a, key.round()) == self.block_of(b, key.round()) {
                    rounds[at] = Some(key.round());
                } else {
                    separated.entry(key).or_default().push(at);
                }
            }
        }
        let found = separated.par_iter().map_init(
            || (self.scratch(), Tally::<usize>::default()),
            |(scratch, block_of_row), (key, asked)| {
                let (round, mut found) = (key.round(), Vec::new());
                let rows = self.rows_with_key_of(pairs[asked[0]].0, round);
                let mut partners = BTreeMap::<u32, Vec<usize>>::new();
                asked
                    .iter()
                    .for_each(|&at| partners.entry(pairs[at].0 as u32).or_default().push(at));
                let mut number = 0;
                block_of_row.reset(rows.len());
                // Nothing here can fail: the visitor is in memory.
                let _ = self.run_passes(KeyRows { round, rows }, scratch, |block| {
                    let members = || block.members.iter().map(|&member| rows[member as usize]);
                    number += 1;
                    members().for_each(|row| *block_of_row.entry(row) = number);
                    for &at in members().filter_map(|row| partners.get(&row)).flatten() {
                        if block_of_row.get(pairs[at].1 as u32) == Some(&number) {
                            found.push((at, block.round));
                        }
                    }
                    Ok(())
                });
                found
            },
        );
        for (at, round) in found.flatten_iter().collect::<Vec<_>>() {
            rounds[at].get_or_insert(round);
        }
        rounds
    }
}
