//! Learning a model, and what can be done with one.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use arrow_array::Int32Array;
use arrow_array::builder::StringBuilder;
use arrow_schema::DataType;
use cblock_core::{Audit, Evaluation, Table};
use cblock_io::SchemaOptions;
use cblock_jobs::SharedMonitor;
use cblock_jobs::applying::{block, read_labels, read_records, warn_if_unfit};
use cblock_jobs::audit::describe;
use cblock_jobs::evaluation::{audit, evaluate, to_json, write_text};
use cblock_jobs::explain::outline::Detail;
use cblock_jobs::explain::pair::PairExplanation;
use cblock_jobs::explain::{dot, json, terminal};
use cblock_jobs::learning::LearningJob;
use cblock_jobs::options::{LearnerArgs, Limits, SchemaArgs, SweepArgs};
use cblock_jobs::report::ReportJob;
use pyo3::prelude::*;

use crate::errors::{Class, exception};
use crate::frame::{Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::pairs::{row_numbers, sides, sources};
use crate::rows::{BATCH_ROWS, Batch, Column, Layout, Rows};
use crate::worker::run;

/// What to learn from, and how.
pub struct Learning {
    pub records: Records,
    labels: Option<Source>,
    schema: SchemaOptions,
    options: LearnerArgs,
    limits: Limits,
}

impl Learning {
    pub fn new(
        sources: Vec<Source>,
        labels: Option<Source>,
        keywords: &Keywords,
    ) -> PyResult<Self> {
        let records = Records { sources, options: keywords.reading()? };
        let schema = keywords.parse::<SchemaArgs>()?.options();
        Ok(Self { records, labels, schema, limits: keywords.parse()?, options: keywords.parse()? })
    }

    pub fn job(&self, monitor: &SharedMonitor) -> LearningJob {
        LearningJob {
            records: self.records.input(),
            schema: self.schema.clone(),
            labels: self.labels.as_ref().map(Source::input),
            options: self.options.clone(),
            limits: self.limits,
            monitor: monitor.clone(),
        }
    }
}

/// Returns the model and its summary. `sample_of` is the number of records on a cluster.
#[pyfunction]
pub fn learn(
    sources: Vec<Source>,
    labels: Option<Source>,
    sample_of: Option<u64>,
    wants_summary: bool,
    keywords: Keywords,
) -> PyResult<(Model, Option<String>)> {
    let learning = Learning::new(sources, labels, &keywords)?;
    run(&keywords, move |monitor| {
        let job = learning.job(monitor);
        let learned = match sample_of {
            Some(total) => {
                let (table, labels) = job.read()?;
                job.learn_from_sample(table, &labels, total, wants_summary)?
            }
            None => job.learn(wants_summary)?,
        };
        warn_if_unfit(&learned.model, learned.model.learned_for(), monitor);
        let bytes = if wants_summary { learned.model.to_bytes()?.len() } else { 0 };
        let summary = learned.describe(bytes);
        Ok((Model(learned.model.into()), summary))
    })
}

#[pyclass(frozen, from_py_object, module = "cblock._native")]
#[derive(Clone)]
pub struct Model(pub Arc<cblock_core::Model>);

impl Model {
    pub fn limited(&self, limits: Limits) -> Result<cblock_core::Model> {
        limits.apply((*self.0).clone())
    }

    /// Runs work on the model under the keywords' limits, and on the records as it reads them.
    fn apply<T: Send + 'static>(
        &self,
        sources: Vec<Source>,
        keywords: &Keywords,
        work: impl FnOnce(&Applied) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (model, limits) = (self.clone(), keywords.parse()?);
        let records = Records { sources, options: keywords.reading()? };
        run(keywords, move |monitor| {
            let model = model.limited(limits)?;
            let table = read_records(&records.input(), &model, monitor)?;
            work(&Applied { model, records, table, monitor: monitor.clone() })
        })
    }
}

pub struct Applied {
    pub model: cblock_core::Model,
    pub records: Records,
    pub table: Table,
    pub monitor: SharedMonitor,
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        Ok(Self(py.detach(|| cblock_core::Model::load(path)).map_err(exception)?.into()))
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(py.detach(|| cblock_core::Model::from_bytes(bytes)).map_err(exception)?.into()))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(exception)
    }

    fn to_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        py.detach(|| self.0.to_bytes()).map_err(exception)
    }

    fn rounds(&self) -> usize {
        self.0.rounds()
    }

    fn max_block_size(&self) -> usize {
        self.0.max_block_size()
    }

    fn columns(&self) -> Vec<&str> {
        let schema = self.0.schema();
        let columns = cblock_io::format::in_file_order(schema).into_iter();
        columns.map(|column| schema.columns()[column].name()).collect()
    }

    fn block(&self, sources: Vec<Source>, keywords: Keywords) -> PyResult<Rows> {
        self.apply(sources, &keywords, blocks)
    }

    fn evaluate(
        &self,
        sources: Vec<Source>,
        labels: Option<Source>,
        keywords: Keywords,
    ) -> PyResult<(String, String, Rows)> {
        let expand = keywords.switch("expand")?;
        self.apply(sources, &keywords, move |applied| {
            let (Applied { model, table, monitor, .. }, origin) =
                (applied, labels.as_ref().map(Source::input));
            let labels = read_labels(origin.as_ref(), table, monitor)?;
            let blocking = block(model, table, monitor)?;
            let evaluation = evaluate(&blocking, &labels, origin.as_ref(), expand, monitor)?;
            evaluation_result(applied, &evaluation, &audit(&blocking, &evaluation, monitor))
        })
    }

    fn explain(&self, keywords: Keywords) -> PyResult<String> {
        let count = |name| PyResult::Ok(keywords.positive(name)?.map_or(3, usize::from));
        let detail = match keywords.switch("all")? {
            true => Detail::EveryNode,
            false => Detail::Grouped { depth: count("depth")?, width: count("width")? },
        };
        let (as_json, as_dot) = (keywords.switch("json")?, keywords.switch("dot")?);
        let (model, limits) = (self.clone(), keywords.parse()?);
        run(&keywords, move |_| {
            let model = model.limited(limits)?;
            text_of(|out| match (as_json, as_dot) {
                (true, _) => json::write(out, &json::of_model(&model)),
                (_, true) => Ok(dot::write(out, &model, detail)?),
                _ => Ok(terminal::write_model(out, &model, detail)?),
            })
        })
    }

    fn explain_pair(
        &self,
        sources: Vec<Source>,
        pair: Bound<pyo3::types::PyList>,
        keywords: Keywords,
    ) -> PyResult<String> {
        let name = |side| crate::objects::to_text("pair", &pair.get_item(side)?);
        let (left, right, as_json) = (name(0)?, name(1)?, keywords.switch("json")?);
        self.apply(sources, &keywords, move |Applied { model, table, monitor, .. }| {
            let pair = PairExplanation::of_names(model, table, [&left, &right], monitor)?;
            text_of(|out| match as_json {
                true => json::write(out, &pair),
                false => Ok(terminal::write_pair(out, &pair)?),
            })
        })
    }

    fn report(
        &self,
        name: String,
        sources: Vec<Source>,
        labels: Option<Source>,
        keywords: Keywords,
    ) -> PyResult<String> {
        let sweep: SweepArgs = keywords.parse()?;
        sweep.check().map_err(|error| Class::Option.raise(error))?;
        self.apply(sources, &keywords, move |Applied { model, records, table, monitor }| {
            let (records, labels) = (&records.input(), labels.as_ref().map(Source::input));
            let (model_name, labels) = (Path::new(&name), labels.as_ref());
            ReportJob { model, model_name, table, records, labels, sweep }.to_html(monitor)
        })
    }
}

/// The figures as JSON and as text, and the missed pairs.
pub fn evaluation_result(
    applied: &Applied,
    evaluation: &Evaluation,
    audit: &Audit,
) -> Result<(String, String, Rows)> {
    let figures = to_json(evaluation, audit, &applied.table).to_string();
    let text = text_of(|out| Ok(write_text(out, evaluation)?))? + "\n" + &describe(audit);
    Ok((figures, text, missed(applied, evaluation)?))
}

fn text_of(write: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Result<String> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    Ok(String::from_utf8(bytes)?)
}

fn blocks(Applied { model, records, table, monitor }: &Applied) -> Result<Rows> {
    let (blocking, rounds) = (block(model, table, monitor)?, model.rounds());
    let mut columns = vec![
        ("id".into(), Column::LookedUp(ids::of(table, records)?)),
        ("round".into(), Column::Values(DataType::Int32)),
        ("block".into(), Column::Values(DataType::Utf8)),
    ];
    let has_sources = table.schema().source_column().is_some();
    columns.extend(has_sources.then(|| ("source".into(), Column::LookedUp(sources(table)))));
    let batch = |start: usize| {
        let cells = start..(table.len() * rounds).min(start + BATCH_ROWS);
        let mut names = StringBuilder::new();
        for at in cells.clone() {
            write!(names, "{}", blocking.block_of(at / rounds, at % rounds))?;
            names.append_value("");
        }
        let rows = row_numbers(cells.clone().map(|at| at / rounds));
        let numbers = Int32Array::from_iter_values(cells.map(|at| (at % rounds) as i32 + 1));
        let mut batch: Batch = vec![rows.clone(), Arc::new(numbers), Arc::new(names.finish())];
        batch.extend(has_sources.then_some(rows));
        Ok(batch)
    };
    let batches =
        (0..table.len() * rounds).step_by(BATCH_ROWS).map(batch).collect::<Result<_>>()?;
    Ok(Rows { layout: Layout::new(columns), batches })
}

fn missed(Applied { records, table, .. }: &Applied, evaluation: &Evaluation) -> Result<Rows> {
    let ids = ids::of(table, records)?;
    let mut columns = Vec::from(sides("", [ids.clone(), ids]));
    if table.schema().source_column().is_some() {
        columns.extend(sides("_source", [sources(table), sources(table)]));
    }
    let missed = || evaluation.missed.iter();
    let rows = [row_numbers(missed().map(|pair| pair.0)), row_numbers(missed().map(|pair| pair.1))];
    let batch = rows.iter().cycle().take(columns.len()).cloned().collect();
    Ok(Rows { layout: Layout::new(columns), batches: vec![batch] })
}
