//! Reads the records of a JSON file: an object on each line, an array, or one object that holds a
//! whole table.

mod fields;
mod frame;
mod scan;

use std::io::Read;

use encoding_rs::Encoding;

use self::fields::Fields;
use self::frame::{Frame, name_items};
use self::scan::ValueStream;
use super::lines::{Line, Lines};
use super::{Expected, Header, Location, Reader};
use crate::error::{Context, Error, Result, ensure};
use crate::format::{
    Format, Names, decode_line, is_filler, is_json_array, is_json_comment, item_separator,
};
use crate::{ErrorKind, FileFormat};

/// Whether a file starts with JSON that is not one object on each line: an array, or an object that
/// goes on past its first line.
pub fn is_document(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(start);
    let mut lines = start.trim_start_matches('\u{feff}').split_inclusive('\n');
    let Some(first) = lines.find(|line| !is_filler(line)) else { return false };
    let is_open = first.ends_with('\n') && !first.trim_end().trim_end_matches(',').ends_with('}');
    let second = lines.find(|line| !is_filler(line)).unwrap_or("");
    is_json_array([first, second].concat().as_bytes())
        // A line that was cut short is followed by another object, and not by a member.
        || (starts_as_object(first) && is_open && (!second.starts_with('{') || first.trim_end().ends_with('[')))
}

pub fn is_json_lines(head: &[Line]) -> bool {
    head.iter().find(|line| !is_skipped(line)).is_some_and(|line| starts_as_object(&line.text))
}

/// Whether a line starts as a JSON object does. A code in braces, such as `{A1B2}`, does not.
fn starts_as_object(line: &str) -> bool {
    let mut marks = line.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), None | Some('"' | '}' | '\'')))
}

fn is_skipped(line: &Line) -> bool {
    is_filler(&line.text) || is_json_comment(&line.text)
}

pub struct JsonReader {
    source: Source,
    /// The current record. Outside JSON Lines, its number counts records.
    record: Line,
    /// Whether that record has been read ahead, and is still to be given out.
    is_pending: bool,
    fields: Fields,
    first_comment: Option<u64>,
}

enum Source {
    Lines(Lines),
    Values(Values),
    Frame(Frame),
}

struct Values {
    stream: ValueStream,
    bytes: Vec<u8>,
    /// The keys for rows that are arrays.
    names: Vec<String>,
    encoding: &'static Encoding,
    is_legacy: bool,
}

impl JsonReader {
    pub fn of_lines(lines: Lines, expected: &Expected) -> Result<Self> {
        Self::new(Source::Lines(lines), expected)
    }

    pub fn of_document(bytes: Box<dyn Read>, expected: &Expected) -> Result<Self> {
        let options = expected.options;
        let key = |name: &String| serde_json::Value::from(name.trim()).to_string();
        let values = Values {
            stream: ValueStream::new(bytes),
            bytes: Vec::new(),
            names: options.header.iter().flatten().map(key).collect(),
            encoding: options.encoding.unwrap_or(expected.encoding),
            is_legacy: false,
        };
        Self::new(Source::Values(values), expected)
    }

    /// Reads the first object ahead: if it is the only one, it may hold the whole table.
    fn new(source: Source, expected: &Expected) -> Result<Self> {
        let (record, fields) = (Line::default(), Fields::new(item_separator(expected.is_literal)));
        let mut reader = Self { source, record, is_pending: false, fields, first_comment: None };
        reader.is_pending = reader.next_text()?;
        let is_alone = match &mut reader.source {
            Source::Lines(lines) => lines.peek(1, 1)?.lines.is_empty(),
            Source::Values(Values { stream, .. }) => !stream.was_item && !stream.has_next()?,
            Source::Frame(_) => false,
        };
        let (known, is_part_file) = match expected.header {
            Header::Known { dialect, is_part_file } => (Names::of(&dialect.header), is_part_file),
            _ => (Names::default(), false),
        };
        if is_alone && !is_part_file && expected.options.format != Some(FileFormat::Jsonl) {
            let mut text = reader.record.text.trim().to_owned();
            if let Some(frame) = Frame::take(&mut text, |key| known.find(key).is_some())? {
                (reader.source, reader.is_pending) = (Source::Frame(frame), false);
                reader.record = Line::default();
            }
        }
        Ok(reader)
    }

    /// Moves to the text of the next record.
    fn next_text(&mut self) -> Result<bool> {
        let record = &mut self.record;
        match &mut self.source {
            Source::Lines(lines) => {
                while lines.next(record)? {
                    if !is_skipped(record) {
                        return Ok(true);
                    } else if is_json_comment(&record.text) {
                        self.first_comment.get_or_insert(record.number);
                    }
                }
                Ok(false)
            }
            Source::Values(values) => {
                record.number += 1;
                values.next(&mut record.text).at(Location::Row(record.number))
            }
            Source::Frame(frame) => {
                record.number += 1;
                frame.next(&mut record.text).at(Location::Row(record.number))
            }
        }
    }
}

impl Values {
    fn next(&mut self, text: &mut String) -> Result<bool> {
        let has_value = self.stream.next(&mut self.bytes)?;
        let decoded = decode_line(&self.bytes, self.encoding);
        if decoded.as_bytes() != self.bytes {
            ensure!(
                self.encoding != encoding_rs::UTF_8,
                Malformed,
                "the text is not UTF-8, as --encoding says"
            );
            self.is_legacy = true;
        }
        (*decoded).clone_into(text);
        name_items(text, &self.names).map(|()| has_value)
    }
}

impl Reader for JsonReader {
    fn format(&self) -> Option<Format> {
        Some(Format::JsonLines)
    }

    fn columns(&self) -> &[String] {
        self.fields.columns()
    }

    fn advance(&mut self) -> Result<bool> {
        if !std::mem::take(&mut self.is_pending) && !self.next_text()? {
            return Ok(false);
        }
        self.fields.parse(&self.record.text).map_err(|fault| {
            let error = Error::from(fault).at(self.location());
            if error.kind() == ErrorKind::Limit { error } else { error.in_one_row() }
        })?;
        Ok(true)
    }

    fn field(&self, column: usize) -> &str {
        self.fields.get(column)
    }

    fn location(&self) -> Location {
        match self.source {
            Source::Lines(_) => Location::Line(self.record.number),
            _ => Location::Row(self.record.number),
        }
    }

    fn legacy_encoding(&self) -> Option<&'static Encoding> {
        match &self.source {
            Source::Lines(lines) => lines.legacy_encoding(),
            Source::Values(values) => values.is_legacy.then_some(values.encoding),
            Source::Frame(_) => None,
        }
    }

    fn notes(&self) -> Vec<String> {
        let comments = self.first_comment.map(|line| format!("skipped comments, from line {line}"));
        let own = match &self.source {
            Source::Lines(lines) => lines.note(),
            Source::Values(_) => (self.legacy_encoding())
                .map(|encoding| format!("text that is not UTF-8 is read as {}", encoding.name())),
            Source::Frame(frame) => Some(frame.note()),
        };
        own.into_iter().chain(comments).collect()
    }
}
