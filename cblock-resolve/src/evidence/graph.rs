//! How a pair stands among the other pairs of its two records.

use std::cmp::Reverse;

use cblock_core::internal::Interrupt;
use cblock_core::{Pair, Score};
use rayon::prelude::*;

use crate::sources::Sources;

/// The partners that are searched for each record, and that make up a pair's context.
pub const NEIGHBOURS: usize = 10;
/// Added to a score before its logarithm is taken, so that differences near zero do not count.
const SCORE_OFFSET: f32 = 0.02;

pub fn log_score(score: Score) -> f32 {
    libm::logf(score.value() as f32 + SCORE_OFFSET)
}

/// What the neighbours of a pair's records say of it. A record's *rivals* are its other neighbours
/// in the partner's source. Scores are compared by their logarithms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    /// How far the pair is ahead of each record's best rival, the lower figure first.
    pub leads: [f32; 2],
    /// The most rivals that are ahead of it for one record.
    pub rank: u8,
    /// How far it is ahead of both records' last neighbours.
    pub margin: f32,
    /// The share of each record's neighbours that the other has too, the lower first. They are
    /// weighted by their squared scores, and the partner is one of them.
    pub cohesion: [f32; 2],
}

/// A row, and its score.
type Neighbour = (u32, Score);

/// Scored pairs, and each record's best neighbours.
#[derive(Debug)]
pub struct Graph {
    /// Each pair once, best first.
    pub pairs: Vec<Pair>,
    /// Each row's neighbours, best first, and how many it has.
    neighbours: Vec<([Neighbour; NEIGHBOURS], u8)>,
}

impl Graph {
    /// No pair may be given twice.
    pub fn new(rows: usize, mut pairs: Vec<Pair>) -> Self {
        pairs.par_sort_unstable_by_key(|pair| {
            (Reverse(pair.score()), (pair.left() as u64) << 32 | pair.right() as u64)
        });
        let mut neighbours = vec![([Neighbour::default(); NEIGHBOURS], 0); rows];
        // Each thread reads all the pairs, and fills the lists of its own rows.
        let share = rows.div_ceil(rayon::current_num_threads()).max(1);
        neighbours.par_chunks_mut(share).enumerate().for_each(|(piece, lists)| {
            for pair in pairs.iter().inspect(|_| Interrupt::checkpoint()) {
                for (row, other) in [(pair.left(), pair.right()), (pair.right(), pair.left())] {
                    if let Some((list, length)) = lists.get_mut(row.wrapping_sub(piece * share))
                        && let Some(next) = list.get_mut(usize::from(*length))
                    {
                        *next = (other as u32, pair.score());
                        *length += 1;
                    }
                }
            }
        });
        Self { pairs, neighbours }
    }

    fn neighbours(&self, row: usize) -> &[Neighbour] {
        let (list, length) = &self.neighbours[row];
        &list[..usize::from(*length)]
    }

    /// The context of each of a few thousand pairs.
    pub fn contexts(
        &self,
        pairs: impl Iterator<Item = Pair> + Clone,
        sources: &Sources,
    ) -> impl Iterator<Item = Context> {
        // Copying the right records' neighbours in a loop of its own lets the cache misses overlap.
        let lists = Vec::from_iter(pairs.clone().map(|pair| self.neighbours(pair.right())));
        let copies = lists.concat();
        let mut rest = &copies[..];
        let contexts = pairs.zip(lists).map(|(pair, list)| {
            let right = rest.split_off(..list.len()).unwrap_or_default();
            Self::context(pair, [self.neighbours(pair.left()), right], sources)
        });
        Vec::from_iter(contexts).into_iter()
    }

    fn context(pair: Pair, [left, right]: [&[Neighbour]; 2], sources: &Sources) -> Context {
        let own = log_score(pair.score());
        let square = |score: Score| (score.value() * score.value()) as f32;
        let side = |neighbours: &[Neighbour], partner: usize, partners: &[Neighbour]| {
            let last = neighbours.get(NEIGHBOURS - 1).map_or(Score::default(), |last| last.1);
            let (mut best_rival, mut rank) = (last, 0);
            let (mut shared, mut all) = (square(pair.score()), square(pair.score()));
            for &(other, score) in neighbours.iter().filter(|other| other.0 as usize != partner) {
                if sources.of(other as usize) == sources.of(partner) {
                    best_rival = best_rival.max(score);
                    rank += u8::from(score > pair.score());
                }
                let theirs = partners.iter().find(|theirs| theirs.0 == other);
                shared += theirs.map_or(0.0, |theirs| square(theirs.1.min(score)));
                all += square(score);
            }
            (own - log_score(best_rival), rank, last, shared / all.max(f32::MIN_POSITIVE))
        };
        let (a, b) = (side(left, pair.right(), right), side(right, pair.left(), left));
        Context {
            leads: [a.0.min(b.0), a.0.max(b.0)],
            rank: a.1.max(b.1),
            margin: own - log_score(a.2.max(b.2)),
            cohesion: [a.3.min(b.3), a.3.max(b.3)],
        }
    }
}
