//! Seeded random numbers that are the same on every machine.

use super::stable;

/// A counter-based generator: each draw is a hash of the seed and of the draw's number.
pub(crate) struct Random {
    seed: u64,
    draws: u64,
}

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self::after(seed, 0)
    }

    /// A generator that has made this many draws.
    pub(crate) fn after(seed: u64, draws: u64) -> Self {
        Self { seed, draws }
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.draws += 1;
        (stable::mix(self.seed, self.draws) % limit as u64) as usize
    }

    /// A number from 0 up to 1.
    pub(crate) fn unit(&mut self) -> f64 {
        self.below(1 << 30) as f64 / f64::from(1 << 30)
    }
}
