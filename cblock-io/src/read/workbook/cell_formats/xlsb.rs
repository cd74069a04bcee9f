//! Finds the formats in an `.xlsb` file. The records are named as in Microsoft's [MS-XLSB].

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use quick_xml::events::Event;

use super::super::xml::{BoundedXml, attribute};
use super::{CellFormats, FORMAT, Fields};
use crate::error::Result;
use crate::read::archive::{Zip, damaged_zip, open_zip};
use crate::read::guard::damaged;

const ROW_HEADER: u32 = 0;
const CELL_BLANK: u32 = 1;
const CELL_RK: u32 = 2;
const CELL_REAL: u32 = 5;
const FORMULA_NUMBER: u32 = 9;
const FORMULA_ERROR: u32 = 11;
/// A "short" cell is the one after the last, and so leaves out its column.
const SHORT_BLANK: u32 = 12;
const SHORT_RK: u32 = 13;
const SHORT_REAL: u32 = 16;
const SHORT_SHARED_STRING: u32 = 18;
const NUMBER_FORMAT: u32 = 44;
const XF: u32 = 47;
const BUNDLE_SHEET: u32 = 156;
const BEGIN_CELL_XFS: u32 = 617;
const END_CELL_XFS: u32 = 618;

/// The rest of a record is skipped. Excel allows a format code or a name 255 characters at most.
const MAX_KEPT_BYTES: u64 = 4096;

impl CellFormats {
    pub fn of_xlsb(file: File, sheet: &str) -> Result<Self> {
        let (mut archive, mut formats) = (open_zip(file)?, Self::default());
        formats.read_styles(&mut archive)?;
        if !formats.codes.is_empty() {
            let path = sheet_path(&mut archive, sheet)?;
            formats.read_cells(&mut archive, &path)?;
        }
        Ok(formats)
    }

    fn read_styles(&mut self, archive: &mut Zip) -> Result<()> {
        // The XF records outside this list are of named styles, which no cell refers to.
        let mut is_in_cell_xfs = false;
        visit_records(archive, "xl/styles.bin", |kind, mut fields| {
            match kind {
                NUMBER_FORMAT => _ = self.codes.insert(fields.u16()?, wide_string(&mut fields)?),
                BEGIN_CELL_XFS | END_CELL_XFS => is_in_cell_xfs = kind == BEGIN_CELL_XFS,
                XF if is_in_cell_xfs => {
                    let (_parent, format) = (fields.u16()?, fields.u16()?);
                    self.styles.push(format);
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn read_cells(&mut self, archive: &mut Zip, path: &str) -> Result<()> {
        let (mut row, mut next_column) = (0, 0u32);
        visit_records(archive, path, |kind, mut fields| {
            let column = match kind {
                ROW_HEADER => {
                    (row, next_column) = (fields.u32()?, 0);
                    return Ok(());
                }
                CELL_BLANK..=FORMULA_ERROR => fields.u32()?,
                SHORT_BLANK..=SHORT_SHARED_STRING => next_column,
                _ => return Ok(()),
            };
            next_column = column.saturating_add(1);
            if matches!(kind, CELL_RK | CELL_REAL | FORMULA_NUMBER | SHORT_RK | SHORT_REAL) {
                // The style is the low 24 bits, below some flags.
                self.add_cell((row, column), fields.u32()? & 0xFF_FFFF)?;
            }
            Ok(())
        })
    }
}

/// The workbook gives each sheet a relationship, and the relationship names the sheet's part.
fn sheet_path(archive: &mut Zip, sheet: &str) -> Result<String> {
    let mut relationship = None;
    visit_records(archive, "xl/workbook.bin", |kind, mut fields| {
        if kind == BUNDLE_SHEET {
            let (_visibility, _tab) = (fields.u32()?, fields.u32()?);
            // A module of macros has no relationship.
            if let Ok(id) = wide_string(&mut fields)
                && wide_string(&mut fields)? == sheet
            {
                relationship.get_or_insert(id);
            }
        }
        Ok(())
    })?;
    if let Some(links) = find_part(archive, "xl/_rels/workbook.bin.rels") {
        let mut xml = BoundedXml::new(archive.by_index(links).map_err(damaged_zip)?);
        let mut buffer = Vec::new();
        while let Some(event) = xml.next(&mut buffer)? {
            if let Event::Start(link) = event
                && attribute(&link, "Id") == relationship
                && let Some(target) = attribute(&link, "Target")
            {
                return Ok(target.strip_prefix('/').map_or(format!("xl/{target}"), String::from));
            }
        }
    }
    Err(damaged(FORMAT, "a sheet has no part"))
}

/// The names of an Office document's parts ignore case, and some writers use backslashes.
fn find_part(archive: &Zip, path: &str) -> Option<usize> {
    (0..archive.len()).find(|&at| {
        let name = archive.name_for_index(at).and_then(Result::ok);
        name.is_some_and(|name| name.replace('\\', "/").eq_ignore_ascii_case(path))
    })
}

/// Visits the kind and the body of each record. A part that is not there has none.
fn visit_records(
    archive: &mut Zip,
    path: &str,
    mut visit: impl FnMut(u32, Fields) -> Result<()>,
) -> Result<()> {
    let Some(part) = find_part(archive, path) else { return Ok(()) };
    let mut part = BufReader::new(archive.by_index(part).map_err(damaged_zip)?);
    let mut body = Vec::new();
    while let Some(kind) = next_record(&mut part, &mut body).map_err(|e| damaged(FORMAT, e))? {
        visit(kind, Fields(&body))?;
    }
    Ok(())
}

fn next_record(part: &mut impl BufRead, body: &mut Vec<u8>) -> io::Result<Option<u32>> {
    if part.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let (kind, length) = (varint(part, 2)?, u64::from(varint(part, 4)?));
    body.resize(length.min(MAX_KEPT_BYTES) as usize, 0);
    part.read_exact(body)?;
    if length > MAX_KEPT_BYTES {
        io::copy(&mut part.take(length - MAX_KEPT_BYTES), &mut io::sink())?;
    }
    Ok(Some(kind))
}

/// An unsigned LEB128 number.
fn varint(part: &mut impl Read, most_bytes: u32) -> io::Result<u32> {
    let (mut value, mut byte) = (0, [0]);
    for at in 0..most_bytes {
        part.read_exact(&mut byte)?;
        value |= u32::from(byte[0] & 0x7F) << (7 * at);
        if byte[0] < 0x80 {
            break;
        }
    }
    Ok(value)
}

fn wide_string(fields: &mut Fields) -> Result<String> {
    let units = fields.u32()?;
    fields.utf16(units as usize)
}
