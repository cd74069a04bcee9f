//! The candidate pairs of a whole table.

use std::convert::Infallible;
use std::io;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::pairing::Pairing;
use super::passes::{PassBlock, Passes};
use crate::search::Vectors;
use crate::similarity::{Term, Vectoriser, inverse_norm};
use crate::util::parallel::{in_short_runs, map_ranges};
use crate::util::{Interrupt, Lists};
use crate::{Blocking, Model, Router, Score, Table};

/// About how many pairs are held at once.
const BATCH_PAIRS: usize = 1 << 21;

/// Two rows that share a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pair {
    pub(super) left: u32,
    pub(super) right: u32,
    pub(super) score: Score,
}

impl Pair {
    /// A pair of rows, such as another matcher scored.
    ///
    /// # Panics
    /// If a row does not fit in 32 bits, as all those of a table do.
    pub fn new(left: usize, right: usize, score: Score) -> Self {
        let [left, right] = [left, right].map(|row| u32::try_from(row).expect("no such row"));
        Self { left, right, score }
    }

    /// The row that comes first by [`Schema::compare`](crate::Schema::compare), or that of the new
    /// record in [`Against`](crate::Against).
    pub fn left(self) -> usize {
        self.left as usize
    }

    /// The other row.
    pub fn right(self) -> usize {
        self.right as usize
    }

    /// How alike the records are.
    pub fn score(self) -> Score {
        self.score
    }
}

/// The rows of one key.
#[derive(Clone, Copy)]
pub(super) struct KeyRows<'a> {
    pub(super) round: usize,
    pub(super) rows: &'a [u32],
}

/// One thread's scratch space for pairing keys.
pub(super) struct Scratch<'m> {
    router: Router<'m>,
    passes: Passes,
    pairing: Pairing,
}

/// All the pairs that a visit gives.
pub(super) fn collect_batches(
    run: impl FnOnce(&mut dyn FnMut(&[Pair]) -> Result<(), Infallible>) -> Result<(), Infallible>,
) -> Vec<Pair> {
    let mut pairs = Vec::new();
    let Ok(()) = run(&mut |batch| {
        pairs.extend_from_slice(batch);
        Ok(())
    });
    pairs
}

/// Lets `run`, which can pass on only I/O errors, take a visitor with any error type.
pub(super) fn with_any_error<E>(
    mut visit: impl FnMut(&[Pair]) -> Result<(), E>,
    run: impl FnOnce(&mut dyn FnMut(&[Pair]) -> io::Result<()>) -> io::Result<()>,
) -> Result<(), E> {
    let mut outcome = Ok(());
    // The only I/O error is the one made here to stop the visit.
    let _ = run(&mut |batch| {
        outcome = visit(batch);
        if outcome.is_ok() { Ok(()) } else { Err(io::ErrorKind::Other.into()) }
    });
    outcome
}

impl Model {
    /// The vectors of `count` rows of a table, of which the i-th is `row_at(i)`.
    pub(super) fn vectors(
        &self,
        table: &Table,
        count: usize,
        row_at: impl Fn(usize) -> usize + Sync,
    ) -> Vectors {
        let vectoriser = || Vectoriser::new(self.schema(), &self.0.similarity);
        Lists::build(count, vectoriser, |vectoriser, at, terms| {
            let start = terms.len();
            vectoriser.append(&table.row(row_at(at)), terms);
            inverse_norm(&terms[start..])
        })
    }
}

impl<'a> Blocking<'a> {
    /// Every candidate pair once, in a fixed order, at 12 bytes each. Where they may be too many to
    /// hold, use [`try_for_each_pair`](Self::try_for_each_pair) or [`top_pairs`](Self::top_pairs).
    pub fn pairs(&self) -> Vec<Pair> {
        self.select().pairs()
    }

    /// As [`for_each_pair`](Self::for_each_pair), with an error type of the caller's.
    pub fn try_for_each_pair<E>(
        &self,
        visit: impl FnMut(&[Pair]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.select().try_for_each(visit)
    }

    /// Visits every candidate pair once, in batches of bounded size and in a fixed order.
    /// Stops at the first error that `visit` returns.
    pub fn for_each_pair(&self, visit: impl FnMut(&[Pair]) -> io::Result<()>) -> io::Result<()> {
        self.visit_pairs(Score::default(), &self.vectors(), visit)
    }

    pub(super) fn visit_pairs(
        &self,
        min_score: Score,
        vectors: &Vectors,
        mut visit: impl FnMut(&[Pair]) -> io::Result<()>,
    ) -> io::Result<()> {
        let most_pairs = |key: &KeyRows| {
            let (size, cap) = (key.rows.len(), self.model.max_block_size());
            let passes = Passes::rounds_needed(self.model, key.round, size) - key.round;
            (size * size.min(cap) / 2).saturating_mul(passes).min(size.saturating_mul(size) / 2)
        };
        let (mut batch, mut pairs) = (Vec::new(), 0);
        let mut keys = self.shared_keys().peekable();
        while let Some(key) = keys.next() {
            pairs += most_pairs(&key);
            batch.push(key);
            if keys.peek().is_none_or(|next| pairs + most_pairs(next) > BATCH_PAIRS) {
                match batch[..] {
                    [only] => self.stream_key(only, min_score, vectors, &mut visit)?,
                    _ => visit(&self.collect_keys(&batch, min_score, vectors)?)?,
                }
                batch.clear();
                pairs = 0;
            }
        }
        Ok(())
    }

    fn collect_keys(
        &self,
        keys: &[KeyRows],
        min_score: Score,
        vectors: &Vectors,
    ) -> io::Result<Vec<Pair>> {
        let pieces = map_ranges(keys.len(), |range| {
            let (mut scratch, mut pairs) = (self.scratch(), Vec::new());
            for &key in &keys[range] {
                self.pair_key(
                    key,
                    &mut scratch,
                    |row| vectors.get(row),
                    |pair, _| {
                        pairs.extend((pair.score >= min_score).then_some(pair));
                        Ok(())
                    },
                )?;
            }
            Ok(pairs)
        });
        Ok(pieces.into_iter().collect::<io::Result<Vec<_>>>()?.concat())
    }

    /// Visits the pairs of a key in several batches, for a key that has more than one batch holds.
    fn stream_key(
        &self,
        key: KeyRows,
        min_score: Score,
        vectors: &Vectors,
        visit: &mut impl FnMut(&[Pair]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut pairs = Vec::new();
        self.pair_key(
            key,
            &mut self.scratch(),
            |row| vectors.get(row),
            |pair, _| {
                pairs.extend((pair.score >= min_score).then_some(pair));
                if pairs.len() == BATCH_PAIRS { visit(&std::mem::take(&mut pairs)) } else { Ok(()) }
            },
        )?;
        visit(&pairs)
    }

    /// How many pairs each round adds to those of the rounds before it.
    pub fn count_pairs(&self) -> Vec<u64> {
        let mut counts = vec![0; self.model.rounds()];
        for round in 0..self.model.rounds() {
            let keys: Vec<_> = self.shared_keys_of(round).collect();
            let start = || (self.scratch(), vec![0; counts.len()]);
            let pieces = in_short_runs(&keys).fold(start, |(mut scratch, mut counts), &key| {
                // Nothing here can fail: the visitor only counts.
                let _ = self.pair_key(
                    key,
                    &mut scratch,
                    |_| &[],
                    |_, round| {
                        counts[round] += 1;
                        Ok(())
                    },
                );
                (scratch, counts)
            });
            for piece in pieces.map(|(_, counts)| counts).collect::<Vec<Vec<u64>>>() {
                counts.iter_mut().zip(piece).for_each(|(sum, count)| *sum += count);
            }
        }
        counts
    }

    pub(super) fn scratch(&self) -> Scratch<'a> {
        Scratch {
            router: self.model.router(),
            passes: Passes::default(),
            pairing: Pairing::default(),
        }
    }

    pub(super) fn vectors(&self) -> Vectors {
        self.model.vectors(self.table, self.table.len(), |row| row)
    }

    pub(super) fn shared_keys(&self) -> impl Iterator<Item = KeyRows<'_>> {
        (0..self.model.rounds()).flat_map(|round| self.shared_keys_of(round))
    }

    fn shared_keys_of(&self, round: usize) -> impl Iterator<Item = KeyRows<'_>> {
        self.rows_by_key(round)
            .filter(|rows| rows.len() > 1)
            .map(move |rows| KeyRows { round, rows })
    }

    /// Visits the pairs whose keys first agree on this key, each with the round that pairs it.
    pub(super) fn pair_key<'t>(
        &self,
        key: KeyRows,
        scratch: &mut Scratch,
        terms_of: impl Fn(usize) -> &'t [Term],
        mut visit: impl FnMut(Pair, usize) -> io::Result<()>,
    ) -> io::Result<()> {
        let schema = self.model.schema();
        let mut members: Vec<_> =
            key.rows.iter().map(|&row| (self.table.row(row as usize), row)).collect();
        members.sort_unstable_by(|a, b| schema.compare(&a.0, &b.0));
        let (records, rows): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let mut pairing = std::mem::take(&mut scratch.pairing);
        pairing.start(schema, &records);
        let outcome = self.run_passes(KeyRows { rows: &rows, ..key }, scratch, |block| {
            pairing.visit(
                block.members,
                |at| block.earlier_blocks(at),
                |at| {
                    // One block can take long, if the cap is very large.
                    Interrupt::checkpoint();
                    terms_of(rows[at] as usize)
                },
                |left, right, score| {
                    visit(Pair { left: rows[left], right: rows[right], score }, block.round)
                },
            )
        });
        scratch.pairing = pairing;
        outcome
    }

    /// Visits the blocks of a key's passes. Their members are indices of the key's rows.
    pub(super) fn run_passes(
        &self,
        KeyRows { round: own_round, rows }: KeyRows,
        scratch: &mut Scratch,
        visit: impl FnMut(&PassBlock) -> io::Result<()>,
    ) -> io::Result<()> {
        let split = |round: usize, members: &[u32]| {
            let rows = members.iter().map(|&at| rows[at as usize] as usize);
            if round == own_round {
                rows.map(|row| self.block_of(row, round).part().unwrap_or(0)).collect()
            } else {
                scratch.router.split(rows.map(|row| self.table.row(row)), round)
            }
        };
        let keys = rows.iter().map(|&row| self.keys_of(row as usize));
        scratch.passes.run(self.model, own_round, keys, split, visit)
    }
}
