//! When an audit fails, and what to do about it.

use std::fmt;

use super::{Audit, Found};
use crate::Damage;

/// A check fails if it finds less than these shares beyond doubt. A blocker of a few rounds cannot
/// serve every way in which whole fields change, so less is asked there.
const MIN_NEIGHBOURS: f64 = 0.85;
const MIN_EDITED: f64 = 0.75;
const MIN_CHANGED: f64 = 0.45;
/// Doubt is this many standard errors.
const STANDARD_ERRORS: f64 = 2.5;
/// Entities are too large if this share of the clear neighbours is crowded out, at this many records.
const MAX_CROWDED_OUT: f64 = 0.15;
const MIN_CROWDED_RECORDS: usize = 3;
/// For a top k, the crowded records must be this share of all too, or their entities be huge. A few
/// records of any table have a rare word in common with more than k others.
const MIN_CROWDED_SHARE: f64 = 0.15;
const HUGE_CROWD: usize = 40;

/// A kind of duplicate that an [`Audit`] shows to be missed. Its text says what to do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AuditWarning {
    /// Planted duplicates with this damage are missed.
    Planted(Damage, Found),
    /// Records that are plainly alike are not paired.
    Neighbours(Found),
    /// Many entities have more records than this cap.
    OverCap(usize),
    /// Many records have more duplicates than this top k.
    OverTopK(usize),
}

impl Found {
    /// How many standard errors it falls short of a share, if that is beyond doubt.
    fn shortfall(self, share: f64) -> Option<f64> {
        let expected = self.pairs as f64 * share;
        let errors = (expected - self.found as f64 - 0.5) / (expected * (1.0 - share)).sqrt();
        (errors > STANDARD_ERRORS).then_some(errors)
    }
}

impl Audit {
    /// What is likely to be missed; nothing for a good model. Of the planted duplicates, it names
    /// only the kind that is most surely missed.
    pub fn warnings(&self) -> Vec<AuditWarning> {
        let failed = self.planted.iter().filter_map(|(damage, found)| {
            let least = if matches!(damage, Damage::Changed(_)) { MIN_CHANGED } else { MIN_EDITED };
            Some((found.shortfall(least)?, AuditWarning::Planted(damage.clone(), *found)))
        });
        let planted = failed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|worst| worst.1);
        let neighbours = self.neighbours.shortfall(MIN_NEIGHBOURS);
        let neighbours = neighbours.map(|_| AuditWarning::Neighbours(self.neighbours));
        let all = (self.neighbours.pairs + self.crowded_out) as f64;
        let is_crowded = self.crowded_records >= MIN_CROWDED_RECORDS
            && self.crowded_out as f64 > MAX_CROWDED_OUT * all
            && (!self.is_top_k
                || self.crowded_records as f64 > MIN_CROWDED_SHARE * self.searched_records as f64
                || self.crowded_out > HUGE_CROWD * self.crowded_records);
        let crowded = is_crowded.then_some(match self.is_top_k {
            true => AuditWarning::OverTopK(self.room),
            false => AuditWarning::OverCap(self.room + 1),
        });
        [planted, neighbours, crowded].into_iter().flatten().collect()
    }
}

impl fmt::Display for AuditWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ADVICE: &str = "learn again from these records, with more --rounds, with --labels that have such pairs, or with --exclude for columns that do not describe the entity";
        match self {
            Self::Planted(damage, Found { pairs, found }) => {
                write!(f, "duplicates with {damage}")?;
                if let Damage::Changed(_) = damage {
                    f.write_str(", and other values in the columns that go with it,")?;
                }
                write!(
                    f,
                    " are likely to be missed: of {pairs} that were planted, {found} were found; {ADVICE}"
                )
            }
            Self::Neighbours(Found { pairs, found }) => write!(
                f,
                "records that are plainly alike are not being paired: of {pairs} such pairs from an \
                 exact search, {found} were found; {ADVICE}"
            ),
            Self::OverCap(cap) => write!(
                f,
                "some entities seem to have more records than the cap of {cap}, so many of their \
                 pairs are missed; raise --max-block-size, or resolve the records into entities"
            ),
            Self::OverTopK(k) => write!(
                f,
                "many records seem to have more duplicates than a top {k} has room for, so many \
                 of their pairs are missed; raise --top-k or use --min-score, or resolve the records \
                 into entities"
            ),
        }
    }
}
