//! Lists of different lengths, built in parallel.

use super::Interrupt;
use super::parallel::{map_pieces, map_tasks, piece_length};

/// A variable-length list for each of `0..len`, in compressed sparse row form. The lists stay in
/// the pieces that threads built them in, which saves copying them.
///
/// A list may have a header `H`. It is stored beside the list's offset, so reading it costs no
/// further cache miss.
#[derive(Debug)]
pub(crate) struct Lists<T, H = ()> {
    /// Each piece but the last holds `1 << shift` lists.
    pieces: Vec<Piece<T, H>>,
    shift: u32,
    len: usize,
}

#[derive(Debug)]
struct Piece<T, H> {
    /// Each list's offset in `items` with its header, and then the end of the last list.
    starts: Vec<(usize, H)>,
    items: Vec<T>,
}

impl<T: Send, H: Send + Default> Lists<T, H> {
    /// `append` adds one list's items to the end of the vector, and returns the list's header.
    pub(crate) fn build<S>(
        len: usize,
        scratch: impl Fn() -> S + Sync,
        append: impl Fn(&mut S, usize, &mut Vec<T>) -> H + Sync,
    ) -> Self {
        let shift = piece_length(len).ilog2();
        let pieces = map_pieces(len, 1 << shift, |range| {
            let (mut scratch, mut items) = (scratch(), Vec::new());
            let mut starts = Vec::with_capacity(range.len() + 1);
            for index in range {
                Interrupt::checkpoint();
                starts.push((items.len(), append(&mut scratch, index, &mut items)));
            }
            starts.push((items.len(), H::default()));
            items.shrink_to_fit();
            Piece { starts, items }
        });
        Self { pieces, shift, len }
    }

    /// Changes every list in place.
    pub(crate) fn update(&mut self, change: impl Fn(usize, &mut [T]) + Sync) {
        let shift = self.shift;
        map_tasks(self.pieces.iter_mut().enumerate(), |(piece, Piece { starts, items })| {
            for (offset, ends) in starts.windows(2).enumerate() {
                change((piece << shift) + offset, &mut items[ends[0].0..ends[1].0]);
            }
        });
    }

    /// Converts every item, given the index of its list. Each piece is freed as it is converted.
    pub(crate) fn map<U: Send>(self, convert: impl Fn(usize, &T) -> U + Sync) -> Lists<U, H> {
        let Self { pieces, shift, len } = self;
        let pieces =
            map_tasks(pieces.into_iter().enumerate(), |(piece, Piece { starts, items })| {
                let mut converted = Vec::with_capacity(items.len());
                for (offset, ends) in starts.windows(2).enumerate() {
                    let list = items[ends[0].0..ends[1].0].iter();
                    converted.extend(list.map(|item| convert((piece << shift) + offset, item)));
                }
                Piece { starts, items: converted }
            });
        Lists { pieces, shift, len }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[T] {
        self.get_with_header(index).1
    }

    #[inline]
    pub(crate) fn get_with_header(&self, index: usize) -> (&H, &[T]) {
        let Piece { starts, items } = &self.pieces[index >> self.shift];
        let offset = index & ((1 << self.shift) - 1);
        let (start, header) = &starts[offset];
        (header, &items[*start..starts[offset + 1].0])
    }

    /// Starts to fetch a list's offset and header.
    #[inline]
    pub(crate) fn prefetch(&self, index: usize) {
        let starts = &self.pieces[index >> self.shift].starts;
        starts[index & ((1 << self.shift) - 1)..][..2].iter().for_each(crate::simd::prefetch);
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }
}
