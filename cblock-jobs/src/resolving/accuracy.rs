//! Scores a file of entities against labels.

use std::io::{self, Write};

use ahash::HashMap;
use anyhow::{Context, Result, bail};
use cblock_core::Table;
use cblock_io::Input;
use cblock_io::internal::read_entities;
use cblock_resolve::{Accuracy, Measure};
use serde_json::{Value, json};

use crate::SharedMonitor;
use crate::applying::read_labels;
use crate::explain::wording::quoted;
use crate::monitor::monitored;
use crate::numbers::counted;

/// `is_complete` says that the labels have every duplicate of the table.
pub fn measure(
    table: &Table,
    entities: &Input,
    labels: &Input,
    is_complete: bool,
    monitor: &SharedMonitor,
) -> Result<Accuracy> {
    let assignments = read_entities(&monitored(entities, monitor), table)?;
    let (mut numbers, mut entity_of) = (HashMap::default(), vec![None; table.len()]);
    for (row, entity) in &assignments {
        let next = numbers.len() as u32;
        row.iter().for_each(|&row| entity_of[row] = Some(*numbers.entry(entity).or_insert(next)));
    }
    if let Some(row) = entity_of.iter().position(Option::is_none) {
        let name = quoted(&table.schema().name_of(&table.row(row)));
        bail!("{}: the record {name} has no entity", entities.names()[0].display());
    }
    let truth = read_labels(Some(labels), table, monitor)?;
    let truth = truth.complete_among(0..if is_complete { table.len() } else { 0 });
    let accuracy = Accuracy::of(table, &Vec::from_iter(entity_of.into_iter().flatten()), &truth);
    let accuracy = accuracy.with_context(|| labels.names()[0].display().to_string())?;
    if accuracy.records < table.len() {
        monitor.note(
            "only the labelled records are scored, and all their duplicates must be labelled; if the others \
             have none, pass --complete",
        );
    }
    Ok(accuracy)
}

pub fn write_text(out: &mut impl Write, accuracy: &Accuracy) -> io::Result<()> {
    writeln!(out, "{:16}precision  recall      F1", counted(accuracy.records, "record"))?;
    for (name, own) in [("pairwise", accuracy.pairwise), ("B-cubed", accuracy.b_cubed)] {
        writeln!(out, "{name:16}{:9.4}{:8.4}{:8.4}", own.precision, own.recall, own.f1())?;
    }
    Ok(())
}

pub fn to_json(accuracy: &Accuracy) -> Value {
    let measure =
        |own: Measure| json!({"precision": own.precision, "recall": own.recall, "f1": own.f1()});
    json!({"records": accuracy.records, "pairwise": measure(accuracy.pairwise), "b_cubed": measure(accuracy.b_cubed)})
}
