//! Why two records do or do not share a block.

use anyhow::{Context, Result, ensure};
use cblock_core::{Blocking, Model, Record, Table, Trace};
use cblock_io::internal::find_record;
use serde::Serialize;

use super::wording::{self, quoted};
use crate::SharedMonitor;
use crate::applying::block;
use cblock_io::format::in_file_order;

/// What a model does with two records.
#[derive(Serialize)]
pub struct PairExplanation {
    pub ids: [String; 2],
    pub first_shared_round: Option<usize>,
    /// The round that makes them a candidate pair. Where the cap split a key, it may be another.
    pub pairing_round: Option<usize>,
    /// In linkage, records of one source are never paired, whatever their blocks.
    pub same_source: bool,
    pub fields: Vec<Field>,
    pub rounds: Vec<RoundExplanation>,
}

#[derive(Serialize)]
pub struct Field {
    pub column: String,
    pub values: [String; 2],
}

#[derive(Serialize)]
pub struct RoundExplanation {
    pub round: usize,
    pub together: bool,
    pub reason: Reason,
    pub explanation: String,
    /// The first node at which the paths differ, even if rollup joined them again.
    pub parted_at: Option<Divergence>,
    pub records: [Route; 2],
}

/// Why two records do or do not share a block in one round.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    SameLeaf,
    RolledUp,
    PinnedTogether,
    PartedByRule,
    ForcedSplit,
    PinnedApart,
    SplitByCap,
    WholeGroup,
    DifferentGroups,
}

/// The node at which two records' hash values first differ.
#[derive(Serialize)]
pub struct Divergence {
    pub node: usize,
    pub level: usize,
    pub rule: String,
    pub values: [String; 2],
    pub forced: bool,
}

/// One record's path through a round's tree, and the block that it ends in.
#[derive(Serialize)]
pub struct Route {
    pub path: Vec<PathStep>,
    pub rolled_up: bool,
    pub pinned: bool,
    pub block: String,
}

#[derive(Serialize)]
pub struct PathStep {
    pub node: usize,
    pub rule: String,
    pub value: String,
}

impl PairExplanation {
    /// For two records that are named as in a label file.
    pub fn of_names(
        model: &Model,
        table: &Table,
        [left, right]: [&str; 2],
        monitor: &SharedMonitor,
    ) -> Result<Self> {
        let find = |name| find_record(table, name).context("--pair");
        let rows = [find(left)?, find(right)?];
        ensure!(
            rows[0] != rows[1],
            "--pair: {} and {} are one record",
            quoted(left),
            quoted(right)
        );
        let (blocking, columns) = (block(model, table, monitor)?, in_file_order(model.schema()));
        Ok(Self::new(&blocking, rows, &columns, blocking.pairing_round(rows[0], rows[1])))
    }

    /// `columns` are the columns whose values are shown, in order.
    pub fn new(
        blocking: &Blocking,
        rows: [usize; 2],
        columns: &[usize],
        pairing_round: Option<usize>,
    ) -> Self {
        let (table, mut router) = (blocking.table(), blocking.model().router());
        let (schema, records) = (table.schema(), rows.map(|row| table.row(row)));
        let ids = records.each_ref().map(|record| schema.name_of(record).into_owned());
        let fields = columns.iter().map(|&at| Field {
            column: schema.columns()[at].name().into(),
            values: records.map(|record| record.field(at).into()),
        });
        let [left, right] = records.map(|record| router.trace(&record));
        let rounds = (left.iter().zip(&right).enumerate()).map(|(round, traces)| {
            RoundExplanation::new(blocking, round, rows, traces.into(), &ids)
        });
        Self {
            first_shared_round: blocking.first_shared_round(rows[0], rows[1]).map(|at| at + 1),
            pairing_round: pairing_round.map(|at| at + 1),
            same_source: !schema.can_pair(records[0].source(), records[1].source()),
            fields: fields.collect(),
            rounds: rounds.collect(),
            ids,
        }
    }
}

impl RoundExplanation {
    fn new(
        blocking: &Blocking,
        round: usize,
        rows: [usize; 2],
        traces: [&Trace; 2],
        ids: &[String; 2],
    ) -> Self {
        let blocks = rows.map(|row| blocking.block_of(row, round));
        let (together, parted_at) = (blocks[0] == blocks[1], Divergence::between(traces));
        let is_pinned = traces.iter().any(|trace| trace.pinned);
        let (schema, [a, b]) =
            (blocking.model().schema(), rows.map(|row| blocking.table().row(row)));
        let reason = match (together, &parted_at) {
            _ if !schema.is_one_group(&a, &b) => Reason::DifferentGroups,
            (true, _) if round == 0 && blocking.model().keeps_group_whole(&a) => Reason::WholeGroup,
            (true, _) if is_pinned => Reason::PinnedTogether,
            (true, Some(_)) => Reason::RolledUp,
            (true, None) => Reason::SameLeaf,
            (false, _) if traces[0].uncut_key == traces[1].uncut_key => Reason::SplitByCap,
            (false, _) if traces[0].leaf_key == traces[1].leaf_key => Reason::PinnedApart,
            (false, Some(Divergence { forced: true, .. })) => Reason::ForcedSplit,
            (false, _) => Reason::PartedByRule,
        };
        let records = [0, 1].map(|side| Route::new(traces[side], blocks[side].to_string()));
        let mut explained =
            Self { round: round + 1, together, reason, explanation: "".into(), parted_at, records };
        explained.explanation = explained.in_words(ids, blocking.model().max_block_size());
        explained
    }

    fn in_words(&self, ids: &[String; 2], cap: usize) -> String {
        let tree = match &self.parted_at {
            Some(divergence) => divergence.in_words(),
            None if self.records[0].path.is_empty() => "The tree has a single leaf".into(),
            None => "They reach the same leaf".into(),
        };
        let pinned = match self.records.each_ref().map(|route| route.pinned) {
            [true, true] => Some("both".into()),
            [true, false] => Some(wording::value(&ids[0])),
            [false, true] => Some(wording::value(&ids[1])),
            [false, false] => None,
        };
        match (self.reason, pinned) {
            (Reason::SplitByCap, _) => format!(
                "The model puts them together, but with more than {cap} records in all, so the \
                 cap split their block."
            ),
            (Reason::DifferentGroups, _) => "They differ in a --within column.".into(),
            (Reason::WholeGroup, _) => {
                "Their --within group has one key in the first round.".into()
            }
            (Reason::RolledUp, _) => {
                format!("{tree}, but their leaves are rolled up into one block.")
            }
            (Reason::PinnedTogether, Some(who)) => {
                format!("{tree}. Learning pinned {who} to the block that they share.")
            }
            (Reason::PinnedApart, Some(who)) if self.parted_at.is_none() => {
                format!("{tree}, but learning pinned {who} elsewhere.")
            }
            (Reason::PinnedApart, Some(who)) => {
                format!("Their leaves lead to one block, but learning pinned {who} elsewhere.")
            }
            (_, Some(who)) => format!("{tree}. Learning pinned {who}, but not to a shared block."),
            (_, None) => format!("{tree}."),
        }
    }
}

impl Divergence {
    fn between([left, right]: [&Trace; 2]) -> Option<Self> {
        let mut steps = (1..).zip(left.steps.iter().zip(&right.steps));
        let (level, (left, right)) = steps.find(|(_, (left, right))| left.value != right.value)?;
        let values = [left.value.clone(), right.value.clone()];
        Some(Self { node: left.node, level, rule: left.rule.clone(), values, forced: left.forced })
    }

    fn in_words(&self) -> String {
        if self.forced {
            return "A forced split by id parts them, as no rule could split their node".into();
        }
        let [left, right] = self.values.each_ref().map(|value| wording::value(value));
        format!("The tree parts them at {} ({left} against {right})", self.rule)
    }
}

impl Route {
    fn new(trace: &Trace, block: String) -> Self {
        let (path, pinned) = (PathStep::all_of(trace), trace.pinned);
        Self { path, rolled_up: trace.rolled_up, pinned, block }
    }
}

impl PathStep {
    pub fn all_of(trace: &Trace) -> Vec<Self> {
        let steps = trace.steps.iter().cloned();
        steps.map(|step| Self { node: step.node, rule: step.rule, value: step.value }).collect()
    }
}
