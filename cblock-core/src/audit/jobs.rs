//! The audits of a table's blocks, and of new records against known ones.

use super::checks::{Checked, Searched};
use super::{Audit, Auditor, Thoroughness};
use crate::learn::planting::Planted;
use crate::search::Corpus;
use crate::util::sampling::systematic_sample;
use crate::{Blocking, Model, Record, Result, Router, Table};

/// Against known records, the exact search reads one in this many, or [`MIN_KNOWN`] of them. The job
/// itself vectorises few of them.
const KNOWN_STRIDE: usize = 30;
const MIN_KNOWN: usize = 2000;

impl Model {
    fn auditor<'a>(&'a self, table: &'a Table, top_k: Option<usize>) -> Auditor<'a> {
        Auditor {
            table,
            new: None,
            total: self.learned_for().max(table.len() as u64),
            schema: self.schema(),
            similarity: &self.0.similarity,
            block_room: self.max_block_size() - 1,
            top_k,
            thoroughness: Thoroughness::QUICK,
        }
    }

    /// A quick audit of the keys that the model gives a table's records, without forming the blocks.
    /// So it does not see the pairs that are lost where a key is cut. [`Blocking::audit`] does.
    pub fn audit(&self, table: &Table) -> Result<Audit> {
        self.check_columns(table)?;
        let (checked, mut router) = (self.check(self.auditor(table, None), None), self.router());
        let mut keys = |row: usize| router.keys(&table.row(row)).to_vec();
        let share_a_key =
            |&(a, b): &(usize, usize)| keys(a).iter().zip(keys(b)).any(|(a, b)| *a == b);
        Ok(checked.finish(|pairs| pairs.iter().map(share_a_key).collect()))
    }

    /// Checks the auditor's table against itself. `vectors` are those of all its rows, if the job has
    /// them at hand.
    fn check(&self, auditor: Auditor, vectors: Option<&(dyn Corpus + Sync)>) -> Checked {
        let (table, mut router) = (auditor.table, self.router());
        // On the records that it was learned from, rollup joins each to its nearest, whatever the
        // trees do.
        let joins_nearest = [self.0.similarity.records(), self.learned_for()]
            == [table.len() as u64; 2]
            && self.0.rounds.iter().any(|round| !round.pinned.is_empty());
        let searched = Searched { rows: &Vec::from_iter(0..table.len() as u32), vectors };
        auditor.check(&searched, |planted, is_nearest| {
            (joins_nearest && is_nearest) || meets(&mut router, table, planted)
        })
    }

    pub(crate) fn audit_against(&self, new: &Table, known: &Table, top_k: Option<usize>) -> Audit {
        let rows = systematic_sample(known.len(), (known.len() / KNOWN_STRIDE).max(MIN_KNOWN));
        let searched =
            Searched { rows: &Vec::from_iter(rows.map(|row| row as u32)), vectors: None };
        let (mut router, mut other) = (self.router(), self.router());
        let shares_a_key =
            |&(a, b): &(usize, usize)| share_a_key(&mut other, &new.row(a), &known.row(b));
        let auditor = Auditor {
            new: Some(new),
            block_room: self.max_block_size(),
            ..self.auditor(known, top_k)
        };
        let checked = auditor.check(&searched, |planted, _| meets(&mut router, known, planted));
        checked.finish(|pairs| pairs.iter().map(shares_a_key).collect())
    }
}

impl Blocking<'_> {
    /// Checks the blocks without labels.
    pub fn audit(&self) -> Audit {
        self.audit_with(None, None, Thoroughness::FULL)
    }

    pub(crate) fn audit_with(
        &self,
        top_k: Option<usize>,
        vectors: Option<&(dyn Corpus + Sync)>,
        thoroughness: Thoroughness,
    ) -> Audit {
        let auditor = Auditor { thoroughness, ..self.model().auditor(self.table(), top_k) };
        let checked = self.model().check(auditor, vectors);
        checked.finish(|pairs| self.pairing_rounds(pairs).iter().map(Option::is_some).collect())
    }
}

fn meets(router: &mut Router, table: &Table, planted: &Planted) -> bool {
    share_a_key(router, &planted.copy, &table.row(planted.row as usize))
}

fn share_a_key(router: &mut Router, a: &impl Record, b: &impl Record) -> bool {
    let keys = router.lookup_keys(a).to_vec();
    router.lookup_keys(b).iter().any(|key| keys.contains(key))
}
