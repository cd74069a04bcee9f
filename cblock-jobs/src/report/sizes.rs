//! The histogram of a round's block sizes.

use cblock_core::RoundEvaluation;
use serde::Serialize;

const MAX_BINS: usize = 20;

#[derive(Serialize)]
pub struct Histogram {
    blocks: usize,
    largest: usize,
    /// The records that are alone in their block.
    alone: usize,
    /// From size 1 to the cap.
    bins: Vec<Bin>,
}

#[derive(Serialize)]
struct Bin {
    from: usize,
    to: usize,
    blocks: usize,
    records: usize,
}

impl Histogram {
    pub fn new(round: &RoundEvaluation, cap: usize) -> Self {
        let (by_size, width) = (&round.blocks_by_size, cap.div_ceil(MAX_BINS));
        let bins = (1..=cap).step_by(width).map(|from| {
            let to = from.saturating_add(width - 1).min(cap);
            let blocks = by_size.range(from..=to).map(|(_, blocks)| blocks).sum();
            let records = by_size.range(from..=to).map(|(size, blocks)| size * blocks).sum();
            Bin { from, to, blocks, records }
        });
        Self {
            blocks: round.blocks(),
            largest: round.largest_block(),
            alone: by_size.get(&1).copied().unwrap_or(0),
            bins: bins.collect(),
        }
    }
}
