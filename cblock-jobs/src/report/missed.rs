//! The labelled pairs that are not candidate pairs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cblock_core::Blocking;
use serde::Serialize;

use super::{Truncated, shown_columns, systematic_sample};
use crate::explain::differences::{WordRun, word_runs};
use crate::explain::pair::{PairExplanation, Reason, RoundExplanation};

const MAX_PAIRS: usize = 30;
const MAX_EXAMINED_PAIRS: usize = 2000;
const MAX_CAUSES: usize = 8;

#[derive(Serialize)]
pub struct Missed {
    pairs: Truncated<MissedPair>,
    /// How many of the missed pairs were examined. `causes` counts only those.
    examined: usize,
    causes: Truncated<Cause>,
}

#[derive(Serialize)]
struct Cause {
    round: usize,
    cause: String,
    pairs: usize,
}

#[derive(Serialize)]
struct MissedPair {
    ids: [String; 2],
    fields: Vec<[Vec<WordRun>; 2]>,
    rounds: Vec<RoundExplanation>,
}

impl Missed {
    pub fn new(blocking: &Blocking, missed: &[(usize, usize)]) -> Self {
        let columns = shown_columns(blocking.model().schema());
        let explain = |at: usize| PairExplanation::new(blocking, missed[at].into(), &columns, None);
        let mut counts = BTreeMap::<_, usize>::new();
        for round in
            systematic_sample(missed.len(), MAX_EXAMINED_PAIRS).flat_map(|at| explain(at).rounds)
        {
            *counts.entry((round.round, cause(round))).or_default() += 1;
        }
        let causes =
            counts.into_iter().map(|((round, cause), pairs)| Cause { round, cause, pairs });
        let mut causes: Vec<_> = causes.collect();
        causes.sort_by_key(|cause| Reverse(cause.pairs));
        let shown = systematic_sample(missed.len(), MAX_PAIRS)
            .map(|at| MissedPair::new(blocking, explain(at), &columns));
        Self {
            pairs: Truncated { shown: shown.collect(), total: missed.len() },
            examined: missed.len().min(MAX_EXAMINED_PAIRS),
            causes: Truncated::first(MAX_CAUSES, causes),
        }
    }
}

fn cause(round: RoundExplanation) -> String {
    match (round.reason, round.parted_at) {
        (Reason::SplitByCap, _) => "the cap split their block".into(),
        (Reason::DifferentGroups, _) => "a --within column".into(),
        _ if round.together => "the cap split a key that they shared earlier".into(),
        (Reason::PinnedApart, _) | (_, None) => "a pin, though the tree keeps them together".into(),
        (_, Some(divergence)) => divergence.rule,
    }
}

impl MissedPair {
    fn new(blocking: &Blocking, explained: PairExplanation, columns: &[usize]) -> Self {
        let fields = explained.fields.iter().zip(columns).map(|(field, &column)| {
            let normalise = |word: &str| blocking.model().normalise(column, word);
            let [left, right] = &field.values;
            [word_runs(left, right, normalise), word_runs(right, left, normalise)]
        });
        Self { fields: fields.collect(), ids: explained.ids, rounds: explained.rounds }
    }
}
