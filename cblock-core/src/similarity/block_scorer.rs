//! Scores all pairs of a block as a product of a sparse vector and a dense matrix.
//!
//! The matrix has a row for each feature of the block, and a column for each member. A member's dot
//! products with sixteen others then take one SIMD step for each of its terms, with no branch on
//! who shares what.

use super::breadth::{self, Size};
use super::{Score, Term, inverse_norm};
use crate::simd::Simd;
use crate::util::Tally;

const LANES: usize = 16;
/// A matrix is mostly zeros, and grows with the square of its members. So a larger block has several.
const MEMBERS_PER_MATRIX: usize = 8 * LANES;
/// The products of two weights that a `u32` can sum.
const MAX_SUMMED: usize = 1 << 16;

#[derive(Debug, Default)]
struct Matrix {
    rows: Tally<()>,
    /// The weights of [`LANES`] members each. A strip ends at the last row that its members have.
    strips: [Vec<[u8; LANES]>; MEMBERS_PER_MATRIX / LANES],
}

/// Takes a block's members one by one, and scores each against those before it.
#[derive(Debug, Default)]
pub(crate) struct BlockScorer {
    matrices: Vec<Matrix>,
    expected_terms: usize,
    /// The last member's terms, as a row of one matrix and a weight.
    entries: Vec<(u32, u32)>,
    /// Those of them that an earlier member has.
    shared: Vec<(u32, u32)>,
    sizes: Vec<Size>,
    dots: Vec<u64>,
}

impl BlockScorer {
    /// Starts a block that has about this many terms in all.
    pub(crate) fn reset(&mut self, terms: usize) {
        self.expected_terms = terms.min(MEMBERS_PER_MATRIX * 64);
        self.sizes.clear();
    }

    /// Adds a member. [`score`](Self::score) then compares it with earlier ones.
    pub(crate) fn push(&mut self, terms: &[Term]) {
        Simd::with(
            #[inline(always)]
            |_| self.add(terms),
        );
    }

    #[inline(always)]
    fn add(&mut self, terms: &[Term]) {
        let Self { matrices, expected_terms, entries, shared, sizes, dots } = self;
        let member = sizes.len();
        let (full, column) = (member / MEMBERS_PER_MATRIX, member % MEMBERS_PER_MATRIX);
        let (terms, breadth) = breadth::split(terms);
        sizes.push(Size { inverse_norm: inverse_norm(terms), breadth });
        dots.clear();
        for Matrix { rows, strips } in &matrices[..full] {
            let entry = |term: &Term| Some((rows.position(term.feature())?, term.weight()));
            entries.clear();
            entries.extend(terms.iter().filter_map(entry));
            for strip in strips {
                dots.extend(multiply(entries, strip));
            }
        }
        if matrices.len() == full {
            matrices.push(Matrix::default());
        }
        let Matrix { rows, strips } = &mut matrices[full];
        if column == 0 {
            rows.reset(*expected_terms);
        }
        entries.clear();
        entries.extend(terms.iter().map(|term| (term.feature(), term.weight())));
        let earlier_rows = rows.entries().len() as u32;
        rows.number_all(entries.iter_mut().map(|entry| &mut entry.0));
        // Many features are new to the block, and add nothing. They are dropped without a branch.
        shared.clone_from(entries);
        let mut count = 0;
        for &entry in &*entries {
            shared[count] = entry;
            count += usize::from(entry.0 < earlier_rows);
        }
        for strip in &strips[..column.div_ceil(LANES)] {
            dots.extend(multiply(&shared[..count], strip));
        }
        let strip = &mut strips[column / LANES];
        if column % LANES == 0 {
            strip.clear();
        }
        // One more row stays zero, and stands for all the later ones.
        strip.resize(rows.entries().len() + 1, [0; LANES]);
        entries
            .iter()
            .for_each(|&(row, weight)| strip[row as usize][column % LANES] = weight as u8);
    }

    /// The score of the last member with an earlier one.
    #[inline]
    pub(crate) fn score(&self, earlier: usize) -> Score {
        let last = self.sizes.len() - 1;
        Score::cosine(self.dots[earlier], self.sizes[earlier], self.sizes[last])
    }
}

#[inline(always)]
fn multiply(entries: &[(u32, u32)], strip: &[[u8; LANES]]) -> [u64; LANES] {
    let mut dots = [0; LANES];
    let Some(zero_row) = strip.len().checked_sub(1) else { return dots };
    for entries in entries.chunks(MAX_SUMMED) {
        let mut sums = [0u32; LANES];
        for &(row, weight) in entries {
            // Without this barrier the compiler vectorises across the entries, with a gather for each
            // lane, which takes several times as long.
            std::hint::black_box(());
            let weights = strip[zero_row.min(row as usize)];
            for lane in 0..LANES {
                sums[lane] += u32::from(u16::from(weights[lane]) * weight as u16);
            }
        }
        dots.iter_mut().zip(sums).for_each(|(dot, sum)| *dot += u64::from(sum));
    }
    dots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::similarity::QueryVector;
    use crate::util::stable::mix;

    #[test]
    fn blocks_of_any_size_get_the_plain_cosine() {
        let vector = |member: u64| {
            let features = (0..400).filter(|&feature| mix(member, feature) % 400 < member % 50);
            Vec::from_iter(
                features.map(|at| Term((at as u32) << 8 | (mix(at, member) % 256) as u32)),
            )
        };
        let (mut scorer, mut query) = (BlockScorer::default(), QueryVector::default());
        for size in [300, 2, 17, 129] {
            let vectors = Vec::from_iter((size..2 * size).map(vector));
            scorer.reset(10);
            for (at, own) in vectors.iter().enumerate() {
                scorer.push(own);
                query.set(own);
                for (earlier, other) in vectors[..at].iter().enumerate() {
                    assert_eq!(scorer.score(earlier), query.score(other, inverse_norm(other)));
                }
            }
        }
    }
}
