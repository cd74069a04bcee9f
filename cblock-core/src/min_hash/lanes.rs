//! A record's keys in many MinHash rounds at once, with a SIMD lane for each round.
//!
//! It does the very arithmetic of [`MinHashRule::steps`], so the keys are the same. The loops are
//! over whole arrays, which the compiler turns into vector instructions.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::rule::{MinHashKey, TokenRarity, uniform_draw};
use super::{Form, Information, MinHashRule, TOKEN_CLASSES, Token, TokenInformation};
use crate::simd::Simd;

pub(crate) const LANES: usize = 16;
/// Marks a lane that has no token left.
const NONE: u32 = u32::MAX;

type Lanes<T> = [T; LANES];

#[derive(Debug)]
struct ColumnLanes {
    inverse_weights: [Lanes<f32>; TOKEN_CLASSES],
    /// Negative in the rounds that share no draw.
    shared_draws: Option<Lanes<f32>>,
}

/// The rules of up to [`LANES`] rounds, and scratch space for applying them.
#[derive(Debug)]
pub(crate) struct RuleLanes {
    /// Each distinct seed and form, with all bits set in the lanes that have it.
    hashings: Vec<(u64, Form, Lanes<u32>)>,
    offsets: Lanes<u32>,
    forms: Lanes<Form>,
    columns: Vec<ColumnLanes>,
    ranks: Vec<Lanes<f32>>,
    rarities: Vec<TokenRarity>,
}

impl RuleLanes {
    /// There must be at least one rule. Lanes beyond the rules repeat the last.
    pub(crate) fn new(rules: &[&MinHashRule]) -> Self {
        let rules: Lanes<_> = from_fn(|lane| rules[lane.min(rules.len() - 1)]);
        let mut hashings: Vec<(u64, Form, Lanes<u32>)> = Vec::new();
        for (lane, rule) in rules.iter().enumerate() {
            let known = hashings.iter().position(|own| (own.0, own.1) == (rule.seed, rule.form));
            let at = known.unwrap_or_else(|| {
                hashings.push((rule.seed, rule.form, [0; LANES]));
                hashings.len() - 1
            });
            hashings[at].2[lane] = u32::MAX;
        }
        let column = |at: usize| {
            let own = rules.map(|rule| &rule.columns[at]);
            ColumnLanes {
                inverse_weights: from_fn(|class| own.map(|rule| rule.inverse_weights[class])),
                shared_draws: (own.iter().any(|rule| rule.shared_draw.is_some()))
                    .then(|| own.map(|rule| rule.shared_draw.unwrap_or(-1.0))),
            }
        };
        Self {
            hashings,
            offsets: rules.map(|rule| rule.offset),
            forms: rules.map(|rule| rule.form),
            columns: (0..rules[0].columns.len()).map(column).collect(),
            ranks: Vec::new(),
            rarities: Vec::new(),
        }
    }

    /// The key in each of the first `needed.len()` lanes, given the information that each needs.
    pub(crate) fn keys(
        &mut self,
        tokens: &[Token],
        information: &TokenInformation,
        needed: &[Information],
    ) -> Lanes<MinHashKey> {
        Simd::with(
            #[inline(always)]
            |_| {
                self.rarities.clear();
                for token in tokens {
                    self.rarities.push(information.rarity(token));
                }
                self.rank(tokens);
                self.take_keys(tokens, needed)
            },
        )
    }

    #[inline(always)]
    fn rank(&mut self, tokens: &[Token]) {
        self.ranks.clear();
        for field in tokens.chunk_by(|a, b| a.column == b.column) {
            let (column, first) = (&self.columns[usize::from(field[0].column)], self.ranks.len());
            let (mut weights, mut least) = ([0.0f32; LANES], [f32::INFINITY; LANES]);
            for token in field {
                let mut bits = [0; LANES];
                for &(seed, form, ref mask) in &self.hashings {
                    let own = MinHashRule::random_bits(token, seed, form);
                    (0..LANES).for_each(|lane| bits[lane] |= own & mask[lane]);
                }
                let (of_class, mut ranks) =
                    (&column.inverse_weights[token.class as usize], [0.0; LANES]);
                for lane in 0..LANES {
                    let inverse_weight = token.inverse_weight * of_class[lane];
                    ranks[lane] = uniform_draw(bits[lane], self.offsets[lane]) * inverse_weight;
                    weights[lane] += 1.0 / inverse_weight;
                    least[lane] = if ranks[lane] < least[lane] { ranks[lane] } else { least[lane] };
                }
                self.ranks.push(ranks);
            }
            let Some(draws) = &column.shared_draws else { continue };
            for ranks in &mut self.ranks[first..] {
                for lane in 0..LANES {
                    let shifted = ranks[lane] - least[lane] + draws[lane] / weights[lane];
                    ranks[lane] = if draws[lane] < 0.0 { ranks[lane] } else { shifted };
                }
            }
        }
    }

    #[inline(always)]
    fn take_keys(&mut self, tokens: &[Token], needed: &[Information]) -> Lanes<MinHashKey> {
        let mut keys = [MinHashKey::default(); LANES];
        let (mut open, mut taken) = ((1u32 << needed.len()) - 1, [0; LANES]);
        let mut first = self.first_tokens();
        loop {
            let mut lanes = open;
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                let is_done = tokens.get(first[lane] as usize).is_none_or(|token| {
                    taken[lane] = token.hash(Form::Whole);
                    let rarity = &self.rarities[first[lane] as usize];
                    keys[lane].add_token(token, self.forms[lane], rarity, needed[lane])
                });
                open &= !(u32::from(is_done) << lane);
            }
            if open == 0 {
                return keys;
            }
            // A repeated token has one turn.
            for (ranks, token) in self.ranks.iter_mut().zip(tokens) {
                for lane in 0..LANES {
                    let is_taken = taken[lane] == token.hash(Form::Whole);
                    ranks[lane] = select_unpredictable(is_taken, f32::INFINITY, ranks[lane]);
                }
            }
            first = self.first_tokens();
        }
    }

    /// The token of the least rank in each lane.
    #[inline(always)]
    fn first_tokens(&self) -> Lanes<u32> {
        let (mut least, mut first) = ([f32::INFINITY; LANES], [NONE; LANES]);
        for (ranks, at) in self.ranks.iter().zip(0..) {
            for lane in 0..LANES {
                let is_less = ranks[lane] < least[lane];
                first[lane] = select_unpredictable(is_less, at, first[lane]);
                least[lane] = select_unpredictable(is_less, ranks[lane], least[lane]);
            }
        }
        first
    }
}
