//! The best pairs of a whole job.

use std::cmp::Reverse;

use crate::{Pair, Score};

/// Keeps the best `n` of the pairs that it is given, in memory for twice as many. Of pairs with one
/// score, those that came first win.
///
/// ```
/// use cblock_core::{BestPairs, Labels, Learner, synthetic::People};
///
/// let table = People::new(200, 1).table();
/// let model = Learner::new().learn(&table, &Labels::none())?;
/// let mut best = BestPairs::new(10);
/// model.block(&table)?.select().try_for_each(|pairs| Ok::<_, ()>(best.offer(pairs))).ok();
/// let best = best.into_pairs();
/// assert!(best.len() == 10 && best.is_sorted_by(|a, b| a.score() >= b.score()));
/// # Ok::<(), cblock_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BestPairs {
    most: usize,
    pairs: Vec<Pair>,
    /// The best score that was dropped. A later pair must beat it.
    dropped: Option<Score>,
}

impl BestPairs {
    /// Starts with no pairs.
    pub fn new(n: usize) -> Self {
        Self { most: n, pairs: Vec::new(), dropped: None }
    }

    /// Takes more pairs.
    pub fn offer(&mut self, pairs: &[Pair]) {
        for &pair in pairs {
            if Some(pair.score) > self.dropped {
                self.pairs.push(pair);
            }
            if self.pairs.len() / 2 > self.most {
                self.keep_best();
            }
        }
    }

    /// The best pairs, best first.
    pub fn into_pairs(mut self) -> Vec<Pair> {
        self.keep_best();
        self.pairs
    }

    fn keep_best(&mut self) {
        self.pairs.sort_by_key(|pair| Reverse(pair.score));
        self.dropped = self.dropped.max(self.pairs.get(self.most).map(|pair| pair.score));
        self.pairs.truncate(self.most);
    }
}
