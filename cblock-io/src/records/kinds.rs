//! Decides whether a column holds text, numbers or dates.

use std::borrow::Cow;

use cblock_core::internal::ColumnProfile;
use cblock_core::{ColumnKind, DateOrder, Record, Table};

use crate::format::EpochEvidence;
use crate::input::Notes;
use crate::wording::quoted;

/// The number of a column's values that decide its kind.
const PROFILED_VALUES: usize = 2000;
const DATE_WORDS: [&str; 5] = ["date", "dob", "born", "birthdate", "birthday"];

/// `by_name` has the rows in order of name, so that their order in the files has no effect.
pub fn kind_of(
    table: &Table,
    by_name: &[u32],
    column: usize,
    is_json: bool,
    notes: &Notes,
) -> ColumnKind {
    let missing = table.schema().missing();
    let is_present = |&row: &usize| !table.schema().is_missing(table.row(row).field(column));
    // The first value of each stretch of rows, so that a sparse column is sampled too.
    let stretch = table.len().div_ceil(PROFILED_VALUES).max(1);
    let rows = (0..table.len()).step_by(stretch);
    let rows = rows.filter_map(|start| {
        by_name[start..].iter().take(stretch).map(|&row| row as usize).find(is_present)
    });
    let records: Vec<_> = rows.map(|row| table.row(row)).collect();
    let values = || records.iter().map(|record| record.field(column));
    let name = table.schema().columns()[column].name();

    let evidence = EpochEvidence::of(values());
    let may_be_epoch =
        evidence.is_whole_days() || names_dates(name) || (is_json && names_times(name));
    if let Some(unit) = evidence.unit().filter(|_| may_be_epoch) {
        // Another file may have the same column in another form.
        let as_date = |value| {
            let iso = EpochEvidence::of([value])
                .unit()
                .or((value == "0").then_some(unit))
                .and_then(|_| unit.to_iso(value));
            iso.map_or(Cow::from(value), Cow::from)
        };
        let kind = ColumnProfile::of(values().map(as_date), missing).kind();
        if matches!(kind, ColumnKind::Date(_)) && evidence.count() * 10 > records.len() {
            notes.send(format_args!("column {} is read as dates in Unix time", quoted(name)));
            return kind;
        }
    }
    match ColumnProfile::of(values(), missing).kind() {
        ColumnKind::Number(_) if names_dates(name) && values().all(is_serial_date) => {
            notes.send(format_args!(
                "column {} is read as a spreadsheet's serial dates",
                quoted(name)
            ));
            ColumnKind::Date(DateOrder::DayFirst)
        }
        kind => kind,
    }
}

fn names_dates(name: &str) -> bool {
    let is_date = |word: &str| DATE_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word));
    name.ends_with("Date") || name.split(|c: char| !c.is_alphabetic()).any(is_date)
}

/// The names under which pandas' `read_json` takes numbers for dates.
fn names_times(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.ends_with("_at")
        || name.ends_with("_time")
        || name.starts_with("timestamp")
        || name == "modified"
        || name == "datetime"
}

/// From 1927 to 2064, in days since 1900.
fn is_serial_date(value: &str) -> bool {
    value.parse::<u32>().is_ok_and(|days| (10_000..60_000).contains(&days))
}
