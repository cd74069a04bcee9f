//! What the learner made of the columns, for people.

use cblock_core::{Column, Model, Schema, Table};

use crate::SharedMonitor;
use crate::explain::wording::quoted;

/// The most columns, or placeholders, that a line names.
const MAX_NAMED: usize = 8;
/// A column with a smaller share of the score is not said to decide the blocks.
const MIN_SHARE: f32 = 0.02;

/// Says what the learner ignores, since that may not be what the user wants.
pub fn note_ignored(schema: &Schema, table: &Table, monitor: &SharedMonitor) {
    for (holds_vectors, what) in [
        (false, "times or serial codes that say nothing about a record"),
        (true, "vectors, which cblock cannot compare"),
    ] {
        let is_such =
            |column: &&Column| column.is_set_aside() && column.holds_vectors() == holds_vectors;
        if let Some(names) =
            listed(schema.columns().iter().filter(is_such).map(|own| quoted(own.name())))
        {
            monitor.note(&format!(
                "set aside {names}: those are {what}; to choose the columns yourself, pass --columns or --exclude"
            ));
        }
    }
    let found = schema.missing().iter().filter(|marker| !table.schema().missing().contains(marker));
    if let Some(values) = listed(found.map(|value| quoted(value))) {
        monitor.note(&format!(
            "placeholders are read as missing values: {values}; to choose those yourself, pass --missing"
        ));
    }
}

/// The summary's lines on the columns.
pub fn describe(model: &Model, table: &Table) -> Vec<String> {
    let columns = model.schema().columns();
    let mut shares: Vec<(&Column, f32)> = columns.iter().zip(model.column_shares(table)).collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let name = |column: &Column| column.name().escape_debug().to_string();
    let deciding = shares.iter().filter(|(_, share)| *share >= MIN_SHARE);
    let deciding =
        deciding.map(|(column, share)| format!("{} {:.0}%", name(column), 100.0 * share));
    let typed =
        columns.iter().filter_map(|own| Some(format!("{} as {}", name(own), own.compared_as()?)));
    let set_aside = columns.iter().filter(|column| column.is_set_aside()).map(name);
    let lines = [
        ("decided by", listed(deciding)),
        ("compares", listed(typed)),
        ("set aside", listed(set_aside)),
    ];
    lines.into_iter().filter_map(|(label, list)| Some(format!("  {label:16}{}", list?))).collect()
}

fn listed(items: impl Iterator<Item = String>) -> Option<String> {
    let mut items: Vec<String> = items.collect();
    if let more @ 1.. = items.len().saturating_sub(MAX_NAMED) {
        items.splice(MAX_NAMED.., [format!("and {more} more")]);
    }
    (!items.is_empty()).then(|| items.join(", "))
}
