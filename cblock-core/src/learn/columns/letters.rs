//! Finds the scripts and the letters that each column has.
//!
//! Every record is read, so that one value in another script is enough, wherever it is.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use crate::Table;
use crate::records::is_plain_ascii;
use crate::simd::Simd;
use crate::text::{Digraphs, repaired};
use crate::util::parallel::map_ranges;

const LATIN: u32 = 0;

#[derive(Clone, Debug, Default)]
pub(super) struct Letters {
    pub(super) digraphs: Digraphs,
    /// The values in each script but Latin. Each counts for its first word that is not Latin.
    of_script: BTreeMap<u32, usize>,
    latin: usize,
}

impl Letters {
    /// Those of each column.
    pub(super) fn of(table: &Table) -> Vec<Self> {
        let none = || vec![Self::default(); table.schema().columns().len()];
        let pieces = map_ranges(table.len(), |rows| {
            let mut columns = none();
            Simd::with(
                #[inline(always)]
                |simd| {
                    for row in rows {
                        for (letters, field) in columns.iter_mut().zip(table.row(row).fields()) {
                            letters.add(simd, field);
                        }
                    }
                },
            );
            columns
        });
        let mut all = none();
        for piece in pieces {
            for (sum, own) in all.iter_mut().zip(piece) {
                (sum.digraphs, sum.latin) =
                    (sum.digraphs.union(own.digraphs), sum.latin + own.latin);
                for (script, count) in own.of_script {
                    *sum.of_script.entry(script).or_default() += count;
                }
            }
        }
        all
    }

    #[inline(always)]
    fn add(&mut self, simd: Simd, field: &str) {
        if is_plain_ascii(simd, field) {
            self.latin += usize::from(simd.byte_masks(field.as_bytes(), [(b'A', b'z')]) != [0]);
        } else {
            self.add_any(field);
        }
    }

    #[inline(never)]
    fn add_any(&mut self, field: &str) {
        let text = repaired(field);
        let is_decomposed = text.contains(['\u{308}', '\u{30A}']);
        let text = if is_decomposed { String::from_iter(text.nfc()).into() } else { text };
        self.digraphs = self.digraphs.union(Digraphs::of(&text));
        // A word in another script counts, but not a letter such as the one in `β-lactam`.
        let runs = text.split(|c: char| c.is_ascii() || script_of(c) == LATIN);
        let is_word = |run: &&str| {
            run.chars().filter(|c| c.is_alphabetic()).nth(1).is_some() || run.len() == text.len()
        };
        match runs
            .filter(is_word)
            .find_map(|run| run.chars().find(|c| c.is_alphabetic()))
            .map(script_of)
        {
            Some(script) => *self.of_script.entry(script).or_default() += 1,
            None => self.latin += usize::from(text.contains(char::is_alphabetic)),
        }
    }

    /// The share of the values with letters that are not in the most common script.
    pub(super) fn share_in_other_scripts(&self) -> f64 {
        let counts = || self.of_script.values().copied().chain([self.latin]);
        let all: usize = counts().sum();
        (all - counts().max().unwrap_or(0)) as f64 / all.max(1) as f64
    }
}

/// A number for a letter's script, by its Unicode block.
fn script_of(letter: char) -> u32 {
    match u32::from(letter) {
        ..0x370 | 0x1E00..0x1F00 | 0x2000..0x2E00 | 0xFB00..0xFB07 | 0xFF00..0xFF60 => LATIN,
        0x400..0x530 => 1,
        0x600..0x780 => 2,
        0x1100..0x1200 | 0xAC00..0xD7B0 => 3,
        // Japanese mixes kana with ideographs.
        0x3000..0xA000 | 0xFF60..0xFFA0 | 0x20000.. => 4,
        code => code >> 7,
    }
}
