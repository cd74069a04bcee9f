//! Reads the records of a CSV or TSV file.

use encoding_rs::Encoding;

use super::escape_watch::EscapeWatch;
use super::head::{is_value, looks_like_data};
use super::layout::Layout;
use super::lines::Lines;
use super::rows::Row;
use super::{Location, Reader, separator};
use crate::error::{Error, Remedy, Result, bail, ensure};
use crate::format::{
    Dialect, Escape, Format, LineError, Separator, Syntax, check_width, is_filler,
};
use crate::{ErrorKind, ReadOptions};

const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];
const JOINED_ROWS: &str = "a quote joins lines that each look like a row";

pub struct DelimitedReader {
    lines: Lines,
    layout: Layout,
    row: Row,
    options: ReadOptions,
    /// `None` if the options say what backslashes mean.
    escapes: Option<EscapeWatch>,
    has_records: bool,
    /// The line of the latest record, if it ends in a backslash.
    ends_in_backslash: Option<u64>,
    /// The first line that repeats the header, and how many do.
    repeated_header: Option<(u64, u64)>,
    /// The first row that may be several, joined by stray quotes.
    doubtful_join: Option<u64>,
    /// Whether some row could not be read without quoting.
    needs_quotes: bool,
    /// The latest record, if it looks like a row of totals.
    totals: Option<u64>,
}

impl DelimitedReader {
    pub fn new(lines: Lines, layout: Layout, options: ReadOptions) -> Self {
        Self {
            row: Row::new(layout.syntax),
            escapes: options.escape.is_none().then(EscapeWatch::default),
            lines,
            layout,
            options,
            has_records: false,
            ends_in_backslash: None,
            repeated_header: None,
            doubtful_join: None,
            needs_quotes: false,
            totals: None,
        }
    }

    /// Splits the row that starts on the current line. Returns whether it is a record.
    fn take_row(&mut self) -> Result<bool> {
        let split = self.row.split(|line| self.lines.next(line));
        if self.lines.has_failed() {
            return split.map(|()| false);
        }
        if let Some(escapes) = &mut self.escapes
            && escapes.is_due(&self.row)
        {
            self.lines.put_back(&self.row.line, 0);
            let (syntax, width) = (self.row.syntax(), self.layout.columns.len());
            self.row = Row::new(escapes.examine(&mut self.lines, syntax, &self.options, width)?);
            return Ok(false);
        }
        split.map_err(|error| self.bad_row(error))?;
        if self.row.fields().all(str::is_empty) || self.is_header()? {
            return Ok(false);
        }
        let (row, line) = (&self.row, self.row.line.number);
        if row.may_be_several {
            // Many programs write these formats without quoting, so a quote that joins lines is
            // more likely stray than real.
            if [Separator::TAB, Separator::CTRL_A].contains(&row.syntax().separator) {
                return Err(self.bad_row(Error::new(ErrorKind::Ambiguous, JOINED_ROWS)));
            }
            self.doubtful_join.get_or_insert(line);
        } else if !self.needs_quotes && memchr::memchr(b'"', row.line.text.as_bytes()).is_some() {
            let text = &row.line.text;
            self.needs_quotes =
                row.count_separators(text) >= row.width || text.contains(['\r', '\n']);
        }
        if row.width != self.layout.columns.len() {
            self.check_width().map_err(|error| self.bad_row(error))?;
        }
        let row = &self.row;
        let is_totals = TOTALS.iter().any(|word| word.eq_ignore_ascii_case(row.field(0)))
            && row.fields().skip(1).all(|field| field.is_empty() || is_value(field));
        self.totals = is_totals.then_some(line);
        self.has_records = true;
        self.ends_in_backslash = row.line.text.ends_with('\\').then_some(line);
        Ok(true)
    }

    /// Whether the row is the header, in its place or repeated.
    #[inline]
    fn is_header(&mut self) -> Result<bool> {
        let (row, header) = (&self.row, &self.layout.header);
        if self.layout.has_header && row.line.number == self.layout.first_line {
            return Ok(true);
        }
        let is_name = |(at, name): (usize, &String)| row.field(at).eq_ignore_ascii_case(name);
        if header.iter().enumerate().all(is_name) && row.filled_width() <= header.len() {
            self.repeated_header.get_or_insert((row.line.number, 0)).1 += 1;
            return Ok(true);
        }
        let is_any_name = |field: &str| {
            !field.is_empty() && header.iter().any(|name| name.eq_ignore_ascii_case(field))
        };
        let has_every_name =
            || header.iter().all(|name| row.fields().any(|field| field.eq_ignore_ascii_case(name)));
        ensure!(
            !(is_any_name(row.field(0)) && has_every_name()),
            Malformed,
            "the header comes again in another order; pass the joined files separately"
        );
        Ok(false)
    }

    fn check_width(&self) -> Result<()> {
        let (expected, found) = (self.layout.columns.len(), self.row.width);
        ensure!(found <= self.layout.padded_width, LineError::FieldCount { expected, found });
        let is_empty = |at: usize| self.row.field(at).is_empty();
        let checked = check_width(expected, found, self.options.short_rows, is_empty);
        if let (Err(fault), Some(at)) = (&checked, (expected..found).find(|&at| !is_empty(at))) {
            bail!(Malformed, "{fault}; field {} has a value, but no name in the header", at + 1);
        }
        Ok(checked?)
    }

    /// Marks an error as one that `--skip-bad` can pass. Only the row's first line is given up,
    /// since a stray quote may have swallowed good rows.
    #[cold]
    fn bad_row(&mut self, error: Error) -> Error {
        if self.options.skip_bad > 0 {
            self.lines.put_back(&self.row.line, 1);
        }
        let remedies = if error.kind() == ErrorKind::Limit { Vec::new() } else { self.remedies() };
        error.with_remedies(remedies).in_one_row()
    }

    /// The options that might read the current row, the likeliest first.
    fn remedies(&self) -> Vec<Remedy> {
        let (text, syntax) = (&self.row.line.text, self.row.syntax());
        let is_continuation = self.ends_in_backslash == Some(self.row.line.number - 1);
        let evidence = if is_continuation { format!("\\{text}") } else { text.clone() };
        let mut remedies = syntax_remedies(&evidence, syntax, &self.options);
        let width = self.layout.columns.len();
        if self.options.separator.is_none() {
            let splits = |other: &Separator| {
                let is_in = |text: &str| text.contains(other.as_str());
                *other != syntax.separator
                    && is_in(text)
                    && self.layout.header.iter().any(|n| is_in(n))
            };
            let others = separator::USUAL.into_iter().filter(splits);
            remedies.extend(
                others.map(|other| Remedy::new("separator", other, "if that is the separator")),
            );
        }
        let cells: Vec<_> = self.row.fields().collect();
        if self.layout.has_header
            && !self.has_records
            && cells.len() > width
            && !looks_like_data(&cells, None)
        {
            let above = self.row.line.number - 1;
            remedies.push(Remedy::new("skip-lines", above, "if this line is the header"));
        }
        // If a backslash continues the row on another line, `--short-rows` would turn each half
        // into a record.
        let is_half = is_continuation || text.ends_with('\\');
        if cells.len() < width && !is_half && !self.options.short_rows {
            remedies.push(Remedy::flag("short-rows", "if rows may end early"));
        }
        remedies
    }
}

/// The options that would give the quotes or backslashes of some text another meaning.
pub fn syntax_remedies(text: &str, syntax: Syntax, options: &ReadOptions) -> Vec<Remedy> {
    let mut remedies = Vec::new();
    if text.contains('\\') && options.escape.is_none() {
        let escapes = [
            (Escape::None, "if backslashes are ordinary text"),
            (Escape::Spark, "if a backslash escapes a quote"),
            (Escape::MySql, "if backslashes are escapes"),
        ];
        let others = escapes.into_iter().filter(|&(escape, _)| escape != syntax.escape);
        remedies.extend(others.map(|(escape, when)| Remedy::new("escape", escape, when)));
    }
    if text.contains('"') && options.quotes.is_none() {
        remedies.push(match syntax.quotes {
            true => Remedy::flag("no-quotes", "if quotes are ordinary text in this file"),
            false => Remedy::flag("quotes", "if fields may be in quotes"),
        });
    }
    remedies
}

impl Reader for DelimitedReader {
    fn format(&self) -> Option<Format> {
        Some(Format::Delimited(self.layout.syntax.separator))
    }

    fn columns(&self) -> &[String] {
        &self.layout.columns
    }

    fn advance(&mut self) -> Result<bool> {
        while self.lines.next(&mut self.row.line)? {
            let (number, text) = (self.row.line.number, &self.row.line.text);
            if number < self.layout.first_line {
                self.lines.keep_as_title(&self.row.line);
            } else if !is_filler(text)
                && self.take_row().map_err(|e| e.at(Location::Line(number)))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn field(&self, column: usize) -> &str {
        self.row.field(column)
    }

    fn location(&self) -> Location {
        Location::Line(self.row.line.number)
    }

    fn legacy_encoding(&self) -> Option<&'static Encoding> {
        self.lines.legacy_encoding()
    }

    fn may_start_with_header(&self) -> bool {
        true
    }

    fn nameless_columns(&self) -> usize {
        let nameless = self.layout.header.iter().take_while(|name| name.is_empty()).count();
        if self.layout.has_header { nameless } else { 0 }
    }

    fn describe(&self, dialect: &mut Dialect) {
        let Syntax { quotes, escape, .. } = self.row.syntax();
        dialect.no_quotes = !quotes;
        dialect.escape = self.options.escape.or((escape != Escape::None).then_some(escape));
        dialect.short_rows = self.options.short_rows;
        dialect.titles = self.lines.titles().into();
        if self.layout.has_header && !dialect.titles.is_empty() {
            dialect.title_lines = self.layout.first_line - 1;
        }
    }

    fn notes(&self) -> Vec<String> {
        let repeats = self.repeated_header.map(|(line, count)| match count {
            1 => format!("dropped line {line}, which repeats the header"),
            _ => format!("dropped {count} lines that repeat the header, from line {line} on"),
        });
        let remedy = "; if quotes are ordinary text in this file, pass --no-quotes";
        let remedy = if self.needs_quotes { ", and they are read as one record" } else { remedy };
        let join = self.doubtful_join.map(|line| format!("line {line}: {JOINED_ROWS}{remedy}"));
        let totals = self
            .totals
            .map(|line| format!("line {line} looks like a totals row, but is read as a record"));
        let escapes = self.escapes.as_ref().and_then(|escapes| escapes.note(self.row.syntax()));
        let later = [self.lines.note(), escapes, repeats, join, totals];
        self.layout.notes.iter().cloned().chain(later.into_iter().flatten()).collect()
    }
}
