//! Each record's best pairs.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::BestPartners;
use crate::search::Vectors;
use crate::simd::prefetch;
use crate::util::parallel::{in_short_runs, map_pieces};
use crate::{Blocking, Pair, Score, Table};

/// The rows whose partners' lists fit in the second-level cache together.
const ROWS_PER_PIECE: usize = 512;

/// One row's list. It is aligned so that reading it costs one cache miss.
#[derive(Default)]
#[repr(align(64))]
struct SharedList(Mutex<BestPartners<u32>>);

/// The best `k` partners of every row. Threads may offer pairs in any order.
pub(crate) struct PartnerLists<'t> {
    table: &'t Table,
    k: usize,
    lists: Vec<SharedList>,
    /// The least score that each list may still take. Most pairs fall below it, and need no lock.
    thresholds: Vec<AtomicU32>,
}

impl<'t> PartnerLists<'t> {
    pub(crate) fn new(table: &'t Table, k: usize, min_score: Score) -> Self {
        let lists = (0..table.len()).into_par_iter().map(|_| SharedList::default()).collect();
        let thresholds = (0..table.len()).map(|_| AtomicU32::new(min_score.0)).collect();
        Self { table, k, lists, thresholds }
    }

    #[inline]
    pub(super) fn offer(&self, pair: Pair) {
        self.offer_to(pair.left(), pair.right, pair.score);
        self.offer_to(pair.right(), pair.left, pair.score);
    }

    /// Offers a partner to one row alone.
    #[inline]
    pub(crate) fn offer_to(&self, row: usize, other: u32, score: Score) {
        if score.0 >= self.thresholds[row].load(Relaxed) {
            self.insert(row, other, score);
        }
    }

    /// Starts to fetch a row's list.
    #[inline]
    pub(crate) fn prefetch(&self, row: usize) {
        prefetch(&self.thresholds[row]);
        prefetch(&self.lists[row]);
    }

    fn insert(&self, row: usize, other: u32, score: Score) {
        let mut list = self.lists[row].0.lock().unwrap_or_else(PoisonError::into_inner);
        let (table, schema) = (self.table, self.table.schema());
        let is_left =
            |&other: &u32| schema.compare(&table.row(other as usize), &table.row(row)).is_lt();
        list.offer(self.k, score, other, is_left, |&a, &b| by_name(table, a, b));
        // Only the holder of the lock writes it, so this needs no atomic read-modify-write.
        let threshold = &self.thresholds[row];
        threshold.store(list.threshold(self.k).0.max(threshold.load(Relaxed)), Relaxed);
    }

    pub(crate) fn of_row(&self, row: usize) -> BestPartners<u32> {
        self.lists[row].0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The pairs that are among the best `k` of either record, each once, in the order of the rows.
    /// `given_rows` has the number that each row gets in them, and is empty if that is its own.
    pub(crate) fn into_pairs(self, k: usize, given_rows: &[u32]) -> Vec<Pair> {
        let (table, schema) = (self.table, self.table.schema());
        let finish = |SharedList(list)| {
            let mut list = list.into_inner().unwrap_or_else(PoisonError::into_inner);
            list.keep_best(k);
            list
        };
        let lists: Vec<_> = self.lists.into_par_iter().map(finish).collect();
        let partners = |row: u32| lists[row as usize].iter();
        let mut own_rows = vec![0; given_rows.len()];
        given_rows.iter().zip(0..).for_each(|(&given, row)| own_rows[given as usize] = row);
        let [given_row, own_row] = [given_rows, &own_rows]
            .map(|rows| move |row: u32| rows.get(row as usize).copied().unwrap_or(row));
        // Each step is a loop of its own, so that its cache misses overlap.
        let pairs_of = |rows: Range<usize>| {
            let pairs_of_row =
                |left: u32| partners(left).map(move |(score, &right)| Pair { left, right, score });
            let mut pairs =
                Vec::from_iter(rows.map(|at| own_row(at as u32)).flat_map(pairs_of_row));
            pairs.iter().for_each(|pair| prefetch(&lists[pair.right()]));
            // A pair that is among the best of both its records is emitted by the earlier row.
            pairs.retain(|pair| {
                pair.left < pair.right || partners(pair.right).all(|p| *p.1 != pair.left)
            });
            for at in 0..pairs.len() {
                let ahead =
                    |distance: usize| pairs.get(at + distance).map_or(0, |pair| pair.right());
                table.prefetch(ahead(16), ahead(8));
                let Pair { left, right, .. } = &mut pairs[at];
                if schema.compare(&table.row(*left as usize), &table.row(*right as usize)).is_gt() {
                    std::mem::swap(left, right);
                }
                (*left, *right) = (given_row(*left), given_row(*right));
            }
            pairs
        };
        let pieces = map_pieces(table.len(), ROWS_PER_PIECE, pairs_of);
        drop(lists);
        pieces.concat()
    }

    /// The best `k` pairs of each new record, as [`Against`](crate::Against) has them. The given
    /// rows from `first_known` on are the known records.
    pub(crate) fn into_pairs_against(
        self,
        k: usize,
        given_rows: &[u32],
        first_known: u32,
    ) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for (row, &left) in given_rows.iter().enumerate().filter(|entry| *entry.1 < first_known) {
            let mut best = self.of_row(row);
            best.keep_best(k);
            let known = |other: &u32| given_rows[*other as usize] - first_known;
            pairs.extend(best.iter().map(|(score, other)| Pair {
                left,
                right: known(other),
                score,
            }));
        }
        pairs.sort_by_key(|pair| pair.left);
        pairs
    }
}

/// Ties are broken by name and not by row, so that a cluster job breaks them the same way.
pub(crate) fn by_name(table: &Table, a: u32, b: u32) -> Ordering {
    if a == b {
        return Ordering::Equal;
    }
    let (a, b) = (table.row(a as usize), table.row(b as usize));
    let names = table.schema().name_of(&a).cmp(&table.schema().name_of(&b));
    names.then_with(|| table.schema().compare(&a, &b))
}

impl<'a> Blocking<'a> {
    /// The pairs that are among the best `k` of either record, each once, in the order of the rows.
    ///
    /// Of a record's partners with the very same score, in order of name, each ranks at half the
    /// one before. So copies of one record leave room for others. A record's own copies on the left
    /// are exempt, so it is paired with `k` of its copies, or with all of them.
    pub fn top_pairs(&self, k: usize) -> Vec<Pair> {
        self.select().top_k(k).pairs()
    }

    pub(super) fn best_partners(
        &self,
        k: usize,
        min_score: Score,
        vectors: &Vectors,
    ) -> PartnerLists<'a> {
        let best = PartnerLists::new(self.table, k, min_score);
        in_short_runs(&self.shared_keys().collect::<Vec<_>>()).for_each_init(
            || self.scratch(),
            |scratch, &key| {
                // Nothing here can fail: the visitor is in memory.
                let _ = self.pair_key(
                    key,
                    scratch,
                    |row| vectors.get(row),
                    |pair, _| {
                        best.offer(pair);
                        Ok(())
                    },
                );
            },
        );
        best
    }
}
