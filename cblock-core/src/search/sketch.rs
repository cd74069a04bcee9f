//! A record's vector in 32 bytes, which tell in a few cycles whether two records may be alike.

use std::hint::select_unpredictable;

use smallvec::SmallVec;

use super::{Collection, Corpus};
use crate::simd::Simd;
use crate::similarity::Term;
use crate::util::parallel::fill_rows;
use crate::util::stable::scramble;

const WORDS: usize = 4;
const BITS: usize = 64 * WORDS;
/// The bits that a record's terms set, of 256. With more, strangers overlap by chance.
const SKETCH_DRAWS: f32 = 80.0;

/// A Bloom filter in which each term sets a number of bits in proportion to its weight.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Sketch([u64; WORDS]);

impl Sketch {
    #[inline(always)]
    fn new(terms: &[Term]) -> Self {
        let total: u64 = terms.iter().map(|term| u64::from(term.weight())).sum();
        let (scale, mut flags) = (SKETCH_DRAWS / total.max(1) as f32, [0; BITS + 1]);
        for term in terms {
            let [_, _, dither, bits @ ..] = scramble(term.feature().into()).to_le_bytes();
            // The feature's hash rounds the fraction, so that all records round it alike.
            let count = (term.weight() as f32 * scale + f32::from(dither) / 256.0) as u32;
            for (bit, turn) in bits.into_iter().rev().zip(0..) {
                // An unused draw sets the extra flag at the end, which avoids a branch and a read.
                flags[select_unpredictable(turn < count, usize::from(bit), BITS)] = 1;
            }
        }
        // The product gathers the lowest bit of each of eight bytes in its highest byte.
        let packed = |eight: &[u8; 8]| {
            (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
        };
        let eights = flags.as_chunks().0;
        let word = |at: usize| {
            u64::from_le_bytes(std::array::from_fn(|byte| packed(&eights[8 * at + byte])))
        };
        Self(std::array::from_fn(word))
    }

    /// The number of bits that both have.
    #[inline(always)]
    pub(crate) fn overlap(&self, other: &Self) -> u32 {
        self.0.iter().zip(other.0).map(|(own, other)| (own & other).count_ones()).sum()
    }
}

/// The sketch of each document.
pub(crate) fn of_all(index: &Collection) -> Vec<Sketch> {
    let fill = |(): &mut (), doc: usize, sketch: &mut [Sketch]| {
        sketch[0] = Simd::with(
            #[inline(always)]
            |_| Sketch::new(index.vector(doc as u32).0),
        );
    };
    fill_rows(index.docs(), 1, || (), fill)
}

/// Keeps the `count` distinct candidates whose sketches overlap most with a document's.
pub(crate) fn keep_closest(sketches: &[Sketch], doc: u32, candidates: &mut Vec<u32>, count: usize) {
    if candidates.len() <= count {
        return;
    }
    let mut ranked = SmallVec::<[u64; 128]>::from_iter(candidates.drain(..).map(u64::from));
    Simd::with(
        #[inline(always)]
        |_| {
            for entry in &mut ranked {
                let overlap = sketches[doc as usize].overlap(&sketches[*entry as usize]);
                *entry |= u64::from(!overlap) << 32;
            }
        },
    );
    ranked.sort_unstable();
    ranked.dedup();
    candidates.extend(ranked.iter().take(count).map(|&entry| entry as u32));
}
