//! Candidate pairs, whole or as a stream.

use std::sync::Arc;

use anyhow::Result;
use arrow_array::{ArrayRef, Float64Array, UInt32Array};
use arrow_schema::DataType;
use cblock_core::{Pair, Record, Table};
use cblock_io::format::in_file_order;
use cblock_jobs::SharedMonitor;
use cblock_jobs::options::{BudgetArgs, SelectionArgs};
use cblock_jobs::pairs::PairJob;
use pyo3::prelude::*;

use crate::errors::Class;
use crate::frame::{Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::model::{Learning, Model};
use crate::rows::{BATCH_ROWS, Batch, Column, Layout, Lookup, RowStream, Rows};
use crate::worker::{Job, run};

/// What a call asks for: a model or how to learn one, the records, and perhaps known ones.
#[derive(FromPyObject)]
pub struct Call<'py>(
    Option<Model>,
    Vec<Source>,
    Option<Vec<Source>>,
    Option<Source>,
    Keywords<'py>,
);

#[pyfunction]
pub fn pairs(call: Call) -> PyResult<Rows> {
    let request = Request::new(&call)?;
    run(&call.4, move |monitor| {
        let mut batches = Vec::new();
        let layout = request.run(monitor, |_, batch| {
            batches.push(batch);
            Ok(())
        })?;
        Ok(Rows { layout, batches })
    })
}

#[pyfunction]
pub fn pair_stream(call: Call) -> PyResult<RowStream> {
    let request = Request::new(&call)?;
    let job = Job::start(&call.4, move |worker| {
        let mut is_empty = true;
        let layout = request.run(&(worker.clone() as _), |layout, batch| {
            is_empty = false;
            worker.send(Rows { layout: layout.clone(), batches: vec![batch] })
        })?;
        if is_empty { worker.send(Rows { layout, batches: Vec::new() }) } else { Ok(()) }
    })?;
    let first = job.next(call.4.py())?.ok_or_else(|| Class::Any.raise("the job gave no result"))?;
    Ok(RowStream::new(first, job))
}

struct Request {
    model: Option<Model>,
    learning: Learning,
    known: Option<Records>,
    selection: SelectionArgs,
    budget: BudgetArgs,
    with_fields: bool,
}

impl Request {
    fn new(Call(model, sources, known, labels, keywords): &Call) -> PyResult<Self> {
        let learning = Learning::new(sources.clone(), labels.clone(), keywords)?;
        let options = learning.records.options.clone();
        Ok(Self {
            model: model.clone(),
            known: known.clone().map(|sources| Records { sources, options }),
            selection: keywords.parse()?,
            budget: keywords.parse()?,
            with_fields: keywords.switch("fields")?,
            learning,
        })
    }

    fn job(&self, monitor: &SharedMonitor) -> Result<PairJob> {
        let known = self.known.as_ref().map(Records::input);
        let job = self.learning.job(monitor);
        match &self.model {
            Some(model) => {
                let model = model.limited(job.limits)?;
                PairJob::read(model, &job.records, known.as_ref(), job.schema.dedupe, monitor)
            }
            None => PairJob::learn(&job, known.as_ref(), self.selection),
        }
    }

    fn run(
        &self,
        monitor: &SharedMonitor,
        mut emit: impl FnMut(&Arc<Layout>, Batch) -> Result<()>,
    ) -> Result<Arc<Layout>> {
        let job = self.job(monitor)?;
        let candidates = job.candidates(self.selection)?;
        let _stage = monitor.stage("scoring the pairs");
        let columns = self.columns(&job)?;
        let (width, layout, mut count) = (columns.len(), Layout::new(columns), 0);
        candidates.try_for_each(self.budget, monitor, |pairs| {
            count += pairs.len();
            pairs.chunks(BATCH_ROWS).try_for_each(|pairs| emit(&layout, batch(pairs, width)))
        })?;
        if count == 0 {
            monitor.note(&self.selection.why_no_pairs());
        }
        Ok(layout)
    }

    fn columns(&self, job: &PairJob) -> Result<Vec<(String, Column)>> {
        let (new, with_fields) = (&self.learning.records, self.with_fields);
        let has_sources = job.sides().iter().any(|side| !side.has_plain_ids());
        match (&job.both, job.known.as_ref().zip(self.known.as_ref())) {
            (Some(both), Some((_, known))) => {
                let all =
                    Records { sources: [&new.sources[..], &known.sources].concat(), ..new.clone() };
                columns((both, &all), None, has_sources, with_fields)
            }
            (_, known @ Some(_)) => columns((&job.records, new), known, has_sources, with_fields),
            _ => columns(
                (&job.records, new),
                None,
                job.records.schema().source_column().is_some(),
                with_fields,
            ),
        }
    }
}

/// The ids, the score, and then more columns for the left and the right in turn. Each side is a table
/// and the records that it was read from; the right one is given only if it differs.
pub fn columns(
    left: (&Table, &Records),
    right: Option<(&Table, &Records)>,
    with_sources: bool,
    with_fields: bool,
) -> Result<Vec<(String, Column)>> {
    let both = |lookup: &dyn Fn(&Table, &Records) -> Result<Lookup>| -> Result<_> {
        let own = lookup(left.0, left.1)?;
        let other = right.map_or_else(|| Ok(own.clone()), |right| lookup(right.0, right.1))?;
        Ok([own, other])
    };
    let (mut columns, schema) = (Vec::from(sides("", both(&ids::of)?)), left.0.schema());
    columns.push(("score".into(), Column::Values(DataType::Float64)));
    if with_sources {
        columns.extend(sides("_source", both(&|table, _| Ok(sources(table)))?));
    }
    for column in in_file_order(schema).into_iter().filter(|_| with_fields) {
        let fields = both(&|table, _| Ok(Lookup::of_texts(table, |row| row.field(column))))?;
        columns.extend(sides(&format!("_{}", schema.columns()[column].name()), fields));
    }
    Ok(columns)
}

pub fn sources(table: &Table) -> Lookup {
    Lookup::of_texts(table, |row| row.source())
}

pub fn sides(suffix: &str, [left, right]: [Lookup; 2]) -> [(String, Column); 2] {
    [("left", left), ("right", right)]
        .map(|(side, lookup)| (format!("{side}{suffix}"), Column::LookedUp(lookup)))
}

pub fn row_numbers(rows: impl Iterator<Item = usize>) -> ArrayRef {
    Arc::new(UInt32Array::from_iter_values(rows.map(|row| row as u32)))
}

pub fn batch(pairs: &[Pair], width: usize) -> Batch {
    let rows = [Pair::left, Pair::right].map(|side| row_numbers(pairs.iter().copied().map(side)));
    let mut batch = Vec::from_iter(rows.iter().cycle().take(width - 1).cloned());
    let scores = Float64Array::from_iter_values(pairs.iter().map(|pair| pair.score().value()));
    batch.insert(2, Arc::new(scores));
    batch
}
