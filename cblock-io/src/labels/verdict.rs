//! Finds the column that says whether each labelled pair is a duplicate.
//!
//! Taking non-duplicates for duplicates would spoil all the labels, so doubt is an error.

use ahash::HashSet;

use super::file::LabelFile;
use crate::error::{Result, bail};
use crate::wording::quoted;

/// A column is the verdict if its name has one of these or of the negations, and otherwise only filler.
const VERDICT_WORDS: &str = "label labels match matches matched matching duplicate duplicates duplicated dupe dup \
    same equal gold truth true class target verdict answer decision judgement judgment correct result outcome \
    link linked y";
const NEGATIONS: &str = "not non no mis un distinct different";
const FILLER: &str = "is are has a the ground standard clerical manual human final actual review reviewed score \
    flag status value entity record person pair";
/// No longer name is made of those words, and trying all the ways could take long.
const LONGEST_NAME: usize = 40;
/// A verdict that is in unknown words has no more values than yes, no and unsure.
const MAX_VALUES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Duplicate,
    NonDuplicate,
    Undecided,
    Unanswered,
}

impl Verdict {
    pub fn parse(text: &str) -> Option<Self> {
        let words = [
            (Self::Duplicate, "1 1.0 true t yes y match duplicate"),
            (Self::NonDuplicate, "0 0.0 -1 false f no n non-match distinct"),
            (Self::Undecided, "unsure u ? maybe"),
            (Self::Unanswered, " nan null na n/a"),
        ];
        let is_known = |words: &str| words.split(' ').any(|word| word.eq_ignore_ascii_case(text));
        words.into_iter().find(|own| is_known(own.1)).map(|own| own.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct VerdictColumn {
    pub column: usize,
    /// Whether a yes in it means that the records differ.
    is_negated: bool,
}

impl VerdictColumn {
    /// Looks among the columns that are not the pair's ids. With none, every pair is a duplicate.
    pub fn find(file: &LabelFile, ids: [usize; 2]) -> Result<Option<Self>> {
        // The fields of both records may stand beside a question.
        let is_field =
            |column: usize| ["left", "right"].iter().any(|side| file.key(column).starts_with(side));
        let mut unnamed = Vec::new();
        for column in (0..file.width()).filter(|column| !ids.contains(column) && !is_field(*column))
        {
            let filled = || {
                file.column(column).filter(|cell| Verdict::parse(cell) != Some(Verdict::Unanswered))
            };
            let (all, known) = (filled().count(), filled().filter_map(Verdict::parse).count());
            let has_verdicts = known > 0 && known * 2 >= all;
            let has_few_words = || {
                let values = HashSet::from_iter(filled());
                values.len() <= MAX_VALUES
                    && values.iter().all(|value| value.parse::<f64>().is_err())
            };
            match negation(&file.key(column)) {
                Some(is_negated) if has_verdicts || has_few_words() => {
                    return Ok(Some(Self { column, is_negated }));
                }
                None if has_verdicts => unnamed.push(column),
                _ => {}
            }
        }
        let is_all_yes = |&column: &usize| {
            file.column(column).all(|cell| Verdict::parse(cell) == Some(Verdict::Duplicate))
        };
        match unnamed[..] {
            [] => Ok(None),
            [column] if file.key(column).is_empty() || is_all_yes(&column) => {
                Ok(Some(Self { column, is_negated: false }))
            }
            [column] => bail!(
                Ambiguous,
                "{} may or may not say whether a pair is a duplicate; if it does, name it duplicate, and if \
                 not, remove it",
                quoted(&file.name(column))
            ),
            _ => bail!(
                Ambiguous,
                "several columns may say whether a pair matches; name the right one label"
            ),
        }
    }

    pub fn read(self, file: &LabelFile, row: usize) -> Result<Verdict> {
        let cell = file.cell(row, self.column);
        match Verdict::parse(cell) {
            Some(Verdict::Duplicate) if self.is_negated => Ok(Verdict::NonDuplicate),
            Some(Verdict::NonDuplicate) if self.is_negated => Ok(Verdict::Duplicate),
            Some(verdict) => Ok(verdict),
            None => bail!(
                Malformed,
                "{} must be 1 or 0, yes or no, unsure or empty, not {}",
                quoted(&file.name(self.column)),
                quoted(cell)
            ),
        }
    }
}

/// Whether a verdict's name is negated, as `not_duplicate` is; `None` for any other name.
fn negation(key: &str) -> Option<bool> {
    fn read(rest: &str, has_verdict: bool, is_negated: bool) -> Option<bool> {
        if rest.is_empty() {
            return has_verdict.then_some(is_negated);
        }
        let after =
            |words: &'static str| words.split(' ').filter_map(|word| rest.strip_prefix(word));
        (after(VERDICT_WORDS).find_map(|rest| read(rest, true, is_negated)))
            .or_else(|| after(NEGATIONS).find_map(|rest| read(rest, true, !is_negated)))
            .or_else(|| after(FILLER).find_map(|rest| read(rest, has_verdict, is_negated)))
    }
    // At the end, "no" is a running number.
    read(key.get(..key.len().min(LONGEST_NAME))?, false, false).filter(|_| !key.ends_with("no"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_a_verdict_only_if_all_its_words_are_known() {
        for key in
            ["duplicate", "ismatch", "clericalmatchscore", "groundtruth", "sameentity", "ytrue"]
        {
            assert_eq!(negation(key), Some(false), "{key}");
        }
        for key in ["notduplicate", "nonmatch", "isdistinct", "mismatch"] {
            assert_eq!(negation(key), Some(true), "{key}");
        }
        for key in ["", "samepostcode", "score", "no", "pairno", "namematch", "notes"] {
            assert_eq!(negation(key), None, "{key}");
        }
    }
}
