//! The values of one JSON record, in columns that grow as new keys appear.

use ahash::HashMap;

use crate::format::{LineError, MAX_FIELD_BYTES, MAX_FIELDS, append_item, flatten_json, trim};

#[derive(Default)]
pub struct Fields {
    columns: Vec<String>,
    values: Vec<String>,
    /// The columns that the current record has, so that a sparse one is quick to clear.
    filled: Vec<usize>,
    item_separator: &'static str,
    by_path: HashMap<String, usize>,
    by_lower_case: HashMap<String, usize>,
}

impl Fields {
    pub fn new(item_separator: &'static str) -> Self {
        Self { item_separator, ..Self::default() }
    }

    /// Takes the values of a record.
    pub fn parse(&mut self, object: &str) -> Result<(), LineError> {
        self.filled.drain(..).for_each(|column| self.values[column].clear());
        let mut added = Ok(());
        flatten_json(object, &mut |path, text| {
            if added.is_ok() {
                added = self.add(path, text);
            }
        })?;
        added
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub fn get(&self, column: usize) -> &str {
        trim(&self.values[column])
    }

    fn add(&mut self, path: &str, text: &str) -> Result<(), LineError> {
        let column = match self.by_path.get(path) {
            Some(&column) => column,
            None => self.add_path(path)?,
        };
        let value = &mut self.values[column];
        self.filled.extend((value.is_empty() && !text.is_empty()).then_some(column));
        append_item(value, text, self.item_separator);
        if value.len() > MAX_FIELD_BYTES { Err(LineError::FieldTooLong) } else { Ok(()) }
    }

    /// `Name` on one line and `name` on another are one column; on the same line they are two.
    fn add_path(&mut self, path: &str) -> Result<usize, LineError> {
        if self.by_path.len() == MAX_FIELDS {
            return Err(LineError::TooManyFields);
        }
        let next = self.columns.len();
        let alike = *self.by_lower_case.entry(path.to_lowercase()).or_insert(next);
        let column = if self.filled.contains(&alike) { next } else { alike };
        if column == next {
            self.columns.push(path.into());
            self.values.push(String::new());
        }
        self.by_path.insert(path.into(), column);
        Ok(column)
    }
}
