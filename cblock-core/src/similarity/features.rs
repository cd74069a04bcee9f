//! The features of one field: its tokens, neighbouring tokens joined, and 3-grams, or what suits its
//! [`ValueType`]. They decide scores, so they are part of the model format.

use crate::Record;
use crate::records::Normalised;
use crate::simd::Simd;
use crate::text::ValueType;
use crate::text::characters::{length, prefix};
use crate::text::grams::for_each_gram;
use crate::text::grid::{CELL_SIDES, Point, SHIFTS};
use crate::text::sound::Sounds;
use crate::text::tokens::{for_each_token, tagged};
use crate::util::stable;

pub(crate) const FEATURE_KINDS: usize = 3;
pub(super) const TOKEN: usize = 0;
/// Two tokens without the space between, which also matches them written as one; or a number cut
/// to fewer decimals.
const JOINED: usize = 1;
pub(super) const GRAM: usize = 2;
/// Only this many characters of a field have 3-grams. A longer text would have most of those that
/// there are, and has enough tokens to bear some typing errors.
const SPELLED_CHARACTERS: usize = 512;
/// The later characters give about one feature where this many of the first do.
const UNSPELLED_DISCOUNT: usize = 3;
/// The weight of a digest or a UUID, at which its one feature counts about as much as a name.
const CODE_WEIGHT: f32 = 1.7;
/// A decimal number also has its truncations as features, from no decimals to one fewer than this.
const MAX_DECIMALS: usize = 4;
/// A field's features are damped by 1 / sqrt(1 + characters / this). Beyond this length a field as
/// a whole gains little more weight, so a description does not outweigh a name.
const SHORT_FIELD: f32 = 30.0;
/// The weight of each of a point's cells, at which a point counts about as much as a name.
const CELL_WEIGHT: f32 = 0.5;

// The weights for text in several scripts. Recall on the training labels of two sets of names
// changes by at most 0.02 when one of them is halved.
const WRITTEN_WEIGHT: f32 = 0.5;
const LATIN_WEIGHT: f32 = 0.6;
const SKELETON_WEIGHTS: CodeWeights =
    CodeWeights { whole: 0.3, word: 0.5, trigram: 0.5, four_gram: 0.4 };
const WITH_VOWELS_WEIGHTS: CodeWeights =
    CodeWeights { whole: 0.3, word: 0.7, trigram: 0.55, four_gram: 0.75 };

/// The weights of the features of a phonetic code.
struct CodeWeights {
    whole: f32,
    word: f32,
    trigram: f32,
    four_gram: f32,
}

/// One feature of a field.
#[derive(Clone, Copy)]
pub(super) struct Feature<'a> {
    pub(super) hash: u64,
    pub(super) kind: usize,
    pub(super) weight: f32,
    /// Its characters, or the last of them, and where they are in the field. Codes have none.
    pub(super) text: &'a [u8],
    pub(super) offset: usize,
}

impl Feature<'_> {
    fn code(hash: u64, kind: usize, weight: f32) -> Self {
        Self { hash, kind, weight, text: &[], offset: 0 }
    }
}

/// Scratch space for finding features.
#[derive(Debug, Default)]
pub(super) struct FieldFeatures {
    joined: Vec<u8>,
    sounds: Sounds,
}

impl FieldFeatures {
    /// Visits each feature of a field.
    #[inline(always)]
    pub(super) fn for_each(
        &mut self,
        simd: Simd,
        normalised: &mut Normalised,
        record: &impl Record,
        column: usize,
        mut visit: impl FnMut(Feature),
    ) {
        let value_type = normalised.schema().value_type(column);
        if matches!(value_type, ValueType::Point | ValueType::Coordinate)
            && let Some(point) = normalised.point(record, column)
        {
            return cells(point, &mut visit);
        }
        let schema = normalised.schema();
        let mut text = normalised.field(record, column);
        let start = spelled_start(text);
        if schema.cuts_long_text {
            text = start;
        }
        if value_type == ValueType::Code && !text.is_empty() && !text.contains(&b' ') {
            return visit(Feature::code(stable::hash(text), TOKEN, CODE_WEIGHT));
        }
        let rest = length(simd, &text[start.len()..]);
        let weight = damping(length(simd, start) + rest / UNSPELLED_DISCOUNT);
        if let percent @ 1.. = schema.traits(column).tag_percent {
            tagged_tokens(simd, text, column, weight * f32::from(percent) / 100.0, &mut visit);
        }
        if let ValueType::Multiscript { balanced } = value_type
            && !text.is_empty()
        {
            return self.of_many_scripts(record.field(column), text, balanced, &mut visit);
        }
        // Colleagues share a domain, so its letters must not count as well as the whole.
        let spelled = match value_type {
            ValueType::Email => text.split(|&byte| byte == b' ').next().unwrap_or(text),
            _ => start,
        };
        self.of_text(simd, text, &spelled[..spelled.len().min(start.len())], weight, visit);
    }

    /// `spelled` is the start of the text that has 3-grams.
    #[inline(always)]
    fn of_text(
        &mut self,
        simd: Simd,
        text: &[u8],
        spelled: &[u8],
        weight: f32,
        mut visit: impl FnMut(Feature),
    ) {
        let joined = &mut self.joined;
        let hashed = |kind: usize, text: &[u8], offset: usize| Feature {
            hash: stable::hash(text),
            kind,
            weight,
            text: &[],
            offset,
        };
        let mut previous = 0..0;
        for_each_token(
            simd,
            text,
            #[inline(always)]
            |token| {
                let word = &text[token.clone()];
                visit(Feature { text: word, ..hashed(TOKEN, word, token.start) });
                if !previous.is_empty() {
                    joined.clear();
                    joined.extend_from_slice(&text[previous.clone()]);
                    joined.extend_from_slice(word);
                    visit(Feature { text: joined, ..hashed(JOINED, joined, previous.start) });
                }
                previous = token;
            },
        );
        // After normalisation, only a number has a point. It gets truncations in place of 3-grams:
        // close numbers share their first decimals, while later digits match only by chance.
        match memchr::memchr(b'.', text) {
            Some(point) => (point + 1..text.len().min(point + 1 + MAX_DECIMALS))
                .for_each(|end| visit(hashed(JOINED, &text[..end], 0))),
            None => for_each_gram::<3>(
                simd,
                spelled,
                #[inline(always)]
                |hash, end| {
                    let offset = end.saturating_sub(3);
                    visit(Feature { hash, kind: GRAM, weight, text: &spelled[offset..end], offset })
                },
            ),
        }
    }

    /// The text as it is written, as transliterated, and as it sounds. Codes of sound take the place
    /// of joined tokens among the kinds, so that labels can weigh them against spelling.
    ///
    /// The written form keeps apart names that only sound alike, as many Chinese ones do. The n-grams
    /// of the codes are two thirds of the features, so only `balanced` scripts get them.
    #[inline(never)]
    fn of_many_scripts(
        &mut self,
        field: &str,
        text: &[u8],
        balanced: bool,
        visit: &mut dyn FnMut(Feature),
    ) {
        let mut sounds = std::mem::take(&mut self.sounds);
        sounds.code(field);
        let damping = damping(sounds.latin.len());
        Simd::with(|simd| {
            if !text.is_ascii() {
                for_each_token(simd, text, |token| {
                    visit(Feature::code(
                        stable::hash(&text[token]),
                        TOKEN,
                        WRITTEN_WEIGHT * damping,
                    ))
                });
            }
            self.of_text(simd, &sounds.latin, &sounds.latin, LATIN_WEIGHT * damping, |feature| {
                visit(Feature { kind: if feature.kind == GRAM { GRAM } else { TOKEN }, ..feature })
            });
            for (salt, code, weights) in [
                (1, &sounds.skeleton, SKELETON_WEIGHTS),
                (2, &sounds.with_vowels, WITH_VOWELS_WEIGHTS),
            ] {
                let mut add = |hash: u64, weight: f32| {
                    visit(Feature::code(stable::scramble(hash ^ salt), JOINED, weight * damping))
                };
                // The sum is the same in any order of the words, as family names need.
                let mut whole = 0u64;
                for_each_token(simd, code, |token| {
                    let hash = stable::hash(&code[token]);
                    whole = whole.wrapping_add(hash);
                    add(hash, weights.word);
                });
                if !code.is_empty() {
                    add(!whole, weights.whole);
                }
                if !balanced {
                    continue;
                }
                self.joined.clear();
                self.joined.extend([b"^", &code[..], b"$"].into_iter().flatten());
                for_each_gram::<3>(simd, &self.joined, |gram, _| add(gram, weights.trigram));
                for_each_gram::<4>(simd, &self.joined, |gram, _| add(gram, weights.four_gram));
            }
        });
        self.sounds = sounds;
    }
}

#[inline(always)]
fn spelled_start(text: &[u8]) -> &[u8] {
    if text.len() <= SPELLED_CHARACTERS {
        return text;
    }
    prefix(text, SPELLED_CHARACTERS).trim_ascii_end()
}

#[inline(never)]
fn tagged_tokens(
    simd: Simd,
    text: &[u8],
    column: usize,
    weight: f32,
    visit: &mut dyn FnMut(Feature),
) {
    for_each_token(simd, text, |token| {
        let (offset, text) = (token.start, &text[token]);
        let hash = tagged(stable::hash(text), column);
        visit(Feature { hash, kind: TOKEN, weight, text, offset });
    });
}

#[inline(always)]
fn damping(characters: usize) -> f32 {
    1.0 / (1.0 + characters as f32 / SHORT_FIELD).sqrt()
}

#[inline(never)]
fn cells(point: Point, visit: &mut dyn FnMut(Feature)) {
    for side in 0..CELL_SIDES.len() {
        (0..SHIFTS)
            .for_each(|shift| visit(Feature::code(point.cell(side, shift), TOKEN, CELL_WEIGHT)));
    }
}
