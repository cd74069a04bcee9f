//! Refits a model to the records that it was learned from.

use rayon::prelude::*;

use super::rows_by_key::RowsByKey;
use crate::model::BlockCount;
use crate::util::parallel::{fill_rows, in_short_runs};
use crate::{BlockKey, Model, Result, Router, Table};

impl Model {
    /// Stores the cuts of the MinHash keys that are over the cap on this table, as `cblock refit`
    /// would. The model's keys alone then hold the cap there, as its trees' keys already do.
    pub(crate) fn refitted_to(self, table: &Table) -> Result<Self> {
        let rounds = self.trees().enumerate().filter(|(_, tree)| tree.is_min_hash());
        let counts: Vec<_> = rounds.flat_map(|(round, _)| self.count_parts(table, round)).collect();
        if counts.is_empty() {
            return Ok(self);
        }
        let mut refit = self.refit(None)?;
        counts.into_iter().try_for_each(|count| refit.add(count))?;
        Ok(refit.finish()?.0)
    }

    fn count_parts(&self, table: &Table, round: usize) -> Vec<BlockCount> {
        let route = |router: &mut Router, row: usize, key: &mut [BlockKey]| {
            key.copy_from_slice(router.keys_in(&table.row(row), round..round + 1));
        };
        let keys = fill_rows(table.len(), 1, || self.router(), route);
        let by_key = RowsByKey::new(table.len(), |row| keys[row]);
        let oversize: Vec<_> =
            by_key.oversize(self.max_block_size()).map(|span| by_key.rows(span)).collect();
        let count = |router: &mut Router, rows: &&[u32]| {
            let (mut counts, mut last) = (Vec::new(), None);
            let orders = rows.iter().map(|&row| router.order_in(&table.row(row as usize), round));
            self.cut_rule(round).for_each_part(orders, |part| {
                let before = last.replace(part[part.len() - 1].0);
                let before = before.as_ref().map_or(&[][..], |order| &order.0);
                counts.push(BlockCount::of_part(
                    keys[rows[0] as usize],
                    part.len(),
                    before,
                    &part[0].0.0,
                ));
            });
            counts
        };
        in_short_runs(&oversize).map_init(|| self.router(), count).flatten_iter().collect()
    }
}
