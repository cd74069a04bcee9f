//! The keys under which each record goes into the shuffle.

use std::io;
use std::ops::Range;

use cblock_core::internal::{Anchored, BatchRouter};
use cblock_core::{BlockKey, Model, Record};

use super::anchors::{anchor_text, append_keys};

/// What one copy of a record is sent under.
#[derive(Clone, Copy)]
pub enum ShuffleKey<'a> {
    Block(BlockKey),
    /// An anchor, and what its value must start with.
    Anchor(&'a [u8], &'a [u8]),
}

pub struct Keyer<'m> {
    router: BatchRouter<'m>,
    rounds: Range<usize>,
    is_compact: bool,
    /// Whether new records are to meet known ones, which takes more keys in some rounds.
    is_lookup: bool,
    keys: Vec<BlockKey>,
    anchored: Vec<(Anchored, u8)>,
    text: Vec<u8>,
}

impl<'m> Keyer<'m> {
    /// The most records of a batch.
    pub const RECORDS: usize = BatchRouter::RECORDS;

    /// For some of the model's rounds: all, if it is compact or for a lookup.
    pub fn new(model: &'m Model, rounds: Range<usize>, is_compact: bool, is_lookup: bool) -> Self {
        let keys = vec![BlockKey::default(); Self::RECORDS * rounds.len()];
        let (router, anchored, text) = (BatchRouter::new(model), Vec::new(), Vec::new());
        Self { router, rounds, is_compact, is_lookup, keys, anchored, text }
    }

    /// Visits each key of each record of a batch, with the record's position.
    #[inline]
    pub fn for_each(
        &mut self,
        records: &[impl Record],
        mut visit: impl FnMut(usize, ShuffleKey) -> io::Result<()>,
    ) -> io::Result<()> {
        let width = self.rounds.len();
        if !self.is_lookup {
            self.router.route(records, self.rounds.clone(), &mut self.keys);
        }
        for (at, record) in records.iter().enumerate() {
            let router = self.router.router(at);
            let keys = if self.is_lookup {
                router.lookup_keys(record).clone_into(&mut self.keys);
                &self.keys[..]
            } else {
                &self.keys[at * width..][..width]
            };
            self.anchored.clear();
            for &key in keys {
                match self.is_compact.then(|| router.anchored(record, key.round())).flatten() {
                    Some(parts) => self.anchored.push((parts, key.round() as u8)),
                    None => visit(at, ShuffleKey::Block(key))?,
                }
            }
            self.anchored.sort_unstable();
            for keys in self.anchored.chunk_by(|a, b| a.0.anchor == b.0.anchor) {
                self.text.clear();
                append_keys(keys, &mut self.text);
                visit(at, ShuffleKey::Anchor(&anchor_text(keys[0].0.anchor), &self.text))?;
            }
        }
        Ok(())
    }
}
