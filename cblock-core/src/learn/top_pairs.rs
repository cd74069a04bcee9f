//! From a table to each record's best pairs, by a search or through a model.

use super::tuning::nearest::{MAX_K, MIN_RECORDS};
use super::{Learner, Method};
use crate::{Audit, Error, Labels, Model, Pair, Record, Result, Schema, Table};

/// The outcome of [`Learner::top_pairs`] or [`Learner::top_pairs_against`].
#[derive(Debug)]
#[non_exhaustive]
pub struct TopPairs {
    /// The table's schema, with what was learned of its columns.
    pub schema: Schema,
    /// Each pair once, in the order of the rows.
    pub pairs: Vec<Pair>,
    /// The check of those pairs.
    pub audit: Audit,
    /// The model whose blocks gave the pairs, unless a search did.
    pub model: Option<Model>,
    /// How many of its keys [had to be split](crate::Blocking::split_keys).
    pub split_keys: usize,
}

impl Learner {
    /// Learns from a table, and gives the pairs that are among the best `k` of either record, as
    /// `cblock pairs --top-k` does.
    ///
    /// A large table is searched directly, which is quicker than learning a model, unless a setting
    /// asks for blocks of some kind.
    pub fn top_pairs(&self, table: &Table, labels: &Labels, k: usize) -> Result<TopPairs> {
        if self.prefers_search(table.len(), k) {
            return Ok(self.neighbours(table, labels, k)?.into());
        }
        let (model, mut pairs) = (self.learn(table, labels)?, Vec::new());
        self.report("scoring the pairs", 0.95)?;
        let blocking = model.block(table)?;
        let audit = blocking.select().top_k(k).min_score(self.min_score).audited(|batch| {
            pairs.extend_from_slice(batch);
            Result::<()>::Ok(())
        })?;
        let (schema, split_keys) = (model.schema().clone(), blocking.split_keys());
        Ok(TopPairs { schema, pairs, audit, model: Some(model), split_keys })
    }

    /// As [`top_pairs`](Self::top_pairs), for the best `k` known records of each new one. The pairs
    /// are laid out as those of [`Model::against`], and the tables must have the same columns.
    ///
    /// The rows of the labels count through the new records, and on through the known ones.
    pub fn top_pairs_against(
        &self,
        new: &Table,
        known: &Table,
        labels: &Labels,
        k: usize,
    ) -> Result<TopPairs> {
        if self.prefers_search(new.len() + known.len(), k) {
            return self.search_against(new, known, labels, k);
        }
        let model = self.learn(&linked(new, known)?, labels)?;
        self.report("scoring the pairs", 0.95)?;
        let against = model.against(new, known)?.top_k(k).min_score(self.min_score);
        let (schema, pairs, audit) = (model.schema().clone(), against.pairs(), against.audit());
        Ok(TopPairs { schema, pairs, audit, model: Some(model), split_keys: 0 })
    }

    pub(super) fn search_against(
        &self,
        new: &Table,
        known: &Table,
        labels: &Labels,
        k: usize,
    ) -> Result<TopPairs> {
        let found = self.search(&linked(new, known)?, labels, k, &|lists, rows| {
            lists.into_pairs_against(k, rows, new.len() as u32)
        });
        Ok(found?.into())
    }

    pub(super) fn prefers_search(&self, records: usize, k: usize) -> bool {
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
        has_default_blocks && records >= MIN_RECORDS && (1..=MAX_K).contains(&k)
    }
}

/// The two tables as two sources of one. The known records are the left of a pair, so that a new
/// record's copies among them rank as in [`Model::against`].
fn linked(new: &Table, known: &Table) -> Result<Table> {
    if !known.has_columns_of(new.schema()) {
        return Err(Error::Invalid("the new and the known records have different columns".into()));
    }
    let mut both = Table::new(new.schema().clone().linking(["known", "new"]));
    for (side, table) in [("new", new), ("known", known)] {
        let is_one_source = table.rows().all(|row| row.source() == table.row(0).source());
        for row in table.rows() {
            let name = if is_one_source { row.id().into() } else { table.schema().name_of(&row) };
            both.push_from(side, &name, row.fields())?;
        }
    }
    Ok(both)
}
