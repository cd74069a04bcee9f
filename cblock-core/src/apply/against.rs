//! New records against known ones.
//!
//! The known records are only given keys. Those that share none with a new record are never
//! sorted, vectorised or scored, so a few new records cost little more than one pass over the rest.

use ahash::HashMap;
use rayon::prelude::*;

use super::pairs::collect_batches;
use super::top_k::by_name;
use super::{BestPartners, KnownWindow};
use crate::search::Corpus;
use crate::similarity::{QueryVector, Vectoriser};
use crate::util::parallel::{map_ranges, map_tasks};
use crate::{Audit, BlockKey, Model, Pair, Result, Router, Score, SplitOrder, Table};

/// The new records whose pairs are held at once.
const BATCH_RECORDS: usize = 1 << 13;

/// The pairs of a new and a known record, from [`Model::against`].
///
/// A [`Pair`]'s left is a row of the new table, and its right a row of the known one.
///
/// ```
/// use cblock_core::{Labels, Learner, Schema, Table};
///
/// let mut known = Table::new(Schema::new(["name"]));
/// known.push("1", ["Alan Turing"])?;
/// known.push("2", ["Ada Lovelace"])?;
/// let model = Learner::new().learn(&known, &Labels::none())?;
/// let mut new = Table::new(model.schema().clone());
/// new.push("1", ["Lovelace, Ada"])?;
/// let best = model.against(&new, &known)?.top_k(1).pairs();
/// assert_eq!((best[0].left(), best[0].right()), (0, 1));
/// # Ok::<(), cblock_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Against<'a> {
    model: &'a Model,
    new: &'a Table,
    known: &'a Table,
    top_k: Option<usize>,
    min_score: Score,
}

/// The known rows that have a key.
#[derive(Default)]
struct Members {
    rows: Vec<u32>,
    /// Each row's split order, ascending. Empty unless the key is oversize.
    orders: Vec<SplitOrder>,
}

impl Model {
    /// Pairs each new record with the known ones that share a key with it. Of a key that has more
    /// known records than the cap, it gets as many as the cap: those that sort nearest to it.
    ///
    /// Both tables must have the model's columns. Their ids may collide, and their sources are ignored.
    pub fn against<'a>(&'a self, new: &'a Table, known: &'a Table) -> Result<Against<'a>> {
        self.check_columns(new)?;
        self.check_columns(known)?;
        Ok(Against { model: self, new, known, top_k: None, min_score: Score::default() })
    }
}

impl Against<'_> {
    /// Keeps the best `k` of each new record, ranked as by [`top_pairs`](crate::Blocking::top_pairs).
    pub fn top_k(self, k: usize) -> Self {
        Self { top_k: Some(k), ..self }
    }

    /// Drops the pairs that score less, before the best are chosen.
    pub fn min_score(self, min_score: Score) -> Self {
        Self { min_score, ..self }
    }

    /// Each pair once: in the order of the new rows, and for each by descending score.
    pub fn pairs(&self) -> Vec<Pair> {
        collect_batches(|visit| self.try_for_each(visit))
    }

    /// Checks without labels what is found. The exact search reads a sample of the known records.
    pub fn audit(&self) -> Audit {
        self.model.audit_against(self.new, self.known, self.top_k)
    }

    /// Visits the [`pairs`](Self::pairs) in batches, and stops at the first error.
    pub fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        let members = self.members();
        let mut needed: Vec<u32> = members.values().flat_map(|key| &key.rows).copied().collect();
        needed.par_sort_unstable();
        needed.dedup();
        let vectoriser = || Vectoriser::new(self.model.schema(), &self.model.0.similarity);
        let vectors = self.model.vectors(self.known, needed.len(), |at| needed[at] as usize);
        let doc_of = |row: u32| needed.partition_point(|&other| other < row) as u32;
        for start in (0..self.new.len()).step_by(BATCH_RECORDS) {
            let pieces = map_ranges(BATCH_RECORDS.min(self.new.len() - start), |range| {
                let (mut router, mut vectoriser) = (self.model.router(), vectoriser());
                let (mut query, mut own) = (QueryVector::default(), Vec::new());
                let mut pairs = Vec::new();
                for row in start + range.start..start + range.end {
                    own.clear();
                    vectoriser.append(&self.new.row(row), &mut own);
                    query.set(&own);
                    let candidates = self.candidates(row, &members, &mut router).into_iter();
                    let best = self.best(
                        candidates.map(|known| (vectors.score(&query, doc_of(known)), known)),
                    );
                    let pair =
                        |(score, &right): (Score, &u32)| Pair { left: row as u32, right, score };
                    pairs.extend(best.iter().map(pair));
                }
                pairs
            });
            visit(&pieces.concat())?;
        }
        Ok(())
    }

    /// The known rows of each key that a new record has.
    fn members(&self) -> HashMap<BlockKey, Members> {
        let keyed = |table: &Table, is_wanted: &(dyn Fn(&BlockKey) -> bool + Sync)| {
            map_ranges(table.len(), |rows| {
                let (mut router, mut found) = (self.model.router(), Vec::new());
                for row in rows {
                    let keys = router.lookup_keys(&table.row(row)).iter().copied();
                    found.extend(keys.filter(is_wanted).map(|key| (key, row as u32)));
                }
                found
            })
        };
        let wanted = keyed(self.new, &|_| true).into_iter().flatten();
        let mut members: HashMap<_, _> = wanted.map(|(key, _)| (key, Members::default())).collect();
        for (key, row) in keyed(self.known, &|key| members.contains_key(key)).into_iter().flatten()
        {
            members.entry(key).or_default().rows.push(row);
        }
        let oversize =
            members.iter_mut().filter(|key| key.1.rows.len() > self.model.max_block_size());
        map_tasks(oversize, |(key, members)| {
            let mut router = self.model.router();
            let order =
                |&row: &u32| (router.order_in(&self.known.row(row as usize), key.round()), row);
            let mut sorted = Vec::from_iter(members.rows.iter().map(order));
            sorted.sort_unstable();
            (members.orders, members.rows) = sorted.into_iter().unzip();
        });
        members
    }

    /// The distinct known rows that a new row is compared with.
    fn candidates(
        &self,
        row: usize,
        members: &HashMap<BlockKey, Members>,
        router: &mut Router,
    ) -> Vec<u32> {
        let (cap, mut candidates) = (self.model.max_block_size(), Vec::new());
        for key in router.lookup_keys(&self.new.row(row)).to_vec() {
            let Members { rows, orders } = &members[&key];
            let mut start = 0;
            if rows.len() > cap {
                let own = router.order_in(&self.new.row(row), key.round());
                let before = orders.partition_point(|order| *order < own);
                start = KnownWindow::start(before, rows.len(), cap);
            }
            candidates.extend(rows[start..].iter().take(cap));
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates
    }

    fn best(&self, scored: impl Iterator<Item = (Score, u32)>) -> BestPartners<u32> {
        let (k, mut best) = (self.top_k.unwrap_or(usize::MAX), BestPartners::default());
        for (score, row) in scored {
            if score >= self.min_score.max(best.threshold(k)) {
                best.offer(k, score, row, |_| true, |&a, &b| by_name(self.known, a, b));
            }
        }
        best
    }
}
