//! The hash functions that a learner chooses from: the caller's, those that suit each column's
//! values, and those that drill-down learns.

use super::training_set::{TrainingSet, WeightedPair};
use crate::hash::{BoundHash, ColumnStats, HashSpace, Intervals, Vocabulary, number};
use crate::learn::tuning::SAMPLE;
use crate::paper::drill_down;
use crate::records::Normalised;
use crate::simd::Simd;
use crate::text::characters::length;
use crate::text::tokens::for_each_token;
use crate::util::parallel::map_tasks;
use crate::util::sampling::systematic_sample;
use crate::{ColumnKind, Result, Transform, ValueOrder};

/// Drill-down runs twice: for intervals the size of a leaf, and for intervals this many times
/// larger, which a tree can split further.
const COARSE_INTERVALS: u64 = 16;

/// The caller's functions first, so that they win ties; then `built_in`; then drill-down's.
pub(super) fn build(
    training: &TrainingSet,
    built_in: Vec<BoundHash>,
    pairs: &[WeightedPair],
) -> Result<HashSpace> {
    let settings = training.settings;
    let mut functions =
        settings.hashes.iter().map(|f| f.bind(&training.schema)).collect::<Result<Vec<_>>>()?;
    if settings.built_in_hashes {
        functions.extend(built_in);
    }
    if settings.drill_down {
        functions.extend(drilled(training, pairs)?);
    }
    let counts = functions
        .iter()
        .any(|f| f.transform.needs_token_counts() || f.transform.needs_gram_counts());
    let vocabulary = if counts {
        Vocabulary::count(&training.table, &training.schema)
    } else {
        Vocabulary::default()
    };
    let space = HashSpace { functions, vocabulary, registry: settings.registry.clone() };
    space.check_registered()?;
    Ok(space)
}

/// Binds the transforms that `suited` lists for each column to that column.
pub(super) fn for_columns(
    column_stats: &[ColumnStats],
    suited: impl Fn(&ColumnStats) -> Vec<Transform>,
) -> Vec<BoundHash> {
    let of_column = |(column, stats)| {
        suited(stats)
            .into_iter()
            .map(move |transform| BoundHash { columns: vec![column], transform })
    };
    column_stats.iter().enumerate().flat_map(of_column).collect()
}

/// Statistics of each column's normalised values, from a systematic sample.
pub(super) fn column_stats(training: &TrainingSet) -> Vec<ColumnStats> {
    let stats = |normalised: &mut Normalised, column: usize| {
        let (mut present, mut characters, mut tokens, mut digits) = (0, 0, 0, 0);
        let mut numbers = Vec::new();
        for row in systematic_sample(training.table.len(), SAMPLE) {
            normalised.reset();
            let text = normalised.field(&training.table.row(row), column);
            present += usize::from(!text.is_empty());
            Simd::with(|simd| {
                characters += length(simd, text);
                for_each_token(simd, text, |_| tokens += 1);
            });
            digits += text.iter().filter(|byte| byte.is_ascii_digit()).count();
            numbers.extend(number(text));
        }
        numbers.sort_by(f64::total_cmp);
        let quartile =
            |which: usize| numbers.get(numbers.len() * which / 4).copied().unwrap_or(0.0);
        let mean = |sum: usize| sum as f64 / present.max(1) as f64;
        ColumnStats {
            kind: training.schema.kind(column),
            mean_characters: mean(characters),
            mean_tokens: mean(tokens),
            mean_digits: mean(digits),
            interquartile_range: quartile(3) - quartile(1),
        }
    };
    let columns = 0..training.schema.columns().len();
    map_tasks(columns, |column| stats(&mut Normalised::new(&training.schema), column))
}

/// Drill-down's interval functions for every column, in each order that suits it.
fn drilled(training: &TrainingSet, pairs: &[WeightedPair]) -> Result<Vec<BoundHash>> {
    use ValueOrder::{Backward, Forward, LastTokenFirst, Numeric, SortedTokens};
    let orders = |stats: &ColumnStats| match stats.kind {
        ColumnKind::Number(_) => &[Numeric][..],
        ColumnKind::Date(_) => &[Forward],
        _ if stats.has_phrases() => &[Forward, Backward, LastTokenFirst, SortedTokens],
        _ => &[Forward, Backward],
    };
    let column_stats = column_stats(training);
    let tasks = column_stats
        .iter()
        .enumerate()
        .flat_map(|(column, stats)| orders(stats).iter().map(move |&o| (column, o)));
    let found = map_tasks(tasks, |(column, order)| drill(training, pairs, column, order));
    Ok(found.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

fn drill(
    training: &TrainingSet,
    pairs: &[WeightedPair],
    column: usize,
    order: ValueOrder,
) -> Result<Vec<BoundHash>> {
    let (mut normalised, mut keyed) = (Normalised::new(&training.schema), Vec::new());
    for (row, record) in training.table.rows().enumerate() {
        normalised.reset();
        let (text, mut key) = (normalised.field(&record, column), Vec::new());
        if !text.is_empty() {
            order.sort_key(text, &mut key);
            keyed.push((key, row));
        }
    }
    keyed.sort_unstable();
    // The rank of each row's value, and for each rank the number of records with a lower one.
    let (mut ranks, mut before) = (vec![None; training.table.len()], vec![0]);
    for (rank, run) in keyed.chunk_by(|a, b| a.0 == b.0).enumerate() {
        run.iter().for_each(|entry| ranks[entry.1] = Some(rank));
        before.push(before[rank] + run.len());
    }
    let pairs: Vec<_> = pairs
        .iter()
        .filter_map(|pair| ranks[pair.a as usize].zip(ranks[pair.b as usize]))
        .collect();
    let size = |values: std::ops::Range<usize>| {
        training.size(before[values.end] - before[values.start]) as f64
    };
    let partition = |bound: u64| {
        let intervals = drill_down(before.len() - 1, &pairs, size, bound as f64)?;
        let starts =
            intervals.iter().skip(1).map(|values| keyed[before[values.start]].0.clone()).collect();
        Ok(BoundHash {
            columns: vec![column],
            transform: Transform::Intervals(Intervals::new(order, starts)),
        })
    };
    [training.max_leaf_size(), training.max_leaf_size().saturating_mul(COARSE_INTERVALS)]
        .into_iter()
        .map(partition)
        .collect()
}
