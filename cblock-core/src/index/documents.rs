//! The forward index: each record's id, source, vector and keys.
//!
//! A stored record is a *document*, numbered in the order of insertion. Removing one leaves a
//! tombstone, until [`Documents::compact_page`] gives the later ones lower numbers, in the same order.

use ahash::HashMap;
use hashbrown::HashTable;

use super::page::{Document, PAGE_DOCS, Page};
use crate::similarity::Term;

/// Each table of names is rehashed alone, which keeps pauses short.
const NAME_TABLES: usize = 256;

pub(super) struct Documents {
    pages: Vec<Page>,
    len: usize,
    end: u32,
    /// While compaction is under way: the next page that it reads, and the next number that it gives.
    /// The numbers between those have no document.
    compaction: Option<(usize, u32)>,
    /// How many live documents have each feature.
    feature_counts: Vec<u32>,
    /// Every source that was ever inserted, numbered in the order that they came.
    sources: Vec<String>,
    source_numbers: HashMap<String, u32>,
    /// The live documents, by source and id.
    by_name: Vec<HashTable<u32>>,
    hasher: ahash::RandomState,
}

/// A number that no document has reads as a tombstone. A forged file can leave such a number in a list.
#[inline]
fn locate(pages: &[Page], doc: u32) -> (&Page, usize) {
    let at = doc as usize % PAGE_DOCS;
    match pages.get(doc as usize / PAGE_DOCS) {
        Some(page) if at < page.len() => (page, at),
        _ => (Page::of_one_tombstone(), 0),
    }
}

/// A table itself uses the highest and the lowest bits of a hash.
fn table_of(hash: u64) -> usize {
    (hash >> 32) as usize % NAME_TABLES
}

impl Documents {
    pub(super) fn new(feature_bits: u32) -> Self {
        Self {
            pages: Vec::new(),
            len: 0,
            end: 0,
            compaction: None,
            feature_counts: vec![0; 1 << feature_bits],
            sources: Vec::new(),
            source_numbers: HashMap::default(),
            by_name: vec![HashTable::new(); NAME_TABLES],
            hasher: ahash::RandomState::new(),
        }
    }

    /// The number of live documents.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The number that the next document will get. Tombstones count.
    pub(super) fn end(&self) -> u32 {
        self.end
    }

    pub(super) fn feature_counts(&self) -> &[u32] {
        &self.feature_counts
    }

    #[inline]
    fn read<'a, T>(&'a self, doc: u32, part: impl FnOnce(&'a Page, usize) -> T) -> T {
        let (page, at) = locate(&self.pages, doc);
        part(page, at)
    }

    pub(super) fn get(&self, doc: u32) -> Document<'_> {
        self.read(doc, Page::get)
    }

    #[inline]
    pub(super) fn is_live(&self, doc: u32) -> bool {
        self.read(doc, Page::is_live)
    }

    pub(super) fn live(&self) -> impl Iterator<Item = u32> + Clone {
        (0..self.end).filter(|&doc| self.is_live(doc))
    }

    #[inline]
    pub(super) fn id(&self, doc: u32) -> &str {
        self.read(doc, Page::id)
    }

    /// A live document's source.
    #[inline]
    pub(super) fn source(&self, doc: u32) -> &str {
        &self.sources[self.source_number(doc) as usize]
    }

    #[inline]
    pub(super) fn source_number(&self, doc: u32) -> u32 {
        self.read(doc, Page::source)
    }

    #[inline]
    pub(super) fn terms(&self, doc: u32) -> &[Term] {
        self.read(doc, Page::terms)
    }

    /// As it was last set, which may have been before a recount.
    #[inline]
    pub(super) fn stored_inverse_norm(&self, doc: u32) -> f64 {
        self.read(doc, Page::inverse_norm)
    }

    #[inline]
    pub(super) fn group(&self, doc: u32) -> Option<u64> {
        self.read(doc, Page::group)
    }

    #[inline]
    pub(super) fn prefetch(&self, doc: u32) {
        self.read(doc, Page::prefetch);
    }

    #[inline]
    pub(super) fn prefetch_id(&self, doc: u32) {
        self.read(doc, Page::prefetch_id);
    }

    pub(super) fn set_inverse_norm(&mut self, doc: u32, inverse_norm: f64) {
        self.pages[doc as usize / PAGE_DOCS]
            .set_inverse_norm(doc as usize % PAGE_DOCS, inverse_norm);
    }

    /// Gives each document its block keys, in place of those that it has.
    pub(super) fn set_block_keys<'k>(&mut self, keys_of: impl Fn(usize) -> &'k [u64]) {
        for (number, page) in self.pages.iter_mut().enumerate() {
            page.set_block_keys(|at| keys_of(number * PAGE_DOCS + at));
        }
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
        let hash = self.hasher.hash_one((source, id));
        self.by_name[table_of(hash)].find(hash, is_it).copied()
    }

    /// Adds a document. No live one may have the same source and id.
    pub(super) fn push(&mut self, document: Document) {
        let Self { pages, end, by_name, hasher, .. } = self;
        pages.resize_with(*end as usize / PAGE_DOCS + 1, Page::default);
        pages[*end as usize / PAGE_DOCS].push(document);
        let hash_of = |&doc: &u32| {
            let (page, at) = locate(pages, doc);
            hasher.hash_one((page.source(at), page.id(at)))
        };
        let hash = hash_of(end);
        by_name[table_of(hash)].insert_unique(hash, *end, hash_of);
        document.terms.iter().for_each(|term| self.feature_counts[term.feature() as usize] += 1);
        self.len += 1;
        self.end += 1;
    }

    pub(super) fn remove(&mut self, doc: u32) {
        let (page, at) = (&mut self.pages[doc as usize / PAGE_DOCS], doc as usize % PAGE_DOCS);
        let hash = self.hasher.hash_one((page.source(at), page.id(at)));
        if let Ok(entry) = self.by_name[table_of(hash)].find_entry(hash, |&known| known == doc) {
            entry.remove();
        }
        page.terms(at).iter().for_each(|term| self.feature_counts[term.feature() as usize] -= 1);
        page.remove(at);
        self.len -= 1;
    }

    /// The number that each document would have with no tombstones; `None` for a tombstone.
    pub(super) fn compacted_numbers(&self) -> Vec<Option<u32>> {
        let mut numbers = vec![None; self.end as usize];
        self.live().zip(0..).for_each(|(doc, number)| numbers[doc as usize] = Some(number));
        numbers
    }

    pub(super) fn is_compacting(&self) -> bool {
        self.compaction.is_some()
    }

    /// Drops the tombstones of the next page, or of the first. `renumber` gets each document that moves,
    /// with its old number and its new one. No document has a number between those.
    pub(super) fn compact_page(&mut self, mut renumber: impl FnMut(&mut Document, u32, u32)) {
        let (number, mut new) = self.compaction.unwrap_or_default();
        let Some(page) = self.pages.get_mut(number).map(std::mem::take) else { return };
        for at in (0..PAGE_DOCS).filter(|&at| page.is_live(at)) {
            let (mut document, old) = (page.get(at), (number * PAGE_DOCS + at) as u32);
            if new != old {
                renumber(&mut document, old, new);
                let hash = self.hasher.hash_one((document.source, document.id));
                let name = self.by_name[table_of(hash)].find_mut(hash, |&known| known == old);
                name.into_iter().for_each(|known| *known = new);
            }
            self.pages[new as usize / PAGE_DOCS].push(document);
            new += 1;
        }
        self.compaction = (number + 1 < self.pages.len()).then_some((number + 1, new));
        if self.compaction.is_none() {
            self.pages.truncate((new as usize).div_ceil(PAGE_DOCS));
            self.end = new;
        }
    }
}
