//! Writes pairs as a table: the two names, the score, and perhaps both records' fields.

use std::io::{self, Write};

use cblock_core::{Pair, Record, Table};
use cblock_io::format::{in_file_order, pair_columns};
use cblock_io::output::{CellType, TableFormat, TableWriter};
use cblock_jobs::pairs::Side;

pub struct PairWriter<'a> {
    writer: TableWriter<'a>,
    sides: [Side<'a>; 2],
    columns: Vec<usize>,
    /// Whether an empty column for an answer stands in place of the score.
    asks: bool,
    written: usize,
}

impl<'a> PairWriter<'a> {
    pub fn new(
        output: &'a mut (dyn Write + Send),
        format: TableFormat,
        sides: [Side<'a>; 2],
        with_fields: bool,
    ) -> io::Result<Self> {
        Self::start(output, format, sides, with_fields, false)
    }

    pub fn of_questions(
        output: &'a mut (dyn Write + Send),
        format: TableFormat,
        table: &'a Table,
    ) -> io::Result<Self> {
        Self::start(output, format, [Side::shared(table); 2], true, true)
    }

    fn start(
        output: &'a mut (dyn Write + Send),
        format: TableFormat,
        sides: [Side<'a>; 2],
        with_fields: bool,
        asks: bool,
    ) -> io::Result<Self> {
        let table = sides[0].table;
        let columns = if with_fields { in_file_order(table.schema()) } else { Vec::new() };
        let is_for_people = with_fields && format == TableFormat::Csv;
        let format = if is_for_people { TableFormat::SpreadsheetCsv } else { format };
        let writer = TableWriter::new(output, format, &header(table, with_fields, asks))?;
        Ok(Self { writer, sides, columns, asks, written: 0 })
    }

    pub fn write(&mut self, pairs: &[Pair]) -> io::Result<()> {
        let Self { writer, sides, columns, asks, written } = self;
        *written += pairs.len();
        writer.write(pairs.len(), |at, cells| {
            if let Some(ahead) = pairs.get(at + 8..at + 17) {
                sides[0].table.prefetch(ahead[8].left(), ahead[0].left());
                sides[1].table.prefetch(ahead[8].right(), ahead[0].right());
            }
            let records =
                [sides[0].table.row(pairs[at].left()), sides[1].table.row(pairs[at].right())];
            for (side, record) in sides.iter().zip(&records) {
                cells.text(&side.name(record));
            }
            if *asks {
                cells.text("")
            } else {
                cells.score(pairs[at].score())
            }
            for &column in columns.iter() {
                records.iter().for_each(|record| cells.text(record.field(column)));
            }
        })
    }

    /// Returns the number of pairs written.
    pub fn finish(self) -> io::Result<usize> {
        self.writer.finish()?;
        Ok(self.written)
    }
}

fn header(table: &Table, with_fields: bool, asks: bool) -> Vec<(String, CellType)> {
    let typed = |name: String| match &*name {
        "score" if asks => ("duplicate".into(), CellType::Text),
        "score" => (name, CellType::Score),
        _ => (name, CellType::Text),
    };
    pair_columns(table.schema(), with_fields).into_iter().map(typed).collect()
}
