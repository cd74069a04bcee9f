//! A schema's notes, two of which say which pairs count.
//!
//! Format version 1 fixes a schema's fields, so those two are stored among the notes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Present if pairs within one source count too.
pub(super) const DEDUPE_KEY: &str = "cblock.dedupe";
/// The positions of the columns that a pair must agree on, separated by commas.
pub(super) const WITHIN_KEY: &str = "cblock.within";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "BTreeMap<String, String>", into = "BTreeMap<String, String>")]
pub(super) struct Metadata {
    notes: BTreeMap<String, String>,
    pub(super) dedupe: bool,
    pub(super) within: Vec<usize>,
}

impl Metadata {
    pub(super) fn insert(&mut self, key: String, value: String) {
        self.notes.insert(key, value);
        *self = std::mem::take(&mut self.notes).into();
    }

    pub(super) fn remove(&mut self, key: &str) {
        self.notes.remove(key);
        *self = std::mem::take(&mut self.notes).into();
    }

    pub(super) fn get(&self, key: &str) -> Option<&String> {
        self.notes.get(key)
    }
}

impl From<BTreeMap<String, String>> for Metadata {
    fn from(notes: BTreeMap<String, String>) -> Self {
        let positions = notes.get(WITHIN_KEY).into_iter().flat_map(|text| text.split(','));
        let within = positions.filter_map(|text| text.parse().ok()).collect();
        Self { dedupe: notes.contains_key(DEDUPE_KEY), within, notes }
    }
}

impl From<Metadata> for BTreeMap<String, String> {
    fn from(metadata: Metadata) -> Self {
        metadata.notes
    }
}
