//! From records to their candidate pairs, with a model or without one.

use std::borrow::Cow;
use std::num::NonZeroUsize;

use ahash::HashSet;
use anyhow::Result;
use cblock_core::{Against, BestPairs, Blocking, Labels, Model, Pair, Record, Table, TopPairs};
use cblock_io::Input;

use crate::applying::{
    block, note_blocks, note_if_expansion_is_futile, note_missing_groups, note_qualified_ids,
    read_labels, read_records, warn_if_unfit,
};
use crate::learning::{LearningJob, note_ignored};
use crate::monitor::monitored;
use crate::options::{BudgetArgs, SelectionArgs};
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
    /// The new records and then the known ones, if the new ones are paired with each other too.
    pub both: Option<Table>,
    monitor: SharedMonitor,
}

impl PairJob {
    pub fn read(
        model: Model,
        records: &Input,
        known: Option<&Input>,
        dedupe: bool,
        monitor: &SharedMonitor,
    ) -> Result<Self> {
        let records = read_records(records, &model, monitor)?;
        let known = known.map(|known| read_records(known, &model, monitor)).transpose()?;
        // Only known records fill a block.
        known.iter().for_each(|known| warn_if_unfit(&model, known.len() as u64, monitor));
        Self::new(Pairing::Model(model.into()), records, known, dedupe, monitor)
    }

    fn new(
        pairing: Pairing,
        records: Table,
        known: Option<Table>,
        dedupe: bool,
        monitor: &SharedMonitor,
    ) -> Result<Self> {
        let both =
            known.as_ref().filter(|_| dedupe).map(|known| joined(&records, known)).transpose()?;
        both.iter().for_each(|both| note_qualified_ids(both, monitor));
        Ok(Self { pairing, records, known, both, monitor: monitor.clone() })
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
        let needs_model = selection.expand || (known.is_some() && job.schema.dedupe);
        let top_k = selection.top_k.map(NonZeroUsize::get).filter(|_| !needs_model);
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
        Self::new(pairing, records, known, job.schema.dedupe, monitor)
    }

    /// The tables that a pair's left and right rows are of.
    pub fn sides(&self) -> [Side<'_>; 2] {
        match (&self.both, &self.known) {
            (None, Some(known)) => [&self.records, known].map(Side::apart),
            (both, _) => [Side::shared(both.as_ref().unwrap_or(&self.records)); 2],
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
        let against = |known, spare: usize| -> Result<_> {
            let all = model
                .against(&self.records, known)?
                .min_score(selection.min_score.unwrap_or_default());
            Ok(selection.top_k.map_or(all, |k| all.top_k(k.get().saturating_add(spare))))
        };
        if self.both.is_none() {
            return Ok(Candidates::Against(against(known, 0)?));
        }
        // Each new record finds itself too.
        let among_new = each_once(&against(&self.records, 1)?.pairs(), selection.top_k);
        Ok(Candidates::AgainstAndAmong(against(known, 0)?, self.records.len(), among_new))
    }
}

/// The new records and then the known ones. Records without sources of their own, or with the very same
/// names, are told apart as `new` and `known`.
fn joined(new: &Table, known: &Table) -> Result<Table> {
    let has_namesakes =
        new.rows().any(|record| known.find_in(record.source(), record.id()).is_some());
    let mut both = Table::new(new.schema().clone());
    for (table, side) in [(new, "new"), (known, "known")] {
        for record in table.rows() {
            let source = match record.source() {
                "" => side.into(),
                own if has_namesakes => format!("{side}:{own}"),
                own => own.into(),
            };
            both.push_from(&source, record.id(), record.fields())?;
        }
    }
    Ok(both)
}

/// The pairs of a table against itself: each once, and none of a record with itself.
fn each_once(pairs: &[Pair], top_k: Option<NonZeroUsize>) -> Vec<Pair> {
    let (mut seen, k) = (HashSet::default(), top_k.map_or(usize::MAX, NonZeroUsize::get));
    let of_each = pairs.chunk_by(|a, b| a.left() == b.left());
    let best =
        of_each.flat_map(|own| own.iter().filter(|pair| pair.left() != pair.right()).take(k));
    best.filter(|pair| seen.insert((pair.left().min(pair.right()), pair.left().max(pair.right()))))
        .copied()
        .collect()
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
    /// With the number of new records, which come before the known ones, and the pairs among them.
    AgainstAndAmong(Against<'a>, usize, Vec<Pair>),
    Found(&'a TopPairs),
}

impl Candidates<'_> {
    /// Visits the pairs in batches, and stops at the first error. Then it warns of what the audit
    /// shows to be missed.
    pub fn try_for_each<E>(
        &self,
        budget: BudgetArgs,
        monitor: &SharedMonitor,
        mut visit: impl FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        let Some(most) = budget.max_pairs else { return self.visit_all(monitor, &mut visit) };
        let mut best = BestPairs::new(most.get());
        self.visit_all(monitor, &mut |pairs| {
            best.offer(pairs);
            Ok(())
        })?;
        visit(&best.into_pairs())
    }

    fn visit_all<E>(
        &self,
        monitor: &SharedMonitor,
        visit: &mut dyn FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        let audit = match self {
            Self::Blocks(blocking, selection) => selection.select(blocking).audited(visit)?,
            Self::Against(against) => against.try_for_each(visit).map(|()| against.audit())?,
            Self::AgainstAndAmong(against, new, among_new) => {
                let moved = |pair: &Pair| Pair::new(pair.left(), new + pair.right(), pair.score());
                against.try_for_each(|pairs| visit(&Vec::from_iter(pairs.iter().map(moved))))?;
                visit(among_new).map(|()| against.audit())?
            }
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
