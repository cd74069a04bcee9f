//! Fields that hold several values.

/// What stands between the values of any field. Readers join the items of a list by the first.
pub(crate) const SEPARATORS: &[char] = &[';', '|', '；'];

/// The values between some separators, trimmed, without the empty ones.
pub(crate) fn items<'t>(field: &'t str, separators: &'t [char]) -> impl Iterator<Item = &'t str> {
    field.split(separators).map(str::trim).filter(|item| !item.is_empty())
}

/// The shortest embeddings in use have more numbers than this, and a list of prices has fewer.
const MIN_VECTOR_NUMBERS: usize = 8;

/// Whether it is a row of fractions, as `[0.12, -0.07, ...]` is.
pub(crate) fn is_vector(field: &str) -> bool {
    let numbers = || items(field, &[';', ',', ' ', '[', ']', '{', '}', '(', ')', '\n']);
    let is_long_fraction =
        |number: &&str| number.split_once('.').is_some_and(|(_, decimals)| decimals.len() > 2);
    numbers().all(|number| number.parse::<f64>().is_ok())
        && numbers().count() >= MIN_VECTOR_NUMBERS
        && 2 * numbers().filter(is_long_fraction).count() > numbers().count()
}
