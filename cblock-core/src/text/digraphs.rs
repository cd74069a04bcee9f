//! Letters that people spell out in two, as `ue` for `ü`.
//!
//! Folding makes `u` of `ü`. In a column that has that letter, `ue` becomes `u` too, so all three agree.

use serde::{Deserialize, Serialize};

use crate::simd::{Simd, WINDOW};

/// Each digraph, and the letters that it stands for.
const DIGRAPHS: [([u8; 2], &str); 4] =
    [(*b"ae", "äÄæÆ"), (*b"oe", "öÖøØœŒ"), (*b"ue", "üÜ"), (*b"aa", "åÅ")];

/// A set of them, as a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digraphs(u8);

impl Digraphs {
    /// Those whose letters a composed text has.
    pub(crate) fn of(text: &str) -> Self {
        let has =
            |letters: &str| u8::from(text.chars().any(|own| own > 'z' && letters.contains(own)));
        Self(DIGRAPHS.iter().zip(0..).map(|((_, letters), bit)| has(letters) << bit).sum())
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Drops the second letter of each, in the folded text from `start` on.
    #[inline(always)]
    pub(crate) fn contract(self, simd: Simd, text: &mut Vec<u8>, start: usize) {
        if self.0 != 0 {
            let [a, e, o, u] = simd.byte_masks(&text[start..], b"aeou".map(|own| (own, own)));
            if (((a | o | u) << 1) & e) | ((a << 1) & a) != 0 || text.len() - start > WINDOW {
                self.contract_any(text, start);
            }
        }
    }

    fn contract_any(self, text: &mut Vec<u8>, start: usize) {
        let (mut end, mut first) = (start, 0);
        for at in start..text.len() {
            let byte = text[at];
            let is_own = |(digraph, bit): (&([u8; 2], &str), u8)| {
                self.0 >> bit & 1 == 1 && digraph.0 == [first, byte]
            };
            if matches!(byte, b'a' | b'e') && DIGRAPHS.iter().zip(0..).any(is_own) {
                // `Süess` and `Sueess` lose every e, but `AAA` must not become `A`, as `AA` does.
                first = if byte == b'e' { first } else { 0 };
            } else {
                (text[end], first) = (byte, byte);
                end += 1;
            }
        }
        text.truncate(end);
    }
}
