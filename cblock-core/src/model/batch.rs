//! The keys of many records at once.

use std::ops::Range;

use super::{BlockKey, Model, Router};
use crate::Record;

/// Gives the same keys as a [`Router`], faster, by routing several records at once.
///
/// A model's tables of pins and leaves are too large for the processor's caches, so routing mostly
/// waits for memory. In a batch, those waits overlap.
#[derive(Debug)]
pub struct BatchRouter<'m> {
    routers: Vec<Router<'m>>,
}

impl<'m> BatchRouter<'m> {
    /// The number of records in a batch.
    pub const RECORDS: usize = 32;

    /// A router for a model.
    pub fn new(model: &'m Model) -> Self {
        Self { routers: (0..Self::RECORDS).map(|_| model.router()).collect() }
    }

    /// The router of a record of the last batch, for what else it knows of that record.
    pub fn router(&mut self, at: usize) -> &mut Router<'m> {
        &mut self.routers[at]
    }

    /// Fills `keys` with each record's keys in these rounds, which the model must have.
    pub fn route<R: Record>(
        &mut self,
        records: impl IntoIterator<Item = R>,
        rounds: Range<usize>,
        keys: &mut [BlockKey],
    ) {
        let (mut all, mut records) = (records.into_iter(), Vec::with_capacity(Self::RECORDS));
        for keys in keys.chunks_mut(Self::RECORDS * rounds.len().max(1)) {
            records.clear();
            records.extend(all.by_ref().take(Self::RECORDS));
            for (router, record) in self.routers.iter_mut().zip(&records) {
                router.evaluator.reset();
                router.prepare_min_hash_keys(record, &rounds);
            }
            for (offset, round) in rounds.clone().enumerate() {
                let uncut: [_; BatchRouter::RECORDS] =
                    Router::uncut_keys(&mut self.routers, &records, round);
                let plan = &self.routers[0].model.0.refit_plan;
                uncut[..records.len()].iter().for_each(|key| plan.cuts.prefetch(key.bits()));
                for (at, (router, record)) in self.routers.iter_mut().zip(&records).enumerate() {
                    let key = router.cut(uncut[at], record);
                    // A mapper asks for the key's machine next.
                    plan.assigned.prefetch(key.bits());
                    keys[at * rounds.len() + offset] = key;
                }
            }
        }
    }
}
