//! Counts the records and takes a uniform sample of them, with no model.
//!
//! The sample is the records of least [`sample_priority`], as on one machine. So any splits, order of
//! files and retries give the same. A [`Sampler`] passes on those whose priority is below a
//! threshold, and the one [`Sample`] step keeps the first.

use std::collections::BTreeSet;
use std::io;

use cblock_core::Record;
use cblock_core::internal::sample_priority;
use cblock_io::format::Dialect;
use serde::{Deserialize, Serialize};

use super::{Counter, Engine, Failure, Step};

/// The key under which each sampler sends its number of records. It sorts before every priority.
const COUNT_KEY: &[u8] = b"#records";
/// Follows the priority in the key of a record that is taken because a label names it.
const LABELLED: &str = "+";

/// What to sample.
#[derive(Serialize, Deserialize)]
pub struct SamplePlan {
    pub dialect: Dialect,
    pub id_column: String,
    pub source_column: Option<String>,
    #[serde(default)]
    pub seed: u64,
    /// The share of the records that the samplers pass on, from 0 to 1.
    pub rate: f64,
    /// The most records that are kept, not counting the labelled ones.
    pub max_records: u64,
    /// None are added once those records have this many bytes.
    pub max_bytes: u64,
    /// A record with one of these ids is always kept.
    pub labelled_ids: BTreeSet<String>,
}

/// Sends the records that may be in the sample, and then their count.
pub struct Sampler<'p> {
    plan: &'p SamplePlan,
    labelled_ids: ahash::HashSet<&'p str>,
    records: u64,
}

impl<'p> Sampler<'p> {
    pub fn new(plan: &'p SamplePlan) -> Self {
        let labelled_ids = plan.labelled_ids.iter().map(String::as_str).collect();
        Self { plan, labelled_ids, records: 0 }
    }

    pub fn offer(
        &mut self,
        record: &impl Record,
        value: &[u8],
        engine: &mut dyn Engine,
    ) -> io::Result<()> {
        self.records += 1;
        let priority = sample_priority(self.plan.seed, record.source(), record.id());
        let mark = if self.labelled_ids.contains(record.id()) { LABELLED } else { "" };
        // The cast saturates, so a rate of 1 passes every record.
        if mark.is_empty() && priority > (self.plan.rate * u64::MAX as f64) as u64 {
            return Ok(());
        }
        engine.count(Counter::Keys, 1);
        engine.send(format!("{priority:016x}{mark}").as_bytes(), &[value])
    }

    pub fn finish(self, engine: &mut dyn Engine) -> io::Result<()> {
        engine.send(COUNT_KEY, &[self.records.to_string().as_bytes()])
    }
}

/// Emits the number of all the records, and then the sample's values.
pub struct Sample {
    records_left: u64,
    bytes_left: u64,
    /// `None` once it has been emitted.
    total: Option<u64>,
    values_of_key: u64,
}

impl Sample {
    pub fn new(plan: &SamplePlan) -> Self {
        let (records_left, bytes_left) = (plan.max_records, plan.max_bytes);
        Self { records_left, bytes_left, total: Some(0), values_of_key: 0 }
    }

    fn emit_total(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        self.total.take().map_or(Ok(()), |total| engine.emit(total.to_string().as_bytes()))
    }
}

impl Step for Sample {
    fn push(&mut self, key: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        if key == COUNT_KEY {
            let count = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
            let sum = self.total.zip(count).and_then(|(total, count)| total.checked_add(count));
            self.total = Some(sum.ok_or_else(|| Failure::bad_value("expected a count"))?);
            return Ok(());
        }
        self.emit_total(engine)?;
        self.values_of_key += 1;
        // Two records show that an id is repeated. More would only crowd out others.
        if self.values_of_key > 2 {
            return Ok(());
        }
        if !key.ends_with(LABELLED.as_bytes()) {
            if self.records_left == 0 || self.bytes_left == 0 {
                return Ok(());
            }
            self.records_left -= 1;
            self.bytes_left = self.bytes_left.saturating_sub(value.len() as u64 + 1);
        }
        Ok(engine.emit(value)?)
    }

    fn end_key(&mut self, _: &[u8], _: &mut dyn Engine) -> Result<(), Failure> {
        self.values_of_key = 0;
        Ok(())
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.emit_total(engine)?)
    }
}
