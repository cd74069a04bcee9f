//! Neighbours of neighbours: pairs that no block holds, of records that have a partner in common.
//!
//! A record's *reverse neighbours* are those that have it among their best partners. The best of them,
//! up to the cap, are all paired. On a cluster that is one job to gather them, and one to pair them.

use rayon::prelude::*;

use super::BestPartners;
use super::pairing::Pairing;
use super::top_k::{PartnerLists, by_name};
use crate::search::Vectors;
use crate::util::parallel::map_ranges;
use crate::{Blocking, Pair, Score};

/// A record is expanded through at most this many partners. With 10, expansion gains a tenth less
/// recall on large entities. With 30, it costs more and gains nothing.
pub const EXPANDED_PARTNERS: usize = 20;
/// A partner that ranks below this is seldom a duplicate, and expanding through it would only add cost.
pub const MIN_EXPANDED_SCORE: Score = Score(250_000);

impl<T> BestPartners<T> {
    /// The partners that the record is expanded through. The list must hold at least its best
    /// [`EXPANDED_PARTNERS`], but may leave out those that score under [`MIN_EXPANDED_SCORE`].
    pub fn expanded(&mut self) -> impl Iterator<Item = (Score, &T)> {
        self.keep_best(EXPANDED_PARTNERS);
        self.ranked_from(MIN_EXPANDED_SCORE)
    }
}

impl Blocking<'_> {
    /// The pairs of reverse neighbours that are not candidate pairs already, each once, in a fixed order.
    pub(super) fn expanded_pairs(
        &self,
        partners: &PartnerLists,
        min_score: Score,
        vectors: &Vectors,
    ) -> Vec<Pair> {
        let (table, schema) = (self.table, self.model.schema());
        let sets = self.reverse_neighbours(partners);
        let mut sets_of = vec![Vec::new(); table.len()];
        for (set, members) in sets.iter().enumerate() {
            members.iter().for_each(|&row| sets_of[row as usize].push(set));
        }
        // A pair belongs to the first set that has both its records.
        let first_set = |a: u32, b: u32| {
            sets_of[a as usize].iter().copied().find(|at| sets_of[b as usize].contains(at))
        };
        let pieces = map_ranges(sets.len(), |range| {
            let (mut pairing, mut pairs) = (Pairing::default(), Vec::new());
            for at in range {
                let rows = &sets[at];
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
                            && first_set(pair.left, pair.right) == Some(at)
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

    /// Each set of two or more reverse neighbours, in the order of [`Schema::compare`](crate::Schema).
    fn reverse_neighbours(&self, partners: &PartnerLists) -> Vec<Vec<u32>> {
        let (table, cap) = (self.table, self.model.max_block_size());
        let joined_by = |row: u32| {
            let mut best = partners.of_row(row as usize);
            Vec::from_iter(best.expanded().map(|(score, &partner)| (partner, score, row)))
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
