//! Mining: approximate nearest neighbours for every record, in near-linear time and with no labels.

mod postings;
mod search;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) use self::postings::{Postings, Vector};
pub(super) use self::search::Search;
use crate::Result;
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::mining::{CERTAIN_COSINE, MAX_TREE_PAIRS, WEAK_NEIGHBOURS};
use crate::similarity::Similarity;
use crate::util::Lists;
use crate::util::sampling::systematic_sample;

pub(super) const STAGE: &str = "mining likely duplicates";
const ROWS_PER_REPORT: usize = 1 << 13;

#[derive(Clone, Copy, Debug)]
pub(super) struct Neighbour {
    pub(super) row: u32,
    pub(super) cosine: f32,
}

/// Each record's neighbours, best first; in linkage, from other sources. Identical records count
/// once: the first stands for them all as a neighbour, and they are not each other's.
/// `report` gets the share of the records that are done, and stops the work by failing.
pub(super) fn neighbours(
    training: &TrainingSet,
    similarity: &Similarity,
    report: impl Fn(f32) -> Result<()> + Sync,
) -> Result<Lists<Neighbour>> {
    report(0.0)?;
    let (searched, failure) = (AtomicUsize::new(0), OnceLock::new());
    let index = Postings::new(training, similarity, training.distinct_rows());
    let neighbours = Lists::build(
        training.table.len(),
        || Search::new(&index),
        |search, row, found| {
            if failure.get().is_some() {
                return;
            }
            search.nearest(training.originals[row], WEAK_NEIGHBOURS, found);
            if (row + 1).is_multiple_of(ROWS_PER_REPORT) {
                let done = searched.fetch_add(ROWS_PER_REPORT, Relaxed) + ROWS_PER_REPORT;
                if let Err(error) = report(done as f32 / training.table.len() as f32) {
                    failure.get_or_init(|| error);
                }
            }
        },
    );
    failure.into_inner().map_or(Ok(neighbours), Err)
}

/// Pairs of a record and its nearest neighbour: from a sample of the records, the half with the
/// higher cosines. They stand in for labels.
pub(super) fn confident_pairs(neighbours: &Lists<Neighbour>, most: usize) -> Vec<WeightedPair> {
    let nearest = |row: usize| Some((row as u32, *neighbours.get(row).first()?));
    let nearest: Vec<_> =
        systematic_sample(neighbours.len(), most * 2).filter_map(nearest).collect();
    let mut cosines: Vec<f32> = nearest.iter().map(|entry| entry.1.cosine).collect();
    cosines.sort_unstable_by(f32::total_cmp);
    let median = cosines.get(cosines.len() / 2).copied().unwrap_or(0.0);
    let confident = nearest.into_iter().filter(|entry| entry.1.cosine >= median);
    confident.map(|(a, neighbour)| WeightedPair { a, b: neighbour.row, weight: 1.0 }).collect()
}

/// The pairs that are duplicates even if the records are a thin sample, in which most nearest
/// neighbours are strangers: each is the other's nearest, and they are much alike.
pub(super) fn certain_pairs(neighbours: &Lists<Neighbour>) -> Vec<WeightedPair> {
    let certain =
        |a: u32| {
            let nearest = neighbours.get(a as usize).first()?;
            let is_mutual = neighbours.get(nearest.row as usize).first()?.row == a;
            (is_mutual && a < nearest.row && nearest.cosine >= CERTAIN_COSINE)
                .then_some(WeightedPair { a, b: nearest.row, weight: 1.0 })
        };
    systematic_sample(neighbours.len(), 2 * MAX_TREE_PAIRS)
        .filter_map(|row| certain(row as u32))
        .collect()
}
