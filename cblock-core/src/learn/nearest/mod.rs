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

use self::finder::Finder;
use super::ordering::Ordered;
use super::run::learn_similarity;
use super::training_set::TrainingSet;
use super::tuning::nearest::{
    MAX_K, MAX_MISSED_SHARE, MIN_AUDITED_SHARE, MIN_RECORDS, QUICK, THOROUGH,
};
use super::{Learner, Method};
use crate::audit::{Auditor, Searched, Thoroughness};
use crate::search::{conjunctions, sketch};
use crate::util::Groups;
use crate::{Audit, Labels, Pair, Result, Schema, Score, Table};

/// The outcome of [`Learner::top_pairs`].
#[derive(Debug)]
#[non_exhaustive]
pub struct TopPairs {
    /// The table's schema, with what was learned of its columns.
    pub schema: Schema,
    /// The pairs that are among the best k of either record, each once, in the order of the rows.
    pub pairs: Vec<Pair>,
    /// The check of those pairs.
    pub audit: Audit,
}

impl Learner {
    /// Learns from a table, and gives each record's best `k` pairs, as `cblock pairs --top-k` does.
    ///
    /// A large table is searched directly, which is quicker than learning a model, unless a setting
    /// asks for blocks of some kind.
    pub fn top_pairs(&self, table: &Table, labels: &Labels, k: usize) -> Result<TopPairs> {
        if k > 0 && self.prefers_search(table.len(), k) {
            return self.nearest_pairs(table, labels, k, Score::default());
        }
        let (model, mut pairs) = (self.learn(table, labels)?, Vec::new());
        let audit = model.block(table)?.select().top_k(k).audited(|batch| {
            pairs.extend_from_slice(batch);
            Result::<()>::Ok(())
        })?;
        Ok(TopPairs { schema: model.schema().clone(), pairs, audit })
    }

    /// Whether [`nearest_pairs`](Self::nearest_pairs) should take the place of a model: the table
    /// is large, and no setting asks for blocks of some kind.
    #[doc(hidden)]
    pub fn prefers_search(&self, records: usize, k: usize) -> bool {
        let default = Self::default();
        let has_default_blocks = self.method == Method::Auto
            && (self.max_block_size, self.max_records)
                == (default.max_block_size, default.max_records)
            && (self.rounds, self.spare_size, self.total_records) == (None, None, None)
            && self.target_recall.is_none()
            && self.budget.is_none()
            && self.hashes.is_empty()
            && self.built_in_hashes
            && !self.drill_down;
        has_default_blocks && records >= MIN_RECORDS && k <= MAX_K
    }

    /// Each record's best `k` pairs of at least `min_score`, found without a model.
    #[doc(hidden)]
    pub fn nearest_pairs(
        &self,
        table: &Table,
        labels: &Labels,
        k: usize,
        min_score: Score,
    ) -> Result<TopPairs> {
        self.check(table)?;
        let Ordered { table, labels, given_rows } = Ordered::new(table, labels)?;
        let settings = Self { total_records: None, max_records: usize::MAX, ..self.clone() };
        let (train, held_out) = self.hold_out(&labels);
        let training = TrainingSet::new(&settings, &table, &train, &held_out)?;
        let similarity = learn_similarity(&training)?;
        self.report("indexing the records", 0.15)?;
        let index = training.index(&similarity, training.distinct_rows())?;

        let sketches = sketch::of_all(&index);
        let report = |done| self.report(finder::STAGE, 0.35 + 0.15 * done);
        let pairs = conjunctions::pairs(&index, &sketches, report)?;
        let conjoined = Groups::new(index.docs(), || pairs.iter().copied());
        drop(pairs);
        let finder = Finder::new(&training, &index, sketches, k, min_score);
        finder.search(QUICK, |doc| conjoined.get(doc as usize), 0.5..0.7)?;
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
        let pairs = partners.into_pairs(k, &given_rows);
        Ok(TopPairs { schema: training.schema, pairs, audit })
    }
}
