//! The user's own words that mean the same, such as Bob and Robert.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Included, Unbounded};

use serde::{Deserialize, Serialize};

/// What each folded word or phrase is read as.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Synonyms(BTreeMap<String, String>);

impl Synonyms {
    /// From groups of folded phrases. A group is named by the phrase that is in most groups, and a phrase is
    /// read as the names of all its groups. Merging groups that overlap would instead chain a long list
    /// of nicknames into one name.
    pub(crate) fn new(groups: &[Vec<String>]) -> Self {
        let mut counts = BTreeMap::<&str, usize>::new();
        groups.iter().flatten().for_each(|phrase| *counts.entry(phrase).or_default() += 1);
        let mut names = BTreeMap::<&str, BTreeSet<&str>>::new();
        for group in groups {
            let name = group.iter().min_by_key(|phrase| Reverse(counts[phrase.as_str()]));
            for phrase in group {
                names.entry(phrase).or_default().extend(name.map(String::as_str));
            }
        }
        let joined = |(phrase, names): (&str, _)| (phrase.into(), Vec::from_iter(names).join(" "));
        Self(names.into_iter().map(joined).collect())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Replaces the longest phrase at each word, in the folded text from `start` on.
    pub(crate) fn apply(&self, text: &mut Vec<u8>, start: usize) {
        let folded = String::from_utf8_lossy(&text[start..]).into_owned();
        text.truncate(start);
        let mut rest = folded.as_str();
        while !rest.is_empty() {
            let word = rest.split(' ').next().unwrap_or(rest);
            let (length, reading) = self.longest_at(rest).unwrap_or((word.len(), word));
            text.extend((text.len() > start).then_some(b' '));
            text.extend_from_slice(reading.as_bytes());
            rest = rest.get(length + 1..).unwrap_or_default();
        }
    }

    /// The length and the reading of the longest phrase that the text starts with.
    fn longest_at(&self, text: &str) -> Option<(usize, &str)> {
        let starts = text.match_indices(' ').map(|space| &text[..space.0]).chain([text]);
        let entries = starts.map_while(|start| {
            let (phrase, reading) = self.0.range::<str, _>((Included(start), Unbounded)).next()?;
            phrase
                .starts_with(start)
                .then(|| (phrase == start).then_some((start.len(), &**reading)))
        });
        entries.flatten().last()
    }
}
