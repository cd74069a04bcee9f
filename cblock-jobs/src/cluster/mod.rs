//! The steps of pairing on an engine that shuffles binary keys and values, such as Spark.
//!
//! The engine groups what one step sends by its key, and gives that to the next. Every rule that
//! decides a pair is core's, so the pairs are those of one machine.
//!
//! ```text
//! records ─ Key ─┬─ Pair ─────────────────────────────────────► pairs
//!                └─ Shortlist ─┬────────────────────── Best ──► pairs, with a top k
//! records ─ Name ──────────────┴─ Join ─ Expand ─► more pairs, or more for Best
//! ```
//!
//! A pair from `Best` or `Expand` may come more than once, and the engine must drop the repeats.

mod blocks;
mod messages;
mod output;
mod partners;

use std::cmp::Ordering;
use std::sync::Arc;
use std::{fmt, io};

use anyhow::Result;
use cblock_core::internal::{BatchRouter, CIRCLES_PER_RECORD};
use cblock_core::{BlockKey, Model, Record, Score, Table};

pub use self::messages::Identity;
use self::messages::{Encoded, Entry, Message};
use self::output::Output;
use crate::pairs::SelectionOptions;

/// Starts the key under which all records of one id meet. No block key starts with it.
const ID_KEY_PREFIX: &[u8] = b"#";

/// What every task of a job knows.
#[derive(Clone)]
pub struct Plan {
    pub model: Arc<Model>,
    pub selection: SelectionOptions,
    /// Whether sources share ids, which decides how ties are broken.
    pub has_qualified_ids: bool,
}

/// Takes what a step gives.
pub trait Sink {
    fn send(&mut self, key: &[u8], value: &[u8]) -> io::Result<()>;

    fn pair(&mut self, left: &Identity, right: &Identity, score: Score) -> io::Result<()>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MapStep {
    /// Sends each record under its key in each round.
    Key,
    /// Sends each record to where its shortlists go.
    Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReduceStep {
    /// Gives all the pairs of each key.
    Pair,
    /// Sends each record's best partners within each key.
    Shortlist,
    /// Sends each record to the circles of its best partners.
    Join,
    /// Pairs the members of each circle. With a top k, it sends shortlists.
    Expand,
    /// Gives each record's best pairs.
    Best,
}

/// Takes the values of one key after another.
trait Reducer {
    fn push(&mut self, key: &[u8], value: &[u8], output: &mut Output) -> Result<()>;

    fn end_key(&mut self, key: &[u8], output: &mut Output) -> Result<()>;
}

/// Takes a key and a value.
pub type Visitor<'v> = &'v mut dyn FnMut(&[u8], &[u8]) -> Result<()>;
/// Visits all of a partition, with equal keys together.
pub type Partition<'p> = &'p mut dyn FnMut(Visitor) -> Result<()>;

impl Plan {
    /// `native_id` gives a row's id in the engine's own form, which comes back with its pairs.
    pub fn map<'n>(
        &self,
        step: MapStep,
        table: &Table,
        native_id: impl Fn(usize) -> &'n [u8],
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let rounds = if step == MapStep::Key { self.model.rounds() } else { 0 };
        let mut keys = vec![BlockKey::default(); table.len() * rounds];
        BatchRouter::new(&self.model).route(table.rows(), 0..rounds, &mut keys);
        for (row, record) in table.rows().enumerate() {
            let entry = Entry::new(record, native_id(row));
            if step == MapStep::Name {
                sink.send(&entry.identity.encode()?, &Message::Record(entry).encode()?)?;
                continue;
            }
            // Two records with one id need not share a block, and must fail the job all the same.
            sink.send(
                &[ID_KEY_PREFIX, record.id().as_bytes()].concat(),
                record.source().as_bytes(),
            )?;
            let value = entry.encode()?;
            keys[row * rounds..][..rounds]
                .iter()
                .try_for_each(|k| sink.send(&k.to_ascii(), &value))?;
        }
        Ok(())
    }

    pub fn reduce(
        &self,
        step: ReduceStep,
        partition: Partition,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let top_k = self.selection.top_k.map(usize::from);
        let for_circles = self.selection.expand.then_some(CIRCLES_PER_RECORD);
        let (mut reducer, shortlist): (Box<dyn Reducer>, _) = match step {
            ReduceStep::Pair => (Box::new(blocks::Blocks::new(&self.model)), None),
            ReduceStep::Shortlist => {
                (Box::new(blocks::Blocks::new(&self.model)), top_k.max(for_circles))
            }
            ReduceStep::Join => (Box::new(partners::Join::default()), None),
            ReduceStep::Expand => (Box::new(partners::Circle::new(&self.model)), top_k),
            ReduceStep::Best => (Box::new(partners::Best::new(top_k.unwrap_or(usize::MAX))), None),
        };
        let (mut output, mut current) = (Output { plan: self, shortlist, sink }, None::<Vec<u8>>);
        partition(&mut |key, value| {
            if current.as_deref() != Some(key)
                && let Some(ended) = current.replace(key.into())
            {
                reducer.end_key(&ended, &mut output)?;
            }
            reducer.push(key, value, &mut output)
        })?;
        current.map_or(Ok(()), |last| reducer.end_key(&last, &mut output))
    }

    /// The order in which partners of equal score are chosen.
    fn by_name(&self, a: &Identity, b: &Identity) -> Ordering {
        let names = match self.has_qualified_ids {
            true => a.qualified_name().cmp(b.qualified_name()),
            false => a.id.cmp(&b.id),
        };
        names.then_with(|| self.model.schema().compare(a, b))
    }
}

/// Two records of one source have this id.
#[derive(Debug)]
pub struct RepeatedId(String);

impl fmt::Display for RepeatedId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the id {} is repeated", crate::explain::wording::quoted(&self.0))
    }
}

impl std::error::Error for RepeatedId {}
