//! From a record to its keys.

use std::ops::Range;

use smallvec::SmallVec;

use super::min_hash_keys::MinHashKeys;
use super::{BlockKey, Model};
use crate::blktree::{Destination, Hashed, Leaf};
use crate::hash::Evaluator;
use crate::min_hash::{Form, Information, MinHashRule, Ranks, Steps, Tokeniser};
use crate::util::stable;
use crate::{MinHashRound, Record, Round};

/// Gives records their keys, without allocating. Make one for each thread.
#[derive(Debug)]
pub struct Router<'m> {
    pub(super) model: &'m Model,
    pub(super) evaluator: Evaluator<'m>,
    keys: Vec<BlockKey>,
    pub(super) tokeniser: Tokeniser,
    ranks: Ranks,
    /// A bit for each MinHash round.
    pub(super) min_hash_rounds: u32,
    pub(super) min_hash_keys: MinHashKeys,
    /// For each round, what a MinHash key needs.
    key_information: SmallVec<[Information; Model::MAX_ROUNDS]>,
    /// What a token needs to be an [anchor](super::Anchored).
    pub(super) anchor_information: Option<Information>,
    /// The number of the record whose group was last asked for, and that group.
    group: (u64, Option<Group>),
}

/// The records that agree on the schema's [`within`](crate::Schema::within) columns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Group {
    pub(super) hash: u64,
    least_size: u64,
    /// Whether it is not known to be over the cap.
    pub(super) may_fit: bool,
}

/// A record whose hash values are computed on demand.
pub(crate) struct Evaluated<'a, 'm, R> {
    pub(crate) evaluator: &'a mut Evaluator<'m>,
    pub(crate) record: &'a R,
}

impl<R: Record> Hashed for Evaluated<'_, '_, R> {
    #[inline]
    fn value(&mut self, function: usize) -> u32 {
        self.evaluator.value(self.record, function)
    }

    fn id(&self) -> &str {
        self.record.id()
    }
}

impl Model {
    /// A router, for giving many records their keys.
    pub fn router(&self) -> Router<'_> {
        let evaluator = Evaluator::new(&self.0.schema, &self.0.hashes);
        let needed = |round: &Round| match round.min_hash() {
            Some(round) => self.key_information(round, round.records),
            None => 0,
        };
        let add_round = |bits, round: &Round| bits << 1 | u32::from(round.min_hash().is_some());
        Router {
            model: self,
            evaluator,
            keys: Vec::new(),
            tokeniser: Tokeniser::default(),
            ranks: Ranks::default(),
            min_hash_rounds: self.0.rounds.iter().rev().fold(0, add_round),
            min_hash_keys: MinHashKeys::default(),
            anchor_information: self.anchor_information(),
            group: (0, None),
            key_information: self.0.rounds.iter().map(needed).collect(),
        }
    }

    /// The information that a key of a round needs, among this many of the round's records.
    fn key_information(&self, round: &MinHashRound, records: u64) -> Information {
        let scale = round.records as f64 / self.0.similarity.records().max(1) as f64;
        let caps = if self.0.rules.widens_keys { scale / round.cap as f64 } else { 0.0 };
        let [least, most] = [MinHashRule::CAPS_PER_KEY, MinHashRule::MAX_CAPS_PER_KEY];
        MinHashRule::key_information(records, round.cap, caps.clamp(least as f64, most as f64))
    }

    /// Whether the record's group has one key in the first round.
    #[doc(hidden)]
    pub fn keeps_group_whole(&self, record: &impl Record) -> bool {
        self.router().group(record).is_some_and(|group| group.may_fit)
    }
}

impl<'m> Router<'m> {
    pub(crate) fn model(&self) -> &'m Model {
        self.model
    }

    /// A record's key in each round.
    #[inline]
    pub fn keys(&mut self, record: &impl Record) -> &[BlockKey] {
        self.keys_in(record, 0..self.model.rounds())
    }

    /// A record's keys in some rounds, counted from 0. Rounds that the model lacks are left out.
    #[inline]
    pub fn keys_in(&mut self, record: &impl Record, rounds: Range<usize>) -> &[BlockKey] {
        self.evaluator.reset();
        self.keys.clear();
        let rounds = rounds.start.min(self.model.rounds())..rounds.end.min(self.model.rounds());
        self.prepare_min_hash_keys(record, &rounds);
        for round in rounds {
            let key = self.key(record, round);
            self.keys.push(key);
        }
        &self.keys
    }

    /// The key of the *current record*: the one that the evaluator was last reset for.
    #[inline]
    pub(crate) fn key(&mut self, record: &impl Record, round: usize) -> BlockKey {
        let key = self.uncut_key(record, round);
        self.cut(key, record)
    }

    /// The key of the current record's part, if refitting cut this key.
    #[inline]
    pub(super) fn cut(&mut self, key: BlockKey, record: &impl Record) -> BlockKey {
        let plan = &self.model.0.refit_plan;
        plan.cut(key, |search| {
            self.visit_split_order(record, key.round(), |word| search.narrow(word))
        })
    }

    /// The current record's key, before the cuts that refitting added.
    #[inline]
    pub(super) fn uncut_key(&mut self, record: &impl Record, round: usize) -> BlockKey {
        let [key] =
            Self::uncut_keys(std::slice::from_mut(self), std::slice::from_ref(record), round);
        key
    }

    /// The routing rule, for up to `N` records with a router each: a pinned record goes to the block
    /// of its pin, and any other goes down the tree to its leaf's destination.
    ///
    /// Each step is taken for all the records before the next, so that their cache misses overlap.
    #[inline]
    pub(super) fn uncut_keys<const N: usize>(
        routers: &mut [Self],
        records: &[impl Record],
        round: usize,
    ) -> [BlockKey; N] {
        let (model, mut keys) = (routers[0].model, [BlockKey::default(); N]);
        let Round::Tree(tree) = &model.0.rounds[round] else {
            for (at, record) in records.iter().enumerate() {
                keys[at] = routers[at].leaf_key(record, round);
            }
            return keys;
        };
        let dag = &tree.dag;
        let mut destinations = [Destination::default(); N];
        let (mut unpinned, mut count) = (std::array::from_fn::<_, N, _>(|at| at), records.len());
        if !dag.pinned.is_empty() {
            let mut fingerprints = [0; N];
            for (at, record) in records.iter().enumerate() {
                fingerprints[at] = routers[at].evaluator.fingerprint(record);
                dag.pinned.prefetch(fingerprints[at]);
            }
            count = 0;
            // Whether a record is pinned cannot be predicted, so this loop does not branch on it.
            for (at, &fingerprint) in fingerprints[..records.len()].iter().enumerate() {
                let block = dag.pin(fingerprint, &records[at]);
                (destinations[at], unpinned[count]) = (Destination::block(block.unwrap_or(0)), at);
                count += usize::from(block.is_none());
            }
        }
        let mut leaves = [Leaf::default(); N];
        for &at in &unpinned[..count] {
            let (evaluator, record) = (&mut routers[at].evaluator, &records[at]);
            leaves[at] = tree.leaf(&mut Evaluated { evaluator, record });
            dag.prefetch_destination(leaves[at]);
        }
        unpinned[..count].iter().for_each(|&at| destinations[at] = dag.destination(leaves[at]));
        for (at, record) in records.iter().enumerate() {
            keys[at] = routers[at].key_of(destinations[at], record, round);
        }
        keys
    }

    /// The key of a destination within the current record's group. In the first round, a group that
    /// may fit the cap has one key for all its records.
    #[inline]
    fn key_of(&mut self, destination: Destination, record: &impl Record, round: usize) -> BlockKey {
        let identity = match self.group(record) {
            None => destination.bits(),
            Some(group) if round == 0 && group.may_fit => group.hash,
            Some(group) => stable::mix(group.hash, destination.bits()),
        };
        BlockKey::new(round, identity)
    }

    #[inline]
    pub(super) fn group(&mut self, record: &impl Record) -> Option<Group> {
        let (schema, number) = (self.model.schema(), self.evaluator.normalised().record_number());
        schema.within().next().filter(|_| self.model.0.rules.has_groups)?;
        if self.group.0 != number {
            let sizes = &self.model.0.group_sizes;
            let group = schema.group_of(record).map(|hash| {
                let least_size = sizes.get(hash);
                Group { hash, least_size, may_fit: least_size <= self.model.0.max_block_size }
            });
            self.group = (number, group);
        }
        self.group.1
    }

    /// The keys under which a record meets those that the model has not seen. A new duplicate of a
    /// pinned record has no pin, and comes down the tree. So these include each pinning tree's own key.
    #[doc(hidden)]
    pub fn lookup_keys(&mut self, record: &impl Record) -> &[BlockKey] {
        self.keys(record);
        for round in 0..self.model.rounds() {
            if self.is_pinned(record, round) {
                let key = self.leaf_key(record, round);
                let key = self.cut(key, record);
                self.keys.extend((key != self.keys[round]).then_some(key));
            }
        }
        &self.keys
    }

    /// Whether the current record is pinned to a block.
    pub(super) fn is_pinned(&mut self, record: &impl Record, round: usize) -> bool {
        let round = &self.model.0.rounds[round];
        let tree = round.tree().filter(|_| round.has_pins());
        tree.and_then(|tree| tree.dag.pin(self.evaluator.fingerprint(record), record)).is_some()
    }

    /// The key that the round gives the current record, whether or not it is pinned elsewhere.
    #[inline]
    pub(crate) fn leaf_key(&mut self, record: &impl Record, round: usize) -> BlockKey {
        let destination = match &self.model.0.rounds[round] {
            Round::Tree(tree) => {
                let mut hashed = Evaluated { evaluator: &mut self.evaluator, record };
                tree.dag.destination(tree.leaf(&mut hashed))
            }
            Round::MinHash(_) => {
                let known =
                    self.min_hash_keys.get(self.evaluator.normalised().record_number(), round);
                let known = known.map(|key| key.sum);
                let key = known.or_else(|| Some(self.min_hash_key(record, round, |_, _| {})?.0));
                Destination::min_hash(key.unwrap_or(0))
            }
        };
        self.key_of(destination, record, round)
    }

    /// What a MinHash key needs. It has to single records out only among those of their group.
    #[inline]
    pub(super) fn needed_information(&self, group: Option<Group>, round: usize) -> Information {
        let within = |group: Group| {
            let round = self.model.0.rounds[round].min_hash()?;
            Some(self.model.key_information(round, group.least_size.max(round.cap)))
        };
        group.and_then(within).unwrap_or(self.key_information[round])
    }

    /// Takes the current record's key in a MinHash round, visiting its steps. Returns the key and
    /// the steps that remain; `None` for a tree.
    #[inline]
    pub(super) fn min_hash_key(
        &mut self,
        record: &impl Record,
        round: usize,
        mut visit: impl FnMut(&[u8], Form),
    ) -> Option<(u64, Steps<'_>)> {
        let rule = &self.model.0.rounds[round].min_hash()?.rule;
        let information = &self.model.0.token_information;
        let group = self.group(record);
        let needed = self.needed_information(group, round);
        let normalised = self.evaluator.normalised();
        let tokens = self.tokeniser.tokens(normalised, record, information);
        let mut steps = rule.steps(tokens, &mut self.ranks);
        let key = steps.take_key(information, needed, |token, form| {
            visit(&normalised.text()[token.span.clone()], form)
        });
        Some((key, steps))
    }
}
