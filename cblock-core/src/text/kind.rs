//! What a column holds, and how that decides its normal form.

use serde::{Deserialize, Serialize};

use super::date::{Date, DateOrder};
use super::fold::fold;
use super::list::{SEPARATORS, items};
use super::markers::Markers;
use super::number::{DecimalMark, all_digits, write_number, write_with_mark};
use crate::simd::Simd;

/// Missing in a column of numbers or dates, where they cannot be anybody's name.
const NOT_A_NUMBER: [&str; 5] = ["NA", "NaN", "NaT", "None", "NULL"];

/// What a column holds. A value that does not fit its column's kind is read as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ColumnKind {
    /// Text, folded to lower case without accents or punctuation.
    Text,
    /// Numbers, in any usual spelling.
    Number(DecimalMark),
    /// Dates, in any usual spelling.
    Date(DateOrder),
}

impl ColumnKind {
    /// Rewrites a value spelled as this kind so that a column of kind `target` reads it rightly.
    /// Returns `None` if the value can stay as it is.
    #[doc(hidden)]
    pub fn respell(self, value: &str, target: Self) -> Option<String> {
        match (self, target) {
            _ if self == target => None,
            _ if value.contains(SEPARATORS) => {
                let item = |own: &str| self.respell(own, target).unwrap_or_else(|| own.into());
                Some(Vec::from_iter(items(value, SEPARATORS).map(item)).join("; "))
            }
            (Self::Date(order), Self::Date(_)) => {
                Date::parse(value.trim(), order).map(Date::to_iso)
            }
            (Self::Number(mark), Self::Number(wanted)) => {
                let mut digits = Vec::new();
                let spell =
                    |byte: &u8| if *byte == b'.' { wanted.character() } else { *byte as char };
                write_number(value.trim(), mark, &mut digits)
                    .then(|| digits.iter().map(spell).collect())
            }
            _ => None,
        }
    }

    /// The same kind in the other convention: the other date order or decimal mark.
    #[must_use]
    pub(super) fn other(self) -> Self {
        match self {
            Self::Text => self,
            Self::Number(mark) => Self::Number(mark.other()),
            Self::Date(order) => Self::Date(order.other()),
        }
    }

    /// Whether this convention and the [other](Self::other) can each read a value.
    /// Returns `None` if the choice between them makes no difference to it.
    pub(super) fn readings(self, value: &str) -> Option<[bool; 2]> {
        fn compare<T: PartialEq>(own: Option<T>, other: Option<T>) -> Option<[bool; 2]> {
            (own != other).then_some([own.is_some(), other.is_some()])
        }
        let value = value.trim();
        match self {
            Self::Number(mark) if value.contains(['.', ',']) => {
                let read = |mark| {
                    let mut digits = Vec::new();
                    write_with_mark(value, mark, &mut digits).then_some(digits)
                };
                compare(read(mark), read(mark.other()))
            }
            Self::Date(order) if !value.get(..4).is_some_and(all_digits) => {
                let read = |order| Date::parse_in_order(value, order);
                compare(read(order), read(order.other()))
            }
            _ => None,
        }
    }

    /// Appends the normal form of a field; nothing if it is missing.
    pub(crate) fn normalise(self, field: &str, missing: &Markers, out: &mut Vec<u8>) {
        Simd::with(
            #[inline(always)]
            |simd| self.normalise_with(simd, field, missing, out),
        );
    }

    #[inline(always)]
    pub(crate) fn normalise_with(
        self,
        simd: Simd,
        field: &str,
        missing: &Markers,
        out: &mut Vec<u8>,
    ) {
        let value = missing.value_of(field);
        if self == Self::Text || !(value.is_empty() || self.write_typed(value, out)) {
            fold(simd, value, out);
        }
    }

    /// Appends a number or a date. Returns false if the value is to be read as text.
    pub(crate) fn write_typed(self, value: &str, out: &mut Vec<u8>) -> bool {
        let is_written = match self {
            Self::Text => false,
            Self::Number(mark) => write_number(value, mark, out),
            Self::Date(order) => Date::parse(value, order).map(|date| date.write(out)).is_some(),
        };
        is_written || is_not_a_number(value)
    }
}

pub(super) fn is_not_a_number(value: &str) -> bool {
    NOT_A_NUMBER.iter().any(|marker| marker.eq_ignore_ascii_case(value))
}
