//! The pairs of keys that arrive a few at a time, as in a reducer.

use std::io;
use std::ops::Range;

use super::pairing::Pairing;
use super::passes::Passes;
use crate::similarity::{Term, Vectoriser};
use crate::{BlockKey, Model, Record, Router, Score, SplitOrder};

/// Adding a record to a block costs about as much as scoring it against half this many others.
const MEMBER_COST: usize = 170;

/// Says that a record has a key. Two keys of a round are equal if their numbers are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Membership {
    /// Keys of several rounds should share it if they have much the same records.
    pub key: u64,
    /// The key's round.
    pub round: u8,
    /// The record's position.
    pub record: u32,
}

/// Two records, by their positions.
#[derive(Clone, Copy, Debug)]
pub struct ScoredPair {
    /// The first by [`Schema::compare`](crate::Schema::compare).
    pub left: usize,
    /// The other.
    pub right: usize,
    /// How alike they are.
    pub score: Score,
    /// The round that pairs them, unless pairs [may repeat](BlockPairer::with_repeats).
    pub round: usize,
}

/// Pairs the records of some keys. A record that has several of them is read once.
#[derive(Debug)]
pub struct BlockPairer<'m> {
    model: &'m Model,
    may_repeat: bool,
    /// The records' positions, in the order of [`Schema::compare`](crate::Schema::compare). All else
    /// here knows a record by its place in that order.
    order: Vec<u32>,
    vectors: LazyVectors<'m>,
    routes: LazyRoutes<'m>,
    passes: Passes,
    pairing: Pairing,
    members: Vec<u32>,
    /// For each record, a bit for each round in which it has the key that is being paired.
    rounds: Vec<u32>,
}

#[derive(Debug)]
struct LazyVectors<'m> {
    vectoriser: Vectoriser<'m>,
    terms: Vec<Term>,
    spans: Vec<Option<Range<usize>>>,
}

/// Each record's keys and split orders, which only oversize keys and exact rounds need.
#[derive(Debug)]
struct LazyRoutes<'m> {
    router: Router<'m>,
    /// Where each record's start in `keys`, if it has any yet.
    starts: Vec<Option<usize>>,
    keys: Vec<BlockKey>,
    /// One for each of those.
    orders: Vec<Option<SplitOrder>>,
}

impl<'m> BlockPairer<'m> {
    /// A pairer for the keys of a model.
    pub fn new(model: &'m Model) -> Self {
        let vectoriser = Vectoriser::new(model.schema(), &model.0.similarity);
        let (starts, keys, orders) = Default::default();
        Self {
            model,
            may_repeat: false,
            order: Vec::new(),
            vectors: LazyVectors { vectoriser, terms: Vec::new(), spans: Vec::new() },
            routes: LazyRoutes { router: model.router(), starts, keys, orders },
            passes: Passes::default(),
            pairing: Pairing::default(),
            members: Vec::new(),
            rounds: Vec::new(),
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

    /// Visits the pairs that belong to some keys of the model's rounds, given all their records,
    /// however many. `count_blocks` gets the number of blocks that each key makes.
    pub fn pair_keys(
        &mut self,
        records: &[impl Record],
        memberships: &mut [Membership],
        mut count_blocks: impl FnMut(usize),
        mut visit: impl FnMut(ScoredPair) -> io::Result<()>,
    ) -> io::Result<()> {
        self.start(records);
        let mut places = vec![0; records.len()];
        self.order.iter().zip(0..).for_each(|(&at, place)| places[at as usize] = place);
        memberships.iter_mut().for_each(|own| own.record = places[own.record as usize]);
        memberships.sort_unstable();
        let (cap, mut whole_blocks) = (self.model.max_block_size(), Vec::new());
        // A record's split orders cost little once it has its keys.
        let mut oversize_rounds = vec![0u32; records.len()];
        for key in keys_of(memberships).filter(|key| key.len() > cap) {
            key.iter().for_each(|own| oversize_rounds[own.record as usize] |= 1 << own.round);
        }
        for (place, &rounds) in oversize_rounds.iter().enumerate().filter(|entry| *entry.1 != 0) {
            self.routes.add(place, &records[self.order[place] as usize], rounds);
        }
        for alike in memberships.chunk_by(|a, b| a.key == b.key) {
            for key in keys_of(alike) {
                if key.len() > cap || (key.len() > 1 && !self.may_repeat) {
                    count_blocks(self.pair_in_passes(records, key, &mut visit)?);
                } else {
                    count_blocks(1);
                    whole_blocks.extend((key.len() > 1).then_some(key));
                }
            }
            self.pair_whole_blocks(records, &whole_blocks, &mut visit)?;
            whole_blocks.clear();
        }
        Ok(())
    }

    /// Visits the pairs of one [`Part`](super::overflow::Part) of a key that was sorted on disk.
    pub fn pair_part<B: Iterator<Item = u64>>(
        &mut self,
        records: &[impl Record],
        earlier_blocks_of: impl Fn(usize) -> B,
        mut visit: impl FnMut(ScoredPair) -> io::Result<()>,
    ) -> io::Result<()> {
        if records.len() < 2 {
            return Ok(());
        }
        self.start(records);
        self.members.clear();
        self.members.extend(0..records.len() as u32);
        self.prepare_members(records);
        let Self { order, vectors, pairing, members, .. } = self;
        let blocks = Vec::from_iter(order.iter().flat_map(|&at| earlier_blocks_of(at as usize)));
        let round = blocks.len() / records.len();
        pairing.visit(
            members,
            |at| &blocks[at * round..][..round],
            |at| vectors.get(at as u32),
            |left, right, score| {
                let [left, right] = [left, right].map(|at| order[at] as usize);
                visit(ScoredPair { left, right, score, round })
            },
        )
    }

    fn start(&mut self, records: &[impl Record]) {
        let schema = self.model.schema();
        // The start of an id, as a number, settles most comparisons.
        let sort_key = |(record, at): (&_, u32)| {
            let (source, id) = (Record::source(record), Record::id(record).as_bytes());
            let start =
                u128::from_be_bytes(std::array::from_fn(|at| id.get(at).copied().unwrap_or(0)));
            (if source.is_empty() { start } else { 0 }, at)
        };
        let mut keyed = Vec::from_iter(records.iter().zip(0..).map(sort_key));
        keyed.sort_unstable();
        for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
            tied.sort_by(|a, b| schema.compare(&records[a.1 as usize], &records[b.1 as usize]));
        }
        self.order.clear();
        self.order.extend(keyed.iter().map(|entry| entry.1));
        self.vectors.reset(records.len());
        self.routes.reset(records.len());
        self.rounds.clear();
        self.rounds.resize(records.len(), 0);
    }

    /// Gets ready to pair the `members`.
    fn prepare_members(&mut self, records: &[impl Record]) {
        let record = |&place: &u32| &records[self.order[place as usize] as usize];
        self.members.iter().for_each(|place| self.vectors.add(*place, record(place)));
        self.pairing.start(self.model.schema(), &Vec::from_iter(self.members.iter().map(record)));
    }

    /// Visits the pairs that belong to one key. Returns the number of its blocks.
    fn pair_in_passes(
        &mut self,
        records: &[impl Record],
        key: &[Membership],
        visit: &mut impl FnMut(ScoredPair) -> io::Result<()>,
    ) -> io::Result<usize> {
        self.members.clear();
        self.members.extend(key.iter().map(|own| own.record));
        self.prepare_members(records);
        let Self { model, order, vectors, routes, passes, pairing, members, .. } = self;
        let position = |at: usize| order[members[at] as usize] as usize;
        let (round, mut blocks) = (usize::from(key[0].round), 1);
        let mut keys = Vec::with_capacity(members.len() * model.rounds());
        for (at, &place) in members.iter().enumerate() {
            let start = routes.add(place as usize, &records[position(at)], 0);
            keys.extend_from_slice(&routes.keys[start..][..model.rounds()]);
        }
        passes.run(
            model,
            round,
            keys.chunks_exact(model.rounds()),
            |pass, some| {
                let orders = some.iter().map(|&at| at as usize).map(|at| {
                    routes.split_order(members[at] as usize, &records[position(at)], pass)
                });
                let parts = model.cut_rule(pass).parts(orders);
                if pass == round {
                    blocks = parts.iter().copied().max().unwrap_or(1) as usize;
                }
                parts
            },
            |block| {
                pairing.visit(
                    block.members,
                    |at| block.earlier_blocks(at),
                    |at| vectors.get(members[at]),
                    |left, right, score| {
                        let [left, right] = [left, right].map(position);
                        visit(ScoredPair { left, right, score, round: block.round })
                    },
                )
            },
        )?;
        Ok(blocks)
    }

    /// Visits all the pairs of some blocks, each of another round. They are scored as one if their
    /// records are so much the same that this is quicker.
    fn pair_whole_blocks(
        &mut self,
        records: &[impl Record],
        blocks: &[&[Membership]],
        visit: &mut impl FnMut(ScoredPair) -> io::Result<()>,
    ) -> io::Result<()> {
        self.members.clear();
        for own in blocks.iter().copied().flatten() {
            let rounds = &mut self.rounds[own.record as usize];
            self.members.extend((*rounds == 0).then_some(own.record));
            *rounds |= 1 << own.round;
        }
        self.members.sort_unstable();
        let take = |&place: &u32| std::mem::take(&mut self.rounds[place as usize]);
        let rounds = Vec::from_iter(self.members.iter().map(take));
        let cost = |members: usize| members * (members + MEMBER_COST);
        if cost(rounds.len()) > blocks.iter().map(|block| cost(block.len())).sum() {
            return blocks
                .iter()
                .try_for_each(|&one| self.pair_whole_blocks(records, &[one], visit));
        }
        self.prepare_members(records);
        let Self { order, vectors, pairing, members, .. } = self;
        pairing.visit_where(
            &Vec::from_iter(0..members.len() as u32),
            |a, b| rounds[a] & rounds[b] != 0,
            |at| vectors.get(members[at]),
            |left, right, score| {
                let [left, right] = [left, right].map(|at| order[members[at] as usize] as usize);
                visit(ScoredPair { left, right, score, round: 0 })
            },
        )
    }
}

fn keys_of(sorted: &[Membership]) -> impl Iterator<Item = &[Membership]> {
    sorted.chunk_by(|a, b| (a.key, a.round) == (b.key, b.round))
}

impl LazyVectors<'_> {
    fn reset(&mut self, records: usize) {
        self.terms.clear();
        self.spans.clear();
        self.spans.resize(records, None);
    }

    fn add(&mut self, place: u32, record: &impl Record) {
        self.spans[place as usize].get_or_insert_with(|| {
            let start = self.terms.len();
            self.vectoriser.append(record, &mut self.terms);
            start..self.terms.len()
        });
    }

    #[inline]
    fn get(&self, place: u32) -> &[Term] {
        &self.terms[self.spans[place as usize].clone().unwrap_or_default()]
    }
}

impl LazyRoutes<'_> {
    fn reset(&mut self, records: usize) {
        self.keys.clear();
        self.orders.clear();
        self.starts.clear();
        self.starts.resize(records, None);
    }

    /// Where a record's keys start. If it had none, it also gets its split orders in the rounds that
    /// have a bit.
    fn add(&mut self, place: usize, record: &impl Record, ordered_rounds: u32) -> usize {
        let Self { router, starts, keys, orders } = self;
        *starts[place].get_or_insert_with(|| {
            let start = keys.len();
            keys.extend_from_slice(router.keys(record));
            orders.extend((0..keys.len() - start).map(|round| {
                (ordered_rounds >> round & 1 == 1).then(|| router.split_order(record, round))
            }));
            start
        })
    }

    fn split_order(&mut self, place: usize, record: &impl Record, round: usize) -> SplitOrder {
        let start = self.add(place, record, 1 << round);
        *self.orders[start + round].get_or_insert_with(|| self.router.order_in(record, round))
    }
}
