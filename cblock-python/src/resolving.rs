//! Entities, the questions that sharpen them, and their accuracy.

use std::sync::Arc;

use anyhow::Result;
use arrow_array::{Float64Array, StringArray};
use arrow_schema::DataType;
use cblock_core::{Record, Table};
use cblock_io::SchemaOptions;
use cblock_io::format::in_file_order;
use cblock_jobs::SharedMonitor;
use cblock_jobs::options::{ResolveArgs, SchemaArgs};
use cblock_jobs::report::entities_page;
use cblock_jobs::resolving::{ResolveJob, Resolved, accuracy};
use pyo3::prelude::*;

use crate::errors::Class;
use crate::frame::{Records, Source};
use crate::ids;
use crate::keywords::Keywords;
use crate::pairs::{batch, columns, row_numbers, sources};
use crate::rows::{BATCH_ROWS, Column, Layout, Lookup, Rows};
use crate::worker::run;

/// The records, the labels, the scored pairs and the earlier result.
#[derive(FromPyObject)]
pub struct Inputs(Vec<Source>, Option<Source>, Option<Source>, Option<Source>);

struct Request {
    records: Records,
    inputs: Inputs,
    schema: SchemaOptions,
    options: ResolveArgs,
}

impl Request {
    fn new(inputs: Inputs, keywords: &Keywords) -> PyResult<Self> {
        let records = Records { sources: inputs.0.clone(), options: keywords.reading()? };
        Ok(Self {
            records,
            inputs,
            schema: keywords.parse::<SchemaArgs>()?.options(),
            options: keywords.parse()?,
        })
    }

    fn job(&self, monitor: &SharedMonitor) -> ResolveJob {
        let Inputs(records, labels, pairs, previous) = &self.inputs;
        let [labels, pairs, previous] =
            [labels, pairs, previous].map(|own| own.as_ref().map(Source::input));
        ResolveJob {
            records: (!records.is_empty()).then(|| self.records.input()),
            link: self.records.options.link,
            schema: self.schema.clone(),
            labels,
            pairs,
            previous,
            options: self.options,
            monitor: monitor.clone(),
        }
    }
}

/// Returns the rows, and the report's page if it is wanted.
#[pyfunction]
pub fn resolve(
    inputs: Inputs,
    wants_report: bool,
    keywords: Keywords,
) -> PyResult<(Rows, Option<String>)> {
    let (request, with_fields) = (Request::new(inputs, &keywords)?, keywords.switch("fields")?);
    run(&keywords, move |monitor| {
        let job = request.job(monitor);
        let resolved = job.run()?;
        let page = wants_report.then(|| entities_page(&job, &resolved)).transpose()?;
        let whole = with_fields.then(|| job.whole_records(&resolved.table)).flatten();
        let fields = with_fields.then(|| whole.as_ref().unwrap_or(&resolved.table));
        Ok((entity_rows(&resolved, &request.records, fields)?, page))
    })
}

/// The id, the entity, the confidence, and then more of each record.
fn entity_rows(resolved: &Resolved, records: &Records, fields: Option<&Table>) -> Result<Rows> {
    let Resolved { table, entities, ids } = resolved;
    let record_ids = match records.sources.is_empty() {
        true => Lookup::of_texts(table, |row| row.id()),
        false => ids::of(table, records)?,
    };
    let mut columns = vec![
        ("id".into(), Column::LookedUp(record_ids)),
        ("entity".into(), Column::Values(DataType::Utf8)),
        ("confidence".into(), Column::Values(DataType::Float64)),
    ];
    if table.schema().source_column().is_some() || table.schema().has_qualified_ids() {
        columns.push(("source".into(), Column::LookedUp(sources(table))));
    }
    for whole in fields.iter() {
        for at in in_file_order(whole.schema()) {
            let values = Lookup::of_texts(whole, |row| row.field(at));
            columns.push((whole.schema().columns()[at].name().into(), Column::LookedUp(values)));
        }
    }
    let order = match fields {
        Some(_) => Vec::from_iter(entities.members().flatten()),
        None => Vec::from_iter(0..table.len()),
    };
    let batches = order.chunks(BATCH_ROWS).map(|rows| {
        let mut batch = vec![row_numbers(rows.iter().copied()); columns.len()];
        batch[1] = Arc::new(StringArray::from_iter_values(
            rows.iter().map(|&row| ids.of(entities.of(row))),
        ));
        batch[2] = Arc::new(Float64Array::from_iter_values(
            rows.iter().map(|&row| entities.confidence(row).value()),
        ));
        batch
    });
    Ok(Rows { batches: batches.collect(), layout: Layout::new(columns) })
}

#[pyfunction]
pub fn questions(inputs: Inputs, keywords: Keywords) -> PyResult<Rows> {
    let request = Request::new(inputs, &keywords)?;
    let count = keywords.positive("n")?.ok_or_else(|| Class::Option.raise("n must be given"))?;
    run(&keywords, move |monitor| {
        let job = request.job(monitor);
        let resolving = job.read()?;
        resolving.check_labels().unwrap_or_else(|error| monitor.warn(&format!("{error:#}")));
        let (table, asked) =
            (&resolving.table, resolving.matcher()?.questions(&resolving.labels, count.get())?);
        let mut columns = columns(
            (table, &request.records),
            None,
            table.schema().source_column().is_some(),
            true,
        )?;
        columns[2] = ("duplicate".into(), Column::Values(DataType::Utf8));
        let batches = asked.chunks(BATCH_ROWS).map(|pairs| {
            let mut batch = batch(pairs, columns.len());
            batch[2] = Arc::new(StringArray::new_null(pairs.len()));
            batch
        });
        Ok(Rows { batches: batches.collect(), layout: Layout::new(columns) })
    })
}

/// Returns JSON.
#[pyfunction]
pub fn evaluate_entities(
    sources: Vec<Source>,
    entities: Source,
    labels: Source,
    keywords: Keywords,
) -> PyResult<String> {
    let records = Records { sources, options: keywords.reading()? };
    let (schema, is_complete) =
        (keywords.parse::<SchemaArgs>()?.options(), keywords.switch("complete")?);
    run(&keywords, move |monitor| {
        let table = records.input().read(&schema)?;
        let scored =
            accuracy::measure(&table, &entities.input(), &labels.input(), is_complete, monitor)?;
        Ok(accuracy::to_json(&scored).to_string())
    })
}
