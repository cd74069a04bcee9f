//! Time zones, and pandas' periods.

use chrono::{DateTime, FixedOffset, Months, NaiveDate, NaiveDateTime, TimeDelta, Utc};
use chrono_tz::Tz;

/// The zone in which a column's owner reads its timestamps. The rules are compiled in, so that every
/// machine gives the same text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    Named(Tz),
    Offset(FixedOffset),
}

impl Zone {
    pub const UTC: Self = Self::Named(Tz::UTC);

    /// From a name such as `Asia/Tokyo`, or an offset such as `+09:00`.
    pub fn parse(text: &str) -> Option<Self> {
        // pandas names a zone of dateutil's by its file.
        let name =
            text.rsplit("zoneinfo/").next()?.trim_start_matches("dateutil/").trim_end_matches("')");
        let offset = || name.trim_start_matches("UTC").trim_start_matches("GMT").parse().ok();
        name.parse().ok().map(Self::Named).or_else(|| offset().map(Self::Offset))
    }

    pub fn local(self, moment: DateTime<Utc>) -> Option<NaiveDateTime> {
        let offset = match self {
            Self::Named(zone) => *moment.with_timezone(&zone).fixed_offset().offset(),
            Self::Offset(offset) => offset,
        };
        moment.naive_utc().checked_add_offset(offset)
    }
}

/// pandas stores a period as the number of such periods since 1970.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "arrow"), allow(dead_code))]
pub enum Period {
    /// Its length, and where the one numbered 0 starts, in months from January 1970.
    Months { length: i64, first: i64 },
    /// The same in seconds.
    Seconds { length: i64, first: i64 },
}

impl Period {
    /// From a frequency such as `M`, `Q-MAR` or `W-SUN`, whose suffix says when a year or a week ends.
    #[cfg(feature = "arrow")]
    pub fn parse(frequency: &str) -> Option<Self> {
        const DAY: i64 = super::text::SECONDS_PER_DAY;
        let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
        let (unit, end) = frequency.split_once('-').unwrap_or((frequency, "DEC"));
        let first_month =
            || Some(i64::from(end.parse::<chrono::Month>().ok()?.number_from_month()) - 12);
        // The week numbered 0 ends from Sunday 28 December 1969 on, so it starts ten days before 1970 or later.
        let last_day =
            || Some(i64::from(end.parse::<chrono::Weekday>().ok()?.num_days_from_sunday()));
        Some(match unit {
            "Y" | "A" => Self::Months { length: 12, first: first_month()? },
            "Q" => Self::Months { length: 3, first: first_month()? },
            "M" => Self::Months { length: 1, first: 0 },
            "W" => Self::Seconds { length: 7 * DAY, first: (last_day()? - 10) * DAY },
            "D" => Self::Seconds { length: DAY, first: 0 },
            "h" | "H" => Self::Seconds { length: 3600, first: 0 },
            "min" | "T" => Self::Seconds { length: 60, first: 0 },
            "s" | "S" => Self::Seconds { length: 1, first: 0 },
            _ => return None,
        })
    }

    pub fn start(self, number: i64) -> Option<NaiveDateTime> {
        match self {
            Self::Months { length, first } => {
                let months = number.checked_mul(length)?.checked_add(first + 1970 * 12)?;
                let year_zero = NaiveDate::from_ymd_opt(0, 1, 1)?;
                year_zero.checked_add_months(Months::new(months.try_into().ok()?)).map(Into::into)
            }
            Self::Seconds { length, first } => {
                let since =
                    TimeDelta::try_seconds(number.checked_mul(length)?.checked_add(first)?)?;
                DateTime::UNIX_EPOCH.naive_utc().checked_add_signed(since)
            }
        }
    }
}
