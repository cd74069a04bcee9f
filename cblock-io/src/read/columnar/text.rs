//! Writes typed values as a CSV export would.

use std::fmt::{Display, Write};

use chrono::{DateTime, NaiveTime};
use encoding_rs::WINDOWS_1252;
use num_bigint::BigInt;

use super::time::{Period, Zone};
use crate::error::{Result, ensure};
use crate::format::{LineError, MAX_FIELD_BYTES, decode_line};

pub const SECONDS_PER_DAY: i64 = 86_400;
pub const MILLIS: i64 = 1_000;
pub const MICROS: i64 = 1_000_000;
pub const NANOS: i64 = 1_000_000_000;
/// Writing a decimal takes time quadratic in its length.
const MAX_DECIMAL_DIGITS: usize = 1000;

/// A value as it is stored.
#[derive(Clone, Copy)]
pub enum Value<'v> {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Float(f32),
    Double(f64),
    Bytes(&'v [u8]),
}

/// What a column's numbers or bytes stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// A number as it is, or a string.
    Plain,
    /// An integer, or the bytes of one in big-endian order, to be divided by 10 to the `scale`.
    Decimal {
        scale: i32,
    },
    /// Days since 1970.
    Date,
    Time {
        per_second: i64,
    },
    Timestamp {
        per_second: i64,
        zone: Zone,
    },
    /// It is read as its first day or moment.
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    Period(Period),
    Uuid,
    /// Bytes that declare no encoding. The column is then read as one of the next two.
    Binary {
        is_fixed_size: bool,
    },
    Hex,
    /// Text that may not be UTF-8.
    LegacyText,
}

impl Meaning {
    /// Without the zone or the period.
    pub fn literal(self) -> Self {
        match self {
            Self::Timestamp { per_second, .. } => Self::Timestamp { per_second, zone: Zone::UTC },
            Self::Period(_) => Self::Plain,
            other => other,
        }
    }
}

impl Value<'_> {
    /// Appends the value's text; nothing for NaN.
    #[inline]
    pub fn write(self, meaning: Meaning, out: &mut String) -> Result<()> {
        match (self, meaning) {
            (Self::Bytes(bytes), _) => return write_bytes(bytes, meaning, out),
            (Self::Signed(n), Meaning::Decimal { scale }) => return write_decimal(n, scale, out),
            (Self::Signed(number), _) => write_signed(number, meaning, out),
            (Self::Unsigned(number), _) => put(number, out),
            (Self::Bool(value), _) => put(value, out),
            (Self::Float(number), _) if !number.is_nan() => put(number, out),
            (Self::Double(number), _) if !number.is_nan() => put(number, out),
            (Self::Float(_) | Self::Double(_), _) => {}
        }
        Ok(())
    }
}

fn put(value: impl Display, out: &mut String) {
    // Writing to a string cannot fail.
    let _ = write!(out, "{value}");
}

/// A date that is out of range stays a number.
fn write_signed(number: i64, meaning: Meaning, out: &mut String) {
    let moment = |per_second: i64| {
        let nanos = number.rem_euclid(per_second) * (NANOS / per_second);
        DateTime::from_timestamp(number.div_euclid(per_second), nanos as u32)
    };
    let written = match meaning {
        Meaning::Date => DateTime::from_timestamp(number.saturating_mul(SECONDS_PER_DAY), 0)
            .map(|moment| put(moment.date_naive(), out)),
        Meaning::Time { per_second } => moment(per_second).map(|at| put(at.time(), out)),
        Meaning::Timestamp { per_second, zone } => {
            moment(per_second).and_then(|at| zone.local(at)).map(|at| put(at, out))
        }
        Meaning::Period(period) => period.start(number).map(|at| match at.time() {
            NaiveTime::MIN => put(at.date(), out),
            _ => put(at, out),
        }),
        _ => None,
    };
    written.unwrap_or_else(|| put(number, out));
}

fn write_bytes(bytes: &[u8], meaning: Meaning, out: &mut String) -> Result<()> {
    ensure!(bytes.len() <= MAX_FIELD_BYTES, LineError::FieldTooLong);
    match meaning {
        Meaning::Decimal { scale } => {
            ensure!(bytes.len() <= MAX_DECIMAL_DIGITS, Limit, "a decimal has too many digits");
            write_decimal(BigInt::from_signed_bytes_be(bytes), scale, out)?;
        }
        Meaning::Hex | Meaning::Uuid => write_hex(bytes, meaning == Meaning::Uuid, out),
        Meaning::LegacyText => out.push_str(&decode_line(bytes, WINDOWS_1252)),
        _ => match simdutf8::basic::from_utf8(bytes) {
            Ok(text) => out.push_str(text),
            Err(_) => write_hex(bytes, false, out),
        },
    }
    Ok(())
}

fn write_hex(bytes: &[u8], is_uuid: bool, out: &mut String) {
    for (at, byte) in bytes.iter().enumerate() {
        let dash = if is_uuid && matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
        put(format_args!("{dash}{byte:02x}"), out);
    }
}

fn write_decimal(unscaled: impl Display, scale: i32, out: &mut String) -> Result<()> {
    let (unscaled, places) = (unscaled.to_string(), scale.unsigned_abs() as usize);
    ensure!(places <= MAX_DECIMAL_DIGITS, Limit, "a decimal has too many digits");
    if scale <= 0 {
        out.extend([unscaled, "0".repeat(places)]);
        return Ok(());
    }
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    out.extend([sign, whole, ".", fraction]);
    Ok(())
}
