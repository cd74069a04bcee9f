//! Finds placeholders: values that stand for "no value", such as `unknown` or `999-999-9999`.
//!
//! Two records that share one would otherwise seem alike.

use std::collections::BTreeMap;

use crate::learn::tuning::LARGE_SAMPLE;
use crate::records::Normalised;
use crate::text::ValueType;
use crate::util::sampling::systematic_sample;
use crate::{Schema, Table};

/// The most spellings that are kept. Fields that begin like one are compared with each.
const MAX_PLACEHOLDERS: usize = 32;
/// In a column of identifiers or dates, a value is a placeholder if this many different records
/// have it, and [`OUTLIER_RATIO`] times as many as have the value of [`TYPICAL_RANK`]. They must be
/// more than a block holds, too: fewer cost little to pair, and may be one busy entity.
const MIN_OUTLIER_RECORDS: usize = 20;
const OUTLIER_RATIO: usize = 10;
const TYPICAL_RANK: usize = 10;
/// A real date has more than one in this many of the others within a year of it. Typing errors give fewer.
const DATES_PER_NEAR_ONE: usize = 200;

/// Normal forms. `Null`, `NA` and `Nil` are left out, because they are names too.
const WORDS: &[&str] = &[
    "unknown",
    "unk",
    "not known",
    "not available",
    "not applicable",
    "not provided",
    "not given",
    "not specified",
    "unspecified",
    "undefined",
    "unavailable",
    "missing",
    "none",
    "no data",
    "no name",
    "no email",
    "no phone",
    "no address",
    "n a",
    "tbd",
    "tba",
    "unbekannt",
    "keine angabe",
    "inconnu",
    "inconnue",
    "non renseigne",
    "desconocido",
    "desconocida",
    "sin datos",
    "desconhecido",
    "nao informado",
    "sconosciuto",
    "onbekend",
    "okand",
    "ukjent",
    "ukendt",
    "tuntematon",
    "nieznany",
    "brak danych",
    "bilinmiyor",
    "неизвестно",
    "нет данных",
    "不明",
    "未知",
    "不详",
];

/// The spellings of the table's placeholders, most frequent first. The whole data would fill this
/// many `blocks`.
pub(super) fn find(table: &Table, schema: &Schema, blocks: f64) -> Vec<String> {
    let mut normalised = Normalised::new(schema);
    let mut fingerprinted = |row: usize| {
        normalised.reset();
        (normalised.wide_fingerprint(&table.row(row)), row)
    };
    let rows: Vec<_> =
        systematic_sample(table.len(), LARGE_SAMPLE).map(&mut fingerprinted).collect();
    let mut spellings = BTreeMap::<&str, usize>::new();
    for column in 0..schema.columns().len() {
        let mut values = Vec::new();
        for &(fingerprint, row) in &rows {
            normalised.reset();
            let text = normalised.field(&table.row(row), column);
            values.extend((!text.is_empty()).then(|| (text.to_vec(), fingerprint, row)));
        }
        values.sort_unstable();
        let runs = || values.chunk_by(|a, b| a.0 == b.0);
        // Copies of one record count once, so that a common record is no placeholder.
        let records = |run: &[(Vec<u8>, u64, usize)]| run.chunk_by(|a, b| a.1 == b.1).count();
        let outlier = outlier_records(schema, column, runs().map(records).collect())
            .max((rows.len() as f64 / blocks) as usize + 1);
        // A busy day, as 1 January is for contracts, is among other dates. 1900-01-01 is far from them.
        let is_among_dates = |own: &[u8]| {
            let year = |text: &[u8]| str::from_utf8(text.get(..4)?).ok()?.parse::<u32>().ok();
            let is_near = |other: &[u8]| {
                other != own && year(own).zip(year(other)).is_some_and(|(a, b)| a.abs_diff(b) <= 1)
            };
            let near = || runs().filter(|run| is_near(&run[0].0)).count();
            schema.holds_dates(column) && near() > 1 + runs().count() / DATES_PER_NEAR_ONE
        };
        for run in runs() {
            if (run.len() > 1 && looks_like_one(&run[0].0, schema, column))
                || (records(run) >= outlier && !is_among_dates(&run[0].0))
            {
                for &(_, _, row) in run {
                    *spellings.entry(table.row(row).get(column).trim()).or_default() += 1;
                }
            }
        }
    }
    let mut spellings = Vec::from_iter(spellings);
    spellings.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    spellings.into_iter().take(MAX_PLACEHOLDERS).map(|(spelling, _)| spelling.into()).collect()
}

/// The number of records from which a value of this column is too common to be real.
fn outlier_records(schema: &Schema, column: usize, mut counts: Vec<usize>) -> usize {
    let is_specific = match schema.value_type(column) {
        ValueType::Phone { .. } | ValueType::Email | ValueType::Point | ValueType::Coordinate => {
            true
        }
        // Its spelling is only the year.
        ValueType::Year { .. } => false,
        _ => schema.holds_dates(column),
    };
    counts.sort_unstable_by(|a, b| b.cmp(a));
    let typical = counts.get(TYPICAL_RANK).filter(|_| is_specific);
    typical.map_or(usize::MAX, |typical| (typical * OUTLIER_RATIO).max(MIN_OUTLIER_RECORDS))
}

/// A word for "no value", or filler: `xxx`, `0000-00-00`, or a phone number of one digit.
fn looks_like_one(text: &[u8], schema: &Schema, column: usize) -> bool {
    let letters: Vec<u8> = text.iter().copied().filter(|&byte| byte != b' ').collect();
    let is_uniform = letters.iter().all(|&letter| letter == letters[0]);
    let is_phone = matches!(schema.value_type(column), ValueType::Phone { .. });
    let is_filler = match letters[0] {
        b'x' => letters.len() >= 3,
        b'0' => letters.len() >= 5,
        b'1'..=b'9' => is_phone && letters.len() >= 7,
        _ => false,
    };
    (is_uniform && is_filler)
        || (is_phone
            && letters.len() >= 7
            && b"1234567890".windows(letters.len()).any(|run| run == letters))
        || WORDS.iter().any(|word| word.as_bytes() == text)
}
