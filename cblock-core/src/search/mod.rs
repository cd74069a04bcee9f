//! Approximate nearest-neighbour search by cosine, for mining, a top k and [`Index`](crate::Index).
//!
//! A search has two phases. The first reads the posting lists of the query's features, up to a
//! budget, and sums partial scores term at a time. The second scores the best of those candidates
//! exactly. Where no single feature is rare, the lists are too long to tell records apart, so the
//! caller adds the records that share several values at once.
//!
//! It runs over any [`Corpus`]: an index that is updated, or a `collection` that is built at once.

mod accumulator;
mod collection;
pub(crate) mod conjunctions;
mod phases;
mod posting;
pub(crate) mod sketch;

pub(crate) use accumulator::Accumulator;
pub(crate) use collection::Collection;
pub(crate) use phases::{
    Batches, Budget, Corpus, List, Scored, Vectors, prefetch_lines, score_all, score_in_batches,
};
pub(crate) use posting::{MAX_DOCUMENTS, Posting};
