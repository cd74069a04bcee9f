//! The records of a table, indexed at once. That takes half the time and memory of an index that
//! can be updated.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Accumulator, Budget, Corpus, List, MAX_DOCUMENTS, Posting, conjunctions};
use crate::simd::prefetch_start;
use crate::similarity::{QueryVector, Similarity, Term, Vectoriser, breadth, inverse_norm};
use crate::text::frequency::class_of;
use crate::util::memory::check_memory;
use crate::util::parallel::map_pieces;
use crate::util::sampling::systematic_sample;
use crate::util::{Buckets, Lists};
use crate::{Error, Result, Schema, Table};

/// A feature of more records than this is not indexed: one such list would use up a search's budget,
/// and say little.
const MAX_DOCUMENT_FREQUENCY: u32 = 1000;
/// Shards are built in parallel, but each reads all the records, so more would cost more than they
/// save.
const MAX_SHARDS: usize = 8;
/// The documents whose postings are gathered at once, few enough to stay in the fastest cache.
const BATCH_DOCS: u32 = 32;

/// How many records show the memory that all their vectors will take.
const SIZED_RECORDS: usize = 100;

/// The posting lists of a range of features.
type Shard = Buckets<u32, u32>;

/// A record's list has its indexed terms, rarest first, then the terms that are too
/// common to index, and then its anchors. Features that no other record has count only in the norm.
#[derive(Clone, Copy, Default)]
struct Header {
    inverse_norm: f64,
    indexed: u32,
    anchors: u32,
}

/// An indexed record is a *document*. Documents are numbered in order of group and source, so each
/// is one run of a posting list. A search reads only its own group, and in linkage skips its source.
pub(crate) struct Collection {
    rows: Vec<u32>,
    /// The inverse of `rows`.
    doc_of_row: Vec<u32>,
    /// The first document of each source, and then the number of documents. Empty unless in
    /// linkage.
    source_starts: Vec<u32>,
    /// The same for each [group](crate::Schema::with_within). Empty if there are none.
    group_starts: Vec<u32>,
    vectors: Lists<Term, Header>,
    shards: Vec<Shard>,
    shard_bits: u32,
}

impl Corpus for Collection {
    #[inline]
    fn vector(&self, doc: u32) -> (&[Term], f64) {
        let (header, terms) = self.vectors.get_with_header(doc as usize);
        (&terms[..terms.len() - header.anchors as usize], header.inverse_norm)
    }

    #[inline]
    fn prefetch(&self, doc: u32) {
        self.vectors.prefetch(doc as usize);
    }
}

impl Collection {
    pub(crate) fn new(
        table: &Table,
        schema: &Schema,
        similarity: &Similarity,
        mut rows: Vec<u32>,
    ) -> Result<Self> {
        if rows.len() > MAX_DOCUMENTS {
            return Err(Error::Limit { what: "records in a search", limit: MAX_DOCUMENTS as u64 });
        }
        let record = |row: u32| table.row(row as usize);
        let mut vectoriser = Vectoriser::new(schema, similarity);
        let mut stored =
            |at: usize| vectoriser.terms(&record(rows[at])).filter(|own| own.1 > 0).count();
        let terms: usize = systematic_sample(rows.len(), SIZED_RECORDS).map(&mut stored).sum();
        check_memory((terms * size_of::<Term>()) as u64 * (rows.len() / SIZED_RECORDS) as u64)?;
        let (mut group_starts, mut source_starts) = (Vec::new(), Vec::new());
        if schema.is_linkage() || schema.within().next().is_some() {
            let group_of = |row: usize| schema.group_of(&table.row(row));
            let groups: Vec<_> = (0..table.len()).into_par_iter().map(group_of).collect();
            let place =
                |&row: &u32| (groups[row as usize], schema.source_key(record(row).source_text()));
            rows.par_sort_by_key(place);
            if schema.within().next().is_some() {
                group_starts = run_starts(&rows, |row| place(row).0);
            }
            if schema.is_linkage() {
                source_starts = run_starts(&rows, place);
            }
        }
        let mut doc_of_row = vec![0; table.len()];
        rows.iter().zip(0..).for_each(|(&row, doc)| doc_of_row[row as usize] = doc);
        let scratch = || (Vectoriser::new(schema, similarity), Scratch::default());
        let vectors = Lists::build(rows.len(), scratch, |(vectoriser, scratch), doc, list| {
            // A feature's list is read only within a group, where it is that much shorter.
            let group = run_of(&group_starts, doc as u32).map_or(rows.len(), |docs| docs.len());
            let most = u64::from(MAX_DOCUMENT_FREQUENCY) * rows.len() as u64 / group as u64;
            let max_class = class_of(most.try_into().unwrap_or(u32::MAX)).min(u8::MAX - 1);
            let header = scratch.append(vectoriser.terms(&record(rows[doc])), max_class, list);
            let end = list.len();
            conjunctions::append_anchors(vectoriser, list);
            Header { anchors: (list.len() - end) as u32, ..header }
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
        Ok(index)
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
    fn postings_in(&self, docs: Range<u32>, features: &Range<usize>) -> Vec<(u32, u32)> {
        let most = docs.clone().map(|doc| self.indexed(doc).0.len()).sum();
        let (mut postings, mut filled) = (vec![(0, 0); most], 0);
        for doc in docs {
            let (terms, inverse_norm) = self.indexed(doc);
            let inverse_norm = inverse_norm * breadth::split(self.vector(doc).0).1;
            for term in terms {
                let feature = term.feature().wrapping_sub(features.start as u32);
                postings[filled] =
                    (feature, Posting::new(doc, term.weight() as f32 * inverse_norm).0);
                filled += usize::from((feature as usize) < features.len());
            }
        }
        postings.truncate(filled);
        postings
    }

    /// A feature's shard, and its number there.
    #[inline]
    fn locate(&self, feature: u32) -> (&Shard, usize) {
        let feature = feature as usize;
        (&self.shards[feature >> self.shard_bits], feature & ((1 << self.shard_bits) - 1))
    }

    #[inline]
    fn of_feature(&self, feature: u32) -> &[u32] {
        let (shard, number) = self.locate(feature);
        shard.get(number)
    }

    /// Makes a later [`gather`](Self::gather) quicker, if there is such a document.
    #[inline]
    pub(crate) fn prefetch_lists(&self, doc: u32) {
        let terms = if (doc as usize) < self.docs() { self.indexed(doc).0 } else { &[] };
        for (shard, number) in terms.iter().take(16).map(|term| self.locate(term.feature())) {
            shard.prefetch(number);
        }
    }

    /// A document's indexed terms, and the inverse of its norm.
    #[inline]
    fn indexed(&self, doc: u32) -> (&[Term], f32) {
        let (header, terms) = self.vectors.get_with_header(doc as usize);
        (&terms[..header.indexed as usize], header.inverse_norm as f32)
    }

    #[inline]
    pub(super) fn anchors(&self, doc: u32) -> &[Term] {
        let (header, terms) = self.vectors.get_with_header(doc as usize);
        &terms[terms.len() - header.anchors as usize..]
    }

    /// Makes a document the query.
    #[inline]
    pub(crate) fn set_query(&self, query: &mut QueryVector, doc: u32) {
        let (terms, inverse_norm) = self.vector(doc);
        query.set_weighted(terms, Term::weight, inverse_norm);
    }

    /// The first phase of a search for a document, which may be among its own candidates.
    #[inline]
    pub(crate) fn gather(&self, doc: u32, budget: Budget, sums: &mut Accumulator) {
        let (terms, inverse_norm) = self.indexed(doc);
        let (own_source, own_group) = (self.own_source(doc), self.own_group(doc));
        let lists = terms.chunks(8).flat_map(|terms| {
            // Fetched together, so that their cache misses overlap.
            let whole: SmallVec<[_; 8]> =
                terms.iter().map(|term| self.of_feature(term.feature())).collect();
            let mut lists = SmallVec::<[List; 16]>::new();
            for (term, list) in terms.iter().zip(whole) {
                prefetch_start(list);
                let below = |doc: u32| list.partition_point(|&bits| Posting(bits).doc() < doc);
                let run = |docs: &Range<u32>| below(docs.start)..below(docs.end);
                let (group, weight) = (own_group.as_ref(), term.weight() as f32 * inverse_norm);
                let group = group.map_or(0..list.len(), run);
                let mut add =
                    |run| lists.push(List { postings: &list[run], weight, is_mixed: false });
                match own_source.as_ref().map(run) {
                    Some(own) => {
                        [group.start..own.start, own.end..group.end].into_iter().for_each(add)
                    }
                    None => add(group),
                }
            }
            lists
        });
        sums.gather(lists, budget, |_| true);
    }

    pub(crate) fn docs(&self) -> usize {
        self.rows.len()
    }

    /// The row of each document.
    pub(crate) fn rows(&self) -> &[u32] {
        &self.rows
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

/// Space for putting a record's terms in order.
#[derive(Default)]
struct Scratch {
    all: Vec<Term>,
    /// A term in the low half, and in the high its frequency class and then its falling weight.
    rare: Vec<u64>,
    common: Vec<Term>,
}

impl Scratch {
    fn append(
        &mut self,
        terms: impl Iterator<Item = (Term, u8)>,
        max_class: u8,
        list: &mut Vec<Term>,
    ) -> Header {
        let Self { all, rare, common } = self;
        // A breadth takes two terms, which the lower bound may leave out.
        let most = terms.size_hint().0 + 2;
        all.clear();
        rare.resize(most, 0);
        common.resize(most, Term::default());
        // Each term is written to both lists and kept in at most one, since a branch could not be
        // predicted.
        let (mut rares, mut commons) = (0, 0);
        terms.for_each(|(term, class)| {
            let order = u32::from(class) << 8 | (255 - term.weight());
            (rare[rares], common[commons]) = (u64::from(order) << 32 | u64::from(term.0), term);
            rares += usize::from((1..=max_class).contains(&class));
            commons += usize::from(class > max_class);
            all.push(term);
        });
        rare[..rares].sort_unstable();
        list.extend(rare[..rares].iter().map(|&entry| Term(entry as u32)));
        list.extend_from_slice(&common[..commons]);
        Header { inverse_norm: inverse_norm(all), indexed: rares as u32, anchors: 0 }
    }
}
