//! Learns from labels how much each column, and each kind of feature, counts in the similarity. The
//! method is metric learning with hard negative mining.
//!
//! A labelled record's *hard negatives* are its nearest neighbours other than its duplicates.
//! Weights that push one set of them down may pull others up. So negatives are mined again under
//! the new weights, which are then fitted to both sets. A labelled non-duplicate is a negative too.

mod ranking_loss;

use self::ranking_loss::{RankingExample, fit_factors};
use super::mining::{Neighbour, append_nearest};
use crate::Result;
use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::LARGE_SAMPLE;
use crate::learn::tuning::column_weights::{
    ATTEMPTS, HARD_NEGATIVES, MAX_PAIRS, MIN_PAIRS, NEIGHBOURS, SKIPPED_PER_MEDIAN_RANK,
};
use crate::records::Entities;
use crate::similarity::factors::FeatureFactors;
use crate::similarity::{QueryVector, Similarity, Vectoriser};
use crate::util::Lists;
use crate::util::Tally;
use crate::util::parallel::map_ranges;
use crate::util::sampling::{sample_items, systematic_sample};

/// Scales the similarity's weights so that labelled duplicates rank higher.
pub(super) fn learn(training: &TrainingSet, similarity: &mut Similarity) -> Result<()> {
    if training.labels.len().max(training.labels.non_duplicates().len()) < MIN_PAIRS {
        return Ok(());
    }
    let (mut queries, first) = (LabelledQueries::new(training), similarity.weights.clone());
    for _ in 0..ATTEMPTS {
        training.settings.report("weighing the columns", 0.05)?;
        queries.add_hard_negatives(&queries.search(similarity)?);
        similarity.weights.clone_from(&first);
        similarity.set_factors(Some(FeatureFactors::ONES));
        let (of_columns, factors) = fit_factors(&queries.examples(similarity), first.len());
        let weights = similarity.weights.as_flattened_mut().iter_mut();
        weights.zip(of_columns).for_each(|(weight, factor)| *weight *= factor);
        similarity.set_factors(Some(factors));
    }
    Ok(())
}

/// Labelled records to search for, each with the duplicate that the search should find.
struct LabelledQueries<'a> {
    training: &'a TrainingSet<'a>,
    entities: Entities,
    /// Each labelled pair, both ways round: a record and its duplicate.
    pairs: Vec<(u32, u32)>,
    /// Each pair's weight. Those of one entity sum to 1, so that a large entity cannot dominate.
    weights: Vec<f32>,
    /// Each pair's hard negatives, from all attempts so far.
    negatives: Vec<Vec<u32>>,
    /// The rows that are searched.
    rows: Vec<u32>,
}

impl<'a> LabelledQueries<'a> {
    fn new(training: &'a TrainingSet) -> Self {
        let (labelled, entities) = (training.labelled_pairs(), training.labels.entities());
        let most = if labelled.len() < MIN_PAIRS { 0 } else { MAX_PAIRS };
        let pairs: Vec<_> =
            sample_items(&labelled, most).iter().flat_map(|p| [(p.a, p.b), (p.b, p.a)]).collect();
        let others = systematic_sample(training.table.len(), LARGE_SAMPLE).map(|row| row as u32);
        let mut rows: Vec<u32> = pairs.iter().map(|pair| pair.0).chain(others).collect();
        rows.sort_unstable();
        rows.dedup();
        let of_pairs: Vec<u32> = pairs.iter().filter_map(|pair| entities.of(pair.0)).collect();
        let mut counts = Tally::<f32>::default();
        of_pairs.iter().for_each(|&entity| *counts.entry(entity) += 1.0);
        let weights = of_pairs.iter().map(|&entity| 1.0 / *counts.entry(entity)).collect();
        Self { training, entities, negatives: vec![Vec::new(); pairs.len()], pairs, weights, rows }
    }

    fn search(&self, similarity: &Similarity) -> Result<Lists<Neighbour>> {
        let index = self.training.index(similarity, self.rows.clone())?;
        Ok(Lists::build(self.pairs.len(), QueryVector::default, |query, at, found| {
            append_nearest((&index, query), index.doc(self.pairs[at].0), &[], NEIGHBOURS, found);
        }))
    }

    /// The neighbours of a pair's record, best first, without its other labelled duplicates.
    fn filtered_ranking(&self, nearest: &Lists<Neighbour>, at: usize) -> impl Iterator<Item = u32> {
        let (row, duplicate) = self.pairs[at];
        let is_kept = move |&other: &u32| {
            other == duplicate || self.entities.of(other) != self.entities.of(row)
        };
        nearest.get(at).iter().map(|found| found.row).filter(is_kept)
    }

    fn rank(&self, nearest: &Lists<Neighbour>, at: usize) -> Option<usize> {
        self.filtered_ranking(nearest, at).position(|other| other == self.pairs[at].1)
    }

    /// Adds each record's nearest neighbours as negatives.
    ///
    /// Where entities are large, the very nearest are duplicates that nobody labelled. The median
    /// rank of the labelled duplicates shows how many of those to skip.
    fn add_hard_negatives(&mut self, nearest: &Lists<Neighbour>) {
        let mut ranks: Vec<usize> =
            (0..self.pairs.len()).filter_map(|at| self.rank(nearest, at)).collect();
        ranks.sort_unstable();
        let skipped = ranks.get(ranks.len() / 2).map_or(0, |median| {
            (SKIPPED_PER_MEDIAN_RANK * median).min(NEIGHBOURS - HARD_NEGATIVES)
        });
        for at in 0..self.pairs.len() {
            let others =
                self.filtered_ranking(nearest, at).filter(|&other| other != self.pairs[at].1);
            let mut negatives: Vec<u32> = others.skip(skipped).take(HARD_NEGATIVES).collect();
            negatives.retain(|negative| !self.negatives[at].contains(negative));
            self.negatives[at].append(&mut negatives);
        }
    }

    fn examples(&self, similarity: &Similarity) -> Vec<RankingExample> {
        let refuted = self.refuted();
        let pieces = map_ranges(self.pairs.len() + refuted.len(), |range| {
            let mut vectoriser = Vectoriser::new(&self.training.schema, similarity);
            let mut features = |row: u32| {
                vectoriser.weighted(&self.training.table.row(row as usize)).collect::<Vec<_>>()
            };
            let example = |at: usize| {
                let (weight, (row, duplicate), negatives) = match at.checked_sub(self.pairs.len()) {
                    None => (self.weights[at], self.pairs[at], &self.negatives[at][..]),
                    Some(at) => (0.5, refuted[at].0, &refuted[at].1[..]),
                };
                let (own, others) = (features(row), [&duplicate].into_iter().chain(negatives));
                RankingExample::new(weight, &own, others.map(|&other| features(other)))
            };
            range.map(example).collect::<Vec<_>>()
        });
        pieces.into_iter().flatten().collect()
    }

    /// Each labelled non-duplicate, both ways round: a record with a duplicate, and the negative. A
    /// record with no labelled duplicate stands for its own.
    fn refuted(&self) -> Vec<((u32, u32), [u32; 1])> {
        let all = Vec::from_iter(self.training.labels.non_duplicates());
        let duplicates = ahash::HashMap::from_iter(self.pairs.iter().copied());
        let both_ways = |&(a, b): &(usize, usize)| [(a as u32, b as u32), (b as u32, a as u32)];
        let with_duplicate = |(row, other)| ((row, *duplicates.get(&row).unwrap_or(&row)), [other]);
        sample_items(&all, MAX_PAIRS).iter().flat_map(both_ways).map(with_duplicate).collect()
    }
}
