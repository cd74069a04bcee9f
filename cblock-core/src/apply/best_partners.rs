//! The rule that chooses a record's best partners, on one machine and in a reducer alike.
//!
//! Partners rank by score, with one exception, so that copies of one record cannot fill a list: of
//! those with the very same score, in order of name, each ranks at half the one before. Of equal
//! ranks the higher score wins, and then the lower name.
//!
//! A record's own copies are not halved if they are the left of the pair. So the later copies hold
//! the pairs among copies, and the first keeps room for their variants.
//!
//! A partner's rank cannot fall when others are removed. So the best k of several lists of the best
//! k are the best k overall, in whatever order they are offered.

use std::cmp::{Ordering, Reverse};

use smallvec::SmallVec;

use crate::Score;

/// Ranks are scores in fixed point, with this many bits after the point.
const FRACTION_BITS: u32 = 40;
/// A top 5 and one more offer fit a cache line, with no allocation.
const INLINE: usize = 6;
const DISCOUNT: u64 = 2;
/// What a list holds in place of the score of an identical partner on the left.
const EARLIER_COPY: Score = Score(Score::ONE.0 + 1);

/// The best partners offered so far, by descending score and then by name.
#[derive(Clone, Debug)]
pub struct BestPartners<T>(SmallVec<[(Score, T); INLINE]>);

impl<T> Default for BestPartners<T> {
    fn default() -> Self {
        Self(SmallVec::new())
    }
}

impl<T> BestPartners<T> {
    /// Adds a partner, unless it is here already, and keeps the best `k`. `is_left` says whether it
    /// is the left of the pair.
    #[inline]
    pub fn offer(
        &mut self,
        k: usize,
        score: Score,
        partner: T,
        is_left: impl FnOnce(&T) -> bool,
        by_name: impl Fn(&T, &T) -> Ordering,
    ) {
        let score = if score == Score::ONE && is_left(&partner) { EARLIER_COPY } else { score };
        // Lists are short, so a scan with no branch is quicker than a binary search.
        let mut at = self.0.iter().filter(|known| known.0 > score).count();
        for (_, tied) in self.0[at..].iter().take_while(|known| known.0 == score) {
            match by_name(tied, &partner) {
                Ordering::Less => at += 1,
                Ordering::Equal => return,
                Ordering::Greater => break,
            }
        }
        self.0.push((score, partner));
        // Swapping is quicker than a call to move memory.
        (at..self.0.len() - 1).rev().for_each(|before| self.0.swap(before, before + 1));
        self.keep_best(k);
    }

    pub(super) fn keep_best(&mut self, k: usize) {
        while self.0.len() > k {
            if self.has_ties() {
                let worst = self.ranks().enumerate().min_by_key(|&(at, rank)| (rank, Reverse(at)));
                self.0.remove(worst.map_or(0, |(at, _)| at));
            } else {
                self.0.truncate(k);
            }
        }
    }

    #[inline]
    fn has_ties(&self) -> bool {
        self.0.windows(2).fold(false, |tied, pair| tied | (pair[0].0.min(Score::ONE) <= pair[1].0))
    }

    /// No partner with a lower score than this can be among the best `k`.
    pub fn threshold(&self, k: usize) -> Score {
        match self.0.last() {
            _ if self.0.len() < k => Score(0),
            Some(&(last, _)) if !self.has_ties() => last,
            _ => Score((self.ranks().min().unwrap_or(0) >> FRACTION_BITS) as u32),
        }
        .min(Score::ONE)
    }

    /// The partners with their scores.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Score, &T)> + Clone {
        self.0.iter().map(|(score, partner)| (Score::ONE.min(*score), partner))
    }

    /// The partners that rank at least as high as a lone partner with this score.
    pub(super) fn ranked_from(&self, least: Score) -> impl Iterator<Item = (Score, &T)> {
        let least = u64::from(least.0) << FRACTION_BITS;
        self.iter().zip(self.ranks()).filter(move |entry| entry.1 >= least).map(|entry| entry.0)
    }

    fn ranks(&self) -> impl Iterator<Item = u64> {
        self.0.iter().scan((None, 0), |(previous, rank), &(score, _)| {
            let counted = score.min(Score::ONE);
            let is_tied = previous.replace(counted) == Some(counted);
            let full = |score: Score| u64::from(score.0) << FRACTION_BITS;
            *rank = if is_tied { *rank / DISCOUNT } else { full(counted) };
            Some(if score == EARLIER_COPY { full(score) } else { *rank })
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn best(k: usize, partners: impl IntoIterator<Item = (Score, usize)>) -> Vec<(Score, usize)> {
        let mut list = BestPartners::default();
        for (score, name) in partners {
            if score >= list.threshold(k) {
                list.offer(k, score, name, is_left, Ord::cmp);
            }
        }
        listed(&list)
    }

    fn is_left(name: &usize) -> bool {
        *name < 20
    }

    fn listed(list: &BestPartners<usize>) -> Vec<(Score, usize)> {
        list.iter().map(|(score, &name)| (score, name)).collect()
    }

    #[test]
    fn earlier_copies_outrank_all_others_and_later_ones_leave_room() {
        let names = |copies: std::ops::Range<usize>| {
            let partners = copies.map(|name| (Score::ONE, name)).chain([(Score(900_000), 99)]);
            Vec::from_iter(best(3, partners).iter().map(|p| p.1))
        };
        assert_eq!(names(15..25), [15, 16, 17]);
        assert_eq!(names(19..25), [19, 20, 99]);
        assert_eq!(names(20..25), [20, 21, 99]);
    }

    #[test]
    fn copies_leave_room_for_other_partners() {
        let scores = [100, 100, 100, 100, 70, 70, 40, 10].map(Score);
        let names = |k| Vec::from_iter(best(k, scores.into_iter().zip(0..)).iter().map(|p| p.1));
        assert_eq!(names(1), [0]);
        assert_eq!(names(2), [0, 4]);
        assert_eq!(names(4), [0, 1, 4, 6]);
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn merging_the_best_of_any_shares_gives_the_best_of_all(
            partners in prop::collection::vec((0u32..9, 0..3), 0..40),
            k in 1usize..8,
        ) {
            let named = || partners.iter().zip(0..).map(|(&(score, share), n)| (share, (Score(score * 125_000), n)));
            let of_share = |share| best(k, named().filter(|p| p.0 == share).map(|p| p.1));
            let merged = best(k, [2, 0, 1, 0].into_iter().flat_map(of_share));
            let mut all = BestPartners::default();
            named().for_each(|(_, (score, name))| all.offer(usize::MAX, score, name, is_left, Ord::cmp));
            all.keep_best(k);
            prop_assert_eq!(merged, listed(&all));
        }
    }
}
