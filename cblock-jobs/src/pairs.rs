//! From records to their candidate pairs, with a model or without one.

use std::borrow::Cow;
use std::num::NonZeroUsize;

use anyhow::Result;
use cblock_core::{Against, Blocking, Labels, Model, Pair, Record, Table, TopPairs};
use cblock_io::Input;

use crate::applying::{
    block, note_blocks, note_if_expansion_is_futile, note_missing_groups, read_labels,
    read_records, warn_if_unfit,
};
use crate::learning::{LearningJob, note_ignored};
use crate::monitor::monitored;
use crate::options::SelectionArgs;
use crate::{SharedMonitor, audit};

/// Where the pairs come from.
enum Pairing {
    Model(Box<Model>),
    /// A top k, which was found while learning.
    Found(Box<TopPairs>),
}

/// Records, and the means to pair them.
pub struct PairJob {
    pairing: Pairing,
    pub records: Table,
    /// If there are known records, each of `records` is paired with those only.
    pub known: Option<Table>,
    monitor: SharedMonitor,
}

impl PairJob {
    pub fn read(
        model: Model,
        records: &Input,
        known: Option<&Input>,
        monitor: &SharedMonitor,
    ) -> Result<Self> {
        let records = read_records(records, &model, monitor)?;
        let known = known.map(|known| read_records(known, &model, monitor)).transpose()?;
        // Only known records fill a block.
        known.iter().for_each(|known| warn_if_unfit(&model, known.len() as u64, monitor));
        Ok(Self { pairing: Pairing::Model(model.into()), records, known, monitor: monitor.clone() })
    }

    /// Learns from the very records that it will pair. [`candidates`](Self::candidates) must then be
    /// given the same selection, since a top k may need no model.
    pub fn learn(
        job: &LearningJob,
        known: Option<&Input>,
        selection: SelectionArgs,
    ) -> Result<Self> {
        let monitor = &job.monitor;
        let (all, labels) = match known {
            Some(known) => read_linked(job, known)?,
            None => job.read()?,
        };
        let learner = job.learner(&all)?.min_score(selection.min_score.unwrap_or_default());
        let apart = known.map(|_| split_known(&all, job.records.names().len())).transpose()?;
        let top_k = selection.top_k.map(NonZeroUsize::get).filter(|_| !selection.expand);
        let pairing = match (top_k, &apart) {
            (Some(k), None) => Pairing::Found(learner.top_pairs(&all, &labels, k)?.into()),
            (Some(k), Some([new, known])) => {
                Pairing::Found(learner.top_pairs_against(new, known, &labels, k)?.into())
            }
            // Learning as for linkage makes mining look for the very pairs that are wanted.
            (None, _) => Pairing::Model(learner.learn(&all, &labels)?.into()),
        };
        drop(learner);
        let schema = match &pairing {
            Pairing::Model(model) => model.schema(),
            Pairing::Found(found) => &found.schema,
        };
        note_ignored(schema, &all, monitor);
        let (records, known) = apart.map_or((all, None), |[new, known]| (new, Some(known)));
        Ok(Self { pairing, records, known, monitor: monitor.clone() })
    }

    /// The tables that a pair's left and right rows are of.
    pub fn sides(&self) -> [Side<'_>; 2] {
        match &self.known {
            Some(known) => [&self.records, known].map(Side::apart),
            None => [Side::shared(&self.records); 2],
        }
    }

    /// Does all that can fail before the first pair is scored.
    pub fn candidates(&self, selection: SelectionArgs) -> Result<Candidates<'_>> {
        let model = match &self.pairing {
            Pairing::Model(model) => model,
            Pairing::Found(found) => {
                let tables = Vec::from_iter([&self.records].into_iter().chain(&self.known));
                match found.model.as_ref().filter(|_| self.known.is_none()) {
                    Some(model) => {
                        note_blocks(model, &self.records, found.split_keys, &self.monitor)
                    }
                    None => note_missing_groups(&found.schema, &tables, &self.monitor),
                }
                return Ok(Candidates::Found(found));
            }
        };
        let Some(known) = &self.known else {
            let blocking = block(model, &self.records, &self.monitor)?;
            if selection.expand {
                note_if_expansion_is_futile(&self.records, &self.monitor);
            }
            return Ok(Candidates::Blocks(blocking, selection));
        };
        note_missing_groups(model.schema(), &[&self.records, known], &self.monitor);
        let all = model.against(&self.records, known)?;
        let all = all.min_score(selection.min_score.unwrap_or_default());
        Ok(Candidates::Against(selection.top_k.map_or(all, |k| all.top_k(k.get()))))
    }
}

/// The new records and then the known ones, with each input as a source.
fn read_linked(job: &LearningJob, known: &Input) -> Result<(Table, Labels)> {
    let linked = job.records.clone().and(known.clone()).linked();
    let both = monitored(&linked, &job.monitor).read(&job.schema)?;
    let labels = read_labels(job.labels.as_ref(), &both, &job.monitor)?;
    Ok((both, labels))
}

/// The records of the first `new_inputs` sources, and those of the others.
fn split_known(both: &Table, new_inputs: usize) -> Result<[Table; 2]> {
    let mut tables = [(); 2].map(|()| Table::new(both.schema().clone()));
    for record in both.rows() {
        let mut new_sources = both.schema().source_order().iter().take(new_inputs);
        let is_known = new_sources.all(|source| source != record.source());
        tables[usize::from(is_known)].push_from(record.source(), record.id(), record.fields())?;
    }
    Ok(tables)
}

/// Pairs, which may be yet to be scored.
pub enum Candidates<'a> {
    Blocks(Blocking<'a>, SelectionArgs),
    Against(Against<'a>),
    Found(&'a TopPairs),
}

impl Candidates<'_> {
    /// Visits the pairs in batches, and stops at the first error. Then it warns of what the audit
    /// shows to be missed.
    pub fn try_for_each<E>(
        &self,
        monitor: &SharedMonitor,
        mut visit: impl FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        let audit = match self {
            Self::Blocks(blocking, selection) => selection.select(blocking).audited(visit)?,
            Self::Against(against) => against.try_for_each(visit).map(|()| against.audit())?,
            Self::Found(found) => visit(&found.pairs).map(|()| found.audit.clone())?,
        };
        audit::warn(&audit, monitor);
        Ok(())
    }
}

/// The table that the left or the right rows are of.
#[derive(Clone, Copy)]
pub struct Side<'t> {
    pub table: &'t Table,
    /// Whether a record is named by its id, even if the schema would add its source.
    has_plain_ids: bool,
}

impl<'t> Side<'t> {
    /// For a table that both records of a pair are of.
    pub fn shared(table: &'t Table) -> Self {
        Self { table, has_plain_ids: !table.schema().has_qualified_ids() }
    }

    /// For a table that has a column of the output to itself, where only its own ids can collide.
    pub fn apart(table: &'t Table) -> Self {
        let is_one_source = || table.rows().all(|row| row.source() == table.row(0).source());
        Self { table, has_plain_ids: !table.schema().has_qualified_ids() || is_one_source() }
    }

    pub fn has_plain_ids(&self) -> bool {
        self.has_plain_ids
    }

    /// What a record of this side is called in the output.
    #[inline]
    pub fn name<'r>(&self, record: &'r impl Record) -> Cow<'r, str> {
        if self.has_plain_ids { record.id().into() } else { self.table.schema().name_of(record) }
    }
}
