//! Reduces a key's records to candidate pairs, or to whole blocks.

use std::io;

use cblock_core::internal::{BlockPairer, Overflow};
use cblock_core::{BlockId, BlockKey, Model, Record, Router};

use super::output::PairOutput;
use super::sorter::ExternalSorter;
use super::{Counter, Engine, Failure, HeldRecords, Settings, Step, block_key};

/// A record held for pairing takes about this many bytes for each byte of its value, with its
/// features, and [`HELD_RECORD_BYTES`] more for its keys and fields.
const HELD_BYTES_PER_VALUE_BYTE: usize = 12;
const HELD_RECORD_BYTES: usize = 1024;

/// Holds a key's records in memory while they fit there, or in one block. Otherwise they all go to
/// an [`Overflow`], which sorts them on disk and cuts them into the same blocks.
pub struct Blocks<'m> {
    settings: Settings,
    model: &'m Model,
    router: Router<'m>,
    key: BlockKey,
    held: HeldRecords,
    held_bytes: usize,
    overflow: Option<Overflow<ExternalSorter>>,
    pairer: BlockPairer<'m>,
    /// `None` if whole blocks are written.
    pairs: Option<PairOutput>,
}

impl<'m> Blocks<'m> {
    /// Emits the pairs of each block.
    pub fn paired(model: &'m Model, settings: Settings) -> Self {
        Self { pairs: Some(PairOutput::new(settings)), ..Self::whole(model, settings) }
    }

    /// Sends each record's value under the id of its block.
    pub fn whole(model: &'m Model, settings: Settings) -> Self {
        Self {
            settings,
            model,
            router: model.router(),
            key: BlockKey::default(),
            held: HeldRecords::new(model),
            held_bytes: 0,
            overflow: None,
            pairer: BlockPairer::new(model).with_repeats(settings.top_k.is_some()),
            pairs: None,
        }
    }

    /// Moves the held records to the key's overflow.
    fn spill(&mut self) -> io::Result<()> {
        let overflow = self.overflow.get_or_insert_with(|| {
            let start =
                if self.pairs.is_some() { Overflow::for_pairs } else { Overflow::for_blocks };
            start(self.model, self.key, ExternalSorter::two(self.settings))
        });
        self.held.iter().try_for_each(|held| overflow.push(&mut self.router, &held, held.value))?;
        self.held.clear();
        Ok(())
    }

    fn end_overflow(
        &mut self,
        overflow: Overflow<ExternalSorter>,
        engine: &mut dyn Engine,
    ) -> io::Result<()> {
        let mut number = 0;
        engine.count(Counter::SplitKeys, 1);
        overflow.finish(|part| {
            number += 1;
            engine.count(Counter::Blocks, part.is_block().into());
            let mut values = (0..part.size()).map(|member| part.payload(member));
            let Some(pairs) = &mut self.pairs else {
                return send_block(BlockId::new(self.key, number), values, engine);
            };
            self.held.clear();
            values.try_for_each(|value| {
                engine.hold(value, &mut self.held).map_err(io::Error::other)
            })?;
            let records = Vec::from_iter(self.held.iter());
            pairs.write(&records, engine, |visit| {
                self.pairer.pair_part(&records, |at| part.earlier_blocks(at), visit)
            })
        })
    }

    fn end_held(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        let mut blocks = self.held.len().min(1);
        match &mut self.pairs {
            None => {
                // A key's values come in any order, and a retried task must write the same.
                let mut values = Vec::from_iter(self.held.iter().map(|held| held.value));
                values.sort_unstable();
                send_block(BlockId::new(self.key, 0), values.into_iter(), engine)?;
            }
            Some(pairs) if self.held.len() > 1 => {
                let records = Vec::from_iter(self.held.iter());
                pairs.write(&records, engine, |visit| {
                    blocks = self.pairer.pair_key(&records, self.key.round(), visit)?;
                    Ok(())
                })?;
            }
            Some(_) => {}
        }
        engine.count(Counter::Blocks, blocks);
        engine.count(Counter::SplitKeys, (blocks > 1).into());
        Ok(())
    }
}

impl Step for Blocks<'_> {
    fn check_key(&self, key: &[u8]) -> Result<bool, Failure> {
        block_key(key, self.model).map(|_| true)
    }

    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        engine.hold(value, &mut self.held)?;
        // Recomputing the key of each block's first record detects a mapper with another model.
        // That must never be skipped as a bad value, since all the pairs would be wrong.
        if let Some(record) = self.held.iter().next().filter(|_| self.held_bytes == 0) {
            let key = block_key(key, self.model)?;
            if self.router.keys_in(&record, key.round()..key.round() + 1) != [key] {
                return Err(Failure::Model(format!(
                    "this model does not give the record {:?} the key {key}; use the mapper's \
                     model and flags",
                    record.id()
                )));
            }
            self.key = key;
        }
        self.held_bytes += value.len() * HELD_BYTES_PER_VALUE_BYTE + HELD_RECORD_BYTES;
        let may_hold = self.pairs.is_some() && self.held_bytes <= self.settings.memory_bytes / 4;
        if self.overflow.is_some() || (self.held.len() > self.model.max_block_size() && !may_hold) {
            self.spill()?;
        }
        Ok(())
    }

    fn end_key(&mut self, _: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        match self.overflow.take() {
            Some(overflow) => self.end_overflow(overflow, engine)?,
            None => self.end_held(engine)?,
        }
        self.held.clear();
        self.held_bytes = 0;
        Ok(())
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.pairs.iter_mut().try_for_each(|pairs| pairs.finish(engine))?)
    }
}

fn send_block<'v>(
    id: BlockId,
    mut values: impl Iterator<Item = &'v [u8]>,
    engine: &mut dyn Engine,
) -> io::Result<()> {
    let id = id.to_string();
    values.try_for_each(|value| engine.send(id.as_bytes(), &[value]))
}
