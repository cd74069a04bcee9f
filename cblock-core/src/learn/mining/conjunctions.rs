//! Candidates that share two common tokens, such as a surname and a postcode.
//!
//! Among millions of records, many duplicates share no feature whose posting list is short enough
//! to read. So each record has a few *anchors*, its weightiest common tokens, and each pair of them
//! is a key. Within a key, each record takes the closest sketch in a window of those before it, as
//! in the sorted neighbourhood method.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Postings;
use super::sketch::Sketch;
use crate::Result;
use crate::learn::tuning::conjunctions::{
    ANCHORS, MAX_EXPECTED_PER_KEY, MIN_ANCHOR_FREQUENCY, MIN_OVERLAP_SHARE, WINDOW,
};
use crate::simd::Simd;
use crate::similarity::{Term, Vectoriser};
use crate::text::frequency::{class_of, count_of};
use crate::util::parallel::map_ranges;
use crate::util::stable::scramble;

/// The keys are taken in this many shares, since all at once would be the job's peak of memory.
const PASSES: u64 = 4;
/// Each share is sorted in buckets, which then fit in the processor's caches.
const BUCKETS: usize = 256;

/// A 32-bit hash of a key in the high half, and a document in the low.
type KeyedDoc = u64;

/// Appends a record's anchors, each as a feature with its frequency class in place of a weight.
/// Every column's best comes before any column's second, since tokens of one field go together.
pub(crate) fn append_anchors(vectoriser: &Vectoriser, list: &mut Vec<Term>) {
    let least_class = class_of(MIN_ANCHOR_FREQUENCY);
    let mut tokens = SmallVec::<[(u64, u16); 32]>::new();
    for (feature, column, weight, class) in vectoriser.last_tokens() {
        if class >= least_class && weight > 0.0 {
            let anchor = feature << 8 | u32::from(class);
            tokens.push((u64::from(!weight.to_bits()) << 32 | u64::from(anchor), column));
        }
    }
    tokens.sort_unstable_by_key(|token| token.0);
    let (end, mut seen_columns) = (list.len() + ANCHORS, 0u128);
    let mut seconds = SmallVec::<[Term; 32]>::new();
    for (order, column) in tokens {
        let (anchor, bit) = (Term(order as u32), 1 << (column % 128));
        if seen_columns & bit == 0 {
            list.push(anchor)
        } else {
            seconds.push(anchor)
        }
        seen_columns |= bit;
    }
    list.extend(seconds);
    list.truncate(end);
}

/// Pairs of a document and a candidate for it. `report` gets the share that is done, and stops the
/// work by failing.
pub(crate) fn pairs(
    index: &Postings,
    sketches: &[Sketch],
    report: impl Fn(f32) -> Result<()>,
) -> Result<Vec<(u32, u32)>> {
    let mut pairs = Vec::new();
    for pass in 0..PASSES {
        report(pass as f32 / PASSES as f32)?;
        let pieces = map_ranges(index.docs(), |docs| {
            let mut buckets = vec![Vec::<KeyedDoc>::new(); BUCKETS];
            for doc in docs {
                for_each_key(index, doc as u32, |key| {
                    if (key >> 16) % PASSES == pass {
                        buckets[(key >> 24) as usize % BUCKETS].push(key >> 32 << 32 | doc as u64);
                    }
                });
            }
            buckets
        });
        pairs.par_extend((0..BUCKETS).into_par_iter().flat_map_iter(|bucket| {
            let mut keyed = Vec::from_iter(pieces.iter().flat_map(|piece| &piece[bucket]).copied());
            keyed.sort_unstable();
            Simd::with(
                #[inline(always)]
                |_| closest_in_keys(&keyed, sketches, index),
            )
        }));
    }
    Ok(pairs)
}

/// Visits the keys that few records are expected to share. The best anchor and the best pair always
/// count, so that even a record of a huge entity, whose every token is common, meets some others.
#[inline]
fn for_each_key(index: &Postings, doc: u32, mut visit: impl FnMut(u64)) {
    let (anchors, docs) = (index.vector(doc).extra, index.docs());
    let group = index.own_group(doc).unwrap_or(0..docs as u32);
    let most_product = MAX_EXPECTED_PER_KEY * docs as f32 * docs as f32 / group.len() as f32;
    let salt = scramble(group.start.into());
    let mut visit = |a: Term, b: Term| {
        let (low, high) = (a.feature().min(b.feature()), a.feature().max(b.feature()));
        visit(scramble((u64::from(low) << 32 | u64::from(high)) ^ salt));
    };
    let mut frequencies = [0.0; ANCHORS];
    for (at, &anchor) in anchors.iter().enumerate() {
        frequencies[at] = count_of(anchor.weight() as u8);
        if at == 0 {
            visit(anchor, anchor);
        }
        for earlier in 0..at {
            if at == 1 || frequencies[at] * frequencies[earlier] <= most_product {
                visit(anchor, anchors[earlier]);
            }
        }
    }
}

/// Each document of each key with the closest one in its window, if that is close enough.
#[inline(always)]
fn closest_in_keys(keyed: &[KeyedDoc], sketches: &[Sketch], index: &Postings) -> Vec<(u32, u32)> {
    let shared_keys = || keyed.chunk_by(|a, b| a >> 32 == b >> 32).filter(|key| key.len() > 1);
    let docs = Vec::from_iter(shared_keys().flatten().map(|&member| member as u32));
    // Fetched in a loop of their own, so that their cache misses overlap.
    let gathered = Vec::from_iter(docs.iter().map(|&doc| sketches[doc as usize]));
    let (mut pairs, mut start) = (Vec::new(), 0);
    for size in shared_keys().map(<[_]>::len) {
        let (docs, sketches) = (&docs[start..start + size], &gathered[start..start + size]);
        for (at, own) in sketches.iter().enumerate() {
            let mut best = (0, 0);
            for other in window(docs, at, index) {
                best = best.max((own.overlap(&sketches[other]), other));
            }
            if best.0 as f32 > MIN_OVERLAP_SHARE * own.overlap(own) as f32 {
                pairs.push((docs[at], docs[best.1]));
            }
        }
        start += size;
    }
    pairs
}

/// The documents of a key that one is compared with: the last before it that it may pair with. In a
/// large key the first would be lost among the rest, so they look ahead.
#[inline(always)]
fn window(docs: &[u32], at: usize, index: &Postings) -> Range<usize> {
    // Documents are in order of source, so those that it may not pair with are one run.
    let barred = index.own_source(docs[at]).map_or(at..at + 1, |source| {
        let below = |end: u32| docs.partition_point(|&doc| doc < end);
        below(source.start)..below(source.end)
    });
    if barred.start == 0 && docs.len() > WINDOW {
        barred.end..docs.len().min(barred.end + WINDOW)
    } else {
        barred.start.saturating_sub(WINDOW)..barred.start
    }
}
