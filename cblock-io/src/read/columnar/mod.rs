//! Reads formats with typed columns, Parquet and Arrow, so that a table means the same in both.
//!
//! There is a column of text for each leaf of the schema. Nested names are joined by dots, and the
//! items of a list by semicolons.

#[cfg(feature = "arrow")]
mod arrow;
mod binary;
#[cfg(feature = "parquet")]
mod parquet;
mod text;
mod time;

use std::cell::Cell;

use serde_json::Value as Json;

#[cfg(feature = "arrow")]
pub use self::arrow::{ArrowTable, Batches};
#[cfg(feature = "parquet")]
pub use self::parquet::ParquetFile;
use self::text::{Meaning, Value};
use super::{BinaryRule, Expected, Location, Reader};
use crate::error::{Context, Result, ensure};
use crate::format::{
    BinaryAs, Dialect, Format, LineError, MAX_FIELD_BYTES, MAX_FIELDS, MAX_LINE_BYTES, distinct,
    item_separator, trim,
};
use crate::wording::quoted;

/// A table whose leaves can be read, more than once.
pub trait Columnar {
    /// The path of each leaf, and what its values stand for.
    fn leaves(&self) -> Vec<(String, Meaning)>;

    fn row_count(&self) -> u64;

    /// What pandas stores about the data frame that it wrote.
    fn pandas_metadata(&self) -> Option<&str>;

    /// Starts at the first row of these leaves.
    fn rows(&self, leaves: Vec<usize>) -> Result<Box<dyn Rows>>;
}

/// Takes a leaf's position among those being read, and one of its values.
pub type Visit<'v> = dyn FnMut(usize, Value) -> Result<()> + 'v;

pub trait Rows {
    /// Visits the values of the next row that are not null, if there is a row.
    fn next(&mut self, visit: &mut Visit) -> Result<bool>;
}

pub fn open(table: impl Columnar, expected: &Expected) -> Result<Option<Box<dyn Reader>>> {
    let (mut names, mut meanings): (Vec<_>, Vec<_>) = table.leaves().into_iter().unzip();
    if expected.is_literal {
        meanings.iter_mut().for_each(|meaning| *meaning = meaning.literal());
    }
    let range = table.pandas_metadata().and_then(|json| RangeIndex::of(json, table.row_count()));
    let range = range.filter(|range| !names.contains(&range.name));
    names.extend(range.iter().map(|range| range.name.clone()));
    ensure!(names.len() <= MAX_FIELDS, LineError::TooManyFields);
    ensure!(!meanings.is_empty(), MissingColumn, "the table has no columns");
    let columns = distinct(&names);
    let mut binary = Vec::new();
    for (leaf, meaning) in meanings.iter_mut().enumerate() {
        let Meaning::Binary { is_fixed_size } = *meaning else { continue };
        let name = &columns[leaf];
        let choice = match (expected.binary)(name) {
            BinaryRule::Fixed(choice) => choice,
            BinaryRule::Infer => binary::infer(table.rows(vec![leaf])?, name, is_fixed_size)?,
            BinaryRule::PerValue => continue,
        };
        *meaning = if choice == BinaryAs::Hex { Meaning::Hex } else { Meaning::LegacyText };
        binary.push((name.clone(), choice));
    }
    let (rows, values) =
        (table.rows((0..meanings.len()).collect())?, vec![String::new(); names.len()]);
    let item_separator = item_separator(expected.is_literal);
    let reader =
        ColumnarReader { rows, columns, meanings, values, item_separator, range, binary, row: 0 };
    Ok(Some(Box::new(reader)))
}

/// A data frame's index that has a name and evenly spaced numbers. pandas stores no column for it.
struct RangeIndex {
    name: String,
    start: i128,
    step: i128,
}

impl RangeIndex {
    /// `None` too if the range has another length, as in a file that holds a part of the frame.
    fn of(pandas_metadata: &str, rows: u64) -> Option<Self> {
        let metadata: Json = serde_json::from_str(pandas_metadata).ok()?;
        let range = metadata["index_columns"].as_array()?.iter().find(|i| i["kind"] == "range")?;
        let number = |key: &str| range[key].as_i64().map(i128::from);
        let (start, stop, step) = (number("start")?, number("stop")?, number("step")?);
        let length = (stop - start + step - step.signum()).checked_div(step)?;
        let name = range["name"].as_str()?.into();
        (length == rows.into()).then_some(Self { name, start, step })
    }
}

struct ColumnarReader {
    rows: Box<dyn Rows>,
    columns: Vec<String>,
    meanings: Vec<Meaning>,
    values: Vec<String>,
    item_separator: &'static str,
    /// It is the last column.
    range: Option<RangeIndex>,
    binary: Vec<(String, BinaryAs)>,
    row: u64,
}

impl Reader for ColumnarReader {
    fn format(&self) -> Option<Format> {
        None
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn advance(&mut self) -> Result<bool> {
        self.values.iter_mut().for_each(String::clear);
        if let Some(range) = &self.range {
            let number = range.start + range.step * i128::from(self.row);
            self.values[self.meanings.len()] = number.to_string();
        }
        self.row += 1;
        let mut row_bytes = 0;
        let has_row = self.rows.next(&mut |leaf, value| {
            let text = &mut self.values[leaf];
            let before = text.len();
            if before > 0 {
                text.push_str(self.item_separator);
            }
            value.write(self.meanings[leaf], text)?;
            row_bytes += text.len() - before;
            ensure!(text.len() <= MAX_FIELD_BYTES, LineError::FieldTooLong);
            ensure!(row_bytes <= MAX_LINE_BYTES, LineError::LineTooLong);
            Ok(())
        });
        has_row.at(self.location())
    }

    fn field(&self, column: usize) -> &str {
        trim(&self.values[column])
    }

    fn location(&self) -> Location {
        Location::Row(self.row)
    }

    fn range_index(&self) -> Option<usize> {
        self.range.as_ref().map(|_| self.meanings.len())
    }

    /// Goes by the column's next value that is not null. With no such value it is true, so that an
    /// empty file does not overrule the others.
    fn holds_integers(&mut self, column: usize) -> bool {
        let Some(&meaning) = self.meanings.get(column) else { return self.range.is_some() };
        let is_integer = Cell::new(None);
        let mut look = |leaf, value: Value| {
            if leaf == column {
                is_integer.set(Some(matches!(value, Value::Signed(_) | Value::Unsigned(_))));
            }
            Ok(())
        };
        while is_integer.get().is_none() && self.rows.next(&mut look).unwrap_or(false) {}
        meaning == Meaning::Plain && is_integer.get().unwrap_or(true)
    }

    fn describe(&self, dialect: &mut Dialect) {
        dialect.binary_columns.extend(self.binary.iter().cloned());
    }

    fn notes(&self) -> Vec<String> {
        let in_hex = self.binary.iter().filter(|(_, choice)| *choice == BinaryAs::Hex);
        in_hex
            .map(|(name, _)| {
                format!("column {} holds bytes, which are read as hexadecimal", quoted(name))
            })
            .collect()
    }
}
