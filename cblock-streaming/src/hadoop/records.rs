//! Classifies a mapper's input lines as records, headers, blank lines and bad lines.

use std::borrow::Cow;
use std::io;

use cblock_core::Schema;
use cblock_io::format::{
    FileKind, Format, HEAD_BYTES, LineFields, LineParser, LineRecord, Parsed, UnixTimes,
    decode_line, identify, is_json_array, looks_binary,
};
use cblock_io::lines::Line;

use super::partitions::{self, Partitions};
use super::reporter::{Reporter, location};
use super::{Input, Options, Task};
use crate::steps::{Counter, Failure};

/// How much of a file is searched for its header below titles, and for the unit of its dates.
const SURVEYED_BYTES: usize = 256 << 10;

/// A line that holds a record.
pub(super) struct RecordLine<'l> {
    /// As it was read, unless it was rewritten.
    original: Option<&'l [u8]>,
    pub(super) text: Cow<'l, str>,
}

impl RecordLine<'_> {
    /// The line as it is passed on.
    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        self.original.unwrap_or(self.text.as_bytes())
    }
}

pub(super) struct RecordFilter {
    pub(super) parser: LineParser,
    unix_times: UnixTimes,
    partitions: Option<Partitions>,
    /// How many of the first lines are titles.
    title_lines: u64,
    is_first_line: bool,
}

impl RecordFilter {
    /// Looks at the start of the input, and fails if that is not lines of text.
    pub(super) fn new(
        options: &Options,
        schema: &Schema,
        input: &mut Input,
    ) -> Result<Self, Failure> {
        let mut parser = options.parser(schema)?;
        let titles = parser.dialect.title_lines;
        let needs_survey = titles > 0 || parser.may_have_unix_times();
        let head = input.head(if needs_survey { SURVEYED_BYTES } else { HEAD_BYTES })?;
        check_text(&head[..head.len().min(HEAD_BYTES)], parser.dialect.format)
            .and_then(|()| partitions::check_path(&parser))
            .map_err(|cause| Failure::Input(format!("{}: {cause}", location(1))))?;
        let surveyed = &head[..head.len().min(if needs_survey { SURVEYED_BYTES } else { 0 })];
        let head = decode_line(surveyed, parser.encoding).replace("\r\n", "\n");
        let mut lines = head.split(['\n', '\r']);
        let mut partitions = Partitions::of_input_file(&parser);
        let whole = |line: &str| {
            let added = partitions.as_mut().and_then(|own| own.add_to(line, &parser, false));
            added.unwrap_or_else(|| line.into())
        };
        let unix_times = UnixTimes::find(&Vec::from_iter(lines.clone().map(whole)), &mut parser);
        let mut filter =
            Self { parser, unix_times, partitions, title_lines: 0, is_first_line: true };
        // A title may change from one export to the next, so the header's position shows it too.
        if lines.clone().next().is_some_and(|first| filter.is_header(first) == Ok(false))
            && lines.nth(titles as usize).is_some_and(|line| filter.is_header(line) != Ok(false))
        {
            filter.title_lines = titles;
        }
        Ok(filter)
    }

    /// Counts and visits each record of the input, with its line.
    pub(super) fn for_each(
        mut self,
        lines: &mut Input,
        task: &mut Task,
        mut visit: impl FnMut(&LineRecord, &[u8], &mut Task) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let mut fields = self.parser.fields();
        lines.for_each(|line| {
            let Some(line) = self.parse(line, &mut fields, &mut task.reporter)? else {
                return Ok(());
            };
            task.reporter.add(Counter::Records, 1);
            Ok(visit(&self.parser.record(&line.text, &fields), line.bytes(), task)?)
        })
    }

    /// Parses a record's line into `fields`. Any other line is only counted.
    #[inline(always)]
    pub(super) fn parse<'l>(
        &mut self,
        line: Line<'l>,
        fields: &mut LineFields,
        reporter: &mut Reporter,
    ) -> Result<Option<RecordLine<'l>>, Failure> {
        let mut record =
            RecordLine { original: line.bytes().ok(), text: line.text(self.parser.encoding) };
        let is_header = self.is_first_line && self.check_first(line.number, &record.text)?;
        if let Some(partitions) = &mut self.partitions
            && let Some(text) = partitions.add_to(&record.text, &self.parser, false)
        {
            record = RecordLine { original: None, text: text.into() };
        }
        if let Some(text) = self.unix_times.rewrite(&record.text, &mut self.parser, fields) {
            record = RecordLine { original: None, text: text.into() };
        }
        let parsed = line.bytes().and_then(|_| match is_header {
            true => Ok(Parsed::Header),
            false => self.parser.parse(&record.text, fields),
        });
        match parsed {
            Ok(Parsed::Record) => return Ok(Some(record)),
            Ok(Parsed::Header) => reporter.add(Counter::Headers, 1),
            Ok(Parsed::Blank) => {}
            Err(cause) => reporter.bad_line(line.number, cause)?,
        }
        Ok(None)
    }

    /// Returns whether a line at the start is a title or the header. Fails if the first line below
    /// the titles shows that every line would be misread.
    #[cold]
    fn check_first(&mut self, number: u64, text: &str) -> Result<bool, Failure> {
        if number <= self.title_lines || self.parser.is_title(text) {
            return Ok(true);
        }
        self.is_first_line = false;
        let is_complete = match self.partitions {
            None => partitions::check_present(text, &self.parser),
            Some(_) => Ok(()),
        };
        (is_complete.and_then(|()| self.is_header(text)))
            .map_err(|cause| Failure::Input(format!("{}: {cause}", location(number))))
    }

    fn is_header(&mut self, line: &str) -> Result<bool, String> {
        let whole = self.partitions.as_mut().and_then(|p| p.add_to(line, &self.parser, true));
        self.parser.is_header(whole.as_deref().unwrap_or(line))
    }
}

/// `--skip-bad` must not let a whole file of another format pass as a few bad lines.
fn check_text(head: &[u8], format: Format) -> Result<(), String> {
    let has_control_separator = matches!(format, Format::Delimited(separator)
        if separator.as_str().contains(|c: char| c.is_control() && c != '\t'));
    let what = match (identify(head), head) {
        (Some(FileKind::Unreadable(what, remedy)), _) => {
            return Err(format!("the input is {what}; {remedy}"));
        }
        (Some(kind), _) => kind.description(),
        (None, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) => "in UTF-16",
        _ if head.len() > 1 && is_json_array(head) => "a JSON array",
        _ if looks_binary(head) && !has_control_separator => "not UTF-8 text",
        _ => return Ok(()),
    };
    Err(format!("the input is {what}; convert it with `cblock clean --model`"))
}
