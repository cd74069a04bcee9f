//! How each column's values repeat, and which columns go together.
//!
//! Some records are *probes*. For each of their values, the profile lists the records that have it.

use super::stamps::is_stamp;
use crate::learn::tuning::columns::{MAX_COMPARED_COLUMNS, MAX_PROFILED_CELLS};
use crate::records::Normalised;
use crate::util::parallel::{fill_rows, map_tasks};
use crate::util::sampling::{sample_items, systematic_sample};
use crate::util::{Buckets, Tally, stable};
use crate::{Schema, Table};

/// The hash of a missing value.
const MISSING: u32 = 0;

pub(crate) struct Profile {
    /// The rows of the table that were profiled. All else is by position among these.
    rows: Vec<u32>,
    /// The hash of each value, row by row.
    cells: Vec<u32>,
    probes: Vec<usize>,
    columns: Vec<ColumnValues>,
    /// The records of the whole data that each profiled one stands for.
    scale: f32,
    /// The share of the records that only a stamp could tell apart.
    pub(crate) need_of_stamps: f32,
}

struct ColumnValues {
    /// The number of each probe's value, unless it is missing.
    of_probe: Vec<Option<u32>>,
    /// The records that have each of those values.
    holders: Buckets<u32, u32>,
    /// The mean self-information of its values, in nats.
    information: f32,
    /// The share of other records that have a value which was seen once (Good-Turing).
    unseen_share: f32,
    is_stamp: bool,
    /// For each of the first columns, how surely the crowd that shares a value of this column shares
    /// that one's too, from 0 to 1.
    implies: Vec<f32>,
}

impl Profile {
    /// Profiles a sample of these rows, which stand for `total` records, with this many probes.
    pub(crate) fn of(
        table: &Table,
        schema: &Schema,
        (rows, total): (&[u32], f64),
        probes: usize,
    ) -> Self {
        let width = schema.columns().len();
        let rows = sample_items(rows, (MAX_PROFILED_CELLS / width).max(probes)).into_owned();
        let hash_row = |normalised: &mut Normalised, at: usize, cells: &mut [u32]| {
            normalised.reset();
            let record = table.row(rows[at] as usize);
            for (column, cell) in cells.iter_mut().enumerate() {
                let text = normalised.field(&record, column);
                *cell = if text.is_empty() { MISSING } else { stable::hash(text) as u32 };
            }
        };
        let mut profile = Self {
            cells: fill_rows(rows.len(), width, || Normalised::new(schema), hash_row),
            probes: systematic_sample(rows.len(), probes).collect(),
            columns: Vec::new(),
            scale: (total / rows.len().max(1) as f64).max(1.0) as f32,
            rows,
            need_of_stamps: 0.0,
        };
        let measure = |column| profile.measure(column, table, schema);
        profile.columns = map_tasks(0..width, measure);
        let unstamped = Vec::from_iter((0..width).filter(|&column| !profile.is_stamp(column)));
        let is_ambiguous = |&probe: &usize| profile.expected_holders(probe, &unstamped) > 1.0;
        let ambiguous = (0..profile.probes()).filter(is_ambiguous).count();
        profile.need_of_stamps = ambiguous as f32 / profile.probes().max(1) as f32;
        profile
    }

    fn measure(&self, column: usize, table: &Table, schema: &Schema) -> ColumnValues {
        let width = schema.columns().len();
        let cell = |at: usize, column: usize| self.cells[at * width + column];
        let mut values = Tally::<()>::default();
        let mut number = |value: u32| {
            values.entry(value);
            values.position(value).filter(|_| value != MISSING)
        };
        let of_probe = Vec::from_iter(self.probes.iter().map(|&at| number(cell(at, column))));
        let holders = Buckets::<u32, u32>::with_offset_type(values.entries().len(), || {
            let held = |at: usize| Some((values.position(cell(at, column))?, at as u32));
            (0..self.rows.len()).filter_map(held)
        });
        let present = self.probes.iter().zip(&of_probe);
        let present =
            present.filter_map(|(&at, value)| Some((at, holders.get((*value)? as usize))));
        let (records, probes) = (self.rows.len() as f32, present.clone().count().max(1) as f32);
        let held_by = |count: usize| present.clone().filter(|probe| probe.1.len() == count).count();
        let nats = present.clone().map(|(_, holders)| libm::logf(records / holders.len() as f32));
        let mut normalised = Normalised::new(schema);
        let stamps = present.clone().filter(|&(at, _)| {
            normalised.reset();
            is_stamp(normalised.field(&table.row(self.rows[at] as usize), column), schema, column)
        });

        // For each other column: the agreements with a holder of the same value, and with any record.
        let compared = if column < MAX_COMPARED_COLUMNS { MAX_COMPARED_COLUMNS } else { 0 };
        let (mut agreements, mut crowds) = (vec![[0f32; 2]; width.min(compared)], 0.0);
        for (at, holders) in present.clone().filter(|probe| probe.1.len() > 1) {
            let draw = stable::mix(at as u64, column as u64) as u32 as usize;
            let others = &holders[1..];
            let mate = Some(others[draw % others.len()]).filter(|&mate| mate as usize != at);
            let mate = mate.unwrap_or(holders[0]) as usize;
            let stranger = (at + 1 + draw % (self.rows.len() - 1)) % self.rows.len();
            // Two records that share a value may be duplicates. The more there are, the surer it is
            // that they are a crowd.
            let crowd = 1.0 - 2.0 / (1.0 + others.len() as f32 * self.scale);
            crowds += crowd;
            for (other, sums) in agreements.iter_mut().enumerate() {
                for (sum, with) in sums.iter_mut().zip([mate, stranger]) {
                    let own = cell(at, other);
                    *sum += crowd * f32::from(own != MISSING && own == cell(with, other));
                }
            }
        }
        // Cohen's kappa, times the share of the records that are in a crowd.
        let implied = |[found, chance]: [f32; 2]| {
            ((found - chance) / (crowds - chance + 1.0)).max(0.0) * crowds / probes
        };
        ColumnValues {
            information: nats.sum::<f32>() / probes,
            unseen_share: held_by(2) as f32 / (held_by(1) as f32 + 1.0) / records.max(1.0),
            is_stamp: 2.0 * stamps.count() as f32 > probes,
            implies: agreements.into_iter().map(implied).collect(),
            of_probe,
            holders,
        }
    }

    pub(crate) fn probes(&self) -> usize {
        self.probes.len()
    }

    /// A probe's row in the table.
    pub(crate) fn row(&self, probe: usize) -> u32 {
        self.rows[self.probes[probe]]
    }

    pub(crate) fn information(&self, column: usize) -> f32 {
        self.columns[column].information
    }

    pub(crate) fn is_stamp(&self, column: usize) -> bool {
        self.columns[column].is_stamp
    }

    /// How surely the crowd that shares a value of `column` shares the `other` too, from 0 to 1.
    pub(crate) fn implies(&self, column: usize, other: usize) -> f32 {
        self.columns[column].implies.get(other).copied().unwrap_or(0.0)
    }

    /// The profiled records that have a probe's value, itself among them; none if it is missing.
    pub(crate) fn holders(&self, probe: usize, column: usize) -> &[u32] {
        let values = &self.columns[column];
        values.of_probe[probe].map_or(&[], |value| values.holders.get(value as usize))
    }

    /// How many other records would have all of these values of a probe, were they independent.
    fn expected_holders(&self, probe: usize, columns: &[usize]) -> f32 {
        let records = self.rows.len() as f32;
        let share = |&column: &usize| match self.holders(probe, column).len() {
            0 => 1.0,
            1 => self.columns[column].unseen_share,
            count => (count - 1) as f32 / records,
        };
        columns.iter().map(share).fold(records * self.scale, |count, share| count * share)
    }

    /// Whether at most one other record of the whole data seems to have these values of a probe.
    pub(crate) fn singles_out(&self, probe: usize, columns: &[usize]) -> bool {
        let holders = |column: usize| self.holders(probe, column);
        let present = Vec::from_iter(columns.iter().copied().filter(|&c| !holders(c).is_empty()));
        let Some(rarest) = present.iter().map(|&c| holders(c)).min_by_key(|list| list.len()) else {
            return false;
        };
        let (own, width) = (self.probes[probe], self.columns.len());
        let cell = |at: usize, column: usize| self.cells[at * width + column];
        let has_all = |&&at: &&u32| present.iter().all(|&c| cell(at as usize, c) == cell(own, c));
        let others = rarest.iter().filter(has_all).take(3).count() - 1;
        let unprofiled = self.expected_holders(probe, columns) * (1.0 - 1.0 / self.scale);
        others as f32 * self.scale + unprofiled <= 1.0
    }
}
