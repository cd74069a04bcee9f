//! The order in which people are shown a record's fields.

use cblock_core::Schema;

use super::Dialect;

/// The indexes of the schema's columns, in the order of the file that the model was learned from.
/// The schema itself sorts them by name, so that a file's column order cannot change the blocks.
pub fn in_file_order(schema: &Schema) -> Vec<usize> {
    let mut columns: Vec<_> = (0..schema.columns().len()).collect();
    if let Ok(dialect) = Dialect::of(schema) {
        let header = dialect.renamed_header();
        let position = |&column: &usize| header.find(schema.columns()[column].name());
        columns.sort_by_cached_key(|column| position(column).unwrap_or(usize::MAX));
    }
    columns
}

/// The names of a pair's columns: its records, its score, and perhaps each field of both.
pub fn pair_columns(schema: &Schema, with_fields: bool) -> Vec<String> {
    let mut names = Vec::from(["left", "right", "score"].map(String::from));
    for column in in_file_order(schema).into_iter().filter(|_| with_fields) {
        let name = schema.columns()[column].name();
        names.extend(["left", "right"].map(|side| format!("{side}_{name}")));
    }
    names
}
