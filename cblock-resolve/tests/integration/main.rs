//! The public API, on made-up tables.

mod accuracy;
mod entity_ids;
mod labels;
mod scored_pairs;
mod tables;

use cblock_core::{Pair, Schema, Score, Table};
use cblock_resolve::{Entities, Matcher};

/// Records that have only ids, from 0. A letter of `sources` for each makes it linkage.
fn bare_table(rows: usize, sources: &str) -> Table {
    let schema = Schema::new([""; 0]);
    let mut table =
        Table::new(if sources.is_empty() { schema } else { schema.with_source_column("source") });
    for row in 0..rows {
        table.push_from(sources.get(row..=row).unwrap_or(""), &row.to_string(), [""; 0]).unwrap();
    }
    table
}

/// A matcher of pairs whose scores are probabilities, in hundredths.
fn matcher<'t>(table: &'t Table, pairs: &[(usize, usize, u32)]) -> Matcher<'t> {
    let pair = |&(a, b, score): &(usize, usize, u32)| {
        Pair::new(a, b, Score::from_millionths(score * 10_000))
    };
    Matcher::from_pairs(
        table,
        pairs.iter().map(pair).collect(),
        Some(Score::from_millionths(500_000)),
    )
    .unwrap()
}

fn members(entities: &Entities) -> Vec<Vec<usize>> {
    entities.members().collect()
}
