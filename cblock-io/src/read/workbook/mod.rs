//! Reads one sheet of an Excel or OpenDocument workbook.
//!
//! The sheet is first written to a temporary file as escaped, tab-separated text with a line for each
//! row. The reader of delimited text then finds its titles and header, and its lines are the rows.

mod cell_formats;
mod cell_text;
mod excel;
mod open_document;
mod sheet_text;
mod xml;

use std::fs::File;

pub use self::sheet_text::SheetText;
use self::sheet_text::SheetWriter;
use super::archive::Zip;
use super::delimited::DelimitedReader;
use super::lines::Lines;
use super::{Expected, Location, Reader};
use crate::ReadOptions;
use crate::error::{Result, bail};
use crate::format::{Escape, Format, Names, Separator};
use crate::wording::{listed, quoted};

const FORMAT: &str = "workbook";

trait Workbook {
    /// Each worksheet's name, and whether it is visible.
    fn sheets(&self) -> Vec<(String, bool)>;

    /// Whether a formula of any sheet has no saved value.
    fn has_unsaved_formulas(&self) -> bool {
        false
    }

    /// Gives the cells of a sheet, row by row and from the left.
    fn copy_sheet(&mut self, sheet: usize, writer: &mut SheetWriter) -> Result<()>;
}

pub fn read_zipped(archive: Zip, options: &ReadOptions) -> Result<SheetText> {
    match archive.index_for_name("content.xml") {
        Some(_) => choose_sheet(&mut open_document::OpenDocument::new(archive)?, options),
        None => choose_sheet(&mut excel::Excel::of_zip(archive)?, options),
    }
}

pub fn read_xls(file: File, options: &ReadOptions) -> Result<SheetText> {
    choose_sheet(&mut excel::Excel::of_xls(file)?, options)
}

/// The sheet that the options name, or else the first visible one that has cells.
fn choose_sheet(workbook: &mut dyn Workbook, options: &ReadOptions) -> Result<SheetText> {
    let sheets = workbook.sheets();
    let names = Names::of(sheets.iter().map(|(name, _)| name));
    let mut read = |sheet| {
        let mut writer = SheetWriter::new()?;
        workbook.copy_sheet(sheet, &mut writer)?;
        let mut text = writer.finish()?;
        text.notes.extend(workbook.has_unsaved_formulas().then(|| {
            "some formulas have no saved value, so they are read as missing; to calculate them, open \
             the workbook in a spreadsheet and save it"
                .into()
        }));
        Ok(text)
    };
    if let Some(wanted) = &options.sheet {
        let by_number = wanted.parse::<usize>().ok().filter(|n| (1..=sheets.len()).contains(n));
        let Some(sheet) = names.find(wanted).or(by_number.map(|number| number - 1)) else {
            bail!(
                Options,
                "no sheet is named {}; the sheets are {}",
                quoted(wanted),
                listed(names.list())
            );
        };
        return read(sheet);
    }
    for sheet in (0..sheets.len()).filter(|&sheet| sheets[sheet].1) {
        let mut text: SheetText = read(sheet)?;
        if !text.is_empty {
            let later: Vec<_> = sheets[sheet + 1..].iter().filter(|s| s.1).map(|s| &s.0).collect();
            text.notes.extend((!later.is_empty()).then(|| {
                let (name, later) = (quoted(&sheets[sheet].0), listed(&later));
                format!("read only the sheet {name}, and not {later}; --sheet takes a sheet's name")
            }));
            return Ok(text);
        }
    }
    bail!(Empty, "the workbook has no visible sheet with cells")
}

pub fn open(sheet: SheetText, expected: &Expected) -> Result<Option<Box<dyn Reader>>> {
    let options = ReadOptions {
        separator: Some(Separator::TAB),
        quotes: Some(false),
        escape: Some(Escape::MySql),
        short_rows: true,
        ..expected.options.clone()
    };
    let mut lines = Lines::new(Box::new(sheet.file), None, expected.encoding);
    lines.skip(options.skip_lines.unwrap_or(0))?;
    let rows = super::open_delimited(lines, &Expected { options: &options, ..*expected }, true)?;
    Ok(rows.map(|rows| Box::new(SheetReader { rows, notes: sheet.notes }) as _))
}

/// Reads a sheet's temporary text, but reports no line format, so that a model does not store that
/// text's layout as its own.
struct SheetReader {
    rows: DelimitedReader,
    notes: Vec<String>,
}

impl Reader for SheetReader {
    fn format(&self) -> Option<Format> {
        None
    }

    fn columns(&self) -> &[String] {
        self.rows.columns()
    }

    fn advance(&mut self) -> Result<bool> {
        self.rows.advance().map_err(|error| error.moved_to(self.location()))
    }

    fn field(&self, column: usize) -> &str {
        self.rows.field(column)
    }

    fn location(&self) -> Location {
        let (Location::Line(number) | Location::Row(number)) = self.rows.location();
        Location::Row(number)
    }

    fn may_start_with_header(&self) -> bool {
        true
    }

    fn nameless_columns(&self) -> usize {
        self.rows.nameless_columns()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.iter().cloned().chain(self.rows.notes()).collect()
    }
}
