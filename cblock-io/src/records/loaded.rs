//! A table, with the file and line that each row came from.

use std::ops::Range;

use cblock_core::{ColumnKind, Error, Record, Schema, Table};
use encoding_rs::Encoding;

use super::conventions::{Convention, Votes};
use super::files::Files;
use super::plan::{ColumnPlan, ScannedRecord};
use super::sample::Sampler;
use crate::error::{Origin, Result, error};
use crate::format::Format;
use crate::read::{Location, Pass};
use crate::wording::quoted;

pub struct LoadedTable {
    pub table: Table,
    pub files_read: usize,
    /// The first encoding other than UTF-8 that a file needed.
    pub legacy_encoding: Option<&'static Encoding>,
    /// The rows of each of the input's paths that has any.
    pub arguments: Vec<ArgumentRows>,
    runs: Vec<Run>,
}

/// The rows of one argument, which is a file or a folder.
pub struct ArgumentRows {
    pub argument: usize,
    pub format: Option<Format>,
    pub rows: Range<usize>,
}

/// Rows on consecutive lines of a file. This run-length encoding makes their locations cheap.
struct Run {
    first_row: usize,
    part: usize,
    location: Location,
}

impl LoadedTable {
    fn empty(schema: Schema) -> Self {
        let (table, arguments, runs) = (Table::new(schema), Vec::new(), Vec::new());
        Self { table, files_read: 0, legacy_encoding: None, arguments, runs }
    }

    /// Reads all records, or those that the sampler admits. `hashed` gives the plan's position for
    /// each of the schema's columns. `observe` sees every record, kept or not.
    pub fn read(
        files: &Files,
        plan: &ColumnPlan,
        schema: Schema,
        hashed: &[usize],
        mut sampler: Option<&mut Sampler>,
        mut observe: impl FnMut(&ScannedRecord),
    ) -> Result<Self> {
        let (mut loaded, mut legacy_encoding) = (Self::empty(schema), None);
        let files_read = plan.scan(files, Pass::Last, |record| {
            legacy_encoding = legacy_encoding.or(record.reader.legacy_encoding());
            observe(record);
            if sampler.as_mut().is_none_or(|sampler| sampler.admit(record.source, record.id)) {
                loaded.push(files, record, hashed)?;
            }
            if let Some(sampler) = sampler.as_mut().filter(|sampler| sampler.is_overfull()) {
                loaded = loaded.filtered(files, &sampler.shrink(&loaded.table))?;
            }
            Ok(())
        })?;
        Ok(Self { files_read, legacy_encoding, ..loaded })
    }

    fn push(&mut self, files: &Files, record: &ScannedRecord, hashed: &[usize]) -> Result<()> {
        let fields = hashed.iter().map(|&column| record.field(column));
        match self.table.push_from(record.source, record.id, fields) {
            Err(Error::RepeatedId { id, first_row, .. }) => {
                return Err(error!(
                    Id,
                    "the id {} is repeated (first at {})",
                    quoted(&id),
                    self.origin(files, first_row)
                ));
            }
            pushed => pushed?,
        };
        self.record_origin(files, record.part, record.reader.location(), record.reader.format());
        Ok(())
    }

    /// Remembers where the table's last row came from.
    fn record_origin(&mut self, files: &Files, part: usize, at: Location, format: Option<Format>) {
        let row = self.table.len() - 1;
        if !self.runs.last().is_some_and(|run| run.part == part && run.location_of(row) == at) {
            self.runs.push(Run { first_row: row, part, location: at });
        }
        let argument = files.parts.list[part].argument;
        match self.arguments.last_mut() {
            Some(last) if last.argument == argument => last.rows.end = row + 1,
            _ => self.arguments.push(ArgumentRows { argument, format, rows: row..row + 1 }),
        }
    }

    fn filtered(&self, files: &Files, keep: &[bool]) -> Result<Self> {
        let mut kept = Self::empty(self.table.schema().clone());
        for argument in &self.arguments {
            for row in argument.rows.clone().filter(|&row| keep[row]) {
                let (record, run) = (self.table.row(row), self.run_of(row));
                kept.table.push_from(record.source(), record.id(), record.fields())?;
                kept.record_origin(files, run.part, run.location_of(row), argument.format);
            }
        }
        Ok(kept)
    }

    fn run_of(&self, row: usize) -> &Run {
        &self.runs[self.runs.partition_point(|run| run.first_row <= row) - 1]
    }

    /// The file and line of a row.
    fn origin(&self, files: &Files, row: usize) -> Origin {
        let run = self.run_of(row);
        Origin {
            file: files.parts.list[run.part].file.name().into(),
            location: run.location_of(row),
        }
    }

    /// What an argument's values show of their date order and decimal mark, given each column's kind.
    pub fn votes(&self, files: &Files, argument: &ArgumentRows, kinds: &[ColumnKind]) -> Votes {
        let mut votes = Votes::new(kinds, argument.format);
        for row in argument.rows.clone() {
            if votes.is_decided() {
                break;
            }
            let record = self.table.row(row);
            votes.add(|column| record.field(column), || self.origin(files, row));
        }
        votes
    }

    /// The table, with each argument's values converted from its own conventions to the schema's.
    pub fn convert(self, conventions: &[Vec<Convention>]) -> Result<Table> {
        let targets = kinds_of(self.table.schema());
        let is_target = |(own, &kind): (&Convention, _)| *own == Convention { kind, epoch: None };
        if conventions.iter().all(|own| own.iter().zip(&targets).all(is_target)) {
            return Ok(self.table);
        }
        let mut table = Table::new(self.table.schema().clone());
        for (argument, own) in self.arguments.iter().zip(conventions) {
            for record in argument.rows.clone().map(|row| self.table.row(row)) {
                let fields = (record.fields().zip(own).zip(&targets))
                    .map(|((value, convention), &target)| convention.convert(value, target));
                table.push_from(record.source(), record.id(), fields)?;
            }
        }
        Ok(table)
    }
}

impl Run {
    fn location_of(&self, row: usize) -> Location {
        self.location.after((row - self.first_row) as u64)
    }
}

pub fn kinds_of(schema: &Schema) -> Vec<ColumnKind> {
    schema.columns().iter().map(|column| column.kind().unwrap_or(ColumnKind::Text)).collect()
}
