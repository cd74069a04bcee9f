//! The cells of a label file, and its header if it has one.

use std::fmt::Display;

use crate::error::{Result, ensure};
use crate::format::Dialect;
use cblock_core::Column;
use encoding_rs::Encoding;

use super::ids::Ids;
use crate::ReadOptions;
use crate::input::Notes;
use crate::read::{
    self, BinaryRule, Expected, Header, InputFile, Location, Pass, Reader, looks_like_data,
};
use crate::wording::listed;

#[derive(Default)]
pub struct LabelFile {
    name: String,
    notes: Notes,
    header: Vec<String>,
    text: String,
    /// Where each cell ends in the text.
    ends: Vec<usize>,
    rows: Vec<Row>,
}

struct Row {
    location: Location,
    first_cell: usize,
    width: usize,
}

impl LabelFile {
    pub fn read(input: &InputFile, ids: &Ids, notes: &Notes) -> Result<Self> {
        let mut file = Self { name: input.name().into(), notes: notes.clone(), ..Self::default() };
        let encoding = Dialect::of(ids.table().schema())?.encoding();
        let Some(mut reader) = open(input, Pass::Last, encoding)? else { return Ok(file) };
        while reader.advance()? {
            let width = reader.columns().len();
            file.rows.push(Row { location: reader.location(), first_cell: file.ends.len(), width });
            for column in 0..width {
                file.text.push_str(reader.field(column));
                file.ends.push(file.text.len());
            }
        }
        reader.notes().iter().for_each(|text| file.note(text));
        if reader.may_start_with_header() {
            file.take_header(ids);
        } else {
            file.header = reader.columns().into();
        }
        ensure!(
            file.is_empty() || file.filled_columns().len() >= 2,
            MissingColumn,
            "labels need two columns: two ids, or an id and its cluster"
        );
        Ok(file)
    }

    /// The first row is a header if it has no ids, nor anything that looks like one.
    fn take_header(&mut self, ids: &Ids) {
        let cells = |row: &Row| (0..row.width).map(|at| self.cell_of(row, at).to_owned()).collect();
        let Some::<Vec<String>>(first) = self.rows.first().map(cells) else { return };
        let below = (self.len() > 1).then(|| self.cell(1, 0));
        let is_usual =
            first.starts_with(&["left".into(), "right".into()]) || first == ["id", "cluster"];
        if !is_usual && (first.iter().any(|c| ids.has(c)) || looks_like_data(&first, below)) {
            return;
        }
        let rows = std::mem::take(&mut self.rows).into_iter();
        let is_label = |row: &Row| (0..row.width).any(|at| self.cell_of(row, at) != first[at]);
        self.rows = rows.filter(is_label).collect();
        let words = ["id", "left", "right", "cluster", "record", "entity"];
        if !first.iter().any(|name| words.iter().any(|w| Column::name_key(name).contains(w))) {
            let names = listed(&first);
            self.note(format_args!("the first row ({names}) has no ids, so it is the header"));
        }
        self.header = first;
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn width(&self) -> usize {
        self.rows.last().map_or(0, |row| row.width)
    }

    pub fn filled_columns(&self) -> Vec<usize> {
        let width = self.width();
        let is_pair = width == 2 && self.header.iter().filter(|name| !name.is_empty()).count() == 2;
        (0..width).filter(|&at| is_pair || self.column(at).any(|cell| !cell.is_empty())).collect()
    }

    pub fn name(&self, column: usize) -> String {
        self.header.get(column).cloned().unwrap_or_else(|| format!("column {}", column + 1))
    }

    /// The column's name as it is matched; empty if there is no header.
    pub fn key(&self, column: usize) -> String {
        self.header.get(column).map_or(String::new(), |name| Column::name_key(name))
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.cell_of(&self.rows[row], column)
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| self.cell_of(row, column))
    }

    pub fn location(&self, row: usize) -> Location {
        self.rows[row].location
    }

    pub fn note(&self, text: impl Display) {
        self.notes.send(format_args!("{}: {text}", self.name));
    }

    fn cell_of(&self, row: &Row, column: usize) -> &str {
        if column >= row.width {
            return "";
        }
        let cell = row.first_cell + column;
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[cell]]
    }
}

/// Opens a label file so that its first row is read as any other.
pub fn open(
    file: &InputFile,
    pass: Pass,
    encoding: &'static Encoding,
) -> Result<Option<Box<dyn Reader>>> {
    // A row that lacks an id or a cluster is dealt with once the columns are known.
    let options = ReadOptions { short_rows: true, ..ReadOptions::default() };
    read::open(
        file,
        pass,
        &Expected {
            options: &options,
            header: Header::Undecided,
            encoding,
            likely_syntax: None,
            is_literal: false,
            binary: &|_| BinaryRule::Infer,
        },
    )
}
