//! Writes each record's line once for each round, under that round's block key.

use std::io::{self, Write};
use std::ops::Range;

use cblock_core::internal::BatchRouter;
use cblock_core::{BlockKey, Model, Record, Router, Schema};
use cblock_io::format::LineFields;

use super::keys::KeyWriter;
use super::options::Mode;
use super::records::{RecordFilter, RecordLine};
use super::reporter::{Reporter, job_reducers};
use super::task::OUTPUT_BUFFER_BYTES;
use super::{Input, Options, Task};
use crate::steps::{Counter, Failure, append_order};

pub(super) fn run(reader: &mut Input, task: &mut Task) -> Result<(), Failure> {
    let model = task.model()?;
    let Task { options, output, reporter, .. } = task;
    check_reducers(options, model)?;
    let mut mapper = Mapper::new(options, model, reader)?;
    while let Some(lines) = reader.next_lines()? {
        let mut batch = Vec::with_capacity(BatchRouter::RECORDS);
        for line in lines {
            if let Some(record) =
                mapper.filter.parse(line, &mut mapper.fields[batch.len()], reporter)?
            {
                batch.push(record);
            }
            if batch.len() == BatchRouter::RECORDS {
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
    router: BatchRouter<'m>,
    /// Set in the counting job, which writes a record's split order in place of its line.
    order_router: Option<Router<'m>>,
    keys: Vec<BlockKey>,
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
            fields: vec![filter.parser.fields(); BatchRouter::RECORDS],
            router: BatchRouter::new(model),
            order_router: (options.mode == Mode::Count).then(|| model.router()),
            keys: vec![BlockKey::default(); BatchRouter::RECORDS * rounds.len()],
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
        let record = |at: usize| self.filter.parser.record(&batch[at].text, &self.fields[at]);
        self.router.route((0..batch.len()).map(record), self.rounds.clone(), &mut self.keys);
        for (at, (line, keys)) in batch.iter().zip(self.keys.chunks(self.rounds.len())).enumerate()
        {
            let record = record(at);
            if self.schema.within().any(|column| self.schema.is_missing(record.field(column))) {
                reporter.add(Counter::MissingWithin, 1);
            }
            let mut orders = (self.order_router.as_mut())
                .map(|router| router.split_orders(&record, self.rounds.clone()));
            for &key in keys {
                self.key_writer.append(key, &mut self.buffer);
                self.buffer.push(b'\t');
                match orders.as_mut().and_then(Iterator::next) {
                    Some(order) => append_order(order, &mut self.buffer),
                    None => self.buffer.extend_from_slice(line.bytes()),
                }
                self.buffer.push(b'\n');
                if self.buffer.len() >= OUTPUT_BUFFER_BYTES {
                    output.write_all(&self.buffer)?;
                    self.buffer.clear();
                }
            }
        }
        reporter.add(Counter::Records, batch.len());
        reporter.add(Counter::Keys, batch.len() * self.rounds.len());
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
