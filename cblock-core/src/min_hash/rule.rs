//! One MinHash round: the order that it gives a record's tokens, and the key that begins it.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::{Form, Information, TOKEN_CLASSES, Token, TokenInformation};
use crate::Schema;
use crate::util::stable;

/// A key ends after this many steps, however little they say. It bounds the cost of a wide record.
const MAX_KEY_STEPS: usize = 32;
const INVERSE_WEIGHTS: std::ops::RangeInclusive<f32> = 1e-12..=1e12;

/// How a round treats one column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ColumnRule {
    /// The inverse of the weight of each class of token.
    pub(crate) inverse_weights: [f32; TOKEN_CLASSES],
    /// An exponential draw that all records share for this column, in place of a draw for each
    /// token. The column then comes first in the same rounds for every record. So two records that
    /// differ in it are parted only in those rounds; with a draw for each value, in twice as many.
    pub(crate) shared_draw: Option<f32>,
}

/// The parameters of a MinHash round.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MinHashRule {
    pub(crate) seed: u64,
    /// Added to every token's uniform draw, wrapping. Rounds with one seed and evenly spaced offsets
    /// are a stratified sample: each token gets a low draw in one of them.
    pub(crate) offset: u32,
    pub(crate) form: Form,
    pub(crate) columns: Vec<ColumnRule>,
    /// When a key is split, its short runs of like records are packed into parts of this share of the cap.
    pub(crate) fill: f32,
}

/// Scratch space: the rank of each token that has not had its turn.
#[derive(Debug, Default)]
pub(crate) struct Ranks(Vec<f32>);

/// A record's tokens in a round's order. Each gives its affix, and then itself.
pub(crate) struct Steps<'a> {
    form: Form,
    tokens: &'a [Token],
    ranks: &'a mut [f32],
    /// The token whose affix was the last step.
    unfinished: Option<&'a Token>,
}

impl MinHashRule {
    /// A key is meant for this many times the cap. Whatever sees all of a key's records can split
    /// it by their true counts, which beats conjoining on an estimate.
    pub(crate) const CAPS_PER_KEY: u64 = 3;

    /// A sample cannot tell apart counts below the records that one of its own stands for. So a key
    /// is meant for that many, up to this many times the cap. Wider keys gain no recall.
    pub(crate) const MAX_CAPS_PER_KEY: u64 = 10;

    /// The information that a key needs, to get this many times the cap of these records.
    pub(crate) fn key_information(records: u64, cap: u64, caps_per_key: f64) -> Information {
        TokenInformation::of_ratio(records as f64 / cap as f64 / caps_per_key)
    }

    /// Ranks the tokens by weighted MinHash: a uniform draw from the token's hash, over its weight.
    #[inline]
    pub(crate) fn steps<'a>(&self, tokens: &'a [Token], ranks: &'a mut Ranks) -> Steps<'a> {
        let ranks = &mut ranks.0;
        ranks.clear();
        for field in tokens.chunk_by(|a, b| a.column == b.column) {
            let (column, first) = (&self.columns[usize::from(field[0].column)], ranks.len());
            let inverse_weight =
                |token: &Token| token.inverse_weight * column.inverse_weights[token.class as usize];
            ranks.extend(field.iter().map(|token| self.draw(token) * inverse_weight(token)));
            if let Some(draw) = column.shared_draw {
                // The least of exponential draws is exponential in their summed weight, and the
                // others exceed it independently. So each token's chance to be first is unchanged.
                let weight: f32 = field.iter().map(|token| 1.0 / inverse_weight(token)).sum();
                let least = ranks[first..].iter().copied().fold(f32::INFINITY, f32::min);
                let start = draw / weight;
                ranks[first..].iter_mut().for_each(|rank| *rank = *rank - least + start);
            }
        }
        Steps { form: self.form, tokens, ranks, unfinished: None }
    }

    #[inline]
    fn draw(&self, token: &Token) -> f32 {
        uniform_draw(Self::random_bits(token, self.seed, self.form), self.offset)
    }

    #[inline(always)]
    pub(super) fn random_bits(token: &Token, seed: u64, form: Form) -> u32 {
        (stable::scramble(token.hash(form) ^ seed) >> 32) as u32
    }

    /// For people, such as `MinHash of rare tokens by their start, favouring phone, surname`.
    pub(crate) fn describe(&self, schema: &Schema) -> String {
        const NAMED_COLUMNS: usize = 3;
        let form = match self.form {
            Form::Whole => "",
            Form::Prefix => " by their start",
            Form::Suffix => " by their end",
        };
        let lateness = |column: usize| {
            let ColumnRule { inverse_weights, shared_draw } = &self.columns[column];
            shared_draw.unwrap_or(1.0) * inverse_weights.iter().sum::<f32>()
        };
        let mut columns = Vec::from_iter(0..self.columns.len());
        columns.sort_by(|&a, &b| lateness(a).total_cmp(&lateness(b)));
        let last = columns.last().map_or(0.0, |&column| lateness(column));
        let favoured =
            columns.iter().filter(|&&column| lateness(column) < last).take(NAMED_COLUMNS);
        match &favoured.map(|&column| schema.columns()[column].name()).collect::<Vec<_>>()[..] {
            [] => format!("MinHash of rare tokens{form}"),
            names => format!("MinHash of rare tokens{form}, favouring {}", names.join(", ")),
        }
    }

    pub(crate) fn check(&self, columns: usize) -> Result<(), &'static str> {
        let is_valid = |column: &ColumnRule| {
            column.inverse_weights.iter().all(|weight| INVERSE_WEIGHTS.contains(weight))
                && column.shared_draw.is_none_or(|draw| (0.0..=1e3).contains(&draw))
        };
        let fits = self.columns.len() == columns
            && self.columns.iter().all(is_valid)
            && (0.0..=1.0).contains(&self.fill);
        if fits { Ok(()) } else { Err("a MinHash round is out of range") }
    }
}

#[inline(always)]
pub(super) fn uniform_draw(bits: u32, offset: u32) -> f32 {
    ((bits.wrapping_add(offset) >> 8) + 1) as i32 as f32 / (1 << 24) as f32
}

/// What a key needs to know of a token.
#[derive(Clone, Copy, Debug)]
pub(super) struct TokenRarity {
    /// In each form.
    pub(super) information: [Information; Form::ALL.len()],
    /// That of the whole token if it was counted, and otherwise the most. Unlike an estimate from its
    /// shape, this is the same in every record.
    pub(super) counted: Information,
}

/// A key that takes a token at a time, as [`Steps::take_key`] does step by step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MinHashKey {
    pub(crate) sum: u64,
    information: Information,
    pub(crate) steps: u32,
    /// The counted information and the hash of its rarest whole token. If it has none, 0 and the hash
    /// of its affix, which for a short token is that of the token.
    pub(crate) rarest: (Information, u64),
}

impl MinHashKey {
    /// Adds a token's affix and, if that is not enough, the token. Returns whether the key is done.
    #[inline(always)]
    pub(super) fn add_token(
        &mut self,
        token: &Token,
        form: Form,
        TokenRarity { information, counted }: &TokenRarity,
        needed: Information,
    ) -> bool {
        let of_form = information[form as usize];
        let has_second_step = (form != Form::Whole) & (self.information + of_form < needed);
        let whole = select_unpredictable(has_second_step, token.hash(Form::Whole), 0);
        self.sum = self.sum.wrapping_add(token.hash(form)).wrapping_add(whole);
        self.information += of_form.max(information[Form::Whole as usize]);
        self.steps += 1 + u32::from(has_second_step);
        let own = select_unpredictable(
            has_second_step | (form == Form::Whole),
            (*counted, token.hash(Form::Whole)),
            (0, token.hash(form).wrapping_sub(form as u64)),
        );
        let rank =
            |(counted, hash): (Information, u64)| u128::from(counted) << 64 | u128::from(hash);
        self.rarest = select_unpredictable(rank(own) > rank(self.rarest), own, self.rarest);
        (self.information >= needed) | (self.steps >= MAX_KEY_STEPS as u32)
    }
}

impl ColumnRule {
    /// Multiplies the weight of one class of token.
    pub(crate) fn scale(&mut self, class: usize, factor: f32) {
        let inverse = self.inverse_weights[class] / factor;
        self.inverse_weights[class] =
            inverse.clamp(*INVERSE_WEIGHTS.start(), *INVERSE_WEIGHTS.end());
    }
}

impl<'a> Steps<'a> {
    /// Takes steps until they carry the `needed` information, and returns their key. The key is a
    /// sum, so that it does not depend on the order of its tokens.
    #[inline]
    pub(crate) fn take_key(
        &mut self,
        information: &TokenInformation,
        needed: Information,
        mut visit: impl FnMut(&'a Token, Form),
    ) -> u64 {
        let (mut key, mut earlier, mut of_token) = (0u64, 0, 0);
        for (token, form) in self.take(MAX_KEY_STEPS) {
            visit(token, form);
            key = key.wrapping_add(token.hash(form));
            // A whole token includes its affix, so their information does not add up.
            of_token = information.of(token, form).max(of_token);
            if earlier + of_token >= needed {
                break;
            }
            if form == Form::Whole {
                earlier += std::mem::take(&mut of_token);
            }
        }
        key
    }
}

impl<'a> Iterator for Steps<'a> {
    type Item = (&'a Token, Form);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let token = match self.unfinished.take() {
            Some(token) => token,
            None => {
                let mut least = (f32::INFINITY, usize::MAX);
                for (at, &rank) in self.ranks.iter().enumerate() {
                    least = select_unpredictable(rank < least.0, (rank, at), least);
                }
                let token = self.tokens.get(least.1)?;
                if self.form != Form::Whole {
                    self.unfinished = Some(token);
                    return Some((token, self.form));
                }
                token
            }
        };
        // A repeated token has one turn.
        for (rank, other) in self.ranks.iter_mut().zip(self.tokens) {
            let is_same = other.hash(Form::Whole) == token.hash(Form::Whole);
            *rank = select_unpredictable(is_same, f32::INFINITY, *rank);
        }
        Some((token, Form::Whole))
    }
}
