//! Parallel loops whose results do not depend on the number of threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Interrupt;

/// The length of the pieces that `len` items are cut into: enough pieces to keep all threads
/// busy, and few enough that each can afford scratch space of its own.
pub(crate) fn piece_length(len: usize) -> usize {
    len.div_ceil(rayon::current_num_threads() * 8).max(1)
}

/// A parallel iterator for items of uneven cost. By default rayon makes tasks so long that one
/// thread is left to finish alone.
pub(crate) fn in_short_runs<T: Sync>(items: &[T]) -> impl IndexedParallelIterator<Item = &T> {
    items
        .par_iter()
        .with_max_len(piece_length(items.len()).div_ceil(16))
        .inspect(|_| Interrupt::checkpoint())
}

/// Runs `work` on consecutive ranges that cover `0..len`, and returns the results in order.
pub(crate) fn map_ranges<T: Send>(len: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    map_pieces(len, piece_length(len), work)
}

/// Runs `work` on consecutive ranges of a given length, and returns the results in order.
pub fn map_pieces<T: Send>(
    len: usize,
    piece: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let starts = (0..len).step_by(piece);
    map_tasks(starts.map(|start| start..len.min(start + piece)), work)
}

/// Runs `work` on each item as a task of its own, and returns the results in order.
pub(crate) fn map_tasks<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let slots = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    run_tasks(slots.len(), &|at| {
        let (item, result) = &mut *slots[at].lock().unwrap_or_else(PoisonError::into_inner);
        *result = item.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// It is not generic, since each copy of rayon's machinery takes long to compile.
fn run_tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(|at| {
        Interrupt::checkpoint();
        task(at);
    });
}

/// Builds a table of `rows` by `width`, row by row, with scratch space for each piece of it.
pub(crate) fn fill_rows<T: Send + Clone + Default, S>(
    rows: usize,
    width: usize,
    scratch: impl Fn() -> S + Sync,
    fill: impl Fn(&mut S, usize, &mut [T]) + Sync,
) -> Vec<T> {
    let mut cells = vec![T::default(); rows * width];
    let piece = piece_length(rows);
    map_tasks(cells.chunks_mut((piece * width).max(1)).enumerate(), |(at, cells)| {
        let mut scratch = scratch();
        for (offset, row) in cells.chunks_mut(width).enumerate() {
            Interrupt::checkpoint();
            fill(&mut scratch, at * piece + offset, row);
        }
    });
    cells
}
