//! What every job that applies a model shares.

use std::collections::BTreeSet;

use anyhow::Result;
use cblock_core::{Blocking, Labels, Model, Record, Schema, Table};
use cblock_io::Input;

use crate::SharedMonitor;
use crate::explain::wording::quoted;
use crate::monitor::monitored;
use crate::numbers::{counted, grouped};

/// A model for this many times the records at hand gets a note. Trying a model on its own sample, or
/// on one day's records, is usual and gets none.
const FAR_MORE: u64 = 10_000;

/// Reads the records into a table with the model's schema.
pub fn read_records(records: &Input, model: &Model, monitor: &SharedMonitor) -> Result<Table> {
    let _stage = monitor.stage("reading the records");
    Ok(monitored(records, monitor).read_as(model.schema())?)
}

/// Reads known duplicates among the table's records, if any are given.
pub fn read_labels(
    labels: Option<&Input>,
    table: &Table,
    monitor: &SharedMonitor,
) -> Result<Labels> {
    Ok(labels.map_or(Ok(Labels::none()), |labels| monitored(labels, monitor).read_labels(table))?)
}

/// Puts the records in blocks, and says what the user would not expect.
pub fn block<'a>(
    model: &'a Model,
    table: &'a Table,
    monitor: &SharedMonitor,
) -> Result<Blocking<'a>> {
    let _stage = monitor.stage("blocking");
    let blocking = model.block(table)?;
    note_blocks(model, table, blocking.split_keys(), monitor);
    Ok(blocking)
}

pub(crate) fn note_blocks(
    model: &Model,
    table: &Table,
    split_keys: usize,
    monitor: &SharedMonitor,
) {
    if table.is_empty() {
        monitor.note("there are no records");
    }
    note_missing_groups(model.schema(), &[table], monitor);
    warn_if_unfit(model, table.len() as u64, monitor);
    if table.len() > model.max_block_size() && model.learned_for() / FAR_MORE >= table.len() as u64
    {
        let (learned_for, records) = (counted(model.learned_for(), "record"), grouped(table.len()));
        monitor.note(&format!(
            "the model is for {learned_for}, so its blocks are needlessly small for these \
             {records}, and may miss duplicates; a model learned from them would find more"
        ));
    }
    if let keys @ 1.. = split_keys {
        let (keys, cap) = (counted(keys, "block"), model.max_block_size());
        monitor.note(&format!(
            "forced splits: {keys} had more than {cap} records, and had to be split"
        ));
    }
}

/// Warns if the model is likely to miss duplicates among this many records.
pub fn warn_if_unfit(model: &Model, records: u64, monitor: &SharedMonitor) {
    if let Some(warning) = model.warning(records) {
        monitor.warn(&warning.to_string());
    }
}

pub(crate) fn note_qualified_ids(table: &Table, monitor: &SharedMonitor) {
    if table.schema().has_qualified_ids() {
        monitor.note_qualified_ids(
            "some ids are in more than one source, so records are named SOURCE:ID",
        );
    }
}

/// Says how many records lack a value of each `--within` column.
pub(crate) fn note_missing_groups(schema: &Schema, tables: &[&Table], monitor: &SharedMonitor) {
    for column in schema.within() {
        let records = tables.iter().flat_map(|table| table.rows());
        if let count @ 1.. = records.filter(|row| schema.is_missing(row.field(column))).count() {
            monitor.note(&format!(
                "--within: {} is missing in {}, which can pair only with others that lack it",
                quoted(schema.columns()[column].name()),
                counted(count, "record")
            ));
        }
    }
}

/// Two records with a partner in common are then of one source, so they are no pair.
pub(crate) fn note_if_expansion_is_futile(table: &Table, monitor: &SharedMonitor) {
    let mut sources = BTreeSet::new();
    let is_within_two = |row| {
        sources.insert(table.row(row).source().to_owned());
        sources.len() <= 2
    };
    if table.schema().is_linkage() && (0..table.len()).all(is_within_two) {
        monitor.note("--expand adds no pairs in linkage of two sources");
    }
}
