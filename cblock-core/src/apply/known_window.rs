//! Scores new records against the known records of a key, which arrive one at a time.

use std::collections::VecDeque;

use crate::similarity::{QueryVector, Term, Vectoriser, inverse_norm};
use crate::{Model, Record, Score};

/// The last known records, up to the cap, each with the caller's label for it.
#[derive(Debug)]
pub struct KnownWindow<'m> {
    cap: usize,
    vectoriser: Vectoriser<'m>,
    known: VecDeque<(Vec<u8>, Vec<Term>, f64)>,
    query: QueryVector,
    own: Vec<Term>,
}

impl<'m> KnownWindow<'m> {
    /// An empty window.
    pub fn new(model: &'m Model) -> Self {
        let vectoriser = Vectoriser::new(model.schema(), &model.0.similarity);
        let (known, query, own) = Default::default();
        Self { cap: model.max_block_size(), vectoriser, known, query, own }
    }

    /// The first of a key's `known` records that a new one is compared with, if so many sort `before`
    /// it. It gets as many as the cap from there on.
    pub fn start(before: usize, known: usize, cap: usize) -> usize {
        before.saturating_sub(cap / 2).min(known.saturating_sub(cap))
    }

    /// Adds a known record, in place of the first if the window is full.
    pub fn push(&mut self, record: &impl Record, label: Vec<u8>) {
        if self.known.len() == self.cap {
            self.known.pop_front();
        }
        let mut terms = Vec::new();
        self.vectoriser.append(record, &mut terms);
        let inverse_norm = inverse_norm(&terms);
        self.known.push_back((label, terms, inverse_norm));
    }

    /// A new record's score with each known one.
    pub fn scores(&mut self, record: &impl Record) -> impl Iterator<Item = (Score, &[u8])> {
        self.own.clear();
        self.vectoriser.append(record, &mut self.own);
        self.query.set(&self.own);
        self.known.iter().map(|(label, terms, norm)| (self.query.score(terms, *norm), &label[..]))
    }

    /// Ends a key.
    pub fn clear(&mut self) {
        self.known.clear();
    }
}
