//! Measures `Index` beside tantivy: recall, latency, memory, and the time to fill, save and load.
//!
//! It learns from and stores the first 80% of the records, with no labels, and asks for the rest.
//! Recall is of the labelled pairs that have one record on each side. All times are CPU time.

mod bm25;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use cblock_core::synthetic::People;
use cblock_core::{Candidate, Index, Labels, Learner, Record, Table};
use cblock_io::{Input, SchemaOptions};
use cpu_time::{ProcessTime, ThreadTime};
use lexopt::prelude::*;
use peak_alloc::PeakAlloc;

use crate::bm25::Bm25;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const USAGE: &str = "usage: cblock-index-bench (RECORDS LABELS | --people N) [-k K] \
    [--learn-from N] [--queries N] [--exhaustive-queries N] [--one-by-one]";

struct Options {
    table: Table,
    labels: Labels,
    k: usize,
    learn_from: usize,
    queries: usize,
    exhaustive_queries: usize,
    one_by_one: bool,
}

fn parse_options() -> Result<Options> {
    let (mut parser, mut files, mut people) = (lexopt::Parser::from_env(), Vec::new(), None);
    let (mut k, mut learn_from, mut queries, mut exhaustive_queries) =
        (10, usize::MAX, 30_000, 2000);
    let mut one_by_one = false;
    while let Some(argument) = parser.next()? {
        match argument {
            Short('k') => k = parser.value()?.parse()?,
            Long("people") => people = Some(People::new(parser.value()?.parse()?, 1)),
            Long("learn-from") => learn_from = parser.value()?.parse()?,
            Long("queries") => queries = parser.value()?.parse()?,
            Long("exhaustive-queries") => exhaustive_queries = parser.value()?.parse()?,
            Long("one-by-one") => one_by_one = true,
            Value(file) => files.push(PathBuf::from(file)),
            _ => bail!(USAGE),
        }
    }
    let (table, labels) = match (people, &files[..]) {
        (Some(people), []) => (people.table(), people.labels()),
        (None, [records, labels]) => {
            let mut table = Input::path(records).read(&SchemaOptions::default())?;
            if table.schema().position("source").is_ok() {
                let mut linkage = SchemaOptions::default();
                linkage.source = Some("source".into());
                table = Input::path(records).read(&linkage)?;
            }
            let labels = Input::path(labels).read_labels(&table)?;
            (table, labels)
        }
        _ => bail!(USAGE),
    };
    Ok(Options { table, labels, k, learn_from, queries, exhaustive_queries, one_by_one })
}

fn first_rows(table: &Table, count: usize) -> Result<Table> {
    let mut first = Table::new(table.schema().clone());
    for row in table.rows().take(count) {
        first.push_from(row.source(), row.id(), row.fields())?;
    }
    Ok(first)
}

/// Each row that is asked for, with its stored duplicates.
type Queries = Vec<(usize, Vec<usize>)>;

fn queries(options: &Options, stored: usize) -> Queries {
    let Options { table, labels, .. } = options;
    let asked = (stored..table.len()).take(options.queries);
    let mut queries: BTreeMap<_, _> = asked.map(|row| (row, Vec::new())).collect();
    for (a, b) in labels.iter().filter(|&(a, _)| a < stored) {
        if table.schema().can_pair(table.row(a).source(), table.row(b).source()) {
            queries.entry(b).and_modify(|duplicates: &mut Vec<usize>| duplicates.push(a));
        }
    }
    queries.into_iter().collect()
}

/// Times `search` for each query, and prints a line. `rows_of` is not timed. Returns the mean.
fn measure<T>(
    name: &str,
    queries: &[(usize, Vec<usize>)],
    mut search: impl FnMut(usize) -> Result<T>,
    rows_of: impl Fn(T) -> Vec<usize>,
) -> Result<f64> {
    let (mut micros, mut found, mut wanted) = (Vec::new(), 0, 0);
    for (row, duplicates) in queries {
        let start = ThreadTime::now();
        let result = search(*row)?;
        micros.push(start.elapsed().as_secs_f64() * 1e6);
        let rows = rows_of(result);
        found += duplicates.iter().filter(|duplicate| rows.contains(duplicate)).count();
        wanted += duplicates.len();
    }
    micros.sort_by(f64::total_cmp);
    let percentile =
        |at: usize| micros.get(micros.len() * at / 100).context("there are no queries");
    let (p50, p99) = (percentile(50)?, percentile(99)?);
    let mean = micros.iter().sum::<f64>() / micros.len() as f64;
    let recall = found as f64 / wanted as f64;
    println!(
        "{name:<28} recall {recall:.4} of {wanted:>6} pairs; µs: mean {mean:.1}, p50 {p50:.1}, p99 {p99:.1}"
    );
    Ok(mean)
}

fn timed<T>(name: &str, work: impl FnOnce() -> T) -> T {
    let start = ProcessTime::now();
    let result = work();
    println!("{name:<28} {:.3} s", start.elapsed().as_secs_f64());
    result
}

/// Prints the mean time of an insert, and the longest: the pause that a service would see.
fn insert_one_by_one(mut index: Index, stored: &Table) {
    let insert = |row| {
        let start = ProcessTime::now();
        index.insert(&row);
        start.elapsed().as_secs_f64() * 1e6
    };
    let micros: Vec<f64> = stored.rows().map(insert).collect();
    let mean = micros.iter().sum::<f64>() / micros.len() as f64;
    let longest = micros.into_iter().fold(0.0, f64::max);
    println!("{:<28} µs: mean {mean:.1}, longest {longest:.0}", "insert");
}

fn main() -> Result<()> {
    let options = parse_options()?;
    let (table, k) = (&options.table, options.k);
    let stored = first_rows(table, table.len() * 4 / 5)?;
    let queries = queries(&options, stored.len());
    let per_record = |bytes: usize| bytes / stored.len().max(1);
    println!("{} records stored, {} asked for, k = {k}", stored.len(), queries.len());

    let training = first_rows(&stored, options.learn_from)?;
    let model = timed("learn", || Learner::new().learn(&training, &Labels::none()))?;
    drop(training);
    if options.one_by_one {
        insert_one_by_one(Index::new(model.clone()), &stored);
    }
    let (before, mut index) = (HEAP.current_usage(), Index::new(model));
    timed("insert_all", || index.insert_all(stored.rows()))?;
    let index_bytes = HEAP.current_usage() - before;
    println!("{:?}, should relearn: {}", index.staleness(), index.should_relearn());

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("index");
    timed("save", || index.save(&path))?;
    let (before, loaded) = (HEAP.current_usage(), timed("load", || Index::load(&path))?);
    loaded.search(&table.row(0), k);
    println!(
        "bytes per record: {} filled, without the model; {} loaded, with it; {} in the file",
        per_record(index_bytes),
        per_record(HEAP.current_usage() - before),
        per_record(path.metadata()?.len() as usize)
    );
    drop(loaded);

    let rows_of = |found: Vec<Candidate>| -> Vec<usize> {
        found.iter().take(k).filter_map(|c| table.find_in(&c.source, &c.id)).collect()
    };
    let search = |row: usize| Ok(index.search(&table.row(row), k));
    let own = measure("search", &queries, search, rows_of)?;
    let mut bm25 =
        Bm25::new(&stored, queries.iter().map(|q| table.row(q.0).source().into()).collect())?;
    let peer = measure("tantivy", &queries, |row| bm25.search(table.row(row), k), |rows| rows)?;
    println!("search takes {:.3} of tantivy's mean time", own / peer);
    let expanded = |row: usize| Ok(index.search_expanded(&table.row(row), k));
    let expanded = measure("search_expanded", &queries, expanded, rows_of)?;
    println!("search_expanded takes {:.3} of tantivy's mean time", expanded / peer);
    measure("candidates, best k", &queries, |row| Ok(index.candidates(&table.row(row))), rows_of)?;

    let labelled = queries.into_iter().filter(|query| !query.1.is_empty());
    let some: Queries = labelled.take(options.exhaustive_queries).collect();
    measure("search, labelled queries", &some, search, rows_of)?;
    measure(
        "search_exhaustive, the same",
        &some,
        |row| Ok(index.search_exhaustive(&table.row(row), k)),
        rows_of,
    )?;
    Ok(())
}
