//! All that is known of a table's pairs before any is judged.

mod fields;
mod graph;
mod profile;

use cblock_core::internal::{Scorer, map_pieces};
use cblock_core::{Pair, Score, Table};
use rayon::prelude::*;

pub use self::fields::Comparison;
use self::fields::Fields;
use self::graph::{Context, Graph};
pub use self::graph::{NEIGHBOURS, log_score};
use self::profile::Profile;
use crate::sources::Sources;

/// The sample of the merges takes this many of the best, every second of the next as many, every
/// third of the next, and so on.
const SAMPLED_RUN: usize = 4000;
const PAIRS_PER_TASK: usize = 4096;

/// An input of the prior. A *typical* one is the mean over the table's merges of about the pair's score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// Always 1.
    Intercept,
    /// The logarithm of the score.
    LogScore,
    /// The mean agreement of the fields that both records have.
    Agreement,
    /// How far the pair is ahead of its rivals, for the record that favours it more.
    Lead,
    /// How far it is behind its rivals, for the record that favours it less.
    Lag,
    /// The logarithm of its place among its rivals.
    Rank,
    /// The lesser share of neighbours in common.
    LeastCohesion,
    /// The greater share of neighbours in common.
    MostCohesion,
    /// The share of one record that the other has.
    TypicalCoverage,
    /// The share of the fields that have nothing in common.
    TypicalDisagreement,
    /// How far that share exceeds the one of the best merges.
    ExcessDisagreement,
    /// The distance from the records' last neighbours.
    TypicalMargin,
    /// The lesser share of neighbours in common.
    TypicalCohesion,
    /// How far the pair is ahead of its rivals, for the record that favours it less.
    TypicalLead,
    /// The share of all possible merges in which each record is the other's best.
    MutualShare,
}

/// What is measured of one pair.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measures {
    pub context: Context,
    coverage: f32,
    agreement: f32,
    disagreement: f32,
}

impl Measures {
    fn add_fields(&mut self, comparisons: &[Comparison]) {
        let own = || comparisons.iter();
        // Values that are only ever in different columns are judged as a whole.
        self.agreement = mean(own().filter_map(|own| own.agreement())).unwrap_or(self.coverage);
        self.disagreement = mean(own().filter_map(|own| own.disagreement())).unwrap_or(0.0);
    }
}

/// A table's scored pairs, and what they have in common.
#[derive(Debug)]
pub struct Evidence<'a> {
    pub(crate) table: &'a Table,
    pub(crate) sources: Sources,
    graph: Graph,
    /// `None` for pairs that another program scored.
    fields: Option<Fields<'a>>,
    /// Merges by score, as places among the pairs, each with the number that it stands for.
    pub(crate) sample: Vec<(u32, f32)>,
    profile: Profile<5>,
    mutual_share: f32,
    best_score: Score,
}

impl<'a> Evidence<'a> {
    /// No pair may be given twice.
    pub fn new(table: &'a Table, pairs: Vec<Pair>, scorer: Option<&'a Scorer>) -> Self {
        let (graph, sources) = (Graph::new(table.len(), pairs), Sources::new(table));
        let merges = sources.merges(&graph.pairs, 0..graph.pairs.len() as u32);
        let step = |at: usize| 1 + at / SAMPLED_RUN;
        let places = std::iter::successors(Some(0), |&at| Some(at + step(at)));
        let sample = places.map_while(|at| Some((*merges.get(at)?, step(at) as f32))).collect();
        let fields = scorer.map(|scorer| Fields::new(table, scorer));
        let profile = Profile::new(std::iter::empty());
        let best_score = graph.pairs.first().map_or(Score::default(), |pair| pair.score());
        let mut evidence =
            Self { table, sources, graph, fields, sample, profile, mutual_share: 0.0, best_score };

        let pairs =
            Vec::from_iter(evidence.sample.iter().map(|own| evidence.pairs()[own.0 as usize]));
        let (measures, _) = evidence.measure(&pairs, |_, measures| measures);
        let weighted = || evidence.sample.iter().map(|own| own.1).zip(&measures);
        let mutual = weighted().filter(|(_, own)| own.context.leads[0] >= 0.0).map(|own| own.0);
        let mutual_share = mutual.sum::<f32>() / evidence.sources.possible_merges().max(1) as f32;
        let profile = Profile::new(pairs.iter().zip(weighted()).map(|(pair, (weight, own))| {
            let Context { leads, margin, cohesion, .. } = own.context;
            (
                pair.score(),
                weight,
                [own.coverage, own.disagreement, margin, cohesion[0], leads[0].max(0.0)],
            )
        }));
        (evidence.profile, evidence.mutual_share) = (profile, mutual_share);
        evidence
    }

    /// Frees all the rest.
    pub(crate) fn into_parts(self) -> (Vec<Pair>, Sources) {
        (self.graph.pairs, self.sources)
    }

    /// Best first.
    pub fn pairs(&self) -> &[Pair] {
        &self.graph.pairs
    }

    /// The columns that are compared.
    pub(crate) fn columns(&self) -> &[usize] {
        self.fields.as_ref().map_or(&[], |fields| &fields.columns)
    }

    /// Whether the records' fields are at hand, and whether the table is for linkage.
    pub fn kind(&self) -> (bool, bool) {
        (self.fields.is_some(), self.sources.is_linkage())
    }

    /// The places of all the merges among the pairs.
    pub fn merges(&self) -> Vec<u32> {
        self.sources.merges(self.pairs(), 0..self.pairs().len() as u32)
    }

    /// The values of some features for each of some pairs.
    pub fn values(&self, pairs: &[Pair], features: &[Feature]) -> Vec<Vec<f32>> {
        let values = |pair, own| features.iter().map(|&f| self.value(f, pair, &own)).collect();
        self.measure(pairs, values).0
    }

    /// What `keep` makes of each pair's measures, and the pairs' comparisons, column by column.
    pub(crate) fn measure<T: Send + Clone + Default>(
        &self,
        pairs: &[Pair],
        keep: impl Fn(Pair, Measures) -> T + Sync,
    ) -> (Vec<T>, Vec<Comparison>) {
        // In the order of their left records, each of those is read once, and in the order of memory.
        let mut order = Vec::from_iter(pairs.iter().copied().zip(0_u32..));
        order.par_sort_unstable_by_key(|&(pair, at)| (pair.left(), at));
        let pieces = map_pieces(order.len(), PAIRS_PER_TASK, |range| {
            let (own, mut comparisons) = (&order[range], Vec::new());
            let mut comparer = self.fields.as_ref().map(Fields::comparer);
            let contexts = self.graph.contexts(own.iter().map(|own| own.0), &self.sources);
            let kept = Vec::from_iter(contexts.enumerate().map(|(at, context)| {
                let (pair, mut measures) = (own[at].0, Measures { context, ..Measures::default() });
                if let Some(comparer) = &mut comparer {
                    let ahead =
                        |distance: usize| own.get(at + distance).map_or(0, |own| own.0.right());
                    self.table.prefetch(ahead(4), ahead(2));
                    let first = comparisons.len();
                    measures.coverage =
                        comparer.compare([pair.left(), pair.right()], &mut comparisons);
                    measures.add_fields(&comparisons[first..]);
                }
                keep(pair, measures)
            }));
            (kept, comparisons)
        });
        let width = self.columns().len();
        let mut all =
            (vec![T::default(); pairs.len()], vec![Comparison::default(); pairs.len() * width]);
        for ((kept, comparisons), order) in pieces.into_iter().zip(order.chunks(PAIRS_PER_TASK)) {
            for (from, (kept, &(_, to))) in kept.into_iter().zip(order).enumerate() {
                all.0[to as usize] = kept;
                all.1[to as usize * width..][..width]
                    .copy_from_slice(&comparisons[from * width..][..width]);
            }
        }
        all
    }

    pub(crate) fn value(&self, feature: Feature, pair: Pair, measures: &Measures) -> f32 {
        let Context { leads, rank, cohesion, .. } = measures.context;
        let typical = |at: usize| self.profile.at(pair.score())[at];
        match feature {
            Feature::Intercept => 1.0,
            Feature::LogScore => log_score(pair.score()),
            Feature::Agreement => measures.agreement,
            Feature::Lead => leads[1].max(0.0),
            Feature::Lag => (-leads[0]).max(0.0),
            Feature::Rank => libm::log1pf(f32::from(rank)),
            Feature::LeastCohesion => cohesion[0],
            Feature::MostCohesion => cohesion[1],
            Feature::TypicalCoverage => typical(0),
            Feature::TypicalDisagreement => typical(1),
            Feature::ExcessDisagreement => {
                (typical(1) - self.profile.at(self.best_score)[1]).max(0.0)
            }
            Feature::TypicalMargin => typical(2),
            Feature::TypicalCohesion => typical(3),
            Feature::TypicalLead => typical(4),
            Feature::MutualShare => self.mutual_share,
        }
    }
}

fn mean(values: impl Iterator<Item = f32>) -> Option<f32> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
