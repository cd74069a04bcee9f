//! Each record's best pairs.
//!
//! A record's blocks may go to different reducers. Each keeps the best k pairs that it sees for the
//! record. The overall best k are among those, and [`Merge`](super::Merge) selects them.

use std::borrow::Cow;
use std::io;
use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_core::internal::{BestPartners, Sorter};
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::labels::{by_name, name_in, write_line};
use super::sorter::ExternalSorter;
use super::{Counter, Engine, Settings};

/// No label has this byte.
const END_OF_LABEL: u8 = 0xFF;

/// What a record is in one of its pairs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Right,
    /// The left of a pair that its known partner has no say in.
    New,
}

impl Side {
    pub(super) const ALL: [Self; 3] = [Self::Left, Self::Right, Self::New];
    const BITS: u32 = 2;

    /// Whether the partner ranks as a left one. Known records do, as they came first.
    pub(super) fn has_left_partner(self) -> bool {
        self != Self::Left
    }
}

/// Each partner's label, and the record's own side.
type Partners = BestPartners<(SmallVec<[u8; 16]>, Side)>;

pub(super) struct TopK {
    k: usize,
    /// The first brings each record's shortlists together. The second sorts the selected pairs, so
    /// that one that both of its records selected is written once.
    sorters: [ExternalSorter; 2],
    item: Vec<u8>,
}

/// Each record's best k pairs among some records. Only these go to the sorter.
pub(super) struct Shortlists<'n> {
    k: usize,
    labels: &'n [Cow<'n, [u8]>],
    lists: Vec<BestPartners<(u32, Side)>>,
    thresholds: Vec<Score>,
}

impl Shortlists<'_> {
    #[inline(always)]
    pub(super) fn offer(&mut self, left: usize, right: usize, score: Score) {
        if score >= self.thresholds[left] {
            self.insert(left, (right as u32, Side::Left), score);
        }
        if score >= self.thresholds[right] {
            self.insert(right, (left as u32, Side::Right), score);
        }
    }

    fn insert(&mut self, own: usize, partner: (u32, Side), score: Score) {
        let (list, labels) = (&mut self.lists[own], self.labels);
        list.offer(
            self.k,
            score,
            partner,
            |partner| partner.1.has_left_partner(),
            |a, b| by_name(&labels[a.0 as usize], &labels[b.0 as usize]),
        );
        self.thresholds[own] = list.threshold(self.k);
    }
}

impl TopK {
    pub(super) fn new(k: NonZeroUsize, settings: Settings) -> Self {
        Self { k: k.get(), sorters: ExternalSorter::several(settings), item: Vec::new() }
    }

    pub(super) fn shortlists<'n>(&self, labels: &'n [Cow<'n, [u8]>]) -> Shortlists<'n> {
        let lists = vec![BestPartners::default(); labels.len()];
        Shortlists { k: self.k, labels, lists, thresholds: vec![Score::default(); labels.len()] }
    }

    pub(super) fn add_all(&mut self, shortlists: Shortlists) -> io::Result<()> {
        for (label, list) in shortlists.labels.iter().zip(&shortlists.lists) {
            let labelled = |(score, &(other, side)): (Score, &(u32, Side))| {
                (score, &*shortlists.labels[other as usize], side)
            };
            if list.iter().len() > 0 {
                self.add(label, list.iter().map(labelled))?;
            }
        }
        Ok(())
    }

    /// Adds the best of a new record's known partners.
    pub(super) fn add_new<'p>(
        &mut self,
        record: &[u8],
        partners: impl Iterator<Item = (Score, &'p [u8])>,
    ) -> io::Result<()> {
        let mut best = BestPartners::default();
        for (score, partner) in partners {
            if score >= best.threshold(self.k) {
                best.offer(self.k, score, partner, |_| true, |a, b| by_name(a, b));
            }
        }
        self.add(record, best.iter().map(|(score, &partner)| (score, partner, Side::New)))
    }

    /// Adds one item for a record's candidates, which must be best first. It starts with a hash of the
    /// name, so that the sorter seldom has to compare more, and then has the label, and each score,
    /// side and partner.
    pub(super) fn add<'p>(
        &mut self,
        record: &[u8],
        partners: impl IntoIterator<Item = (Score, &'p [u8], Side)>,
    ) -> io::Result<()> {
        let item = &mut self.item;
        let append_label = |item: &mut Vec<u8>, label: &[u8]| {
            item.extend_from_slice(label);
            item.push(END_OF_LABEL);
        };
        item.clear();
        item.extend_from_slice(&xxh3_64(name_in(record)).to_le_bytes());
        append_label(item, record);
        for (score, partner, side) in partners {
            item.extend_from_slice(&(score.millionths() << Side::BITS | side as u32).to_le_bytes());
            append_label(item, partner);
        }
        self.sorters[0].push(item)
    }

    pub(super) fn write(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        let [candidates, selected] = &mut self.sorters;
        let (mut record, mut best, mut least) = (Vec::new(), Partners::default(), Score::default());
        let mut line = Vec::new();
        candidates.drain(&mut |item| {
            let (label, mut rest) = split_label(item.get(size_of::<u64>()..).unwrap_or_default())?;
            if label != record {
                select(&record, &std::mem::take(&mut best), &mut line, selected)?;
                label.clone_into(&mut record);
                least = Score::default();
            }
            while let Some((&word, after)) = rest.split_first_chunk()
                && let word = u32::from_le_bytes(word)
                && let score = Score::from_millionths(word >> Side::BITS)
                && score >= least
            {
                let partner;
                (partner, rest) = split_label(after)?;
                let side = Side::ALL.get(word as usize % (1 << Side::BITS));
                best.offer(
                    self.k,
                    score,
                    (SmallVec::from_slice(partner), *side.ok_or_else(ExternalSorter::damaged)?),
                    |partner| partner.1.has_left_partner(),
                    |a, b| by_name(&a.0, &b.0),
                );
                least = best.threshold(self.k);
            }
            Ok(())
        })?;
        select(&record, &best, &mut line, selected)?;
        let mut previous = Vec::new();
        selected.drain(&mut |line| {
            if previous == line {
                return Ok(());
            }
            line.clone_into(&mut previous);
            engine.count(Counter::Pairs, 1);
            engine.emit(line)
        })
    }
}

/// Adds the line of each of a record's best pairs.
fn select(
    record: &[u8],
    best: &Partners,
    line: &mut Vec<u8>,
    lines: &mut impl Sorter,
) -> io::Result<()> {
    for (score, (partner, side)) in best.iter() {
        let labels = if *side == Side::Right { [&partner[..], record] } else { [record, partner] };
        write_line(line, labels, score)?;
        lines.push(line)?;
    }
    Ok(())
}

/// Splits bytes into the label that they start with, and what follows its end.
fn split_label(bytes: &[u8]) -> io::Result<(&[u8], &[u8])> {
    let end = bytes.iter().position(|&byte| byte == END_OF_LABEL);
    end.map(|end| (&bytes[..end], &bytes[end + 1..])).ok_or_else(ExternalSorter::damaged)
}
