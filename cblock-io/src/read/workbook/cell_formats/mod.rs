//! The number formats of a sheet in Excel's binary workbooks, for which `calamine` gives only values.
//!
//! In both kinds of file, a cell names a style (an XF record), and the style names a format.

mod xls;
mod xlsb;

use ahash::HashMap;

use super::FORMAT;
use crate::error::Result;
use crate::format::MAX_FIELDS;
use crate::read::guard::{check_size, damaged};

/// The number of the format "General", which shows a number as it is.
const GENERAL: u16 = 0;
/// What a run takes in memory, with room for its list to grow.
const BYTES_PER_RUN: u64 = 16;

#[derive(Default)]
pub struct CellFormats {
    /// The codes of the workbook's own formats, by number. No built-in format pads digits.
    codes: HashMap<u16, String>,
    /// The format of each style.
    styles: Vec<u16>,
    /// For each column, its formats in run-length encoding: the rows where they change.
    columns: HashMap<u32, Vec<(u32, u16)>>,
    runs: u64,
}

impl CellFormats {
    /// The format code of a cell that holds a number. It is empty for a built-in format.
    pub fn code(&self, (row, column): (u32, u32)) -> &str {
        let runs = self.columns.get(&column).map_or(&[][..], Vec::as_slice);
        let run = runs[..runs.partition_point(|run| run.0 <= row)].last();
        run.and_then(|run| self.codes.get(&run.1)).map_or("", String::as_str)
    }

    /// Notes the style of a cell that holds a number. A column's cells must come from the top down.
    fn add_cell(&mut self, (row, column): (u32, u32), style: u32) -> Result<()> {
        // Such a cell is refused, with its row, when its value is read.
        if column as usize >= MAX_FIELDS {
            return Ok(());
        }
        let format = self.styles.get(style as usize).copied().unwrap_or(GENERAL);
        let runs = self.columns.entry(column).or_default();
        if runs.last().map_or(GENERAL, |run| run.1) != format {
            runs.push((row, format));
            self.runs += 1;
            if self.runs.is_power_of_two() {
                check_size("the sheet's formatting", 2 * self.runs * BYTES_PER_RUN)?;
            }
        }
        Ok(())
    }
}

/// The part of a record's body that is not yet read. Numbers are little-endian.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| damaged(FORMAT, "a record is too short"))
    }

    fn u8(&mut self) -> Result<u8> {
        Ok(self.bytes(1)?[0])
    }

    fn u16(&mut self) -> Result<u16> {
        Ok(u16::from_le_bytes([self.u8()?, self.u8()?]))
    }

    fn u32(&mut self) -> Result<u32> {
        Ok(u32::from(self.u16()?) | u32::from(self.u16()?) << 16)
    }

    fn utf16(&mut self, units: usize) -> Result<String> {
        let bytes = self.bytes(units.saturating_mul(2))?;
        Ok(encoding_rs::UTF_16LE.decode_without_bom_handling(bytes).0.into_owned())
    }

    fn latin1(&mut self, length: usize) -> Result<String> {
        Ok(self.bytes(length)?.iter().copied().map(char::from).collect())
    }
}
