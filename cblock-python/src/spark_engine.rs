//! Spark as an [`Engine`]: keys and values travel in Arrow batches.
//!
//! A record's value is its name, id, source and fields, with a byte between them that UTF-8 lacks.
//! The name is all that a pair carries, so it ends with what Spark needs back: the source, and the id
//! in Spark's own form unless that is its text. Those are in hexadecimal, each after a NUL, which
//! leaves the order of names as it is on one machine.

use std::borrow::Cow;
use std::io;
use std::mem::take;
use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, BinaryBuilder, Float64Builder, StringBuilder};
use arrow_schema::DataType;
use cblock_core::{OwnedRecord, Record, Row, Score};
use cblock_streaming::steps::{Counter, Engine, Failure, HeldRecord, HeldRecords, PairParser};

use crate::rows::{Column, Layout, Rows};

const BETWEEN_CELLS: u8 = 0xFF;
/// A batch goes back to Spark once it has this many rows or bytes.
const BATCH_ROWS: usize = 1 << 15;
const BATCH_BYTES: usize = 4 << 20;

/// What becomes of a step's output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// Pairs are the result.
    Pairs,
    /// Pairs are sent to their records for a further step, or to their new records alone.
    Keyed { is_against: bool },
    /// Each record is named, beside its block.
    Blocks,
}

/// Gathers keys and values, pairs or blocks. A step gives only one of those.
pub struct SparkEngine<'a> {
    deliver: &'a dyn Fn(Rows) -> io::Result<()>,
    /// Whether sources share ids, so that names start with the source.
    has_qualified_ids: bool,
    output: Output,
    parser: Option<PairParser>,
    /// The key and the value, the two ids, or the block and the id.
    bytes: [BinaryBuilder; 2],
    scores: Float64Builder,
    /// The sources, and then any fields.
    texts: Vec<StringBuilder>,
}

impl<'a> SparkEngine<'a> {
    pub fn new(
        deliver: &'a dyn Fn(Rows) -> io::Result<()>,
        has_qualified_ids: bool,
        output: Output,
    ) -> Self {
        let (parser, bytes, scores, texts) = Default::default();
        Self { deliver, has_qualified_ids, output, parser, bytes, scores, texts }
    }

    /// A record's name and its value.
    pub fn encode(&self, record: Row, native_id: &[u8]) -> (String, Vec<u8>) {
        let (id, source) = (record.id(), record.source());
        let prefix = if self.has_qualified_ids { format!("{source}:") } else { String::new() };
        let native_id = if native_id == id.as_bytes() { &[] } else { native_id };
        let name = format!("{prefix}{id}\0{}\0{}", hex::encode(source), hex::encode(native_id));
        let cells = [&*name, id, source].into_iter().chain(record.fields()).map(str::as_bytes);
        let value = Vec::from_iter(cells).join(&BETWEEN_CELLS);
        (name, value)
    }

    /// The source and the native id that a name stands for.
    fn decode(&self, name: &str) -> Option<(String, Vec<u8>)> {
        let mut parts = name.rsplitn(3, '\0');
        let native_id = hex::decode(parts.next()?).ok()?;
        let source = String::from_utf8(hex::decode(parts.next()?).ok()?).ok()?;
        let id = parts.next()?.get(if self.has_qualified_ids { source.len() + 1 } else { 0 }..)?;
        Some((source, if native_id.is_empty() { id.into() } else { native_id }))
    }

    fn add_pair(&mut self, parser: &mut PairParser, line: &[u8]) -> Result<(), Failure> {
        if let Output::Keyed { is_against } = self.output {
            return parser.send(line, Score::default(), is_against, self);
        }
        let pair = parser.parse(line)?;
        let [Some(left), Some(right)] = pair.names().map(|name| self.decode(name)) else {
            return Err(Failure::bad_value("expected the names of two records"));
        };
        self.scores.append_value(pair.score.value());
        Ok(self
            .add_row([&left.1, &right.1], [&*left.0, &right.0].into_iter().chain(pair.fields()))?)
    }

    fn add_row<'t>(
        &mut self,
        bytes: [&[u8]; 2],
        texts: impl Iterator<Item = &'t str>,
    ) -> io::Result<()> {
        self.bytes.iter_mut().zip(bytes).for_each(|(column, value)| column.append_value(value));
        for (at, text) in texts.enumerate() {
            if at == self.texts.len() {
                self.texts.push(StringBuilder::new());
            }
            self.texts[at].append_value(text);
        }
        let columns = self.bytes.iter().map(BinaryBuilder::values_slice);
        let columns = columns.chain(self.texts.iter().map(StringBuilder::values_slice));
        let is_full = self.bytes[0].len() >= BATCH_ROWS
            || columns.map(<[u8]>::len).sum::<usize>() >= BATCH_BYTES;
        if is_full { self.flush() } else { Ok(()) }
    }

    /// The columns are named by their positions.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.bytes[0].is_empty() {
            return Ok(());
        }
        let mut batch = Vec::from_iter(self.bytes.iter_mut().map(ArrayBuilder::finish));
        if !self.scores.is_empty() {
            batch.push(Arc::new(take(&mut self.scores).finish()));
        }
        batch.extend(self.texts.iter_mut().map(ArrayBuilder::finish));
        let types = batch.iter().map(|array| Column::Values(DataType::clone(array.data_type())));
        let layout = Layout::new((0..).map(|at: usize| format!("c{at}")).zip(types).collect());
        (self.deliver)(Rows { layout, batches: vec![batch] })
    }
}

fn cells(value: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    value.split(|&byte| byte == BETWEEN_CELLS).map(String::from_utf8_lossy)
}

impl Engine for SparkEngine<'_> {
    fn hold(&mut self, value: &[u8], held: &mut HeldRecords) -> Result<(), Failure> {
        let mut cells = cells(value).skip(1);
        let (id, source) = (cells.next().zip(cells.next()))
            .ok_or_else(|| Failure::bad_value("expected a record after the key"))?;
        held.push(&OwnedRecord::new(id, cells).with_source(source), value);
        Ok(())
    }

    fn name<'r>(&self, record: &'r HeldRecord) -> Cow<'r, str> {
        cells(record.value).next().unwrap_or_default()
    }

    fn send(&mut self, key: &[u8], value: &[&[u8]]) -> io::Result<()> {
        let value = value.concat();
        if self.output != Output::Blocks {
            return self.add_row([key, &value], std::iter::empty());
        }
        let named = cells(&value).next().and_then(|name| self.decode(&name));
        let (source, id) = named.ok_or_else(|| io::Error::other("expected a record's name"))?;
        self.add_row([key, &id], [&*source].into_iter())
    }

    fn emit(&mut self, line: &[u8]) -> io::Result<()> {
        let mut parser = self.parser.take().unwrap_or_default();
        let added = self.add_pair(&mut parser, line);
        self.parser = Some(parser);
        added.map_err(io::Error::other)
    }

    /// Spark counts rows for itself.
    fn count(&mut self, _: Counter, _: usize) {}
}
