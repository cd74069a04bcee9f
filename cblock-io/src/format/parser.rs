//! From one line to a record with a model's columns, with no knowledge of the lines around it.

use cblock_core::{ColumnKind, Record, Schema};
use encoding_rs::Encoding;

use super::columns::{ABSENT, Columns, LEADING};
use super::{
    Dialect, EpochEvidence, EpochUnit, Escape, FieldSplitter, Format, LineError, MAX_FIELDS,
    MAX_LINE_BYTES, append_item, check_width, distinct, flatten_json, is_filler, is_json_comment,
    item_separator, trim,
};

/// What a line turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parsed {
    Record,
    /// The header, or a title above it.
    Header,
    Blank,
}

/// What a parser made of one line. It is reused, so that nothing is allocated.
#[derive(Clone)]
pub struct LineFields {
    pub splitter: FieldSplitter,
    /// Each wanted value, for JSON Lines and wherever a value is rewritten.
    values: Vec<String>,
}

pub struct LineParser {
    pub dialect: Dialect,
    pub encoding: &'static Encoding,
    columns: Columns,
    /// Where each wanted column is among a line's fields. Empty for JSON Lines.
    positions: Vec<usize>,
    /// For JSON Lines: which wanted value each path seen so far is.
    paths: ahash::HashMap<String, Option<usize>>,
    item_separator: &'static str,
    /// The wanted values that may be dates in Unix time, each with its unit if the model knows one.
    epochs: Vec<(usize, Option<EpochUnit>)>,
    /// The wanted values that are dates, and for which the model knows no such unit.
    pub(super) other_dates: Vec<usize>,
}

impl LineParser {
    /// A parser of lines in a `dialect`, for a schema that has the `stored` one.
    pub fn new(schema: &Schema, stored: &Dialect, dialect: Dialect) -> Result<Self, String> {
        let columns = Columns::new(schema, stored);
        let lacks = |name| {
            format!("the header {} lacks the model's column {name:?}", dialect.header.join(","))
        };
        let positions = match dialect.format {
            Format::JsonLines => Vec::new(),
            Format::Delimited(_) => columns.locate(&dialect.header).map_err(lacks)?,
        };
        let (mut epochs, mut other_dates) = (Vec::new(), Vec::new());
        for (column, wanted) in schema.columns().iter().zip(LEADING..) {
            if let Some(&unit) = dialect.epoch_columns.get(column.name()) {
                epochs.push((wanted, Some(unit)));
            } else if matches!(column.kind(), Some(ColumnKind::Date(_))) {
                epochs.extend(positions.is_empty().then_some((wanted, None)));
                other_dates.push(wanted);
            }
        }
        let (encoding, paths) = (dialect.encoding(), Default::default());
        let item_separator = item_separator(schema.reads_literally());
        Ok(Self {
            dialect,
            encoding,
            columns,
            positions,
            paths,
            item_separator,
            epochs,
            other_dates,
        })
    }

    /// Whether [`UnixTimes`](super::UnixTimes) has anything to look for.
    pub fn may_have_unix_times(&self) -> bool {
        !self.other_dates.is_empty()
    }

    /// A wanted value as the line spells it, if the line is a record.
    pub(super) fn spelling(
        &mut self,
        line: &str,
        wanted: usize,
        fields: &mut LineFields,
    ) -> Option<String> {
        let epochs = std::mem::take(&mut self.epochs);
        let is_record = self.parse(line, fields) == Ok(Parsed::Record);
        let value = is_record.then(|| trim(self.record(line, fields).wanted(wanted)).into());
        self.epochs = epochs;
        value
    }

    /// Parses a line into `fields`, from which [`record`](Self::record) then reads.
    #[inline(always)]
    pub fn parse(&mut self, line: &str, fields: &mut LineFields) -> Result<Parsed, LineError> {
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
    pub fn is_title(&self, line: &str) -> bool {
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
    fn finish_record(&self, line: &str, fields: &mut LineFields) -> Result<(), LineError> {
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
    pub fn count_fields(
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
        let is_empty = |at: usize| trim(splitter.field(line, at)).is_empty();
        if (0..found).all(is_empty) || is_filler(line) {
            return Ok(Parsed::Blank);
        }
        check_width(header.len(), found, self.dialect.short_rows, is_empty)?;
        // Every field that a file has must match, so that no record is ever taken for a header.
        let own = header.len().saturating_sub(self.dialect.partitions.len()).max(1);
        let first = trim(splitter.field(line, 0));
        let is_header = (first.is_empty() || first.eq_ignore_ascii_case(&header[0]))
            && (as_header(splitter, line, own).iter().zip(header))
                .all(|(a, b)| a.eq_ignore_ascii_case(b));
        Ok(if is_header { Parsed::Header } else { Parsed::Record })
    }

    fn parse_json(&mut self, line: &str, values: &mut [String]) -> Result<Parsed, LineError> {
        if is_filler(line) || is_json_comment(line) {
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
            if let Some(at) = wanted {
                append_item(&mut values[at], text, self.item_separator);
            }
        })?;
        Ok(Parsed::Record)
    }

    /// Looks harder at the first line of an input, where a header may be spelled another way.
    /// It is an error if the header has the columns in other positions: a reducer, or the mapper of
    /// another split, would not see it.
    pub fn is_header(&self, line: &str) -> Result<bool, String> {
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
    pub fn fields(&self) -> LineFields {
        let splitter = self.dialect.syntax().map_or(FieldSplitter::new(b','), FieldSplitter::of);
        LineFields { splitter, values: vec![String::new(); self.columns.wanted_count()] }
    }

    /// The record of a line that was parsed into these fields.
    #[inline]
    pub fn record<'a>(&'a self, line: &'a str, fields: &'a LineFields) -> LineRecord<'a> {
        let positions = if self.epochs.is_empty() { &self.positions[..] } else { &[] };
        LineRecord { positions, fields, line }
    }
}

/// One parsed line, seen as a record of the model.
pub struct LineRecord<'a> {
    /// Where each wanted column is among the line's fields. Empty if they are in `values`.
    positions: &'a [usize],
    fields: &'a LineFields,
    line: &'a str,
}

impl LineRecord<'_> {
    #[inline(always)]
    fn wanted(&self, index: usize) -> &str {
        match self.positions.get(index) {
            Some(&position) => self.fields.splitter.field(self.line, position),
            None => self.fields.values.get(index).map_or("", String::as_str),
        }
    }
}

impl Record for LineRecord<'_> {
    #[inline]
    fn id(&self) -> &str {
        trim(self.wanted(0))
    }

    #[inline]
    fn source(&self) -> &str {
        trim(self.wanted(1))
    }

    /// Not trimmed, because normalising does that.
    #[inline(always)]
    fn field(&self, column: usize) -> &str {
        self.wanted(column + LEADING)
    }
}

/// The fields of the line last split, named as a header's are.
#[cold]
fn as_header(splitter: &FieldSplitter, line: &str, fields: usize) -> Vec<String> {
    distinct(&(0..fields).map(|at| trim(splitter.field(line, at)).into()).collect::<Vec<_>>())
}
