//! Estimates each token's information from its count in the training records.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::min_hash::{
    MAX_COMMON_TOKENS, MAX_COUNTED_ROWS, MAX_WEIGHTED_RARITY, MAX_WEIGHTED_SHARE,
};
use crate::min_hash::{Form, Token, TokenInformation, Tokeniser};
use crate::records::Normalised;
use crate::util::parallel::map_ranges;
use crate::util::sampling::sample_items;

/// The information of every token, and each column's mean tokens in a field that has any. Each
/// token's count is first lowered by `left_out`.
pub(super) fn count(training: &TrainingSet, left_out: usize) -> (TokenInformation, Vec<f64>) {
    let mut rows = training.uniform_rows();
    // Identical records count once. Otherwise their tokens would look too common to be keys, and
    // their misspellings would have no key in common with them.
    rows.retain(|&row| training.originals[row as usize] == row);
    let rows = sample_items(&rows, MAX_COUNTED_ROWS);
    let (mut seen, tokens_per_field) = occurrences(training, &rows);
    seen.par_sort_unstable();
    let (mut common, mut once_and_twice) = (Vec::new(), vec![[0.0; 2]; Token::SHAPES]);
    for run in seen.chunk_by(|a, b| a.0 == b.0) {
        let (hash, shape) = run[0];
        if let Some(tokens) = once_and_twice[usize::from(shape)].get_mut(run.len() - 1) {
            *tokens += 1.0;
        }
        let count = run.len().saturating_sub(left_out);
        common.extend((count > 1).then_some((Reverse(count), hash)));
    }
    common.par_sort_unstable();
    common.truncate(MAX_COMMON_TOKENS);

    let total = training.total() as f64;
    let scale = total / rows.len().max(1) as f64;
    let of_count = |others: f64| TokenInformation::of_ratio(total / (1.0 + others * scale));
    // Good-Turing estimation: the ratio of a shape's tokens seen twice to those seen once shows how
    // common its rare tokens are. The constants smooth the shapes that have few tokens.
    let of_rare = |&[once, twice]: &[f64; 2]| of_count(2.0 * (twice + 0.1) / (once + 2.0));
    // A token is counted at all because one record has it, so only the others are scaled.
    let of_common =
        |&(Reverse(count), hash): &(Reverse<usize>, u32)| (hash, of_count(count as f64 - 1.0));
    let enough = libm::pow(total / training.cap() as f64, MAX_WEIGHTED_SHARE);
    let information = TokenInformation {
        common: common.iter().map(of_common).collect(),
        rare: once_and_twice.iter().map(of_rare).collect(),
        max_weighted: TokenInformation::of_ratio(enough.min(MAX_WEIGHTED_RARITY)),
    };
    (information, tokens_per_field)
}

/// The hash and the shape of each distinct token and affix of each row, and each column's mean
/// tokens in a field that has any.
fn occurrences(training: &TrainingSet, rows: &[u32]) -> (Vec<(u32, u8)>, Vec<f64>) {
    let (columns, unknown) = (training.schema.columns().len(), TokenInformation::default());
    let pieces = map_ranges(rows.len(), |range| {
        let (mut normalised, mut tokeniser) =
            (Normalised::new(&training.schema), Tokeniser::default());
        let (mut seen, mut own, mut lengths) = (Vec::new(), Vec::new(), vec![[0; 2]; columns]);
        for &row in &rows[range] {
            normalised.reset();
            let tokens =
                tokeniser.tokens(&mut normalised, &training.table.row(row as usize), &unknown);
            for field in tokens.chunk_by(|a, b| a.column == b.column) {
                let [tokens, fields] = &mut lengths[usize::from(field[0].column)];
                (*tokens, *fields) = (*tokens + field.len(), *fields + 1);
            }
            for token in tokens {
                own.extend(
                    Form::ALL.map(|form| (token.hash(form) as u32, token.shape(form) as u8)),
                );
            }
            own.sort_unstable();
            own.dedup_by_key(|entry| entry.0);
            seen.append(&mut own);
        }
        (seen, lengths)
    });
    let mean = |column: usize| {
        let sum = |at: usize| pieces.iter().map(|piece| piece.1[column][at]).sum::<usize>() as f64;
        sum(0) / sum(1).max(1.0)
    };
    let tokens_per_field = (0..columns).map(mean).collect();
    (pieces.into_iter().flat_map(|piece| piece.0).collect(), tokens_per_field)
}
