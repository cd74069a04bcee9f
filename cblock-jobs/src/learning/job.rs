//! Records to learn from, and how to learn from them.

use anyhow::Result;
use cblock_core::{Audit, Labels, Learner, Model, Record, Summary, Table};
use cblock_io::{Input, Sample, SchemaOptions};

use super::note_ignored;
use super::summary::describe;
use crate::applying::{note_qualified_ids, read_labels};
use crate::monitor::monitored;
use crate::numbers::{counted, grouped};
use crate::options::{LearnerArgs, Limits, MethodName};
use crate::{SharedMonitor, audit};

pub struct LearningJob {
    pub records: Input,
    pub schema: SchemaOptions,
    pub labels: Option<Input>,
    pub options: LearnerArgs,
    pub limits: Limits,
    pub monitor: SharedMonitor,
}

pub struct Learned {
    pub model: Model,
    /// The records that it was learned from.
    pub table: Table,
    pub summary: Option<Summary>,
    pub audit: Audit,
}

impl Learned {
    /// The lines that end a run, if a summary was asked for. The model takes this many bytes.
    pub fn describe(&self, model_bytes: usize) -> Option<String> {
        Some(describe(self, self.summary.as_ref()?, model_bytes))
    }
}

impl LearningJob {
    /// Learns from as many of the records as the options allow. A summary costs a further pass.
    pub fn learn(&self, wants_summary: bool) -> Result<Learned> {
        let (table, labels, total_records) = self.read_sample()?;
        let learner = total_records.into_iter().fold(self.learner(&table)?, Learner::total_records);
        self.run(learner, table, &labels, wants_summary)
    }

    /// Learns from a sample that a cluster took of `total` records.
    pub fn learn_from_sample(
        &self,
        mut table: Table,
        labels: &Labels,
        total: u64,
        wants_summary: bool,
    ) -> Result<Learned> {
        let mut learner = self.learner(&table)?;
        if (table.len() as u64) < total {
            learner = learner.total_records(total);
            // Two records outside the sample may share an id, and their pairs would be confused.
            if table.schema().source_column().is_some() && !table.schema().has_qualified_ids() {
                self.monitor.note_qualified_ids(
                    "a sample cannot show that no two sources share an id, so records are named SOURCE:ID",
                );
                table.qualify_ids();
            }
        }
        self.run(learner, table, labels, wants_summary)
    }

    fn run(
        &self,
        learner: Learner,
        table: Table,
        labels: &Labels,
        wants_summary: bool,
    ) -> Result<Learned> {
        let (model, summary) = if wants_summary {
            let (model, summary) = learner.learn_with_summary(&table, labels)?;
            (model, Some(summary))
        } else {
            (learner.learn(&table, labels)?, None)
        };
        drop(learner);
        note_ignored(model.schema(), &table, &self.monitor);
        let _stage = self.monitor.stage("auditing the model");
        let audit = model.audit(&table)?;
        audit::warn(&audit, &self.monitor);
        Ok(Learned { model, table, summary, audit })
    }

    /// Reads all the records, and the labels.
    pub fn read(&self) -> Result<(Table, Labels)> {
        let _stage = self.monitor.stage("reading the records");
        let table = monitored(&self.records, &self.monitor).read(&self.schema)?;
        let labels = read_labels(self.labels.as_ref(), &table, &self.monitor)?;
        self.note_labels(&table, &labels);
        Ok((table, labels))
    }

    /// Reads only what learning needs: `--max-records` records and the labelled ones. Returns too
    /// how many records there are, if some were left out and `--total-records` does not say.
    fn read_sample(&self) -> Result<(Table, Labels, Option<u64>)> {
        let Some(size) = self.options.sample_size() else {
            return self.read().map(|(table, labels)| (table, labels, None));
        };
        let _stage = self.monitor.stage("reading the records");
        let records = monitored(&self.records, &self.monitor);
        let labels = self.labels.as_ref().map(|labels| monitored(labels, &self.monitor));
        let Sample { table, labels, total_records, .. } =
            records.read_sample(&self.schema, size, self.options.common.seed, labels.as_ref())?;
        self.note_labels(&table, &labels);
        let is_partial = total_records > table.len() as u64;
        if is_partial {
            let (kept, all) = (grouped(table.len()), counted(total_records, "record"));
            self.monitor.note(&format!("learning from {kept} of {all} (see --max-records)"));
        }
        let total = (is_partial && self.options.total_records.is_none()).then_some(total_records);
        Ok((table, labels, total))
    }

    fn note_labels(&self, table: &Table, labels: &Labels) {
        let monitor = &self.monitor;
        note_qualified_ids(table, monitor);
        let is_within = |&(a, b): &(usize, usize)| {
            !table.schema().can_pair(table.row(a).source(), table.row(b).source())
        };
        if let within @ 1.. = labels.iter().filter(is_within).count() {
            let pairs = counted(within, "labelled pair");
            monitor.note(&format!("{pairs} within one source will be ignored"));
        }
        if labels.is_empty()
            && !matches!(self.options.method, MethodName::Auto | MethodName::Random)
        {
            monitor.note("there are no labels, so mined likely duplicates stand in for them");
        }
    }

    /// A learner, which is a stage of the job until it is dropped.
    pub fn learner(&self, table: &Table) -> Result<Learner> {
        let learner = self.options.learner(table.schema(), self.limits)?;
        let learner = learner.set_aside_columns(self.schema.columns.is_none());
        Ok(learner.on_progress(self.monitor.measured_stage("learning")))
    }
}
