//! Infers whether backslashes are escapes, and whether quotes are quotes.
//!
//! Each candidate syntax splits a window of lines, and the one that leaves the fewest lines in
//! faulty rows wins. Where several fit, the backslashes themselves are the evidence: a file is
//! unescaped only if every one of them is a valid escape and none looks like part of a Windows path.

use super::lines::Line;
use super::rows::Row;
use crate::ReadOptions;
use crate::format::{Escape, Separator, Syntax, is_filler, unescaped_character};

/// A row that is still open at the end of a window does not count as faulty if it has at most this
/// many lines, since the window may have cut it.
const MAX_CUT_LINES: u64 = 100;

/// Lines that are looked at before they are read.
#[derive(Clone, Copy)]
pub struct Window<'w> {
    pub lines: &'w [Line],
    pub reaches_end: bool,
}

/// What the backslashes in some lines look like.
#[derive(Clone, Copy, Default)]
pub struct Backslashes {
    /// Some backslash starts a Windows path, or is no escape of MySQL's or PostgreSQL's.
    pub are_text: bool,
    /// Some field is `\N`, or some line ends in a backslash.
    pub has_null_or_line_end: bool,
    pub has_doubled: bool,
    /// `\n`, `\t` or the like, whose letter would otherwise join the next word.
    pub has_letter: bool,
    pub has_quote: bool,
    pub has_separator_or_line_end: bool,
}

impl Backslashes {
    pub fn add(&mut self, line: &str, separator: Separator) {
        let (separator, mut from) = (separator.as_str(), 0);
        while let Some(at) = line[from..].find('\\').map(|offset| from + offset) {
            let (before, after) = (&line[..at], &line[at + 1..]);
            let starts_field =
                before.is_empty() || before.ends_with(separator) || before.ends_with(['\r', '\n']);
            let next = after.chars().next();
            let rest = &after[next.map_or(0, char::len_utf8)..];
            let ends_field =
                rest.is_empty() || rest.starts_with(separator) || rest.starts_with(['\r', '\n']);
            match next {
                None | Some('\r' | '\n') => {
                    (self.has_null_or_line_end, self.has_separator_or_line_end) = (true, true);
                }
                Some('N') if starts_field && ends_field => {
                    self.has_null_or_line_end = true;
                }
                Some('\\') => {
                    self.has_doubled = true;
                    // `\\server` starts a network path, which would be escaped as `\\\\server`.
                    self.are_text |= starts_field && rest.starts_with(char::is_alphanumeric);
                }
                Some('"') => self.has_quote = true,
                Some(next) if separator.contains(next) => self.has_separator_or_line_end = true,
                Some(next) if unescaped_character(next).is_some() => self.has_letter = true,
                Some(_) => self.are_text = true,
            }
            self.are_text |= next != Some('\\') && ends_with_drive(before);
            from = line.len() - rest.len();
        }
    }

    /// Whether the choice of syntax changes any field, other than a null.
    pub fn matter(&self) -> bool {
        self.has_doubled || self.has_letter || self.has_quote || self.has_separator_or_line_end
    }
}

fn ends_with_drive(text: &str) -> bool {
    let mut last = text.chars().rev();
    last.next() == Some(':')
        && last.next().is_some_and(|letter| letter.is_ascii_alphabetic())
        && last.next().is_none_or(|before| !before.is_alphanumeric())
}

/// A choice among syntaxes for one window.
pub struct Inference<'a> {
    pub window: Window<'a>,
    /// What these options state is not inferred.
    pub options: &'a ReadOptions,
    /// The number of fields in a row, if it is known.
    pub width: Option<usize>,
}

impl Inference<'_> {
    /// The number of lines in rows that cannot be split, or have the wrong number of fields.
    pub fn faults(&self, syntax: Syntax) -> u64 {
        let (mut lines, mut row) = (self.window.lines.iter().peekable(), Row::new(syntax));
        let (mut faults, mut rows) = (0, Vec::new());
        while let Some(first) = lines.next() {
            if is_filler(&first.text) {
                continue;
            }
            row.line.clone_from(first);
            let mut length = 1;
            let split = row.split(|line| {
                length += u64::from(lines.peek().is_some());
                Ok(lines.next().map(|next| line.clone_from(next)).is_some())
            });
            let is_cut = lines.peek().is_none() && !self.window.reaches_end;
            match split {
                Ok(()) if row.is_well_formed() => {
                    rows.push((row.width, row.filled_width(), length))
                }
                Err(_) if is_cut && length <= MAX_CUT_LINES => {}
                _ => faults += length,
            }
        }
        let width = self.width.unwrap_or_else(|| mode(rows.iter().map(|row| row.0)).unwrap_or(0));
        let is_faulty = |&&(found, filled, _): &&(usize, usize, u64)| {
            filled > width || (found < width && filled > 0 && !self.options.short_rows)
        };
        faults + rows.iter().filter(is_faulty).map(|row| row.2).sum::<u64>()
    }

    /// Whether the text has quoted fields, where the separator suggests that it has none.
    pub fn shows_quoting(&self, unquoted: Syntax) -> bool {
        let has = |text| self.window.lines.iter().any(|line| line.text.contains(text));
        if !has("\"") {
            return false;
        }
        let quoted = Syntax { quotes: true, ..unquoted };
        let faults =
            self.faults(quoted).min(self.faults(Syntax { escape: Escape::Spark, ..quoted }));
        let starts_quoted = self.window.lines[0].text.starts_with('"');
        faults < self.faults(unquoted)
            || (faults == 0 && (starts_quoted || has("\\\"") || has("\"\"")))
    }

    /// The syntax that fits best. `current` wins a tie, unless the backslashes speak against it.
    pub fn best(&self, current: Syntax, backslashes: Backslashes) -> Syntax {
        if self.options.escape.is_some() || current.separator.as_str().contains('\\') {
            return current;
        }
        let with = |escape| Syntax { escape, ..current };
        let mut candidates = vec![current, with(Escape::None)];
        if current.quotes && backslashes.has_quote {
            candidates.push(with(Escape::Spark));
        }
        candidates.retain(|syntax| syntax.escape != Escape::MySql || !backslashes.are_text);
        candidates.dedup();
        let scored = candidates.into_iter().map(|syntax| (self.faults(syntax), syntax));
        let (faults, best) = scored.min_by_key(|&(faults, _)| faults).unwrap_or((0, current));
        if backslashes.are_text {
            return best;
        }
        let is_marked = backslashes.has_null_or_line_end
            || (backslashes.has_doubled
                && best.separator == Separator::TAB
                && best.escape == Escape::None
                && !self.shows_quoting(Syntax { quotes: false, ..best }));
        let wins = |&(own, syntax): &(u64, Syntax)| match is_marked {
            true => {
                own < faults
                    || (own == faults && backslashes.matter() && best.escape != Escape::MySql)
            }
            // The escapes must be what mends the rows, and not the lack of quotes.
            false => own < faults && own < self.faults(Syntax { escape: Escape::None, ..syntax }),
        };
        let scored = self.mysql_candidates(current, backslashes).map(|s| (self.faults(s), s));
        scored.filter(wins).min_by_key(|&(faults, _)| faults).map_or(best, |(_, syntax)| syntax)
    }

    /// With quotes and without, the likelier first. A dump has quotes only if it was asked to.
    fn mysql_candidates(
        &self,
        current: Syntax,
        backslashes: Backslashes,
    ) -> impl Iterator<Item = Syntax> {
        let with_quotes = self.window.lines.iter().filter(|line| line.text.contains('"')).count();
        let is_quoted = current.quotes
            && (current.separator != Separator::TAB
                || backslashes.has_quote
                || with_quotes * 2 > self.window.lines.len());
        let is_allowed = |quotes: &bool| self.options.quotes.is_none_or(|stated| stated == *quotes);
        let syntax = move |quotes| Syntax { quotes, escape: Escape::MySql, ..current };
        [is_quoted, !is_quoted].into_iter().filter(is_allowed).map(syntax)
    }
}

/// The most common number, and among equals the first.
pub fn mode(numbers: impl Iterator<Item = usize> + Clone) -> Option<usize> {
    let mut counts = ahash::HashMap::<usize, usize>::default();
    numbers.clone().for_each(|number| *counts.entry(number).or_default() += 1);
    numbers.min_by_key(|number| std::cmp::Reverse(counts[number]))
}
