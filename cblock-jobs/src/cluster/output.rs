//! Passes on the pairs of a group of records: all of them, or each record's best.

use std::io;

use cblock_core::Score;
use cblock_core::internal::BestPartners;

use super::messages::{Encoded, Entry, Message};
use super::{Plan, Sink};

type PairVisitor<'v> = &'v mut dyn FnMut(usize, usize, Score) -> io::Result<()>;

pub(super) struct Output<'a> {
    pub plan: &'a Plan,
    /// How many partners to send for each record, in place of the pairs.
    pub shortlist: Option<usize>,
    pub sink: &'a mut dyn Sink,
}

impl Output<'_> {
    pub fn pairs(
        &mut self,
        entries: &[Entry],
        find_pairs: impl FnOnce(PairVisitor) -> io::Result<()>,
    ) -> io::Result<()> {
        let least = self.plan.selection.min_score.unwrap_or_default();
        let identity = |at: usize| &entries[at].identity;
        let Some(k) = self.shortlist else {
            return find_pairs(&mut |left, right, score| match score >= least {
                true => self.sink.pair(identity(left), identity(right), score),
                false => Ok(()),
            });
        };
        let mut lists = vec![(least, BestPartners::default()); entries.len()];
        find_pairs(&mut |left, right, score| {
            for (own, other) in [(left, right), (right, left)] {
                let (threshold, list) = &mut lists[own];
                if score >= *threshold {
                    list.offer(
                        k,
                        score,
                        other,
                        |_| other == left,
                        |&a, &b| self.plan.by_name(identity(a), identity(b)),
                    );
                    *threshold = list.threshold(k).max(least);
                }
            }
            Ok(())
        })?;
        for (own, (_, list)) in lists.iter().enumerate().filter(|(_, (_, l))| l.iter().len() > 0) {
            let key = identity(own).encode()?;
            for (score, &other) in list.iter() {
                self.sink
                    .send(&key, &Message::Partner(score, identity(other).clone()).encode()?)?;
            }
        }
        Ok(())
    }
}
