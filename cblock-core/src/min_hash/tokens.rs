//! A record's tokens, each with the weight that it has in every MinHash round.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::TokenInformation;
use crate::Record;
use crate::records::Normalised;
use crate::simd::Simd;
use crate::text::characters::{prefix, suffix};
use crate::text::grid::{Point, SHIFTS};
use crate::text::sound::Sounds;
use crate::text::tokens::{TOKEN_CLASSES, for_each_token, tagged, token_class};
use crate::text::{ValueType, repaired};
use crate::util::{Tally, stable};

/// The length of an affix. Three costs more comparisons, and five forgives fewer typing errors.
const AFFIX_CHARACTERS: usize = 4;
/// Tokens of this many bytes or more all have one shape.
const LONG_TOKEN_BYTES: usize = 15;
/// The tokens of a field that count in a model that reads literally.
const CUT_FIELD_TOKENS: usize = 40;
/// From this tag weight, in percent, a column's tokens are tagged.
const MIN_TAG_PERCENT: u8 = 50;
/// In a field of this many tokens each has half its weight, and beyond it the weight falls with the
/// cube. Otherwise a description's tokens would outnumber a title's.
const HALF_WEIGHT_TOKENS: f32 = 14.0;
/// The gain in weight of a token that stands twice in a record, as a model number does in a title
/// and in its own column. A duplicate is likely to have it at least once.
const REPEAT_WEIGHT: f32 = 2.0;

/// Which of the [grid](crate::text::grid)'s cell sides a point's token has: about 300 metres.
const CELL_SIDE: usize = 2;

/// The part of a token that a round draws first. An affix survives a typing error elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Form {
    Whole,
    Prefix,
    Suffix,
}

impl Form {
    pub(crate) const ALL: [Self; 3] = [Self::Whole, Self::Prefix, Self::Suffix];

    pub(crate) fn of(self, token: &[u8]) -> &[u8] {
        match self {
            Self::Whole => token,
            Self::Prefix => prefix(token, AFFIX_CHARACTERS),
            Self::Suffix => suffix(token, AFFIX_CHARACTERS),
        }
    }
}

/// One token of a record. Unless it is tagged, its hashes do not depend on its column, so swapped
/// fields still match.
#[derive(Clone, Debug)]
pub(crate) struct Token {
    hashes: [u64; Form::ALL.len()],
    /// The inverse of its weight, before a round's weight for its column.
    pub(crate) inverse_weight: f32,
    pub(crate) column: u16,
    /// One of the [`TOKEN_CLASSES`].
    pub(crate) class: u8,
    /// Where it is in the record's normalised text.
    pub(crate) span: Range<usize>,
}

impl Token {
    pub(crate) const SHAPES: usize = Form::ALL.len() * (LONG_TOKEN_BYTES + 1) * TOKEN_CLASSES;
    pub(crate) const DIGITS: usize = 1;

    #[inline(always)]
    fn new(text: &[u8], span: Range<usize>, column: usize) -> Self {
        let token = &text[span.clone()];
        let class = token_class(token);
        // The form is added so that a short token and its affixes are counted apart.
        let whole = stable::hash(token);
        let [start, end] = match token
            .split_first_chunk::<AFFIX_CHARACTERS>()
            .zip(token.split_last_chunk::<AFFIX_CHARACTERS>())
        {
            None => [whole; 2],
            Some(((start, _), (_, end))) if start.is_ascii() && end.is_ascii() => {
                [stable::hash(start), stable::hash(end)]
            }
            Some(_) => [Form::Prefix, Form::Suffix].map(|form| stable::hash(form.of(token))),
        };
        let hashes =
            [whole, start.wrapping_add(Form::Prefix as u64), end.wrapping_add(Form::Suffix as u64)];
        Self { hashes, inverse_weight: 1.0, column: column as u16, class, span }
    }

    /// A point's cell in one grid. A wider cell takes the place of the affixes.
    fn of_cell(point: Point, shift: usize, span: Range<usize>, column: usize) -> Self {
        let hashes = [CELL_SIDE, CELL_SIDE + 1, CELL_SIDE + 1].map(|side| point.cell(side, shift));
        let hashes = std::array::from_fn(|form| hashes[form].wrapping_add(form as u64));
        Self { hashes, inverse_weight: SHIFTS as f32, column: column as u16, class: 0, span }
    }

    #[inline]
    pub(crate) fn hash(&self, form: Form) -> u64 {
        self.hashes[form as usize]
    }

    /// A number for its form, length and class. Tokens that were never counted are taken to be as
    /// common as others of their shape: a new four-digit number is less rare than a new long word.
    #[inline]
    pub(crate) fn shape(&self, form: Form) -> usize {
        let longest = if form == Form::Whole { LONG_TOKEN_BYTES } else { AFFIX_CHARACTERS };
        let length = self.span.len().min(longest);
        (form as usize * (LONG_TOKEN_BYTES + 1) + length) * TOKEN_CLASSES + usize::from(self.class)
    }
}

/// Finds and weighs the tokens of one record at a time, and keeps them for all its rounds.
#[derive(Debug, Default)]
pub(crate) struct Tokeniser {
    tokens: Vec<Token>,
    repeats: Tally<u32>,
    sounds: Sounds,
    /// The [`Normalised::record_number`] that `tokens` is for.
    record_number: u64,
}

impl Tokeniser {
    /// The tokens of the record that `normalised` was last reset for, column by column.
    #[inline]
    pub(crate) fn tokens(
        &mut self,
        normalised: &mut Normalised,
        record: &impl Record,
        information: &TokenInformation,
    ) -> &[Token] {
        if self.record_number != normalised.record_number() {
            self.record_number = normalised.record_number();
            self.find(normalised, record, information);
            self.weigh(information);
        }
        &self.tokens
    }

    fn find(
        &mut self,
        normalised: &mut Normalised,
        record: &impl Record,
        information: &TokenInformation,
    ) {
        let Self { tokens, sounds, .. } = self;
        let schema = normalised.schema();
        let most = if schema.reads_literally { CUT_FIELD_TOKENS } else { usize::MAX };
        tokens.clear();
        for column in 0..schema.columns().len() {
            let (field, first, mut count) = (normalised.locate(record, column), tokens.len(), 0);
            let value_type = schema.value_type(column);
            let is_tagged = schema.traits(column).tag_percent >= MIN_TAG_PERCENT;
            if matches!(value_type, ValueType::Point | ValueType::Coordinate)
                && let Some(point) = normalised.point(record, column)
            {
                tokens.extend(
                    (0..SHIFTS).map(|shift| Token::of_cell(point, shift, field.clone(), column)),
                );
                continue;
            }
            let has_sounds =
                value_type == ValueType::Multiscript { balanced: true } && !field.is_empty();
            let field = if has_sounds {
                let written = record.field(column);
                sounds.code(&if schema.reads_literally {
                    written.into()
                } else {
                    repaired(written)
                });
                normalised.append_derived(field, &sounds.skeleton)
            } else {
                field
            };
            let text = normalised.text();
            Simd::with(
                #[inline(always)]
                |simd| {
                    for_each_token(
                        simd,
                        &text[field.clone()],
                        #[inline(always)]
                        |token| {
                            count += 1;
                            if count <= most {
                                let span = field.start + token.start..field.start + token.end;
                                let mut token = Token::new(text, span, column);
                                if is_tagged {
                                    token.hashes = token.hashes.map(|hash| tagged(hash, column));
                                }
                                information.common.prefetch(token.hash(Form::Whole) as u32);
                                tokens.push(token);
                            }
                        },
                    );
                },
            );
            let length = (count >> u8::from(has_sounds)) as f32 / HALF_WEIGHT_TOKENS;
            let damping = 1.0 + length * length * length;
            tokens[first..].iter_mut().for_each(|token| token.inverse_weight = damping);
        }
    }

    /// A token's weight is the cube of its information.
    fn weigh(&mut self, information: &TokenInformation) {
        let Self { tokens, repeats, .. } = self;
        repeats.reset(tokens.len());
        tokens.iter().for_each(|token| *repeats.entry(token.hash(Form::Whole) as u32) += 1);
        for token in tokens {
            let own = information.of(token, Form::Whole).min(information.max_weighted).max(1);
            let is_repeated = *repeats.entry(token.hash(Form::Whole) as u32) > 1;
            let gain = if is_repeated { REPEAT_WEIGHT } else { 1.0 };
            token.inverse_weight /= (own * own * own) as f32 * gain;
        }
    }
}
