//! Finds the formats in an `.xls` file. The records are named as in Microsoft's [MS-XLS].

use std::fs::File;
use std::io::{self, BufReader, Read};

use super::{CellFormats, FORMAT, Fields};
use crate::error::Result;
use crate::read::guard::damaged;

const FORMULA: u16 = 0x0006;
const EOF: u16 = 0x000A;
const BOUND_SHEET: u16 = 0x0085;
const MUL_RK: u16 = 0x00BD;
const XF: u16 = 0x00E0;
const NUMBER: u16 = 0x0203;
const RK: u16 = 0x027E;
const NUMBER_FORMAT: u16 = 0x041E;
const BOF: u16 = 0x0809;

/// The version of Excel 97 and later, the first with Unicode.
const BIFF8: u16 = 0x0600;

impl CellFormats {
    /// `sheet` counts from 0 among all the sheets, charts included.
    pub fn of_xls(file: File, sheet: usize) -> Result<Self> {
        let stream = workbook_stream(file).map_err(|cause| damaged(FORMAT, cause))?;
        let (mut formats, mut sheet_starts, mut version) = (Self::default(), Vec::new(), BIFF8);
        for (kind, mut fields) in records(&stream) {
            match kind {
                BOF => version = fields.u16()?,
                BOUND_SHEET => sheet_starts.push(fields.u32()? as usize),
                NUMBER_FORMAT => {
                    formats.codes.insert(fields.u16()?, format_code(fields, version)?);
                }
                XF => {
                    let (_font, format) = (fields.u16()?, fields.u16()?);
                    formats.styles.push(format);
                }
                _ => {}
            }
        }
        let sheet = sheet_starts.get(sheet).and_then(|&start| stream.get(start..));
        let mut cells = number_cells(sheet.unwrap_or_default())?;
        cells.sort_unstable();
        for (row, column, style) in cells {
            formats.add_cell((row.into(), column.into()), style.into())?;
        }
        Ok(formats)
    }
}

fn workbook_stream(file: File) -> io::Result<Vec<u8>> {
    let mut container = cfb::CompoundFile::open(BufReader::new(file))?;
    let name = if container.is_stream("Workbook") { "Workbook" } else { "Book" };
    let mut bytes = Vec::new();
    container.open_stream(name)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The kind and the body of each record of the first substream. A chart in a sheet is a nested
/// substream with cells of its own, and is left out.
fn records(stream: &[u8]) -> impl Iterator<Item = (u16, Fields<'_>)> {
    let mut rest = Fields(stream);
    let next = move || {
        let (kind, length) = (rest.u16().ok()?, rest.u16().ok()?);
        Some((kind, Fields(rest.bytes(length.into()).ok()?)))
    };
    let with_depth = std::iter::from_fn(next).scan(0, |depth: &mut i64, record| {
        *depth += i64::from(record.0 == BOF) - i64::from(record.0 == EOF);
        (*depth > 0).then_some((*depth, record))
    });
    with_depth.filter_map(|(depth, record)| (depth == 1).then_some(record))
}

fn format_code(mut fields: Fields, version: u16) -> Result<String> {
    if version < BIFF8 {
        let length = fields.u8()?;
        return fields.latin1(length.into());
    }
    let (length, is_wide) = (fields.u16()?.into(), fields.u8()? & 1 == 1);
    if is_wide { fields.utf16(length) } else { fields.latin1(length) }
}

/// The row, the column and the style of each cell that may hold a number.
fn number_cells(sheet: &[u8]) -> Result<Vec<(u16, u16, u16)>> {
    let mut cells = Vec::new();
    for (kind, mut fields) in records(sheet) {
        match kind {
            NUMBER | RK | FORMULA => cells.push((fields.u16()?, fields.u16()?, fields.u16()?)),
            MUL_RK => {
                // Each cell has two bytes of style and four of value.
                let (row, first_column) = (fields.u16()?, fields.u16()?);
                for (column, cell) in (first_column..=u16::MAX).zip(fields.0.chunks_exact(6)) {
                    cells.push((row, column, Fields(cell).u16()?));
                }
            }
            _ => {}
        }
    }
    Ok(cells)
}
