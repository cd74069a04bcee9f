//! Scores entities against labels.

use std::hash::Hash;

use ahash::HashMap;
use cblock_core::{Error, Labels, Result, Table};

use crate::answers::{Answers, check_labels};
use crate::sources::Sources;

/// Precision and recall, each from 0 to 1. With nothing to count, one is 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The share of what was put together that belongs together.
    pub precision: f64,
    /// The share of what belongs together that was put together.
    pub recall: f64,
}

impl Measure {
    /// The harmonic mean of the two.
    pub fn f1(self) -> f64 {
        2.0 * self.precision * self.recall / (self.precision + self.recall).max(f64::MIN_POSITIVE)
    }
}

/// How well entities agree with labels.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The records that were scored.
    pub records: usize,
    /// Over the pairs within entities, so that large entities count most. In linkage, only pairs across
    /// sources count.
    pub pairwise: Measure,
    /// B-cubed (Bagga and Baldwin, 1998): the mean over records, so that each counts alike.
    pub b_cubed: Measure,
}

impl Accuracy {
    /// Scores each row's entity, as [`Entities::numbers`](crate::Entities::numbers) gives them.
    ///
    /// The records that are scored are those with a labelled duplicate, and those among which the labels
    /// are [complete](Labels::complete_among). All their duplicates must be labelled, if only by a chain.
    pub fn of(table: &Table, entity_of: &[u32], labels: &Labels) -> Result<Self> {
        check_labels(table, labels)?;
        if entity_of.len() != table.len() {
            return Err(Error::Invalid("there must be one entity for each row".into()));
        }
        let (answers, sources) = (Answers::new(table.len(), labels), Sources::new(table));
        let mut is_scored = vec![false; table.len()];
        let duplicates = labels.iter().flat_map(|(a, b)| [a, b]);
        duplicates.chain(labels.complete_rows()).for_each(|row| is_scored[row] = true);
        let scored = Vec::from_iter((0..table.len()).filter(|&row| is_scored[row]));
        if scored.is_empty() {
            return Err(Error::Invalid("the labels have no duplicates to score against".into()));
        }
        let found = sizes(&sources, &scored, |row| entity_of[row]);
        let truth = sizes(&sources, &scored, |row| answers.chain(row));
        let both = sizes(&sources, &scored, |row| (entity_of[row], answers.chain(row)));
        let pairwise = |all: &[(usize, usize)]| {
            let pairs =
                |sizes: &[(usize, usize)]| sizes.iter().map(|own| own.1 as f64).sum::<f64>();
            if pairs(all) == 0.0 { 1.0 } else { pairs(&both) / pairs(all) }
        };
        let b_cubed = |all: &[(usize, usize)]| {
            let shares = both.iter().zip(all).map(|(both, all)| both.0 as f64 / all.0 as f64);
            shares.sum::<f64>() / scored.len() as f64
        };
        Ok(Self {
            records: scored.len(),
            pairwise: Measure { precision: pairwise(&found), recall: pairwise(&truth) },
            b_cubed: Measure { precision: b_cubed(&found), recall: b_cubed(&truth) },
        })
    }
}

/// For each scored row, how many rows have its key, and how many of those it could be paired with.
fn sizes<K: Hash + Eq>(
    sources: &Sources,
    scored: &[usize],
    key: impl Fn(usize) -> K,
) -> Vec<(usize, usize)> {
    let mut counts = HashMap::<_, usize>::default();
    for row in 0..sources.rows() {
        *counts.entry((key(row), None)).or_default() += 1;
        sources
            .of(row)
            .into_iter()
            .for_each(|own| *counts.entry((key(row), Some(own))).or_default() += 1);
    }
    let sizes = scored.iter().map(|&row| {
        let all = counts[&(key(row), None)];
        (all, all - sources.of(row).map_or(1, |own| counts[&(key(row), Some(own))]))
    });
    sizes.collect()
}
