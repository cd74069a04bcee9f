//! Runs the steps of a cluster job on Spark's Arrow batches.

use std::io;
use std::num::NonZeroUsize;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use cblock_core::internal::{BatchRouter, EXPANDED_PARTNERS, sample_priority};
use cblock_core::{BlockKey, ColumnKind, Record, Table};
use cblock_io::Input;
use cblock_io::format::Dialect;
use cblock_io::internal::{Convention, conventions_for_model, read_in_conventions};
use cblock_jobs::applying::warn_if_unfit;
use cblock_jobs::options::SelectionArgs;
use cblock_streaming::steps::{
    Blocks, Engine, Expand, Failure, Join, Merge, Reducer, Settings, send_record,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{Class, exception};
use crate::frame::{Frame, Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::model::{Learning, Model};
use crate::rows::Rows;
use crate::spark_engine::SparkEngine;
use crate::worker::{Job, Worker, lock, run};

/// Starts the key under which records of one id and source meet. No block key starts with it.
const ID_KEY_PREFIX: &[u8] = b"#";

/// Each record's priority in a sample, from its id and source as text. The top bit is dropped, since
/// Spark's integers are signed.
#[pyfunction]
pub fn sample_priorities(
    ids: Vec<PyBackedBytes>,
    sources: Vec<PyBackedBytes>,
    seed: u64,
) -> Vec<u64> {
    let priority = |(id, source): (&PyBackedBytes, &PyBackedBytes)| {
        sample_priority(seed, source.trim_ascii(), id.trim_ascii()) >> 1
    };
    ids.iter().zip(&sources).map(priority).collect()
}

/// The ids that labels may name, for the sample to include.
#[pyfunction]
pub fn mentioned_ids(labels: Source, keywords: Keywords) -> PyResult<Vec<String>> {
    let encoding = Dialect::of(&cblock_core::Schema::new([""])).map_err(exception)?.encoding();
    run(&keywords, move |_| {
        Ok(Vec::from_iter(cblock_io::internal::mentioned_ids(&labels.input(), encoding)?))
    })
}

/// Checks the keywords against a frame that has the records' columns and no rows.
#[pyfunction]
pub fn check_learning(empty: Frame, keywords: Keywords) -> PyResult<()> {
    keywords.parse::<SelectionArgs>()?;
    let learning = Learning::new(vec![Source::Frame(empty)], None, &keywords)?;
    run(&keywords, move |monitor| {
        let job = learning.job(monitor);
        Ok(job.learner(&job.records.read(&job.schema)?)?.validate()?)
    })
}

/// A job, as the driver and each task make it from the same model and keywords.
#[pyclass(frozen, module = "cblock._native")]
#[derive(Clone)]
pub struct SparkPlan {
    model: Arc<cblock_core::Model>,
    selection: SelectionArgs,
    /// Whether sources share ids, which decides how ties are broken.
    has_qualified_ids: bool,
    /// It has no sources, only the options to read them with.
    reading: Records,
}

#[pymethods]
impl SparkPlan {
    #[new]
    fn new(model: Model, shares_ids: bool, keywords: Keywords) -> PyResult<Self> {
        let model = Arc::new(model.limited(keywords.parse()?).map_err(exception)?);
        let has_qualified_ids = shares_ids || model.schema().has_qualified_ids();
        let reading = Records { sources: Vec::new(), options: keywords.reading()? };
        Ok(Self { model, selection: keywords.parse()?, has_qualified_ids, reading })
    }

    fn has_qualified_ids(&self) -> bool {
        self.has_qualified_ids
    }

    /// Whether a column may be written in more than one way, as dates are.
    fn has_conventions(&self) -> bool {
        let columns = self.model.schema().columns();
        columns.iter().any(|column| column.kind().is_some_and(|kind| kind != ColumnKind::Text))
    }

    /// The positions in a header of the ids, and of the sources if the model has any.
    fn naming_columns(&self, header: Vec<String>) -> PyResult<(usize, Option<usize>)> {
        let schema = self.model.schema();
        let find = |name: &str, what: &str| {
            let cause = format!("records: there is no column {name:?}, which must hold the {what}");
            ids::find(&header, name, schema, &self.reading)
                .ok_or_else(|| Class::Column.raise(cause))
        };
        let cause = "Spark needs ids, and the model was learned with row numbers";
        let id = ids::id_name(schema).ok_or_else(|| Class::Option.raise(cause))?;
        Ok((
            find(id, "ids")?,
            schema.source_column().map(|name| find(name, "sources")).transpose()?,
        ))
    }

    /// Checks a sample of `total` records against the model, and returns its conventions as JSON.
    /// Every task then reads dates and numbers alike, whatever its own batches would suggest.
    fn settle(&self, sample: Frame, total: u64, keywords: Keywords) -> PyResult<String> {
        let (model, options) = (self.model.clone(), self.reading.options.clone());
        run(&keywords, move |monitor| {
            let notes = monitor.clone();
            let sample = sample.input().options(options);
            let noted = sample.clone().on_note(move |text| notes.note(text));
            let conventions = conventions_for_model(&noted, model.schema())?;
            read_in_conventions(&sample, model.schema(), &conventions)?;
            warn_if_unfit(&model, total, monitor);
            Ok(serde_json::to_string(&conventions)?)
        })
    }

    /// Starts a step. With `sends_pairs`, its pairs go to their records for a further step.
    fn start(
        &self,
        step: String,
        sends_pairs: bool,
        conventions: &str,
        keywords: Keywords,
    ) -> PyResult<SparkTask> {
        let conventions: Vec<Convention> = serde_json::from_str(conventions).map_err(exception)?;
        let (plan, (sender, inputs)) = (self.clone(), channel());
        let job = Job::start(&keywords, move |worker| {
            let deliver = |rows| worker.send(Output::Rows(rows)).map_err(io::Error::other);
            let mut engine = SparkEngine::new(&deliver, plan.has_qualified_ids, sends_pairs);
            if let Some(mut reducer) = plan.reducer(&step, sends_pairs) {
                let mut last_id = Vec::new();
                each_batch(&worker, &inputs, |_, batch| {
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
            } else {
                each_batch(&worker, &inputs, |name, mut batch| {
                    let native_ids = batch.remove_column(batch.num_columns() - 1);
                    let input = Input::batches(name, batch.schema(), [batch]);
                    let input = input.options(plan.reading.options.clone());
                    let table = read_in_conventions(&input, plan.model.schema(), &conventions)?;
                    Ok(plan.map(step == "name", &table, &*bytes_of(&native_ids)?, &mut engine)?)
                })?;
            }
            Ok(engine.flush()?)
        })?;
        Ok(SparkTask { job, inputs: Mutex::new(sender) })
    }
}

impl SparkPlan {
    /// `None` for the steps that read records.
    fn reducer(&self, step: &str, sends_pairs: bool) -> Option<Reducer<'_>> {
        let SelectionArgs { top_k, min_score, expand } = self.selection;
        let settings = Settings { top_k, min_score, ..Settings::default() };
        // Expansion may need more of a record's partners than the result does.
        let first_k =
            top_k.max(NonZeroUsize::new(EXPANDED_PARTNERS).filter(|_| expand && sends_pairs));
        Some(match step {
            "pairs" => {
                Reducer::new(Blocks::paired(&self.model, Settings { top_k: first_k, ..settings }))
            }
            "join" => Reducer::new(Join::new(&self.model)),
            "expand" => Reducer::new(Expand::new(&self.model, settings)),
            "merge" => Reducer::new(Merge::new(settings)),
            _ => return None,
        })
    }

    /// Sends each record to where its pairs go, or else under its key in each round.
    fn map<'n>(
        &self,
        by_name: bool,
        table: &Table,
        native_id: &dyn Fn(usize) -> &'n [u8],
        engine: &mut SparkEngine,
    ) -> io::Result<()> {
        let rounds = if by_name { 0 } else { self.model.rounds() };
        let mut keys = vec![BlockKey::default(); table.len() * rounds];
        BatchRouter::new(&self.model).route(table.rows(), 0..rounds, &mut keys);
        for (row, record) in table.rows().enumerate() {
            let (name, value) = engine.encode(record, native_id(row));
            if by_name {
                send_record(&name, &value, engine)?;
                continue;
            }
            // Two records with one id need not share a block, and must fail the job all the same.
            let (id, source) = (record.id().as_bytes(), record.source().as_bytes());
            engine.send(&[ID_KEY_PREFIX, source, b"\xFF", id].concat(), &[id])?;
            let mut own = keys[row * rounds..][..rounds].iter();
            own.try_for_each(|key| engine.send(&key.to_ascii(), &[&value]))?;
        }
        Ok(())
    }
}

enum Output {
    Rows(Rows),
    NeedsInput,
}

/// One step on one partition. It works on a thread of its own, so that it can hand over a batch in
/// the middle of a key.
#[pyclass(frozen, module = "cblock._native")]
pub struct SparkTask {
    job: Job<Output>,
    inputs: Mutex<Sender<Option<Frame>>>,
}

#[pymethods]
impl SparkTask {
    /// The next batch of output. `fetch` is called for each frame of input, until it gives `None`.
    fn next(&self, fetch: &Bound<PyAny>) -> PyResult<Option<Rows>> {
        loop {
            match self.job.next(fetch.py())? {
                Some(Output::Rows(rows)) => return Ok(Some(rows)),
                Some(Output::NeedsInput) => {
                    let frame = fetch.call0()?.extract()?;
                    drop(lock(&self.inputs).send(frame));
                }
                None => return Ok(None),
            }
        }
    }
}

fn each_batch(
    worker: &Worker<Output>,
    inputs: &Receiver<Option<Frame>>,
    mut visit: impl FnMut(&str, RecordBatch) -> Result<()>,
) -> Result<()> {
    loop {
        worker.send(Output::NeedsInput)?;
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
