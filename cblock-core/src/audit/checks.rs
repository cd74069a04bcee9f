//! The two checks, for any kind of job.

use std::collections::BTreeMap;

use super::exact::{self, Query};
use super::{Audit, Found};
use crate::learn::columns::Profile;
use crate::learn::planting::{Planted, Planter};
use crate::search::{Corpus, Scored};
use crate::similarity::{QueryVector, Similarity, Vectoriser, inverse_norm};
use crate::text::ValueType;
use crate::util::sampling::systematic_sample;
use crate::{Record, Schema, Score, Table};

/// Any seed serves that learning is unlikely to have had.
const SEED: u64 = 0xA0D1_7ED0_5EED;
/// However small the table, this many duplicates are planted, and this many records searched for.
/// That takes a few milliseconds.
const MIN_PLANTED: usize = 300;
const MIN_SEARCHED: usize = 60;
/// The fewest records that are profiled for planting.
const MIN_PROFILED: usize = 2000;
/// A planted duplicate's rank is estimated among one record in this many, up to a limit.
const RIVAL_STRIDE: usize = 8;
const MAX_RIVALS: usize = 60_000;
/// Neighbours that score less are not held.
const MIN_HELD: Score = Score(250_000);
/// A neighbour of this score is clear however many there are.
const ALWAYS_CLEAR: f64 = 0.95;
/// A neighbour is compared with the one at this many times its rank, which stands for strangers.
const BACKGROUND_RANKS: usize = 4;
/// The most neighbours that are held for a record, however large the cap.
const MAX_NEIGHBOURS: usize = 2000;

/// How much is checked: one pair of each check for this many records, up to a limit.
#[derive(Clone, Copy)]
pub(crate) struct Thoroughness {
    records_per_pair: usize,
    most_planted: usize,
    most_searched: usize,
    /// One record in this many is profiled for planting.
    profiled_stride: usize,
}

impl Thoroughness {
    /// Beside other work.
    pub(crate) const QUICK: Self =
        Self { records_per_pair: 100, most_planted: 600, most_searched: 150, profiled_stride: 8 };
    /// When the audit is what was asked for.
    pub(crate) const FULL: Self =
        Self { records_per_pair: 20, most_planted: 1000, most_searched: 600, profiled_stride: 1 };
}

/// A job that is to be audited.
pub(crate) struct Auditor<'a> {
    /// The records that are searched, and that planted duplicates are copies of.
    pub(crate) table: &'a Table,
    /// The records that are searched for, unless they are the table's own.
    pub(crate) new: Option<&'a Table>,
    /// The records of the whole data, of which the table may be a sample.
    pub(crate) total: u64,
    pub(crate) schema: &'a Schema,
    pub(crate) similarity: &'a Similarity,
    /// The most partners that a block gives a record.
    pub(crate) block_room: usize,
    pub(crate) top_k: Option<usize>,
    pub(crate) thoroughness: Thoroughness,
}

/// The rows that the exact search reads, and their vectors if the job has those at hand.
pub(crate) struct Searched<'a> {
    pub(crate) rows: &'a [u32],
    /// The share of the distinct records that those are.
    pub(crate) share: f64,
    pub(crate) vectors: Option<&'a (dyn Corpus + Sync)>,
}

/// An audit that lacks only which of the clear neighbours the job finds.
pub(crate) struct Checked {
    audit: Audit,
    pairs: Vec<(usize, usize)>,
}

impl Checked {
    /// `finds` is given pairs of a row that was searched for and its neighbour.
    pub(crate) fn finish(&self, finds: impl FnOnce(&[(usize, usize)]) -> Vec<bool>) -> Audit {
        let mut audit = self.audit.clone();
        finds(&self.pairs).into_iter().for_each(|is_found| audit.neighbours.add(is_found));
        audit
    }
}

impl Auditor<'_> {
    /// `meets` says whether the job would compare a planted duplicate with its original, given
    /// whether that seems to be its nearest record.
    pub(crate) fn check(
        &self,
        searched: &Searched,
        mut meets: impl FnMut(&Planted, bool) -> bool,
    ) -> Checked {
        let (planted, mut by_damage) = (self.plant(), BTreeMap::<_, Found>::new());
        for (planted, rivals) in planted.iter().zip(self.rivals(&planted, searched)) {
            let is_ranked = self.top_k.is_none_or(|k| rivals <= k.div_ceil(2));
            let is_found = is_ranked && meets(planted, rivals == 0);
            by_damage.entry(planted.damage.clone()).or_default().add(is_found);
        }
        let room = self.top_k.map_or(self.block_room, |k| k.min(self.block_room));
        let mut audit = Audit {
            planted: by_damage.into_iter().collect(),
            room,
            is_top_k: room < self.block_room,
            ..Audit::default()
        };
        // A search of some of the records finds that share of each one's neighbours.
        let room = (room as f64 * searched.share).ceil() as usize;
        let mut pairs = Vec::new();
        for (row, neighbours) in self.clear_neighbours(searched, room) {
            pairs.extend(neighbours.iter().take(room).map(|&other| (row, other)));
            audit.searched_records += 1;
            audit.crowded_out += neighbours.len().saturating_sub(room);
            audit.crowded_records += usize::from(neighbours.len() > room);
        }
        Checked { audit, pairs }
    }

    fn checked(&self, least: usize, most: usize) -> usize {
        (self.table.len() / self.thoroughness.records_per_pair).clamp(least, most)
    }

    fn plant(&self) -> Vec<Planted> {
        // A column that the model sets aside may be the one that duplicates agree on.
        let mut schema = self.schema.clone();
        for column in 0..schema.columns().len() {
            if schema.value_type(column) == ValueType::SetAside {
                schema.set_value_type(column, ValueType::Plain);
            }
        }
        let records = self.table.len();
        let rows = systematic_sample(
            records,
            (records / self.thoroughness.profiled_stride).max(MIN_PROFILED),
        );
        let rows = Vec::from_iter(rows.map(|row| row as u32));
        let count = self.checked(MIN_PLANTED, self.thoroughness.most_planted);
        let profile = Profile::of(self.table, &schema, (&rows, self.total as f64), count);
        Planter::new(self.table, &schema, &profile, SEED).for_audit(count)
    }

    fn query(&self, vectoriser: &mut Vectoriser, record: &impl Record, least: Score) -> Query {
        let mut terms = Vec::new();
        vectoriser.append(record, &mut terms);
        Query { inverse_norm: inverse_norm(&terms), terms, least }
    }

    /// For each planted duplicate, the sampled records that score at least as much with it as its
    /// original does.
    fn rivals(&self, planted: &[Planted], searched: &Searched) -> Vec<usize> {
        let (mut vectoriser, mut own) =
            (Vectoriser::new(self.schema, self.similarity), QueryVector::default());
        let query = |planted: &Planted| {
            let copy = self.query(&mut vectoriser, &planted.copy, Score(0));
            let original =
                self.query(&mut vectoriser, &self.table.row(planted.row as usize), Score(0));
            own.set(&copy.terms);
            Query { least: own.score(&original.terms, original.inverse_norm), ..copy }
        };
        let queries = Vec::from_iter(planted.iter().map(query));
        let most = self.top_k.map_or(1, |k| k.min(MAX_NEIGHBOURS) + 1);
        let is_rival =
            |at: usize, row: usize| self.may_pair(self.table, planted[at].row as usize, row, true);
        let stride = RIVAL_STRIDE.max(searched.rows.len() / MAX_RIVALS);
        self.search(&queries, most, (searched, stride), is_rival).iter().map(Vec::len).collect()
    }

    /// Some rows, each with its clear neighbours, best first.
    fn clear_neighbours(&self, searched: &Searched, room: usize) -> Vec<(usize, Vec<usize>)> {
        let (own, count) = (
            self.new.unwrap_or(self.table),
            self.checked(MIN_SEARCHED, self.thoroughness.most_searched),
        );
        let rows = Vec::from_iter(systematic_sample(own.len(), count));
        let mut vectoriser = Vectoriser::new(self.schema, self.similarity);
        let queries = Vec::from_iter(
            rows.iter().map(|&row| self.query(&mut vectoriser, &own.row(row), MIN_HELD)),
        );
        let most = room.max(50).saturating_mul(BACKGROUND_RANKS + 1).min(MAX_NEIGHBOURS);
        let may_pair =
            |at: usize, row: usize| self.may_pair(own, rows[at], row, self.new.is_none());
        let lists = self.search(&queries, most, (searched, 1), may_pair);
        let clear = |list: Vec<Scored>| {
            let count = clear_count(&list, list.len() == most);
            Vec::from_iter(list[..count].iter().map(|entry| entry.1 as usize))
        };
        rows.iter().copied().zip(lists.into_iter().map(clear)).collect()
    }

    /// Whether a row of `own` may pair with one of the table, which `is_same` as `own` or not.
    fn may_pair(&self, own: &Table, own_row: usize, row: usize, is_same: bool) -> bool {
        let (a, b) = (own.row(own_row), self.table.row(row));
        (!is_same || (own_row != row && self.schema.can_pair(a.source(), b.source())))
            && self.schema.is_one_group(&a, &b)
    }

    /// Each query's best rows, among one in `stride` of those that are searched.
    fn search(
        &self,
        queries: &[Query],
        most: usize,
        (searched, stride): (&Searched, usize),
        admits: impl Fn(usize, usize) -> bool + Sync,
    ) -> Vec<Vec<Scored>> {
        let row = |doc: usize| searched.rows[doc * stride];
        let scratch = || (Vectoriser::new(self.schema, self.similarity), Vec::new());
        let mut lists = exact::best(
            queries,
            most,
            (searched.rows.len().div_ceil(stride), scratch),
            |(vectoriser, terms), doc, visit| match searched.vectors {
                Some(vectors) => {
                    let (terms, inverse_norm) = vectors.vector((doc * stride) as u32);
                    visit(terms, inverse_norm);
                }
                None => {
                    terms.clear();
                    vectoriser.append(&self.table.row(row(doc) as usize), terms);
                    visit(terms, inverse_norm(terms));
                }
            },
            |at, doc| admits(at, row(doc) as usize),
        );
        lists.iter_mut().flatten().for_each(|entry| entry.1 = row(entry.1 as usize));
        lists
    }
}

/// How many of a record's best neighbours are clear. The last of them scores twice what the one at
/// several times its rank does, or comes before a gap of half the way to 1. The first rule finds a
/// large entity, whose scores have no gap, and the second a duplicate among much alike strangers.
fn clear_count(best: &[Scored], is_cut_off: bool) -> usize {
    let beyond = best.last().filter(|_| is_cut_off).map_or(MIN_HELD, |last| last.0);
    let score = |at: usize| best.get(at).map_or(beyond, |entry| entry.0).value();
    let is_clear = |&at: &usize| {
        let background = score(BACKGROUND_RANKS * (at + 2));
        score(at) >= (2.0 * background).min(ALWAYS_CLEAR) || score(at) > score(at + 1).midpoint(1.0)
    };
    (0..best.len()).rfind(is_clear).map_or(0, |last| last + 1)
}
