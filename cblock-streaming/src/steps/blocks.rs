//! Reduces a key's records to candidate pairs, or to whole blocks.

use std::io;

use cblock_core::internal::{BlockPairer, Membership, Overflow};
use cblock_core::{BlockId, BlockKey, Model, Router};

use super::output::PairOutput;
use super::sorter::ExternalSorter;
use super::{
    AnchorGroup, Counter, Engine, Failure, HeldRecords, Meter, Settings, Step, block_key,
    other_model,
};

/// Holds a key's records in memory while they fit there, or in one block. Otherwise they all go to
/// an [`Overflow`], which sorts them on disk and cuts them into the same blocks.
pub struct Blocks<'m> {
    settings: Settings,
    model: &'m Model,
    router: Router<'m>,
    key: BlockKey,
    held: HeldRecords,
    /// How many the key has had.
    records: usize,
    memberships: Vec<Membership>,
    overflow: Option<Overflow<ExternalSorter>>,
    pairer: BlockPairer<'m>,
    /// `None` if whole blocks are written.
    pairs: Option<PairOutput>,
}

impl<'m> Blocks<'m> {
    /// Emits the pairs of each block.
    pub fn paired(model: &'m Model, settings: Settings) -> Self {
        Self { pairs: Some(PairOutput::new(model, settings)), ..Self::whole(model, settings) }
    }

    /// Counts the pairs of each round, in place of emitting them.
    pub fn metered(model: &'m Model, meter: Meter) -> Self {
        let settings = Settings::default();
        let pairs = PairOutput::new(model, settings).with_meter(meter);
        Self { pairs: Some(pairs), ..Self::whole(model, settings) }
    }

    /// Sends each record's value under the id of its block.
    pub fn whole(model: &'m Model, settings: Settings) -> Self {
        Self {
            settings,
            model,
            router: model.router(),
            key: BlockKey::default(),
            held: HeldRecords::new(model),
            records: 0,
            memberships: Vec::new(),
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
            start(self.model, self.key, ExternalSorter::several(self.settings))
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
            pairs.write(&records, engine, |sink| {
                self.pairer.pair_part(
                    &records,
                    |at| part.earlier_blocks(at),
                    |pair| sink.take(pair),
                )
            })
        })
    }

    fn end_held(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        let Some(pairs) = &mut self.pairs else {
            // A key's values come in any order, and a retried task must write the same.
            let mut values = Vec::from_iter(self.held.iter().map(|held| held.value));
            values.sort_unstable();
            engine.count(Counter::Blocks, values.len().min(1));
            return send_block(BlockId::new(self.key, 0), values.into_iter(), engine);
        };
        let round = self.key.round() as u8;
        self.memberships.clear();
        let records = 0..self.held.len() as u32;
        self.memberships.extend(records.map(|record| Membership { key: 0, round, record }));
        pair_keys(&mut self.pairer, &self.held, &mut self.memberships, pairs, engine)
    }
}

fn pair_keys(
    pairer: &mut BlockPairer,
    held: &HeldRecords,
    memberships: &mut [Membership],
    pairs: &mut PairOutput,
    engine: &mut dyn Engine,
) -> io::Result<()> {
    if held.len() < 2 {
        engine.count(Counter::Blocks, memberships.len());
        return Ok(());
    }
    let (records, mut blocks, mut split_keys) = (Vec::from_iter(held.iter()), 0, 0);
    let count = |of_key: usize| {
        blocks += of_key;
        split_keys += usize::from(of_key > 1);
    };
    pairs.write(&records, engine, |sink| {
        pairer.pair_keys(&records, memberships, count, |pair| sink.take(pair))
    })?;
    engine.count(Counter::Blocks, blocks);
    engine.count(Counter::SplitKeys, split_keys);
    Ok(())
}

impl Step for Blocks<'_> {
    fn check_key(&self, key: &[u8]) -> Result<bool, Failure> {
        block_key(key, self.model).map(|_| true)
    }

    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        engine.hold(value, &mut self.held)?;
        // Recomputing the key of each block's first record detects a mapper with another model.
        if self.records == 0 {
            let (record, own) = (self.held.get(0), block_key(key, self.model)?);
            if self.router.keys_in(&record, own.round()..own.round() + 1) != [own] {
                return Err(other_model(&record, &own.to_ascii()));
            }
            self.key = own;
        }
        self.records += 1;
        let may_hold = self.pairs.is_some() && self.held.fit(self.settings);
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
        engine.count_in_round(self.key.round(), std::mem::take(&mut self.records));
        Ok(())
    }

    fn take_anchor(
        &mut self,
        group: AnchorGroup,
        engine: &mut dyn Engine,
    ) -> Result<bool, Failure> {
        let Some(pairs) = &mut self.pairs else { return Ok(false) };
        group.memberships.iter().for_each(|own| engine.count_in_round(own.round.into(), 1));
        pair_keys(&mut self.pairer, group.records, group.memberships, pairs, engine)?;
        Ok(true)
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
