//! Reduces the new and the known records of a key to each new record's best pairs, as
//! [`Model::against`] does on one machine.

use std::io;
use std::mem::take;
use std::num::NonZeroUsize;

use cblock_core::internal::{KnownWindow, Sorter, SplitOrder};
use cblock_core::{BlockKey, Model, Router, Score};

use super::labels::Labeller;
use super::sorter::ExternalSorter;
use super::top_k::TopK;
use super::{
    AnchorGroup, Counter, Engine, Failure, HeldRecords, Settings, Step, block_key, other_model,
};

/// One of these starts each value. The known records sort first.
pub const KNOWN_TAG: &[u8] = b"K\t";
/// The other.
pub const NEW_TAG: &[u8] = b"N\t";
const TAG_BYTES: usize = NEW_TAG.len();

/// Sorts a key's records so that each new one follows the known ones that it is compared with. So it
/// holds no more of them than the cap.
pub struct Against<'m> {
    model: &'m Model,
    router: Router<'m>,
    sorters: [ExternalSorter; 2],
    known: usize,
    new: usize,
    /// The record that is being read.
    held: HeldRecords,
    window: KnownWindow<'m>,
    labeller: Labeller,
    min_score: Score,
    /// It also drops the pairs that several keys give.
    top_k: TopK,
}

impl<'m> Against<'m> {
    pub fn new(model: &'m Model, settings: Settings) -> Self {
        Self {
            model,
            router: model.router(),
            sorters: ExternalSorter::several(settings),
            known: 0,
            new: 0,
            held: HeldRecords::new(model),
            window: KnownWindow::new(model),
            labeller: Labeller::new(model, settings),
            min_score: settings.min_score.unwrap_or_default(),
            top_k: TopK::new(settings.top_k.unwrap_or(NonZeroUsize::MAX), settings),
        }
    }

    /// Sorts the records of an oversize key by their split order, and then puts each new one after the
    /// last known one of its window. Each item then starts with the number of that known one.
    fn arrange(&mut self, key: BlockKey, known: usize, engine: &mut dyn Engine) -> io::Result<()> {
        let Self { sorters: [values, ordered], held, router, .. } = self;
        values.drain(&mut |value| {
            hold_only(value, held, engine)?;
            let order = router.order_in(&held.get(0), key.round());
            // Of two records with one order, the new one is first.
            ordered.push(&[&order.0[..], &[value.starts_with(KNOWN_TAG).into()], value].concat())
        })?;
        let (cap, mut before) = (self.model.max_block_size(), 0);
        ordered.drain(&mut |item| {
            let value = &item[SplitOrder::BYTES + 1..];
            let mut last = KnownWindow::start(before, known, cap) + cap - 1;
            if value.starts_with(KNOWN_TAG) {
                (last, before) = (before, before + 1);
            }
            values.push(&[&(last as u64).to_be_bytes(), value].concat())
        })
    }
}

fn hold_only(value: &[u8], held: &mut HeldRecords, engine: &mut dyn Engine) -> io::Result<()> {
    held.clear();
    engine.hold(&value[TAG_BYTES..], held).map_err(io::Error::other)
}

impl Step for Against<'_> {
    fn check_key(&self, key: &[u8]) -> Result<bool, Failure> {
        block_key(key, self.model).map(|_| true)
    }

    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let is_new = value.starts_with(NEW_TAG);
        if !is_new && !value.starts_with(KNOWN_TAG) {
            return Err(Failure::Usage("expected the output of cblock-map --against".into()));
        }
        hold_only(value, &mut self.held, engine)?;
        let record = self.held.get(0);
        // Recomputing the keys of a key's first new record detects a mapper with another model.
        if is_new
            && self.new == 0
            && !self.router.lookup_keys(&record).contains(&block_key(key, self.model)?)
        {
            return Err(other_model(&record, key));
        }
        *(if is_new { &mut self.new } else { &mut self.known }) += 1;
        Ok(self.sorters[0].push(value)?)
    }

    fn end_key(&mut self, key: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let (key, known) = (block_key(key, self.model)?, take(&mut self.known));
        engine.count_in_round(key.round(), known);
        if take(&mut self.new) == 0 || known == 0 {
            self.sorters[0].clear();
            return Ok(());
        }
        let is_oversize = known > self.model.max_block_size();
        if is_oversize {
            self.arrange(key, known, engine)?;
        }
        engine.count(Counter::Blocks, 1);
        engine.count(Counter::SplitKeys, is_oversize.into());
        let Self { sorters: [values, _], held, window, labeller, min_score, top_k, .. } = self;
        window.clear();
        Ok(values.drain(&mut |item| {
            let value = &item[if is_oversize { size_of::<u64>() } else { 0 }..];
            hold_only(value, held, engine)?;
            let record = held.get(0);
            let label = labeller.label(&record, engine);
            if value.starts_with(KNOWN_TAG) {
                window.push(&record, label.into());
                return Ok(());
            }
            top_k.add_new(&label, window.scores(&record).filter(|pair| pair.0 >= *min_score))
        })?)
    }

    fn tag_bytes(&self) -> usize {
        TAG_BYTES
    }

    /// Most anchors have no new record.
    fn take_anchor(
        &mut self,
        group: AnchorGroup,
        engine: &mut dyn Engine,
    ) -> Result<bool, Failure> {
        let is_all_known = group.tags.chunks(TAG_BYTES).all(|tag| tag == KNOWN_TAG);
        if is_all_known {
            group.memberships.iter().for_each(|own| engine.count_in_round(own.round.into(), 1));
        }
        Ok(is_all_known)
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.top_k.write(engine)?)
    }
}
