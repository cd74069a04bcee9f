//! Block keys as text, with the suffix that sends a key to a chosen reducer under Hadoop's default
//! `HashPartitioner`.

use cblock_core::{BlockKey, Model};

/// Hadoop's hash is a polynomial in 31. So a suffix of characters from a range of 31 acts as a
/// number in base 31, which is added to the hash.
const RADIX: u32 = 31;
const FIRST_DIGIT: u8 = b'A';
const HASH_MASK: u32 = 0x7FFF_FFFF;

/// Writes a model's keys. If the model assigns blocks to reducers, each key gets a suffix.
pub(super) struct KeyWriter<'m> {
    model: &'m Model,
    reducers: u32,
    suffix_length: u32,
}

impl<'m> KeyWriter<'m> {
    pub(super) fn new(model: &'m Model) -> Self {
        let reducers = model.machines().unwrap_or(0) as u32;
        let suffix_length = (2 * reducers).checked_ilog(RADIX).map_or(0, |digits| digits + 1);
        Self { model, reducers, suffix_length }
    }

    #[inline]
    pub(super) fn append(&self, key: BlockKey, out: &mut Vec<u8>) {
        let text = key.to_ascii();
        out.extend_from_slice(&text);
        if let Some(reducer) = self.model.machine_of(key) {
            append_suffix(
                out,
                hadoop_hash(&text),
                self.suffix_length,
                reducer as u32,
                self.reducers,
            );
        }
    }
}

/// `Text.hashCode`, with the sign bit cleared as `HashPartitioner` does.
#[inline]
fn hadoop_hash(key: &[u8]) -> u32 {
    // Summed by powers and not by Horner's rule, so that no product waits for another.
    let add = |(sum, power): (u32, u32), &byte: &u8| {
        (sum.wrapping_add(power.wrapping_mul(byte as i8 as u32)), power.wrapping_mul(RADIX))
    };
    let (sum, power) = key.iter().rev().fold((0, 1), add);
    sum.wrapping_add(power) & HASH_MASK
}

/// Appends digits to a key of this hash, so that Hadoop sends it to `reducer`.
#[inline]
fn append_suffix(out: &mut Vec<u8>, hash: u32, digits: u32, reducer: u32, reducers: u32) {
    let add_zero = |hash: u32, _| hash.wrapping_mul(RADIX).wrapping_add(FIRST_DIGIT.into());
    let hash = (0..digits).fold(hash, add_zero) & HASH_MASK;
    let (mut increase, until_overflow) =
        ((reducer + reducers - hash % reducers) % reducers, (1 << 31) - hash);
    if increase >= until_overflow {
        // The increase would overflow the 31-bit hash, which then counts up from 0.
        increase = until_overflow + reducer;
    }
    let mut text = 0u64;
    for _ in 0..digits {
        text = text << 8 | u64::from(FIRST_DIGIT + (increase % RADIX) as u8);
        increase /= RADIX;
    }
    // Copying a whole word and truncating avoids a copy of variable length.
    let end = out.len() + digits as usize;
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(end);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_hadoops() {
        for (key, reducer) in [("", 1), ("a", 8), ("b42", 1), ("block-000123", 9), ("é", 1)] {
            assert_eq!(hadoop_hash(key.as_bytes()) % 10, reducer, "{key}");
        }
    }

    #[test]
    fn a_suffix_reaches_any_reducer_even_where_the_hash_wraps() {
        let mut wraps = 0;
        for reducers in [1u32, 2, 15, 16, 31, 62, 961, 1000, 1 << 18] {
            let digits = (2 * reducers).ilog(RADIX) + 1;
            for number in 0..50_000u32 {
                let mut key = format!("a{:x}", number.wrapping_mul(0x9E37_79B9)).into_bytes();
                let reducer = number.wrapping_mul(7919) % reducers;
                let hash = hadoop_hash(&key);
                append_suffix(&mut key, hash, digits, reducer, reducers);
                assert_eq!(hadoop_hash(&key) % reducers, reducer);
                wraps += usize::from(hadoop_hash(&key) < reducers);
            }
        }
        assert!(wraps > 0);
    }
}
