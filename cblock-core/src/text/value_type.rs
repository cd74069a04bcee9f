//! What a column's values are, beyond text, numbers and dates, and the normal form of each.
//!
//! The learner infers these from the values. Format version 1 has none of them.

use serde::{Deserialize, Serialize};

use super::date::{Date, DateOrder};
use super::fold::fold;
use super::link::write_link;
use super::list::SEPARATORS;
use super::number::{DecimalMark, all_digits, narrow, write_number};
use crate::simd::Simd;

/// E.164 allows 15 digits, and a dialled prefix adds up to three.
const PHONE_DIGITS: std::ops::RangeInclusive<usize> = 7..=18;
const LONGEST_VALUE: usize = 100;
/// As many as MongoDB's ids have.
pub(crate) const MIN_CODE_DIGITS: usize = 24;

/// A value that does not fit its column's type is read by the column's kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum ValueType {
    #[default]
    Plain,
    /// It says nothing about the entity, so every value counts as missing.
    SetAside,
    /// Read as this many last digits, which leaves out any country or trunk prefix.
    Phone { digits: u8 },
    /// Read without leading zeros, and without the suffix that only some values have.
    Postcode,
    /// Read as two tokens: the mailbox without dots or a `+tag`, and the domain.
    Email,
    /// Two coordinates, compared by distance.
    Point,
    /// One coordinate. With the next such column it makes a point.
    Coordinate,
    /// Dates, some of which are eight digits with the year last.
    CompactDate(DateOrder),
    /// Text in several scripts, which is also compared by [sound](super::sound). MinHash rounds
    /// draw sounds too if it is `balanced`: if no one script has nearly all the values.
    Multiscript { balanced: bool },
    /// Digests or UUIDs, read as one token. Two that differ at all have nothing to do with each
    /// other. Not before format version 3.
    Code,
    /// Read without its scheme or its tracking parameters. Not before format version 3.
    Link,
    /// Read with the month and the day in these columns, as one date. Not before format version 3.
    Year { month: u16, day: u16 },
    /// An embedding. Its digits say nothing, so it is set aside. Not before format version 3.
    Vector,
}

impl ValueType {
    /// Whether it gives a value another normal form than the column's kind does.
    pub(crate) fn rewrites(self) -> bool {
        !matches!(self, Self::Plain | Self::Coordinate | Self::Multiscript { .. })
    }

    pub(crate) fn is_set_aside(self) -> bool {
        matches!(self, Self::SetAside | Self::Vector)
    }

    /// What may stand between several such values, the surest first. A slash may be part of a phone number.
    pub(crate) fn separators(self) -> &'static [&'static [char]] {
        match self {
            Self::Phone { .. } => &[SEPARATORS, &[','], &['/']],
            Self::Email | Self::Code => &[SEPARATORS, &[','], &['/'], &[' ']],
            Self::Postcode => &[SEPARATORS, &[',']],
            Self::Link => &[SEPARATORS, &[' ']],
            _ => &[SEPARATORS],
        }
    }

    /// Appends the normal form of a trimmed value. Returns false if the column's kind is to read it.
    #[inline]
    pub(crate) fn write(self, value: &str, out: &mut Vec<u8>) -> bool {
        let start = out.len();
        let is_written = match self {
            Self::Plain | Self::Coordinate | Self::Multiscript { .. } | Self::Year { .. } => false,
            Self::SetAside | Self::Vector => true,
            Self::Link => write_link(value, out).is_some(),
            Self::Phone { digits } => write_phone(value, out).is_some_and(|found| {
                out.drain(start..start + found.saturating_sub(digits.into()));
                true
            }),
            Self::Postcode => postcode(value).map(|(code, _)| out.extend(code.bytes())).is_some(),
            Self::Email => write_email(value, out).is_some(),
            Self::Code => write_code(value, out).is_some(),
            Self::Point => write_point(value, out).is_some(),
            Self::CompactDate(order) => {
                let date = Date::compact(value, order)
                    .or_else(|| Date::compact(value, order.other()))
                    .or_else(|| Date::parse(value, order));
                date.map(|date| date.write(out)).is_some()
            }
        };
        if !is_written {
            out.truncate(start);
        }
        is_written
    }
}

/// Appends a phone number's digits, without leading zeros or an extension, and returns how many.
pub(crate) fn write_phone(value: &str, out: &mut Vec<u8>) -> Option<usize> {
    let (start, mut digits) = (out.len(), 0);
    let value = value.strip_prefix("tel:").unwrap_or(value);
    // A spreadsheet may have taken it for a number.
    let value = value.strip_suffix(".0").filter(|whole| all_digits(whole)).unwrap_or(value);
    for (at, character) in value.char_indices() {
        match narrow(character) {
            digit @ '0'..='9' => {
                digits += 1;
                out.extend((digit != '0' || out.len() > start).then_some(digit as u8));
            }
            ' ' | '-' | '.' | '/' | '(' | ')' | '+' | '\'' | '\u{a0}' | '\u{2010}'..='\u{2015}' => {
            }
            _ if is_extension(&value[at..]) => break,
            _ => return None,
        }
    }
    PHONE_DIGITS.contains(&digits).then_some(out.len() - start)
}

fn is_extension(text: &str) -> bool {
    let text = text.trim_start_matches([',', ';', ' ']);
    let mark = text.trim_end_matches(|c: char| c.is_ascii_digit() || " .:=".contains(c));
    mark.len() < text.len()
        && ["x", "ext", "extension", "#"].iter().any(|known| known.eq_ignore_ascii_case(mark))
}

/// A numeric postcode without its leading zeros, and whether it had a suffix.
pub(crate) fn postcode(value: &str) -> Option<(&str, bool)> {
    let (code, suffix) = match value.split_once(['-', ' ', '.', ',']) {
        Some((code, "0" | "00")) => (code, ""),
        Some(_) if value.contains(['.', ',']) => return None,
        Some((code, suffix)) => (code, suffix.trim_start_matches([' ', '-'])),
        // A code with its suffix of four digits and no hyphen, which may have lost a zero too.
        None if matches!(value.len(), 8 | 9) => value.split_at_checked(value.len() - 4)?,
        None => (value, ""),
    };
    let fits = (3..=6).contains(&code.len()) && matches!(suffix.len(), 0 | 3 | 4);
    (fits && all_digits(code) && all_digits(suffix))
        .then(|| (code.trim_start_matches('0'), !suffix.is_empty()))
}

pub(crate) fn write_email(value: &str, out: &mut Vec<u8>) -> Option<()> {
    let address =
        value.rsplit_once('<').map_or(value, |(_, address)| address.trim_end_matches('>'));
    let address = address.strip_prefix("mailto:").unwrap_or(address);
    let (mailbox, domain) = address.split_once('@').filter(|_| value.len() <= 2 * LONGEST_VALUE)?;
    if address.contains(' ') || domain.contains('@') || !domain.contains('.') {
        return None;
    }
    let mailbox = mailbox.split('+').next()?;
    let domain = if domain.eq_ignore_ascii_case("googlemail.com") { "gmail.com" } else { domain };
    write_one_token(mailbox, out)?;
    out.push(b' ');
    write_one_token(domain, out)
}

/// Appends the hexadecimal digits of a digest or a UUID, in lower case.
pub(crate) fn write_code(value: &str, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    for byte in value.bytes().filter(|byte| !b"-{}".contains(byte)) {
        out.push(byte.is_ascii_hexdigit().then_some(byte.to_ascii_lowercase())?);
    }
    (out.len() - start >= MIN_CODE_DIGITS).then_some(())
}

fn write_one_token(text: &str, out: &mut Vec<u8>) -> Option<()> {
    let start = out.len();
    Simd::with(|simd| fold(simd, text, out));
    let mut end = start;
    for at in start..out.len() {
        out[end] = out[at];
        end += usize::from(out[at] != b' ');
    }
    out.truncate(end);
    (end > start).then_some(())
}

/// Appends the two numbers of a value such as `41.88, -87.63` or `POINT (-87.63 41.88)`.
pub(crate) fn write_point(value: &str, out: &mut Vec<u8>) -> Option<()> {
    if value.len() > LONGEST_VALUE {
        return None;
    }
    // With a decimal comma, something else separates the two.
    let mark = if value.contains('.') { DecimalMark::Point } else { DecimalMark::Comma };
    let in_number = |c: char| c.is_ascii_digit() || c == '-' || c == mark.character();
    let numbers = value.split(|c| !in_number(c)).map(|number| number.trim_matches(['.', ',']));
    let mut numbers = numbers.filter(|number| !number.is_empty());
    let (first, second) = (numbers.next()?, numbers.next()?);
    let is_written = numbers.next().is_none() && write_number(first, mark, out) && {
        out.push(b' ');
        write_number(second, mark, out)
    };
    is_written.then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_all(value_type: ValueType, values: &[&str], expected: Option<&str>) {
        for value in values {
            let mut out = Vec::new();
            let found = value_type.write(value, &mut out).then(|| String::from_utf8(out).unwrap());
            assert_eq!(found.as_deref(), expected, "{value}");
        }
    }

    #[test]
    fn the_spellings_of_a_value_have_one_normal_form() {
        let phone = ValueType::Phone { digits: 10 };
        let phones = [
            "020 7946 0958",
            "+44 (0)20 7946-0958",
            "00442079460958",
            "2079460958.0",
            "tel:2079460958 ext. 12",
        ];
        assert_all(phone, &phones, Some("2079460958"));
        let codes = ["02134", "2134", "2134.0", "02134-0012", "021340012", "02134 0012"];
        assert_all(ValueType::Postcode, &codes, Some("2134"));
        let emails =
            ["Ann.Lee+shop@GMail.com", "Ann <annlee@googlemail.com>", "mailto:ann_lee@gmail.com"];
        assert_all(ValueType::Email, &emails, Some("annlee gmailcom"));
        let points = ["48.8500, -2.35", "(48.85;-2.350)", "POINT (48.85 -2.35)", "48,85 -2,35"];
        assert_all(ValueType::Point, &points, Some("48.85 -2.35"));
        assert_all(
            ValueType::CompactDate(DateOrder::MonthFirst),
            &["03141959", "3141959", "14031959"],
            Some("19590314"),
        );
    }

    #[test]
    fn other_values_are_left_to_the_kind() {
        for value_type in [
            ValueType::Phone { digits: 9 },
            ValueType::Postcode,
            ValueType::Email,
            ValueType::Point,
        ] {
            assert_all(value_type, &["", "12", "call me", "@", "é@é", "1 2 3", "12345é78 9"], None);
        }
    }
}
