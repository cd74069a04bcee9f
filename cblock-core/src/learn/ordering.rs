//! The learner takes the records in the order of their names, so that the order in which they came
//! has no effect on its samples or its ties.

use std::borrow::Cow;

use crate::{Labels, Result, Table};

/// A table and its labels, [in order of name](Table::rows_by_name).
pub(super) struct Ordered<'a> {
    /// A copy, unless the given table was in that order.
    pub(super) table: Cow<'a, Table>,
    /// The labels that count.
    pub(super) labels: Labels,
    /// Each record's row in the given table.
    pub(super) given_rows: Vec<u32>,
}

impl<'a> Ordered<'a> {
    pub(super) fn new(given: &'a Table, labels: &Labels) -> Result<Self> {
        let given_rows = given.rows_by_name();
        let labels = labels.counting_in(given)?.among(&given_rows);
        let table = match given_rows.is_sorted() {
            true => Cow::Borrowed(given),
            false => Cow::Owned(given.select(&given_rows)),
        };
        Ok(Self { table, labels, given_rows })
    }
}
