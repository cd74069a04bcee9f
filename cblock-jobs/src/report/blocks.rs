//! The largest blocks, and those that the cap split.

use std::cmp::Reverse;

use cblock_core::{Block, Blocking};
use serde::Serialize;

use super::values::GroupProfile;
use super::{Truncated, systematic_sample};
use crate::explain::pair::PathStep;

const MAX_BLOCKS: usize = 12;
const MAX_SPLIT_KEYS: usize = 8;
const MAX_LEAVES: usize = 3;
const MAX_TRACED_RECORDS: usize = 2000;

#[derive(Serialize)]
pub struct LargeBlock {
    round: usize,
    name: String,
    size: usize,
    /// How many of the block's records were traced through the tree. `pinned` and `leaves` count
    /// only those.
    traced: usize,
    pinned: usize,
    leaves: Truncated<Leaf>,
    profile: GroupProfile,
}

#[derive(Serialize)]
struct Leaf {
    path: Vec<PathStep>,
    records: usize,
}

/// A key that had more records than the cap, and the number of blocks that it was split into.
#[derive(Serialize)]
pub struct SplitKey {
    #[serde(flatten)]
    whole: LargeBlock,
    parts: usize,
}

/// The largest blocks, with an equal number from each round. Otherwise the first round's could fill
/// the whole list.
pub fn largest(blocking: &Blocking) -> Truncated<LargeBlock> {
    let rounds = blocking.model().rounds();
    let (mut shown, mut total) = (Vec::new(), 0);
    for round in 0..rounds {
        let mut blocks: Vec<_> = blocking.blocks(round).filter(|block| block.size() > 1).collect();
        total += blocks.len();
        blocks.sort_by_key(|block| Reverse(block.size()));
        let describe = |&block: &Block| LargeBlock::new(blocking, block.id().to_string(), &[block]);
        shown.extend(blocks.iter().take(MAX_BLOCKS.div_ceil(rounds)).map(describe));
    }
    shown.sort_by_key(|block| Reverse(block.size));
    Truncated { shown, total }
}

pub fn split_keys(blocking: &Blocking) -> Truncated<SplitKey> {
    let blocks = (0..blocking.model().rounds()).flat_map(|round| blocking.blocks(round));
    let parts: Vec<_> = blocks.filter(|block| block.id().part().is_some()).collect();
    let mut keys: Vec<_> = parts.chunk_by(|a, b| a.id().key() == b.id().key()).collect();
    keys.sort_by_cached_key(|parts| Reverse(parts.iter().map(|part| part.size()).sum::<usize>()));
    let describe = |parts: &[Block]| SplitKey {
        whole: LargeBlock::new(blocking, parts[0].id().key().to_string(), parts),
        parts: parts.len(),
    };
    Truncated::first(MAX_SPLIT_KEYS, keys.into_iter().map(describe))
}

impl LargeBlock {
    fn new(blocking: &Blocking, name: String, parts: &[Block]) -> Self {
        let (model, table) = (blocking.model(), blocking.table());
        let (round, mut router) = (parts[0].id().key().round(), model.router());
        let rows: Vec<_> = parts.iter().flat_map(|part| part.rows()).collect();
        let mut traces: Vec<_> = systematic_sample(rows.len(), MAX_TRACED_RECORDS)
            .map(|at| router.trace(&table.row(rows[at])).swap_remove(round))
            .collect();
        traces.sort_by_cached_key(|trace| trace.steps.last().map(|s| (s.node, s.value.clone())));
        let mut leaves: Vec<_> = traces.chunk_by(|a, b| a.steps.last() == b.steps.last()).collect();
        leaves.sort_by_key(|traces| Reverse(traces.len()));
        let leaves =
            leaves.iter().map(|t| Leaf { path: PathStep::all_of(&t[0]), records: t.len() });
        Self {
            round: round + 1,
            name,
            size: rows.len(),
            traced: traces.len(),
            pinned: traces.iter().filter(|trace| trace.pinned).count(),
            leaves: Truncated::first(MAX_LEAVES, leaves),
            profile: GroupProfile::new(model, table, &rows),
        }
    }
}
