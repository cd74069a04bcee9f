//! Finds where it matters which column holds a token.
//!
//! A surname says the same in any column, but the answer `3` says nothing without its question. The
//! column adds ln(records with the token / records with it in that column) to a token's information.
//! A column's tag weight grows with the share of its tokens' information that it adds in that way.

use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::columns::TAG_SHARES;
use crate::records::Normalised;
use crate::simd::Simd;
use crate::text::tokens::for_each_token;
use crate::util::sampling::systematic_sample;
use crate::util::stable;
use crate::{Schema, Table};

/// Each column's tag weight, in percent.
pub(super) fn weights(table: &Table, schema: &Schema) -> Vec<u8> {
    let (columns, rows) = (schema.columns().len(), systematic_sample(table.len(), SAMPLE));
    let (records, mut normalised) = (rows.len() as f32, Normalised::new(schema));
    let mut occurrences = Vec::new();
    for (at, row) in rows.enumerate() {
        normalised.reset();
        for column in 0..columns {
            let text = normalised.field(&table.row(row), column);
            let add =
                |token| occurrences.push((stable::hash(&text[token]), at as u32, column as u32));
            Simd::with(|simd| for_each_token(simd, text, add));
        }
    }
    occurrences.sort_unstable();
    occurrences.dedup();
    // For each column, the squares of what it adds, and of all the information. They start where
    // a column with no values, as in an index that starts empty, gets half the weight.
    let middle = TAG_SHARES.start.midpoint(TAG_SHARES.end);
    let mut sums = vec![[middle * middle, 1.0]; columns];
    for token in occurrences.chunk_by_mut(|a, b| a.0 == b.0) {
        let anywhere = token.chunk_by(|a, b| a.1 == b.1).count() as f32;
        token.sort_unstable_by_key(|occurrence| occurrence.2);
        for in_column in token.chunk_by(|a, b| a.2 == b.2) {
            let (here, [added, all]) = (in_column.len() as f32, &mut sums[in_column[0].2 as usize]);
            *added += here * libm::logf(anywhere / here).powi(2);
            *all += here * libm::logf(1.0 + records / here).powi(2);
        }
    }
    let percent = |[added, all]: [f32; 2]| {
        let above = (added / all).sqrt() - TAG_SHARES.start;
        (100.0 * above / (TAG_SHARES.end - TAG_SHARES.start)).clamp(0.0, 100.0) as u8
    };
    sums.into_iter().map(percent).collect()
}
