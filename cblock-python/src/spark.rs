//! Runs the steps of a cluster job on Spark's Arrow batches.

use std::io;
use std::mem::take;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use arrow_array::builder::{ArrayBuilder, BinaryBuilder, Float64Builder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;
use cblock_core::{ColumnKind, Score};
use cblock_io::Input;
use cblock_io::format::Dialect;
use cblock_io::internal::{Convention, conventions_for_model, read_in_conventions};
use cblock_jobs::applying::warn_if_unfit;
use cblock_jobs::cluster::{Identity, MapStep, Plan, ReduceStep, Sink, Visitor};
use pyo3::prelude::*;

use crate::errors::{Class, exception};
use crate::frame::{Frame, Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::model::{Learning, Model};
use crate::rows::{Column, Layout, Rows};
use crate::worker::{Job, Worker, lock, run};

/// A batch goes back to Spark once it has this many rows or bytes.
const BATCH_ROWS: usize = 1 << 15;
const BATCH_BYTES: usize = 4 << 20;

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
    keywords.selection()?;
    let learning = Learning::new(vec![Source::Frame(empty)], None, &keywords)?;
    run(&keywords, move |monitor| {
        let job = learning.job(monitor);
        Ok(job.learner(&job.records.read(&job.schema)?)?.validate()?)
    })
}

/// A job, as the driver and each task make it from the same model and keywords.
#[pyclass(frozen, module = "cblock._native")]
pub struct SparkPlan {
    plan: Plan,
    /// It has no sources, only the options to read them with.
    reading: Records,
}

#[pymethods]
impl SparkPlan {
    #[new]
    fn new(model: Model, shares_ids: bool, keywords: Keywords) -> PyResult<Self> {
        let model = Arc::new(model.limited(keywords.limits()?).map_err(exception)?);
        let has_qualified_ids = shares_ids || model.schema().has_qualified_ids();
        let plan = Plan { model, selection: keywords.selection()?, has_qualified_ids };
        Ok(Self { plan, reading: Records { sources: Vec::new(), options: keywords.reading()? } })
    }

    fn has_qualified_ids(&self) -> bool {
        self.plan.has_qualified_ids
    }

    /// Whether a column may be written in more than one way, as dates are.
    fn has_conventions(&self) -> bool {
        let columns = self.plan.model.schema().columns();
        columns.iter().any(|column| column.kind().is_some_and(|kind| kind != ColumnKind::Text))
    }

    /// The positions in a header of the ids, and of the sources if the model has any.
    fn naming_columns(&self, header: Vec<String>) -> PyResult<(usize, Option<usize>)> {
        let schema = self.plan.model.schema();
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
        let (model, options) = (self.plan.model.clone(), self.reading.options.clone());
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

    fn start(&self, step: &str, conventions: &str, keywords: Keywords) -> PyResult<SparkTask> {
        let (plan, options) = (self.plan.clone(), self.reading.options.clone());
        let conventions: Vec<Convention> = serde_json::from_str(conventions).map_err(exception)?;
        let step = match step {
            "key" => Step::Map(MapStep::Key),
            "name" => Step::Map(MapStep::Name),
            "pair" => Step::Reduce(ReduceStep::Pair),
            "shortlist" => Step::Reduce(ReduceStep::Shortlist),
            "join" => Step::Reduce(ReduceStep::Join),
            "expand" => Step::Reduce(ReduceStep::Expand),
            "best" => Step::Reduce(ReduceStep::Best),
            _ => return Err(Class::Option.raise(format!("there is no step {step:?}"))),
        };
        let (sender, inputs) = channel();
        let job = Job::start(&keywords, move |worker| {
            let mut sink = Batches::new(&worker);
            match step {
                Step::Map(step) => each_batch(&worker, &inputs, |name, mut batch| {
                    let native_ids = batch.remove_column(batch.num_columns() - 1);
                    let input =
                        Input::batches(name, batch.schema(), [batch]).options(options.clone());
                    let table = read_in_conventions(&input, plan.model.schema(), &conventions)?;
                    plan.map(step, &table, bytes_of(&native_ids)?, &mut sink)
                })?,
                Step::Reduce(step) => {
                    let mut partition = |visit: Visitor| {
                        each_batch(&worker, &inputs, |_, batch| {
                            let (key, value) =
                                (bytes_of(batch.column(0))?, bytes_of(batch.column(1))?);
                            (0..batch.num_rows()).try_for_each(|row| visit(key(row), value(row)))
                        })
                    };
                    plan.reduce(step, &mut partition, &mut sink)?
                }
            }
            Ok(sink.flush()?)
        })?;
        Ok(SparkTask { job, inputs: Mutex::new(sender) })
    }
}

enum Step {
    Map(MapStep),
    Reduce(ReduceStep),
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

/// Gathers keys and values, or pairs. A step gives only one of the two.
struct Batches<'w> {
    worker: &'w Worker<Output>,
    /// The key and the value, or the two ids.
    bytes: [BinaryBuilder; 2],
    scores: Float64Builder,
    sources: [StringBuilder; 2],
}

impl<'w> Batches<'w> {
    fn new(worker: &'w Worker<Output>) -> Self {
        let (bytes, scores, sources) = Default::default();
        Self { worker, bytes, scores, sources }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.bytes[0].is_empty() {
            return Ok(());
        }
        let mut batch = Vec::from_iter(self.bytes.iter_mut().map(ArrayBuilder::finish));
        let mut names = vec!["key", "value"];
        if !self.scores.is_empty() {
            batch.push(Arc::new(take(&mut self.scores).finish()));
            batch.extend(self.sources.iter_mut().map(ArrayBuilder::finish));
            names = vec!["left", "right", "score", "left_source", "right_source"];
        }
        let types = batch.iter().map(|array| Column::Values(DataType::clone(array.data_type())));
        let layout = Layout::new(names.into_iter().map(String::from).zip(types).collect());
        self.worker
            .send(Output::Rows(Rows { layout, batches: vec![batch] }))
            .map_err(io::Error::other)
    }
}

impl Sink for Batches<'_> {
    fn send(&mut self, key: &[u8], value: &[u8]) -> io::Result<()> {
        self.bytes[0].append_value(key);
        self.bytes[1].append_value(value);
        let bytes: usize = self.bytes.iter().map(|column| column.values_slice().len()).sum();
        if self.bytes[0].len() >= BATCH_ROWS || bytes >= BATCH_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn pair(&mut self, left: &Identity, right: &Identity, score: Score) -> io::Result<()> {
        self.scores.append_value(score.value());
        self.sources[0].append_value(&left.source);
        self.sources[1].append_value(&right.source);
        self.send(left.native_id(), right.native_id())
    }
}
