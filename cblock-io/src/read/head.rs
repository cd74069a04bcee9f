//! The first rows of a delimited file, split by one separator.

use cblock_core::ColumnKind;
use cblock_core::internal::ColumnProfile;

use super::escapes::{Backslashes, Inference, Window, mode};
use super::rows::Row;
use super::{Expected, Location};
use crate::Error;
use crate::format::{Escape, Separator, Syntax, is_filler};

pub struct Head {
    pub syntax: Syntax,
    /// The rows that are not blank, up to the first that cannot be split.
    pub rows: Vec<HeadRow>,
    /// Why that row cannot be split.
    pub fault: Option<Error>,
    /// Whether that row has more fields than the limit.
    pub is_too_wide: bool,
}

pub struct HeadRow {
    pub line: u64,
    pub cells: Vec<String>,
}

impl HeadRow {
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// The number of cells up to the last that is filled.
    pub fn filled_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

impl Head {
    /// Splits the lines in the syntax that fits them best with this separator.
    pub fn split(window: Window, separator: Separator, expected: &Expected) -> Self {
        let syntax = infer_syntax(window, separator, expected);
        let (mut lines, mut row) = (window.lines.iter(), Row::new(syntax));
        let mut head = Self { syntax, rows: Vec::new(), fault: None, is_too_wide: false };
        while let Some(first) = lines.find(|line| !is_filler(&line.text)) {
            row.line.clone_from(first);
            let split =
                row.split(|line| Ok(lines.next().map(|next| line.clone_from(next)).is_some()));
            if let Err(error) = split {
                head.is_too_wide = row.is_too_wide;
                head.fault = Some(error.at(Location::Line(first.number)));
                if head.rows.is_empty() || expected.options.skip_bad == 0 {
                    break;
                }
            } else if row.filled_width() > 0 {
                let cells = row.fields().map(String::from).collect();
                head.rows.push(HeadRow { line: first.number, cells });
            }
        }
        head
    }

    /// The most common number of cells above one, and how many rows have it.
    pub fn usual_width(&self) -> (usize, usize) {
        let widths = self.rows.iter().map(|row| row.cells.len()).filter(|&width| width > 1);
        let count = |usual| (usual, widths.clone().filter(|&width| width == usual).count());
        mode(widths.clone()).map_or((1, 0), count)
    }

    /// The greatest [`HeadRow::filled_width`].
    pub fn filled_width(&self) -> usize {
        self.rows.iter().map(HeadRow::filled_width).max().unwrap_or(0)
    }
}

/// Starts from what is stated, or else from a file that this one is likely to resemble.
fn infer_syntax(window: Window, separator: Separator, expected: &Expected) -> Syntax {
    let options = expected.options;
    let likely = expected.likely_syntax.filter(|syntax| syntax.separator == separator);
    let mut syntax = likely.unwrap_or(Syntax {
        // Hive's text has no quoting.
        quotes: separator != Separator::CTRL_A,
        ..Syntax::standard(separator)
    });
    let inference = Inference { window, options, width: options.header.as_ref().map(Vec::len) };
    syntax.escape = options.escape.unwrap_or(syntax.escape);
    syntax.quotes = options.quotes.unwrap_or_else(|| {
        syntax.quotes || syntax.escape == Escape::Spark || inference.shows_quoting(syntax)
    });
    let mut backslashes = Backslashes::default();
    window.lines.iter().for_each(|line| backslashes.add(&line.text, separator));
    if backslashes.matter() || backslashes.has_null_or_line_end {
        syntax = inference.best(syntax, backslashes);
    }
    syntax
}

/// Whether a first row is a record, not a header: it has a number or a date, or starts with a
/// code of the same pattern as the row below, such as `r1` above `r2`.
pub fn looks_like_data(first: &[impl AsRef<str>], below: Option<&str>) -> bool {
    let pattern = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    let is_code = |text: &str| pattern(text).len() < text.len();
    let start = first.first().map_or("", AsRef::as_ref);
    first.iter().any(|cell| is_value(cell.as_ref()))
        || below.is_some_and(|b| is_code(start) && is_code(b) && pattern(b) == pattern(start))
}

/// Whether the text is a number or a date.
pub fn is_value(text: &str) -> bool {
    text.len() < 100 && ColumnProfile::of([text], &[]).kind() != ColumnKind::Text
}
