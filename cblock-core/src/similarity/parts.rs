//! The features that a value has by its parts: those of a date in any order, and the initials of a name.

use smallvec::SmallVec;

use crate::simd::{Simd, WINDOW};
use crate::text::characters::prefix;
use crate::util::stable;

/// A person's name has at most this many words, and a name with an acronym at most twice as many.
const NAME_WORDS: usize = 4;
/// An acronym has at least this many letters. Two would mostly agree by chance.
const ACRONYM_LETTERS: usize = 3;
const ACRONYM_WEIGHT: f32 = 0.7;

/// Visits a hash for each date that is the same with its day and month swapped, and its weight.
#[inline(always)]
pub(super) fn of_dates(text: &[u8], mut visit: impl FnMut(u64, f32)) {
    for date in text.split(|&byte| byte == b' ') {
        if let &[y0, y1, y2, y3, m0, m1, d0, d1] = date {
            let (month, day) = ([m0, m1], [d0, d1]);
            let ([a0, a1], [b0, b1]) = (month.min(day), month.max(day));
            visit(stable::scramble(u64::from_be_bytes([y0, y1, y2, y3, a0, a1, b0, b1])), 1.0);
        }
    }
}

/// Visits the hash of each usual abbreviation of a short text of words, as if it were a token, and its weight.
#[inline(always)]
pub(super) fn abbreviations(simd: Simd, text: &[u8], mut visit: impl FnMut(u64, f32)) {
    let [spaces, digits] = simd.byte_masks(text, [(b' ', b' '), (b'0', b'9')]);
    if spaces != 0
        && digits == 0
        && spaces.count_ones() < 2 * NAME_WORDS as u32
        && text.len() <= 2 * WINDOW
    {
        of_words(text, &mut visit);
    }
}

#[inline(never)]
fn of_words(text: &[u8], visit: &mut dyn FnMut(u64, f32)) {
    let words = SmallVec::<[_; 2 * NAME_WORDS]>::from_iter(text.split(|&byte| byte == b' '));
    let mut abbreviate = |whole: &[u8], others: &mut dyn Iterator<Item = &&[u8]>, weight: f32| {
        let mut short = SmallVec::<[u8; WINDOW]>::from_slice(whole);
        others.for_each(|word| short.extend_from_slice(prefix(word, 1)));
        if short.len() >= ACRONYM_LETTERS {
            visit(stable::hash(&short), weight);
        }
    };
    // `Ann May Lee`, `Lee, A. M.` and `Lee AM` all have `leeam`. Each initial makes it surer.
    let last = words.len() - 1;
    for (surname, given) in [(words[0], &words[1..]), (words[last], &words[..last])] {
        if words.len() <= NAME_WORDS && prefix(surname, 1) != surname {
            abbreviate(surname, &mut given.iter(), (given.len() as f32).sqrt());
        }
    }
    // An acronym may leave out the words of two letters, such as "of", or those of three too.
    for shortest in [1, 3, 4] {
        abbreviate(b"", &mut words.iter().filter(|word| word.len() >= shortest), ACRONYM_WEIGHT);
    }
}
