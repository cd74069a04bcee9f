//! How each column is read: its kind, its type of value, its placeholders and its tags.

use super::{placeholders, tags, value_types};
use crate::learn::Learner;
use crate::learn::tuning::SAMPLE;
use crate::text::{ColumnProfile, ValueType};
use crate::util::sampling::systematic_sample;
use crate::{ColumnKind, Schema, Table};

/// The table's schema with all that is inferred of its columns. Placeholders join its markers of a
/// missing value, unless the caller chose those. The table stands for `total` records.
pub(crate) fn profiled_schema(table: &Table, settings: &Learner, total: u64) -> Schema {
    let mut schema = with_types(table.schema().clone(), table, settings);
    schema.cuts_long_text = false;
    if schema.has_default_missing() {
        let blocks = total as f64 / settings.spare_size.unwrap_or(settings.max_block_size) as f64;
        // Placeholders can hide a column's type, and knowing the type reveals more placeholders. So
        // this runs twice.
        for _ in 0..2 {
            let found = placeholders::find(table, &schema, blocks);
            if found.is_empty() {
                break;
            }
            let markers = [schema.missing(), &found].concat();
            schema = with_types(schema.with_missing(markers), table, settings);
        }
    }
    for (column, percent) in tags::weights(table, &schema).into_iter().enumerate() {
        schema.traits_mut(column).tag_percent = percent;
    }
    schema
}

fn with_types(mut schema: Schema, table: &Table, settings: &Learner) -> Schema {
    for (column, given) in table.schema().columns().iter().enumerate() {
        let rows = systematic_sample(table.len(), SAMPLE);
        let values = rows.map(|row| schema.markers().value_of(table.row(row).get(column)));
        let values: Vec<&str> =
            values.filter(|value| value.chars().any(char::is_alphanumeric)).collect();
        let kind = given.kind().unwrap_or_else(|| ColumnProfile::of(&values, &[]).kind());
        schema.set_kind(column, kind);
        let is_stated = schema.traits(column).is_stated || settings.uses_column(&schema, column);
        let value_type = match (value_types::infer(kind, &values), kind) {
            // Groups must be the same under the table's schema, which has only kinds.
            _ if schema.within().any(|own| own == column) => ValueType::Plain,
            (ValueType::CompactDate(_), ColumnKind::Date(order)) if is_stated => {
                ValueType::CompactDate(order)
            }
            (inferred, _) if is_stated && inferred.rewrites() => ValueType::Plain,
            (inferred, _) => inferred,
        };
        schema.set_value_type(column, value_type);
    }
    schema
}
