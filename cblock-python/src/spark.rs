//! What the driver of a Spark job works out from a sample.

use std::sync::Arc;

use cblock_core::Record;
use cblock_core::internal::{Measurements, sample_priority};
use cblock_io::format::{Dialect, pair_columns};
use cblock_io::internal::{conventions_for_model, name_sources, read_in_conventions};
use cblock_jobs::applying::{read_labels, read_records, warn_if_unfit};
use cblock_jobs::options::SelectionArgs;
use cblock_jobs::{audit, evaluation};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{Class, exception};
use crate::frame::{Frame, Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::model::{Applied, Learning, Model, evaluation_result};
use crate::rows::Rows;
use crate::spark_task::{SparkTask, StepPlan};
use crate::worker::run;

/// The source and the id of both records of a labelled pair.
pub type LabelledPair = [[String; 2]; 2];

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

/// Checks the keywords against frames that have the records' columns and no rows.
#[pyfunction]
pub fn check_learning(empty: Vec<Source>, keywords: Keywords) -> PyResult<()> {
    keywords.parse::<SelectionArgs>()?;
    let learning = Learning::new(empty, None, &keywords)?;
    run(&keywords, move |monitor| {
        let job = learning.job(monitor);
        Ok(job.learner(&job.records.read(&job.schema)?)?.validate()?)
    })
}

/// A job, as the driver and each task make it from the same model and keywords.
#[pyclass(frozen, module = "cblock._native")]
#[derive(Clone)]
pub struct SparkPlan {
    pub model: Arc<cblock_core::Model>,
    pub selection: SelectionArgs,
    pub with_fields: bool,
    /// Whether new records are paired with known ones.
    pub is_against: bool,
    /// Whether sources share ids, which decides how ties are broken.
    pub has_qualified_ids: bool,
    /// It has no sources, only the options to read them with.
    pub reading: Records,
}

#[pymethods]
impl SparkPlan {
    #[new]
    fn new(model: Model, shares_ids: bool, keywords: Keywords) -> PyResult<Self> {
        let model = Arc::new(model.limited(keywords.parse()?).map_err(exception)?);
        let has_qualified_ids = shares_ids || model.schema().has_qualified_ids();
        let reading = Records { sources: Vec::new(), options: keywords.reading()? };
        let (with_fields, is_against) = (keywords.switch("fields")?, keywords.switch("against")?);
        Ok(Self {
            model,
            selection: keywords.parse()?,
            with_fields,
            is_against,
            has_qualified_ids,
            reading,
        })
    }

    fn has_qualified_ids(&self) -> bool {
        self.has_qualified_ids
    }

    fn rounds(&self) -> usize {
        self.model.rounds()
    }

    fn is_linkage(&self) -> bool {
        self.model.schema().is_linkage()
    }

    fn source_column(&self) -> Option<&str> {
        self.model.schema().source_column()
    }

    /// The source of each of some frames, by their names, if the model was learned from linked ones
    /// or they are to be linked.
    fn sources(&self, names: Vec<String>, link: bool) -> PyResult<Option<Vec<String>>> {
        if link && self.source_column().is_none() {
            let cause = "the model was learned without link or source, so it does not link frames";
            return Err(Class::Option.raise(cause));
        }
        let order = self.model.schema().source_order();
        Ok((link || !order.is_empty()).then(|| name_sources(&names, order)))
    }

    fn pair_columns(&self) -> Vec<String> {
        pair_columns(self.model.schema(), self.with_fields)
    }

    /// The position in a header of one of the model's columns.
    fn find(&self, header: Vec<String>, name: &str) -> Option<usize> {
        ids::find(&header, name, self.model.schema(), &self.reading)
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

    /// Checks a frame's sample against the model, and returns its conventions as JSON. Every task then
    /// reads dates and numbers alike, whatever its own batches would suggest.
    fn settle(&self, sample: Frame, keywords: Keywords) -> PyResult<String> {
        let (model, options) = (self.model.clone(), self.reading.options.clone());
        run(&keywords, move |monitor| {
            let notes = monitor.clone();
            let sample = sample.input().options(options);
            let noted = sample.clone().on_note(move |text| notes.note(text));
            let conventions = conventions_for_model(&noted, model.schema())?;
            read_in_conventions(&sample, model.schema(), &conventions)?;
            Ok(serde_json::to_string(&conventions)?)
        })
    }

    /// Warns if the model is unfit for `total` records, or for this sample of them.
    fn audit(&self, samples: Vec<Source>, total: u64, keywords: Keywords) -> PyResult<()> {
        let (model, records) = (self.model.clone(), self.records(samples));
        run(&keywords, move |monitor| {
            warn_if_unfit(&model, total, monitor);
            if !records.sources.is_empty() {
                audit::warn(&model.audit(&records.input().read_as(model.schema())?)?, monitor);
            }
            Ok(())
        })
    }

    /// The pairs that count, of labels whose records are in the sample.
    fn labelled(
        &self,
        samples: Vec<Source>,
        labels: Source,
        keywords: Keywords,
    ) -> PyResult<Vec<LabelledPair>> {
        let (model, records) = (self.model.clone(), self.records(samples));
        run(&keywords, move |monitor| {
            let (table, origin) = (records.input().read_as(model.schema())?, labels.input());
            let labels = read_labels(Some(&origin), &table, monitor)?;
            let counting = labels.counting_in(&table)?;
            evaluation::check_counted(&labels, counting.len(), Some(&origin))?;
            let name = |row| [table.row(row).source(), table.row(row).id()].map(String::from);
            Ok(counting.iter().map(|(a, b)| [name(a), name(b)]).collect())
        })
    }

    /// As [`Model::evaluate`], from what a job measured of those pairs and of all the records.
    fn evaluate(
        &self,
        samples: Vec<Source>,
        labels: Option<Source>,
        measurements: &str,
        keywords: Keywords,
    ) -> PyResult<(String, String, Rows)> {
        let measurements: Measurements = serde_json::from_str(measurements).map_err(exception)?;
        let (model, records) = ((*self.model).clone(), self.records(samples));
        run(&keywords, move |monitor| {
            let table = read_records(&records.input(), &model, monitor)?;
            let labels = labels.map(|labels| labels.input().read_labels(&table)).transpose()?;
            let labels = labels.unwrap_or_else(cblock_core::Labels::none).counting_in(&table)?;
            let (evaluation, audit) =
                (measurements.evaluation(&model, &labels), model.audit(&table)?);
            if labels.is_empty() {
                audit::warn(&audit, monitor);
            }
            let applied = Applied { model, records, table, monitor: monitor.clone() };
            evaluation_result(&applied, &evaluation, &audit)
        })
    }

    fn start(&self, step: StepPlan, keywords: Keywords) -> PyResult<SparkTask> {
        SparkTask::start(self.clone(), step, &keywords)
    }
}

impl SparkPlan {
    fn records(&self, sources: Vec<Source>) -> Records {
        Records { sources, ..self.reading.clone() }
    }
}
