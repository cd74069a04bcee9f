//! The result: each record's entity, and how sure that is.

use cblock_core::internal::Buckets;
use cblock_core::{Labels, Score};

use crate::clustering::cluster;
use crate::logistic::{moderation, sigmoid};
use crate::model::candidates::Candidates;
use crate::model::posterior::Posterior;

/// The log-odds of a labelled pair.
const CERTAIN: f32 = 40.0;
/// A pair *stands out* if its score is twice that of any rival.
const STANDING_OUT: f32 = std::f32::consts::LN_2;
/// A cut is sure if the merges in doubt are at most this share of those that were made.
const SURE_SHARE: f64 = 0.1;
/// Or at most this share of the records, so that a table without duplicates can be sure.
const NEGLIGIBLE_SHARE: f64 = 0.002;
/// A column *differs* in some pairs if its mean agreement in them is below this.
const DIFFERING: f32 = 0.25;
/// A column is *contested* if it differs in this share of the merges that were made.
const CONTESTED_SHARE: f32 = 0.25;
const BARS: usize = 40;

/// The entities of a table. They are numbered from 0, in the order of their first rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Entities {
    entity_of: Vec<u32>,
    count: usize,
    confidences: Vec<Score>,
    doubt: Doubt,
    histogram: Vec<u64>,
}

/// How far the cut between duplicates and strangers can be trusted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Doubt {
    /// About how many entities a lower cut would give that is also plausible.
    pub fewest_entities: usize,
    /// The same for a higher cut.
    pub most_entities: usize,
    /// The pairs that are left apart though each record is far more like the other than like any
    /// third. It is 0 once a label has said that such a pair is no duplicate.
    pub passed_over: usize,
    /// The columns in which most of those pairs differ, by their places in the schema.
    pub differing_columns: Vec<usize>,
    /// The merges that were made though their records differ in several columns at once, as those of
    /// spouses do. It is 0 once a label has said that such a pair is a duplicate.
    pub contested: usize,
    /// Those columns.
    pub contested_columns: Vec<usize>,
    /// Whether all that is little beside the duplicates that were found.
    pub is_sure: bool,
}

impl Entities {
    pub(crate) fn new(candidates: &Candidates, posterior: Posterior, labels: &Labels) -> Self {
        let (variance, leniency) = (posterior.cut_variance(), posterior.leniency(candidates));
        let Posterior { mut log_odds, verdicts, .. } = posterior;
        for (own, verdict) in log_odds.iter_mut().zip(&verdicts) {
            *own = verdict.map_or(
                *own + leniency,
                |is_duplicate| if is_duplicate { CERTAIN } else { -CERTAIN },
            );
        }
        let (entity_of, count) = cluster(&candidates.pairs, &log_odds, &candidates.sources, labels);
        let merges = Vec::from_iter(candidates.merges(&log_odds));
        let judged =
            Judged { candidates, log_odds, verdicts, merges, entity_of, variance, leniency };
        let (confidences, doubt, histogram) =
            (judged.confidences(labels), judged.doubt(count), judged.histogram());
        Self { entity_of: judged.entity_of, count, confidences, doubt, histogram }
    }

    /// The number of entities.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether the table has no records.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The entity of a row.
    pub fn of(&self, row: usize) -> usize {
        self.entity_of[row] as usize
    }

    /// The entity of each row.
    pub fn numbers(&self) -> &[u32] {
        &self.entity_of
    }

    /// The probability that a row is rightly placed: that it is a duplicate of the record most like it in
    /// its entity, or if it is alone, that it has no duplicate.
    pub fn confidence(&self, row: usize) -> Score {
        self.confidences[row]
    }

    /// The rows of each entity, in order.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Vec<usize>> + use<> {
        let members = Buckets::new(self.count, || self.entity_of.iter().copied().zip(0_u32..));
        (0..self.count)
            .map(move |entity| members.get(entity).iter().map(|&row| row as usize).collect())
    }

    /// How sure the cut is.
    pub fn doubt(&self) -> &Doubt {
        &self.doubt
    }

    /// How many possible merges have each match probability, in equal steps from 0 to 1. The cut is at a
    /// half.
    pub fn histogram(&self) -> &[u64] {
        &self.histogram
    }
}

/// The pairs with their last log-odds.
struct Judged<'a> {
    candidates: &'a Candidates,
    log_odds: Vec<f32>,
    verdicts: Vec<Option<bool>>,
    merges: Vec<usize>,
    entity_of: Vec<u32>,
    /// Of the cut's place.
    variance: f64,
    /// What was added to the log-odds, so that they are 0 at the cut.
    leniency: f32,
}

impl Judged<'_> {
    fn probability(&self, log_odds: f32) -> f64 {
        sigmoid(f64::from(log_odds) * moderation(self.variance))
    }

    fn is_joined(&self, at: usize) -> bool {
        let pair = self.candidates.pairs[at];
        self.entity_of[pair.left()] == self.entity_of[pair.right()]
    }

    fn confidences(&self, labels: &Labels) -> Vec<Score> {
        // For each row, its best pair outside its entity, and its best within.
        let mut best = vec![[f32::NEG_INFINITY; 2]; self.entity_of.len()];
        for (at, pair) in self.candidates.pairs.iter().enumerate() {
            let side = usize::from(self.is_joined(at));
            for row in [pair.left(), pair.right()] {
                best[row][side] = best[row][side].max(self.log_odds[at] - self.leniency);
            }
        }
        labels.iter().for_each(|(a, b)| (best[a][1], best[b][1]) = (CERTAIN, CERTAIN));
        let confidence = |[outside, within]: [f32; 2]| {
            let log_odds = if within.is_finite() { within - outside.max(0.0) } else { -outside };
            Score::from_millionths((self.probability(log_odds) * 1e6).round() as u32)
        };
        best.into_iter().map(confidence).collect()
    }

    fn count(&self, is_counted: impl Fn(usize) -> bool) -> usize {
        let counted = self.merges.iter().filter(|&&at| is_counted(at));
        counted.map(|&at| self.candidates.weight(at) as usize).sum()
    }

    fn doubt(&self, entities: usize) -> Doubt {
        let (rows, spread) = (self.entity_of.len(), self.variance.sqrt() as f32 / 2.0);
        let more = self.count(|at| self.is_joined(at) && self.log_odds[at] < spread);
        let fewer =
            self.count(|at| !self.is_joined(at) && (-spread..0.0).contains(&self.log_odds[at]));
        let stands_out = |at: usize| self.candidates.leads[at][0] >= STANDING_OUT;
        let is_refuted =
            (0..self.verdicts.len()).any(|at| self.verdicts[at] == Some(false) && stands_out(at));
        let is_passed_over = |at: usize| !is_refuted && stands_out(at) && !self.is_joined(at);
        let passed_over = self.count(is_passed_over);
        let differs = |&(place, _): &(usize, &usize)| {
            let pairs = self.merges.iter().filter(|&&at| is_passed_over(at));
            let agreements =
                pairs.filter_map(|&at| self.candidates.comparisons(at)[place].agreement());
            agreements.map(|agreement| agreement - DIFFERING).sum::<f32>() < 0.0
        };
        let (contested, contested_columns) = self.contested();
        let tolerated = SURE_SHARE * (rows - entities) as f64 + NEGLIGIBLE_SHARE * rows as f64;
        Doubt {
            fewest_entities: entities.saturating_sub(fewer).max(entities.min(1)),
            most_entities: (entities + more.max(contested)).min(rows),
            passed_over,
            differing_columns: self
                .candidates
                .columns
                .iter()
                .enumerate()
                .filter(differs)
                .map(|own| *own.1)
                .collect(),
            contested,
            contested_columns,
            is_sure: (more.max(contested) + fewer.max(passed_over)) as f64 <= tolerated,
        }
    }

    /// Errors strike a duplicate's fields one by one, so few pairs have the same several columns wrong.
    fn contested(&self) -> (usize, Vec<usize>) {
        let Self { candidates, verdicts, .. } = self;
        let differs = |at: usize, place: usize| {
            candidates.comparisons(at)[place].agreement().is_some_and(|own| own < DIFFERING)
        };
        let made = Vec::from_iter(self.merges.iter().copied().filter(|&at| self.is_joined(at)));
        let is_often_different = |&place: &usize| {
            made.iter().filter(|&&at| differs(at, place)).count() as f32
                > CONTESTED_SHARE * made.len() as f32
        };
        let places = Vec::from_iter((0..candidates.columns.len()).filter(is_often_different));
        let is_contested =
            |at: usize| places.iter().filter(|&&place| differs(at, place)).count() > 1;
        if places.len() < 2 || made.iter().any(|&at| verdicts[at] == Some(true) && is_contested(at))
        {
            return (0, Vec::new());
        }
        let count = self.count(|at| self.is_joined(at) && is_contested(at));
        (count, places.iter().map(|&place| candidates.columns[place]).collect())
    }

    fn histogram(&self) -> Vec<u64> {
        let mut bars = vec![0; BARS];
        for &at in &self.merges {
            let bar = (self.probability(self.log_odds[at]) * BARS as f64) as usize;
            bars[bar.min(BARS - 1)] += self.candidates.weight(at) as u64;
        }
        bars
    }
}
