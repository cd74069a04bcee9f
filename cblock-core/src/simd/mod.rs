//! SIMD scanning of text, 64 bytes at a time. A loop over single bytes spends most of its time on
//! branches that the processor cannot predict.
//!
//! `portable` runs on any processor. `x86` gives the same results faster, with instructions that
//! are chosen at run time where the processor has them.

pub(crate) mod portable;

#[cfg_attr(all(target_arch = "x86_64", not(feature = "portable")), path = "x86.rs")]
mod native;

pub(crate) use native::prefetch;

/// The bytes that one call looks at, each with a bit in a `u64`.
pub(crate) const WINDOW: usize = 64;

/// An inclusive range of byte values.
pub type ByteRange = (u8, u8);

/// The best instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Simd(Option<native::Native>);

impl Simd {
    /// The bytes that one call looks at.
    pub const WINDOW: usize = WINDOW;

    /// Runs `work` with those instructions. It is compiled once for each kind of processor, so mark
    /// it and its callees `#[inline(always)]`: what is not inlined is right, but slower.
    #[inline(always)]
    pub fn with<T>(work: impl FnOnce(Self) -> T) -> T {
        match native::Native::detect() {
            Some(native) => native.enable(
                #[inline(always)]
                || work(Self(Some(native))),
            ),
            None => out_of_line(
                #[inline(always)]
                || work(Self(None)),
            ),
        }
    }

    /// For each range, a bit for each of the first [`WINDOW`] bytes that is in it. A range that
    /// holds 0 may also set bits past the end of the text.
    #[inline(always)]
    pub fn byte_masks<const N: usize>(self, text: &[u8], ranges: [ByteRange; N]) -> [u64; N] {
        match self.0 {
            Some(native) => native.byte_masks(text, ranges),
            None => portable::byte_masks(text, ranges),
        }
    }

    /// Appends the position of each bit that is set, plus `start`.
    #[inline(always)]
    pub fn append_positions(self, bits: u64, start: u32, out: &mut Vec<u32>) {
        match self.0 {
            Some(native) => native.append_positions(bits, start, out),
            None => portable::append_positions(bits, start, out),
        }
    }

    /// Appends the text up to its first byte that is not ASCII, and returns how much that was.
    ///
    /// Letters become lower case and digits stay. Each run of other bytes becomes one space, or
    /// none if the output is `after_space` already, which is kept up to date.
    #[inline(always)]
    pub(crate) fn fold_ascii(
        self,
        text: &[u8],
        after_space: &mut bool,
        out: &mut Vec<u8>,
    ) -> usize {
        match self.0 {
            Some(native) => native.fold_ascii(text, after_space, out),
            None => portable::fold_ascii(text, after_space, out),
        }
    }

    /// A bit for each of the first `count` bytes of a window.
    #[inline(always)]
    pub fn first_bits(self, count: usize) -> u64 {
        match self.0 {
            Some(native) => native.first_bits(count),
            None => ((1u128 << count.min(WINDOW)) - 1) as u64,
        }
    }
}

/// Starts to fetch the first kilobyte of a slice into the cache.
#[inline]
pub(crate) fn prefetch_start<T>(items: &[T]) {
    items.iter().step_by((64 / size_of::<T>()).max(1)).take(16).for_each(prefetch);
}

/// Keeps the portable version out of line, so that the caller need save no registers before it
/// calls the native one.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Appends the first `count` items of an array. It copies them all and truncates, which avoids a
/// copy of variable length.
#[inline(always)]
pub(crate) fn append_first<T: Copy, const N: usize>(out: &mut Vec<T>, items: [T; N], count: usize) {
    let end = out.len() + count;
    out.extend_from_slice(&items);
    out.truncate(end);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn both() -> [Simd; 2] {
        [Simd::with(|simd| simd), Simd(None)]
    }

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn every_processor_gives_the_same_masks(text in prop::collection::vec(any::<u8>(), 0..80)) {
            let ranges = [(b'a', b'z'), (1, 1), (0x80, 0xFF)];
            let expected = ranges.map(|(low, high)| {
                let bit = |(at, byte)| u64::from((low..=high).contains(byte)) << at;
                text.iter().take(WINDOW).enumerate().map(bit).sum::<u64>()
            });
            for simd in both() {
                prop_assert_eq!(simd.byte_masks(&text, ranges), expected);
                prop_assert_eq!(simd.first_bits(text.len()).trailing_ones() as usize, text.len().min(WINDOW));
            }
        }

        #[test]
        fn every_processor_lists_the_same_bits(a: u64, b: u64, shift in 0..64, start in 0..1000u32) {
            for bits in [a, a | b, a & b, a >> shift, 0, u64::MAX] {
                let set = (0..64).filter(|at| bits >> at & 1 == 1).map(|at| start + at);
                let expected: Vec<_> = [7].into_iter().chain(set).collect();
                for simd in both() {
                    let mut listed = vec![7];
                    simd.append_positions(bits, start, &mut listed);
                    prop_assert_eq!(&listed, &expected);
                }
            }
        }

        #[test]
        fn every_processor_folds_alike(text in "[\\x00-\\x7f]{0,150}é?a?|[aZ0 ,]{0,150}", after_space: bool) {
            let ascii = text.bytes().take_while(u8::is_ascii);
            let plain = |byte: u8| if byte.is_ascii_alphanumeric() { byte | 0x20 } else { b' ' };
            let start = if after_space { b" " } else { b"x" };
            let mut expected: Vec<_> = start.iter().copied().chain(ascii.clone().map(plain)).collect();
            expected.dedup_by(|a, b| [*a, *b] == *b"  ");
            for simd in both() {
                let (mut folded, mut after_space) = (start.to_vec(), after_space);
                prop_assert_eq!(simd.fold_ascii(text.as_bytes(), &mut after_space, &mut folded), ascii.clone().count());
                prop_assert_eq!((&folded, after_space), (&expected, expected.ends_with(b" ")));
            }
        }
    }
}
