//! How alike two records are: the cosine of their TF-IDF vectors, with learned column weights.
//!
//! Features are not tied to their column, so a value in the wrong column still matches. Where the
//! column says much about a token, as in a survey, the token is also a feature with its column.

mod block_scorer;
pub(crate) mod breadth;
pub(crate) mod factors;
mod features;
mod parts;
mod query;
mod score;
mod scorer;
mod scripts;
mod vectoriser;

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

pub(crate) use block_scorer::BlockScorer;
pub(crate) use features::FEATURE_KINDS;
pub(crate) use query::QueryVector;
pub use score::Score;
pub use scorer::{FieldFeature, FieldReader, Scorer};
pub(crate) use vectoriser::{FeatureWeight, Term, Vectoriser, inverse_norm};

use self::factors::{FeatureFactors, rarity_of};
use crate::text::frequency::{class_of, inverse_frequencies};
use crate::util::Interrupt;
use crate::util::compact_map::{from_gaps, to_gaps};
use crate::util::parallel::{map_pieces, map_ranges, map_tasks};
use crate::util::sampling::systematic_sample;
use crate::{Schema, Table};

/// Features are hashed (the hashing trick) to a number of bits in this range, which gives about one
/// slot for each byte of text, and at least [`MIN_SLOTS_PER_RECORD`].
const FEATURE_BITS: std::ops::RangeInclusive<u32> = 18..=24;
const MIN_SLOTS_PER_RECORD: usize = 128;
/// The weights of tokens, joined tokens and 3-grams, until labels say otherwise.
const INITIAL_WEIGHTS: [f32; FEATURE_KINDS] = [1.0, 0.7, 0.7];
/// Each thread that counts needs a table of its own.
const MAX_COUNTING_THREADS: usize = 4;

/// What scoring needs from learning: document frequencies and column weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Similarity {
    records: u64,
    feature_bits: u32,
    /// For each column, the weight of each kind of feature.
    pub(crate) weights: Vec<[f32; FEATURE_KINDS]>,
    /// The [frequency class](crate::text::frequency) of each feature that at least two records
    /// have. The features are sorted and delta-encoded.
    frequency_classes: Vec<(u32, u8)>,
    /// The same classes as a dense table. It is built on first use, because a mapper never needs
    /// it.
    #[serde(skip)]
    classes: OnceLock<Vec<u8>>,
    /// The IDF of each frequency class: plain, and times its factor.
    #[serde(skip)]
    inverse_frequencies: OnceLock<[[f32; 256]; 2]>,
    /// Learned from labels, and stored apart from the rest, which format version 1 shares.
    #[serde(skip)]
    factors: Option<FeatureFactors>,
}

impl Similarity {
    /// Counts how many of these rows have each feature. All columns start with the same weight.
    pub(crate) fn count(table: &Table, schema: &Schema, rows: &[u32]) -> Self {
        let bytes = |&row: &u32| table.row(row as usize).fields().map(str::len).sum::<usize>();
        let slots_for = |range| -> usize {
            let rows: &[u32] = &rows[range];
            rows.iter().map(|row| bytes(row).max(MIN_SLOTS_PER_RECORD)).sum()
        };
        let slots = map_ranges(rows.len(), slots_for).into_iter().sum::<usize>();
        let bits = slots.max(1).ilog2().clamp(*FEATURE_BITS.start(), *FEATURE_BITS.end());
        let mut similarity = Self {
            records: rows.len() as u64,
            feature_bits: bits,
            weights: vec![INITIAL_WEIGHTS; schema.columns().len()],
            frequency_classes: Vec::new(),
            classes: OnceLock::new(),
            inverse_frequencies: OnceLock::new(),
            factors: None,
        };
        let threads = rayon::current_num_threads().min(MAX_COUNTING_THREADS);
        let tables = map_pieces(rows.len(), rows.len().div_ceil(threads).max(1), |range| {
            let (mut vectoriser, mut counts) =
                (Vectoriser::new(schema, &similarity), vec![0u32; 1 << bits]);
            for &row in &rows[range] {
                Interrupt::checkpoint();
                vectoriser
                    .features(&table.row(row as usize))
                    .iter()
                    .for_each(|f| counts[f.0 as usize] += 1);
            }
            counts
        });
        let pieces = map_ranges(1 << bits, |features| {
            let counted = features.map(|f| (f as u32, tables.iter().map(|counts| counts[f]).sum()));
            counted.filter(|f| f.1 > 1).map(|(f, count)| (f, class_of(count))).collect::<Vec<_>>()
        });
        map_tasks(tables, drop);
        similarity.frequency_classes = to_gaps(pieces.concat());
        similarity
    }

    /// The frequency class of every feature; 0 for those of fewer than two records.
    pub(crate) fn classes(&self) -> &[u8] {
        self.classes.get_or_init(|| {
            let mut classes = vec![0; 1 << self.feature_bits];
            let mask = classes.len() - 1;
            from_gaps(&self.frequency_classes)
                .for_each(|(f, class)| classes[f as usize & mask] = class);
            classes
        })
    }

    /// The weight of each frequency class: its inverse document frequency, times any learned factor.
    pub(crate) fn inverse_frequencies(&self) -> &[f32; 256] {
        &self.both_inverse_frequencies()[1]
    }

    /// The inverse document frequency of each frequency class.
    pub(crate) fn plain_idf(&self) -> &[f32; 256] {
        &self.both_inverse_frequencies()[0]
    }

    fn both_inverse_frequencies(&self) -> &[[f32; 256]; 2] {
        self.inverse_frequencies.get_or_init(|| {
            let idf = inverse_frequencies(self.records);
            let factor = |class: usize| {
                self.factors.as_ref().map_or(1.0, |own| own.of_rarity[rarity_of(&idf, class as u8)])
            };
            [idf, std::array::from_fn(|class| idf[class] * factor(class))]
        })
    }

    pub(crate) fn factors(&self) -> Option<&FeatureFactors> {
        self.factors.as_ref()
    }

    pub(crate) fn set_factors(&mut self, factors: Option<FeatureFactors>) {
        (self.factors, self.inverse_frequencies) = (factors, OnceLock::new());
    }

    /// The number of records that the frequencies were counted in.
    pub(crate) fn records(&self) -> u64 {
        self.records
    }

    pub(crate) fn feature_bits(&self) -> u32 {
        self.feature_bits
    }

    /// Says that the counted rows stand for this many records, some of them identical.
    pub(crate) fn set_records(&mut self, records: usize) {
        self.records = records as u64;
    }

    pub(crate) fn scale_columns(&mut self, factors: &[f32]) {
        for (weights, factor) in self.weights.iter_mut().zip(factors) {
            weights.iter_mut().for_each(|weight| *weight *= factor);
        }
    }

    /// Each column's mean share of the squared length of a record's vector.
    pub(crate) fn column_shares(&self, schema: &Schema, table: &Table) -> Vec<f32> {
        const SAMPLED_ROWS: usize = 1000;
        let (mut vectoriser, mut shares) =
            (Vectoriser::new(schema, self), vec![0.0; self.weights.len()]);
        let rows = systematic_sample(table.len(), SAMPLED_ROWS);
        for row in rows.clone() {
            let features = vectoriser.by_column(&table.row(row));
            let all = features.iter().map(|feature| feature.2).sum::<f32>().max(f32::MIN_POSITIVE);
            features
                .iter()
                .for_each(|&(_, at, square)| shares[at] += square / all / rows.len() as f32);
        }
        shares
    }

    pub(crate) fn column_weights(&self) -> Vec<f32> {
        let sums = || self.weights.iter().map(|kinds| kinds.iter().sum::<f32>());
        let most = sums().fold(f32::MIN_POSITIVE, f32::max);
        sums().map(|sum| sum / most).collect()
    }

    pub(crate) fn check(&self, columns: usize) -> Result<(), &'static str> {
        let in_range = self.weights.iter().flatten().all(|weight| (0.0..=1e6).contains(weight));
        let fits = in_range
            && self.factors.as_ref().is_none_or(FeatureFactors::is_valid)
            && self.weights.len() == columns
            && FEATURE_BITS.contains(&self.feature_bits);
        if fits { Ok(()) } else { Err("its similarity weights are out of range") }
    }
}
