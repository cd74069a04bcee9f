//! The HTML report. Each module computes one section's figures, and `page/` has the templates.
//!
//! Every list is bounded, so that the page is as small for a million records as for a thousand.

mod blocks;
mod chart;
mod entities;
mod html;
mod missed;
mod nodes;
mod sizes;
mod sweep;
mod values;

use std::path::Path;

use anyhow::Result;
use cblock_core::internal::systematic_sample;
use cblock_core::{Blocking, Evaluation, Labels, Learner, Model, Schema, Table};
use cblock_io::Input;
use cblock_resolve::Matcher;
use serde::Serialize;

use self::entities::EntitySummary;
use crate::SharedMonitor;
use crate::applying::{block, read_labels};
use crate::audit::headline;
use crate::evaluation::{audit, evaluate};
use crate::explain::outline::{Outline, weighted_columns};
use crate::options::SweepArgs;
use crate::resolving::{ResolveJob, Resolved};
use cblock_io::format::in_file_order;

/// The most columns shown of any record.
const MAX_COLUMNS: usize = 20;
const MAX_FILES: usize = 3;

/// What a report is about.
pub struct ReportJob<'a> {
    pub model: &'a Model,
    pub model_name: &'a Path,
    /// The records, as read for the model.
    pub table: &'a Table,
    pub records: &'a Input,
    pub labels: Option<&'a Input>,
    pub sweep: SweepArgs,
}

impl ReportJob<'_> {
    pub fn to_html(&self, monitor: &SharedMonitor) -> Result<String> {
        let labels = read_labels(self.labels, self.table, monitor)?;
        let blocking = block(self.model, self.table, monitor)?;
        let evaluation = evaluate(&blocking, &labels, self.labels, false, monitor)?;
        let report = Report::new(&blocking, &evaluation, &labels, &self.sweep, monitor)?;
        let files = Files::new(self.records, Some(self.model_name), self.labels);
        html::render("page.html", &Report { files, ..report })
    }
}

/// A page on entities alone.
pub fn entities_page(job: &ResolveJob, resolved: &Resolved) -> Result<String> {
    #[derive(Serialize)]
    struct Page<'a> {
        files: Files,
        columns: Truncated<&'a str>,
        entities: EntitySummary,
    }
    let origin = job.records.as_ref().or(job.pairs.as_ref());
    let page = Page {
        files: origin
            .map_or_else(Files::default, |origin| Files::new(origin, None, job.labels.as_ref())),
        columns: column_names(resolved.table.schema()),
        entities: EntitySummary::new(&resolved.table, &resolved.entities),
    };
    html::render("resolved.html", &page)
}

/// All that the page shows.
#[derive(Serialize)]
struct Report<'a> {
    files: Files,
    summary: Summary,
    audit: AuditSummary,
    columns: Truncated<&'a str>,
    weights: Truncated<(&'a str, f32)>,
    curves: Vec<sweep::Curves>,
    /// One for each of `curves`.
    charts: Vec<chart::Chart>,
    histograms: Vec<sizes::Histogram>,
    largest_blocks: Truncated<blocks::LargeBlock>,
    split_keys: Truncated<blocks::SplitKey>,
    forced_nodes: Truncated<nodes::NotableNode>,
    missing_branches: Truncated<nodes::NotableNode>,
    dominant_values: Truncated<values::DominantValue>,
    trees: Vec<Outline>,
    missed: missed::Missed,
    entities: EntitySummary,
}

#[derive(Default, Serialize)]
struct Files {
    records: Truncated<String>,
    model: Option<String>,
    labels: Option<String>,
}

impl Files {
    /// The names of the inputs. Their folders are left out, because the page may be shared.
    fn new(records: &Input, model: Option<&Path>, labels: Option<&Input>) -> Self {
        let name = |path: &Path| path.file_name().unwrap_or(path.as_os_str()).display().to_string();
        Self {
            records: Truncated::first(MAX_FILES, records.names().into_iter().map(name)),
            model: model.map(name),
            labels: labels.and_then(|labels| labels.names().pop()).map(name),
        }
    }
}

#[derive(Serialize)]
struct Summary {
    records: usize,
    is_linkage: bool,
    cap: usize,
    rounds: usize,
    recall: Option<f64>,
    labelled_pairs: usize,
    unreachable_pairs: usize,
    candidate_pairs: u64,
    pairs_per_record: f64,
    all_pairs: u64,
    largest_block: usize,
    forced_splits: usize,
}

#[derive(Serialize)]
struct AuditSummary {
    recall_bound: Option<f64>,
    headline: String,
    warnings: Vec<String>,
}

/// The items of a list that the page shows, and the length of the whole list.
#[derive(Default, Serialize)]
struct Truncated<T> {
    shown: Vec<T>,
    total: usize,
}

impl<T> Truncated<T> {
    fn first(most: usize, all: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>) -> Self {
        let all = all.into_iter();
        Self { total: all.len(), shown: all.take(most).collect() }
    }
}

impl<'a> Report<'a> {
    fn new(
        blocking: &Blocking<'a>,
        evaluation: &Evaluation,
        labels: &Labels,
        sweep: &SweepArgs,
        monitor: &SharedMonitor,
    ) -> Result<Self> {
        let (model, table) = (blocking.model(), blocking.table());
        let (cap, curves) =
            (model.max_block_size(), sweep.curves(blocking, evaluation, labels, monitor)?);
        let audit = audit(blocking, evaluation, monitor);
        let learner = Learner::new().on_progress(monitor.measured_stage("resolving"));
        let entities = Matcher::new(&learner, table, &Labels::none())?.entities(&Labels::none())?;
        drop(learner);
        let _stage = monitor.stage("describing the blocks");
        let schema = model.schema();
        Ok(Self {
            files: Files::default(),
            summary: Summary {
                records: evaluation.records,
                is_linkage: schema.is_linkage(),
                cap,
                rounds: model.rounds(),
                recall: evaluation.recall(),
                labelled_pairs: evaluation.labelled_pairs,
                unreachable_pairs: evaluation.unreachable_pairs,
                candidate_pairs: evaluation.candidate_pairs(),
                pairs_per_record: evaluation.pairs_per_record(),
                all_pairs: evaluation.all_pairs,
                largest_block: evaluation.largest_block(),
                forced_splits: evaluation.forced_splits(),
            },
            audit: AuditSummary {
                recall_bound: audit.recall_bound(),
                headline: headline(&audit),
                warnings: audit.warnings().iter().map(ToString::to_string).collect(),
            },
            columns: column_names(schema),
            weights: Truncated::first(MAX_COLUMNS, weighted_columns(model)),
            charts: chart::on_shared_axes(&curves),
            curves,
            histograms: evaluation.rounds.iter().map(|r| sizes::Histogram::new(r, cap)).collect(),
            largest_blocks: blocks::largest(blocking),
            split_keys: blocks::split_keys(blocking),
            forced_nodes: nodes::forced(model, table),
            missing_branches: nodes::missing_branches(model),
            dominant_values: values::dominant(model, table),
            trees: nodes::outlines(model),
            missed: missed::Missed::new(blocking, &evaluation.missed),
            entities: EntitySummary::new(table, &entities),
        })
    }
}

/// The columns whose fields the page shows.
fn shown_columns(schema: &Schema) -> Vec<usize> {
    in_file_order(schema).into_iter().take(MAX_COLUMNS).collect()
}

fn column_names(schema: &Schema) -> Truncated<&str> {
    Truncated::first(
        MAX_COLUMNS,
        in_file_order(schema).into_iter().map(|at| schema.columns()[at].name()),
    )
}
