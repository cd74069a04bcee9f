//! Neighbours of neighbours: pairs that no block holds, of records that have a partner in common.
//!
//! Each record joins the *circle* of each of its best partners. A circle keeps its best members, up
//! to the cap, and all of those are paired. On a cluster that is one job to join the circles, and
//! one to pair them.

use rayon::prelude::*;

use super::BestPartners;
use super::pairing::Pairing;
use super::top_k::{PartnerLists, by_name};
use crate::search::Vectors;
use crate::util::parallel::map_ranges;
use crate::{Blocking, Pair, Score};

/// A record joins the circles of at most this many partners. With 10, expansion gains a tenth less
/// recall on large entities. With 30, it costs more and gains nothing.
pub const CIRCLES_PER_RECORD: usize = 20;
/// A partner that ranks below this is seldom a duplicate, and its circle would only add cost.
pub const MIN_CIRCLE_SCORE: Score = Score(250_000);

impl<T> BestPartners<T> {
    /// The partners whose circles the record joins. The list must hold at least its best
    /// [`CIRCLES_PER_RECORD`], but may leave out those that score under [`MIN_CIRCLE_SCORE`].
    pub fn circles(&mut self) -> impl Iterator<Item = (Score, &T)> {
        self.keep_best(CIRCLES_PER_RECORD);
        self.ranked_from(MIN_CIRCLE_SCORE)
    }
}

impl Blocking<'_> {
    /// The pairs of the circles that are not candidate pairs already, each once, in a fixed order.
    pub(super) fn circle_pairs(
        &self,
        partners: &PartnerLists,
        min_score: Score,
        vectors: &Vectors,
    ) -> Vec<Pair> {
        let (table, schema) = (self.table, self.model.schema());
        let circles = self.circles(partners);
        let mut centres_of = vec![Vec::new(); table.len()];
        for (centre, members) in circles.iter().enumerate() {
            members.iter().for_each(|&row| centres_of[row as usize].push(centre));
        }
        // A pair belongs to the first circle that has both its records.
        let first_circle = |a: u32, b: u32| {
            centres_of[a as usize].iter().copied().find(|at| centres_of[b as usize].contains(at))
        };
        let pieces = map_ranges(circles.len(), |range| {
            let (mut pairing, mut pairs) = (Pairing::default(), Vec::new());
            for at in range {
                let rows = &circles[at];
                let records = Vec::from_iter(rows.iter().map(|&row| table.row(row as usize)));
                pairing.start(schema, &records);
                // Nothing here can fail: the visitor is in memory.
                let _ = pairing.visit(
                    &Vec::from_iter(0..rows.len() as u32),
                    |_| &[],
                    |member| vectors.get(rows[member] as usize),
                    |left, right, score| {
                        let pair = Pair { left: rows[left], right: rows[right], score };
                        if score >= min_score
                            && !self.is_paired_by_first_key(pair.left(), pair.right())
                            && first_circle(pair.left, pair.right) == Some(at)
                        {
                            pairs.push(pair);
                        }
                        Ok(())
                    },
                );
            }
            pairs
        });
        let pairs = pieces.concat();
        let rounds =
            self.pairing_rounds(&Vec::from_iter(pairs.iter().map(|p| (p.left(), p.right()))));
        pairs.into_iter().zip(rounds).filter(|(_, round)| round.is_none()).map(|p| p.0).collect()
    }

    /// The rows of each circle of two or more, in the order of [`Schema::compare`](crate::Schema).
    fn circles(&self, partners: &PartnerLists) -> Vec<Vec<u32>> {
        let (table, cap) = (self.table, self.model.max_block_size());
        let joined_by = |row: u32| {
            let mut best = partners.of_row(row as usize);
            Vec::from_iter(best.circles().map(|(score, &centre)| (centre, score, row)))
        };
        let mut joins: Vec<_> =
            (0..table.len() as u32).into_par_iter().flat_map_iter(joined_by).collect();
        joins.par_sort_unstable();
        let members = |joins: &[(u32, Score, u32)]| {
            let mut best = BestPartners::default();
            for &(_, score, row) in joins {
                best.offer(cap, score, row, |_| false, |&a, &b| by_name(table, a, b));
            }
            let mut rows = Vec::from_iter(best.iter().map(|member| *member.1));
            rows.sort_unstable_by(|&a, &b| {
                table.schema().compare(&table.row(a as usize), &table.row(b as usize))
            });
            rows
        };
        joins.par_chunk_by(|a, b| a.0 == b.0).filter(|joins| joins.len() > 1).map(members).collect()
    }
}
