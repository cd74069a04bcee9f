//! What a model will cost on data of which only a sample is at hand.

use serde::{Deserialize, Serialize};

use super::cutter::CutRule;
use crate::util::parallel::map_tasks;
use crate::util::sampling::systematic_sample;
use crate::{BlockKey, Model, Result, SplitOrder, Table};

/// More records than this would barely sharpen the estimate.
const MAX_ROWS: usize = 100_000;
/// How full a part is on average, when it is packed with small runs.
const PACKED_SHARE: f64 = 0.8;
/// A small sample of n records misses many blocks altogether. On ten data sets, that made the count
/// of comparisons too low by a share of about this constant divided by √n.
const THIN_SAMPLE_BIAS: f64 = 6.0;
/// That count is noisy too, so it is shrunk toward [`USUAL_COST`], which weighs as much as this
/// many sampled rows.
const PRIOR_ROWS: f64 = 250.0;
/// A round's usual comparisons per record on those sets: the first number times the cap, plus the
/// second times the round's fill.
const USUAL_COST: (f64, f64) = (0.122, 0.06);

/// An estimate of what a model costs on all the records, from a sample of them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The number of records in all.
    pub records: u64,
    /// For each round, the pairs within its blocks, divided by the records. A pair that several
    /// rounds hold counts in each, and is scored and written once.
    pub comparisons_per_record: Vec<f64>,
}

impl Forecast {
    /// The comparisons of all rounds and all records.
    pub fn comparisons(&self) -> f64 {
        self.comparisons_per_record.iter().sum::<f64>() * self.records as f64
    }
}

impl Model {
    /// Estimates the cost of `records` records from a uniform sample of them: these `rows`.
    ///
    /// It blocks the sample under a cap that is scaled down to match. A sample too thin to show a
    /// block of the cap's size is taken to be of smaller data, whose cost per record is much the same.
    pub(crate) fn forecast(self, table: &Table, rows: &[u32], records: u64) -> Result<Forecast> {
        let rows: Vec<u32> = systematic_sample(rows.len(), MAX_ROWS).map(|at| rows[at]).collect();
        let (cap, scale) =
            (self.max_block_size() as f64, records as f64 / rows.len().max(1) as f64);
        let shrinkage = (scale / cap).max(1.0);
        let (thinness, sampled) = ((scale / cap).min(1.0), rows.len().max(1) as f64);
        let bias = THIN_SAMPLE_BIAS * (thinness / sampled).sqrt();
        let prior_weight = thinness * PRIOR_ROWS / (PRIOR_ROWS + sampled);
        let rules: Vec<_> = (0..self.rounds()).map(|round| self.cut_rule(round)).collect();
        let model = self.with_max_block_size((cap * shrinkage) as usize)?;
        let of_round = |round: usize| {
            let (mut router, mut sorted) = (model.router(), Vec::new());
            for record in rows.iter().map(|&row| table.row(row as usize)) {
                let key = router.keys_in(&record, round..round + 1)[0];
                sorted.push((key, router.split_order(&record, round)));
            }
            sorted.sort_unstable();
            let sizes = BlockSizeEstimator { rule: rules[round], scale: scale / shrinkage };
            let keys = sorted.chunk_by(|a, b| a.0 == b.0);
            let block_mates =
                keys.map(|key| sizes.block_mates(key, 0)).sum::<f64>() / rows.len().max(1) as f64;
            let counted = (block_mates * (1.0 + bias)).min(cap - 1.0) / 2.0;
            let usual = USUAL_COST.0 * (cap - 1.0) + USUAL_COST.1 * rules[round].fill as f64;
            counted + prior_weight * (usual - counted)
        };
        let comparisons_per_record = map_tasks(0..model.rounds(), of_round);
        Ok(Forecast { records, comparisons_per_record })
    }
}

/// Scales runs of sampled records to the blocks that they stand for.
struct BlockSizeEstimator {
    rule: CutRule,
    scale: f64,
}

impl BlockSizeEstimator {
    /// Estimates how many other records are in each sampled record's block, and sums that. The
    /// run shares its key and `level` levels of its split order. If it would be oversize, it is
    /// divided by the next level, as the cutter would divide it.
    fn block_mates(&self, run: &[(BlockKey, SplitOrder)], level: usize) -> f64 {
        let (count, most) = (run.len() as f64, (self.rule.cap - 1) as f64);
        let packed = if level == 0 { 0.0 } else { PACKED_SHARE * (self.rule.fill - 1) as f64 };
        if count - 1.0 <= (most / self.scale).round() {
            count * ((count - 1.0) * self.scale).clamp(packed, most)
        } else if level == SplitOrder::LEVELS {
            count * most
        } else {
            let runs = run.chunk_by(|a, b| SplitOrder::shared(&a.1.0, &b.1.0) > level);
            runs.map(|run| self.block_mates(run, level + 1)).sum()
        }
    }
}
