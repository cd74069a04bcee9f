//! Recall against known duplicates, cost and the audit, as text and as JSON.

use std::io::Write;

use anyhow::{Result, ensure};
use cblock_core::{Audit, Blocking, Evaluation, Labels, Table};
use cblock_io::Input;
use serde_json::{Value, json};

use crate::applying::note_if_expansion_is_futile;
use crate::numbers::{counted, grouped};
use crate::{SharedMonitor, audit};

/// Measures the blocks against the labels that were read from `origin`.
pub fn evaluate(
    blocking: &Blocking,
    labels: &Labels,
    origin: Option<&Input>,
    expand: bool,
    monitor: &SharedMonitor,
) -> Result<Evaluation> {
    let _stage = monitor.stage("measuring the blocks");
    let evaluation = if expand {
        note_if_expansion_is_futile(blocking.table(), monitor);
        blocking.evaluate_expanded(labels)?
    } else {
        blocking.evaluate(labels)?
    };
    check_counted(labels, evaluation.labelled_pairs, origin)?;
    Ok(evaluation)
}

/// Labels of which none counts would pass for no labels.
pub fn check_counted(labels: &Labels, counted: usize, origin: Option<&Input>) -> Result<()> {
    if let Some(name) = origin.and_then(|origin| origin.names().pop()) {
        ensure!(
            labels.is_empty() || counted > 0,
            "{}: no labelled pair is across sources, and only those count",
            name.display()
        );
    }
    Ok(())
}

/// Audits the blocks. Its warnings are given only if there are no labels, which tell more.
pub fn audit(blocking: &Blocking, evaluation: &Evaluation, monitor: &SharedMonitor) -> Audit {
    let _stage = monitor.stage("auditing the blocks");
    let audit = blocking.audit();
    if evaluation.labelled_pairs == 0 {
        audit::warn(&audit, monitor);
    }
    audit
}

pub fn missed_names(evaluation: &Evaluation, table: &Table) -> impl Iterator<Item = [String; 2]> {
    let name = |row| table.schema().name_of(&table.row(row)).into_owned();
    evaluation.missed.iter().map(move |&(a, b)| [name(a), name(b)])
}

pub fn write_text(out: &mut impl Write, evaluation: &Evaluation) -> std::io::Result<()> {
    writeln!(out, "round  recall  candidate pairs      blocks  largest  forced splits")?;
    for (index, round) in evaluation.rounds.iter().enumerate() {
        writeln!(
            out,
            "{:>5}  {:>6}  {:>15}  {:>10}  {:>7}  {:>13}",
            index + 1,
            recall_text(round.recall),
            grouped(round.candidate_pairs),
            grouped(round.blocks()),
            grouped(round.largest_block()),
            grouped(round.forced_splits),
        )?;
    }
    if let Some(expanded) = &evaluation.expansion {
        let (recall, pairs) = (recall_text(expanded.recall), grouped(expanded.candidate_pairs));
        writeln!(out, "expand {recall:>6}  {pairs:>15}")?;
    }
    let (missed, labelled) = (evaluation.missed.len(), evaluation.labelled_pairs);
    writeln!(out)?;
    if labelled > 0 {
        let (found, labelled) = (grouped(labelled - missed), counted(labelled, "labelled pair"));
        writeln!(out, "Found {found} of {labelled}, and missed {}.", grouped(missed))?;
    }
    if evaluation.unreachable_pairs > 0 {
        let unreachable = grouped(evaluation.unreachable_pairs);
        writeln!(
            out,
            "The cap puts {unreachable} out of reach: their entities are too large for a block."
        )?;
    }
    writeln!(
        out,
        "Compared {:.1} pairs per record, of {} in all: a reduction ratio of {:.6}.",
        evaluation.pairs_per_record(),
        counted(evaluation.all_pairs, "pair"),
        evaluation.reduction_ratio()
    )
}

fn recall_text(recall: Option<f64>) -> String {
    recall.map_or("-".into(), |recall| format!("{recall:.4}"))
}

pub fn to_json(evaluation: &Evaluation, audit: &Audit, table: &Table) -> Value {
    let rounds = evaluation.rounds.iter().enumerate().map(|(index, round)| {
        let sizes = round
            .blocks_by_size
            .iter()
            .map(|(size, blocks)| json!({"size": size, "blocks": blocks}));
        json!({
            "round": index + 1,
            "recall": round.recall,
            "candidate_pairs": round.candidate_pairs,
            "blocks": round.blocks(),
            "largest_block": round.largest_block(),
            "forced_splits": round.forced_splits,
            "block_sizes": sizes.collect::<Value>(),
        })
    });
    json!({
        "records": evaluation.records,
        "recall": evaluation.recall(),
        "labelled_pairs": evaluation.labelled_pairs,
        "unreachable_pairs": evaluation.unreachable_pairs,
        "candidate_pairs": evaluation.candidate_pairs(),
        "pairs_per_record": evaluation.pairs_per_record(),
        "all_pairs": evaluation.all_pairs,
        "reduction_ratio": evaluation.reduction_ratio(),
        "largest_block": evaluation.largest_block(),
        "forced_splits": evaluation.forced_splits(),
        "rounds": rounds.collect::<Value>(),
        "audit": audit::to_json(audit),
        "missed": missed_names(evaluation, table).collect::<Vec<_>>(),
    })
}
