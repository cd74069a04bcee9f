//! An in-memory index, for services that see one record at a time.
//!
//! `documents` is the forward index, and `lists` holds two inverted ones: from features, which
//! `search` reads, and from block keys, which `blocks` reads. `update` keeps the three in step, and
//! `upkeep` keeps them lean.

mod blocks;
mod codec;
mod documents;
mod excluded;
mod expansion;
mod file;
mod lists;
mod page;
mod postings;
mod search;
mod staleness;
mod update;
mod upkeep;
mod weighting;

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::documents::Documents;
use self::lists::PostingLists;
pub use self::staleness::Staleness;
use self::upkeep::Upkeep;
use self::weighting::{Frequencies, Weighting};
use crate::similarity::{Term, Vectoriser};
use crate::{Model, Record, Score};

/// Stored records, to find the likely duplicates of a new one.
///
/// ```
/// use cblock_core::{Index, Labels, Learner, Schema, Table};
///
/// // A service may start with no records at all.
/// let schema = Schema::new(["name", "city"]);
/// let mut index = Index::new(Learner::new().learn(&Table::new(schema.clone()), &Labels::none())?);
/// index.try_insert(&schema.record("1", [("name", "Ada Lovelace"), ("city", "London")])?)?;
/// index.try_insert(&schema.record("2", [("name", "Alan Turing")])?)?;
///
/// // `save` and `load` do the same with a file.
/// let index = Index::from_bytes(&index.to_bytes()?)?;
/// let found = index.search(&schema.record("3", [("name", "Lovelace, A.")])?, 1);
/// assert_eq!(found[0].id, "1");
/// # Ok::<(), cblock_core::Error>(())
/// ```
///
/// It keeps each record's id, keys and features, not its text. Look-ups take `&self`, so one index
/// behind an `RwLock` serves many threads.
///
/// [`search`](Self::search) gives the scores of a batch job until the index has twice the records
/// that the model was learned from, and at least 64. From then on it weighs features by their
/// rarity in the index, counted again at each doubling. That work, and the freeing of removed
/// records, is spread over many updates.
pub struct Index {
    model: Arc<Model>,
    /// `None` while the model's own frequencies are used.
    frequencies: Option<Frequencies>,
    documents: Documents,
    /// For each feature and partition, [`Posting`](crate::search::Posting)s.
    features: PostingLists<u32>,
    /// For each block key and partition, document numbers.
    blocks: PostingLists<u64>,
    upkeep: Upkeep,
}

/// A record of an [`Index`] that may be a duplicate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its id.
    pub id: String,
    /// Its source; empty unless this is record linkage.
    pub source: String,
    /// How alike the two records are.
    pub score: Score,
}

impl Index {
    /// The most records that an index holds.
    pub const MAX_RECORDS: usize = 100_000_000;

    /// An empty index over a model.
    pub fn new(model: impl Into<Arc<Model>>) -> Self {
        let model = model.into();
        Self {
            documents: Documents::new(model.0.similarity.feature_bits()),
            model,
            frequencies: None,
            features: PostingLists::new(),
            blocks: PostingLists::new(),
            upkeep: Upkeep::default(),
        }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The number of records.
    pub fn len(&self) -> usize {
        self.documents.len()
    }

    /// Whether there are no records.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether a record has this id.
    pub fn contains(&self, id: &str) -> bool {
        self.contains_from("", id)
    }

    /// Whether a record of a named source has this id.
    pub fn contains_from(&self, source: &str, id: &str) -> bool {
        self.find(source, id).is_some()
    }

    /// The source and the id of each record, in the order that they were last inserted.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.documents.live().map(|doc| (self.documents.source(doc), self.documents.id(doc)))
    }

    fn find(&self, source: &str, id: &str) -> Option<u32> {
        self.documents.find(self.documents.find_source(source)?, id)
    }

    fn weighting(&self) -> Weighting<'_> {
        Weighting::new(&self.model.0.similarity, self.frequencies.as_ref())
    }

    fn vectoriser(&self) -> Vectoriser<'_> {
        Vectoriser::new(self.model.schema(), &self.model.0.similarity)
    }

    fn terms_of(&self, record: &impl Record) -> Vec<Term> {
        let mut terms = Vec::new();
        self.vectoriser().append(record, &mut terms);
        terms
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("model", &self.model)
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
