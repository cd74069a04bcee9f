//! A pair's score.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::breadth::{Size, scale};
use crate::Error;

const ONE: u32 = 1_000_000;
const OUT_OF_RANGE: &str = "a score must be a number from 0 to 1";

/// How alike two records are, from 0 to 1. It ranks pairs, and is not a probability.
///
/// It has six decimals exactly, so it orders the same before and after being written as text.
/// With serde it is a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Score(pub(crate) u32);

impl Score {
    /// The score of identical records.
    pub(crate) const ONE: Self = Self(ONE);

    /// The cosine of two vectors, from their dot product and their sizes.
    #[inline]
    pub(super) fn cosine(dot: u64, a: Size, b: Size) -> Self {
        let cosine = dot as f64 * scale(a, b);
        Self(((cosine * f64::from(ONE) + 0.5) as u32).min(ONE))
    }

    fn from_value(value: f64) -> Option<Self> {
        (0.0..=1.0).contains(&value).then(|| Self((value * f64::from(ONE)).round() as u32))
    }

    #[doc(hidden)]
    pub fn millionths(self) -> u32 {
        self.0
    }

    #[doc(hidden)]
    pub fn from_millionths(millionths: u32) -> Self {
        Self(millionths.min(ONE))
    }

    /// The score as a number.
    pub fn value(self) -> f64 {
        f64::from(self.0) / f64::from(ONE)
    }

    /// The score's text, such as `0.731204`, without allocating.
    #[inline]
    pub fn to_ascii(self) -> [u8; 8] {
        let digit = |power: u32| b'0' + (self.0 / 10u32.pow(power) % 10) as u8;
        [digit(6), b'.', digit(5), digit(4), digit(3), digit(2), digit(1), digit(0)]
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.to_ascii()).map_err(|_| fmt::Error)?)
    }
}

impl FromStr for Score {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        text.parse()
            .ok()
            .and_then(Self::from_value)
            .ok_or_else(|| Error::Invalid(OUT_OF_RANGE.into()))
    }
}

impl Serialize for Score {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.value())
    }
}

impl<'de> Deserialize<'de> for Score {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(f64::deserialize(deserializer)?)
            .ok_or_else(|| de::Error::custom(OUT_OF_RANGE))
    }
}
