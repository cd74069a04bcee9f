//! How each column is read: its kind, its type of value, its placeholders and its tags.

use super::date_parts::{self, DatePart};
use super::letters::Letters;
use super::{placeholders, tags, value_types};
use crate::learn::Learner;
use crate::learn::tuning::SAMPLE;
use crate::text::{ColumnProfile, ValueType, repaired};
use crate::util::sampling::systematic_sample;
use crate::{ColumnKind, Schema, Table};

/// From this share of values in other scripts, sounds count in full, and MinHash keys use them. Below
/// it, such keys cost more duplicates than they find.
const BALANCED_SHARE: f64 = 0.15;
/// Records of up to this many bytes keep all the n-grams of their sounds, however few are in another script.
/// Those double the time, and longer records have enough else to be found by.
const SHORT_RECORD: f64 = 20.0;

/// The table's schema with all that is inferred of its columns. Placeholders join its markers of a
/// missing value, unless the caller chose those. The table stands for `total` records.
pub(crate) fn profiled_schema(table: &Table, settings: &Learner, total: u64) -> Schema {
    let letters = Letters::of(table);
    let with_types = |schema| with_types(schema, table, &letters, settings);
    let mut schema = with_types(table.schema().clone());
    schema.reads_literally = false;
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
            schema = with_types(schema.with_missing(markers));
        }
    }
    for (column, percent) in tags::weights(table, &schema).into_iter().enumerate() {
        schema.traits_mut(column).tag_percent = percent;
    }
    schema
}

fn with_types(
    mut schema: Schema,
    table: &Table,
    letters: &[Letters],
    settings: &Learner,
) -> Schema {
    let sampled = || systematic_sample(table.len(), SAMPLE);
    let bytes: usize = sampled().flat_map(|row| table.row(row).fields()).map(str::len).sum();
    let shortness = SHORT_RECORD * sampled().len() as f64 / bytes.max(1) as f64;
    let mut date_parts = Vec::new();
    for (column, given) in table.schema().columns().iter().enumerate() {
        let fields =
            sampled().map(|row| repaired(schema.markers().value_of(table.row(row).get(column))));
        let fields = Vec::from_iter(fields.filter(|field| field.contains(char::is_alphanumeric)));
        let values = Vec::from_iter(fields.iter().map(|field| field.trim()));
        let kind = given.kind().unwrap_or_else(|| ColumnProfile::of(&values, &[]).kind());
        schema.set_kind(column, kind);
        let is_stated = schema.traits(column).is_stated || settings.uses_column(&schema, column);
        // Groups must be the same under the table's schema, which has only kinds.
        let is_grouped = schema.within().any(|own| own == column);
        let mut value_type = match (value_types::infer(kind, &values), kind) {
            _ if is_grouped => ValueType::Plain,
            (ValueType::CompactDate(_), ColumnKind::Date(order)) if is_stated => {
                ValueType::CompactDate(order)
            }
            (ValueType::Vector, _) if !settings.set_aside_columns => ValueType::Plain,
            (inferred, _) if is_stated && inferred.rewrites() => ValueType::Plain,
            (inferred, _) => inferred,
        };
        let is_plain = value_type == ValueType::Plain && !is_grouped;
        let traits = schema.traits_mut(column);
        (traits.digraphs, traits.has_quantities) = Default::default();
        if is_plain && !is_stated && kind == ColumnKind::Text {
            traits.digraphs = letters[column].digraphs;
            traits.has_quantities = value_types::has_quantities(&values);
        }
        let balance = letters[column].share_in_other_scripts() / BALANCED_SHARE;
        if is_plain && kind == ColumnKind::Text && balance > 0.0 {
            value_type = ValueType::Multiscript { balanced: balance >= 1.0 };
            let percent = |share: f64| (100.0 * share.min(1.0)) as u8;
            // The fourth root rises fast, since even a few names must outrank their namesakes in one script.
            traits.balance_percent = percent(balance.sqrt().sqrt());
            traits.sound_gram_percent = percent(balance.max(shortness).powi(2));
        }
        schema.set_value_type(column, value_type);
        date_parts.push(DatePart::of(&values).filter(|_| is_plain && !is_stated));
    }
    date_parts::join(&mut schema, date_parts);
    schema
}
