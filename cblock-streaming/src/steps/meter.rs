//! Counts the pairs of each round, and finds the round of each labelled pair, for an evaluation.

use std::io;

use ahash::HashMap;
use cblock_core::internal::ScoredPair;
use cblock_core::{Model, Record};

use super::{Engine, HeldRecord};

pub struct Meter {
    /// A number for each labelled record, by its source and its id.
    numbers: HashMap<[String; 2], usize>,
    /// The position of each labelled pair, by the lesser of those numbers and the greater.
    labelled: HashMap<[usize; 2], usize>,
    /// The number of each record that is being paired.
    current: Vec<Option<usize>>,
    pairs: [u64; Model::MAX_ROUNDS],
    /// A labelled pair's position, and its round.
    found: Vec<(usize, usize)>,
}

impl Meter {
    /// Takes the source and the id of both records of each labelled pair.
    pub fn new(pairs: impl IntoIterator<Item = [[String; 2]; 2]>) -> Self {
        let (mut numbers, mut labelled) = (HashMap::default(), HashMap::default());
        for (position, pair) in pairs.into_iter().enumerate() {
            let [a, b] = pair.map(|record| {
                let next = numbers.len();
                *numbers.entry(record).or_insert(next)
            });
            labelled.insert([a.min(b), a.max(b)], position);
        }
        Self {
            numbers,
            labelled,
            current: Vec::new(),
            pairs: Default::default(),
            found: Vec::new(),
        }
    }

    pub(super) fn start(&mut self, records: &[HeldRecord]) {
        let number =
            |own: &HeldRecord| self.numbers.get(&[own.source(), own.id()].map(String::from));
        self.current = records.iter().map(|record| number(record).copied()).collect();
    }

    pub(super) fn add(&mut self, pair: ScoredPair) {
        self.pairs[pair.round] += 1;
        if let Some((a, b)) = self.current[pair.left].zip(self.current[pair.right])
            && let Some(&position) = self.labelled.get(&[a.min(b), a.max(b)])
        {
            self.found.push((position, pair.round));
        }
    }

    /// Sends `round,count` under the key `pairs`, and `position,round` under `found`.
    pub(super) fn send(&self, engine: &mut dyn Engine) -> io::Result<()> {
        for (round, count) in self.pairs.iter().enumerate().filter(|entry| *entry.1 > 0) {
            engine.send(b"pairs", &[format!("{round},{count}").as_bytes()])?;
        }
        self.found.iter().try_for_each(|(position, round)| {
            engine.send(b"found", &[format!("{position},{round}").as_bytes()])
        })
    }
}
