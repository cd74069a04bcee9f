//! The values that many records share.

use std::cmp::Reverse;

use ahash::RandomState;
use cblock_core::internal::pairs_among_rows;
use cblock_core::{Model, Record, Table};
use rayon::prelude::*;
use serde::Serialize;

use super::{Truncated, shown_columns, systematic_sample};

const MAX_DOMINANT_VALUES: usize = 12;
/// So that one column of few values does not fill the list.
const MAX_PER_COLUMN: usize = 3;
const MAX_EXAMPLES: usize = 5;
const MAX_SHARED_VALUES: usize = 4;

/// Records that have one value in a column, once it is normalised.
#[derive(Serialize)]
pub struct SharedValue {
    column: String,
    /// As the first of them spells it; empty if missing.
    value: String,
    rows: usize,
}

/// A value that more records share than fit in one block.
#[derive(Serialize)]
pub struct DominantValue {
    #[serde(flatten)]
    shared: SharedValue,
    /// The number of pairs among those records.
    pairs: u64,
}

/// A description of a group of records, such as a block.
#[derive(Default, Serialize)]
pub struct GroupProfile {
    /// The values that more than half of them have.
    shared: Vec<SharedValue>,
    /// A few of the records, each as its id followed by its fields.
    examples: Vec<Vec<String>>,
}

/// Visits each of a column's values that at least `least` of the rows have, with those rows.
fn for_each_shared(
    (model, table): (&Model, &Table),
    column: usize,
    rows: impl IndexedParallelIterator<Item = usize>,
    least: usize,
    mut visit: impl FnMut(SharedValue, &mut dyn ExactSizeIterator<Item = usize>),
) {
    let normalised = |row| model.normalise(column, table.row(row).field(column));
    let hasher = RandomState::new();
    let mut hashed: Vec<_> = rows.map(|row| (hasher.hash_one(normalised(row)), row)).collect();
    hashed.par_sort_unstable();
    let groups = hashed.chunk_by(|a, b| a.0 == b.0);
    let mut groups: Vec<_> = groups.filter(|group| group.len() >= least).collect();
    // The hasher's seed is random, so sort by first row to make the page reproducible.
    groups.sort_unstable_by_key(|group| group[0].1);
    for group in groups {
        let (first, name) = (group[0].1, model.schema().columns()[column].name());
        let is_missing = normalised(first).is_empty();
        let value = if is_missing { "".into() } else { table.row(first).field(column).into() };
        let shared = SharedValue { column: name.into(), value, rows: group.len() };
        visit(shared, &mut group.iter().map(|entry| entry.1));
    }
}

/// The values that would make the most pairs, whether or not a tree uses their column.
pub fn dominant(model: &Model, table: &Table) -> Truncated<DominantValue> {
    let (mut shown, mut total) = (Vec::new(), 0);
    let least = model.max_block_size().saturating_add(1);
    for column in 0..model.schema().columns().len() {
        let (mut found, rows) = (Vec::new(), (0..table.len()).into_par_iter());
        for_each_shared((model, table), column, rows, least, |shared, rows| {
            found.push(DominantValue { shared, pairs: pairs_among_rows(table, rows) });
        });
        total += found.len();
        found.sort_by_key(|value| Reverse(value.pairs));
        shown.extend(found.into_iter().take(MAX_PER_COLUMN));
    }
    shown.sort_by_key(|value| Reverse(value.pairs));
    Truncated { total, ..Truncated::first(MAX_DOMINANT_VALUES, shown) }
}

impl GroupProfile {
    pub fn new(model: &Model, table: &Table, rows: &[usize]) -> Self {
        let (mut shared, least) = (Vec::new(), rows.len() / 2 + 1);
        for column in 0..model.schema().columns().len() {
            let rows = rows.par_iter().copied();
            for_each_shared((model, table), column, rows, least, |value, _| shared.push(value));
        }
        shared.sort_by_key(|value| (value.value.is_empty(), Reverse(value.rows)));
        shared.truncate(MAX_SHARED_VALUES);
        Self { shared, ..Self::of_examples(table, rows) }
    }

    /// Examples without shared values, for when `rows` is only a sample of the group and counts of
    /// its values would mislead.
    pub fn of_examples(table: &Table, rows: &[usize]) -> Self {
        let columns = shown_columns(table.schema());
        let examples = systematic_sample(rows.len(), MAX_EXAMPLES).map(|at| {
            let record = table.row(rows[at]);
            let name = table.schema().name_of(&record).into_owned();
            [name].into_iter().chain(columns.iter().map(|&at| record.field(at).into())).collect()
        });
        Self { shared: Vec::new(), examples: examples.collect() }
    }
}
