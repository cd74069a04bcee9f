//! The audit: two checks of a result that need no labels, and do not rely on mining.
//!
//! `checks` plants fresh duplicates, and compares a sample of the records with all the others
//! (`exact`). `jobs` says what it means for each kind of job to find a pair, and `warning` when
//! too few are found.

mod checks;
mod exact;
mod jobs;
mod warning;

use serde::{Deserialize, Serialize};

pub(crate) use checks::{Auditor, Searched, Thoroughness};
pub use warning::AuditWarning;

use crate::Damage;

/// What a job finds of the duplicates that can be checked without labels.
///
/// Those are the easy ones: neither check sees duplicates that have little in common. So the figures
/// are upper bounds, and true recall may be far lower.
///
/// ```
/// use cblock_core::{Labels, Learner, synthetic::People};
///
/// let table = People::new(3000, 1).table();
/// let model = Learner::new().learn(&table, &Labels::none())?;
/// let audit = model.block(&table)?.audit();
/// assert!(audit.recall_bound() > Some(0.95) && audit.warnings().is_empty());
/// # Ok::<(), cblock_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// Damaged copies of records, by the kind of damage.
    pub planted: Vec<(Damage, Found)>,
    /// The *clear neighbours* of some records: those that an exact search scores far above the rest.
    /// Only as many of each record's count as the cap or the top k has room for.
    pub neighbours: Found,
    /// The further clear neighbours, which there is no room for.
    pub crowded_out: usize,
    /// The records that were searched for.
    pub searched_records: usize,
    /// Those of them that have further neighbours.
    pub crowded_records: usize,
    /// The partners that a record has room for: one less than the cap, or the top k if that is less.
    pub room: usize,
    /// Whether the room is that of a top k.
    pub is_top_k: bool,
}

/// How many of some pairs were found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Found {
    /// The pairs that were checked.
    pub pairs: usize,
    /// Those of them that were found.
    pub found: usize,
}

impl Found {
    /// The share that was found; `None` if there are no pairs.
    pub fn share(self) -> Option<f64> {
        (self.pairs > 0).then(|| self.found as f64 / self.pairs as f64)
    }

    fn add(&mut self, is_found: bool) {
        self.pairs += 1;
        self.found += usize::from(is_found);
    }
}

impl Audit {
    /// The planted duplicates of all kinds.
    pub fn all_planted(&self) -> Found {
        let sum = |count: fn(&Found) -> usize| self.planted.iter().map(|own| count(&own.1)).sum();
        Found { pairs: sum(|own| own.pairs), found: sum(|own| own.found) }
    }

    /// An estimate of the most that recall can be: the share of the clear neighbours that is found,
    /// or of the planted duplicates if there are no such neighbours.
    pub fn recall_bound(&self) -> Option<f64> {
        self.neighbours.share().or(self.all_planted().share())
    }
}
