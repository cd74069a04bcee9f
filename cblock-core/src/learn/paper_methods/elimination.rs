//! The paper's elim-count: how many duplicate pairs a hash function is expected to lose at a node.

use crate::Strategy;
use crate::learn::greedy::PendingNode;
use crate::learn::training_set::TrainingSet;
use crate::util::Tally;

/// What splitting by a hash function does to one or more nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct SplitOutcome {
    /// The pairs whose records get different values.
    separated: f64,
    /// The pairs that stay in oversize children.
    in_oversize: f64,
    /// How many of those a random split of each such child would separate.
    separated_at_random: f64,
    pub(super) oversize_children: usize,
    /// The sum of the squared counts of the oversize children. It falls if they are split at all.
    pub(super) oversize_mass: u64,
    /// The records, each weighted by its chance of staying with a given record of its child, once
    /// the oversize children are split at random.
    pub(super) surviving_rows: f64,
}

impl SplitOutcome {
    pub(super) fn of(
        training: &TrainingSet,
        node: &PendingNode,
        children: &mut Tally<(u32, f32)>,
        value: impl Fn(u32) -> u32,
    ) -> Self {
        let mut outcome = Self::default();
        children.reset(node.rows.len().min(1024));
        node.rows.iter().for_each(|&row| children.entry(value(row)).0 += 1);
        for pair in &node.pairs {
            if value(pair.a) == value(pair.b) {
                children.entry(value(pair.a)).1 += pair.weight;
            } else {
                outcome.separated += f64::from(pair.weight);
            }
        }
        for &(_, (count, pairs)) in children.entries() {
            let size = training.size(count as usize);
            if size <= training.max_leaf_size() {
                outcome.surviving_rows += f64::from(count);
                continue;
            }
            let parts = size.div_ceil(training.max_leaf_size()) as f64;
            outcome.surviving_rows += f64::from(count) / parts;
            outcome.in_oversize += f64::from(pairs);
            outcome.separated_at_random += f64::from(pairs) * (parts - 1.0) / parts;
            outcome.oversize_children += 1;
            outcome.oversize_mass += u64::from(count).pow(2);
        }
        outcome
    }

    /// The count, in millionths of a pair, so that rounding does not hide a tie.
    pub(super) fn eliminated(&self, strategy: Strategy) -> u64 {
        let later = match strategy {
            Strategy::Optimistic => 0.0,
            Strategy::Pessimistic => self.in_oversize,
            Strategy::Expected => self.separated_at_random,
        };
        ((self.separated + later) * 1e6).round() as u64
    }
}

impl std::ops::Add for SplitOutcome {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            separated: self.separated + other.separated,
            in_oversize: self.in_oversize + other.in_oversize,
            separated_at_random: self.separated_at_random + other.separated_at_random,
            oversize_children: self.oversize_children + other.oversize_children,
            oversize_mass: self.oversize_mass + other.oversize_mass,
            surviving_rows: self.surviving_rows + other.surviving_rows,
        }
    }
}
