//! Fits a model to the true block sizes of data that it was not learned from.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::cuts::Cuts;
use super::refit_plan::MAX_MACHINES;
use super::{BlockCount, BlockKey, Model};
use crate::cost::assign_onto;
use crate::util::KeyMap;
use crate::{Error, Result};

/// This many of the largest blocks are assigned to machines one by one. The rest are too small to
/// unbalance the load, and go by a hash of their key.
const MAX_ASSIGNED_BLOCKS: usize = 1 << 18;
/// With few machines, fewer blocks even out the load, and their table stays in the mapper's cache.
const ASSIGNED_PER_MACHINE: usize = 1 << 10;

/// Takes true block sizes, and makes a model that holds the cap on that data with its keys alone.
///
/// Memory grows with the parts of oversize blocks, and not with the number of blocks.
#[derive(Debug)]
pub struct Refit {
    model: Model,
    parts: BTreeMap<BlockKey, BTreeMap<Vec<u8>, u32>>,
    largest: BinaryHeap<Reverse<(u32, BlockKey)>>,
    /// Each machine's comparisons from the blocks that are hashed to it.
    loads: Vec<u64>,
}

impl Model {
    /// Starts to fit the model to true block sizes. With `machines`, the blocks are also assigned
    /// to that many, by [`assign_to_machines`](crate::cost::assign_to_machines).
    #[doc(hidden)]
    pub fn refit(mut self, machines: Option<usize>) -> Result<Refit> {
        if machines.is_some_and(|machines| !(1..=MAX_MACHINES).contains(&machines)) {
            return Err(Error::Invalid(format!("the machines must be from 1 to {MAX_MACHINES}")));
        }
        let loads = vec![0; machines.unwrap_or(0)];
        self.0.refit_plan.machines = loads.len() as u32;
        self.0.refit_plan.assigned = KeyMap::default();
        Ok(Refit { model: self, parts: BTreeMap::new(), largest: BinaryHeap::new(), loads })
    }

    /// The number of machines that [`refit`](Self::refit) assigned the blocks to.
    #[doc(hidden)]
    pub fn machines(&self) -> Option<usize> {
        Some(self.0.refit_plan.machines as usize).filter(|&machines| machines > 0)
    }

    /// The machine of a block, if [`refit`](Self::refit) assigned blocks to machines.
    #[doc(hidden)]
    #[inline]
    pub fn machine_of(&self, key: BlockKey) -> Option<usize> {
        self.0.refit_plan.machine(key)
    }
}

impl Refit {
    /// Adds one count, which must have been made with this model. The order does not matter.
    pub fn add(&mut self, count: BlockCount) -> Result<()> {
        let BlockCount { key, size, start } = count;
        if key.round() >= self.model.rounds()
            || self.model.0.refit_plan.cuts.get(key.bits()).is_some()
        {
            return Err(Error::Invalid(format!("the block {key} is not of this model")));
        }
        if u64::from(size) > self.model.0.max_block_size {
            return Err(Error::Invalid(format!(
                "the block {key} is over the cap, and has no cut points"
            )));
        }
        match start {
            Some(start) => {
                if self.parts.entry(key).or_default().insert(start, size).is_some() {
                    return Err(counted_twice(key));
                }
            }
            None => self.add_block(key, size),
        }
        Ok(())
    }

    /// The keys that had too many records, and are being cut.
    pub fn cut_keys(&self) -> usize {
        self.parts.len()
    }

    fn add_block(&mut self, key: BlockKey, size: u32) {
        self.largest.push(Reverse((size, key)));
        if self.largest.len() > MAX_ASSIGNED_BLOCKS
            && let Some(Reverse((size, key))) = self.largest.pop()
        {
            self.leave_to_hash(key, size);
        }
    }

    fn leave_to_hash(&mut self, key: BlockKey, size: u32) {
        if let Some(machine) = self.model.machine_of(key) {
            self.loads[machine] = self.loads[machine].saturating_add(u64::from(size).pow(2));
        }
    }

    /// The fitted model, and each machine's load as the sum of its blocks' squared sizes.
    pub fn finish(mut self) -> Result<(Model, Vec<u64>)> {
        for (key, parts) in std::mem::take(&mut self.parts) {
            if parts.len() < 2 || !parts.contains_key(&[][..]) {
                return Err(Error::Invalid(format!("the counts lack a part of the block {key}")));
            }
            parts
                .values()
                .enumerate()
                .for_each(|(part, &size)| self.add_block(key.part(part), size));
            self.model
                .0
                .refit_plan
                .cuts
                .insert(key.bits(), Cuts::new(parts.into_keys().skip(1).collect()));
        }
        let blocks = std::mem::take(&mut self.largest).into_sorted_vec();
        let mut seen = BTreeSet::new();
        for &Reverse((_, key)) in &blocks {
            if !seen.insert(key) || self.model.0.refit_plan.cuts.get(key.bits()).is_some() {
                return Err(counted_twice(key));
            }
        }
        let (blocks, rest) =
            blocks.split_at(blocks.len().min(self.loads.len() * ASSIGNED_PER_MACHINE));
        rest.iter().for_each(|&Reverse((size, key))| self.leave_to_hash(key, size));
        let sizes: Vec<u64> = blocks.iter().map(|Reverse(block)| block.0.into()).collect();
        let machines = assign_onto(&sizes, &mut self.loads);
        let keys = blocks.iter().map(|Reverse(block)| block.1.bits());
        self.model.0.refit_plan.assigned = keys.zip(machines.iter().map(|&m| m as u32)).collect();
        Ok((Model::new(self.model.0)?, self.loads))
    }
}

/// Counts from separate jobs are refused: their sizes could be added, but their cut points could
/// not be merged.
fn counted_twice(key: BlockKey) -> Error {
    Error::Invalid(format!("the block {key} is counted twice; count all the records in one job"))
}
