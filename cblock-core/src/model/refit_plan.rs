//! What refitting adds to a model: where to cut oversize keys, and which machine gets each block.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::BlockKey;
use super::cuts::{CutSearch, Cuts};
use crate::util::KeyMap;

pub(super) const MAX_MACHINES: usize = 1 << 18;

/// The result of a [`Refit`](super::Refit); empty until then.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RefitPlan {
    /// The keys with too many records.
    pub(super) cuts: KeyMap<Cuts>,
    /// Zero if blocks are not assigned to machines.
    pub(super) machines: u32,
    /// The machine of each of the largest blocks. Any other block goes by its key modulo
    /// `machines`.
    pub(super) assigned: KeyMap<u32>,
}

impl RefitPlan {
    pub(super) fn is_empty(&self) -> bool {
        self.cuts.len() == 0 && self.machines == 0
    }

    /// The key of a record's part, if its key was cut. `feed` gives a search the record's order.
    #[inline]
    pub(super) fn cut(
        &self,
        mut key: BlockKey,
        mut feed: impl FnMut(&mut CutSearch) -> ControlFlow<()>,
    ) -> BlockKey {
        // A later refit may have cut the part again. The bound ends a cycle in a damaged model.
        for _ in 0..self.cuts.len() {
            let Some(cuts) = self.cuts.get(key.bits()) else { break };
            let mut search = cuts.search();
            let _ = feed(&mut search);
            key = key.part(search.part());
        }
        key
    }

    pub(super) fn check(&self) -> Result<(), &'static str> {
        if self.machines as usize > MAX_MACHINES
            || self.assigned.iter().any(|&(_, machine)| machine >= self.machines)
        {
            Err("a block is assigned to a machine that is not there")
        } else if !self.cuts.iter().all(|(_, cuts)| cuts.is_sorted()) {
            Err("the cuts of a block are out of order")
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(super) fn machine(&self, key: BlockKey) -> Option<usize> {
        let hashed = key.bits().checked_rem(self.machines.into())? as u32;
        Some(*self.assigned.get(key.bits()).unwrap_or(&hashed) as usize)
    }
}
