//! Reads what there is to resolve, and resolves it.

use anyhow::{Context, Result, bail, ensure};
use cblock_core::{Labels, Learner, Pair, Record, Score, Table};
use cblock_io::internal::{Assignments, is_dash, read_entities, read_pairs, read_pairs_alone};
use cblock_io::{Input, SchemaOptions};
use cblock_resolve::{Entities, EntityIds, Matcher, check_labels};

use super::summary;
use crate::applying::{note_missing_groups, note_qualified_ids, read_labels};
use crate::learning::note_ignored;
use crate::monitor::monitored;
use crate::options::ResolveArgs;
use crate::{SharedMonitor, audit};

pub struct ResolveJob {
    /// It may be left out if there are `pairs`.
    pub records: Option<Input>,
    pub link: bool,
    pub schema: SchemaOptions,
    pub labels: Option<Input>,
    pub pairs: Option<Input>,
    pub previous: Option<Input>,
    pub options: ResolveArgs,
    pub monitor: SharedMonitor,
}

/// All that a job has read.
pub struct Resolving<'a> {
    job: &'a ResolveJob,
    pub table: Table,
    pub labels: Labels,
    /// With their cut, if that is known.
    pairs: Option<(Vec<Pair>, Option<Score>)>,
    previous: Option<Assignments>,
}

pub struct Resolved {
    pub table: Table,
    pub entities: Entities,
    pub ids: EntityIds,
}

impl ResolveJob {
    /// Reads every input before the long work starts.
    pub fn read(&self) -> Result<Resolving<'_>> {
        let monitor = &self.monitor;
        let _stage = monitor.stage("reading the records");
        let scored = self.pairs.as_ref().map(|pairs| monitored(pairs, monitor));
        let (table, scored) = match (&self.records, scored) {
            (Some(records), scored) => {
                let table = monitored(records, monitor).read(&self.schema)?;
                note_qualified_ids(&table, monitor);
                let scored = scored.map(|pairs| read_pairs(&pairs, &table)).transpose()?;
                (table, scored)
            }
            (None, Some(pairs)) => {
                let (table, scored) = read_pairs_alone(&pairs, self.link && !self.schema.dedupe)?;
                monitor.note("only the records that are in a pair get a row; for the others, give the records too");
                (table, Some(scored))
            }
            (None, None) => bail!("there are neither records nor pairs"),
        };
        // Pairs without scores are some matcher's duplicates.
        let even_odds = Score::from_millionths(500_000);
        let pairs = scored
            .map(|own| (own.pairs, self.options.cut.or((!own.has_scores).then_some(even_odds))));
        let labels = read_labels(self.labels.as_ref(), &table, monitor)?;
        let previous = self
            .previous
            .as_ref()
            .map(|previous| self.read_previous(previous, &table))
            .transpose()?;
        Ok(Resolving { job: self, table, labels, pairs, previous })
    }

    fn read_previous(&self, previous: &Input, table: &Table) -> Result<Assignments> {
        ensure!(
            table.is_empty() || table.schema().id_column().is_some(),
            "--previous needs a column of ids, since row numbers change with the rows; name it with --id"
        );
        let assignments = read_entities(&monitored(previous, &self.monitor), table)?;
        if !assignments.is_empty() && assignments.iter().all(|own| own.0.is_none()) {
            let name = previous.names()[0].display();
            self.monitor.warn(&format!(
                "none of the records of {name} is among these, so no entity keeps its id"
            ));
        }
        Ok(assignments)
    }

    pub fn run(&self) -> Result<Resolved> {
        let mut resolving = self.read()?;
        resolving.check_labels()?;
        let pairs = resolving.pairs.take();
        let Resolving { table, labels, previous, .. } = &resolving;
        let matcher = match pairs {
            Some((pairs, cut)) => {
                let _stage = self.monitor.stage("weighing the pairs");
                Matcher::from_pairs(table, pairs, cut)?
            }
            None => resolving.matcher()?,
        };
        let stage = self.monitor.stage("clustering");
        let entities = matcher.entities(labels)?;
        drop((matcher, stage));
        let ids = previous.as_ref().map_or_else(EntityIds::first, |previous| {
            EntityIds::following(table, &entities, previous.iter().map(|own| (own.0, &*own.1)))
        });
        let resolved = Resolved { table: resolving.table, entities, ids };
        summary::warn_if_unsure(&resolved, self);
        Ok(resolved)
    }

    /// The records with the columns that were not compared too, if there are such columns.
    pub fn whole_records(&self, table: &Table) -> Option<Table> {
        let is_narrowed = self.schema.columns.is_some() || !self.schema.exclude.is_empty();
        let records = self.records.as_ref().filter(|_| is_narrowed)?;
        let mut schema = self.schema.clone();
        (schema.columns, schema.exclude) = (None, Vec::new());
        let is_stream = |path: &&std::path::Path| {
            is_dash(path) || (path.exists() && !path.is_file() && !path.is_dir())
        };
        let whole = (!records.names().iter().any(is_stream))
            .then(|| records.clone().on_note(|_| {}).read(&schema).ok());
        let has_same_rows = |whole: &Table| {
            whole.len() == table.len()
                && whole.rows().zip(table.rows()).all(|(a, b)| a.id() == b.id())
        };
        let whole = whole.flatten().filter(has_same_rows);
        if whole.is_none() {
            self.monitor.note("--fields adds only the columns that were compared, since the others cannot be read again");
        }
        whole
    }
}

impl Resolving<'_> {
    /// Refuses labels that contradict each other, and names their file.
    pub fn check_labels(&self) -> Result<()> {
        let name = || {
            self.job
                .labels
                .as_ref()
                .map_or(String::new(), |labels| labels.names()[0].display().to_string())
        };
        check_labels(&self.table, &self.labels).with_context(name)
    }

    /// Searches the records for their pairs.
    pub fn matcher(&self) -> Result<Matcher<'_>> {
        let ResolveJob { schema, options, monitor, .. } = self.job;
        let learner = Learner::new().seed(options.seed).set_aside_columns(schema.columns.is_none());
        let learner = learner.on_progress(monitor.measured_stage("learning"));
        let matcher = Matcher::new(&learner, &self.table, &self.labels)?;
        drop(learner);
        note_ignored(matcher.schema(), &self.table, monitor);
        note_missing_groups(matcher.schema(), &[&self.table], monitor);
        matcher.audit().into_iter().for_each(|audit| audit::warn(audit, monitor));
        Ok(matcher)
    }
}
