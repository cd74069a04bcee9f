//! Candidates that share several common tokens, such as a surname and a postcode.
//!
//! Among millions of records, or in a table of categories, many duplicates share no feature whose
//! posting list is short enough to read. So each record has *anchors*, its weightiest common tokens,
//! and each pair of them that is rare enough is a key. Where few pairs are, longer keys are drawn by
//! MinHash. Within a key, each record takes the closest sketch in a window of those before it, as in
//! the sorted neighbourhood method.

use std::ops::Range;

use smallvec::SmallVec;

use super::Collection;
use super::sketch::Sketch;
use crate::Result;
use crate::simd::Simd;
use crate::similarity::{Term, Vectoriser};
use crate::text::frequency::{class_of, count_of};
use crate::util::parallel::{map_ranges, map_tasks};
use crate::util::stable::scramble;

// The figures are for two million made-up people.

/// The anchors that are paired. Seven make up to 21 keys, and an eighth finds no more.
const PAIRED_ANCHORS: usize = 7;
/// The anchors that longer keys are drawn from. With fewer than a record has, its duplicate might
/// keep other ones.
const MAX_ANCHORS: usize = 48;
/// A rarer token's posting list is read by the quick search.
const MIN_ANCHOR_FREQUENCY: u32 = 32;
/// Anchors are a key if, were they independent, at most this many records would have them all.
const MAX_EXPECTED_PER_KEY: f32 = 16.0;
/// Longer keys make up this number, in place of the pairs that are too common.
const MIN_KEYS: usize = 12;
/// The earlier records of a key that each is compared with.
const WINDOW: usize = 24;
/// The share of its sketch that a record must have in common with a candidate. At 0.5, recall falls
/// by 0.02.
const MIN_OVERLAP_SHARE: f32 = 0.34;
/// The keys are taken in this many shares, since all at once would be the job's peak of memory.
const PASSES: u64 = 2;
/// Each share is sorted in buckets, which then fit in the processor's caches.
const BUCKETS: usize = 256;

/// A 32-bit hash of a key in the high half, and a document in the low.
type KeyedDoc = u64;

/// Appends a record's anchors, each as a feature with its frequency class in place of a weight.
/// Every column's best comes before any column's second, since tokens of one field go together.
pub(super) fn append_anchors(vectoriser: &Vectoriser, list: &mut Vec<Term>) {
    let least_class = class_of(MIN_ANCHOR_FREQUENCY);
    let mut tokens = SmallVec::<[(u64, u16); 32]>::new();
    for (feature, column, weight, class) in vectoriser.last_tokens() {
        if class >= least_class && weight > 0.0 {
            let anchor = feature << 8 | u32::from(class);
            tokens.push((u64::from(!weight.to_bits()) << 32 | u64::from(anchor), column));
        }
    }
    tokens.sort_unstable_by_key(|token| token.0);
    let (start, mut seen_columns) = (list.len(), 0u128);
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
    list.truncate(start + MAX_ANCHORS);
}

#[inline]
fn frequency(anchor: Term) -> f32 {
    count_of(anchor.weight() as u8)
}

/// Pairs of a document and a candidate for it. `report` gets the share that is done, and stops the
/// work by failing.
pub(crate) fn pairs(
    index: &Collection,
    sketches: &[Sketch],
    report: impl Fn(f32) -> Result<()>,
) -> Result<Vec<(u32, u32)>> {
    let mut pairs = Vec::new();
    for pass in 0..PASSES {
        report(pass as f32 / PASSES as f32)?;
        let pieces = map_ranges(index.docs(), |docs| {
            let mut buckets = vec![Vec::<KeyedDoc>::new(); BUCKETS];
            for doc in docs {
                for_each_key(index, doc as u32, pass, |key| {
                    buckets[(key >> 24) as usize % BUCKETS].push(key >> 32 << 32 | doc as u64);
                });
            }
            buckets
        });
        let closest = map_tasks(0..BUCKETS, |bucket| {
            let mut keyed = Vec::from_iter(pieces.iter().flat_map(|piece| &piece[bucket]).copied());
            keyed.sort_unstable();
            keyed.dedup();
            Simd::with(
                #[inline(always)]
                |_| closest_in_keys(&keyed, sketches, index),
            )
        });
        pairs.extend(closest.into_iter().flatten());
    }
    Ok(pairs)
}

/// Visits a document's keys of one pass. The best anchor is always a key, so that even a record of
/// a huge entity, whose every token is common, meets some others.
#[inline]
fn for_each_key(index: &Collection, doc: u32, pass: u64, mut visit: impl FnMut(u64)) {
    let (anchors, docs) = (index.anchors(doc), index.docs() as f32);
    let group = index.own_group(doc).unwrap_or(0..index.docs() as u32);
    // The share of the group's records that a key may have.
    let most_share = MAX_EXPECTED_PER_KEY / group.len() as f32;
    let salt = scramble(group.start.into());
    let mut visit_pair = |a: Term, b: Term| {
        let (low, high) = (a.feature().min(b.feature()), a.feature().max(b.feature()));
        let key = scramble((u64::from(low) << 32 | u64::from(high)) ^ salt);
        if (key >> 16) % PASSES == pass {
            visit(key);
        }
    };
    anchors.first().inspect(|&&best| visit_pair(best, best));
    let (mut shares, mut rare_pairs, mut pairs) = ([0.0; PAIRED_ANCHORS], 0, 0);
    for (at, &anchor) in anchors.iter().take(PAIRED_ANCHORS).enumerate() {
        shares[at] = frequency(anchor) / docs;
        pairs += at;
        for earlier in (0..at).filter(|&earlier| shares[at] * shares[earlier] <= most_share) {
            rare_pairs += 1;
            visit_pair(anchor, anchors[earlier]);
        }
    }
    let draws = pairs.min(MIN_KEYS).saturating_sub(rare_pairs) as u64;
    for draw in (pass..draws).step_by(PASSES as usize) {
        visit(long_key(anchors, scramble(salt ^ !draw), docs, most_share));
    }
}

/// The first anchors in a random order, as many as leave at most this share of the records.
fn long_key(anchors: &[Term], salt: u64, docs: f32, most_share: f32) -> u64 {
    let drawn = |anchor: &Term| (scramble(u64::from(anchor.feature()) ^ salt), anchor.0);
    let mut order = SmallVec::<[_; 32]>::from_iter(anchors.iter().map(drawn));
    order.sort_unstable();
    let (mut key, mut share) = (0u64, 1.0);
    for (hash, anchor) in order {
        key = key.wrapping_add(hash);
        share *= frequency(Term(anchor)) / docs;
        if share <= most_share {
            break;
        }
    }
    scramble(key)
}

/// Each document of each key with the closest one in its window, if that is close enough.
#[inline(always)]
fn closest_in_keys(keyed: &[KeyedDoc], sketches: &[Sketch], index: &Collection) -> Vec<(u32, u32)> {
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
fn window(docs: &[u32], at: usize, index: &Collection) -> Range<usize> {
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
