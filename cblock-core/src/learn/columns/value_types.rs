//! Infers each column's [`ValueType`] from a sample of its values. Column names play no part.

use crate::ColumnKind;
use crate::text::grid::Point;
use crate::text::value_type::{postcode, write_code, write_email, write_phone, write_point};
use crate::text::{DateOrder, ValueType, is_compact_date};

/// A type needs this share of a column's values.
const MIN_FITTING_SHARE: f64 = 0.8;
/// This share of the values is more than an accident.
const NOTABLE_SHARE: f64 = 0.01;
/// Sounds triple a field's features where scripts are balanced, and add half where they are not. So
/// this share of the values must be in other scripts.
const MIN_OTHER_SCRIPT_SHARE: f64 = 0.02;
/// Where few values are in other scripts, keys of sounds cost more duplicates than they find.
const MIN_BALANCED_SHARE: f64 = 0.15;
/// Coordinates have at least this many decimals, where prices have two.
const COORDINATE_DECIMALS: usize = 3;

/// `values` are trimmed, and none is missing.
pub(super) fn infer(kind: ColumnKind, values: &[&str]) -> ValueType {
    let share = |fits: &dyn Fn(&str) -> bool| {
        values.iter().filter(|value| fits(value)).count() as f64 / values.len().max(1) as f64
    };
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
    let dates = orders.map(|order| share(&|value| is_compact_date(value, order).is_some()));
    let is_compact =
        |value: &&str| orders.iter().any(|&order| is_compact_date(value, order) == Some(true));
    let suffixed = share(&|value| postcode(value).is_some_and(|(_, has_suffix)| has_suffix));
    let is_date = matches!(kind, ColumnKind::Date(_));
    if (is_date || dates[0].max(dates[1]) >= MIN_FITTING_SHARE) && values.iter().any(is_compact) {
        ValueType::CompactDate(match kind {
            ColumnKind::Date(order) if dates[0] == dates[1] => order,
            _ => orders[usize::from(dates[1] > dates[0])],
        })
    } else if is_date {
        ValueType::Plain
    } else if share(&is_coordinate) >= MIN_FITTING_SHARE && kind != ColumnKind::Text {
        ValueType::Coordinate
    } else if share(&is_code) >= MIN_FITTING_SHARE {
        ValueType::Code
    } else if share(&is_point) >= MIN_FITTING_SHARE {
        ValueType::Point
    } else if share(&|value| write_email(value, &mut Vec::new()).is_some()) >= MIN_FITTING_SHARE {
        ValueType::Email
    } else if share(&|value| postcode(value).is_some()) >= MIN_FITTING_SHARE
        && (NOTABLE_SHARE..MIN_FITTING_SHARE).contains(&suffixed)
        && share(&|value| postcode(value).is_some_and(|(code, _)| code.len() > 5)) < NOTABLE_SHARE
    {
        ValueType::Postcode
    } else if let Some(digits) = phone_digits(kind, values) {
        ValueType::Phone { digits }
    } else {
        match share_in_other_scripts(values) {
            ..MIN_OTHER_SCRIPT_SHARE => ValueType::Plain,
            share => ValueType::Multiscript { balanced: share >= MIN_BALANCED_SHARE },
        }
    }
}

fn is_coordinate(value: &str) -> bool {
    let Some((whole, decimals)) = value.split_once(['.', ',']) else { return false };
    // One more than in a point, since `12,345` may be a whole number.
    whole.parse::<i16>().is_ok_and(|degrees| (-180..=180).contains(&degrees))
        && decimals.len() > COORDINATE_DECIMALS
        && decimals.bytes().all(|byte| byte.is_ascii_digit())
}

/// A long decimal number is no code, since people type those.
fn is_code(value: &str) -> bool {
    value.contains(char::is_alphabetic) && write_code(value, &mut Vec::new()).is_some()
}

fn is_point(value: &str) -> bool {
    let mut text = Vec::new();
    let has_decimals = |text: &[u8]| {
        let decimals = |number: &[u8]| number.iter().rev().position(|&byte| byte == b'.');
        text.split(|&byte| byte == b' ').any(|number| decimals(number) >= Some(COORDINATE_DECIMALS))
    };
    write_point(value, &mut text).is_some() && has_decimals(&text) && Point::parse(&text).is_some()
}

/// If the values are phone numbers, the digits that nearly all of them have: those of a national
/// number without its prefixes.
fn phone_digits(kind: ColumnKind, values: &[&str]) -> Option<u8> {
    // An amount has a fraction or thousands, where a phone number has at most `.0`.
    let is_amount =
        |value: &str| kind != ColumnKind::Text && value.trim_end_matches(".0").contains(['.', ',']);
    let digits = |value: &&str| write_phone(value, &mut Vec::new()).filter(|_| !is_amount(value));
    let mut lengths: Vec<usize> = values.iter().filter_map(digits).collect();
    lengths.sort_unstable();
    let short = *lengths.get(lengths.len() / 20)?;
    let is_most = lengths.len() as f64 >= MIN_FITTING_SHARE * values.len() as f64;
    // Plain numbers of 13 digits or more are barcodes or times, in which every digit counts.
    (is_most && (7..=12).contains(&short)).then_some(short.min(10) as u8)
}

/// The share of the values that are not in the most common script. Each counts for its first letter
/// that is not Latin, if it has one.
fn share_in_other_scripts(values: &[&str]) -> f64 {
    let script = |value: &&str| {
        let mut letters = value.chars().filter(|&c| c.is_alphabetic()).map(script_of).peekable();
        letters.peek().copied()?;
        Some(letters.find(|&script| script != 0).unwrap_or(0))
    };
    let mut scripts: Vec<u32> = values.iter().filter_map(script).collect();
    scripts.sort_unstable();
    let most = scripts.chunk_by(|a, b| a == b).map(<[u32]>::len).max().unwrap_or(0);
    (scripts.len() - most) as f64 / values.len().max(1) as f64
}

/// A number for a letter's script, by its Unicode block; 0 for Latin.
fn script_of(letter: char) -> u32 {
    match u32::from(letter) {
        ..0x370 | 0x1E00..0x1F00 | 0x2000..0x2E00 | 0xFB00..0xFB07 | 0xFF00..0xFF60 => 0,
        0x400..0x530 => 1,
        0x600..0x780 => 2,
        0x1100..0x1200 | 0xAC00..0xD7B0 => 3,
        // Japanese mixes kana with ideographs.
        0x3000..0xA000 | 0xFF60..0xFFA0 | 0x20000.. => 4,
        code => code >> 7,
    }
}
