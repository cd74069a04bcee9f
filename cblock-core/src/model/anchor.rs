//! Lets several of a record's keys travel through a shuffle in one line.
//!
//! A record has few tokens that matter, so its MinHash keys have few between them. A key's *anchor*
//! is its rarest token. It depends on the key alone, so whoever gets all the records of an anchor has
//! all those of its keys.

use super::{Model, Router};
use crate::Record;
use crate::min_hash::{Form, Information, TokenInformation};
use crate::util::stable;

/// A token is too common for an anchor if one reducer's load would show it: if it is in more than one
/// record of this many, and in more than [`SMALL_LOAD`] records.
const MIN_RARITY: f64 = 1000.0;
const SMALL_LOAD: f64 = 100_000.0;

/// A key in two parts. Two keys of one round are equal if both their parts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchored {
    /// A hash of [`ANCHOR_BITS`](Self::ANCHOR_BITS).
    pub anchor: u64,
    /// [`TOKEN`](Self::TOKEN), [`AFFIX`](Self::AFFIX), or a hash of [`REST_BITS`](Self::REST_BITS).
    pub rest: u64,
}

impl Anchored {
    /// With these, two keys are taken for one about as seldom as two block keys collide.
    pub const ANCHOR_BITS: u32 = 54;
    /// It has to tell apart only the keys of one anchor.
    pub const REST_BITS: u32 = 48;
    /// The rest of a key that has no token but its anchor.
    pub const TOKEN: u64 = 0;
    /// The rest of a key that is only an affix.
    pub const AFFIX: u64 = 1;
}

impl Model {
    /// What a token needs to be an anchor. `None` if refitting has spread the load key by key.
    pub(super) fn anchor_information(&self) -> Option<Information> {
        let rarity = MIN_RARITY.min(self.learned_for() as f64 / SMALL_LOAD);
        self.0.refit_plan.is_empty().then(|| TokenInformation::of_ratio(rarity))
    }
}

impl Router<'_> {
    /// The parts of a key of the record that was last given its [`keys`](Self::keys), unless that key
    /// must travel alone.
    #[doc(hidden)]
    #[inline]
    pub fn anchored(&mut self, record: &impl Record, round: usize) -> Option<Anchored> {
        let key = self.min_hash_keys.get(self.evaluator.normalised().record_number(), round)?;
        let steps_per_token =
            1 + u32::from(self.model.0.rounds[round].min_hash()?.rule.form != Form::Whole);
        let (group, (information, token)) = (self.group(record), key.rarest);
        let is_affix = key.steps < steps_per_token;
        let is_whole_group = round == 0 && group.is_some_and(|group| group.may_fit);
        let least = self.anchor_information.filter(|_| !is_whole_group)?;
        let (token, rest) = match key.steps {
            _ if is_affix => (token, Anchored::AFFIX),
            // A key of common tokens is its own anchor.
            _ if information < least => (!key.sum, Anchored::TOKEN),
            steps if steps == steps_per_token => (token, Anchored::TOKEN),
            _ => (
                token,
                (stable::scramble(key.sum) >> (64 - Anchored::REST_BITS)).max(Anchored::AFFIX + 1),
            ),
        };
        let anchor = stable::scramble(token ^ group.map_or(0, |group| group.hash));
        Some(Anchored { anchor: anchor >> (64 - Anchored::ANCHOR_BITS), rest })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use crate::synthetic::People;
    use crate::{Labels, Learner};

    #[test]
    fn keys_are_equal_just_when_their_parts_are_and_a_record_has_few_anchors() {
        for total in [30_000, 2_000_000, 1_000_000_000] {
            let learner = Learner::new().rounds(16).total_records(total);
            let model = learner.learn(&People::new(1500, 3).table(), &Labels::none()).unwrap();
            let (mut router, mut lines) = (model.router(), 0);
            let (mut parts_of, mut key_of) = (BTreeMap::new(), BTreeMap::new());
            for record in People::new(5000, 4).records() {
                let mut anchors = BTreeSet::new();
                for key in router.keys(&record).to_vec() {
                    let parts = router.anchored(&record, key.round());
                    assert_eq!(*parts_of.entry(key).or_insert(parts), parts);
                    let Some(parts) = parts else {
                        lines += 1;
                        continue;
                    };
                    assert_eq!(*key_of.entry((key.round(), parts)).or_insert(key), key);
                    lines += usize::from(anchors.insert(parts.anchor));
                }
            }
            assert!(lines < 5000 * 11, "{lines} lines for {total}");
        }
    }
}
