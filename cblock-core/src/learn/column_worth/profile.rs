//! How each column's values repeat, and which columns repeat one another.

use rayon::prelude::*;

use crate::ColumnKind;
use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::column_worth::{
    DEPENDENCE, MACHINE_MADE_FACTOR, MAX_COMPARED_COLUMNS, MIN_COMMON_RECORDS,
    MIN_INFORMATION_RATIO,
};
use crate::records::Normalised;
use crate::util::parallel::fill_rows;
use crate::util::{DisjointSets, stable};

/// The hash of a missing value.
const MISSING: u32 = 0;

pub(super) struct ColumnValues {
    /// The mean self-information of its values, in nats.
    pub(super) information: f32,
    /// The hashes of its values, sorted.
    values: Vec<u32>,
    /// Most rows have a [common](MIN_COMMON_RECORDS) value, which cannot single out a duplicate.
    pub(super) has_common_values: bool,
    /// Most values are times of day or long hexadecimal codes, which programs stamp on rows.
    pub(super) is_machine_made: bool,
    /// Columns that repeat one another form a group. This is the number of the group's first
    /// column.
    pub(super) group: usize,
}

pub(super) struct Profile {
    pub(super) columns: Vec<ColumnValues>,
}

impl Profile {
    pub(super) fn of(training: &TrainingSet, rows: &[u32]) -> Self {
        let width = training.schema.columns().len();
        let hash_row = |normalised: &mut Normalised, at: usize, cells: &mut [(u32, bool)]| {
            normalised.reset();
            let record = training.table.row(rows[at] as usize);
            for (column, cell) in cells.iter_mut().enumerate() {
                let text = normalised.field(&record, column);
                let hash = if text.is_empty() { MISSING } else { stable::hash(text) as u32 };
                *cell = (hash, is_machine_made(text, training.schema.kind(column)));
            }
        };
        let cells = fill_rows(rows.len(), width, || Normalised::new(&training.schema), hash_row);
        // A value that is common in the whole data has fewer records in a sample.
        let sampled_share = rows.len() as f64 / training.total() as f64;
        let min_common = 1.0 + (MIN_COMMON_RECORDS - 1.0) * sampled_share.max(0.25);
        let measure = |column: usize| {
            let values = cells[column..]
                .iter()
                .step_by(width)
                .zip(0..)
                .filter(|(cell, _)| cell.0 != MISSING);
            let machine_made = values.clone().filter(|(cell, _)| cell.1).count();
            let mut sorted: Vec<(u32, usize)> = values.map(|(cell, at)| (cell.0, at)).collect();
            sorted.sort_unstable();
            let (present, runs) =
                (sorted.len() as f32, || sorted.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len));
            let nats = runs().map(|count| count as f32 * libm::logf(present / count as f32));
            let stats = ColumnValues {
                information: nats.sum::<f32>() / present.max(1.0),
                has_common_values: 2 * runs()
                    .filter(|&count| count as f64 >= min_common)
                    .sum::<usize>()
                    > sorted.len(),
                is_machine_made: 2 * machine_made > sorted.len(),
                values: sorted.iter().map(|entry| entry.0).collect(),
                group: column,
            };
            let agreeing = sorted.windows(2).filter(|pair| pair[0].0 == pair[1].0);
            let agreeing: Vec<_> = agreeing.map(|pair| [pair[0].1, pair[1].1]).collect();
            (stats, agreeing)
        };
        let (mut columns, agreeing): (Vec<_>, Vec<_>) =
            (0..width).into_par_iter().map(measure).unzip();

        // Whether b repeats a: a nearly determines b (a functional dependency), and b has about as
        // much information.
        let repeats = |a: usize, b: usize| {
            let agrees = |pair: &&[usize; 2]| {
                let [left, right] = pair.map(|at| cells[at * width + b].0);
                left == right && left != MISSING
            };
            columns[b].information >= MIN_INFORMATION_RATIO * columns[a].information
                && agreeing[a].iter().filter(agrees).count() as f64
                    >= DEPENDENCE * agreeing[a].len() as f64
        };
        let compared = (0..width).filter(|&column| {
            columns[column].has_common_values && columns[column].information > 0.0
        });
        let compared: Vec<usize> = compared.take(MAX_COMPARED_COLUMNS).collect();
        let mut groups = DisjointSets::new(width);
        for (&a, &b) in compared.iter().flat_map(|a| compared.iter().map(move |b| (a, b))) {
            if a != b && repeats(a, b) {
                groups.join(a as u32, b as u32);
            }
        }
        let machine_made: Vec<u32> =
            (0..width as u32).filter(|&column| columns[column as usize].is_machine_made).collect();
        machine_made.windows(2).for_each(|pair| _ = groups.join(pair[0], pair[1]));
        columns
            .iter_mut()
            .zip(0..)
            .for_each(|(stats, column)| stats.group = groups.find(column) as usize);
        Self { columns }
    }

    /// The self-information of each of a row's values. Long text is rarer than a sample can show, so
    /// a value that few share gains a nat for each word after its second.
    pub(super) fn information_of(&self, training: &TrainingSet, row: u32) -> Vec<f32> {
        let (mut normalised, record) =
            (Normalised::new(&training.schema), training.table.row(row as usize));
        let of_value = |(column, stats): (usize, &ColumnValues)| {
            let text = normalised.field(&record, column);
            let hash = stable::hash(text) as u32;
            let count = stats.values.partition_point(|&own| own <= hash)
                - stats.values.partition_point(|&own| own < hash);
            let words = text.split(|&byte| byte == b' ').count();
            let beyond_sample =
                if (count as f64) < MIN_COMMON_RECORDS { words.saturating_sub(2) } else { 0 };
            libm::logf(stats.values.len().max(1) as f32 / count.max(1) as f32)
                + beyond_sample as f32
        };
        self.columns.iter().enumerate().map(of_value).collect()
    }

    fn group_of(&self, column: usize) -> impl Iterator<Item = &ColumnValues> {
        self.columns.iter().filter(move |other| other.group == self.columns[column].group)
    }

    /// The factor for each column of a group, such that the whole group adds as much to a vector's
    /// length as one column would.
    pub(super) fn share(&self, column: usize) -> f32 {
        1.0 / (self.group_of(column).count() as f32).sqrt()
    }

    /// Whether the column is machine-made, or repeats one that is.
    pub(super) fn repeats_machine_made(&self, column: usize) -> bool {
        self.group_of(column).any(|stats| stats.is_machine_made)
    }

    /// A column's factor before any pairs are seen.
    pub(super) fn prior(&self, column: usize) -> f32 {
        self.share(column)
            * if self.repeats_machine_made(column) { MACHINE_MADE_FACTOR } else { 1.0 }
    }

    /// A column whose values are shared by few rows may find duplicates that no other column does,
    /// as a phone number or an address can. So it is never set aside.
    pub(super) fn may_be_set_aside(&self, column: usize) -> bool {
        let stats = &self.columns[column];
        stats.information > 0.0 && (stats.has_common_values || stats.is_machine_made)
    }
}

/// Whether a normal form is a date with a time, a Unix time, or a UUID or digest.
fn is_machine_made(text: &[u8], kind: ColumnKind) -> bool {
    let has_time = matches!(kind, ColumnKind::Date(_)) && text.len() == "YYYYMMDD HHMMSS".len();
    let whole = text.split(|&byte| byte == b'.').next().unwrap_or(text);
    // From 2014 to 2033, in milli-, micro- or nanoseconds. Seconds would look like phone numbers.
    let is_unix_time = matches!(whole, [b'1', b'4'..=b'9', ..])
        && matches!(whole.len(), 13 | 16 | 19)
        && whole.iter().all(u8::is_ascii_digit);
    let longest_hex_run = (text.split(|byte| !byte.is_ascii_hexdigit() && *byte != b' '))
        .filter(|run| run.iter().any(u8::is_ascii_alphabetic))
        .map(|run| run.iter().filter(|&&byte| byte != b' ').count())
        .max();
    has_time
        || is_unix_time
        || longest_hex_run.is_some_and(|length| length >= 24 && 2 * length > text.len())
}
