//! A fixed run of document numbers. Pages grow and are freed one at a time, so no update has to copy
//! all the documents.

use std::sync::LazyLock;

use crate::simd::prefetch;
use crate::similarity::Term;

pub(super) const PAGE_DOCS: usize = 256;
/// The source number of a tombstone.
const REMOVED: u32 = u32::MAX;

/// All that is stored of a record.
#[derive(Clone, Copy)]
pub(super) struct Document<'a> {
    pub(super) source: u32,
    pub(super) id: &'a str,
    pub(super) terms: &'a [Term],
    pub(super) inverse_norm: f64,
    /// The keys of the block lists that it is in.
    pub(super) block_keys: &'a [u64],
    /// Its [group](crate::Schema::with_within), if the schema has any.
    pub(super) group: Option<u64>,
}

/// Each of a document's parts starts where that of the one before ends.
#[derive(Clone, Copy, Default)]
struct Header {
    terms_end: usize,
    id_end: usize,
    inverse_norm: f64,
    keys_end: u32,
    source: u32,
}

#[derive(Default)]
pub(super) struct Page {
    headers: Vec<Header>,
    terms: Vec<Term>,
    ids: String,
    block_keys: Vec<u64>,
    groups: Vec<u64>,
}

impl Page {
    #[cold]
    pub(super) fn of_one_tombstone() -> &'static Self {
        static PAGE: LazyLock<Page> = LazyLock::new(|| Page {
            headers: vec![Header { source: REMOVED, ..Header::default() }],
            ..Page::default()
        });
        &PAGE
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.headers.len()
    }

    pub(super) fn push(&mut self, document: Document) {
        self.terms.extend_from_slice(document.terms);
        self.ids.push_str(document.id);
        self.block_keys.extend_from_slice(document.block_keys);
        self.groups.extend(document.group);
        self.headers.push(Header {
            terms_end: self.terms.len(),
            id_end: self.ids.len(),
            inverse_norm: document.inverse_norm,
            keys_end: self.block_keys.len() as u32,
            source: document.source,
        });
        if self.headers.len() == PAGE_DOCS {
            self.terms.shrink_to_fit();
            self.ids.shrink_to_fit();
            self.block_keys.shrink_to_fit();
        }
    }

    #[inline]
    fn span(&self, at: usize, end: impl Fn(&Header) -> usize) -> std::ops::Range<usize> {
        self.headers.get(at.wrapping_sub(1)).map_or(0, &end)..end(&self.headers[at])
    }

    pub(super) fn get(&self, at: usize) -> Document<'_> {
        Document {
            source: self.source(at),
            id: self.id(at),
            terms: self.terms(at),
            inverse_norm: self.inverse_norm(at),
            block_keys: &self.block_keys[self.span(at, |header| header.keys_end as usize)],
            group: self.group(at),
        }
    }

    #[inline]
    pub(super) fn is_live(&self, at: usize) -> bool {
        self.headers.get(at).is_some_and(|header| header.source != REMOVED)
    }

    #[inline]
    pub(super) fn source(&self, at: usize) -> u32 {
        self.headers[at].source
    }

    #[inline]
    pub(super) fn id(&self, at: usize) -> &str {
        &self.ids[self.span(at, |header| header.id_end)]
    }

    #[inline]
    pub(super) fn terms(&self, at: usize) -> &[Term] {
        &self.terms[self.span(at, |header| header.terms_end)]
    }

    #[inline]
    pub(super) fn inverse_norm(&self, at: usize) -> f64 {
        self.headers[at].inverse_norm
    }

    #[inline]
    pub(super) fn group(&self, at: usize) -> Option<u64> {
        self.groups.get(at).copied()
    }

    #[inline]
    pub(super) fn prefetch(&self, at: usize) {
        [at.saturating_sub(1), at].iter().for_each(|&at| prefetch(&self.headers[at]));
    }

    #[inline]
    pub(super) fn prefetch_id(&self, at: usize) {
        self.ids
            .as_bytes()
            .get(self.headers[at].id_end.wrapping_sub(1))
            .inspect(|&end| prefetch(end));
    }

    pub(super) fn set_inverse_norm(&mut self, at: usize, inverse_norm: f64) {
        self.headers[at].inverse_norm = inverse_norm;
    }

    /// Gives each document its block keys, in place of those that it has.
    pub(super) fn set_block_keys<'k>(&mut self, keys_of: impl Fn(usize) -> &'k [u64]) {
        self.block_keys =
            Vec::with_capacity((0..self.headers.len()).map(|at| keys_of(at).len()).sum());
        for (at, header) in self.headers.iter_mut().enumerate() {
            self.block_keys.extend_from_slice(keys_of(at));
            header.keys_end = self.block_keys.len() as u32;
        }
    }

    pub(super) fn remove(&mut self, at: usize) {
        self.headers[at].source = REMOVED;
    }
}
