//! The tokens of normalised text.

use std::hint::select_unpredictable;
use std::ops::Range;

use smallvec::SmallVec;

use super::characters::{NOT_ASCII, SPACE, characters, is_ascii, length, prefix};
use crate::simd::{Simd, WINDOW};
use crate::util::stable;

/// A token has no digits, only digits, or both digits and letters.
pub(crate) const TOKEN_CLASSES: usize = 3;

/// Which of the [`TOKEN_CLASSES`] a token is of. A decimal point counts as a digit.
#[inline]
pub(crate) fn token_class(token: &[u8]) -> u8 {
    let digits = token.iter().filter(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
    u8::from(digits > 0) + u8::from(digits > 0 && digits < token.len())
}

/// The hash of a token together with its column.
#[inline]
pub(crate) fn tagged(hash: u64, column: usize) -> u64 {
    stable::mix(hash, column as u64)
}

/// Visits the span of each token. Tokens are words or, in a script written without spaces,
/// overlapping n-grams of two ideographs or four letters.
#[inline(always)]
pub(crate) fn for_each_token(simd: Simd, text: &[u8], mut visit: impl FnMut(Range<usize>)) {
    let (mut start, mut may_lack_spaces) = (0, false);
    let mut window = 0;
    while start < text.len() {
        // Scripts without spaces take at least three bytes a character.
        let [spaces, wide] = simd.byte_masks(&text[window..], [SPACE, (0xE0, 0xFF)]);
        let inside = simd.first_bits(text.len() - window);
        let mut ends = spaces | inside.wrapping_add(1);
        may_lack_spaces |= wide != 0;
        while ends != 0 {
            let end = window + ends.trailing_zeros() as usize;
            if may_lack_spaces && !text[start..end].is_ascii() {
                for token in split_word(text, start..end) {
                    visit(token);
                }
            } else {
                visit(start..end);
            }
            (start, ends) = (end + 1, ends & (ends - 1));
        }
        window += WINDOW;
    }
}

/// The token of the most characters; the first of several.
#[inline]
pub(crate) fn longest_token(text: &[u8]) -> &[u8] {
    Simd::with(
        #[inline(always)]
        |simd| {
            let [spaces, not_ascii] = simd.byte_masks(text, [SPACE, NOT_ASCII]);
            if text.len() < WINDOW {
                let word = longest_run(!spaces & simd.first_bits(text.len()));
                // No token has more characters than bytes, so an ASCII word of most bytes wins.
                if not_ascii >> word.start & simd.first_bits(word.len()) == 0 {
                    return &text[word];
                }
            }
            longest_of_any(simd, text)
        },
    )
}

#[inline(always)]
fn longest_of_any(simd: Simd, text: &[u8]) -> &[u8] {
    let (mut most, mut longest, is_ascii) = (0, 0..0, is_ascii(simd, text));
    for_each_token(
        simd,
        text,
        #[inline(always)]
        |token| {
            let size = if is_ascii { token.len() } else { length(simd, &text[token.clone()]) };
            (most, longest) =
                select_unpredictable(size > most, (size, token), (most, longest.clone()));
        },
    );
    &text[longest]
}

/// The first of the longest runs of one bits, by a branch-free binary search on the length. The
/// highest bit must be clear.
#[inline(always)]
fn longest_run(bits: u64) -> Range<usize> {
    // `runs[i]` has a bit wherever a run of at least 2^i ones begins.
    let mut runs = [bits; 6];
    (1..runs.len()).for_each(|at| runs[at] = runs[at - 1] & runs[at - 1] >> (1 << (at - 1)));
    let (mut starts, mut length) = (u64::MAX, 0);
    for (at, run) in runs.iter().enumerate().rev() {
        let longer = starts & run >> length;
        starts = select_unpredictable(longer != 0, longer, starts);
        length += usize::from(longer != 0) << at;
    }
    let start = starts.trailing_zeros() as usize;
    start..start + length
}

#[cold]
fn split_word(text: &[u8], word: Range<usize>) -> SmallVec<[Range<usize>; 16]> {
    let (mut start, mut tokens) = (word.start, SmallVec::new());
    while start < word.end {
        let rest = &text[start..word.end];
        let width = characters(rest).next().and_then(token_width);
        let same_script = characters(rest).take_while(|&next| token_width(next) == width);
        let end = start + same_script.map(<[u8]>::len).sum::<usize>();
        loop {
            let stop = width.map_or(end, |width| start + prefix(&text[start..end], width).len());
            tokens.push(start..stop);
            if stop == end {
                break;
            }
            start += prefix(&text[start..end], 1).len();
        }
        start = end;
    }
    tokens
}

/// How many characters make a token, in a script that is written without spaces.
fn token_width(character: &[u8]) -> Option<usize> {
    let lead = u32::from(character.first()? & (0x7F >> character.len()));
    match character[1..].iter().fold(lead, |code, byte| code << 6 | u32::from(byte & 0x3F)) {
        0x3005..=0x3007 | 0x3040..=0x30FF | 0x3400..=0x9FFF | 0x20000..=0x323AF => Some(2),
        0xE00..=0xEFF | 0x1000..=0x109F | 0x1780..=0x17FF => Some(4),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(text: &str) -> Vec<&str> {
        let mut found = Vec::new();
        Simd::with(|simd| for_each_token(simd, text.as_bytes(), |range| found.push(&text[range])));
        found
    }

    #[test]
    fn text_without_spaces_is_cut_into_overlapping_tokens() {
        assert_eq!(tokens("oak st 12"), ["oak", "st", "12"]);
        assert_eq!(tokens("北京大学ab 市 москва"), ["北京", "京大", "大学", "ab", "市", "москва"]);
        assert_eq!(tokens("กรงเทพ"), ["กรงเ", "รงเท", "งเทพ"]);
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn the_longest_token_is_the_first_of_most_characters(
            words in proptest::collection::vec("[ab]{1,5}|[ab]{1,66}|[aé北]{1,5}", 0..9),
        ) {
            let text = words.join(" ");
            let expected = tokens(&text).into_iter().rev().max_by_key(|token| token.chars().count());
            proptest::prop_assert_eq!(longest_token(text.as_bytes()), expected.unwrap_or("").as_bytes());
        }
    }
}
