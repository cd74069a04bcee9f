//! Samples. The records to learn from are chosen by their priority. Estimates on records that are at
//! hand use systematic sampling, which needs no seed.

use std::borrow::Cow;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::util::stable;

/// Bottom-k sampling: a sample of k records is those of least priority. So it does not depend on
/// their order, and is the same from a table, a file, Hadoop and Spark.
#[inline]
pub fn sample_priority(seed: u64, source: impl AsRef<[u8]>, id: impl AsRef<[u8]>) -> u64 {
    xxh3_64_with_seed(id.as_ref(), xxh3_64_with_seed(source.as_ref(), seed))
}

/// A systematic sample of up to `most` of `0..len`: one index from each of that many equal strides.
/// The offset within a stride is jittered, in case the data is periodic.
pub fn systematic_sample(len: usize, most: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    let count = len.min(most);
    let start = move |index: usize| (index as u64 * len as u64 / count as u64) as usize;
    (0..count).map(move |index| {
        let width = (start(index + 1) - start(index)) as u64;
        start(index) + (((stable::scramble(index as u64) >> 32) * width) >> 32) as usize
    })
}

/// A [systematic sample](systematic_sample) of up to `most` items.
pub(crate) fn sample_items<T: Copy>(items: &[T], most: usize) -> Cow<'_, [T]> {
    if items.len() <= most {
        items.into()
    } else {
        systematic_sample(items.len(), most).map(|at| items[at]).collect()
    }
}
