//! Excel's formats, through the `calamine` crate.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use calamine::{
    Data, DataRef, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx,
};
use quick_xml::events::Event;

use super::cell_formats::CellFormats;
use super::xml::{BoundedXml, attribute};
use super::{FORMAT, SheetWriter, Workbook, cell_text};
use crate::error::{Error, Result, bail, error};
use crate::read::archive::{Zip, damaged_zip};
use crate::read::guard::{MAX_UNPACKED_BYTES, check_memory, check_size, damaged, guarded};

/// What a string or a style takes in memory beyond its text, with room for a list to grow.
const BYTES_PER_STRING: u64 = 64;
const BYTES_PER_STYLE: u64 = 1024;
/// An `.xls` workbook is loaded whole, with this much for each cell of each sheet's bounding box.
const BYTES_PER_XLS_CELL: u64 = 64;

pub struct Excel {
    workbook: Sheets<BufReader<File>>,
    /// The same file, for [`CellFormats`]. The two share a position, so they must read in turn.
    file: File,
    has_unsaved_formulas: bool,
}

impl Excel {
    pub fn of_zip(mut archive: Zip) -> Result<Self> {
        let has = |archive: &Zip, suffix: &str| {
            (0..archive.len()).any(|at| {
                archive
                    .name_for_index(at)
                    .is_some_and(|name| name.is_ok_and(|name| name.ends_with(suffix)))
            })
        };
        let is_binary = has(&archive, "workbook.bin");
        if !is_binary && !has(&archive, "workbook.xml") {
            bail!(Unsupported, "the file is an Office document, but no workbook");
        }
        let has_unsaved_formulas = check_parts(&mut archive)?;
        let mut file = archive.into_inner();
        file.rewind()?;
        let copy = file.get_ref().try_clone()?;
        let workbook = match is_binary {
            true => Sheets::Xlsb(parsed(|| Xlsb::new(file))?),
            false => Sheets::Xlsx(parsed(|| Xlsx::new(file))?),
        };
        Ok(Self { workbook, file: copy, has_unsaved_formulas })
    }

    pub fn of_xls(file: File) -> Result<Self> {
        let length = file.metadata()?.len();
        check_size("the workbook", length)?;
        check_memory("the workbook", 8 * length)?;
        let mut budgets = (0..8).map(|halvings| MAX_UNPACKED_BYTES >> halvings);
        let budget = budgets.find(|&bytes| check_memory("", 2 * bytes).is_ok()).unwrap_or(0);
        let mut options = XlsOptions::default();
        options.max_cells = (budget / BYTES_PER_XLS_CELL) as usize;
        let copy = file.try_clone()?;
        let xls = guarded(FORMAT, || Xls::new_with_options(BufReader::new(file), options))?;
        let xls = xls.map_err(|cause| {
            error!(
                Unsupported,
                "the file is an Excel workbook with a password, a damaged one, or another Office \
                 document ({cause}); save it as .xlsx or CSV"
            )
        })?;
        Ok(Self { workbook: Sheets::Xls(xls), file: copy, has_unsaved_formulas: false })
    }
}

fn parsed<T, E: std::fmt::Display>(call: impl FnOnce() -> Result<T, E>) -> Result<T> {
    guarded(FORMAT, call)?.map_err(unreadable)
}

fn unreadable(error: impl std::fmt::Display) -> Error {
    damaged(FORMAT, error)
}

/// The crate holds shared strings and styles in memory, and any one cell, whatever their size.
///
/// Returns whether some formula has no saved value, which the crate does not tell from an empty cell.
fn check_parts(archive: &mut Zip) -> Result<bool> {
    let (mut held, mut buffer, mut formulas) = (0, Vec::new(), UnsavedFormulas::default());
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged_zip)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        let is_held =
            ["sharedstrings", "styles", "workbook.", ".rels"].iter().any(|w| name.contains(w));
        if name.ends_with(".bin") && is_held {
            let bytes = io::copy(&mut (&mut part).take(MAX_UNPACKED_BYTES), &mut io::sink());
            held += 4 * bytes.map_err(unreadable)?;
        } else if !name.ends_with(".bin") && (is_held || name.contains("sheet")) {
            let mut xml = BoundedXml::new(part);
            while let Some(event) = xml.next(&mut buffer)?.filter(|_| held <= MAX_UNPACKED_BYTES) {
                formulas.see(&event);
                held += u64::from(is_held)
                    * match &event {
                        Event::Start(element) if element.local_name().as_ref() == "si" => {
                            BYTES_PER_STRING
                        }
                        Event::Start(_) if name.contains("styles") => BYTES_PER_STYLE,
                        Event::Text(text) => text.len() as u64,
                        Event::CData(text) => text.len() as u64,
                        Event::GeneralRef(_) => 4,
                        _ => 0,
                    };
            }
        }
        check_size("the workbook's shared text", held)?;
    }
    Ok(formulas.is_found)
}

/// Looks for a cell that has a formula and no value, as programs that do not calculate write them.
#[derive(Default)]
struct UnsavedFormulas {
    /// The cell's value is a text, which may rightly be empty.
    is_text: bool,
    awaits_value: bool,
    is_in_value: bool,
    is_found: bool,
}

impl UnsavedFormulas {
    fn see(&mut self, event: &Event) {
        match event {
            Event::Start(element) => match element.local_name().as_ref() {
                "c" => {
                    self.is_text = attribute(element, "t").is_some_and(|own| own == "str");
                    (self.awaits_value, self.is_in_value) = (false, false);
                }
                "f" => self.awaits_value = true,
                "v" | "is" => {
                    (self.is_in_value, self.awaits_value) =
                        (true, self.awaits_value && !self.is_text)
                }
                _ => {}
            },
            Event::Text(_) if self.is_in_value => self.awaits_value = false,
            Event::End(element) if element.local_name().as_ref() == "c" => {
                self.is_found |= self.awaits_value
            }
            _ => {}
        }
    }
}

impl Workbook for Excel {
    fn sheets(&self) -> Vec<(String, bool)> {
        let sheets =
            self.workbook.sheets_metadata().iter().filter(|s| s.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    fn has_unsaved_formulas(&self) -> bool {
        self.has_unsaved_formulas
    }

    fn copy_sheet(&mut self, sheet: usize, writer: &mut SheetWriter) -> Result<()> {
        let name = &self.sheets()[sheet].0;
        let mut put = |(row, column): (u32, u32), value: Data, format: &str| {
            writer.put(row.into(), column as usize, &text_of(value, format))
        };
        let owned = |value: &DataRef| Data::from(value.clone());
        match &mut self.workbook {
            Sheets::Xlsx(workbook) => {
                let mut cells = parsed(|| workbook.worksheet_cells_reader(name))?;
                while let Some((cell, style)) = parsed(|| cells.next_cell_with_style_id())? {
                    let format = cells.styles().get(style).and_then(|s| s.number_format.as_ref());
                    put(
                        cell.get_position(),
                        owned(cell.get_value()),
                        format.map_or("", |f| &f.format_code),
                    )?;
                }
            }
            Sheets::Xlsb(workbook) => {
                let formats = CellFormats::of_xlsb(self.file.try_clone()?, name)?;
                let mut cells = parsed(|| workbook.worksheet_cells_reader(name))?;
                while let Some(cell) = parsed(|| cells.next_cell())? {
                    let position = cell.get_position();
                    put(position, owned(cell.get_value()), formats.code(position))?;
                }
            }
            workbook => {
                let earlier = workbook.sheets_metadata().iter().take_while(|s| s.name != *name);
                let formats = CellFormats::of_xls(self.file.try_clone()?, earlier.count())?;
                let range = parsed(|| workbook.worksheet_range(name))?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    let position = (top + row as u32, left + column as u32);
                    put(position, value.clone(), formats.code(position))?;
                }
            }
        }
        Ok(())
    }
}

/// An error such as `#DIV/0!` is a missing value.
fn text_of(value: Data, format: &str) -> String {
    match value {
        Data::String(text) | Data::DurationIso(text) => text,
        Data::DateTimeIso(text) => cell_text::without_midnight(&text).into(),
        Data::Int(number) => cell_text::number(number as f64, format),
        Data::Float(number) => cell_text::number(number, format),
        Data::Bool(value) => value.to_string(),
        Data::DateTime(time) if time.is_duration() => cell_text::duration(time.as_f64()),
        Data::DateTime(time) => {
            // The crate does not say which epoch a date counts from, but it compares them.
            let from_1904 = calamine::ExcelDateTime::new(
                time.as_f64(),
                calamine::ExcelDateTimeType::DateTime,
                true,
            );
            cell_text::date(time.as_f64(), time == from_1904)
        }
        Data::Error(_) | Data::Empty => String::new(),
    }
}
