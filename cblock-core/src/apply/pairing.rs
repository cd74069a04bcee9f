//! The scored pairs of one block. The command line and the reducer both go through here.

use std::io;

use super::passes::Passes;
use crate::similarity::{BlockScorer, Term, Vectoriser};
use crate::{BlockKey, Model, Record, Router, Schema, Score};

/// Finds and scores the pairs of a block that no earlier block holds.
#[derive(Debug, Default)]
pub(super) struct Pairing {
    scorer: BlockScorer,
    /// For each record of the key, a number that it shares with those that it may not pair with.
    sources: Vec<u32>,
    /// The members that are in a new pair. No others are scored.
    active: Vec<u32>,
}

impl Pairing {
    /// Starts on a key's records, which must be in the order of [`Schema::compare`].
    pub(super) fn start(&mut self, schema: &Schema, records: &[impl Record]) {
        self.sources.clear();
        let mut number = 0;
        for (at, record) in records.iter().enumerate() {
            let previous = &records[at.saturating_sub(1)];
            number += u32::from(schema.can_pair(record.source(), previous.source()));
            self.sources.push(number);
        }
    }

    /// Visits each pair of `members` that may be paired and agrees on none of its earlier blocks,
    /// the left one first. The members are indices of the key's records, in ascending order.
    pub(super) fn visit<'b, 't>(
        &mut self,
        members: &[u32],
        earlier_blocks_of: impl Fn(usize) -> &'b [u64],
        terms_of: impl Fn(usize) -> &'t [Term],
        mut visit: impl FnMut(usize, usize, Score) -> io::Result<()>,
    ) -> io::Result<()> {
        let Self { scorer, sources, active } = self;
        let is_new = |a: u32, b: u32| {
            let blocks = earlier_blocks_of(a as usize).iter().zip(earlier_blocks_of(b as usize));
            // With no early exit, the comparison is vectorised.
            sources[a as usize] != sources[b as usize]
                && !blocks.fold(false, |met, (a, b)| met | (a == b))
        };
        active.clear();
        active.extend(members.iter().filter(|&&a| members.iter().any(|&b| is_new(a, b))));
        if active.is_empty() {
            return Ok(());
        }
        scorer.reset(active.iter().map(|&member| terms_of(member as usize).len()).sum());
        for (at, &right) in active.iter().enumerate() {
            scorer.push(terms_of(right as usize));
            for (earlier, &left) in active[..at].iter().enumerate() {
                if is_new(left, right) {
                    visit(left as usize, right as usize, scorer.score(earlier))?;
                }
            }
        }
        Ok(())
    }
}

/// Pairs the records of keys that arrive one at a time, as in a reducer.
#[derive(Debug)]
pub struct BlockPairer<'m> {
    router: Router<'m>,
    vectoriser: Vectoriser<'m>,
    passes: Passes,
    pairing: Pairing,
    keys: Vec<BlockKey>,
    terms: Vec<Term>,
    term_starts: Vec<usize>,
    may_repeat: bool,
}

impl<'m> BlockPairer<'m> {
    /// A pairer for the keys of a model.
    pub fn new(model: &'m Model) -> Self {
        Self {
            router: model.router(),
            vectoriser: Vectoriser::new(model.schema(), &model.0.similarity),
            passes: Passes::default(),
            pairing: Pairing::default(),
            keys: Vec::new(),
            terms: Vec::new(),
            term_starts: Vec::new(),
            may_repeat: false,
        }
    }

    /// Whether a key may also give pairs that belong to an earlier round. That is harmless before a
    /// top k, which drops repeats.
    ///
    /// Any two records of a key within the cap are paired by some key. So such a key then gives all
    /// its pairs, and need not work out its records' earlier keys.
    #[must_use]
    pub fn with_repeats(self, may_repeat: bool) -> Self {
        Self { may_repeat, ..self }
    }

    /// Visits the pairs that belong to one key of a round, given all its records, however many.
    /// Returns the number of blocks that they make.
    pub fn pair_key(
        &mut self,
        records: &[impl Record],
        round: usize,
        mut visit: impl FnMut(usize, usize, Score) -> io::Result<()>,
    ) -> io::Result<usize> {
        let model = self.router.model();
        if records.len() < 2 || round >= model.rounds() {
            return Ok(records.len().min(1));
        }
        if self.may_repeat && records.len() <= model.max_block_size() {
            return self.pair_part(records, |_| std::iter::empty(), visit).map(|()| 1);
        }
        let order = self.prepare(records);
        let Self { router, passes, pairing, keys, terms, term_starts, .. } = self;
        let rounds = Passes::rounds_needed(model, round, records.len());
        keys.clear();
        order.iter().for_each(|&at| keys.extend(router.keys_in(&records[at], 0..rounds)));
        let mut blocks = 1;
        passes.run(
            model,
            round,
            keys.chunks_exact(rounds),
            |pass, members| {
                let parts =
                    router.split(members.iter().map(|&at| &records[order[at as usize]]), pass);
                if pass == round {
                    blocks = parts.iter().copied().max().unwrap_or(1) as usize;
                }
                parts
            },
            |block| {
                pairing.visit(
                    block.members,
                    |at| block.earlier_blocks(at),
                    |at| &terms[term_starts[at]..term_starts[at + 1]],
                    |left, right, score| visit(order[left], order[right], score),
                )
            },
        )?;
        Ok(blocks)
    }

    /// Visits the pairs of one [`Part`](super::overflow::Part) of a key that was sorted on disk.
    pub fn pair_part<B: Iterator<Item = u64>>(
        &mut self,
        records: &[impl Record],
        earlier_blocks_of: impl Fn(usize) -> B,
        mut visit: impl FnMut(usize, usize, Score) -> io::Result<()>,
    ) -> io::Result<()> {
        if records.len() < 2 {
            return Ok(());
        }
        let order = self.prepare(records);
        let blocks: Vec<u64> = order.iter().flat_map(|&at| earlier_blocks_of(at)).collect();
        let width = blocks.len() / records.len();
        self.pairing.visit(
            &Vec::from_iter(0..records.len() as u32),
            |at| &blocks[at * width..][..width],
            |at| &self.terms[self.term_starts[at]..self.term_starts[at + 1]],
            |left, right, score| visit(order[left], order[right], score),
        )
    }

    /// Vectorises the records in the order of [`Schema::compare`], and returns that order.
    fn prepare(&mut self, records: &[impl Record]) -> Vec<usize> {
        let (schema, mut order) = (self.router.model().schema(), Vec::from_iter(0..records.len()));
        order.sort_by(|&a, &b| schema.compare(&records[a], &records[b]));
        self.pairing.start(schema, &Vec::from_iter(order.iter().map(|&at| &records[at])));
        self.terms.clear();
        self.term_starts.clear();
        self.term_starts.push(0);
        for &at in &order {
            self.vectoriser.append(&records[at], &mut self.terms);
            self.term_starts.push(self.terms.len());
        }
        order
    }
}
