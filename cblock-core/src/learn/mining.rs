//! Mining: approximate nearest neighbours for every record, in near-linear time and with no labels.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::training_set::{TrainingSet, WeightedPair};
use super::tuning::mining::{
    BATCHES, BUDGET, CERTAIN_COSINE, DOUBTED_SHARE, STRONG_SCORE, WEAK_NEIGHBOURS,
};
use crate::Result;
use crate::learn::tuning::LARGE_SAMPLE;
use crate::learn::tuning::RECORDS_PER_REPORT;
use crate::search::{
    Accumulator, Batches, Collection, Scored, conjunctions, score_in_batches, sketch,
};
use crate::similarity::{QueryVector, Similarity};
use crate::util::sampling::systematic_sample;
use crate::util::{Buckets, Lists};

#[derive(Clone, Copy, Debug)]
pub(super) struct Neighbour {
    pub(super) row: u32,
    pub(super) cosine: f32,
}

/// Each record's neighbours, best first; in linkage, from other sources. Identical records count
/// once: the first stands for them all as a neighbour, and they are not each other's. Nor are
/// labelled non-duplicates.
/// It takes up the `progress` share of all the work.
pub(super) fn neighbours(
    training: &TrainingSet,
    similarity: &Similarity,
    progress: Range<f32>,
) -> Result<Lists<Neighbour>> {
    let report = |done: f32| {
        let done = progress.start + (progress.end - progress.start) * done;
        training.settings.report("mining likely duplicates", done)
    };
    report(0.0)?;
    let (searched, failure) = (AtomicUsize::new(0), OnceLock::new());
    let index = training.index(similarity, training.distinct_rows())?;
    let conjoined = conjoined_both_ways(&index, |_| report(0.0))?;
    let neighbours =
        Lists::build(training.table.len(), QueryVector::default, |query, row, found| {
            if failure.get().is_some() {
                return;
            }
            let doc = index.doc(training.originals[row]);
            let (more, first) = (conjoined.get(doc as usize), found.len());
            append_nearest((&index, query), doc, more, WEAK_NEIGHBOURS, found);
            let is_refuted =
                |other: &mut Neighbour| training.labels.is_non_duplicate(row as u32, other.row);
            found.extract_if(first.., is_refuted).for_each(drop);
            if (row + 1).is_multiple_of(RECORDS_PER_REPORT) {
                let done = searched.fetch_add(RECORDS_PER_REPORT, Relaxed) + RECORDS_PER_REPORT;
                if let Err(error) = report(done as f32 / training.table.len() as f32) {
                    failure.get_or_init(|| error);
                }
            }
        });
    failure.into_inner().map_or(Ok(neighbours), Err)
}

/// Appends a document's strong neighbours, and up to `weak` others, best first. `more` documents are
/// scored before those of the posting lists. `query` is scratch space.
pub(super) fn append_nearest(
    (index, query): (&Collection, &mut QueryVector),
    doc: u32,
    more: &[u32],
    weak: usize,
    found: &mut Vec<Neighbour>,
) {
    index.set_query(query, doc);
    let strong = |scored: &[Scored]| scored.iter().filter(|entry| entry.0 >= STRONG_SCORE).count();
    let mut scored = Accumulator::with(BUDGET.postings, |sums| {
        index.gather(doc, BUDGET, sums);
        sums.put_first(more);
        let batches = Batches { first: BATCHES.first.max(weak + 1), ..BATCHES };
        let is_settled = |scored: &[Scored], _| scored.len() - strong(scored) >= weak;
        score_in_batches((index, query), sums, batches, index.may_pair_with(doc), is_settled)
    });
    scored.sort_unstable_by_key(|&(score, doc)| u64::from(!score.0) << 32 | u64::from(doc));
    let neighbour =
        |&(score, doc): &Scored| Neighbour { row: index.row(doc), cosine: score.value() as f32 };
    found.extend(scored.iter().take(strong(&scored) + weak).map(neighbour));
}

/// For each document, the most promising of those that it met under a key of [`conjunctions`].
fn conjoined_both_ways(
    index: &Collection,
    report: impl Fn(f32) -> Result<()>,
) -> Result<Lists<u32>> {
    let sketches = sketch::of_all(index);
    let pairs = conjunctions::pairs(index, &sketches, report)?;
    let met = Buckets::new(index.docs(), || pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
    drop(pairs);
    Ok(Lists::build(index.docs(), Vec::new, |closest, doc, list| {
        closest.extend_from_slice(met.get(doc));
        closest.sort_unstable();
        closest.dedup();
        // The other half of the first batch is left to the posting lists.
        sketch::keep_closest(&sketches, doc as u32, closest, BATCHES.first / 2);
        list.append(closest);
    }))
}

/// Pairs of a record and its nearest neighbour: from a sample of the records, all but those with the
/// lowest cosines. They stand in for labels.
pub(super) fn confident_pairs(neighbours: &Lists<Neighbour>) -> Vec<WeightedPair> {
    let nearest = |row: usize| Some((row as u32, *neighbours.get(row).first()?));
    let nearest: Vec<_> =
        systematic_sample(neighbours.len(), 2 * LARGE_SAMPLE).filter_map(nearest).collect();
    let mut cosines: Vec<f32> = nearest.iter().map(|entry| entry.1.cosine).collect();
    cosines.sort_unstable_by(f32::total_cmp);
    let doubted = (cosines.len() as f32 * DOUBTED_SHARE) as usize;
    let least = cosines.get(doubted).copied().unwrap_or(0.0);
    let confident = nearest.into_iter().filter(|entry| entry.1.cosine >= least);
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
    systematic_sample(neighbours.len(), 2 * LARGE_SAMPLE)
        .filter_map(|row| certain(row as u32))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::run::learn_similarity;
    use crate::util::stable::mix;
    use crate::{Labels, Learner, Schema, Table};

    #[test]
    fn duplicates_that_share_no_rare_feature_find_each_other() {
        let (columns, duplicates) = (["a", "b", "c", "d", "e", "f"], 500);
        let mut table = Table::new(Schema::new(columns));
        // Every word is one character, which too many records have for it to be indexed. Duplicates
        // differ in the last.
        let word = |column: u64, draw: u64| {
            let letter = char::from_u32(0x4E00 + (column * 100 + draw % 15) as u32).unwrap();
            letter.to_string()
        };
        for row in 0..20_000 {
            let entity = if row < 2 * duplicates { row / 2 } else { row };
            let field = |column| word(column, mix(entity, column) / 2 + column / 5 * (row % 2));
            table.push(&row.to_string(), (0..6).map(field)).unwrap();
        }
        let (learner, none) = (Learner::new(), Labels::none());
        let training = TrainingSet::new(&learner, &table, &none, &none).unwrap();
        let found = neighbours(&training, &learn_similarity(&training).unwrap(), 0.0..1.0).unwrap();
        let has_duplicate = |&row: &u32| found.get(row as usize).iter().any(|n| n.row == row ^ 1);
        let count = (0..2 * duplicates as u32).filter(has_duplicate).count();
        assert!(count > 950, "{count}");
    }
}
