//! Block keys and block ids, and their text form.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::Error;
use crate::util::stable;

/// Crockford's base 32, which is in ASCII order.
const DIGITS: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
const HASH_BITS: u32 = 55;

/// A look-up table from ten bits to their two digits, the first in the low byte.
const DIGIT_PAIRS: [u16; 1024] = {
    let (mut pairs, mut bits) = ([0; 1024], 0);
    while bits < pairs.len() {
        pairs[bits] = u16::from_le_bytes([DIGITS[bits >> 5], DIGITS[bits & 31]]);
        bits += 1;
    }
    pairs
};

const DIGIT_VALUES: [u8; 256] = digit_values(DIGITS);

/// The value of each of these digits, and `u8::MAX` for any other byte.
pub const fn digit_values(digits: &[u8]) -> [u8; 256] {
    let (mut values, mut value) = ([u8::MAX; 256], 0);
    while value < digits.len() {
        values[digits[value] as usize] = value as u8;
        value += 1;
    }
    values
}

/// A record's key in one round. Records with equal keys are in one block.
///
/// It is written as a letter for the round and 11 letters and digits, such as `a0k3v9q2m7xe`.
/// Keys sort as their text does, and with serde they are that text.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockKey(u64);

impl BlockKey {
    /// The length of a key's text.
    pub const LENGTH: usize = 12;

    #[inline]
    pub(crate) fn new(round: usize, identity: u64) -> Self {
        let round = round as u64;
        Self(round << HASH_BITS | stable::mix(round, identity) >> (64 - HASH_BITS))
    }

    /// The key of one part of this block, after `refit` has cut it.
    pub(crate) fn part(self, part: usize) -> Self {
        Self::new(self.round(), stable::mix(self.0, part as u64))
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    /// The round, counted from 0.
    #[inline]
    pub fn round(self) -> usize {
        (self.0 >> HASH_BITS) as usize
    }

    /// The key's text, without allocating.
    #[inline]
    pub fn to_ascii(self) -> [u8; Self::LENGTH] {
        // The text is built in a register. Writing bytes and then reading them as one word would
        // stall store forwarding.
        let digits =
            |power: usize| u128::from(DIGIT_PAIRS[(self.0 >> (10 * power)) as usize % 1024]);
        let text = (0..Self::LENGTH / 2).fold(0, |text, power| text << 16 | digits(power));
        let text = (text & !0xFF | u128::from(b'a' + self.round() as u8)).to_le_bytes();
        std::array::from_fn(|at| text[at])
    }
}

impl fmt::Display for BlockKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.to_ascii()).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for BlockKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for BlockKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let add = |bits: u64, &digit: &u8| {
            let value = DIGIT_VALUES[usize::from(digit)];
            (value != u8::MAX).then_some(bits << 5 | u64::from(value))
        };
        let bits = match text.as_bytes() {
            [round @ b'a'..=b'z', digits @ ..] if text.len() == Self::LENGTH => {
                digits.iter().try_fold(u64::from(round - b'a'), add)
            }
            _ => None,
        };
        bits.map(Self).ok_or_else(|| Error::Invalid(format!("{text:.40?} is not a block key")))
    }
}

/// A block of a [`Blocking`](crate::Blocking): a key, and a part if the key had too many records.
///
/// It is written as the key, or as the key, a dot and the part. With serde it is that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId {
    key: BlockKey,
    part: u32,
}

impl BlockId {
    #[doc(hidden)]
    pub fn new(key: BlockKey, part: u32) -> Self {
        Self { key, part }
    }

    /// The key that the model gave.
    pub fn key(self) -> BlockKey {
        self.key
    }

    /// Which part of the key's records this is, from 1; `None` if they were not split.
    pub fn part(self) -> Option<u32> {
        (self.part > 0).then_some(self.part)
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.key.fmt(f)?;
        self.part().map_or(Ok(()), |part| write!(f, ".{part}"))
    }
}

impl FromStr for BlockId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let Some((key, part)) = text.split_once('.') else {
            return Ok(Self::new(text.parse()?, 0));
        };
        match part.parse() {
            Ok(part @ 1..) => Ok(Self::new(key.parse()?, part)),
            _ => Err(Error::Invalid(format!("{text:.40?} is not a block id"))),
        }
    }
}

macro_rules! serde_as_text {
    ($type:ty) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
            }
        }
    };
}

serde_as_text!(BlockKey);
serde_as_text!(BlockId);
