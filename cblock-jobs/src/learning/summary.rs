//! The lines that end a run of the learner.

use cblock_core::{Evaluation, Forecast, Model, Record, Summary, Table};
use cblock_io::format::{Dialect, Format};

use super::{Learned, columns};
use crate::audit::headline;
use crate::numbers::{bytes, counted, grouped};

pub(super) fn describe(learned: &Learned, summary: &Summary, model_bytes: usize) -> String {
    let Learned { model, table, audit, .. } = learned;
    let recall = match summary.estimated_recall {
        Some(recall) => format!(
            "{recall:.3}, on {} held out of learning",
            counted(summary.held_out_pairs, "labelled pair")
        ),
        None if summary.labelled_pairs == 0 => "not estimated: there are no labels".into(),
        None => "not estimated: no labels were held out (that takes at least 25 entities)".into(),
    };
    let (rounds, records) = (counted(model.rounds(), "round"), counted(table.len(), "record"));
    let mut lines =
        vec![format!("Learned {rounds} from {records}."), format!("  recall          {recall}")];
    lines.push(format!("  audit           {}", headline(audit)));
    match &summary.forecast {
        Some(forecast) if forecast.records > table.len() as u64 => {
            lines.extend(forecast_cost(model, table, forecast))
        }
        _ => lines.extend(measured_cost(model, &summary.evaluation)),
    }
    lines.extend(columns::describe(model, table));
    lines.push(format!("  model size      {}", bytes(model_bytes)));
    match summary.reached_target {
        Some(true) => lines.push("These are the fewest rounds that reach the target recall.".into()),
        Some(false) => lines.push("No number of these rounds reaches the target recall; raise --rounds or --max-block-size.".into()),
        None => {}
    }
    if summary.from_sample {
        lines.push(
            "It was learned from a sample, so a key may get more records than the cap. cblock block,\n\
             cblock pairs and cblock-reduce split those; cblock-map alone cannot. More --rounds find\n\
             more duplicates, and each adds about the same cost."
                .into(),
        );
    }
    lines.join("\n")
}

fn measured_cost(model: &Model, evaluation: &Evaluation) -> [String; 3] {
    let (pairs, cap) = (grouped(evaluation.candidate_pairs()), grouped(model.max_block_size()));
    [
        format!("  candidate pairs {pairs}, or {:.1} per record", evaluation.pairs_per_record()),
        format!("  largest block   {} (the cap is {cap})", grouped(evaluation.largest_block())),
        format!("  forced splits   {}", grouped(evaluation.forced_splits())),
    ]
}

fn forecast_cost(model: &Model, sample: &Table, forecast: &Forecast) -> [String; 4] {
    let lines = forecast.records.saturating_mul(model.rounds() as u64);
    let shuffled = lines as f64 * (mean_line_bytes(sample) + KEY_AND_TAB_BYTES);
    let per_record: f64 = forecast.comparisons_per_record.iter().sum();
    [
        format!("  forecast for    {}", counted(forecast.records, "record")),
        format!(
            "  shuffle         {}, about {} without --compact",
            counted(lines, "line"),
            bytes(shuffled as usize)
        ),
        format!(
            "  comparisons     about {}, or {per_record:.0} per record",
            grouped(to_two_digits(forecast.comparisons()))
        ),
        format!("  largest block   at most {}, the cap", grouped(model.max_block_size())),
    ]
}

const KEY_AND_TAB_BYTES: f64 = cblock_core::BlockKey::LENGTH as f64 + 1.0;

/// From the model's columns, since the table holds no others.
fn mean_line_bytes(table: &Table) -> f64 {
    let schema = table.schema();
    let names = schema.columns().iter().map(|column| column.name());
    let names = names.chain(schema.id_column()).chain(schema.source_column());
    let is_json = Dialect::of(schema).is_ok_and(|dialect| dialect.format == Format::JsonLines);
    let punctuation = |name: &str| if is_json { name.len() + r#""":"","#.len() } else { 1 };
    let text = table.rows().map(|record| {
        record.id().len() + record.source().len() + record.fields().map(str::len).sum::<usize>()
    });
    text.sum::<usize>() as f64 / table.len().max(1) as f64
        + names.map(punctuation).sum::<usize>() as f64
}

fn to_two_digits(number: f64) -> u64 {
    let unit = 10u64.pow((number as u64).max(10).ilog10() - 1);
    ((number / unit as f64).round() as u64).saturating_mul(unit)
}
