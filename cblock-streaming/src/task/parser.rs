//! From a line to a record with the model's columns.

use cblock_core::{ColumnKind, Record, Schema};
use cblock_io::format::{
    Dialect, EpochEvidence, EpochUnit, Escape, FieldSplitter, Format, LineError, MAX_FIELDS,
    MAX_LINE_BYTES, distinct, flatten_json, is_filler, trim,
};

use super::columns::{ABSENT, Columns, LEADING};
use super::fields::{Fields, LineRecord};
use super::{Failure, Options};

/// What a line turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parsed {
    Record,
    /// The header, or a title above it.
    Header,
    Blank,
}

pub(super) struct Parser {
    /// The model's dialect, with what the flags change.
    pub(super) dialect: Dialect,
    columns: Columns,
    /// Where each wanted column is among a line's fields. Empty for JSON Lines.
    positions: Vec<usize>,
    /// For JSON Lines: which wanted value each path seen so far is.
    paths: ahash::HashMap<String, Option<usize>>,
    /// The wanted values that may be dates in Unix time, each with its unit if the model knows one.
    epochs: Vec<(usize, Option<EpochUnit>)>,
}

impl Parser {
    pub(super) fn new(options: &Options, schema: &Schema) -> Result<Self, Failure> {
        let dialect = Dialect::of(schema).map_err(|error| Failure::Model(error.to_string()))?;
        if schema.id_column().is_none() && schema.metadata(Dialect::METADATA_KEY).is_some() {
            let cause = "the model's ids are row numbers, which a cluster job cannot know; learn with --id, \
                         or add ids with `cblock clean` and learn from its output";
            return Err(Failure::Model(cause.into()));
        }
        let columns = Columns::new(schema, &dialect);
        let dialect = with_flags(dialect, options);
        let lacks = |name| {
            let header = dialect.header.join(",");
            Failure::Usage(format!("the header {header} lacks the model's column {name:?}"))
        };
        let positions = match dialect.format {
            Format::JsonLines => Vec::new(),
            Format::Delimited(_) => columns.locate(&dialect.header).map_err(lacks)?,
        };
        let epochs = schema.columns().iter().enumerate().filter_map(|(at, column)| {
            let unit = dialect.epoch_columns.get(column.name()).copied();
            let is_date = matches!(column.kind(), Some(ColumnKind::Date(_)));
            (unit.is_some() || (is_date && positions.is_empty())).then_some((at + LEADING, unit))
        });
        Ok(Self {
            epochs: epochs.collect(),
            dialect,
            columns,
            positions,
            paths: ahash::HashMap::default(),
        })
    }

    pub(super) fn encoding(&self) -> &'static encoding_rs::Encoding {
        self.dialect.encoding()
    }

    /// Parses a line into `fields`, from which [`record`](Self::record) then reads.
    #[inline(always)]
    pub(super) fn parse(&mut self, line: &str, fields: &mut Fields) -> Result<Parsed, LineError> {
        // `LineReader` accepts slightly longer lines, to leave room for the key in a reducer's
        // input.
        if line.len() > MAX_LINE_BYTES {
            return Err(LineError::LineTooLong);
        }
        let parsed = if self.dialect.format == Format::JsonLines {
            self.parse_json(line, &mut fields.values)?
        } else if self.is_title(line) {
            Parsed::Header
        } else {
            match fields.splitter.split(line) {
                Ok(found) if self.is_surely_a_record(line, &fields.splitter, found) => {
                    return Ok(Parsed::Record);
                }
                found => self.classify(line, &mut fields.splitter, found)?,
            }
        };
        if parsed == Parsed::Record {
            self.finish_record(line, fields)?;
        }
        Ok(parsed)
    }

    #[inline(always)]
    pub(super) fn is_title(&self, line: &str) -> bool {
        self.dialect.titles.iter().any(|title| title == trim(line))
    }

    /// A fast path: a line's width and a byte or two usually show that it is no header, and has an
    /// id.
    #[inline(always)]
    fn is_surely_a_record(&self, line: &str, splitter: &FieldSplitter, found: usize) -> bool {
        let (header, &[id, source, ..]) = (&self.dialect.header, &self.positions[..]) else {
            return false;
        };
        let first = |at: usize| splitter.first_byte(line, at).filter(u8::is_ascii_graphic);
        let differs_in_any_case =
            |byte: u8| header[id].bytes().next().is_none_or(|own| (own ^ byte) & !0x20 != 0);
        found == header.len()
            && first(id).is_some_and(differs_in_any_case)
            && (source == ABSENT || first(source).is_some())
            && self.epochs.is_empty()
    }

    /// Rewrites dates in Unix time, and checks that the record has an id and a source.
    #[inline(never)]
    fn finish_record(&self, line: &str, fields: &mut Fields) -> Result<(), LineError> {
        if !self.epochs.is_empty() {
            for (value, &position) in fields.values.iter_mut().zip(&self.positions) {
                fields.splitter.field(line, position).clone_into(value);
            }
        }
        for &(wanted, unit) in &self.epochs {
            let value = trim(&fields.values[wanted]);
            let unit = unit.or_else(|| EpochEvidence::of([value]).unit());
            if let Some(date) = unit.and_then(|unit| unit.to_iso(value)) {
                fields.values[wanted] = date;
            }
        }
        let record = self.record(line, fields);
        if record.id().is_empty() {
            Err(LineError::EmptyId)
        } else if self.columns.has_source() && record.source().is_empty() {
            Err(LineError::EmptySource)
        } else if [record.id(), record.source()].iter().any(|name| name.contains(['\r', '\n'])) {
            // Hadoop would cut a pair's line there.
            Err(LineError::LineBreakInName)
        } else {
            Ok(())
        }
    }

    /// A model that was learned from a sample may not have met a quote in a value. So a line that
    /// is faulty as standard CSV, and sound as Spark writes it, is read that way.
    fn retry_as_spark(
        &self,
        line: &str,
        splitter: &mut FieldSplitter,
        found: Result<usize, LineError>,
        width: usize,
    ) -> Result<usize, LineError> {
        let is_sound = |found: &Result<usize, LineError>, splitter: &FieldSplitter| {
            *found == Ok(width) && splitter.first_stray_quote().is_none()
        };
        let is_open = self.dialect.escape.is_none() && !self.dialect.no_quotes;
        if !is_open || is_sound(&found, splitter) || !line.contains("\\\"") {
            return found;
        }
        let retried = splitter.split_as(line, Escape::Spark);
        if is_sound(&retried, splitter) && !splitter.has_doubled_quote() {
            retried
        } else {
            splitter.split(line)
        }
    }

    /// The number of fields on a line that should have `width`.
    pub(super) fn count_fields(
        &self,
        line: &str,
        splitter: &mut FieldSplitter,
        width: usize,
    ) -> Option<usize> {
        let found = splitter.split(line);
        self.retry_as_spark(line, splitter, found, width).ok()
    }

    #[inline(never)]
    fn classify(
        &self,
        line: &str,
        splitter: &mut FieldSplitter,
        found: Result<usize, LineError>,
    ) -> Result<Parsed, LineError> {
        let header = &self.dialect.header;
        let found = self.retry_as_spark(line, splitter, found, header.len())?;
        let are_empty =
            |from: usize| (from..found).all(|at| trim(splitter.field(line, at)).is_empty());
        if are_empty(0) || is_filler(line) {
            return Ok(Parsed::Blank);
        }
        if (found < header.len() && !self.dialect.short_rows) || !are_empty(header.len()) {
            return Err(LineError::FieldCount { expected: header.len(), found });
        }
        // Every field that a file has must match, so that no record is ever taken for a header.
        let own = header.len().saturating_sub(self.dialect.partitions.len()).max(1);
        let first = trim(splitter.field(line, 0));
        let is_header = (first.is_empty() || first.eq_ignore_ascii_case(&header[0]))
            && (as_header(splitter, line, own).iter().zip(header))
                .all(|(a, b)| a.eq_ignore_ascii_case(b));
        Ok(if is_header { Parsed::Header } else { Parsed::Record })
    }

    fn parse_json(&mut self, line: &str, values: &mut [String]) -> Result<Parsed, LineError> {
        if is_filler(line) || line.starts_with("//") {
            return Ok(Parsed::Blank);
        } else if self.is_title(line) {
            return Ok(Parsed::Header);
        }
        values.iter_mut().for_each(String::clear);
        flatten_json(line, &mut |path, text| {
            let wanted = self.paths.get(path).copied().unwrap_or_else(|| {
                let wanted = self.columns.of_path(path, &self.dialect.header);
                if self.paths.len() < MAX_FIELDS {
                    self.paths.insert(path.into(), wanted);
                }
                wanted
            });
            if let Some(value) = wanted.map(|at| &mut values[at]).filter(|_| !text.is_empty()) {
                if !value.is_empty() {
                    value.push(' ');
                }
                value.push_str(text);
            }
        })?;
        Ok(Parsed::Record)
    }

    /// Looks harder at the first line of an input, where a header may be spelled another way.
    /// It is an error if the header has the columns in other positions: a reducer, or the mapper of
    /// another split, would not see it.
    pub(super) fn is_header(&self, line: &str) -> Result<bool, String> {
        if self.dialect.format == Format::JsonLines {
            return Ok(false);
        }
        let mut splitter = self.fields().splitter;
        let Ok(found) = splitter.split(line) else { return Ok(false) };
        let names = as_header(&splitter, line, found);
        match self.columns.locate(&names) {
            Ok(positions) if positions != self.positions => Err(format!(
                "the columns are not in the order that the model expects; give both cblock-map and cblock-reduce --header {}",
                names.join(",")
            )),
            located => Ok(located.is_ok()),
        }
    }

    /// Room for the fields of one line.
    pub(super) fn fields(&self) -> Fields {
        let splitter = self.dialect.syntax().map_or(FieldSplitter::new(b','), FieldSplitter::of);
        Fields { splitter, values: vec![String::new(); self.columns.wanted_count()] }
    }

    /// The record of a line that was parsed into these fields.
    #[inline]
    pub(super) fn record<'a>(&'a self, line: &'a str, fields: &'a Fields) -> LineRecord<'a> {
        let positions = if self.epochs.is_empty() { &self.positions[..] } else { &[] };
        LineRecord { positions, fields, line }
    }
}

/// What the model knows of quotes and escapes holds only for its own format.
fn with_flags(mut dialect: Dialect, options: &Options) -> Dialect {
    if let Some(format) = options.format.filter(|&format| format != dialect.format) {
        (dialect.format, dialect.no_quotes, dialect.escape) = (format, false, None);
    }
    dialect.header = options.header.as_deref().map_or(dialect.header, distinct);
    if dialect.format != Format::JsonLines && !dialect.header.ends_with(&dialect.partitions) {
        dialect.partitions.clear();
    }
    dialect.no_quotes = options.quotes.map_or(dialect.no_quotes, |quotes| !quotes);
    dialect.escape = options.escape.or(dialect.escape);
    dialect.short_rows |= options.short_rows;
    dialect
}

/// The fields of the line last split, named as a header's are.
#[cold]
fn as_header(splitter: &FieldSplitter, line: &str, fields: usize) -> Vec<String> {
    distinct(&(0..fields).map(|at| trim(splitter.field(line, at)).into()).collect::<Vec<_>>())
}
