//! Finds the dates whose year, month and day are in columns of their own.

use std::cmp::Reverse;

use super::value_types::{is_most, share_of};
use crate::Schema;
use crate::text::{ValueType, month_number};

/// Each part's least value, a high one, and its greatest; and the least share of its values that must
/// be high. A sixth of all months are 11 or 12, but few ratings or counts in that range are.
const RANGES: [(DatePart, [u32; 3], f64); 3] = [
    (DatePart::Year, [1000, 1500, 2100], 0.25),
    (DatePart::Month, [1, 11, 12], 0.08),
    (DatePart::Day, [1, 13, 31], 0.25),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DatePart {
    Year,
    Month,
    Day,
}

impl DatePart {
    /// The part that a column's values could be.
    pub(super) fn of(values: &[&str]) -> Option<Self> {
        let number = |value: &str| {
            let value = value.trim_end_matches(".0");
            value.parse().ok().or_else(|| month_number(value)).unwrap_or(0)
        };
        let fits = |&(_, [least, high, most], high_share): &(Self, [u32; 3], f64)| {
            is_most(values, |value| (least..=most).contains(&number(value)))
                && share_of(values, |value| number(value) >= high) >= high_share
        };
        RANGES.into_iter().find(fits).map(|part| part.0)
    }
}

/// Gives each year the month and the day whose names are most like its own. `parts` has each column's.
pub(super) fn join(schema: &mut Schema, mut parts: Vec<Option<DatePart>>) {
    let columns = |parts: &[Option<DatePart>], part| {
        Vec::from_iter((0..parts.len()).filter(|&column| parts[column] == Some(part)))
    };
    loop {
        let name = |column: usize| schema.columns()[column].name();
        let nearest = |year: usize, part| {
            let likeness = |other: usize| (shared_ends(name(year), name(other)), Reverse(other));
            columns(&parts, part).into_iter().map(likeness).max()
        };
        let dates = columns(&parts, DatePart::Year).into_iter().filter_map(|year| {
            let (month, day) = (nearest(year, DatePart::Month)?, nearest(year, DatePart::Day)?);
            Some((month.0 + day.0, Reverse([year, month.1.0, day.1.0])))
        });
        let Some((_, Reverse([year, month, day]))) = dates.max() else { return };
        schema.set_value_type(year, ValueType::Year { month: month as u16, day: day as u16 });
        (parts[year], parts[month], parts[day]) = (None, None, None);
    }
}

/// The bytes that two names share at their starts and at their ends.
fn shared_ends(a: &str, b: &str) -> usize {
    let is_same = |(a, b): &(u8, u8)| a == b;
    a.bytes().zip(b.bytes()).take_while(is_same).count()
        + a.bytes().rev().zip(b.bytes().rev()).take_while(is_same).count()
}
