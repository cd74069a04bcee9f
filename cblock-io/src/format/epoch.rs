//! Dates that are written as Unix time, as pandas writes them in JSON.

use chrono::DateTime;
use serde::{Deserialize, Serialize};

const MILLISECONDS_PER_DAY: u64 = 86_400_000;

/// The unit of a count since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum EpochUnit {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl EpochUnit {
    /// The ISO 8601 form of a value, in UTC and to the second, if it is a whole number.
    pub fn to_iso(self, value: &str) -> Option<String> {
        let seconds = whole_number(value)?.div_euclid(1000i64.pow(self as u32));
        let moment = DateTime::from_timestamp(seconds, 0)?.naive_utc().to_string();
        Some(moment.strip_suffix(" 00:00:00").unwrap_or(&moment).into())
    }
}

/// What a column's values show of being Unix time.
#[derive(Clone, Default)]
pub struct EpochEvidence {
    /// Whole numbers that are too long to be a date in any other way, and the remaining values.
    long: usize,
    other: usize,
    /// Those of the others that are whole numbers, such as `19471017`.
    short: usize,
    greatest: u64,
    /// Whether some long value is not midnight in milliseconds or a finer unit.
    has_time_of_day: bool,
}

impl EpochEvidence {
    pub fn of<'v>(values: impl IntoIterator<Item = &'v str>) -> Self {
        let mut evidence = Self::default();
        values.into_iter().for_each(|value| evidence.add(value));
        evidence
    }

    #[inline]
    pub fn add(&mut self, value: &str) {
        let is_midnight = |count: u64| count.is_multiple_of(MILLISECONDS_PER_DAY);
        match whole_number(value).map(i64::unsigned_abs) {
            Some(0) => {}
            Some(count) if is_midnight(count) || (count >= 100_000_000 && !is_calendar(value)) => {
                self.long += 1;
                self.greatest = self.greatest.max(count);
                self.has_time_of_day |= !is_midnight(count);
            }
            Some(_) => (self.other, self.short) = (self.other + 1, self.short + 1),
            None => self.other += usize::from(value.contains(|c: char| c.is_ascii_digit())),
        }
    }

    /// How many values are too long to be anything but Unix time, if they are dates.
    pub fn count(&self) -> usize {
        self.long
    }

    /// Whether most whole numbers are dates of another form.
    pub fn has_short_numbers(&self) -> bool {
        self.short > self.long
    }

    /// Whether all the long values are whole days, which other numbers would not be by chance.
    pub fn is_whole_days(&self) -> bool {
        self.long > 0 && !self.has_time_of_day
    }

    /// The unit under which the farthest value is between 4 months and 3 centuries from 1970.
    pub fn unit(&self) -> Option<EpochUnit> {
        Some(match self.greatest.checked_ilog10()? {
            0..10 if self.has_time_of_day => EpochUnit::Seconds,
            0..13 => EpochUnit::Milliseconds,
            13..16 => EpochUnit::Microseconds,
            _ => EpochUnit::Nanoseconds,
        })
    }

    /// The unit, if most values are Unix time.
    pub fn majority_unit(&self) -> Option<EpochUnit> {
        self.unit().filter(|_| self.long > self.other)
    }
}

/// A column with missing values may have been through floats, and so end in `.0`.
#[inline]
fn whole_number(value: &str) -> Option<i64> {
    value.strip_suffix(".0").unwrap_or(value).parse().ok()
}

/// Whether the digits read as `YYYYMMDDhhmm`, with or without seconds.
fn is_calendar(digits: &str) -> bool {
    let is_within = |at: usize, range: std::ops::RangeInclusive<u8>| {
        digits.get(at..at + 2).and_then(|two| two.parse().ok()).is_some_and(|n| range.contains(&n))
    };
    matches!(digits.len(), 12 | 14)
        && [(0, 19..=20), (4, 1..=12), (6, 1..=31), (8, 0..=23), (10, 0..=59)]
            .into_iter()
            .all(|(at, range)| is_within(at, range))
}
