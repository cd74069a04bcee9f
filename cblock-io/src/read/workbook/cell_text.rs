//! Writes a cell's number as the sheet shows it, where that matters to matching.
//!
//! A format that pads or punctuates digits is part of the value: it makes `1211` the postcode
//! `01211`. One that rounds, groups thousands or adds a currency is not, and is ignored.

use std::cmp::Ordering;

use chrono::{NaiveDate, TimeDelta};

const SECONDS_PER_DAY: f64 = 86_400.0;

/// A number under one of Excel's format codes.
pub fn number(value: f64, format: &str) -> String {
    if value.fract() != 0.0 {
        // Spreadsheets show 15 digits, which hides the errors of binary fractions.
        return format!("{value:.14e}").parse().unwrap_or(value).to_string();
    }
    let digits = (value + 0.0).to_string();
    let masked = (value >= 0.0).then(|| masked(&digits, section_for(value, format))).flatten();
    masked.unwrap_or(digits)
}

/// The part of a format that holds for a positive number. A phone's format chooses by its length.
fn section_for(value: f64, format: &str) -> &str {
    let holds = |section: &&str| {
        let conditions = section.split(['[', ']']).skip(1).step_by(2);
        conditions.filter_map(|condition| meets(value, condition)).all(|is_met| is_met)
    };
    format.split(';').find(holds).unwrap_or("")
}

/// Whether a number meets a condition such as `<=9999999`. `None` for other text.
fn meets(value: f64, condition: &str) -> Option<bool> {
    let limit = condition.trim_start_matches(['<', '=', '>']);
    let signs = &condition[..condition.len() - limit.len()];
    let sign = match value.partial_cmp(&limit.parse().ok().filter(|_| !signs.is_empty())?)? {
        Ordering::Less => '<',
        Ordering::Equal => '=',
        Ordering::Greater => '>',
    };
    Some(signs.contains(sign))
}

/// Fills a mask such as `00000`, `000-00-0000` or `"ID"0000` from the right. `None` for any format
/// that is not such a mask.
fn masked(digits: &str, mask: &str) -> Option<String> {
    enum Piece {
        Digit { pads: bool },
        Literal(char),
    }
    let mask = mask.replace("General", "#");
    let (mut pieces, mut characters) = (Vec::new(), mask.chars());
    while let Some(character) = characters.next() {
        match character {
            '0' | '#' => pieces.push(Piece::Digit { pads: character == '0' }),
            '"' => pieces.extend(characters.by_ref().take_while(|&c| c != '"').map(Piece::Literal)),
            '\\' => pieces.push(Piece::Literal(characters.next()?)),
            '-' | ' ' | '(' | ')' | '+' | '/' | ':' => pieces.push(Piece::Literal(character)),
            // These only align the cell, with the width of the next character or by repeating it.
            '_' | '*' => _ = characters.next(),
            // A colour, a language or a currency.
            '[' => _ = characters.by_ref().find(|&c| c == ']'),
            _ => return None,
        }
    }
    let is_digit = |piece: &Piece| matches!(piece, Piece::Digit { .. });
    let first_digit = pieces.iter().position(is_digit)?;
    // Beside a single placeholder, text is a unit or a currency, unless it is digits too.
    let is_shown_digit =
        |piece: &&Piece| matches!(piece, Piece::Digit { .. } | Piece::Literal('0'..='9'));
    pieces.iter().filter(is_shown_digit).nth(1)?;
    let (mut digits, mut reversed) = (digits.chars().rev(), String::new());
    for (at, piece) in pieces.iter().enumerate().rev() {
        match *piece {
            Piece::Literal(character) => reversed.push(character),
            Piece::Digit { pads } => reversed.extend(digits.next().or(pads.then_some('0'))),
        }
        if at == first_digit {
            reversed.extend(digits.by_ref());
        }
    }
    Some(reversed.chars().rev().collect())
}

/// A serial date in ISO 8601, or only the time if it is within the first day.
pub fn date(serial: f64, counts_from_1904: bool) -> String {
    let start = match serial {
        0.0..1.0 => return duration(serial),
        _ if counts_from_1904 => NaiveDate::from_ymd_opt(1904, 1, 1),
        // Excel counts a 29 February 1900, which never was.
        1.0..60.0 => NaiveDate::from_ymd_opt(1899, 12, 31),
        _ => NaiveDate::from_ymd_opt(1899, 12, 30),
    };
    let elapsed = TimeDelta::try_seconds((serial * SECONDS_PER_DAY).round() as i64);
    let moment = || start?.and_hms_opt(0, 0, 0)?.checked_add_signed(elapsed?);
    moment().map_or(serial.to_string(), |moment| without_midnight(&moment.to_string()).into())
}

/// Days, as `hh:mm:ss`.
pub fn duration(days: f64) -> String {
    let seconds = (days.abs() * SECONDS_PER_DAY).round() as u64;
    let sign = if days < 0.0 { "-" } else { "" };
    format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

pub fn without_midnight(moment: &str) -> &str {
    moment.strip_suffix(" 00:00:00").or(moment.strip_suffix("T00:00:00")).unwrap_or(moment)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_apply_and_other_formats_do_not() {
        let phone = r"[<=9999999]###\-####;\(###\)\ ###\-####";
        for (value, format, shown) in [
            (1211.0, "00000", "01211"),
            (123_456.0, "00000", "123456"),
            (12_345_678.0, r"000\-00\-0000", "012-34-5678"),
            (7.0, "\"ID\"0000", "ID0007"),
            (5_550_101.0, phone, "555-0101"),
            (2_015_550_101.0, phone, "(201) 555-0101"),
            (123_456_789_012_345.0, "General", "123456789012345"),
            (1234.0, "#,##0.00", "1234"),
            (5.0, "0\" kg\"", "5"),
            (1211.0, "00000_ ", "01211"),
            (1211.0, "[$-409]00000", "01211"),
            (1211.0, "[Red]* 00000;-0", "01211"),
            (612_345.0, "\"0\"#", "0612345"),
            (612_345.0, "\"0\"General", "0612345"),
            (1211.0, r"[>99999]00000\-0000;00000", "01211"),
            (12_115_555.0, r"[<100000]00000;00000\-0000", "01211-5555"),
            (0.1 + 0.2, "0.0", "0.3"),
        ] {
            assert_eq!(number(value, format), shown);
        }
    }

    #[test]
    fn serial_dates_count_from_either_epoch() {
        for (serial, from_1904, shown) in [
            (17_457.0, false, "1947-10-17"),
            (15_995.5, true, "1947-10-17 12:00:00"),
            (1.0, false, "1900-01-01"),
            (-1.0, false, "1899-12-29"),
            (0.75, false, "18:00:00"),
            (0.75, true, "18:00:00"),
        ] {
            assert_eq!(date(serial, from_1904), shown);
        }
    }
}
