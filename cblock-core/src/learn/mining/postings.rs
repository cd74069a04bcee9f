//! The inverted index that mining searches. It holds the rarer features of some records.

use std::ops::Range;

use rayon::prelude::*;

use crate::learn::training_set::TrainingSet;
use crate::learn::tuning::mining::MAX_DOCUMENT_FREQUENCY;
use crate::similarity::{Similarity, Term, Vectoriser};
use crate::text::frequency::class_of;
use crate::util::parallel::map_pieces;
use crate::util::{Groups, Lists};

/// Shards are built in parallel, but each reads all the records, so more would cost more than they
/// save.
const MAX_SHARDS: usize = 8;
/// The documents whose postings are gathered at once, few enough to stay in the fastest cache.
const BATCH_DOCS: u32 = 32;

/// A document that has a feature, with the feature's weight in the document's unit vector.
#[derive(Clone, Copy, Default)]
pub(super) struct Posting {
    pub(super) doc: u32,
    pub(super) weight: f32,
}

/// The posting lists of a range of features.
type Shard = Groups<Posting, u32>;

#[derive(Clone, Copy, Default)]
struct VectorHeader {
    squared_norm: u64,
    indexed: u32,
    extra: u32,
}

/// A record's sparse vector. Features that no other record has count in the norm, but are not
/// stored.
#[derive(Clone, Copy)]
pub(crate) struct Vector<'a> {
    pub(crate) squared_norm: u64,
    /// The `indexed` terms come first, rarest first. The terms that are too common to index follow.
    pub(crate) terms: &'a [Term],
    pub(super) indexed: usize,
    /// What the index was asked to [keep beside](Postings::with_extra) the terms.
    pub(crate) extra: &'a [Term],
}

impl Vector<'_> {
    #[inline]
    pub(super) fn inverse_norm(&self) -> f32 {
        1.0 / (self.squared_norm.max(1) as f32).sqrt()
    }
}

/// An indexed record is a *document*. Documents are numbered in order of group and source, so each
/// is one run of a posting list. A search reads only its own group, and in linkage skips its source.
pub(crate) struct Postings {
    rows: Vec<u32>,
    /// The inverse of `rows`.
    doc_of_row: Vec<u32>,
    /// The first document of each source, and then the number of documents. Empty unless in
    /// linkage.
    source_starts: Vec<u32>,
    /// The same for each [group](crate::Schema::with_within). Empty if there are none.
    group_starts: Vec<u32>,
    vectors: Lists<Term, VectorHeader>,
    shards: Vec<Shard>,
    shard_bits: u32,
}

impl Postings {
    pub(crate) fn new(training: &TrainingSet, similarity: &Similarity, rows: Vec<u32>) -> Self {
        Self::with_extra(training, similarity, rows, |_, _| {})
    }

    /// `append_extra` is given the vectoriser after each record, and may keep some more terms.
    pub(crate) fn with_extra(
        training: &TrainingSet,
        similarity: &Similarity,
        mut rows: Vec<u32>,
        append_extra: impl Fn(&Vectoriser, &mut Vec<Term>) + Sync,
    ) -> Self {
        let record = |row: u32| training.table.row(row as usize);
        let schema = &training.schema;
        let (mut group_starts, mut source_starts) = (Vec::new(), Vec::new());
        if schema.is_linkage() || schema.within().next().is_some() {
            let group_of = |row: usize| schema.group_of(&training.table.row(row));
            let groups: Vec<_> = (0..training.table.len()).into_par_iter().map(group_of).collect();
            let place = |&row: &u32| (groups[row as usize], record(row).source_text());
            rows.par_sort_by_key(place);
            if schema.within().next().is_some() {
                group_starts = run_starts(&rows, |row| place(row).0);
            }
            if schema.is_linkage() {
                source_starts = run_starts(&rows, place);
            }
        }
        let mut doc_of_row = vec![0; training.table.len()];
        rows.iter().zip(0..).for_each(|(&row, doc)| doc_of_row[row as usize] = doc);
        let scratch = || (Vectoriser::new(&training.schema, similarity), Vec::new());
        let vectors = Lists::build(rows.len(), scratch, |(vectoriser, rare), doc, list| {
            // A feature's list is read only within a group, where it is that much shorter.
            let group = run_of(&group_starts, doc as u32).map_or(rows.len(), |docs| docs.len());
            let most = u64::from(MAX_DOCUMENT_FREQUENCY) * rows.len() as u64 / group as u64;
            let max_class = class_of(most.try_into().unwrap_or(u32::MAX));
            let header = append_vector(vectoriser.terms(&record(rows[doc])), max_class, rare, list);
            let end = list.len();
            append_extra(vectoriser, list);
            VectorHeader { extra: (list.len() - end) as u32, ..header }
        });
        let shards = rayon::current_num_threads().min(MAX_SHARDS).next_power_of_two();
        let shard_bits = similarity.feature_bits() - shards.ilog2();
        let mut index = Self {
            rows,
            doc_of_row,
            source_starts,
            group_starts,
            vectors,
            shards: Vec::new(),
            shard_bits,
        };
        index.shards =
            map_pieces(shards << shard_bits, 1 << shard_bits, |features| index.shard(features));
        index
    }

    fn shard(&self, features: Range<usize>) -> Shard {
        let docs = self.rows.len() as u32;
        Shard::with_offset_type(features.len(), || {
            let batch =
                |start: u32| self.postings_in(start..docs.min(start + BATCH_DOCS), &features);
            (0..docs).step_by(BATCH_DOCS as usize).flat_map(batch)
        })
    }

    /// The postings of some documents for a range of features, which are numbered from its start.
    ///
    /// Every posting is written, and those out of range are overwritten. That avoids a branch that
    /// cannot be predicted, and lets the cache misses of the counting sort overlap.
    fn postings_in(&self, docs: Range<u32>, features: &Range<usize>) -> Vec<(u32, Posting)> {
        let most = docs.clone().map(|doc| self.vector(doc).indexed).sum();
        let (mut postings, mut filled) = (vec![(0, Posting::default()); most], 0);
        for doc in docs {
            let vector = self.vector(doc);
            let inverse_norm = vector.inverse_norm();
            for term in &vector.terms[..vector.indexed] {
                let feature = term.feature().wrapping_sub(features.start as u32);
                let weight = term.weight() as f32 * inverse_norm;
                postings[filled] = (feature, Posting { doc, weight });
                filled += usize::from((feature as usize) < features.len());
            }
        }
        postings.truncate(filled);
        postings
    }

    #[inline]
    pub(super) fn of_feature(&self, feature: u32) -> &[Posting] {
        let shard = &self.shards[feature as usize >> self.shard_bits];
        shard.get(feature as usize & ((1 << self.shard_bits) - 1))
    }

    #[inline]
    pub(crate) fn vector(&self, doc: u32) -> Vector<'_> {
        let (header, terms) = self.vectors.get_with_header(doc as usize);
        let (terms, extra) = terms.split_at(terms.len() - header.extra as usize);
        Vector { squared_norm: header.squared_norm, indexed: header.indexed as usize, terms, extra }
    }

    /// Makes a later call of [`vector`](Self::vector) quick.
    #[inline]
    pub(crate) fn prefetch(&self, doc: u32) {
        self.vectors.prefetch(doc as usize);
    }

    pub(crate) fn docs(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn doc(&self, row: u32) -> u32 {
        self.doc_of_row[row as usize]
    }

    pub(crate) fn row(&self, doc: u32) -> u32 {
        self.rows[doc as usize]
    }

    /// A test of whether another document may pair with this one.
    #[inline]
    pub(crate) fn may_pair_with(&self, doc: u32) -> impl Fn(u32) -> bool {
        let barred = self.own_source(doc).unwrap_or(doc..doc + 1);
        let group = self.own_group(doc).unwrap_or(0..u32::MAX);
        move |other| !barred.contains(&other) && group.contains(&other)
    }

    /// In linkage, the documents of the same source as this one.
    pub(crate) fn own_source(&self, doc: u32) -> Option<Range<u32>> {
        run_of(&self.source_starts, doc)
    }

    /// The documents of this one's group, if there are groups.
    pub(crate) fn own_group(&self, doc: u32) -> Option<Range<u32>> {
        run_of(&self.group_starts, doc)
    }
}

/// Where each run of equal keys starts, and then the number of rows.
fn run_starts<K: PartialEq>(rows: &[u32], key: impl Fn(&u32) -> K) -> Vec<u32> {
    let mut starts = vec![0];
    for run in rows.chunk_by(|a, b| key(a) == key(b)) {
        starts.push(starts[starts.len() - 1] + run.len() as u32);
    }
    starts
}

fn run_of(starts: &[u32], doc: u32) -> Option<Range<u32>> {
    let next = starts.partition_point(|&start| start <= doc);
    starts.get(next).map(|&end| starts[next - 1]..end)
}

/// Appends a record's terms in the order of [`Vector::terms`]. `rare` is scratch space.
fn append_vector(
    terms: impl Iterator<Item = (Term, u8)>,
    max_class: u8,
    rare: &mut Vec<RarestFirst>,
    list: &mut Vec<Term>,
) -> VectorHeader {
    let (start, mut squares) = (list.len(), 0);
    rare.clear();
    for (term, class) in terms {
        squares += u64::from(term.weight().pow(2));
        if class > max_class {
            list.push(term);
        } else if class > 0 {
            rare.push(RarestFirst::new(term, class));
        }
    }
    rare.sort_unstable();
    list.splice(start..start, rare.iter().map(|entry| entry.term()));
    VectorHeader { squared_norm: squares, indexed: rare.len() as u32, extra: 0 }
}

/// A term that sorts by frequency class, then by falling weight, in one integer comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RarestFirst(u64);

impl RarestFirst {
    fn new(term: Term, class: u8) -> Self {
        Self(u64::from(class) << 40 | u64::from(255 - term.weight()) << 32 | u64::from(term.0))
    }

    fn term(self) -> Term {
        Term(self.0 as u32)
    }
}
