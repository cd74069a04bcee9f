//! For x86-64: prefetching, and a whole window in one register where there is AVX-512.
//!
//! This is the core's only unsafe code. docs/performance.md ("Other processors") gives what it gains.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::sync::LazyLock;

use bytemuck::must_cast;

use super::{ByteRange, WINDOW, append_first};

/// Starts to fetch a value into the cache, and does not wait for it.
#[inline]
pub(crate) fn prefetch<T>(value: &T) {
    // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing that a program sees.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()) }
}

/// Proof that the processor has every feature that this file uses: only `detect` makes one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Native(());

impl Native {
    #[inline]
    pub(super) fn detect() -> Option<Self> {
        static IS_PRESENT: LazyLock<bool> = LazyLock::new(|| {
            is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("avx512vbmi2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("popcnt")
        });
        IS_PRESENT.then_some(Self(()))
    }

    #[inline(always)]
    pub(super) fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx512bw,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves the features.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    pub(super) fn first_bits(self, count: usize) -> u64 {
        // SAFETY: `self` proves the features.
        unsafe { _bzhi_u64(u64::MAX, count.min(WINDOW) as u32) }
    }

    /// The first bytes, padded with zeros.
    #[inline(always)]
    fn load(self, text: &[u8]) -> __m512i {
        // SAFETY: `self` proves the features. A masked load reads only the bytes whose bit is set,
        // and those are within `text`.
        unsafe { _mm512_maskz_loadu_epi8(self.first_bits(text.len()), text.as_ptr().cast()) }
    }

    #[inline(always)]
    fn within(self, bytes: __m512i, (low, high): ByteRange) -> u64 {
        // SAFETY: `self` proves the features, and no memory is touched.
        unsafe {
            let offset = _mm512_sub_epi8(bytes, _mm512_set1_epi8(low as i8));
            _mm512_cmple_epu8_mask(offset, _mm512_set1_epi8((high - low) as i8))
        }
    }

    #[inline(always)]
    pub(super) fn byte_masks<const N: usize>(
        self,
        text: &[u8],
        ranges: [ByteRange; N],
    ) -> [u64; N] {
        let (bytes, mut masks) = (self.load(text), [0; N]);
        for at in 0..N {
            masks[at] = self.within(bytes, ranges[at]);
        }
        masks
    }

    #[inline(always)]
    pub(super) fn append_positions(self, bits: u64, start: u32, out: &mut Vec<u32>) {
        let all: [u8; WINDOW] = std::array::from_fn(|at| at as u8);
        let end = out.len() + bits.count_ones() as usize;
        // SAFETY: `self` proves the features, and the intrinsics touch no memory.
        unsafe {
            let mut set = _mm512_maskz_compress_epi8(bits, must_cast(all));
            loop {
                let sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(set));
                let positions = _mm512_add_epi32(sixteen, _mm512_set1_epi32(start as i32));
                out.extend_from_slice(&must_cast::<_, [u32; 16]>(positions));
                if out.len() >= end {
                    return out.truncate(end);
                }
                set = _mm512_alignr_epi32::<4>(set, set);
            }
        }
    }

    #[inline(always)]
    pub(super) fn fold_ascii(
        self,
        text: &[u8],
        after_space: &mut bool,
        out: &mut Vec<u8>,
    ) -> usize {
        let mut rest = text;
        loop {
            let bytes = self.load(rest);
            // One short of a window, so that a bit is left for what follows the last byte.
            let stops = self.within(bytes, (0x80, 0xFF)) | 1 << (WINDOW - 1);
            let length = rest.len().min(stops.trailing_zeros() as usize);
            // SAFETY: `self` proves the features, and the intrinsics touch no memory.
            unsafe {
                let lower = _mm512_or_si512(bytes, _mm512_set1_epi8(0x20));
                let letters = self.within(lower, (b'a', b'z')) | self.within(bytes, (b'0', b'9'));
                let follow_letters = letters << 1 | u64::from(!*after_space);
                let kept = (letters | follow_letters) & self.first_bits(length);
                let folded = _mm512_mask_mov_epi8(_mm512_set1_epi8(b' ' as i8), letters, lower);
                let folded: [u8; WINDOW] = must_cast(_mm512_maskz_compress_epi8(kept, folded));
                append_first(out, folded, kept.count_ones() as usize);
                *after_space = follow_letters >> length & 1 == 0;
            }
            rest = &rest[length..];
            if length < WINDOW - 1 {
                return text.len() - rest.len();
            }
        }
    }
}
