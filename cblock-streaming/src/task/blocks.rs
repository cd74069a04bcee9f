//! Reduces a key's records to candidate pairs, or to whole blocks.

use std::io::{self, Write};

use cblock_core::internal::{BlockPairer, Overflow, Part};
use cblock_core::{BlockId, BlockKey, Model, Record, Router};

use super::external_sort::ExternalSorter;
use super::held_records::HeldRecords;
use super::options::Mode;
use super::output::ReducerOutput;
use super::record_reader::RecordReader;
use super::reduce::KeyReducer;
use super::reporter::{Counter, Reporter};
use super::{Failure, Options};

/// A record held for pairing takes about this many bytes for each byte of its line, with its
/// features, and [`HELD_RECORD_BYTES`] more for its keys and fields.
const HELD_BYTES_PER_LINE_BYTE: usize = 12;
const HELD_RECORD_BYTES: usize = 1024;

/// Holds a key's records in memory while they fit there, or in one block. Otherwise they all go to
/// an [`Overflow`], which sorts them on disk and cuts them into the same blocks.
pub(super) struct BlockReducer<'a, W> {
    options: &'a Options,
    model: &'a Model,
    router: Router<'a>,
    reader: RecordReader,
    held: HeldRecords,
    held_bytes: usize,
    overflow: Option<Overflow<ExternalSorter>>,
    pairer: BlockPairer<'a>,
    output: ReducerOutput<'a, W>,
}

impl<'a, W: Write> BlockReducer<'a, W> {
    pub(super) fn new(
        options: &'a Options,
        model: &'a Model,
        output: &'a mut W,
    ) -> Result<Self, Failure> {
        Ok(Self {
            options,
            model,
            router: model.router(),
            reader: RecordReader::new(options, model.schema())?,
            held: HeldRecords::new(model.schema().columns().len()),
            held_bytes: 0,
            overflow: None,
            pairer: BlockPairer::new(model).with_repeats(options.top_k.is_some()),
            output: ReducerOutput::new(options, model, output),
        })
    }

    /// Moves the held records to the key's overflow.
    fn spill(&mut self, key: BlockKey) -> io::Result<()> {
        let overflow = self.overflow.get_or_insert_with(|| {
            let sorters = ExternalSorter::two(self.options);
            match self.options.mode {
                Mode::Blocks => Overflow::for_blocks(self.model, key, sorters),
                _ => Overflow::for_pairs(self.model, key, sorters),
            }
        });
        self.held
            .iter()
            .try_for_each(|record| overflow.push(&mut self.router, &record, record.line))?;
        self.held.clear();
        Ok(())
    }

    fn reduce_part(&mut self, id: BlockId, part: &Part, reporter: &mut Reporter) -> io::Result<()> {
        let lines = (0..part.size()).map(|member| part.payload(member));
        if self.options.mode == Mode::Blocks {
            return self.output.write_block(id, lines);
        }
        let records: Vec<_> = lines
            .map(|line| self.reader.read(line))
            .collect::<Result<_, _>>()
            .map_err(io::Error::other)?;
        self.output.write_pairs(&records, reporter, |visit| {
            self.pairer.pair_part(&records, |at| part.earlier_blocks(at), visit)
        })
    }
}

impl<W: Write> KeyReducer for BlockReducer<'_, W> {
    fn push(&mut self, key: BlockKey, value: &[u8]) -> Result<Result<(), String>, Failure> {
        if let Err(cause) = self.reader.with_record(value, |record| self.held.push(record, value)) {
            return Ok(Err(cause));
        }
        // Recomputing the key of each block's first record detects a mapper with another model.
        // That always fails the task: `--skip-bad` must not hide it, as all pairs would be wrong.
        let is_first = self.held.len() == 1 && self.overflow.is_none();
        if is_first
            && let Some(record) = self.held.iter().next()
            && self.router.keys_in(&record, key.round()..key.round() + 1) != [key]
        {
            return Err(Failure::Model(format!(
                "this model does not give the record {:?} the key {key}; use the mapper's model and flags",
                record.id()
            )));
        }
        self.held_bytes += value.len() * HELD_BYTES_PER_LINE_BYTE + HELD_RECORD_BYTES;
        let may_hold =
            self.options.mode != Mode::Blocks && self.held_bytes <= self.options.memory_bytes / 4;
        if self.overflow.is_some() || (self.held.len() > self.model.max_block_size() && !may_hold) {
            self.spill(key)?;
        }
        Ok(Ok(()))
    }

    fn end_key(&mut self, key: BlockKey, reporter: &mut Reporter) -> Result<(), Failure> {
        self.held_bytes = 0;
        if let Some(overflow) = self.overflow.take() {
            reporter.add(Counter::SplitKeys, 1);
            let mut number = 0;
            return Ok(overflow.finish(|part| {
                number += 1;
                reporter.add(Counter::Blocks, part.is_block().into());
                self.reduce_part(BlockId::new(key, number), part, reporter)
            })?);
        }
        let mut blocks = self.held.len().min(1);
        if self.options.mode == Mode::Blocks {
            // Hadoop gives a key's values in any order, and a retried task must write the same.
            let mut lines = Vec::from_iter(self.held.iter().map(|record| record.line));
            lines.sort_unstable();
            self.output.write_block(BlockId::new(key, 0), lines.into_iter())?;
        } else if self.held.len() > 1 {
            let records = &Vec::from_iter(self.held.iter());
            self.output.write_pairs(records, reporter, |visit| {
                blocks = self.pairer.pair_key(records, key.round(), visit)?;
                Ok(())
            })?;
        }
        reporter.add(Counter::Blocks, blocks);
        reporter.add(Counter::SplitKeys, (blocks > 1).into());
        self.held.clear();
        Ok(())
    }

    fn finish(self, reporter: &mut Reporter) -> Result<(), Failure> {
        Ok(self.output.finish(reporter)?)
    }
}
