//! Gives a table's ids back in the type that they came in.

use std::sync::Arc;

use anyhow::Result;
use arrow_array::{Array, ArrayRef, Int64Array, RecordBatch, UInt32Array, new_empty_array};
use arrow_schema::{Field, Schema as ArrowSchema};
use arrow_select::concat::concat;
use arrow_select::take::take;
use cblock_core::{Record, Schema, Table};
use cblock_io::Input;
use cblock_io::format::{Dialect, Names, Renames};
use cblock_io::internal::holds_integers;

use crate::frame::{Frame, Records};
use crate::rows::{Lookup, Origin};

/// The id of each row of a table that was read from these records.
pub fn of(table: &Table, records: &Records) -> Result<Lookup> {
    let schema = table.schema();
    let as_text = || Lookup::of_texts(table, |row| row.id());
    let frames = records.frames();
    let Some((frames, columns)) = frames.as_ref().zip(id_columns(schema, records)) else {
        let are_integers = match schema.id_column() {
            Some(name) => holds_integers(&records.input(), schema, name),
            None => true,
        };
        return Ok(are_integers.then(|| integers(table)).flatten().unwrap_or_else(as_text));
    };
    let total: usize = frames.iter().flat_map(|f| &*f.batches).map(RecordBatch::num_rows).sum();
    let positions = (total != table.len()).then(|| kept_rows(table, frames, &columns, records));
    let origin = Origin { positions: positions.transpose()?, columns };
    let lookup = typed(frames, &origin).unwrap_or_else(as_text);
    Ok(Lookup { origin: Some(origin), ..lookup })
}

/// Where each frame has its ids, if all have a column of them.
pub fn id_columns(schema: &Schema, records: &Records) -> Option<Vec<usize>> {
    let name = id_name(schema)?;
    records.frames()?.iter().map(|frame| find(&frame.header(), name, schema, records)).collect()
}

/// A model that was learned with row numbers takes a column named `id`, if it has no other use.
pub fn id_name(schema: &Schema) -> Option<&str> {
    let is_free = || Dialect::of(schema).is_ok_and(|dialect| !dialect.row_numbers);
    schema.id_column().or_else(|| (is_free() && schema.position("id").is_err()).then_some("id"))
}

pub fn find(header: &[String], name: &str, schema: &Schema, records: &Records) -> Option<usize> {
    let dialect = Dialect::of(schema).ok()?;
    let renames = Renames::of(records.options.rename.iter().chain(&dialect.renames));
    Names::of(renames.apply_to_all(header)).find(name)
}

fn integers(table: &Table) -> Option<Lookup> {
    let parse = |id: &str| id.parse::<i64>().ok().filter(|number| number.to_string() == id);
    let numbers: Vec<_> = table.rows().map(|row| parse(row.id())).collect::<Option<_>>()?;
    Some(Lookup::of(Arc::new(Int64Array::from(numbers))))
}

/// `None` if the frames' ids are of different types, or are malformed.
fn typed(frames: &[&Frame], origin: &Origin) -> Option<Lookup> {
    let field = frames.first()?.schema.field(origin.columns[0]).clone();
    let chunks = frames.iter().zip(&origin.columns).flat_map(|(frame, &at)| frame.chunks(at));
    let chunks: Vec<&dyn Array> = chunks.map(AsRef::as_ref).collect();
    let mut values = if chunks.is_empty() {
        new_empty_array(field.data_type())
    } else {
        concat(&chunks).ok()?
    };
    if let Some(positions) = &origin.positions {
        values = take(&values, positions, None).ok()?;
    }
    // Another library's strings need not be UTF-8.
    values.to_data().validate_full().ok()?;
    (values.data_type() == field.data_type()).then_some(Lookup { field, values, origin: None })
}

/// The position among all the frames' rows of each of the table's, where bad rows were skipped.
fn kept_rows(
    table: &Table,
    frames: &[&Frame],
    columns: &[usize],
    records: &Records,
) -> Result<UInt32Array> {
    let (mut positions, mut offset, schema) = (Vec::new(), 0, table.schema());
    for (frame, &id) in frames.iter().zip(columns) {
        let ids = texts(frame, id)?;
        let source = schema.source_column().filter(|_| schema.source_order().is_empty());
        let source = source.and_then(|name| find(&frame.header(), name, schema, records));
        let sources = source.map(|column| texts(frame, column)).transpose()?;
        for row in 0..ids.len() {
            let has_source = sources.as_ref().is_none_or(|all| !all.row(row).field(0).is_empty());
            let is_next = |at| at < table.len() && table.row(at).id() == ids.row(row).field(0);
            if has_source && is_next(positions.len()) {
                positions.push(u32::try_from(offset + row)?);
            }
        }
        offset += ids.len();
    }
    anyhow::ensure!(positions.len() == table.len(), "cannot tell which rows were skipped");
    Ok(positions.into())
}

/// One column of a frame, as the text that cblock reads.
fn texts(frame: &Frame, column: usize) -> Result<Table> {
    let field: Field = frame.schema.field(column).clone().with_name("value");
    let schema = Arc::new(ArrowSchema::new([Arc::new(field)]));
    let batch = |chunk: &ArrayRef| RecordBatch::try_new(schema.clone(), vec![chunk.clone()]);
    let batches = frame.chunks(column).map(batch).collect::<Result<Vec<_>, _>>()?;
    Ok(Input::batches(&frame.name, schema, batches).read_as(&Schema::new(["value"]))?)
}
