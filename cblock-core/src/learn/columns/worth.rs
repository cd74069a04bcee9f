//! What each column is worth: a factor for its weight, from 0 to 1.
//!
//! The rows of one load, team or firm share several columns, which all say the same thing. So a
//! column keeps only its share of the information that a crowd has in common with it. A column that
//! tells the crowd's records apart keeps all its weight.

use super::Profile;
use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::columns::{MIN_IMPLIED, STAMP_WORTH};
use crate::records::Normalised;
use crate::text::ValueType;
use crate::util::parallel::fill_rows;
use crate::util::{number_distinct, stable};

/// A column that is worth 0 is to be set aside.
pub(crate) fn worth(training: &TrainingSet, profile: &Profile) -> Vec<f32> {
    let columns = 0..training.schema.columns().len();
    let need = profile.need_of_stamps;
    let of_stamp = |column: usize| {
        let is_code = training.schema.value_type(column) == ValueType::Code;
        let mut unstamped = columns.clone().filter(|&other| !profile.is_stamp(other));
        let implies_more = unstamped.any(|other| profile.implies(column, other) > MIN_IMPLIED);
        if is_code && repeats(training, column) {
            1.0
        } else if need > STAMP_WORTH || implies_more || !training.may_set_aside(column) {
            need.max(STAMP_WORTH)
        } else {
            0.0
        }
    };
    let of_column = |column: usize| {
        let own = if profile.is_stamp(column) { of_stamp(column) } else { 1.0 };
        own * share(profile, column, columns.len()).sqrt()
    };
    columns.clone().map(of_column).collect()
}

/// A column's information, over that and all that other columns repeat of it.
fn share(profile: &Profile, column: usize, columns: usize) -> f32 {
    let own = profile.information(column).max(f32::MIN_POSITIVE);
    let repeated = |other: usize| {
        let overlap = profile.implies(column, other).max(profile.implies(other, column));
        overlap * profile.information(other).min(own)
    };
    own / (own + (0..columns).filter(|&other| other != column).map(repeated).sum::<f32>())
}

/// Whether two different records share a value. All are read, since a sample has few such pairs.
fn repeats(training: &TrainingSet, column: usize) -> bool {
    let rows = training.distinct_rows();
    let hash = |normalised: &mut Normalised, at: usize, cell: &mut [Option<u64>]| {
        normalised.reset();
        let text = normalised.field(&training.table.row(rows[at] as usize), column);
        cell[0] = (!text.is_empty()).then(|| stable::hash(text));
    };
    let mut values = fill_rows(rows.len(), 1, || Normalised::new(&training.schema), hash);
    values.retain(Option::is_some);
    number_distinct(&values).1.len() < values.len()
}
