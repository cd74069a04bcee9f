//! The current record's keys in all the MinHash rounds, which cost less together than one by one.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Model, Router};
use crate::Record;
use crate::min_hash::{Information, LANES, MinHashKey, RuleLanes};

/// For fewer MinHash rounds than this, filling the lanes costs more than it saves.
const MIN_ROUNDS: usize = 4;

/// A router's cache of those keys.
#[derive(Debug, Default)]
pub(super) struct MinHashKeys {
    /// Runs of MinHash rounds, each with its rules. They are laid out on first use.
    runs: Vec<(SmallVec<[usize; LANES]>, RuleLanes)>,
    /// The number of the record that the keys are of, and a bit for each round that has one.
    record_number: u64,
    rounds: u32,
    keys: [MinHashKey; Model::MAX_ROUNDS],
}

impl MinHashKeys {
    #[inline]
    pub(super) fn get(&self, record_number: u64, round: usize) -> Option<MinHashKey> {
        let is_known = self.record_number == record_number && self.rounds >> round & 1 == 1;
        is_known.then(|| self.keys[round])
    }
}

impl Router<'_> {
    /// Works out the current record's keys, if enough of these rounds are MinHash rounds.
    #[inline]
    pub(super) fn prepare_min_hash_keys(&mut self, record: &impl Record, rounds: &Range<usize>) {
        let wanted = self.min_hash_rounds & ((1 << rounds.end) - 1) & u32::MAX << rounds.start;
        if wanted.count_ones() as usize >= MIN_ROUNDS {
            self.fill_min_hash_keys(record, wanted);
        }
    }

    fn fill_min_hash_keys(&mut self, record: &impl Record, wanted: u32) {
        let (model, group) = (self.model, self.group(record));
        let mut cache = std::mem::take(&mut self.min_hash_keys.runs);
        if cache.is_empty() {
            let rules = model.0.rounds.iter().enumerate();
            let rules =
                Vec::from_iter(rules.filter_map(|(at, round)| Some((at, &round.min_hash()?.rule))));
            for run in rules.chunks(LANES) {
                let (rounds, rules): (_, Vec<_>) = run.iter().copied().unzip();
                cache.push((rounds, RuleLanes::new(&rules)));
            }
        }
        self.min_hash_keys.rounds = 0;
        for (rounds, lanes) in &mut cache {
            let rounds = &rounds[..rounds.partition_point(|round| wanted >> round != 0)];
            let mut needed: [Information; LANES] = [0; LANES];
            for (needed, &round) in needed.iter_mut().zip(rounds) {
                *needed = self.needed_information(group, round);
            }
            let information = &model.0.token_information;
            let tokens = self.tokeniser.tokens(self.evaluator.normalised(), record, information);
            for (&round, key) in
                rounds.iter().zip(lanes.keys(tokens, information, &needed[..rounds.len()]))
            {
                self.min_hash_keys.keys[round] = key;
                self.min_hash_keys.rounds |= 1 << round;
            }
        }
        self.min_hash_keys.record_number = self.evaluator.normalised().record_number();
        self.min_hash_keys.runs = cache;
    }
}

#[cfg(test)]
mod tests {
    use crate::synthetic::People;
    use crate::{Labels, Learner, OwnedRecord, Record};

    #[test]
    fn keys_taken_together_are_those_taken_one_round_at_a_time() {
        let people = People::new(1500, 3);
        let long = Vec::from_iter((0..60).map(|word| (word % 45 % 7).to_string() + "x")).join(" ");
        let odd =
            [[""; 7], ["ann"; 7], [long.as_str(); 7]].map(|fields| OwnedRecord::new("x", fields));
        for (rounds, total, labels) in [
            (26, u64::MAX / 4, Labels::none()),
            (16, 1 << 20, Labels::none()),
            (9, 30_000, people.labels()),
        ] {
            let learner = Learner::new().rounds(rounds).total_records(total);
            let model = learner.learn(&people.table(), &labels).unwrap();
            let mut router = model.router();
            for record in People::new(300, 4).records().chain(odd.clone()) {
                let alone =
                    Vec::from_iter((0..rounds).map(|at| router.keys_in(&record, at..at + 1)[0]));
                assert_eq!(router.keys(&record), alone, "{}", record.id());
                assert_eq!(router.keys_in(&record, 2..8), &alone[2..8]);
            }
        }
    }
}
