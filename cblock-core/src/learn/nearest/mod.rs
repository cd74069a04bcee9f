//! Each record's best pairs, straight from a nearest-neighbour search.
//!
//! Trees exist to give records their keys later, so a top k of one table needs none. Candidates come
//! from three sources, and all get the score that a model of the table would give them:
//!
//! 1. records that share a rare feature, as in `mining`;
//! 2. records that share several common tokens (`search::conjunctions`);
//! 3. the partners of a record's good partners, as in one step of NN-descent.
//!
//! The first source is searched quickly. If the audit fails, or a sample shows that a thorough
//! search would find clearly better partners, that is run as well.

mod copies;
mod finder;
#[cfg(test)]
mod tests;

use self::finder::Finder;
use super::ordering::Ordered;
use super::run::learn_similarity;
use super::training_set::TrainingSet;
use super::tuning::nearest::{MAX_MISSED_SHARE, MIN_AUDITED_SHARE, MIN_HELD, THOROUGH, quick};
use super::{Learner, TopPairs};
use crate::apply::top_k::PartnerLists;
use crate::audit::{Auditor, Searched, Thoroughness};
use crate::search::{conjunctions, sketch};
use crate::similarity::Scorer;
use crate::util::Buckets;
use crate::{Audit, Labels, Pair, Result, Table};

/// The outcome of a search.
pub struct Neighbours {
    /// Each pair once.
    pub pairs: Vec<Pair>,
    /// The check of those pairs.
    pub audit: Audit,
    /// What scored them.
    pub scorer: Scorer,
}

impl From<Neighbours> for TopPairs {
    fn from(Neighbours { pairs, audit, scorer }: Neighbours) -> Self {
        Self { schema: scorer.schema, pairs, audit, model: None, split_keys: 0 }
    }
}

impl Learner {
    /// The pairs that are among the best `k` of either record, by a search whatever the table's size.
    #[doc(hidden)]
    pub fn neighbours(&self, table: &Table, labels: &Labels, k: usize) -> Result<Neighbours> {
        self.search(table, labels, k, &|lists, rows| lists.into_pairs(k, rows))
    }

    /// Searches for each record's best `k` partners. `finish` makes pairs of the lists, given the row
    /// of each list in `table`.
    pub(super) fn search(
        &self,
        table: &Table,
        labels: &Labels,
        k: usize,
        finish: &dyn Fn(PartnerLists, &[u32]) -> Vec<Pair>,
    ) -> Result<Neighbours> {
        self.check(table)?;
        let Ordered { table, labels, given_rows } = Ordered::new(table, labels)?;
        let settings = Self { total_records: None, max_records: usize::MAX, ..self.clone() };
        let (train, held_out) = self.hold_out(&labels);
        let training = TrainingSet::new(&settings, &table, &train, &held_out)?;
        let similarity = learn_similarity(&training)?;
        self.report("indexing the records", 0.15)?;
        let index = training.index(&similarity, training.distinct_rows())?;

        let sketches = sketch::of_all(&index);
        let report = |done| self.report("indexing the records", 0.35 + 0.15 * done);
        let pairs = conjunctions::pairs(&index, &sketches, report)?;
        let conjoined = Buckets::new(index.docs(), || pairs.iter().copied());
        drop(pairs);
        let held = k.max(MIN_HELD);
        let finder = Finder::new(&training, &index, sketches, held, self.min_score);
        finder.search(quick(held), |doc| conjoined.get(doc as usize), 0.5..0.7)?;
        drop(conjoined);
        finder.add_labels(&labels);
        finder.add_partners_of_partners(0.7..0.75)?;
        let auditor = Auditor {
            table: &table,
            new: None,
            total: table.len() as u64,
            schema: &training.schema,
            similarity: &similarity,
            block_room: usize::MAX,
            top_k: Some(k),
            thoroughness: Thoroughness::QUICK,
        };
        let searched = Searched { rows: index.rows(), share: 1.0, vectors: Some(&index) };
        let checked = auditor.check(&searched, |_, _| true);
        let audit =
            || checked.finish(|pairs| Vec::from_iter(pairs.iter().map(|&pair| finder.has(pair))));
        if audit().neighbours.share().is_some_and(|share| share < MIN_AUDITED_SHARE)
            || finder.missed_share(THOROUGH) > MAX_MISSED_SHARE
        {
            finder.search(THOROUGH, |_| &[], 0.75..0.95)?;
            finder.add_partners_of_partners(0.95..1.0)?;
        }
        let audit = audit();
        let partners = finder.into_partners();
        copies::add_to(&partners, &training, &index, k);
        drop(index);
        let pairs = finish(partners, &given_rows);
        Ok(Neighbours { pairs, audit, scorer: Scorer { schema: training.schema, similarity } })
    }
}
