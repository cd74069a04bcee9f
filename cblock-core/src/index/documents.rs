//! The forward index: each record's id, source and vector.
//!
//! A stored record is a *document*, numbered in the order of insertion. Removing one leaves a
//! tombstone, so that the other numbers stay valid until [`Documents::compact`].

use ahash::HashMap;
use hashbrown::HashTable;

use super::reserve_sparingly;
use crate::search::Corpus;
use crate::simd::prefetch;
use crate::similarity::Term;

/// The source number of a tombstone.
const REMOVED: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Header {
    terms_start: usize,
    /// The id ends where the next document's starts.
    id_start: usize,
    inverse_norm: f64,
    term_count: u32,
    source: u32,
}

#[derive(Default)]
pub(super) struct Documents {
    headers: Vec<Header>,
    terms: Vec<Term>,
    ids: String,
    /// Each document's [group](crate::Schema::with_within). Empty if the schema has none.
    groups: Vec<u64>,
    /// Every source that was ever inserted, numbered in the order that they came.
    sources: Vec<String>,
    source_numbers: HashMap<String, u32>,
    /// The live documents, by source and id.
    by_name: HashTable<u32>,
    hasher: ahash::RandomState,
}

fn id_in<'a>(headers: &[Header], ids: &'a str, doc: u32) -> &'a str {
    let end = headers.get(doc as usize + 1).map_or(ids.len(), |next| next.id_start);
    &ids[headers[doc as usize].id_start..end]
}

impl Corpus for Documents {
    #[inline]
    fn vector(&self, doc: u32) -> (&[Term], f64) {
        (self.terms(doc), self.inverse_norm(doc))
    }

    #[inline]
    fn prefetch(&self, doc: u32) {
        prefetch(&self.headers[doc as usize]);
    }
}

impl Documents {
    /// The number of live documents.
    pub(super) fn len(&self) -> usize {
        self.by_name.len()
    }

    /// The number that the next document will get. Tombstones count.
    pub(super) fn end(&self) -> u32 {
        self.headers.len() as u32
    }

    #[inline]
    pub(super) fn is_live(&self, doc: u32) -> bool {
        self.headers[doc as usize].source != REMOVED
    }

    pub(super) fn live(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.end()).filter(|&doc| self.is_live(doc))
    }

    #[inline]
    pub(super) fn id(&self, doc: u32) -> &str {
        id_in(&self.headers, &self.ids, doc)
    }

    /// A live document's source.
    #[inline]
    pub(super) fn source(&self, doc: u32) -> &str {
        &self.sources[self.source_number(doc) as usize]
    }

    #[inline]
    pub(super) fn source_number(&self, doc: u32) -> u32 {
        self.headers[doc as usize].source
    }

    #[inline]
    pub(super) fn terms(&self, doc: u32) -> &[Term] {
        let header = &self.headers[doc as usize];
        &self.terms[header.terms_start..][..header.term_count as usize]
    }

    #[inline]
    pub(super) fn inverse_norm(&self, doc: u32) -> f64 {
        self.headers[doc as usize].inverse_norm
    }

    #[inline]
    pub(super) fn group(&self, doc: u32) -> Option<u64> {
        self.groups.get(doc as usize).copied()
    }

    /// Gives the last document its group.
    pub(super) fn push_group(&mut self, group: Option<u64>) {
        self.groups.extend(group);
    }

    pub(super) fn set_inverse_norm(&mut self, doc: u32, inverse_norm: f64) {
        self.headers[doc as usize].inverse_norm = inverse_norm;
    }

    #[inline]
    pub(super) fn prefetch_id(&self, doc: u32) {
        self.ids
            .as_bytes()
            .get(self.headers[doc as usize].id_start)
            .inspect(|&byte| prefetch(byte));
    }

    pub(super) fn sources(&self) -> &[String] {
        &self.sources
    }

    pub(super) fn find_source(&self, source: &str) -> Option<u32> {
        self.source_numbers.get(source).copied()
    }

    /// The number of a source, which is given one if it is new.
    pub(super) fn add_source(&mut self, source: &str) -> u32 {
        self.find_source(source).unwrap_or_else(|| {
            let number = self.sources.len() as u32;
            self.source_numbers.insert(source.into(), number);
            self.sources.push(source.into());
            number
        })
    }

    /// The live document of this source number and id.
    pub(super) fn find(&self, source: u32, id: &str) -> Option<u32> {
        let is_it = |&doc: &u32| self.source_number(doc) == source && self.id(doc) == id;
        self.by_name.find(self.hasher.hash_one((source, id)), is_it).copied()
    }

    /// Adds a document. No live one may have the same source and id.
    pub(super) fn push(&mut self, source: u32, id: &str, terms: &[Term], inverse_norm: f64) -> u32 {
        let (doc, terms_start, id_start) = (self.end(), self.terms.len(), self.ids.len());
        let term_count = terms.len() as u32;
        reserve_sparingly(&mut self.headers, 1);
        self.headers.push(Header { terms_start, id_start, inverse_norm, term_count, source });
        reserve_sparingly(&mut self.terms, terms.len());
        self.terms.extend_from_slice(terms);
        self.ids.push_str(id);
        self.add_name(doc);
        doc
    }

    fn add_name(&mut self, doc: u32) {
        let Self { headers, ids, by_name, hasher, .. } = self;
        let hash =
            |&doc: &u32| hasher.hash_one((headers[doc as usize].source, id_in(headers, ids, doc)));
        by_name.insert_unique(hash(&doc), doc, hash);
    }

    pub(super) fn remove(&mut self, doc: u32) {
        let hash = self.hasher.hash_one((self.source_number(doc), self.id(doc)));
        if let Ok(entry) = self.by_name.find_entry(hash, |&known| known == doc) {
            entry.remove();
        }
        self.headers[doc as usize].source = REMOVED;
    }

    /// The number that each document will have after compaction; `None` for a tombstone.
    pub(super) fn compacted_numbers(&self) -> Vec<Option<u32>> {
        let mut numbers = vec![None; self.headers.len()];
        self.live().zip(0..).for_each(|(doc, number)| numbers[doc as usize] = Some(number));
        numbers
    }

    /// Drops the tombstones. The vectors are moved in place, since they are most of the memory.
    pub(super) fn compact(&mut self) {
        let (mut headers, mut ids) = (Vec::with_capacity(self.len()), String::new());
        self.groups = self.live().filter_map(|doc| self.group(doc)).collect();
        let mut terms_start = 0;
        for doc in 0..self.end() {
            let header = self.headers[doc as usize];
            if header.source != REMOVED {
                let count = header.term_count as usize;
                self.terms.copy_within(header.terms_start..header.terms_start + count, terms_start);
                headers.push(Header { terms_start, id_start: ids.len(), ..header });
                ids.push_str(self.id(doc));
                terms_start += count;
            }
        }
        self.terms.truncate(terms_start);
        self.by_name = HashTable::with_capacity(headers.len());
        (self.headers, self.ids) = (headers, ids);
        (0..self.end()).for_each(|doc| self.add_name(doc));
        self.shrink_to_fit();
    }

    /// An empty store with room for this many documents and terms.
    pub(super) fn with_capacity(documents: usize, terms: usize) -> Self {
        Self {
            headers: Vec::with_capacity(documents),
            terms: Vec::with_capacity(terms),
            by_name: HashTable::with_capacity(documents),
            ..Self::default()
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.headers.shrink_to_fit();
        self.terms.shrink_to_fit();
        self.ids.shrink_to_fit();
    }
}
