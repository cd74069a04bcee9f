//! Writes each record's line under its block key in each round, or under their anchors.

use std::io::{self, Write};
use std::ops::Range;

use cblock_core::{Model, Record, Router, Schema};
use cblock_io::format::LineFields;
use smallvec::SmallVec;

use super::keys::KeyWriter;
use super::options::Mode;
use super::records::{RecordFilter, RecordLine};
use super::reporter::{Reporter, job_reducers};
use super::task::OUTPUT_BUFFER_BYTES;
use super::{Input, Options, Task};
use crate::steps::{Counter, Failure, KNOWN_TAG, Keyer, NEW_TAG, ShuffleKey, append_order};

pub(super) fn run(reader: &mut Input, task: &mut Task) -> Result<(), Failure> {
    let model = task.model()?;
    let Task { options, output, reporter, .. } = task;
    check_reducers(options, model)?;
    let mut mapper = Mapper::new(options, model, reader)?;
    while let Some(lines) = reader.next_lines()? {
        let mut batch = Vec::with_capacity(Keyer::RECORDS);
        for line in lines {
            if let Some(record) =
                mapper.filter.parse(line, &mut mapper.fields[batch.len()], reporter)?
            {
                batch.push(record);
            }
            if batch.len() == Keyer::RECORDS {
                mapper.write(&mut batch, output, reporter)?;
            }
        }
        mapper.write(&mut batch, output, reporter)?;
    }
    Ok(output.write_all(&mapper.buffer)?)
}

struct Mapper<'m> {
    schema: &'m Schema,
    rounds: Range<usize>,
    filter: RecordFilter,
    /// One for each record of a batch.
    fields: Vec<LineFields>,
    keyer: Keyer<'m>,
    /// What comes before each line.
    tag: &'static [u8],
    /// Set in the counting job, which writes a record's split order in place of its line.
    order_router: Option<Router<'m>>,
    key_writer: KeyWriter<'m>,
    /// Output is gathered here, which is faster than several calls to the writer for each line.
    buffer: Vec<u8>,
}

impl<'m> Mapper<'m> {
    fn new(options: &Options, model: &'m Model, reader: &mut Input) -> Result<Self, Failure> {
        let rounds = match options.round.map(usize::from) {
            Some(round) if round > model.rounds() => {
                let cause = format!("there is no round {round}: the model has {}", model.rounds());
                return Err(Failure::Usage(cause));
            }
            Some(round) => round - 1..round,
            None => 0..model.rounds(),
        };
        let filter = RecordFilter::new(options, model.schema(), reader)?;
        Ok(Self {
            fields: vec![filter.parser.fields(); Keyer::RECORDS],
            keyer: Keyer::new(model, rounds.clone(), options.is_compact, options.is_against),
            tag: match (options.is_against, options.is_new) {
                (false, _) => b"",
                (true, false) => KNOWN_TAG,
                (true, true) => NEW_TAG,
            },
            order_router: (options.mode == Mode::Count).then(|| model.router()),
            key_writer: KeyWriter::new(model),
            buffer: Vec::with_capacity(2 * OUTPUT_BUFFER_BYTES),
            schema: model.schema(),
            rounds,
            filter,
        })
    }

    /// Writes the batch's lines under their keys, and empties it.
    fn write(
        &mut self,
        batch: &mut Vec<RecordLine>,
        output: &mut impl Write,
        reporter: &mut Reporter,
    ) -> io::Result<()> {
        let Self { schema, rounds, filter, fields, keyer, tag, order_router, key_writer, buffer } =
            self;
        let records =
            batch.iter().zip(&*fields).map(|(line, own)| filter.parser.record(&line.text, own));
        let records: SmallVec<[_; Keyer::RECORDS]> = records.collect();
        for record in &records {
            if schema.within().any(|column| schema.is_missing(record.field(column))) {
                reporter.add(Counter::MissingWithin, 1);
            }
        }
        let (mut lines, mut orders) = (0, (usize::MAX, Vec::new()));
        keyer.for_each(&records, |at, key| {
            match key {
                ShuffleKey::Block(key) => {
                    key_writer.append(key, buffer);
                    buffer.push(b'\t');
                }
                ShuffleKey::Anchor(anchor, keys) => {
                    [anchor, b"\t", keys].iter().for_each(|piece| buffer.extend_from_slice(piece))
                }
            }
            if let (Some(router), ShuffleKey::Block(key)) = (&mut *order_router, key) {
                if orders.0 != at {
                    orders = (at, router.split_orders(&records[at], rounds.clone()).collect());
                }
                append_order(orders.1[key.round() - rounds.start], buffer);
            } else {
                buffer.extend_from_slice(tag);
                buffer.extend_from_slice(batch[at].bytes());
            }
            buffer.push(b'\n');
            lines += 1;
            if buffer.len() >= OUTPUT_BUFFER_BYTES {
                output.write_all(buffer)?;
                buffer.clear();
            }
            Ok(())
        })?;
        drop(records);
        reporter.add(Counter::Records, batch.len());
        reporter.add(Counter::Keys, lines);
        batch.clear();
        Ok(())
    }
}

/// Fails if `cblock refit` balanced the model for another number of reducers than the job has. The
/// pairs would be the same, but the balance would be lost without a warning.
fn check_reducers(options: &Options, model: &Model) -> Result<(), Failure> {
    match (model.machines(), job_reducers()) {
        (Some(fitted), Some(actual)) if fitted != actual && options.mode != Mode::Count => {
            Err(Failure::Usage(format!(
                "the model is balanced for {fitted} reducers, and the job has {actual}"
            )))
        }
        _ => Ok(()),
    }
}
