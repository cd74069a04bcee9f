//! Items put in buckets by a key.

use std::ops::AddAssign;

use rayon::prelude::*;

/// The integer type of a [`Buckets`]' offsets. It must be able to count all the items.
pub trait Offset: Copy + From<u8> + AddAssign {
    fn to_usize(self) -> usize;
}

impl Offset for usize {
    #[inline]
    fn to_usize(self) -> usize {
        self
    }
}

impl Offset for u32 {
    #[inline]
    fn to_usize(self) -> usize {
        self as usize
    }
}

/// Items sorted by a small number, each bucket in the order of the input.
pub struct Buckets<T, O = usize> {
    starts: Vec<O>,
    items: Vec<T>,
}

impl<T: Copy + Default> Buckets<T> {
    /// Fills the buckets by counting sort. `entries` is called twice, and must list the same buckets
    /// and items both times.
    pub fn new<I: Iterator<Item = (u32, T)>>(buckets: usize, entries: impl Fn() -> I) -> Self {
        Self::with_offset_type(buckets, entries)
    }
}

impl<T: Copy + Default, O: Offset> Buckets<T, O> {
    /// As [`new`](Buckets::new), for so many buckets that narrower offsets are worth having.
    pub(crate) fn with_offset_type<I: Iterator<Item = (u32, T)>>(
        buckets: usize,
        entries: impl Fn() -> I,
    ) -> Self {
        // Counts are stored two slots along. The prefix sum then leaves each bucket's start one slot
        // along, and filling the bucket advances that to the start of the next.
        let mut starts = vec![O::from(0); buckets + 2];
        entries().for_each(|(bucket, _)| starts[bucket as usize + 2] += O::from(1));
        for at in 2..starts.len() {
            let before = starts[at - 1];
            starts[at] += before;
        }
        let mut items = vec![T::default(); starts[buckets + 1].to_usize()];
        entries().for_each(|(bucket, item)| {
            let next = &mut starts[bucket as usize + 1];
            items[next.to_usize()] = item;
            *next += O::from(1);
        });
        starts.pop();
        Self { starts, items }
    }

    /// The items of one bucket.
    #[inline]
    pub fn get(&self, bucket: usize) -> &[T] {
        &self.items[self.starts[bucket].to_usize()..self.starts[bucket + 1].to_usize()]
    }

    /// Starts to fetch a bucket's offset.
    #[inline]
    pub(crate) fn prefetch(&self, bucket: usize) {
        crate::simd::prefetch(&self.starts[bucket]);
    }
}

impl Buckets<u32> {
    /// For each bucket, the indexes at which `bucket_of` names it.
    pub(crate) fn positions(buckets: usize, bucket_of: &[u32]) -> Self {
        Self::new(buckets, || bucket_of.iter().copied().zip(0..))
    }
}

/// Numbers the distinct values from 0, in their sorted order. Returns each item's number, and
/// the distinct values.
pub(crate) fn number_distinct<T: Ord + Copy + Send + Sync>(values: &[T]) -> (Vec<u32>, Vec<T>) {
    let mut sorted: Vec<(T, u32)> =
        values.par_iter().enumerate().map(|(i, &v)| (v, i as u32)).collect();
    sorted.par_sort_unstable_by_key(|entry| entry.0);
    let (mut numbers, mut distinct) = (vec![0; values.len()], Vec::new());
    for run in sorted.chunk_by(|a, b| a.0 == b.0) {
        run.iter().for_each(|&(_, at)| numbers[at as usize] = distinct.len() as u32);
        distinct.push(run[0].0);
    }
    (numbers, distinct)
}
