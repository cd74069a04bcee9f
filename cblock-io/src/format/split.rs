//! Splits CSV and TSV fields.
//!
//! The `csv` crate is not used: it copies every field, reads an unclosed quote as a
//! field, and does not see the quotes of a padded field.

use std::ops::Range;

use cblock_core::internal::Simd;
use memchr::{memchr, memchr2, memmem};

use super::quote_mask::QuoteMask;
use super::{
    Escape, LineError, MAX_FIELD_BYTES, MAX_FIELDS, Separator, Syntax, unescaped_character,
};

/// Takes the place of the quote where there is no quoting: UTF-8 never has this byte.
const NO_QUOTE: u8 = 0xFF;

/// Splits records into fields without copying them. Reuse one, so that it does not allocate.
///
/// A field is quoted if its first character after spaces is `"`, and a doubled quote inside
/// stands for one. If text follows the closing quote, the quotes were part of the value.
#[derive(Clone, Debug)]
pub struct FieldSplitter {
    syntax: Syntax,
    quote: u8,
    /// Where each field of a plain record ends. A plain record has no escapes, and has quotes only
    /// as the first and last bytes of fields.
    ends: Vec<u32>,
    /// The fields of any other record. A span that starts past its end is in `unescaped`.
    spans: Vec<Range<usize>>,
    unescaped: String,
    first_stray_quote: Option<usize>,
    has_doubled_quote: bool,
}

impl FieldSplitter {
    /// A splitter of standard CSV with an ASCII separator.
    pub fn new(separator: u8) -> Self {
        Self::of(Syntax::standard(Separator::ascii(separator)))
    }

    pub fn of(syntax: Syntax) -> Self {
        Self {
            syntax,
            quote: if syntax.quotes { b'"' } else { NO_QUOTE },
            ends: Vec::new(),
            spans: Vec::new(),
            unescaped: String::new(),
            first_stray_quote: None,
            has_doubled_quote: false,
        }
    }

    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// Splits one record, without its line end. Returns the number of fields.
    #[inline]
    pub fn split(&mut self, record: &str) -> Result<usize, LineError> {
        let may_be_plain = self.syntax.separator.as_bytes().len() == 1
            && (self.syntax.escape == Escape::None || memchr(b'\\', record.as_bytes()).is_none());
        let is_plain = may_be_plain
            && Simd::with(
                #[inline(always)]
                |simd| self.split_plain(simd, record.as_bytes()),
            );
        if is_plain { Ok(self.ends.len()) } else { self.split_any(record) }
    }

    /// Splits one record as if backslashes meant something else.
    #[cold]
    pub fn split_as(&mut self, record: &str, escape: Escape) -> Result<usize, LineError> {
        let own = std::mem::replace(&mut self.syntax.escape, escape);
        let found = self.split_any(record);
        self.syntax.escape = own;
        found
    }

    /// The first field of the record last split that goes on after its closing quote.
    #[inline]
    pub fn first_stray_quote(&self) -> Option<usize> {
        self.first_stray_quote.filter(|_| self.ends.is_empty())
    }

    /// Whether the record last split has a doubled quote in a quoted field, as Spark never writes.
    pub fn has_doubled_quote(&self) -> bool {
        self.has_doubled_quote && self.ends.is_empty()
    }

    /// A field of the record last split, unquoted but not trimmed; empty if there is none.
    #[inline(always)]
    pub fn field<'a>(&'a self, record: &'a str, index: usize) -> &'a str {
        match self.plain_span(record, index) {
            Some(span) => record.get(span).unwrap_or(""),
            None => self.field_of_any(record, index),
        }
    }

    /// The first byte of a field, if it has one and the record is plain.
    #[inline(always)]
    pub fn first_byte(&self, record: &str, index: usize) -> Option<u8> {
        record.as_bytes().get(self.plain_span(record, index)?)?.first().copied()
    }

    #[inline(always)]
    fn plain_span(&self, record: &str, index: usize) -> Option<Range<usize>> {
        let end = *self.ends.get(index)? as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before] as usize + 1);
        let quote = usize::from(record.as_bytes().get(start) == Some(&self.quote));
        Some(start + quote..end.wrapping_sub(quote))
    }

    /// Finds the ends of the fields a window at a time. Returns false if the record is not plain.
    #[inline(always)]
    fn split_plain(&mut self, simd: Simd, bytes: &[u8]) -> bool {
        let separator = self.syntax.separator.as_bytes()[0];
        let wanted = [(separator, separator), (self.quote, self.quote)];
        self.ends.clear();
        let (mut rest, mut start, mut mask) = (bytes, 0, QuoteMask::START);
        // A longer record could pass the limit on fields, or on their length.
        while bytes.len() < MAX_FIELDS {
            let [separators, quotes] = simd.byte_masks(rest, wanted);
            let in_record = simd.first_bits(rest.len());
            // The window is padded with zeros, and zero may be the separator.
            let (separators, last) = (separators & in_record, in_record.wrapping_add(1));
            let Some(ends) = mask.ends_in_window(separators, quotes, last) else { break };
            simd.append_positions(ends, start, &mut self.ends);
            let Some(next) = rest.get(Simd::WINDOW..) else { return true };
            (rest, start) = (next, start + Simd::WINDOW as u32);
        }
        false
    }

    #[cold]
    fn split_any(&mut self, record: &str) -> Result<usize, LineError> {
        self.ends.clear();
        self.spans.clear();
        self.unescaped.clear();
        (self.first_stray_quote, self.has_doubled_quote) = (None, false);
        let mut start = 0;
        while start <= record.len() && self.spans.len() <= MAX_FIELDS {
            start = self.take_field(record, start)? + self.syntax.separator.as_bytes().len();
        }
        if self.spans.len() > MAX_FIELDS {
            return Err(LineError::TooManyFields);
        }
        if self.spans.iter().any(|span| span.len() > MAX_FIELD_BYTES) {
            return Err(LineError::FieldTooLong);
        }
        Ok(self.spans.len())
    }

    #[inline(never)]
    fn field_of_any<'a>(&'a self, record: &'a str, index: usize) -> &'a str {
        let Some(span) = self.spans.get(index).filter(|_| self.ends.is_empty()) else { return "" };
        let past = record.len() + 1;
        if span.start < past {
            record.get(span.clone()).unwrap_or("")
        } else {
            self.unescaped.get(span.start - past..span.end - past).unwrap_or("")
        }
    }

    /// Notes the field that begins at `start`, and returns where it ends.
    fn take_field(&mut self, record: &str, start: usize) -> Result<usize, LineError> {
        let bytes = record.as_bytes();
        let is_padding = |byte: &&u8| **byte == b' ' && self.syntax.separator.as_bytes()[0] != b' ';
        let open = start + bytes[start..].iter().take_while(is_padding).count();
        let mut past_quotes = start;
        if bytes.get(open) == Some(&self.quote) {
            let close = self.closing_quote(bytes, open + 1).ok_or(LineError::OpenQuote)?;
            past_quotes = close + 1;
        }
        let end = self.next_separator(bytes, past_quotes);
        let is_blank = |end: usize| bytes[past_quotes..end].iter().all(u8::is_ascii_whitespace);
        let is_quoted = past_quotes > start && end.is_some_and(is_blank);
        if past_quotes > start && !is_quoted {
            self.first_stray_quote.get_or_insert(self.spans.len());
        }
        let end = end.ok_or(LineError::EscapedLineEnd)?;
        self.push(
            record,
            if is_quoted { open + 1..past_quotes - 1 } else { start..end },
            is_quoted,
        );
        Ok(end)
    }

    /// The next separator that is not escaped, or else the end. `None` if the end is escaped.
    fn next_separator(&self, bytes: &[u8], mut at: usize) -> Option<usize> {
        let separator = self.syntax.separator.as_bytes();
        if self.syntax.escape != Escape::MySql {
            let found = match *separator {
                [byte] => memchr(byte, &bytes[at..]),
                _ => memmem::find(&bytes[at..], separator),
            };
            return Some(found.map_or(bytes.len(), |offset| at + offset));
        }
        while let Some(offset) = memchr2(separator[0], b'\\', bytes.get(at..)?) {
            at += offset;
            if bytes[at..].starts_with(separator) {
                return Some(at);
            }
            at += if bytes[at] == b'\\' { 2 } else { 1 };
        }
        Some(bytes.len())
    }

    fn closing_quote(&mut self, bytes: &[u8], mut at: usize) -> Option<usize> {
        let escape = if self.syntax.escape == Escape::None { b'"' } else { b'\\' };
        loop {
            at += memchr2(b'"', escape, bytes.get(at..)?)?;
            if bytes[at] == b'"' {
                if bytes.get(at + 1) != Some(&b'"') {
                    return Some(at);
                }
                self.has_doubled_quote = true;
            }
            at += 2;
        }
    }

    /// Adds a field, and copies it only if it has something to unescape.
    fn push(&mut self, record: &str, span: Range<usize>, is_quoted: bool) {
        let (Syntax { separator, escape, .. }, mut rest) = (self.syntax, &record[span.clone()]);
        let has_escapes = escape == Escape::MySql || (escape == Escape::Spark && is_quoted);
        let next_special = |text: &str| match (is_quoted, has_escapes) {
            (true, true) => memchr2(b'"', b'\\', text.as_bytes()),
            (true, false) => memchr(b'"', text.as_bytes()),
            (false, true) => memchr(b'\\', text.as_bytes()),
            (false, false) => None,
        };
        if next_special(rest).is_none() {
            return self.spans.push(span);
        } else if rest == "\\N" && !is_quoted {
            return self.spans.push(span.start..span.start);
        }
        let from = record.len() + 1 + self.unescaped.len();
        while let Some(at) = next_special(rest) {
            self.unescaped.push_str(&rest[..at]);
            let mut pair = rest[at..].chars();
            let (special, next) = (pair.next(), pair.next());
            let meaning = next.and_then(|next| match escape {
                _ if matches!(next, '"' | '\\') => Some(next),
                Escape::MySql if separator.as_str().contains(next) => Some(next),
                Escape::MySql => unescaped_character(next),
                _ => None,
            });
            // A backslash that escapes nothing stays, as in a Windows path.
            self.unescaped.extend(meaning.or(special));
            rest = if meaning.is_some() { pair.as_str() } else { &rest[at + 1..] };
        }
        self.unescaped.push_str(rest);
        self.spans.push(from..record.len() + 1 + self.unescaped.len());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::write_field;

    fn fields(record: &str) -> Result<Vec<String>, LineError> {
        let mut splitter = FieldSplitter::new(b',');
        let count = splitter.split(record)?;
        Ok((0..count).map(|index| splitter.field(record, index).into()).collect())
    }

    #[test]
    fn quotes_count_only_around_a_whole_field() {
        assert_eq!(
            fields(r#"12" disc, "a,b" ,"Weird" Al,"#).unwrap(),
            [r#"12" disc"#, "a,b", r#""Weird" Al"#, ""]
        );
        assert_eq!(fields(r#"a,"b"#), Err(LineError::OpenQuote));
    }

    #[test]
    fn any_character_separates_even_zero() {
        for separator in (0..0x80).filter(|&byte| byte != b'"') {
            let record = format!("é{}ü", char::from(separator));
            let mut splitter = FieldSplitter::new(separator);
            assert_eq!(splitter.split(&record), Ok(2));
            assert_eq!([0, 1].map(|index| splitter.field(&record, index)), ["é", "ü"]);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn the_fast_path_equals_the_general_one(
            pieces in prop::collection::vec("a{0,66}|\"[a,é]{0,66}\"|\"\"|,|,|[a\" ]{0,3}", 0..6),
        ) {
            let record = pieces.join(",");
            let mut splitter = FieldSplitter::new(b',');
            let count = splitter.split_any(&record);
            let general = count.map(|n| (0..n).map(|at| splitter.field(&record, at).to_owned()).collect());
            prop_assert_eq!(fields(&record), general);
        }

        #[test]
        fn every_syntax_reads_what_it_writes(
            written in prop::collection::vec("[an\\\\,|~¦\"é]{0,9}", 1..6),
            separator in prop::sample::select(vec![",", "||", "~|~", "¦"]),
            (quotes, escape) in prop::sample::select(vec![
                (true, Escape::None), (true, Escape::Spark), (true, Escape::MySql), (false, Escape::MySql),
            ]),
        ) {
            let (syntax, mut line) = (Syntax { separator: separator.parse().unwrap(), quotes, escape }, Vec::new());
            for field in &written {
                syntax.write_field(&mut line, field);
                line.extend(separator.bytes());
            }
            let line = str::from_utf8(&line[..line.len() - separator.len()]).unwrap();
            let mut splitter = FieldSplitter::of(syntax);
            let count = splitter.split(line).unwrap();
            prop_assert_eq!((0..count).map(|at| splitter.field(line, at)).collect::<Vec<_>>(), written);
        }

        #[test]
        fn what_is_written_is_read_back(written in prop::collection::vec("[a-c]{0,70}|[a,\" é]{0,9}", 1..12)) {
            let mut line = Vec::new();
            for field in &written {
                write_field(&mut line, field, b',');
                line.push(b',');
            }
            line.pop();
            prop_assert_eq!(fields(str::from_utf8(&line).unwrap()).unwrap(), written);
        }
    }
}
