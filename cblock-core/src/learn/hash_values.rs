//! The value of every hash function for every record, computed once so that growing trees only
//! reads them.

use super::training_set::TrainingSet;
use crate::blktree::{BlkTree, Hashed, Leaf};
use crate::hash::{Evaluator, HashSpace};
use crate::util::parallel::fill_rows;
use crate::{Record, Row};

pub(super) struct HashValues {
    functions: usize,
    /// A row-major matrix: for each record, its hash values and then its fingerprint.
    cells: Vec<u32>,
}

impl HashValues {
    /// The values of `len` rows of the training table, of which the i-th is `row_at(i)`.
    pub(super) fn of_rows(
        training: &TrainingSet,
        space: &HashSpace,
        len: usize,
        row_at: impl Fn(usize) -> usize + Sync,
    ) -> Self {
        let functions = space.functions.len();
        let evaluator = || Evaluator::new(&training.schema, space);
        let cells = fill_rows(len, functions + 1, evaluator, |evaluator, index, cells| {
            let record = training.record(row_at(index));
            evaluator.reset();
            (0..functions)
                .for_each(|function| cells[function] = evaluator.value(&record, function));
            cells[functions] = evaluator.fingerprint(&record);
        });
        Self { functions, cells }
    }

    pub(super) fn of_all(training: &TrainingSet, space: &HashSpace) -> Self {
        Self::of_rows(training, space, training.records(), |row| row)
    }

    pub(super) fn functions(&self) -> usize {
        self.functions
    }

    #[inline]
    pub(super) fn row(&self, row: u32) -> &[u32] {
        &self.cells[row as usize * (self.functions + 1)..][..self.functions]
    }

    #[inline]
    pub(super) fn get(&self, row: u32, function: usize) -> u32 {
        self.cells[row as usize * (self.functions + 1) + function]
    }

    pub(super) fn fingerprint(&self, row: u32) -> u32 {
        self.get(row, self.functions)
    }

    pub(super) fn stored<'a>(&'a self, training: &'a TrainingSet, row: u32) -> StoredValues<'a> {
        StoredValues { values: self.row(row), record: training.record(row as usize) }
    }

    /// The leaf of each record of the table, found by the same [`BlkTree::walk`] that applies a model.
    pub(super) fn leaves(&self, training: &TrainingSet, tree: &BlkTree) -> Vec<Leaf> {
        fill_rows(
            training.table.len(),
            1,
            || (),
            |(), row, leaf| {
                leaf[0] = tree.leaf(&mut self.stored(training, row as u32));
            },
        )
    }
}

/// One record's precomputed values, for walking a tree.
pub(super) struct StoredValues<'a> {
    values: &'a [u32],
    record: Row<'a>,
}

impl Hashed for StoredValues<'_> {
    #[inline]
    fn value(&mut self, function: usize) -> u32 {
        self.values[function]
    }

    fn id(&self) -> &str {
        self.record.id()
    }
}
