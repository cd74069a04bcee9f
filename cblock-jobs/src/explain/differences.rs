//! Marks the words in which two values differ.

use serde::Serialize;

use super::wording::clipped;

const LONGEST_FIELD: usize = 240;

/// Consecutive words of a field that are all present in, or all absent from, the same field of the
/// other record.
#[derive(Serialize)]
pub struct WordRun {
    pub text: String,
    pub differs: bool,
}

/// A word without its case and punctuation.
pub fn plain(word: &str) -> String {
    word.chars().filter(|own| own.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn word_runs(text: &str, other: &str, normalise: impl Fn(&str) -> String) -> Vec<WordRun> {
    let known: ahash::HashSet<_> = other.split_whitespace().map(&normalise).collect();
    let text = clipped(text, LONGEST_FIELD);
    let words: Vec<_> = text.split_whitespace().map(|word| (word, normalise(word))).collect();
    let differs = |(_, word): &(&str, String)| !word.is_empty() && !known.contains(word);
    let run = |words: &[(&str, String)]| WordRun {
        text: words.iter().map(|word| word.0).collect::<Vec<_>>().join(" "),
        differs: differs(&words[0]),
    };
    words.chunk_by(|a, b| differs(a) == differs(b)).map(run).collect()
}
