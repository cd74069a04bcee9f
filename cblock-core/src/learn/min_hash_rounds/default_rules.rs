//! The MinHash rounds that serve best when no duplicates are known.

use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::min_hash::{
    DIGITS_WEIGHT, MIN_SHORT_COLUMNS, SHORT_COLUMN_TOKENS, STRATA, fill,
};
use crate::min_hash::{ColumnRule, Form, MinHashRule, TOKEN_CLASSES, Token};
use crate::util::stable;

pub(super) struct DefaultRules {
    seed: u64,
    fill: f32,
    columns: Vec<ColumnRule>,
    /// The columns that share a draw in the first rounds, in a random order.
    short_columns: Vec<usize>,
}

impl DefaultRules {
    /// The rules for a model of this many `rounds` in all.
    pub(super) fn new(training: &TrainingSet, tokens_per_field: &[f64], rounds: usize) -> Self {
        let seed = training.settings.seed;
        let is_short =
            |&column: &usize| (1.0..=SHORT_COLUMN_TOKENS).contains(&tokens_per_field[column]);
        let mut short_columns: Vec<usize> = (0..tokens_per_field.len()).filter(is_short).collect();
        if short_columns.len() < MIN_SHORT_COLUMNS {
            short_columns.clear();
        }
        short_columns.sort_by_key(|&column| stable::mix(!seed, column as u64));
        let mut column = ColumnRule { inverse_weights: [1.0; TOKEN_CLASSES], shared_draw: None };
        column.scale(Token::DIGITS, DIGITS_WEIGHT);
        let weighted = |&worth: &f32| {
            let mut column = column.clone();
            (0..TOKEN_CLASSES).for_each(|class| column.scale(class, worth * worth));
            column
        };
        Self {
            seed,
            fill: fill(rounds),
            columns: training.column_worth.iter().map(weighted).collect(),
            short_columns,
        }
    }

    /// The rule of a MinHash round, counted from 0.
    ///
    /// Each [`STRATA`] rounds share a seed. Their offsets follow the van der Corput sequence, so
    /// that however many are used, they are spread evenly. In the first of those sets, each short
    /// column also has one draw for all its tokens, and leads in other rounds than the other columns.
    pub(super) fn rule(&self, number: usize) -> MinHashRule {
        let offset = ((number % STRATA) as u32).reverse_bits();
        let mut columns = self.columns.clone();
        for (turn, &column) in self.short_columns.iter().enumerate().filter(|_| number < STRATA) {
            let first = turn * STRATA / self.short_columns.len();
            let stratum = (first + ((u64::from(offset) * STRATA as u64) >> 32) as usize) % STRATA;
            let uniform = (stratum as f32 + 0.5) / STRATA as f32;
            columns[column].shared_draw = Some(-libm::logf(1.0 - uniform));
        }
        let seed = stable::mix(self.seed, (number / STRATA) as u64);
        // Whole tokens alone miss 0.026 of the pairs in sixteen rounds, where affixes miss 0.021 for a
        // quarter more comparisons.
        let form = if number % STRATA < STRATA / 2 { Form::Prefix } else { Form::Suffix };
        MinHashRule { seed, offset, form, columns, fill: self.fill }
    }
}
