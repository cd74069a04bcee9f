//! Reads lines without copying them, as Hadoop cuts them.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Read};

use cblock_core::internal::Simd;
use encoding_rs::Encoding;

use crate::format::{LineError, MAX_LINE_BYTES, decode_line};

const READ_BYTES: usize = 64 << 10;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// Room for the key that a mapper puts before a line of the greatest length.
const KEY_ALLOWANCE: usize = 64;

/// A line that is not empty, without its line end or a byte-order mark.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    /// Counted from 1, with the empty lines.
    pub number: u64,
    /// `None` if the line was too long to keep.
    bytes: Option<&'a [u8]>,
    /// The same, if it is already known to be UTF-8.
    text: Option<&'a str>,
}

impl<'a> Line<'a> {
    #[inline]
    pub fn bytes(self) -> Result<&'a [u8], LineError> {
        self.bytes.ok_or(LineError::LineTooLong)
    }

    /// The line as [`decode_line`] reads it; empty if it was too long.
    #[inline]
    pub fn text(self, legacy: &'static Encoding) -> Cow<'a, str> {
        self.text.map_or_else(|| decode_line(self.bytes.unwrap_or_default(), legacy), Cow::Borrowed)
    }
}

/// LF, CRLF and a lone CR each end a line. Memory grows only with the longest line.
pub struct LineReader<R> {
    input: R,
    buffer: Vec<u8>,
    /// How much of the buffer was read, and how much of that was given out.
    filled: usize,
    given: usize,
    /// Where the lines of the last read end.
    ends: Vec<u32>,
    count: LineCount,
    /// Whether the buffer was filled without looking for line ends.
    has_unscanned_head: bool,
}

#[derive(Default)]
struct LineCount {
    lines: u64,
    after_carriage_return: bool,
}

impl<R: Read> LineReader<R> {
    pub fn new(input: R) -> Self {
        let (ends, count) = (Vec::new(), LineCount::default());
        Self {
            input,
            buffer: Vec::new(),
            filled: 0,
            given: 0,
            ends,
            count,
            has_unscanned_head: false,
        }
    }

    /// At least `wanted` of the input's first bytes, if it has that many. They stay to be read.
    /// Call it only before the first line is taken.
    pub fn head(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.filled < wanted.min(MAX_LINE_BYTES) && self.read()? > 0 {}
        self.has_unscanned_head = true;
        Ok(&self.buffer[..self.filled])
    }

    /// Visits each line, until `visit` fails.
    pub fn for_each<E: From<io::Error>>(
        &mut self,
        mut visit: impl FnMut(Line) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some(mut lines) = self.next_lines()? {
            lines.try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// Reads until a line ends, and gives all the lines that are then whole. All must be taken.
    pub fn next_lines(&mut self) -> io::Result<Option<Lines<'_>>> {
        self.buffer.copy_within(self.given..self.filled, 0);
        (self.filled, self.given) = (self.filled - self.given, 0);
        self.ends.clear();
        if std::mem::take(&mut self.has_unscanned_head) {
            find_ends(&self.buffer[..self.filled], 0, &mut self.ends);
        }
        let mut is_too_long = false;
        while self.ends.is_empty() {
            if self.filled > MAX_LINE_BYTES + KEY_ALLOWANCE {
                (self.filled, is_too_long) = (0, true);
            }
            let from = self.filled;
            if self.read()? == 0 {
                if from == 0 && !is_too_long {
                    return Ok(None);
                }
                // The last line has no end, so it is given one.
                (self.buffer[from], self.filled) = (b'\n', from + 1);
            }
            find_ends(&self.buffer[..self.filled], from, &mut self.ends);
        }
        self.given = self.ends[self.ends.len() - 1] as usize + 1;
        let bytes = &self.buffer[..self.given];
        Ok(Some(Lines {
            bytes,
            // One check is cheaper than one for each line.
            text: simdutf8::basic::from_utf8(bytes).ok(),
            ends: self.ends.iter(),
            start: 0,
            is_too_long,
            count: &mut self.count,
        }))
    }

    fn read(&mut self) -> io::Result<usize> {
        let room = self.filled..self.filled + READ_BYTES;
        if self.buffer.len() < room.end {
            let length = (2 * room.end).min(MAX_LINE_BYTES + KEY_ALLOWANCE + READ_BYTES);
            self.buffer.reserve_exact(length - self.buffer.len());
            self.buffer.resize(length, 0);
        }
        loop {
            match self.input.read(&mut self.buffer[room.clone()]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => return read.inspect(|read| self.filled += read),
            }
        }
    }
}

/// Appends the offsets of the line ends from `from` on.
fn find_ends(bytes: &[u8], from: usize, ends: &mut Vec<u32>) {
    Simd::with(
        #[inline(always)]
        |simd| {
            for (window, start) in
                bytes[from..].chunks(Simd::WINDOW).zip((from as u32..).step_by(Simd::WINDOW))
            {
                let [feeds, returns] = simd.byte_masks(window, [(b'\n', b'\n'), (b'\r', b'\r')]);
                simd.append_positions(feeds | returns, start, ends);
            }
        },
    );
}

/// The whole lines of one read.
pub struct Lines<'a> {
    bytes: &'a [u8],
    text: Option<&'a str>,
    ends: std::slice::Iter<'a, u32>,
    start: usize,
    /// Whether the start of the next line was dropped.
    is_too_long: bool,
    count: &'a mut LineCount,
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        loop {
            let end = *self.ends.next()? as usize;
            let start = std::mem::replace(&mut self.start, end + 1);
            let is_too_long = std::mem::take(&mut self.is_too_long);
            let is_return = self.bytes[end] == b'\r';
            let after_return = std::mem::replace(&mut self.count.after_carriage_return, is_return);
            if start == end && !is_too_long {
                self.count.lines += u64::from(is_return || !after_return);
                continue;
            }
            self.count.lines += 1;
            let line = &self.bytes[start..end];
            let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
            let bytes = (!is_too_long).then_some(line);
            let text = bytes.and_then(|line| self.text?.get(end - line.len()..end));
            return Some(Line { number: self.count.lines, bytes, text });
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Gives its bytes a few at a time, as a pipe may.
    struct Trickle<'a>(&'a [u8], usize);

    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(&mut buffer[..self.1])
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn lines_and_numbers_do_not_depend_on_the_reads(text in "([é\r\n]|a{1,70}){0,40}", size in 1..200usize) {
            let plain = text.replace("\r\n", "\n").replace('\r', "\n");
            let expected = (1..).zip(plain.lines().map(String::from)).filter(|line| !line.1.is_empty());
            let mut lines = Vec::new();
            LineReader::new(Trickle(text.as_bytes(), size)).for_each(|line| {
                lines.push((line.number, line.text(encoding_rs::UTF_8).into_owned()));
                io::Result::Ok(())
            })?;
            prop_assert_eq!(lines, expected.collect::<Vec<_>>());
        }
    }
}
