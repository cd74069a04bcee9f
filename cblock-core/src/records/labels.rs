//! Pairs known to be duplicates, or known not to be.

use crate::util::DisjointSets;
use crate::util::number_distinct;
use crate::util::stable;
use crate::{Error, Record, Result, Table};

const MAX_PAIRS: usize = 200_000_000;

/// Known duplicates, as pairs of rows of one [`Table`], and perhaps known non-duplicates. Repeats
/// and self-pairs are ignored.
///
/// Its length and its iterator are those of the duplicates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Labels {
    /// Each list is sorted and distinct, the lower row first.
    pairs: Vec<(u32, u32)>,
    non_duplicates: Vec<(u32, u32)>,
    undecided: Vec<(u32, u32)>,
    /// Sorted and distinct.
    complete_rows: Vec<u32>,
}

/// A row too large for 32 bits is in no table, and is refused where the labels are used.
fn narrow(row: usize) -> u32 {
    u32::try_from(row).unwrap_or(u32::MAX)
}

fn sorted(pairs: impl IntoIterator<Item = (usize, usize)>) -> Vec<(u32, u32)> {
    let mut pairs: Vec<_> = (pairs.into_iter().filter(|(a, b)| a != b))
        .map(|(a, b)| (narrow(a.min(b)), narrow(a.max(b))))
        .collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

fn widened(pairs: &[(u32, u32)]) -> impl ExactSizeIterator<Item = (usize, usize)> {
    pairs.iter().map(|&(a, b)| (a as usize, b as usize))
}

impl Labels {
    /// No labels.
    pub fn none() -> Self {
        Self::default()
    }

    /// Labels from pairs of ids.
    pub fn from_ids<S: AsRef<str>>(
        table: &Table,
        pairs: impl IntoIterator<Item = (S, S)>,
    ) -> Result<Self> {
        let rows = |(a, b): (S, S)| Ok((table.find(a.as_ref())?, table.find(b.as_ref())?));
        Ok(Self::from_rows(pairs.into_iter().map(rows).collect::<Result<Vec<_>>>()?))
    }

    /// Labels from pairs of rows.
    pub fn from_rows(pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { pairs: sorted(pairs), ..Self::none() }
    }

    /// Adds pairs of rows that are known not to be duplicates.
    #[must_use]
    pub fn with_non_duplicates(self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { non_duplicates: sorted(self.non_duplicates().chain(pairs)), ..self }
    }

    /// Adds pairs of rows that someone looked at and could not decide, so that nobody is asked again.
    #[must_use]
    pub fn with_undecided(self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { undecided: sorted(self.undecided().chain(pairs)), ..self }
    }

    /// Says that the labels are complete among these rows, as a list of entities is: two of them are
    /// duplicates only if a chain of labelled pairs joins them.
    #[must_use]
    pub fn complete_among(mut self, rows: impl IntoIterator<Item = usize>) -> Self {
        self.complete_rows.extend(rows.into_iter().map(narrow));
        self.complete_rows.sort_unstable();
        self.complete_rows.dedup();
        self
    }

    /// Labels from sets of rows, each of one entity.
    pub fn from_clusters(clusters: &[Vec<usize>]) -> Result<Self> {
        let count =
            |rows: &Vec<usize>| (rows.len() as u128).pow(2).saturating_sub(rows.len() as u128) / 2;
        if clusters.iter().map(count).sum::<u128>() > MAX_PAIRS as u128 {
            return Err(Error::Limit { what: "labelled pairs", limit: MAX_PAIRS as u64 });
        }
        Ok(Self::from_rows(clusters.iter().flat_map(|rows| {
            (0..rows.len()).flat_map(move |i| rows[..i].iter().map(move |&other| (other, rows[i])))
        })))
    }

    /// The number of pairs.
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Whether there are no pairs.
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// The pairs of rows, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        widened(&self.pairs)
    }

    /// The pairs of [`with_non_duplicates`](Self::with_non_duplicates), in order.
    pub fn non_duplicates(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        widened(&self.non_duplicates)
    }

    /// The pairs of [`with_undecided`](Self::with_undecided), in order.
    pub fn undecided(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        widened(&self.undecided)
    }

    /// The rows of [`complete_among`](Self::complete_among), in order.
    pub fn complete_rows(&self) -> impl ExactSizeIterator<Item = usize> {
        self.complete_rows.iter().map(|&row| row as usize)
    }

    pub(crate) fn is_non_duplicate(&self, a: u32, b: u32) -> bool {
        self.non_duplicates.binary_search(&(a.min(b), a.max(b))).is_ok()
    }

    /// Splits the labels for cross-validation. Each fold is its training labels and its test
    /// labels. All pairs of one entity fall on one side, so that no record leaks across.
    pub fn folds(&self, folds: usize, seed: u64) -> Result<Vec<(Self, Self)>> {
        let entities = self.entities();
        if !(2..=entities.count).contains(&folds) {
            let count = entities.count;
            return Err(Error::Invalid(format!(
                "{count} labelled entities cannot make {folds} folds"
            )));
        }
        let ranks = entities.shuffled(seed);
        Ok((0..folds)
            .map(|fold| self.split(&entities, |entity| ranks[entity] % folds == fold))
            .collect())
    }

    /// The pairs of the entities that are not chosen, with the non-duplicates, and those of the chosen.
    pub(crate) fn split(
        &self,
        entities: &Entities,
        is_chosen: impl Fn(usize) -> bool,
    ) -> (Self, Self) {
        let mut sides = [Self::none().with_non_duplicates(self.non_duplicates()), Self::none()];
        for (&pair, &entity) in self.pairs.iter().zip(&entities.of_pair) {
            sides[usize::from(is_chosen(entity as usize))].pairs.push(pair);
        }
        sides.into()
    }

    /// The same labels in a table of these rows, without those that name any other row.
    #[doc(hidden)]
    #[must_use]
    pub fn among(&self, rows: &[u32]) -> Self {
        let mut positions = vec![None; self.last_row().map_or(0, |last| last + 1)];
        for (at, &row) in rows.iter().enumerate() {
            positions.get_mut(row as usize).into_iter().for_each(|position| *position = Some(at));
        }
        let position = |row: u32| positions[row as usize];
        let moved = |pairs: &[(u32, u32)]| {
            sorted(pairs.iter().filter_map(|&(a, b)| position(a).zip(position(b))))
        };
        let pairs = Self {
            pairs: moved(&self.pairs),
            non_duplicates: moved(&self.non_duplicates),
            undecided: moved(&self.undecided),
            complete_rows: Vec::new(),
        };
        pairs.complete_among(self.complete_rows.iter().filter_map(|&row| position(row)))
    }

    fn last_row(&self) -> Option<usize> {
        let pairs = self.iter().chain(self.non_duplicates()).chain(self.undecided());
        pairs.map(|pair| pair.1).chain(self.complete_rows()).max()
    }

    /// Refuses labels that name a row past the last of this many.
    #[doc(hidden)]
    pub fn check_rows(&self, rows: usize) -> Result<()> {
        match self.last_row().filter(|&row| row >= rows) {
            Some(row) => {
                Err(Error::Invalid(format!("a label names row {row}, which the table lacks")))
            }
            None => Ok(()),
        }
    }

    /// The labels that count in a table: in linkage, the duplicates across sources.
    #[doc(hidden)]
    pub fn counting_in(&self, table: &Table) -> Result<Self> {
        self.check_rows(table.len())?;
        let mut counting = self.clone();
        counting.pairs.retain(|&(a, b)| {
            table.schema().can_pair(table.row(a as usize).source(), table.row(b as usize).source())
        });
        Ok(counting)
    }

    pub(crate) fn entities(&self) -> Entities {
        let ends: Vec<u32> = self.pairs.iter().flat_map(|&(a, b)| [a, b]).collect();
        let (ends, rows) = number_distinct(&ends);
        let mut sets = DisjointSets::new(rows.len());
        for pair in ends.chunks_exact(2) {
            sets.join(pair[0], pair[1]);
        }
        let (of_row, count) = sets.into_numbers();
        let of_pair = ends.chunks_exact(2).map(|pair| of_row[pair[0] as usize]).collect();
        Entities { count, rows, of_row, of_pair }
    }
}

/// The entities: the connected components of the labelled pairs.
pub(crate) struct Entities {
    pub(crate) count: usize,
    /// The labelled rows, in order, and the entity of each.
    rows: Vec<u32>,
    of_row: Vec<u32>,
    of_pair: Vec<u32>,
}

impl Entities {
    /// The entity of a row, if it is labelled.
    pub(crate) fn of(&self, row: u32) -> Option<u32> {
        self.rows.binary_search(&row).ok().map(|at| self.of_row[at])
    }

    /// Each entity's number of records and of labelled pairs.
    pub(crate) fn sizes(&self) -> Vec<(usize, usize)> {
        let mut sizes = vec![(0, 0); self.count];
        self.of_row.iter().for_each(|&entity| sizes[entity as usize].0 += 1);
        self.of_pair.iter().for_each(|&entity| sizes[entity as usize].1 += 1);
        sizes
    }

    /// Each entity's rank in a seeded random permutation.
    pub(crate) fn shuffled(&self, seed: u64) -> Vec<usize> {
        let random_keys: Vec<_> =
            (0..self.count as u64).map(|entity| (stable::mix(seed, entity), entity)).collect();
        number_distinct(&random_keys).0.into_iter().map(|rank| rank as usize).collect()
    }
}
