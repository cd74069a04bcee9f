//! Recognises the index that a data frame writes beside its columns. It says nothing about who a
//! record is, and a model that used it would need it in every later file.

use crate::read::Reader;

/// How many records are looked at.
const ROWS: usize = 100;
/// A count of rows starts low, unlike the postcodes that some languages call an index.
const MAX_FIRST_NUMBER: u64 = 1000;

/// How likely a column is to be an index, going by its name and position.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likelihood {
    Certain,
    /// It had no name when it was written.
    Nameless,
    /// `reset_index`, or a program that names nameless columns, may have named it.
    Renamed,
}

/// The reader's index columns. It may move the reader on.
pub fn index_columns(
    reader: &mut dyn Reader,
    mut advance: impl FnMut(&mut dyn Reader) -> bool,
) -> Vec<usize> {
    let likelihoods: Vec<_> =
        (0..reader.columns().len()).filter_map(|at| Some((at, likelihood(reader, at)?))).collect();
    let mut values = vec![Vec::new(); likelihoods.len()];
    let needs_values = likelihoods.iter().any(|(_, likelihood)| *likelihood != Likelihood::Certain);
    while needs_values && values[0].len() < ROWS && advance(reader) {
        for ((column, _), values) in likelihoods.iter().zip(&mut values) {
            values.push(reader.field(*column).chars().take(100).collect::<String>());
        }
    }
    let is_index =
        |((_, likelihood), values): &(&(usize, Likelihood), Vec<String>)| match likelihood {
            Likelihood::Certain => true,
            Likelihood::Nameless => !values.iter().all(String::is_empty) && !are_phrases(values),
            Likelihood::Renamed => count_rows(values),
        };
    likelihoods.iter().zip(values).filter(is_index).map(|(&(column, _), _)| column).collect()
}

fn likelihood(reader: &dyn Reader, column: usize) -> Option<Likelihood> {
    let names = reader.columns();
    let (name, has) = (names[column].as_str(), |other: &str| names.iter().any(|own| own == other));
    let is_numbered =
        |prefix| name.strip_prefix(prefix).is_some_and(|n: &str| n.parse::<u8>().is_ok());
    if reader.range_index() == Some(column) || name.starts_with("__index_level_") {
        Some(Likelihood::Certain)
    } else if column < reader.nameless_columns()
        || name == "Unnamed: 0"
        || is_numbered("Unnamed: 0.")
    {
        Some(Likelihood::Nameless)
    } else {
        let is_renamed = name == "index"
            || is_numbered("level_")
            || (name == "_c0" && !has("_c1"))
            || (name == "column0" && !has("column1"));
        (is_renamed && column < 3).then_some(Likelihood::Renamed)
    }
}

/// Whether most values have several words, as names do and labels of rows do not.
fn are_phrases(values: &[String]) -> bool {
    let is_phrase = |value: &&String| value.contains(' ') && value.contains(char::is_alphabetic);
    values.iter().filter(is_phrase).count() * 2 > values.len()
}

fn count_rows(values: &[String]) -> bool {
    let numbers: Option<Vec<u64>> = values.iter().map(|value| value.parse().ok()).collect();
    let mut numbers = numbers.unwrap_or_default();
    numbers.sort_unstable();
    numbers.first().is_some_and(|&first| first < MAX_FIRST_NUMBER)
        && numbers.is_sorted_by(|a, b| a < b)
}
