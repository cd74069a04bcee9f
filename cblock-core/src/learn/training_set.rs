//! The training set that every method learns from: records, labels, and the scale from a sample to
//! the whole data.

use std::borrow::Cow;

use super::Learner;
use super::columns::{self, Profile};
use super::planting::Planter;
use super::tuning::planting::COPIES;
use crate::learn::tuning::SAMPLE;
use crate::records::Normalised;
use crate::search::Collection;
use crate::similarity::Similarity;
use crate::text::ValueType;
use crate::util::parallel::fill_rows;
use crate::util::sampling::sample_priority;
use crate::util::{number_distinct, stable};
use crate::{Error, Labels, Record, Result, Row, Schema, Table};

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
    /// What each column is [worth](columns::worth), from 0 to 1.
    pub(super) column_worth: Vec<f32>,
    /// For each row, the first row of its source that is identical to it.
    pub(super) originals: Vec<u32>,
    /// [Planted duplicates](super::planting). Their rows are numbered after the table's.
    planted: Table,
    /// Each of those with its original.
    pub(super) planted_pairs: Vec<WeightedPair>,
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
            let (table, labels) = sample(whole, labels, held_out, settings);
            (Cow::Owned(table), labels)
        } else {
            (Cow::Borrowed(whole), labels.clone())
        };
        let scale = (total as f64 / table.len().max(1) as f64).max(1.0);
        let schema = columns::profiled_schema(whole, settings, total);
        if schema.columns().iter().all(|column| column.holds_vectors()) {
            return Err(Error::Invalid(format!(
                "column {:?} holds vectors, which cblock cannot compare, and there is no other; give it the \
                 text that they were made from",
                schema.columns()[0].name()
            )));
        }
        let mut training = Self {
            settings,
            originals: originals(&table, &schema),
            planted: Table::new(schema.clone()),
            planted_pairs: Vec::new(),
            column_worth: Vec::new(),
            schema,
            table,
            labels,
            scale,
        };
        settings.report("weighing the columns", 0.0)?;
        let mut rows = training.uniform_rows();
        let share = total as f64 / rows.len().max(1) as f64;
        rows.retain(|&row| training.originals[row as usize] == row);
        let profile = Profile::of(
            &training.table,
            &training.schema,
            (&rows, share * rows.len() as f64),
            SAMPLE,
        );
        training.plant(&profile)?;
        training.column_worth = columns::worth(&training, &profile);
        if training.column_worth.contains(&0.0) {
            for column in (0..columns).filter(|&column| training.column_worth[column] == 0.0) {
                training.schema.set_value_type(column, ValueType::SetAside);
            }
            training.originals = originals(&training.table, &training.schema);
        }
        Ok(training)
    }

    fn plant(&mut self, profile: &Profile) -> Result<()> {
        let planter = Planter::new(&self.table, &self.schema, profile, self.settings.seed);
        for planted in planter.for_learning(COPIES) {
            let fields = (0..self.schema.columns().len()).map(|at| planted.copy.field(at));
            let b =
                self.table.len() + self.planted.push(&self.planted.len().to_string(), fields)?;
            self.planted_pairs.push(WeightedPair { a: planted.row, b: b as u32, weight: 1.0 });
        }
        Ok(())
    }

    /// A record of the table, or a planted one.
    #[inline]
    pub(super) fn record(&self, row: usize) -> Row<'_> {
        row.checked_sub(self.table.len())
            .map_or_else(|| self.table.row(row), |at| self.planted.row(at))
    }

    /// The number of records, with the planted ones.
    pub(super) fn records(&self) -> usize {
        self.table.len() + self.planted.len()
    }

    /// Indexes some rows for searching.
    pub(super) fn index(&self, similarity: &Similarity, rows: Vec<u32>) -> Result<Collection> {
        Collection::new(&self.table, &self.schema, similarity, rows)
    }

    /// One row of each set of identical records.
    pub(super) fn distinct_rows(&self) -> Vec<u32> {
        (0..self.table.len() as u32).filter(|&row| self.originals[row as usize] == row).collect()
    }

    /// Whether the column may be set aside. It may not if the caller asked for every column, stated
    /// this one's kind, or uses it.
    pub(super) fn may_set_aside(&self, column: usize) -> bool {
        self.settings.set_aside_columns
            && !self.schema.traits(column).is_stated
            && !self.settings.uses_column(&self.schema, column)
    }

    /// The number of records in the whole data.
    pub(super) fn total(&self) -> u64 {
        (self.table.len() as f64 * self.scale).round() as u64
    }

    /// The rows that stand for the whole data. A sample has labelled records with their duplicates,
    /// which would make their values look common, so only one record of each such entity counts.
    /// So does one of each pair of non-duplicates, which are alike too.
    pub(super) fn uniform_rows(&self) -> Vec<u32> {
        let entities = self.labels.entities();
        let mut is_taken = vec![false; entities.count];
        let look_alikes = self.labels.non_duplicates().filter(|_| self.is_sample());
        let look_alikes = ahash::HashSet::from_iter(look_alikes.map(|pair| pair.1 as u32));
        let counts = |&row: &u32| match entities.of(row).filter(|_| self.is_sample()) {
            Some(entity) => !std::mem::replace(&mut is_taken[entity as usize], true),
            None => !look_alikes.contains(&row),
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

fn originals(table: &Table, schema: &Schema) -> Vec<u32> {
    let fingerprint = |normalised: &mut Normalised, row: usize, cell: &mut [u64]| {
        let record = table.row(row);
        normalised.reset();
        cell[0] = stable::mix(
            normalised.wide_fingerprint(&record),
            stable::hash(record.source().as_bytes()),
        );
    };
    let (mut originals, distinct) =
        number_distinct(&fill_rows(table.len(), 1, || Normalised::new(schema), fingerprint));
    let mut first_rows = vec![u32::MAX; distinct.len()];
    for (original, row) in originals.iter_mut().zip(0..) {
        let first = &mut first_rows[*original as usize];
        *first = row.min(*first);
        *original = *first;
    }
    originals
}

/// A uniform sample of the table, plus the labelled records and minus the held-out ones, with
/// the labels renumbered to match.
fn sample(
    whole: &Table,
    labels: &Labels,
    held_out: &Labels,
    settings: &Learner,
) -> (Table, Labels) {
    let mut is_taken = vec![false; whole.len()];
    let priority = |row: Row| sample_priority(settings.seed, row.source(), row.id());
    let mut by_priority = Vec::from_iter(whole.rows().map(priority).zip(0..));
    by_priority.sort_unstable();
    by_priority.iter().take(settings.max_records).for_each(|&(_, row)| is_taken[row] = true);
    labels.non_duplicates().for_each(|(a, b)| (is_taken[a], is_taken[b]) = (true, true));
    held_out.iter().for_each(|(a, b)| (is_taken[a], is_taken[b]) = (false, false));
    labels.iter().for_each(|(a, b)| (is_taken[a], is_taken[b]) = (true, true));
    let rows = Vec::from_iter((0..whole.len() as u32).filter(|&row| is_taken[row as usize]));
    (whole.select(&rows), labels.among(&rows))
}
