//! Runs one step of a cluster job on Spark's Arrow batches.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use anyhow::{Context, Result, bail};
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use cblock_core::internal::EXPANDED_PARTNERS;
use cblock_core::{Record, Table};
use cblock_io::Input;
use cblock_io::internal::{Convention, read_in_conventions};
use cblock_jobs::options::SelectionArgs;
use cblock_streaming::steps::{
    Against, Blocks, Compact, Engine, Expand, Failure, Join, KNOWN_TAG, Keyer, Merge, Meter,
    NEW_TAG, Reducer, Settings, ShuffleKey, send_record,
};
use pyo3::prelude::*;

use crate::frame::Frame;
use crate::keywords::Keywords;
use crate::rows::Rows;
use crate::spark::{LabelledPair, SparkPlan};
use crate::spark_engine::{Output, SparkEngine};
use crate::worker::{Job, Worker, lock};

/// Starts the key under which records of one id and source meet. No other key starts with it.
const ID_KEY_PREFIX: &[u8] = b"#";

/// Python's `Step`.
#[derive(FromPyObject)]
pub struct StepPlan {
    name: String,
    is_last: bool,
    conventions: Option<String>,
    is_new: bool,
    labelled: Vec<LabelledPair>,
}

impl SparkPlan {
    fn reducer(&self, step: StepPlan) -> Result<Reducer<'_>> {
        let (model, SelectionArgs { top_k, min_score, expand }) = (&*self.model, self.selection);
        let settings =
            Settings { top_k, min_score, fields: self.with_fields, ..Settings::default() };
        // Expansion may need more of a record's partners than the result does.
        let first_k =
            top_k.max(NonZeroUsize::new(EXPANDED_PARTNERS).filter(|_| expand && !step.is_last));
        let of_blocks = |blocks| Reducer::new(Compact::new(blocks, model, settings));
        Ok(match &*step.name {
            "pairs" => of_blocks(Blocks::paired(model, Settings { top_k: first_k, ..settings })),
            "blocks" => of_blocks(Blocks::whole(model, settings)),
            "measure" => of_blocks(Blocks::metered(model, Meter::new(step.labelled))),
            "against" => Reducer::new(Compact::new(Against::new(model, settings), model, settings)),
            "join" => Reducer::new(Join::new(model)),
            "expand" => Reducer::new(Expand::new(model, settings)),
            "merge" => Reducer::new(Merge::new(settings)),
            other => bail!("there is no step {other:?}"),
        })
    }

    /// Sends each record to where its pairs go, or else under its keys.
    fn map<'n>(
        &self,
        step: &StepPlan,
        table: &Table,
        native_id: &dyn Fn(usize) -> &'n [u8],
        engine: &mut SparkEngine,
    ) -> io::Result<()> {
        let mut keyer = Keyer::new(&self.model, 0..self.model.rounds(), true, self.is_against);
        let tag = if step.is_new {
            NEW_TAG
        } else if self.is_against {
            KNOWN_TAG
        } else {
            b""
        };
        let (all, mut rows) = (Vec::from_iter(table.rows()), 0..);
        for records in all.chunks(Keyer::RECORDS) {
            let encode = |(record, row): (&_, _)| engine.encode(*record, native_id(row));
            let encoded = Vec::from_iter(records.iter().zip(&mut rows).map(encode));
            if step.name == "name" {
                encoded.iter().try_for_each(|(name, value)| send_record(name, value, engine))?;
                continue;
            }
            // Two records with one id need not share a block, and must fail the job all the same.
            for record in records {
                let (id, source) = (record.id().as_bytes(), record.source().as_bytes());
                engine.send(&[ID_KEY_PREFIX, tag, source, b"\xFF", id].concat(), &[id])?;
            }
            keyer.for_each(records, |at, key| match key {
                ShuffleKey::Block(key) => engine.send(&key.to_ascii(), &[tag, &encoded[at].1]),
                ShuffleKey::Anchor(anchor, keys) => {
                    engine.send(anchor, &[keys, tag, &encoded[at].1])
                }
            })?;
        }
        Ok(())
    }

    fn run(
        &self,
        step: StepPlan,
        worker: &Worker<Message>,
        inputs: &Receiver<Option<Frame>>,
    ) -> Result<()> {
        let deliver = |rows| worker.send(Message::Rows(rows)).map_err(io::Error::other);
        let output = match &*step.name {
            "blocks" => Output::Blocks,
            _ if step.is_last => Output::Pairs,
            _ => Output::Keyed { is_against: self.is_against },
        };
        let mut engine = SparkEngine::new(&deliver, self.has_qualified_ids, output);
        if let Some(conventions) = &step.conventions {
            let conventions: Vec<Convention> = serde_json::from_str(conventions)?;
            each_batch(worker, inputs, |name, mut batch| {
                let native_ids = batch.remove_column(batch.num_columns() - 1);
                let input = Input::batches(name, batch.schema(), [batch]);
                let input = input.options(self.reading.options.clone());
                let table = read_in_conventions(&input, self.model.schema(), &conventions)?;
                Ok(self.map(&step, &table, &*bytes_of(&native_ids)?, &mut engine)?)
            })?;
            return Ok(engine.flush()?);
        }
        let (mut reducer, mut last_id) = (self.reducer(step)?, Vec::new());
        each_batch(worker, inputs, |_, batch| {
            let (key, value) = (bytes_of(batch.column(0))?, bytes_of(batch.column(1))?);
            for (key, value) in (0..batch.num_rows()).map(|row| (key(row), value(row))) {
                if !key.starts_with(ID_KEY_PREFIX) {
                    reducer.push(key, value, &mut engine)?;
                } else if std::mem::replace(&mut last_id, key.into()) == key {
                    bail!(Failure::RepeatedId(String::from_utf8_lossy(value).into()));
                }
            }
            Ok(())
        })?;
        reducer.finish(&mut engine)?;
        Ok(engine.flush()?)
    }
}

enum Message {
    Rows(Rows),
    NeedsInput,
}

/// One step on one partition. It works on a thread of its own, so that it can hand over a batch in
/// the middle of a key.
#[pyclass(frozen, module = "cblock._native")]
pub struct SparkTask {
    job: Job<Message>,
    inputs: Mutex<Sender<Option<Frame>>>,
}

impl SparkTask {
    pub fn start(plan: SparkPlan, step: StepPlan, keywords: &Keywords) -> PyResult<Self> {
        let (sender, inputs) = channel();
        let job = Job::start(keywords, move |worker| plan.run(step, &worker, &inputs))?;
        Ok(Self { job, inputs: Mutex::new(sender) })
    }
}

#[pymethods]
impl SparkTask {
    /// The next batch of output. `fetch` is called for each frame of input, until it gives `None`.
    fn next(&self, fetch: &Bound<PyAny>) -> PyResult<Option<Rows>> {
        loop {
            match self.job.next(fetch.py())? {
                Some(Message::Rows(rows)) => return Ok(Some(rows)),
                Some(Message::NeedsInput) => {
                    let frame = fetch.call0()?.extract()?;
                    drop(lock(&self.inputs).send(frame));
                }
                None => return Ok(None),
            }
        }
    }
}

fn each_batch(
    worker: &Worker<Message>,
    inputs: &Receiver<Option<Frame>>,
    mut visit: impl FnMut(&str, RecordBatch) -> Result<()>,
) -> Result<()> {
    loop {
        worker.send(Message::NeedsInput)?;
        let Some(frame) = inputs.recv()? else { return Ok(()) };
        frame.batches.iter().try_for_each(|batch| visit(&frame.name, batch.clone()))?;
    }
}

/// A setting of Spark chooses between the two kinds of binary array.
fn bytes_of<'a>(array: &'a dyn Array) -> Result<Box<dyn Fn(usize) -> &'a [u8] + 'a>> {
    if let Some(large) = array.as_binary_opt::<i64>() {
        return Ok(Box::new(|row| large.value(row)));
    }
    let small = array.as_binary_opt::<i32>().context("expected a column of bytes")?;
    Ok(Box::new(|row| small.value(row)))
}
