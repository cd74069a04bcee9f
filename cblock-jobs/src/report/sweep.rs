//! Recall and cost under other caps.

use anyhow::Result;
use cblock_core::{Blocking, Evaluation, Labels, Learner, Model, Tree};
use serde::Serialize;

use crate::SharedMonitor;
use crate::numbers::grouped;
use crate::options::SweepArgs;

/// Learning several times over would make the report slow for more records than this.
const MAX_RECORDS_TO_RELEARN: usize = 200_000;
/// The page has this many colours for the caps, besides the model's own.
const MAX_SIZES: usize = 6;

/// A family of curves, one for each cap, that were all obtained in the same way.
#[derive(Serialize)]
pub struct Curves {
    origin: Origin,
    /// Why no model was learned at each cap, if that would have given different curves.
    not_relearned: Option<String>,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Origin {
    /// The given model under each cap. It has no rollup, so its trees serve any cap.
    PlainTrees,
    /// The given model under each cap up to its own. Its rollup was made for its own cap.
    RolledUp,
    /// A new model for each cap, learned without labels.
    LearnedAnew,
}

#[derive(Serialize)]
pub struct Curve {
    pub cap: usize,
    /// An index into the page's colours. A cap has the same colour in every chart, and the model's
    /// own cap has 0.
    pub colour: usize,
    /// One for each round.
    pub points: Vec<Point>,
}

#[derive(Serialize)]
pub struct Point {
    pub recall: Option<f64>,
    pub candidate_pairs: u64,
    pub pairs_per_record: f64,
}

impl SweepArgs {
    pub fn check(&self) -> Result<()> {
        anyhow::ensure!(self.sizes.len() <= MAX_SIZES, "--sizes takes at most {MAX_SIZES} caps");
        Ok(())
    }

    /// The caps in order, each with its colour.
    fn caps(&self, own: usize, records: usize) -> Vec<(usize, usize)> {
        let mut caps = self.sizes.clone();
        if caps.is_empty() {
            caps = vec![own / 10, own / 4, own / 2, own.saturating_mul(2)];
            // Under a cap that fits all the records, there would be only one block.
            caps.retain(|cap| (2..records).contains(cap));
        }
        caps.retain(|&cap| cap != own);
        caps.sort_unstable();
        caps.dedup();
        let mut caps: Vec<_> = caps.into_iter().zip(1..).chain([(own, 0)]).collect();
        caps.sort_unstable();
        caps
    }

    pub(super) fn curves(
        &self,
        blocking: &Blocking,
        evaluation: &Evaluation,
        labels: &Labels,
        monitor: &SharedMonitor,
    ) -> Result<Vec<Curves>> {
        let (model, table) = (blocking.model(), blocking.table());
        let (own, progress) = (model.max_block_size(), monitor.stage("trying other caps"));
        let caps = self.caps(own, table.len());
        let is_rolled_up = model.trees().any(Tree::is_rolled_up);
        let measure = |model: Model, colour| -> Result<Curve> {
            let evaluation = model.block(table)?.evaluate(labels)?;
            Ok(Curve::new(model.max_block_size(), colour, &evaluation))
        };

        // Rolled-up blocks do not grow, so a larger cap would show nothing.
        let applied = caps.iter().filter(|&&(cap, _)| cap <= own || !is_rolled_up);
        let applied = applied.map(|&(cap, colour)| {
            progress(&format!("applying the model at S={cap}"), 0.0);
            match cap == own {
                true => Ok(Curve::new(cap, colour, evaluation)),
                false => measure(model.clone().with_max_block_size(cap)?, colour),
            }
        });
        let origin = if is_rolled_up { Origin::RolledUp } else { Origin::PlainTrees };
        let mut applied = Curves::new(origin, applied.collect::<Result<_>>()?);
        applied.not_relearned = self.reason_not_to_relearn(table.len()).filter(|_| is_rolled_up);
        if !is_rolled_up || applied.not_relearned.is_some() {
            return Ok(vec![applied]);
        }

        let anew = caps.iter().map(|&(cap, colour)| {
            progress(&format!("learning anew at S={cap}"), 0.0);
            let learner = Learner::new().max_block_size(cap).rounds(model.rounds());
            measure(learner.learn(table, &Labels::none())?, colour)
        });
        Ok(vec![applied, Curves::new(Origin::LearnedAnew, anew.collect::<Result<_>>()?)])
    }

    fn reason_not_to_relearn(&self, records: usize) -> Option<String> {
        match records {
            _ if self.no_relearn => Some("--no-relearn was given".into()),
            0 | 1 => Some("there are too few records".into()),
            2..=MAX_RECORDS_TO_RELEARN => None,
            _ => Some(format!("there are over {} records", grouped(MAX_RECORDS_TO_RELEARN))),
        }
    }
}

impl Curves {
    fn new(origin: Origin, curves: Vec<Curve>) -> Self {
        Self { origin, not_relearned: None, curves }
    }
}

impl Curve {
    fn new(cap: usize, colour: usize, evaluation: &Evaluation) -> Self {
        let points = evaluation.rounds.iter().map(|round| Point {
            recall: round.recall,
            candidate_pairs: round.candidate_pairs,
            pairs_per_record: round.candidate_pairs as f64 / evaluation.records.max(1) as f64,
        });
        Self { cap, colour, points: points.collect() }
    }
}
