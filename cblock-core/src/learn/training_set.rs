//! The training set that every method learns from: records, labels, and the scale from a sample to
//! the whole data.

use std::borrow::Cow;

use super::{Learner, column_worth, placeholders, value_types};
use crate::records::Normalised;
use crate::text::{ColumnProfile, ValueType};
use crate::util::parallel::fill_rows;
use crate::util::sampling::systematic_sample;
use crate::util::{number_distinct, stable};
use crate::{Error, Labels, Record, Result, Schema, Table};

/// The records that are sampled to infer a column's kind.
const PROFILED_ROWS: usize = 2000;

/// When sizes are estimated from a sample, blocks are filled only to this share of the cap, to
/// leave room for error.
pub(super) const ESTIMATED_FILL: f64 = 0.8;

/// Two rows that are duplicates, or likely to be.
#[derive(Clone, Copy, Debug)]
pub(super) struct WeightedPair {
    pub(super) a: u32,
    pub(super) b: u32,
    pub(super) weight: f32,
}

pub(super) struct TrainingSet<'a> {
    pub(super) settings: &'a Learner,
    pub(super) table: Cow<'a, Table>,
    /// The table's schema, with a kind and a value type for every column, and its placeholders.
    pub(super) schema: Schema,
    pub(super) labels: Labels,
    /// How many records of the whole data each one here stands for.
    pub(super) scale: f64,
    /// What each column is [worth](super::column_worth), from 0 to 1.
    pub(super) column_worth: Vec<f32>,
    /// For each row, the first row of its source that is identical to it.
    pub(super) originals: Vec<u32>,
}

impl<'a> TrainingSet<'a> {
    /// When learning from a sample, the records of `held_out` are left out too: the estimate is
    /// then of records that the model has never seen, as most will be.
    pub(super) fn new(
        settings: &'a Learner,
        whole: &'a Table,
        labels: &Labels,
        held_out: &Labels,
    ) -> Result<Self> {
        let columns = whole.schema().columns().len();
        if !(1..=Schema::MAX_COLUMNS).contains(&columns) {
            let most = Schema::MAX_COLUMNS;
            return Err(Error::Invalid(format!(
                "there must be 1 to {most} columns to hash, not {columns}"
            )));
        }
        let total = settings.total_records.unwrap_or(whole.len() as u64);
        if total < whole.len() as u64 {
            let given = whole.len();
            return Err(Error::Invalid(format!(
                "the total of {total} records is less than the {given} given"
            )));
        }
        let (table, labels) = if settings.takes_a_sample(whole.len()) {
            let (table, labels) = sample(whole, labels, held_out, settings)?;
            (Cow::Owned(table), labels)
        } else {
            (Cow::Borrowed(whole), labels.clone())
        };
        let scale = (total as f64 / table.len().max(1) as f64).max(1.0);
        let schema = profiled_schema(whole);
        let originals = originals(&table, &schema);
        let mut training =
            Self { settings, schema, table, labels, scale, column_worth: Vec::new(), originals };
        training.column_worth = column_worth::learn(&training)?;
        if training.column_worth.contains(&0.0) {
            for column in (0..columns).filter(|&column| training.column_worth[column] == 0.0) {
                training.schema.set_value_type(column, ValueType::SetAside);
            }
            training.originals = self::originals(&training.table, &training.schema);
        }
        Ok(training)
    }

    /// One row of each set of identical records.
    pub(super) fn distinct_rows(&self) -> Vec<u32> {
        (0..self.table.len() as u32).filter(|&row| self.originals[row as usize] == row).collect()
    }

    /// Whether the column may be set aside. It may not if the caller asked for every column, or
    /// uses this one for groups or in a hash function.
    pub(super) fn may_set_aside(&self, column: usize) -> bool {
        let mut own =
            self.settings.hashes.iter().filter_map(|function| function.bind(&self.schema).ok());
        self.settings.set_aside_columns
            && self.schema.within().all(|own| own != column)
            && !own.any(|function| function.columns.contains(&column))
    }

    /// The number of records in the whole data.
    pub(super) fn total(&self) -> u64 {
        (self.table.len() as f64 * self.scale).round() as u64
    }

    /// The rows that stand for the whole data. A sample has labelled records with their duplicates,
    /// which would make their values look common, so only one record of each such entity counts.
    pub(super) fn uniform_rows(&self) -> Vec<u32> {
        let entities = self.labels.entities();
        let mut is_taken = vec![false; entities.count];
        let counts = |&row: &u32| match entities.of(row).filter(|_| self.is_sample()) {
            Some(entity) => !std::mem::replace(&mut is_taken[entity as usize], true),
            None => true,
        };
        (0..self.table.len() as u32).filter(counts).collect()
    }

    pub(super) fn is_sample(&self) -> bool {
        self.scale > 1.0
    }

    /// The estimated size, in the whole data, of a set with `count` records here.
    ///
    /// One record is not scaled. A value is seen at all only because some sampled record has it, so
    /// scaling that record would overestimate every rare value.
    #[inline]
    pub(super) fn size(&self, count: usize) -> u64 {
        count.min(1) as u64 + (count.saturating_sub(1) as f64 * self.scale + 0.5) as u64
    }

    pub(super) fn cap(&self) -> u64 {
        self.settings.max_block_size as u64
    }

    /// The size that trees are grown down to: the spare size if there is one, or else the cap.
    pub(super) fn max_leaf_size(&self) -> u64 {
        self.settings.spare_size.map_or(self.cap(), |size| size as u64)
    }

    pub(super) fn labelled_pairs(&self) -> Vec<WeightedPair> {
        self.labels
            .iter()
            .map(|(a, b)| WeightedPair { a: a as u32, b: b as u32, weight: 1.0 })
            .collect()
    }
}

/// The table's schema with each column's kind and value type. Placeholders join its markers of a
/// missing value, unless the caller chose those.
fn profiled_schema(table: &Table) -> Schema {
    let with_types = |mut schema: Schema| {
        for (column, stated) in table.schema().columns().iter().enumerate() {
            let rows = systematic_sample(table.len(), PROFILED_ROWS);
            let values = rows.map(|row| schema.markers().value_of(table.row(row).get(column)));
            let values: Vec<&str> =
                values.filter(|value| value.chars().any(char::is_alphanumeric)).collect();
            let kind = stated.kind().unwrap_or_else(|| ColumnProfile::of(&values, &[]).kind());
            schema.set_kind(column, kind);
            // A `--within` column gets no value type. Groups must be the same under the table's
            // schema, which has only kinds, as under the model's.
            let is_grouped = schema.within().any(|own| own == column);
            let value_type =
                if is_grouped { ValueType::Plain } else { value_types::infer(kind, &values) };
            schema.set_value_type(column, value_type);
        }
        schema
    };
    let mut schema = with_types(table.schema().clone());
    if schema.has_default_missing() {
        // Placeholders can hide a column's type, and knowing the type reveals more placeholders. So
        // this runs twice.
        for _ in 0..2 {
            let found = placeholders::find(table, &schema);
            if found.is_empty() {
                break;
            }
            let markers = [schema.missing(), &found].concat();
            schema = with_types(schema.with_missing(markers));
        }
    }
    schema
}

fn originals(table: &Table, schema: &Schema) -> Vec<u32> {
    let fingerprint = |normalised: &mut Normalised, row: usize, cell: &mut [u64]| {
        let record = table.row(row);
        normalised.reset();
        cell[0] = stable::mix(
            normalised.wide_fingerprint(&record),
            stable::hash(record.source().as_bytes()),
        );
    };
    let (mut groups, distinct) =
        number_distinct(&fill_rows(table.len(), 1, || Normalised::new(schema), fingerprint));
    let mut first_rows = vec![u32::MAX; distinct.len()];
    for (group, row) in groups.iter_mut().zip(0..) {
        let first = &mut first_rows[*group as usize];
        *first = row.min(*first);
        *group = *first;
    }
    groups
}

/// A systematic sample of the table, plus the labelled records and minus the held-out ones, with
/// the labels renumbered to match.
fn sample(
    whole: &Table,
    labels: &Labels,
    held_out: &Labels,
    settings: &Learner,
) -> Result<(Table, Labels)> {
    let mut is_taken = vec![false; whole.len()];
    systematic_sample(whole.len(), settings.max_records).for_each(|row| is_taken[row] = true);
    held_out.iter().for_each(|(a, b)| (is_taken[a], is_taken[b]) = (false, false));
    labels.iter().for_each(|(a, b)| (is_taken[a], is_taken[b]) = (true, true));
    let (mut table, mut new_rows) = (Table::new(whole.schema().clone()), vec![0; whole.len()]);
    for (row, record) in whole.rows().enumerate().filter(|&(row, _)| is_taken[row]) {
        new_rows[row] = table.push_from(record.source(), record.id(), record.fields())?;
    }
    Ok((table, Labels::from_rows(labels.iter().map(|(a, b)| (new_rows[a], new_rows[b])))))
}
