//! Hadoop Streaming as an [`Engine`]: a record is its line, and a key and its value are joined by a
//! tab.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use cblock_core::Model;
use cblock_io::format::{LineFields, LineParser, Parsed, decode_line};

use super::Options;
use super::reporter::Reporter;
use crate::steps::{Counter, Engine, Failure, HeldRecord, HeldRecords};

pub(super) const OUTPUT_BUFFER_BYTES: usize = 64 << 10;

pub(super) struct Task<'a> {
    pub(super) options: &'a Options,
    pub(super) output: BufWriter<&'a mut dyn Write>,
    pub(super) reporter: Reporter<'a>,
    pub(super) records_by_round: [u64; Model::MAX_ROUNDS],
    model: Option<&'a Model>,
    /// Set in a reducer that reads records.
    reader: Option<(LineParser, LineFields)>,
}

impl<'a> Task<'a> {
    pub(super) fn new(
        options: &'a Options,
        model: Option<&'a Model>,
        output: &'a mut dyn Write,
        log: &'a mut dyn Write,
    ) -> Self {
        let output = BufWriter::with_capacity(OUTPUT_BUFFER_BYTES, output);
        let (reporter, records_by_round) = (Reporter::new(options, log), Default::default());
        Self { options, output, reporter, records_by_round, model, reader: None }
    }

    pub(super) fn model(&self) -> Result<&'a Model, Failure> {
        self.model.ok_or_else(|| Failure::Model("there is no model".into()))
    }

    /// Gets ready to read the model's records, and returns the model.
    pub(super) fn expect_records(&mut self) -> Result<&'a Model, Failure> {
        let parser = self.options.parser(self.model()?.schema())?;
        let fields = parser.fields();
        self.reader = Some((parser, fields));
        self.model()
    }

    /// Lets a bad value on this line pass, if `--skip-bad` allows that.
    pub(super) fn skip_bad(
        &mut self,
        line: u64,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        match outcome {
            Err(Failure::BadValue(cause)) => self.reporter.bad_line(line, cause),
            outcome => outcome,
        }
    }
}

impl Engine for Task<'_> {
    fn hold(&mut self, line: &[u8], held: &mut HeldRecords) -> Result<(), Failure> {
        let no_record = || Failure::bad_value("expected a record after the key");
        let (parser, fields) = self.reader.as_mut().ok_or_else(no_record)?;
        let text = decode_line(line, parser.encoding);
        if parser.parse(&text, fields).map_err(Failure::bad_value)? != Parsed::Record {
            return Err(no_record());
        }
        held.push(&parser.record(&text, fields), line);
        Ok(())
    }

    fn name<'r>(&self, record: &'r HeldRecord) -> Cow<'r, str> {
        self.model.map(|model| model.schema().name_of(record)).unwrap_or_default()
    }

    fn send(&mut self, key: &[u8], value: &[&[u8]]) -> io::Result<()> {
        [key, b"\t"].iter().chain(value).try_for_each(|piece| self.output.write_all(piece))?;
        self.output.write_all(b"\n")
    }

    /// Hadoop would end the line at a line break in a field, so each becomes a space.
    fn emit(&mut self, mut line: &[u8]) -> io::Result<()> {
        while self.options.settings.fields
            && let Some(at) = memchr::memchr2(b'\n', b'\r', line)
        {
            [&line[..at], b" "].iter().try_for_each(|piece| self.output.write_all(piece))?;
            line = &line[at + 1..];
        }
        self.output.write_all(line)?;
        self.output.write_all(b"\n")
    }

    fn count(&mut self, counter: Counter, amount: usize) {
        self.reporter.add(counter, amount);
    }

    fn count_in_round(&mut self, round: usize, records: usize) {
        self.records_by_round[round] += records as u64;
    }
}
