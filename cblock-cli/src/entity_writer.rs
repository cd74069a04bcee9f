//! Writes entities as a table: a row for each record, perhaps with its fields.

use std::io::{self, Write};

use cblock_core::{Record, Table};
use cblock_io::format::distinct;
use cblock_io::format::in_file_order;
use cblock_io::output::{CellType, TableFormat, TableWriter};
use cblock_jobs::resolving::Resolved;

/// `fields` has the same rows as the resolved table. With it, an entity's rows come together.
pub fn write_entities(
    output: &mut (dyn Write + Send),
    format: TableFormat,
    resolved: &Resolved,
    fields: Option<&Table>,
) -> io::Result<()> {
    let Resolved { table, entities, ids } = resolved;
    let (records, source) =
        (fields.unwrap_or(table), fields.and_then(|own| own.schema().source_column()));
    let columns = fields.map_or(Vec::new(), |own| in_file_order(own.schema()));
    let own_names = columns.iter().map(|&at| records.schema().columns()[at].name());
    let names = ["id", "entity", "confidence"].into_iter().chain(source).chain(own_names);
    let mut header = Vec::from_iter(
        distinct(&Vec::from_iter(names.map(String::from)))
            .into_iter()
            .map(|name| (name, CellType::Text)),
    );
    header[2].1 = CellType::Score;
    let order = fields.map(|_| Vec::from_iter(entities.members().flatten()));
    let mut writer = TableWriter::new(output, format, &header)?;
    writer.write(table.len(), |at, cells| {
        let row = order.as_ref().map_or(at, |order| order[at]);
        let record = records.row(row);
        cells.text(&table.schema().name_of(&record));
        cells.text(&ids.of(entities.of(row)));
        cells.score(entities.confidence(row));
        source.iter().for_each(|_| cells.text(record.source()));
        columns.iter().for_each(|&column| cells.text(record.field(column)));
    })?;
    writer.finish()
}
