//! Undoes the [compact shuffle](super::anchors), for a step that takes block keys.

use std::io;

use cblock_core::internal::{Anchored, Membership, Sorter};
use cblock_core::{BlockKey, Model, Router};

use super::anchors::{parse_anchor, parse_keys};
use super::sorter::ExternalSorter;
use super::{Engine, Failure, HeldRecords, Settings, Step, other_model};

/// A sorted item starts with a key's rest and its round.
const KEY_BYTES: usize = size_of::<u64>() + 1;

/// Recomputing a record's keys detects a mapper with another model, and costs as much as pairing it. So
/// after the first records, only one in this many is checked.
const CHECKED_ONE_IN: u64 = 64;
const FIRST_CHECKED: u64 = 1000;

/// All the records of an anchor.
pub struct AnchorGroup<'a> {
    pub(super) records: &'a HeldRecords,
    /// What each one's value has before it, end to end.
    pub(super) tags: &'a [u8],
    pub(super) memberships: &'a mut [Membership],
}

/// Offers a step all the records of an anchor at once. If it declines, or they do not fit in memory,
/// they are sorted by key, and it gets them as from a plain shuffle. Block keys pass straight through.
pub struct Compact<'m, S> {
    step: S,
    model: &'m Model,
    settings: Settings,
    router: Router<'m>,
    held: HeldRecords,
    tags: Vec<u8>,
    memberships: Vec<Membership>,
    keys: Vec<(u64, u8)>,
    sorter: ExternalSorter,
    has_spilled: bool,
    records: u64,
}

impl<'m, S: Step> Compact<'m, S> {
    pub fn new(step: S, model: &'m Model, settings: Settings) -> Self {
        let ([sorter], router) = (ExternalSorter::several(settings), model.router());
        let (held, (tags, memberships, keys)) = (HeldRecords::new(model), Default::default());
        Self {
            step,
            model,
            settings,
            router,
            held,
            tags,
            memberships,
            keys,
            sorter,
            has_spilled: false,
            records: 0,
        }
    }

    fn check_last(&mut self, key: &[u8], anchor: u64) -> Result<(), Failure> {
        let record = self.held.get(self.held.len() - 1);
        self.router.keys(&record);
        let is_own = |&(rest, round): &(u64, u8)| {
            self.router.anchored(&record, round.into()) == Some(Anchored { anchor, rest })
        };
        if self.keys.iter().all(is_own) { Ok(()) } else { Err(other_model(&record, key)) }
    }

    /// Moves each held record to the sorter, once for each of its keys.
    fn spill(&mut self) -> io::Result<()> {
        let tag_bytes = self.step.tag_bytes();
        for Membership { key, round, record } in self.memberships.drain(..) {
            let tag = &self.tags[record as usize * tag_bytes..][..tag_bytes];
            let value = self.held.get(record as usize).value;
            self.sorter.push(&[&key.to_be_bytes()[..], &[round], tag, value].concat())?;
        }
        self.held.clear();
        self.tags.clear();
        self.has_spilled = true;
        Ok(())
    }

    fn replay(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        let Self { step, router, held, sorter, .. } = self;
        let mut current = None::<([u8; KEY_BYTES], [u8; BlockKey::LENGTH])>;
        let mut push = |item: &[u8]| {
            let (&parts, value) = item.split_first_chunk().ok_or_else(ExternalSorter::damaged)?;
            if let Some((_, key)) = current.take_if(|last| last.0 != parts) {
                step.end_key(&key, engine)?;
            }
            let (_, key) = match current {
                Some(known) => known,
                None => {
                    held.clear();
                    engine.hold(&value[step.tag_bytes()..], held)?;
                    let round = usize::from(parts[KEY_BYTES - 1]);
                    let key = router.keys_in(&held.get(0), round..round + 1)[0];
                    *current.insert((parts, key.to_ascii()))
                }
            };
            step.push(&key, value, engine)
        };
        sorter.drain(&mut |item| push(item).map_err(io::Error::other))?;
        current.map_or(Ok(()), |(_, key)| step.end_key(&key, engine).map_err(io::Error::other))
    }
}

impl<S: Step> Step for Compact<'_, S> {
    fn check_key(&self, key: &[u8]) -> Result<bool, Failure> {
        parse_anchor(key).map_or_else(|| self.step.check_key(key), |_| Ok(true))
    }

    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let Some(anchor) = parse_anchor(key) else { return self.step.push(key, value, engine) };
        let (tag, value) = parse_keys(value, self.model.rounds(), &mut self.keys)
            .and_then(|value| value.split_at_checked(self.step.tag_bytes()))
            .ok_or_else(|| {
                Failure::Model(
                    "expected the output of cblock-map --compact; use the mapper's model and flags"
                        .into(),
                )
            })?;
        let record = self.held.len() as u32;
        engine.hold(value, &mut self.held)?;
        self.records += 1;
        if self.records < FIRST_CHECKED || self.records.is_multiple_of(CHECKED_ONE_IN) {
            self.check_last(key, anchor)?;
        }
        self.tags.extend_from_slice(tag);
        self.memberships.extend(self.keys.iter().map(|&(key, round)| Membership {
            key,
            round,
            record,
        }));
        if !self.held.fit(self.settings) {
            self.spill()?;
        }
        Ok(())
    }

    fn end_key(&mut self, key: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        if parse_anchor(key).is_none() {
            return self.step.end_key(key, engine);
        }
        let Self { held: records, tags, memberships, .. } = self;
        let group = AnchorGroup { records, tags, memberships };
        if self.has_spilled || !self.step.take_anchor(group, engine)? {
            self.spill()?;
            self.replay(engine)?;
        }
        self.held.clear();
        self.tags.clear();
        self.memberships.clear();
        self.has_spilled = false;
        Ok(())
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        self.step.finish(engine)
    }
}
