//! The blocks of a whole table.

use std::ops::Range;

use rayon::prelude::*;

use super::rows_by_key::RowsByKey;
use crate::model::BatchRouter;
use crate::util::parallel::{in_short_runs, map_tasks, piece_length};
use crate::{BlockId, BlockKey, Error, Model, Result, Router, Table};

/// A table's records in their blocks: each in one block per round, and no block over the cap.
///
/// On data that the model was not learned from, a key may have more records than the cap. They are
/// then sorted so that similar ones are neighbours, and cut into parts.
#[derive(Debug)]
pub struct Blocking<'a> {
    pub(super) model: &'a Model,
    pub(super) table: &'a Table,
    /// For each row, its key in each round.
    keys: Vec<BlockKey>,
    rounds: Vec<RowsByKey>,
}

/// The records of one block.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    id: BlockId,
    rows: &'a [u32],
}

impl<'a> Block<'a> {
    /// The block's name.
    pub fn id(self) -> BlockId {
        self.id
    }

    /// The number of records.
    pub fn size(self) -> usize {
        self.rows.len()
    }

    /// The rows of the table that it holds.
    pub fn rows(self) -> impl ExactSizeIterator<Item = usize> + Clone + 'a {
        self.rows.iter().map(|&row| row as usize)
    }
}

impl Model {
    /// Puts a table's records in blocks. The table must have the model's columns, in their order.
    pub fn block<'a>(&'a self, table: &'a Table) -> Result<Blocking<'a>> {
        self.check_schema(table)?;
        table.check_sources()?;
        let (rounds, piece) = (self.rounds(), piece_length(table.len()));
        let mut keys = vec![BlockKey::default(); table.len() * rounds];
        map_tasks(keys.chunks_mut(piece * rounds).enumerate(), |(at, keys)| {
            let rows = at * piece..at * piece + keys.len() / rounds;
            BatchRouter::new(self).route(rows.map(|row| table.row(row)), 0..rounds, keys);
        });
        let arrange = |round| RowsByKey::new(table.len(), |row| keys[row * rounds + round]);
        let mut rounds = map_tasks(0..rounds, arrange);
        let split = |(round, by_key): (usize, &mut RowsByKey)| {
            let oversize: Vec<_> = by_key.oversize(self.max_block_size()).collect();
            let parts_of = |router: &mut Router, span: &Range<usize>| {
                let rows = by_key.rows(span.clone()).iter();
                router.split(rows.map(|&row| table.row(row as usize)), round)
            };
            let parts: Vec<_> =
                in_short_runs(&oversize).map_init(|| self.router(), parts_of).collect();
            oversize
                .into_iter()
                .zip(parts)
                .for_each(|(span, parts)| by_key.set_parts(span, &parts));
        };
        map_tasks(rounds.iter_mut().enumerate(), split);
        Ok(Blocking { model: self, table, keys, rounds })
    }

    /// Refuses a table with other columns, or one that is for linkage when the model is not, or the
    /// reverse.
    pub(crate) fn check_schema(&self, table: &Table) -> Result<()> {
        let is_same_job = self.schema().is_linkage() == table.schema().is_linkage();
        if is_same_job { self.check_columns(table) } else { Err(other_schema()) }
    }

    pub(super) fn check_columns(&self, table: &Table) -> Result<()> {
        if table.has_columns_of(self.schema()) { Ok(()) } else { Err(other_schema()) }
    }
}

fn other_schema() -> Error {
    let cause = "the table's columns are not the model's; make it with the model's schema";
    Error::Invalid(cause.into())
}

impl<'a> Blocking<'a> {
    #[inline]
    pub(super) fn keys_of(&self, row: usize) -> &[BlockKey] {
        &self.keys[row * self.model.rounds()..][..self.model.rounds()]
    }

    /// The rows of each key of a round, before any split.
    pub(super) fn rows_by_key(&self, round: usize) -> impl Iterator<Item = &[u32]> {
        let by_key = &self.rounds[round];
        by_key.keys().map(|span| by_key.rows(span))
    }

    /// The rows that share a row's key in a round, before any split.
    pub(super) fn rows_with_key_of(&self, row: usize, round: usize) -> &[u32] {
        self.rounds[round].rows_of(self.keys_of(row)[round], |row| self.keys_of(row)[round])
    }

    /// The model.
    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// The table.
    pub fn table(&self) -> &'a Table {
        self.table
    }

    /// A row's block in a round, counted from 0.
    ///
    /// # Panics
    /// If there is no such row or round.
    #[inline]
    pub fn block_of(&self, row: usize, round: usize) -> BlockId {
        BlockId::new(self.keys_of(row)[round], self.rounds[round].part(row))
    }

    /// The first round in which two rows share a block. Where keys were split, that is not always
    /// the round that [pairs](Self::pairing_round) them.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn first_shared_round(&self, a: usize, b: usize) -> Option<usize> {
        (0..self.rounds.len()).find(|&round| self.block_of(a, round) == self.block_of(b, round))
    }

    /// The blocks of a round, in the order of their names.
    ///
    /// # Panics
    /// If there is no such round.
    pub fn blocks(&self, round: usize) -> impl Iterator<Item = Block<'_>> {
        let id = move |row: u32| self.block_of(row as usize, round);
        let by_key = &self.rounds[round];
        let same_part = |a: &u32, b: &u32| by_key.part(*a as usize) == by_key.part(*b as usize);
        let blocks = self.rows_by_key(round).flat_map(move |rows| rows.chunk_by(same_part));
        blocks.map(move |rows| Block { id: id(rows[0]), rows })
    }

    /// The sizes of the blocks of all rounds, for a [`CostModel`](crate::cost::CostModel).
    pub fn block_sizes(&self) -> Vec<u64> {
        (0..self.rounds.len())
            .flat_map(|round| self.blocks(round))
            .map(|b| b.size() as u64)
            .collect()
    }

    /// How many keys had more records than the cap, and were split here.
    pub fn split_keys(&self) -> usize {
        self.rounds.iter().flat_map(|round| round.oversize(self.model.max_block_size())).count()
    }
}
