//! Infers each column's [`ValueType`] from a sample of its values. Column names play no part.

use std::borrow::Cow;

use crate::ColumnKind;
use crate::text::grid::Point;
use crate::text::link::is_link;
use crate::text::list::{SEPARATORS, is_vector, items};
use crate::text::value_type::{postcode, write_code, write_email, write_phone, write_point};
use crate::text::{DateOrder, ValueType, in_standard_units, is_compact_date};

/// A type needs this share of a column's values.
const MIN_FITTING_SHARE: f64 = 0.8;
/// This share of the values is more than an accident.
const NOTABLE_SHARE: f64 = 0.01;
/// Coordinates have at least this many decimals, where prices have two.
const COORDINATE_DECIMALS: usize = 3;

/// `fields` are trimmed, and none is missing. Each may be one value or a list.
pub(super) fn infer(kind: ColumnKind, fields: &[&str]) -> ValueType {
    if is_most(fields, is_vector) {
        return ValueType::Vector;
    }
    let whole = of_values(kind, fields);
    if whole != ValueType::Plain {
        return whole;
    }
    let listed = Vec::from_iter(fields.iter().flat_map(|field| items(field, SEPARATORS)));
    let separators: [&[char]; 4] = [&[','], &[' '], &[',', '/'], &[',', '/', ' ']];
    let types = separators.into_iter().filter_map(|separators| {
        let values = listed.iter().flat_map(|item| items(item, separators));
        let own = of_values(kind, &Vec::from_iter(values));
        separators.iter().all(|mark| own.separators().contains(&&[*mark][..])).then_some(own)
    });
    let mut types = std::iter::once(of_values(kind, &listed)).chain(types);
    types.find(|own| own.rewrites()).unwrap_or(ValueType::Plain)
}

/// Whether enough values have a quantity to be worth looking in all.
pub(super) fn has_quantities(values: &[&str]) -> bool {
    share_of(values, |value| matches!(in_standard_units(value), Cow::Owned(_))) >= NOTABLE_SHARE
}

pub(super) fn share_of(values: &[&str], fits: impl Fn(&str) -> bool) -> f64 {
    values.iter().filter(|value| fits(value)).count() as f64 / values.len().max(1) as f64
}

pub(super) fn is_most(values: &[&str], fits: impl Fn(&str) -> bool) -> bool {
    share_of(values, fits) >= MIN_FITTING_SHARE
}

fn of_values(kind: ColumnKind, values: &[&str]) -> ValueType {
    let share = |fits: &dyn Fn(&str) -> bool| share_of(values, fits);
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
    } else if share(&is_link) >= MIN_FITTING_SHARE {
        ValueType::Link
    } else if share(&|value| postcode(value).is_some()) >= MIN_FITTING_SHARE
        && (NOTABLE_SHARE..MIN_FITTING_SHARE).contains(&suffixed)
        && share(&|value| postcode(value).is_some_and(|(code, _)| code.len() > 5)) < NOTABLE_SHARE
    {
        ValueType::Postcode
    } else if let Some(digits) = phone_digits(kind, values) {
        ValueType::Phone { digits }
    } else {
        ValueType::Plain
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
        let decimals = || text.split(|&byte| byte == b' ').map(decimals);
        // The amount `1.234,50` is two numbers too, but only one has a fraction.
        decimals().all(|own| own.is_some()) && decimals().max() >= Some(Some(COORDINATE_DECIMALS))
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
    let fits = lengths.len() as f64 >= MIN_FITTING_SHARE * values.len() as f64;
    // Plain numbers of 13 digits or more are barcodes or times, in which every digit counts.
    (fits && (7..=12).contains(&short)).then_some(short.min(10) as u8)
}
