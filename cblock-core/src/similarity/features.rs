//! The features of one field: its tokens, neighbouring tokens joined, and 3-grams, or what suits its
//! [`ValueType`]. They decide scores, so they are part of the model format.

use super::parts;
use super::scripts::ScriptFeatures;
use crate::Record;
use crate::records::Normalised;
use crate::simd::Simd;
use crate::text::ValueType;
use crate::text::characters::{length, prefix};
use crate::text::grams::for_each_gram;
use crate::text::grid::{CELL_SIDES, Point, SHIFTS};
use crate::text::tokens::{for_each_token, tagged};
use crate::text::value_type::MIN_CODE_DIGITS;
use crate::util::stable;

pub(crate) const FEATURE_KINDS: usize = 3;
pub(super) const TOKEN: usize = 0;
/// Two tokens without the space between, which also matches them written as one; or a number cut
/// to fewer decimals.
pub(super) const JOINED: usize = 1;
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

/// One feature of a field.
#[derive(Clone, Copy)]
pub(super) struct Feature<'a> {
    pub(super) hash: u64,
    pub(super) kind: usize,
    pub(super) weight: f32,
    /// Whether it is only another way to write the value, so that two records need not share it to agree.
    pub(super) is_variant: bool,
    /// Its characters, or the last of them, and where they are in the field. Codes have none.
    pub(super) text: &'a [u8],
    pub(super) offset: usize,
}

impl Feature<'_> {
    pub(super) fn code(hash: u64, kind: usize, weight: f32) -> Self {
        Self { hash, kind, weight, is_variant: false, text: &[], offset: 0 }
    }
}

/// Scratch space for finding features.
#[derive(Debug, Default)]
pub(super) struct FieldFeatures {
    joined: Vec<u8>,
    scripts: ScriptFeatures,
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
        let span = normalised.locate(record, column);
        let (mut text, values) = (&normalised.text()[span], normalised.extent(column).1);
        let start = spelled_start(text);
        if schema.reads_literally {
            text = start;
        }
        if text.is_empty() {
            return;
        }
        let words = || text.split(|&byte| byte == b' ');
        if value_type == ValueType::Code
            && (!text.contains(&b' ')
                || (values > 1 && words().all(|code| code.len() >= MIN_CODE_DIGITS)))
        {
            return words()
                .for_each(|code| visit(Feature::code(stable::hash(code), TOKEN, CODE_WEIGHT)));
        }
        let rest = length(simd, &text[start.len()..]);
        let mut weight = damping(length(simd, start) + rest / UNSPELLED_DISCOUNT);
        let traits = schema.traits(column);
        if let percent @ 1.. = traits.tag_percent {
            tagged_tokens(simd, text, column, weight * f32::from(percent) / 100.0, &mut visit);
        }
        if let ValueType::Multiscript { .. } = value_type {
            match self.scripts.for_each(schema, column, record.field(column), text, &mut visit) {
                Some(share) => weight *= share,
                None => return,
            }
        }
        let part = |hash, factor: f32| {
            visit(Feature { is_variant: true, ..Feature::code(hash, JOINED, weight * factor) })
        };
        match value_type {
            _ if schema.reads_literally => {}
            _ if schema.holds_dates(column) => parts::of_dates(text, part),
            ValueType::Plain | ValueType::Multiscript { .. } if values == 1 => {
                parts::abbreviations(simd, text, part);
            }
            _ => {}
        }
        // Colleagues share a domain, so its letters must not count as well as the whole.
        let spelled = match value_type {
            ValueType::Email if values == 1 => words().next().unwrap_or(text),
            _ => start,
        };
        of_text(
            &mut self.joined,
            simd,
            text,
            &spelled[..spelled.len().min(start.len())],
            weight,
            visit,
        );
    }
}

/// `spelled` is the start of the text that has 3-grams.
#[inline(always)]
pub(super) fn of_text(
    joined: &mut Vec<u8>,
    simd: Simd,
    text: &[u8],
    spelled: &[u8],
    weight: f32,
    mut visit: impl FnMut(Feature),
) {
    let hashed = |kind: usize, text: &[u8], offset: usize| Feature {
        offset,
        ..Feature::code(stable::hash(text), kind, weight)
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
                visit(Feature {
                    text: &spelled[offset..end],
                    offset,
                    ..Feature::code(hash, GRAM, weight)
                })
            },
        ),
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
        visit(Feature { text, offset, ..Feature::code(hash, TOKEN, weight) });
    });
}

#[inline(always)]
pub(super) fn damping(characters: usize) -> f32 {
    1.0 / (1.0 + characters as f32 / SHORT_FIELD).sqrt()
}

#[inline(never)]
fn cells(point: Point, visit: &mut dyn FnMut(Feature)) {
    for side in 0..CELL_SIDES.len() {
        (0..SHIFTS)
            .for_each(|shift| visit(Feature::code(point.cell(side, shift), TOKEN, CELL_WEIGHT)));
    }
}
