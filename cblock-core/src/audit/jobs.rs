//! The audits of a table's blocks, and of new records against known ones.

use super::checks::{Checked, Searched};
use super::{Audit, Auditor, Thoroughness};
use crate::learn::planting::Planted;
use crate::search::Corpus;
use crate::util::stable::scramble;
use crate::{Blocking, Model, Record, Result, Round, Router, Table};

/// Where the job has no vectors at hand, making them is most of a quick audit's time. So the exact
/// search reads one in this many of a table's own records, and of known records, which the job itself
/// seldom vectorises.
const OWN_ONE_IN: usize = 3;
const KNOWN_ONE_IN: usize = 30;
/// However, it reads about this many if there are.
const MIN_READ: usize = 2000;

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
        self.check_schema(table)?;
        let (rows, share) = random_rows(table, OWN_ONE_IN);
        let searched = Searched { rows: &rows, share, vectors: None };
        let (checked, mut router) =
            (self.check(self.auditor(table, None), &searched), self.router());
        let mut keys = |row: usize| router.keys(&table.row(row)).to_vec();
        let share_a_block =
            |&(a, b): &(usize, usize)| keys(a).iter().zip(keys(b)).any(|(a, b)| *a == b);
        Ok(checked.finish(|pairs| pairs.iter().map(share_a_block).collect()))
    }

    /// Checks the auditor's table against itself.
    fn check(&self, auditor: Auditor, searched: &Searched) -> Checked {
        let (table, mut router) = (auditor.table, self.router());
        // On the records that it was learned from, rollup joins each to its nearest, whatever the
        // trees do.
        let joins_nearest = [self.0.similarity.records(), self.learned_for()]
            == [table.len() as u64; 2]
            && self.0.rounds.iter().any(Round::has_pins);
        auditor.check(searched, |planted, is_nearest| {
            (joins_nearest && is_nearest) || meets(&mut router, table, planted)
        })
    }

    pub(crate) fn audit_against(&self, new: &Table, known: &Table, top_k: Option<usize>) -> Audit {
        let (rows, share) = random_rows(known, KNOWN_ONE_IN);
        let searched = Searched { rows: &rows, share, vectors: None };
        let mut router = self.router();
        let auditor = Auditor {
            new: Some(new),
            block_room: self.max_block_size(),
            ..self.auditor(known, top_k)
        };
        let checked = auditor.check(&searched, |planted, _| meets(&mut router, known, planted));
        let meet = |&(a, b): &(usize, usize)| share_a_key(&mut router, &new.row(a), &known.row(b));
        checked.finish(|pairs| pairs.iter().map(meet).collect())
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
        let searched =
            Searched { rows: &Vec::from_iter(0..self.table().len() as u32), share: 1.0, vectors };
        let checked = self.model().check(auditor, &searched);
        checked.finish(|pairs| self.pairing_rounds(pairs).iter().map(Option::is_some).collect())
    }
}

/// Some rows, and their share of all. Even steps would miss every duplicate of a table in which each
/// follows its original.
fn random_rows(table: &Table, one_in: usize) -> (Vec<u32>, f64) {
    let one_in = (table.len() / MIN_READ).clamp(1, one_in) as u64;
    let rows = (0..table.len() as u32).filter(|&row| scramble(row.into()).is_multiple_of(one_in));
    (rows.collect(), 1.0 / one_in as f64)
}

fn meets(router: &mut Router, table: &Table, planted: &Planted) -> bool {
    share_a_key(router, &planted.copy, &table.row(planted.row as usize))
}

fn share_a_key(router: &mut Router, a: &impl Record, b: &impl Record) -> bool {
    let keys = router.lookup_keys(a).to_vec();
    router.lookup_keys(b).iter().any(|key| keys.contains(key))
}
