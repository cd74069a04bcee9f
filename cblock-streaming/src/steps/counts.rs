//! The counting job: true block sizes, and where to cut the blocks that are too large.
//!
//! A record's split order is the byte string by which the records of an oversize key are sorted
//! before they are cut into blocks. The mapper sends only that, and not the record.

use std::io;

use cblock_core::Model;
use cblock_core::internal::{BlockCount, Overflow, SplitOrder};

use super::sorter::ExternalSorter;
use super::{Counter, Engine, Failure, Settings, Step, block_key};

/// Appends the value that [`Counts`] takes for a record.
pub fn append_order(order: SplitOrder, out: &mut Vec<u8>) {
    let mut hex = [0; 2 * SplitOrder::BYTES];
    // This fails only if the buffer has the wrong length.
    let _ = hex::encode_to_slice(order.0, &mut hex);
    out.extend_from_slice(&hex);
}

/// Emits a [`BlockCount`] for each block.
pub struct Counts<'m> {
    settings: Settings,
    model: &'m Model,
    orders: Vec<SplitOrder>,
    overflow: Option<Overflow<ExternalSorter>>,
    records: usize,
}

impl<'m> Counts<'m> {
    pub fn new(model: &'m Model, settings: Settings) -> Self {
        Self { settings, model, orders: Vec::new(), overflow: None, records: 0 }
    }
}

impl Step for Counts<'_> {
    fn check_key(&self, key: &[u8]) -> Result<bool, Failure> {
        block_key(key, self.model).map(|_| true)
    }

    fn push(&mut self, key: &[u8], value: &[u8], _: &mut dyn Engine) -> Result<(), Failure> {
        let mut order = SplitOrder([0; SplitOrder::BYTES]);
        hex::decode_to_slice(value.trim_ascii_end(), &mut order.0)
            .map_err(|_| Failure::bad_value("expected the output of cblock-map --count"))?;
        self.orders.push(order);
        self.records += 1;
        if self.orders.len() > self.model.max_block_size() && self.overflow.is_none() {
            let (key, sorters) =
                (block_key(key, self.model)?, ExternalSorter::several(self.settings));
            self.overflow = Some(Overflow::for_blocks(self.model, key, sorters));
        }
        if let Some(overflow) = &mut self.overflow {
            self.orders.drain(..).try_for_each(|order| overflow.push_order(&order))?;
        }
        Ok(())
    }

    fn end_key(&mut self, key: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let key = block_key(key, self.model)?;
        engine.count_in_round(key.round(), std::mem::take(&mut self.records));
        let mut write = |count: BlockCount| {
            engine.count(Counter::Blocks, 1);
            engine.emit(count.to_string().as_bytes())
        };
        if let Some(overflow) = self.overflow.take() {
            let mut last = Vec::new();
            overflow.finish(|part| {
                let first = part.order(0);
                if first == last {
                    let cause = format!("the block {key} cannot be cut, because an id is repeated");
                    return Err(io::Error::other(Failure::Input(cause)));
                }
                let count = BlockCount::of_part(key, part.size(), &last, first);
                last = part.order(part.size() - 1).into();
                write(count)
            })?;
            engine.count(Counter::SplitKeys, 1);
        } else if !self.orders.is_empty() {
            write(BlockCount::of_block(key, self.orders.len()))?;
            self.orders.clear();
        }
        Ok(())
    }
}
