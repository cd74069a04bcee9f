//! Parses dates in their usual formats.

use std::io::Write;

use chrono::{Datelike, Days, NaiveDate};
use serde::{Deserialize, Serialize};

use super::number::{all_digits, narrow};

/// How to read a date such as `01/02/2024`, which is valid both ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}

impl DateOrder {
    pub(super) fn other(self) -> Self {
        if self == Self::DayFirst { Self::MonthFirst } else { Self::DayFirst }
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const LONGEST: usize = 48;
/// Two-digit years below this are in the 2000s, as spreadsheets read them.
const CENTURY_PIVOT: u32 = 30;

/// A calendar day, and the time of day in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Date {
    year: u32,
    month: u32,
    day: u32,
    seconds: u32,
}

impl Date {
    /// Reads a value of a column of dates, in the other order if it is not valid in this one.
    #[inline]
    pub(super) fn parse(text: &str, order: DateOrder) -> Option<Self> {
        Self::from_iso(text.as_bytes())
            .or_else(|| Self::parse_in_order(text, order))
            .or_else(|| Self::parse_in_order(text, order.other()))
            .or_else(|| Self::from_serial(text))
    }

    /// A fast path for `YYYY-MM-DD`, the most common format.
    #[inline]
    fn from_iso(text: &[u8]) -> Option<Self> {
        let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text else { return None };
        let number = |digits: &[u8]| {
            digits
                .iter()
                .try_fold(0, |sum, &digit| Some(sum * 10 + char::from(digit).to_digit(10)?))
        };
        Self::checked(number(&[y0, y1, y2, y3])?, number(&[m0, m1])?, number(&[d0, d1])?, 0)
    }

    /// A date of seven or eight digits with the year last, such as `10171947`. No such date has a
    /// valid month when read with the year first.
    pub(super) fn compact(text: &str, order: DateOrder) -> Option<Self> {
        let digits: u32 =
            (matches!(text.len(), 7 | 8) && all_digits(text)).then(|| text.parse().ok())??;
        let (first, second, year) = (digits / 1_000_000, digits / 10_000 % 100, digits % 10_000);
        let (day, month) =
            if order == DateOrder::DayFirst { (first, second) } else { (second, first) };
        Self::checked(year, month, day, 0).filter(|_| (1800..2100).contains(&year))
    }

    fn checked(year: u32, month: u32, day: u32, seconds: u32) -> Option<Self> {
        matches!((year, month, day), (1000..=2999, 1..=12, 1..=31)).then_some(Self {
            year,
            month,
            day,
            seconds,
        })
    }

    /// A spreadsheet's serial date: days since 30 December 1899. It must have five digits, since a
    /// shorter one (before 1927) could be a year.
    fn from_serial(text: &str) -> Option<Self> {
        let is_serial = text.len() == 5 && all_digits(text) && !text.starts_with('0');
        let days = Days::new(is_serial.then(|| text.parse().ok())??);
        let date = NaiveDate::from_ymd_opt(1899, 12, 30)?.checked_add_days(days)?;
        Self::checked(date.year() as u32, date.month(), date.day(), 0)
    }

    pub(super) fn parse_in_order(text: &str, order: DateOrder) -> Option<Self> {
        if text.len() > LONGEST {
            return None;
        }
        if !text.is_ascii() && text.contains(|c| narrow(c) != c) {
            return Self::parse_in_order(&text.chars().map(narrow).collect::<String>(), order);
        }
        let (text, seconds) = split_time(text)?;
        let (year, month, day) = match three_parts(text)? {
            [a, b, c] if a.len() == 4 && all_digits(a) => (a, b, c),
            [a, b, c] if month_by_name(a).is_some() => (c, a, b),
            [a, b, c] if order == DateOrder::DayFirst || month_by_name(b).is_some() => (c, b, a),
            [a, b, c] => (c, a, b),
        };
        let year = match (year.len(), year.parse::<u32>().ok()?) {
            (4, year) => year,
            (2, year) => year + if year < CENTURY_PIVOT { 2000 } else { 1900 },
            _ => return None,
        };
        let month = month_number(month)?;
        let ordinal = ["st", "nd", "rd", "th"].iter().find_map(|suffix| day.strip_suffix(suffix));
        let day = small_number(ordinal.unwrap_or(day))?;
        Self::checked(year, month, day, seconds)
    }

    /// Appends `YYYYMMDD`, and ` HHMMSS` unless it is midnight.
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let digits = self.year * 10_000 + self.month * 100 + self.day;
        out.extend((0..8).rev().map(|power| b'0' + (digits / 10u32.pow(power) % 10) as u8));
        if self.seconds > 0 {
            let [hour, minute, second] = self.clock();
            // Writing to a vector cannot fail.
            let _ = write!(out, " {hour:02}{minute:02}{second:02}");
        }
    }

    pub(super) fn to_iso(self) -> String {
        let day = format!("{:04}-{:02}-{:02}", self.year, self.month, self.day);
        let [hour, minute, second] = self.clock();
        if self.seconds == 0 { day } else { format!("{day} {hour:02}:{minute:02}:{second:02}") }
    }

    fn clock(self) -> [u32; 3] {
        [self.seconds / 3600, self.seconds / 60 % 60, self.seconds % 60]
    }
}

/// Whether a value is a date in this order, and if so whether it is [compact](Date::compact).
pub(crate) fn is_compact_date(text: &str, order: DateOrder) -> Option<bool> {
    let compact = Date::compact(text, order).map(|_| true);
    compact.or_else(|| Date::parse_in_order(text, order).map(|_| false))
}

/// Appends the date of a year, a month and a day, if they make one.
pub(crate) fn write_date_of_parts(parts: [&str; 3], out: &mut Vec<u8>) -> bool {
    // A column with gaps may have been stored as fractions.
    let [year, month, day] = parts.map(|part| part.trim().trim_end_matches(".0"));
    let date = || Date::checked(year.parse().ok()?, month_number(month)?, small_number(day)?, 0);
    date().map(|date| date.write(out)).is_some()
}

/// From its digits or its name.
pub(crate) fn month_number(text: &str) -> Option<u32> {
    small_number(text).or_else(|| month_by_name(text))
}

fn three_parts(text: &str) -> Option<[&str; 3]> {
    if text.len() == 8 && all_digits(text) {
        return Some([&text[..4], &text[4..6], &text[6..]]);
    }
    let mut parts =
        text.split(['-', '/', '.', ' ', ',', '年', '月', '日']).filter(|p| !p.is_empty());
    let three = [parts.next()?, parts.next()?, parts.next()?];
    parts.next().is_none().then_some(three)
}

/// Splits off a time such as `T09:30:00Z` or ` 9:30 PM`. A zone and fractions are ignored.
fn split_time(text: &str) -> Option<(&str, u32)> {
    let Some(colon) = text.find(':') else { return Some((text, 0)) };
    let at = text[..colon].rfind([' ', 'T'])?;
    let mut hour = small_number(&text[at + 1..colon])?;
    let minute = small_number(text.get(colon + 1..colon + 3)?)?;
    let second = match text[colon + 3..].strip_prefix(':') {
        Some(rest) => small_number(rest.get(..2)?)?,
        None => 0,
    };
    if let Some(half) =
        [["AM", "am"], ["PM", "pm"]].iter().position(|s| s.iter().any(|s| text.ends_with(s)))
    {
        hour = hour % 12 + 12 * half as u32;
    }
    (hour < 24 && minute < 60 && second < 60)
        .then(|| (&text[..at], hour * 3600 + minute * 60 + second))
}

fn small_number(text: &str) -> Option<u32> {
    (text.len() <= 2 && all_digits(text)).then(|| text.parse().ok())?
}

fn month_by_name(text: &str) -> Option<u32> {
    let starts = |name: &&str| name.get(..text.len()).is_some_and(|s| s.eq_ignore_ascii_case(text));
    (text.len() >= 3).then(|| MONTHS.iter().position(starts))?.map(|index| index as u32 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iso(text: &str, order: DateOrder) -> Option<String> {
        Date::parse(text, order).map(Date::to_iso)
    }

    #[test]
    fn spellings_of_one_date_agree() {
        for text in [
            "1947-10-17",
            "19471017",
            "1947/10/17",
            "17.10.1947",
            "10/17/1947",
            "17-Oct-47",
            "October 17th, 1947",
            "1947-10-17T00:00:00Z",
            "10/17/1947 12:00 AM",
            "1947年10月17日",
            "１９４７／１０／１７",
            "17457",
        ] {
            assert_eq!(iso(text, DateOrder::DayFirst).as_deref(), Some("1947-10-17"), "{text}");
        }
    }

    #[test]
    fn the_order_settles_what_is_valid_both_ways() {
        assert_eq!(iso("01/02/2024", DateOrder::DayFirst).unwrap(), "2024-02-01");
        assert_eq!(
            iso("01/02/2024 1:05 pm", DateOrder::MonthFirst).unwrap(),
            "2024-01-02 13:05:00"
        );
    }

    #[test]
    fn serial_numbers_count_leap_days() {
        for (serial, date) in [
            ("10000", "1927-05-18"),
            ("99999", "2173-10-13"),
            ("36585", "2000-02-29"),
            ("36586", "2000-03-01"),
            ("45292", "2024-01-01"),
        ] {
            assert_eq!(iso(serial, DateOrder::DayFirst).unwrap(), date);
        }
    }

    #[test]
    fn other_text_is_no_date() {
        for text in ["", "1947", "13/13/2020", "310-472-1211", "4:35", "1.2.3", "a :é"] {
            assert_eq!(iso(text, DateOrder::DayFirst), None, "{text}");
        }
    }
}
