//! Parses the lines that a mapper passed on.

use cblock_core::{OwnedRecord, Record, Schema};
use cblock_io::format::decode_line;
use encoding_rs::Encoding;

use super::fields::{Fields, LineRecord};
use super::parser::{Parsed, Parser};
use super::{Failure, Options};

pub(super) struct RecordReader {
    parser: Parser,
    fields: Fields,
    encoding: &'static Encoding,
    columns: usize,
}

impl RecordReader {
    pub(super) fn new(options: &Options, schema: &Schema) -> Result<Self, Failure> {
        let (parser, columns) = (Parser::new(options, schema)?, schema.columns().len());
        Ok(Self { encoding: parser.encoding(), fields: parser.fields(), parser, columns })
    }

    pub(super) fn read(&mut self, line: &[u8]) -> Result<OwnedRecord, String> {
        let columns = self.columns;
        self.with_record(line, |record| {
            OwnedRecord::new(record.id(), (0..columns).map(|column| record.field(column)))
                .with_source(record.source())
        })
    }

    /// Parses a line, and lends the record to `take`.
    pub(super) fn with_record<T>(
        &mut self,
        line: &[u8],
        take: impl FnOnce(&LineRecord) -> T,
    ) -> Result<T, String> {
        let text = decode_line(line, self.encoding);
        if self.parser.parse(&text, &mut self.fields).map_err(|error| error.to_string())?
            != Parsed::Record
        {
            return Err("expected a record after the key".into());
        }
        Ok(take(&self.parser.record(&text, &self.fields)))
    }
}
