//! Pairs the records of each block key, in bounded memory.

use std::collections::BTreeSet;
use std::io;

use anyhow::{Result, ensure};
use cblock_core::internal::{BlockPairer, Overflow};
use cblock_core::{BlockKey, Model, Router};
use cblock_streaming::task::ExternalSorter;

use super::messages::{Encoded, Entry};
use super::output::Output;
use super::{ID_KEY_PREFIX, Reducer, RepeatedId};

/// The memory for the records of one key, and for each of the two sorters of a larger one.
const MEMORY_BYTES: usize = 32 << 20;
/// With its features, keys and shortlist, a record takes about this much for each byte that was
/// sent, and [`HELD_RECORD_BYTES`] more.
const HELD_BYTES_PER_BYTE: usize = 12;
const HELD_RECORD_BYTES: usize = 1024;

/// Holds a key's records while they fit in memory, or in one block. Otherwise they all go to an
/// [`Overflow`], which sorts them on disk and cuts them into the same blocks.
pub(super) struct Blocks<'m> {
    model: &'m Model,
    router: Router<'m>,
    pairer: BlockPairer<'m>,
    entries: Vec<Entry>,
    held_bytes: usize,
    overflow: Option<Overflow<ExternalSorter>>,
    /// Under the key of an id, the sources that have it.
    sources: BTreeSet<Vec<u8>>,
}

impl<'m> Blocks<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            router: model.router(),
            pairer: BlockPairer::new(model),
            entries: Vec::new(),
            held_bytes: 0,
            overflow: None,
            sources: BTreeSet::new(),
        }
    }

    fn start_overflow(&mut self, key: BlockKey) -> io::Result<()> {
        let sorters = [(); 2].map(|()| ExternalSorter::new(MEMORY_BYTES));
        let overflow = self.overflow.insert(Overflow::for_pairs(self.model, key, sorters));
        let mut held = self.entries.drain(..);
        held.try_for_each(|entry| overflow.push(&mut self.router, &entry, &entry.encode()?))
    }
}

fn block_key(key: &[u8]) -> Result<BlockKey> {
    Ok(str::from_utf8(key)?.parse()?)
}

impl Reducer for Blocks<'_> {
    fn push(&mut self, key: &[u8], value: &[u8], _: &mut Output) -> Result<()> {
        if let Some(id) = key.strip_prefix(ID_KEY_PREFIX) {
            ensure!(
                self.sources.insert(value.into()),
                RepeatedId(String::from_utf8_lossy(id).into())
            );
            return Ok(());
        }
        let entry = Entry::decode(value)?;
        self.held_bytes += value.len() * HELD_BYTES_PER_BYTE + HELD_RECORD_BYTES;
        if self.entries.len() >= self.model.max_block_size() && self.held_bytes > MEMORY_BYTES {
            self.start_overflow(block_key(key)?)?;
        }
        match &mut self.overflow {
            Some(overflow) => overflow.push(&mut self.router, &entry, value)?,
            None => self.entries.push(entry),
        }
        Ok(())
    }

    fn end_key(&mut self, key: &[u8], output: &mut Output) -> Result<()> {
        let Self { pairer, entries, .. } = self;
        if let Some(overflow) = self.overflow.take() {
            overflow.finish(|part| {
                let members = (0..part.size()).map(|member| Entry::decode(part.payload(member)));
                let members = members.collect::<io::Result<Vec<_>>>()?;
                output.pairs(&members, |visit| {
                    pairer.pair_part(&members, |at| part.earlier_blocks(at), visit)
                })
            })?;
        } else if entries.len() > 1 {
            let round = block_key(key)?.round();
            output.pairs(entries, |visit| pairer.pair_key(entries, round, visit).map(drop))?;
        }
        entries.clear();
        self.sources.clear();
        self.held_bytes = 0;
        Ok(())
    }
}
