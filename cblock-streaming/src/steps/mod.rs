//! The steps of a distributed job. An [`Engine`], Hadoop or Spark, sorts what one step sends by its
//! key, and gives that to the next. Every rule that decides a pair is core's, so the pairs are those
//! of one machine.
//!
//! ```text
//! records by block key ─ Blocks ─┬────────────────────────────────► pairs
//!                                ├─ by name ───────────────── Merge ► each record's best pairs
//! records by name ───────────────┴─ Join ─ Expand ─► more pairs, or more for Merge
//! ```
//!
//! [`Against`] takes the place of `Blocks` for new records against known ones. [`Compact`] stands
//! before either, to undo the compact shuffle.
//!
//! A pair from `Merge` or `Expand` may come more than once, and the engine must drop the repeats.

mod against;
mod anchors;
mod blocks;
mod compact;
mod counts;
mod expansion;
mod failure;
mod held_records;
mod keyer;
mod labels;
mod merge;
mod meter;
mod output;
mod sample;
mod sorter;
mod top_k;

use std::borrow::Cow;
use std::io;
use std::num::NonZeroUsize;

use cblock_core::{BlockKey, Model, Record, Score};

pub use against::{Against, KNOWN_TAG, NEW_TAG};
pub use blocks::Blocks;
pub use compact::{AnchorGroup, Compact};
pub use counts::{Counts, append_order};
pub use expansion::{Expand, Join, send_record};
pub use failure::Failure;
pub use held_records::{HeldRecord, HeldRecords};
pub use keyer::{Keyer, ShuffleKey};
pub use merge::{Merge, PairLine, PairParser};
pub use meter::Meter;
pub use sample::{Sample, SamplePlan, Sampler};

/// What a step needs of the system that runs it.
pub trait Engine {
    /// Adds the record that a value encodes to `held`.
    fn hold(&mut self, value: &[u8], held: &mut HeldRecords) -> Result<(), Failure>;

    /// What a record is called in a pair. Ties between partners go to the lesser name.
    fn name<'r>(&self, record: &'r HeldRecord) -> Cow<'r, str>;

    /// Sends a value, given in pieces, to the next step.
    fn send(&mut self, key: &[u8], value: &[&[u8]]) -> io::Result<()>;

    /// Writes a line of the step's result, such as `left,right,score`. It has no line end.
    fn emit(&mut self, line: &[u8]) -> io::Result<()>;

    fn count(&mut self, counter: Counter, amount: usize);

    /// Counts the records of a key, which show how many the whole job has.
    fn count_in_round(&mut self, _round: usize, _records: usize) {}
}

/// A fixed set, because a Hadoop job with more than 120 counters fails.
#[derive(Clone, Copy)]
pub enum Counter {
    Records,
    Headers,
    BadLines,
    Keys,
    Blocks,
    SplitKeys,
    Pairs,
    OutgrownModel,
    WeakModel,
    MissingWithin,
}

/// Which pairs a step writes, and the memory that it may sort in.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub top_k: Option<NonZeroUsize>,
    pub min_score: Option<Score>,
    /// Whether a pair has both its records' fields.
    pub fields: bool,
    pub memory_bytes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { top_k: None, min_score: None, fields: false, memory_bytes: 128 << 20 }
    }
}

/// Takes the values of one key after another.
pub trait Step {
    /// Checks a key before its first value, and returns whether it must be above the last one.
    fn check_key(&self, _key: &[u8]) -> Result<bool, Failure> {
        Ok(true)
    }

    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure>;

    fn end_key(&mut self, _key: &[u8], _engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(())
    }

    /// How many bytes of a value come before its record.
    fn tag_bytes(&self) -> usize {
        0
    }

    /// Takes all the keys of an anchor at once, if that is quicker. Returns whether it did.
    fn take_anchor(&mut self, _: AnchorGroup, _engine: &mut dyn Engine) -> Result<bool, Failure> {
        Ok(false)
    }

    fn finish(&mut self, _engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(())
    }
}

/// Runs a step on sorted keys and values.
pub struct Reducer<'a> {
    step: Box<dyn Step + 'a>,
    key: Option<Vec<u8>>,
}

impl<'a> Reducer<'a> {
    pub fn new(step: impl Step + 'a) -> Self {
        Self { step: Box::new(step), key: None }
    }

    /// After a [`Failure::BadValue`], it can go on with the next value.
    pub fn push(
        &mut self,
        key: &[u8],
        value: &[u8],
        engine: &mut dyn Engine,
    ) -> Result<(), Failure> {
        if self.key.as_deref() != Some(key) {
            let needs_order = self.step.check_key(key)?;
            if let Some(previous) = self.key.as_deref() {
                if needs_order && key < previous {
                    return Err(Failure::Unsorted);
                }
                self.step.end_key(previous, engine)?;
            }
            key.clone_into(self.key.get_or_insert_default());
        }
        self.step.push(key, value, engine)?;
        engine.count(Counter::Records, 1);
        Ok(())
    }

    pub fn finish(mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        self.key.iter().try_for_each(|last| self.step.end_key(last, engine))?;
        self.step.finish(engine)
    }
}

/// The block key that a step's key starts with. A suffix may follow, to choose its reducer.
pub fn block_key(key: &[u8], model: &Model) -> Result<BlockKey, Failure> {
    let text = key.get(..BlockKey::LENGTH).and_then(|text| str::from_utf8(text).ok());
    match text.and_then(|text| text.parse::<BlockKey>().ok()) {
        Some(key) if key.round() < model.rounds() => Ok(key),
        Some(key) => Err(Failure::Model(format!(
            "the key {key} is not of this model; use the mapper's model"
        ))),
        None if anchors::parse_anchor(key).is_some() => {
            Err(Failure::Usage("the keys are from cblock-map --compact; add --compact".into()))
        }
        None => Err(Failure::bad_value("expected a key from cblock-map, a tab and a value")),
    }
}

/// The failure of a step whose model does not give a record the key that it came under. That must
/// never be skipped as a bad value, since all the pairs would be wrong.
fn other_model(record: &impl Record, key: &[u8]) -> Failure {
    Failure::Model(format!(
        "this model does not give the record {:?} the key {}; use the mapper's model and flags",
        record.id(),
        String::from_utf8_lossy(key)
    ))
}

/// Splits bytes at their first tab.
pub fn split_at_tab(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr(b'\t', bytes).map(|tab| (&bytes[..tab], &bytes[tab + 1..]))
}
