//! The steps that gather what was sent to one record: its best pairs, and its circle.

use std::mem::take;

use anyhow::{Context, Result, bail};
use cblock_core::Model;
use cblock_core::internal::{BestPartners, BlockPairer, CIRCLES_PER_RECORD};

use super::Reducer;
use super::messages::{Encoded, Entry, Identity, Message};
use super::output::Output;

const OUT_OF_TURN: &str = "a step was given the output of the wrong step";

/// Whether a partner is the left of its pair with the record of this key.
fn is_left_of(key: &[u8], partner: &Identity, output: &Output) -> bool {
    Identity::decode(key).is_ok_and(|own| output.plan.model.schema().compare(partner, &own).is_lt())
}

pub(super) struct Best {
    k: usize,
    partners: BestPartners<Identity>,
}

impl Best {
    pub fn new(k: usize) -> Self {
        Self { k, partners: BestPartners::default() }
    }
}

impl Reducer for Best {
    fn push(&mut self, key: &[u8], value: &[u8], output: &mut Output) -> Result<()> {
        let Message::Partner(score, partner) = Message::decode(value)? else { bail!(OUT_OF_TURN) };
        let is_left = |partner: &_| is_left_of(key, partner, output);
        self.partners.offer(self.k, score, partner, is_left, |a, b| output.plan.by_name(a, b));
        Ok(())
    }

    fn end_key(&mut self, key: &[u8], output: &mut Output) -> Result<()> {
        let own = Identity::decode(key)?;
        for (score, partner) in take(&mut self.partners).iter() {
            let mut pair = [&own, partner];
            pair.sort_by(|a, b| output.plan.model.schema().compare(a, b));
            output.sink.pair(pair[0], pair[1], score)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Join {
    entry: Option<Entry>,
    partners: BestPartners<Identity>,
}

impl Reducer for Join {
    fn push(&mut self, key: &[u8], value: &[u8], output: &mut Output) -> Result<()> {
        let is_left = |partner: &_| is_left_of(key, partner, output);
        let by_name = |a: &_, b: &_| output.plan.by_name(a, b);
        match Message::decode(value)? {
            Message::Record(entry) => self.entry = Some(entry),
            Message::Partner(score, other) => {
                self.partners.offer(CIRCLES_PER_RECORD, score, other, is_left, by_name)
            }
            Message::Member(..) => bail!(OUT_OF_TURN),
        }
        Ok(())
    }

    fn end_key(&mut self, _: &[u8], output: &mut Output) -> Result<()> {
        let Self { entry, mut partners } = take(self);
        let entry = entry.context("the records changed between two readings; cache them first")?;
        for (score, centre) in partners.circles() {
            output
                .sink
                .send(&centre.encode()?, &Message::Member(score, entry.clone()).encode()?)?;
        }
        Ok(())
    }
}

/// Keeps a circle's best members, up to the cap, and pairs them all.
pub(super) struct Circle<'m> {
    pairer: BlockPairer<'m>,
    members: BestPartners<Entry>,
}

impl<'m> Circle<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { pairer: BlockPairer::new(model), members: BestPartners::default() }
    }
}

impl Reducer for Circle<'_> {
    fn push(&mut self, _: &[u8], value: &[u8], output: &mut Output) -> Result<()> {
        let Message::Member(score, entry) = Message::decode(value)? else { bail!(OUT_OF_TURN) };
        let (plan, cap) = (output.plan, output.plan.model.max_block_size());
        self.members.offer(
            cap,
            score,
            entry,
            |_| false,
            |a, b| plan.by_name(&a.identity, &b.identity),
        );
        Ok(())
    }

    fn end_key(&mut self, _: &[u8], output: &mut Output) -> Result<()> {
        let members = Vec::from_iter(take(&mut self.members).iter().map(|m| m.1.clone()));
        let no_blocks = |_| std::iter::empty();
        Ok(output.pairs(&members, |visit| self.pairer.pair_part(&members, no_blocks, visit))?)
    }
}
