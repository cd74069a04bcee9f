//! The text of the compact shuffle, which sends a record once for each [anchor](Anchored) of its keys.
//!
//! The shuffle's key is the anchor, in base 64. The value starts with the record's keys that have it,
//! and a tab. Those are written as their rounds' letters: first the keys that are the anchor alone,
//! then after `-` those that are an affix, and then after `=` and each other rest, the keys that have
//! it. So `ac=Zm9vYmFyk` is three keys, of rounds 1, 3 and 11.

use cblock_core::internal::{Anchored, digit_values};

const DIGITS: &[u8; 64] = b"+/0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const DIGIT_BITS: u32 = 6;
/// Shorter than a block key, which tells the two apart.
const ANCHOR_DIGITS: usize = (Anchored::ANCHOR_BITS / DIGIT_BITS) as usize;
const REST_DIGITS: usize = (Anchored::REST_BITS / DIGIT_BITS) as usize;
const BEFORE_AFFIX: u8 = b'-';
const BEFORE_REST: u8 = b'=';
const DIGIT_VALUES: [u8; 256] = digit_values(DIGITS);

fn to_digits<const N: usize>(number: u64) -> [u8; N] {
    std::array::from_fn(|at| DIGITS[(number >> (DIGIT_BITS * (N - 1 - at) as u32)) as usize % 64])
}

fn from_digits(digits: &[u8]) -> Option<u64> {
    digits.iter().try_fold(0, |number, &digit| {
        let value = DIGIT_VALUES[usize::from(digit)];
        (value != u8::MAX).then_some(number << DIGIT_BITS | u64::from(value))
    })
}

pub(super) fn anchor_text(anchor: u64) -> [u8; ANCHOR_DIGITS] {
    to_digits(anchor)
}

pub(super) fn parse_anchor(key: &[u8]) -> Option<u64> {
    from_digits(Some(key).filter(|key| key.len() == ANCHOR_DIGITS)?)
}

/// Appends the sorted keys of one anchor, each with its round, and the tab.
pub(super) fn append_keys(keys: &[(Anchored, u8)], out: &mut Vec<u8>) {
    let mut rest = Anchored::TOKEN;
    for &(key, round) in keys {
        match key.rest {
            same if same == rest => {}
            Anchored::AFFIX => out.push(BEFORE_AFFIX),
            other => {
                out.push(BEFORE_REST);
                out.extend_from_slice(&to_digits::<REST_DIGITS>(other));
            }
        }
        rest = key.rest;
        out.push(b'a' + round);
    }
    out.push(b'\t');
}

/// Reads the rest and the round of each key that a value starts with, and returns what follows them.
/// `None` unless there are some, each of another of the model's `rounds`.
pub(super) fn parse_keys<'v>(
    mut value: &'v [u8],
    rounds: usize,
    keys: &mut Vec<(u64, u8)>,
) -> Option<&'v [u8]> {
    let (mut rest, mut seen) = (Anchored::TOKEN, 0u32);
    keys.clear();
    loop {
        match *value.split_off_first()? {
            b'\t' => return (seen != 0).then_some(value),
            BEFORE_AFFIX => rest = Anchored::AFFIX,
            BEFORE_REST => rest = from_digits(value.split_off(..REST_DIGITS)?)?,
            letter => {
                let round = letter.wrapping_sub(b'a');
                if usize::from(round) >= rounds || seen >> round & 1 == 1 {
                    return None;
                }
                seen |= 1 << round;
                keys.push((rest, round));
            }
        }
    }
}
