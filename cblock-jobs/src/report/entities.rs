//! The entities: where the cut falls, their sizes, and the doubtful ones.

use cblock_core::{Record, Table};
use cblock_resolve::Entities;
use serde::Serialize;

use super::{Truncated, shown_columns};
use crate::explain::differences::{WordRun, plain, word_runs};
use crate::resolving::summary::cause_of;

const MAX_DOUBTFUL: usize = 20;
const MAX_RECORDS: usize = 8;
/// An entity is doubtful if one of its records has less confidence.
const CONFIDENT: f64 = 0.9;
/// The least size in each row of the table of sizes.
const SIZES: [usize; 9] = [1, 2, 3, 4, 5, 10, 20, 100, 1000];

#[derive(Serialize)]
pub struct EntitySummary {
    records: usize,
    count: usize,
    with_duplicates: usize,
    largest: usize,
    is_sure: bool,
    fewest: usize,
    most: usize,
    cause: Option<String>,
    bars: Vec<Bar>,
    sizes: Vec<SizeRange>,
    doubtful: Truncated<Doubtful>,
}

#[derive(Serialize)]
struct Bar {
    merges: u64,
    /// On a logarithmic scale, since the doubtful merges are few beside the clear ones.
    height: f64,
}

#[derive(Serialize)]
struct SizeRange {
    from: usize,
    to: usize,
    entities: usize,
    records: usize,
}

#[derive(Serialize)]
struct Doubtful {
    confidence: f64,
    /// The least sure first.
    records: Truncated<Member>,
}

#[derive(Serialize)]
struct Member {
    id: String,
    confidence: f64,
    /// The least sure record is compared with the surest, and the others with it.
    fields: Vec<Vec<WordRun>>,
}

impl EntitySummary {
    pub fn new(table: &Table, entities: &Entities) -> Self {
        let mut shared = Vec::from_iter(entities.members().filter(|rows| rows.len() > 1));
        shared.iter_mut().for_each(|rows| rows.sort_by_key(|&row| entities.confidence(row)));
        shared.sort_by_key(|rows| entities.confidence(rows[0]));
        let sizes = Vec::from_iter(entities.members().map(|rows| rows.len()));
        let largest = sizes.iter().copied().max().unwrap_or(0);
        let ranges = SIZES.iter().enumerate().filter(|own| *own.1 <= largest).map(|(at, &from)| {
            let to = SIZES.get(at + 1).map_or(largest, |next| largest.min(next - 1));
            let within = || sizes.iter().filter(|size| (from..=to).contains(size));
            SizeRange { from, to, entities: within().count(), records: within().sum() }
        });
        let log = |merges: u64| libm::log1p(merges as f64);
        let tallest = log(entities.histogram().iter().copied().max().unwrap_or(0).max(1));
        let doubtful = &shared
            [..shared.partition_point(|rows| entities.confidence(rows[0]).value() < CONFIDENT)];
        let doubt = entities.doubt();
        Self {
            records: table.len(),
            count: entities.len(),
            with_duplicates: shared.len(),
            largest,
            is_sure: doubt.is_sure,
            fewest: doubt.fewest_entities,
            most: doubt.most_entities,
            cause: cause_of(doubt, table).filter(|_| !doubt.is_sure),
            bars: entities
                .histogram()
                .iter()
                .map(|&merges| Bar { merges, height: log(merges) / tallest })
                .collect(),
            sizes: ranges.collect(),
            doubtful: Truncated::first(
                MAX_DOUBTFUL,
                doubtful.iter().map(|rows| Doubtful::new(table, entities, rows)),
            ),
        }
    }
}

impl Doubtful {
    fn new(table: &Table, entities: &Entities, rows: &[usize]) -> Self {
        let columns = shown_columns(table.schema());
        let member = |&row: &usize| {
            let (own, other) =
                (table.row(row), table.row(rows[if row == rows[0] { rows.len() - 1 } else { 0 }]));
            Member {
                id: table.schema().name_of(&own).into(),
                confidence: entities.confidence(row).value(),
                fields: columns
                    .iter()
                    .map(|&at| word_runs(own.field(at), other.field(at), plain))
                    .collect(),
            }
        };
        Self {
            confidence: entities.confidence(rows[0]).value(),
            records: Truncated::first(MAX_RECORDS, rows.iter().map(member)),
        }
    }
}
