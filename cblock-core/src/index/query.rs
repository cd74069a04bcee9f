//! A record that is being looked up, ready to be scored against many documents.

use std::hint::select_unpredictable;

use super::weighting::Weighting;
use crate::Score;
use crate::similarity::Term;

/// With this many slots, the table takes 32 kB and fits the L1 cache.
const SLOTS: usize = 1 << 12;
/// No feature has this number. It marks a slot that several of the query's features hash to.
const COLLISION: u32 = u32::MAX;

/// A query's vector in a direct-mapped table, so that a dot product takes one read for each term
/// of the other vector, and no branch on whether the term is shared.
pub(super) struct QueryVector {
    /// A feature and its multiplier. A free slot has the multiplier 0.
    slots: Box<[(u32, u32); SLOTS]>,
    /// The entries of the slots that are marked [`COLLISION`], sorted.
    collided: Vec<(u32, u32)>,
    pub(super) inverse_norm: f64,
}

impl QueryVector {
    pub(super) fn new(terms: &[Term], weighting: Weighting) -> Self {
        let (mut slots, mut collided) = (Box::new([(0, 0); SLOTS]), Vec::new());
        for &term in terms {
            let entry = (term.feature(), weighting.multiplier(term));
            match &mut slots[term.feature() as usize % SLOTS] {
                (COLLISION, _) => collided.push(entry),
                free @ (_, 0) => *free = entry,
                taken => collided.extend([entry, std::mem::replace(taken, (COLLISION, 0))]),
            }
        }
        collided.sort_unstable();
        Self { slots, collided, inverse_norm: weighting.inverse_norm(terms) }
    }

    /// The exact cosine with a vector, given the inverse of its norm under the same weighting.
    #[inline]
    pub(super) fn score(&self, terms: &[Term], inverse_norm: f64) -> Score {
        let product = |term: &Term| {
            let (feature, multiplier) = self.slots[term.feature() as usize % SLOTS];
            let multiplier = match feature {
                COLLISION => self.collided_multiplier(term.feature()),
                _ => select_unpredictable(feature == term.feature(), multiplier, 0),
            };
            u64::from(multiplier) * u64::from(term.weight())
        };
        Score::cosine(terms.iter().map(product).sum(), (self.inverse_norm, inverse_norm))
    }

    #[cold]
    fn collided_multiplier(&self, feature: u32) -> u32 {
        let found = self.collided.binary_search_by_key(&feature, |entry| entry.0);
        found.map_or(0, |at| self.collided[at].1)
    }
}

/// The documents that a look-up must leave out.
#[derive(Clone, Copy)]
pub(super) struct Excluded {
    /// The record itself, if it is stored.
    pub(super) doc: Option<u32>,
    /// In record linkage, the record's source, if any stored record had it.
    pub(super) source: Option<u32>,
    /// The record's group, if the schema has groups. All others are left out.
    pub(super) outside_group: Option<u64>,
}

impl super::Index {
    pub(super) fn excluded_for(&self, record: &impl crate::Record) -> Excluded {
        let source = self.documents.find_source(record.source());
        Excluded {
            doc: source.and_then(|source| self.documents.find(source, record.id())),
            source: source.filter(|_| self.model.schema().is_linkage()),
            outside_group: self.model.schema().group_of(record),
        }
    }

    /// Whether a document is live and not excluded.
    #[inline]
    pub(super) fn admits(&self, excluded: Excluded, doc: u32) -> bool {
        self.documents.is_live(doc)
            && Some(doc) != excluded.doc
            && Some(self.documents.source_number(doc)) != excluded.source
            && self.documents.group(doc) == excluded.outside_group
    }
}
