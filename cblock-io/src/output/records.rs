//! Writes records as one clean UTF-8 line each.

use std::io::Write;

use crate::error::{Result, ensure};
use crate::format::{Dialect, Escape, Syntax};
use crate::records::ScannedRecord;
use crate::wording::quoted;

const LINE_BREAKS: [char; 2] = ['\r', '\n'];

/// Writes a header, if the format has one, and then each record on one line.
pub struct RecordWriter<'w> {
    output: &'w mut dyn Write,
    /// `None` for JSON Lines.
    syntax: Option<Syntax>,
    header: &'w [String],
    /// The header waits here for the first record, so that a file that is refused prints nothing.
    unwritten: Vec<u8>,
    remedy: &'static str,
}

impl<'w> RecordWriter<'w> {
    pub fn new(output: &'w mut dyn Write, dialect: &'w Dialect) -> Self {
        let (syntax, header) = (dialect.syntax(), &dialect.header);
        Self { output, syntax, header, unwritten: dialect.header_line(), remedy: "" }
    }

    /// Lets errors suggest another format.
    pub fn offer_json_lines(&mut self) {
        self.remedy = ", or for other uses pass --to jsonl";
    }

    /// Writes one record, whose fields are in the order of the header.
    pub fn write(&mut self, record: &ScannedRecord, fields: &[impl AsRef<str>]) -> Result<()> {
        match self.syntax {
            Some(syntax) => {
                for name in [record.id, record.source] {
                    self.check_name(name, syntax)?;
                }
                syntax.write_line(&mut self.unwritten, fields);
            }
            None => write_json(&mut self.unwritten, self.header, fields),
        }
        self.output.write_all(&self.unwritten)?;
        self.unwritten.clear();
        Ok(())
    }

    /// Fails if an id or a source cannot be written intact. Other fields may lose a line break or a
    /// separator, since neither affects a key.
    fn check_name(&self, name: &str, syntax: Syntax) -> Result<()> {
        let remedy = self.remedy;
        ensure!(
            !name.contains(LINE_BREAKS),
            Id,
            "{} has a line break, which cblock-map refuses; change it{remedy}",
            quoted(name)
        );
        ensure!(
            syntax.quotes
                || syntax.escape == Escape::MySql
                || !name.contains(|c| syntax.separator.as_str().contains(c)),
            Id,
            "{} holds the separator, which the model's format cannot quote; change it",
            quoted(name)
        );
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        Ok(self.output.write_all(&self.unwritten)?)
    }
}

/// A nested field keeps its dotted path as its key, which reads back as the same column.
fn write_json(line: &mut Vec<u8>, header: &[String], fields: &[impl AsRef<str>]) {
    line.push(b'{');
    for (index, (name, field)) in header.iter().zip(fields).enumerate() {
        if index > 0 {
            line.push(b',');
        }
        write_json_string(line, name);
        line.push(b':');
        write_json_string(line, field.as_ref());
    }
    line.extend_from_slice(b"}\n");
}

pub(super) fn write_json_string(line: &mut Vec<u8>, text: &str) {
    // Writing a string to a vector cannot fail.
    let _ = serde_json::to_writer(line, text);
}
