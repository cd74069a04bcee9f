//! Which of a blocking's pairs are wanted.

use rayon::prelude::*;

use super::expansion::{EXPANDED_PARTNERS, MIN_EXPANDED_SCORE};
use super::pairs::{collect_batches, with_any_error};
use crate::audit::Thoroughness;
use crate::search::Vectors;
use crate::{Audit, Blocking, Pair, Score};

/// A choice of candidate pairs, from [`Blocking::select`]. It starts as all of them.
///
/// ```
/// use cblock_core::{Labels, Learner, synthetic::People};
///
/// let table = People::new(200, 1).table();
/// let model = Learner::new().learn(&table, &Labels::none())?;
/// let pairs = model.block(&table)?.select().top_k(5).min_score("0.5".parse()?).pairs();
/// assert!(pairs.iter().all(|pair| pair.score().value() >= 0.5));
/// # Ok::<(), cblock_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Selection<'a> {
    blocking: &'a Blocking<'a>,
    top_k: Option<usize>,
    min_score: Score,
    expand: bool,
}

impl Blocking<'_> {
    /// Starts a choice of pairs: the best few, those above a score, or more than the blocks hold.
    pub fn select(&self) -> Selection<'_> {
        Selection { blocking: self, top_k: None, min_score: Score::default(), expand: false }
    }
}

impl Selection<'_> {
    /// Keeps the pairs that are among the best `k` of either record, as [`Blocking::top_pairs`]
    /// ranks them.
    pub fn top_k(self, k: usize) -> Self {
        Self { top_k: Some(k), ..self }
    }

    /// Drops the pairs that score less, before the best are chosen or expanded.
    pub fn min_score(self, min_score: Score) -> Self {
        Self { min_score, ..self }
    }

    /// Whether to add neighbours of neighbours: records that share no block, but have the same
    /// record among their best partners. Linkage of two sources gains nothing.
    pub fn expand(self, expand: bool) -> Self {
        Self { expand, ..self }
    }

    /// Each chosen pair once, in a fixed order.
    pub fn pairs(&self) -> Vec<Pair> {
        if let Some(k) = self.top_k {
            return self.top_pairs(k, self.blocking.vectors());
        }
        collect_batches(|visit| self.try_for_each(visit))
    }

    /// Visits the [`pairs`](Self::pairs) in batches, and stops at the first error. Without a top k,
    /// it holds only a batch and what expansion adds.
    pub fn try_for_each<E>(&self, visit: impl FnMut(&[Pair]) -> Result<(), E>) -> Result<(), E> {
        self.visit(self.blocking.vectors(), visit)
    }

    /// As [`try_for_each`](Self::try_for_each), and then gives a quick [audit](Blocking::audit) of
    /// the blocks and the top k. The least score and expansion play no part in it.
    pub fn audited<E>(&self, visit: impl FnMut(&[Pair]) -> Result<(), E>) -> Result<Audit, E> {
        let vectors = self.blocking.vectors();
        let audit = self.blocking.audit_with(self.top_k, Some(&vectors), Thoroughness::QUICK);
        self.visit(vectors, visit).map(|()| audit)
    }

    fn visit<E>(
        &self,
        vectors: Vectors,
        mut visit: impl FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Some(k) = self.top_k {
            return visit(&self.top_pairs(k, vectors));
        }
        with_any_error(&mut visit, |visit| {
            self.blocking.visit_pairs(self.min_score, &vectors, visit)
        })?;
        if self.expand { visit(&self.added_pairs(&vectors)) } else { Ok(()) }
    }

    /// What expansion adds to the pairs of the blocks.
    pub(super) fn added_pairs(&self, vectors: &Vectors) -> Vec<Pair> {
        let least = self.min_score.max(MIN_EXPANDED_SCORE);
        let partners = self.blocking.best_partners(EXPANDED_PARTNERS, least, vectors);
        self.blocking.expanded_pairs(&partners, self.min_score, vectors)
    }

    fn top_pairs(&self, k: usize, vectors: Vectors) -> Vec<Pair> {
        let held = if self.expand { k.max(EXPANDED_PARTNERS) } else { k };
        let partners = self.blocking.best_partners(held, self.min_score, &vectors);
        if self.expand {
            let added = self.blocking.expanded_pairs(&partners, self.min_score, &vectors);
            added.into_par_iter().for_each(|pair| partners.offer(pair));
        }
        drop(vectors);
        partners.into_pairs(k, &[])
    }
}
