//! How much more a column agrees on likely duplicates than on random pairs.
//!
//! The likely duplicates for a column are found without it, and without the columns that repeat it,
//! so that no column can vouch for itself. Labelled pairs serve for every column.

use super::profile::Profile;
use crate::learn::mining::{Postings, Search};
use crate::learn::training_set::{TrainingSet, WeightedPair};
use crate::learn::tuning::column_worth::{
    CANDIDATES, CHANCE_MARGIN, MAX_QUERIES, MIN_PAIRS, MIN_SHARED, NEAR_COPY_SHARED,
};
use crate::similarity::{Similarity, Vectoriser};
use crate::util::parallel::map_pieces;
use crate::util::sampling::sample_items;
use crate::util::{Tally, stable};

/// A column's agreement above chance, from 0 to 1: Cohen's kappa.
pub(super) struct Agreement {
    pub(super) kappa: f32,
    pub(super) standard_error: f32,
    /// The pairs that it was measured on.
    pub(super) pairs: usize,
}

/// How far a pair of records overlaps in one column. Each number is a sum of squared feature
/// weights, over both records.
#[derive(Clone, Copy, Default)]
struct Overlap {
    /// The sum for the features that the other record has too, in any column.
    shared: f32,
    /// The same without the features of earlier columns, so that a full name does not count a
    /// surname again.
    newly_shared: f32,
    all: f32,
    is_in_both: bool,
}

/// The count, sum and sum of squares of a column's overlaps on some pairs.
#[derive(Clone, Copy, Default)]
struct Moments([f32; 3]);

impl Moments {
    fn add(&mut self, overlap: Overlap) {
        if overlap.is_in_both {
            // The square root softens the effect of a typing error, which removes a value's rarest
            // features.
            let share = (overlap.shared / overlap.all).sqrt();
            self.0 = [self.0[0] + 1.0, self.0[1] + share, self.0[2] + share * share];
        }
    }

    fn mean(self) -> f32 {
        self.0[1] / self.0[0].max(1.0)
    }
}

/// A record's features: each with its column and squared weight.
type Features = Vec<(u32, usize, f32)>;

/// Each column's agreement on all its likely duplicates, and on those that are not near copies.
pub(super) fn measure(
    training: &TrainingSet,
    similarity: &Similarity,
    profile: &Profile,
    rows: Vec<u32>,
    labelled: &[WeightedPair],
) -> Vec<[Agreement; 2]> {
    let columns = profile.columns.len();
    let queries: Vec<(u32, Option<u32>)> = if labelled.len() >= 2 * MIN_PAIRS {
        labelled.iter().map(|pair| (pair.a, Some(pair.b))).collect()
    } else {
        sample_items(&rows, MAX_QUERIES).iter().map(|&row| (row, None)).collect()
    };
    // It takes ln(n) nats to single out one of n records. A likely duplicate must share that much
    // information, plus a margin.
    let needed = libm::logf(rows.len() as f32) + CHANCE_MARGIN;
    let index =
        Postings::new(training, similarity, if queries[0].1.is_some() { Vec::new() } else { rows });
    // Pieces have a fixed length, so that the sums do not depend on the number of threads.
    let pieces = map_pieces(queries.len(), 256, |range| {
        let mut vectoriser = Vectoriser::new(&training.schema, similarity);
        let mut features = |row: u32| vectoriser.by_column(&training.table.row(row as usize));
        let (mut search, mut nearest) = (Search::new(&index), Vec::new());
        let [mut on_duplicates, mut on_variants, mut on_random] =
            [(); 3].map(|()| vec![Moments::default(); columns]);
        for at in range {
            let (row, duplicate) = queries[at];
            let own = features(row);
            let mut compare = |other: u32| overlaps([&own, &features(other)], columns);
            let of_random_pair =
                compare(queries[(stable::mix(at as u64, 0) % queries.len() as u64) as usize].0);
            on_random
                .iter_mut()
                .zip(of_random_pair)
                .for_each(|(moments, overlap)| moments.add(overlap));
            if let Some(duplicate) = duplicate {
                on_duplicates
                    .iter_mut()
                    .zip(compare(duplicate))
                    .for_each(|(moments, overlap)| moments.add(overlap));
                on_variants.clone_from(&on_duplicates);
                continue;
            }
            let information = profile.information_of(training, row);
            nearest.clear();
            search.nearest(row, CANDIDATES, &mut nearest);
            for neighbour in nearest.iter().take(CANDIDATES) {
                let overlaps = compare(neighbour.row);
                let evidence = Evidence::of(profile, &overlaps, &information);
                for (column, moments) in on_duplicates.iter_mut().enumerate() {
                    let (information, shared) = evidence.without(profile.columns[column].group);
                    if information >= needed && shared >= MIN_SHARED {
                        moments.add(overlaps[column]);
                        if shared < NEAR_COPY_SHARED {
                            on_variants[column].add(overlaps[column]);
                        }
                    }
                }
            }
        }
        [on_duplicates, on_variants, on_random]
    });
    let agreement = |column: usize, pairs: usize| {
        let total = |which: usize| {
            Moments(std::array::from_fn(|at| {
                pieces.iter().map(|piece| piece[which][column].0[at]).sum()
            }))
        };
        let (found, chance) = (total(pairs), total(2).mean().min(0.99));
        let [count, _, squares] = found.0;
        // Adding one pair that agrees fully keeps the standard error above zero when no real pair
        // agrees.
        let variance = ((squares + 1.0) / count.max(1.0) - found.mean() * found.mean()).max(0.0);
        Agreement {
            kappa: (found.mean() - chance) / (1.0 - chance),
            standard_error: (variance / count.max(1.0)).sqrt() / (1.0 - chance),
            pairs: count as usize,
        }
    };
    (0..columns).map(|column| [0, 1].map(|pairs| agreement(column, pairs))).collect()
}

fn overlaps(records: [&Features; 2], columns: usize) -> Vec<Overlap> {
    let (mut overlaps, mut present) =
        (vec![Overlap::default(); columns], vec![[false; 2]; columns]);
    // For each feature of the other record, the first column of this one that has it.
    let mut others = Tally::<Option<usize>>::default();
    for side in 0..2 {
        others.reset(records[1 - side].len());
        records[1 - side].iter().for_each(|feature| *others.entry(feature.0) = None);
        for &(feature, column, square) in records[side] {
            present[column][side] |= square > 0.0;
            overlaps[column].all += square;
            if others.get(feature).is_some() {
                overlaps[column].shared += square;
                let is_new = *others.entry(feature).get_or_insert(column) == column;
                overlaps[column].newly_shared += if is_new { square } else { 0.0 };
            }
        }
    }
    overlaps
        .iter_mut()
        .zip(present)
        .for_each(|(overlap, sides)| overlap.is_in_both = sides == [true; 2]);
    overlaps
}

/// What each group of columns says of a pair.
struct Evidence {
    /// For each group: the information that the pair shares, and its squared weights, shared and all.
    groups: Vec<[f32; 3]>,
    total: [f32; 3],
}

impl Evidence {
    fn of(profile: &Profile, overlaps: &[Overlap], of_values: &[f32]) -> Self {
        let mut groups = vec![[0f32; 3]; overlaps.len()];
        for ((stats, overlap), of_value) in profile.columns.iter().zip(overlaps).zip(of_values) {
            if overlap.is_in_both && !stats.is_machine_made {
                let [information, shared, all] = groups[stats.group];
                let own = of_value * overlap.newly_shared / overlap.all;
                groups[stats.group] =
                    [information.max(own), shared + overlap.shared, all + overlap.all];
            }
        }
        let total = std::array::from_fn(|at| groups.iter().map(|group| group[at]).sum());
        Self { groups, total }
    }

    /// The information and the share of weight that the pair has in common outside a group.
    fn without(&self, group: usize) -> (f32, f32) {
        let [information, shared, all] =
            std::array::from_fn(|at| self.total[at] - self.groups[group][at]);
        (information, shared / all.max(f32::MIN_POSITIVE))
    }
}
