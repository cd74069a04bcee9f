//! Each record's best pairs.
//!
//! A record's blocks may go to different reducers. Each keeps the best k pairs that it sees for the
//! record. The overall best k are among those, and [`Merge`](super::Merge) selects them.

use std::borrow::Cow;
use std::io;
use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_core::internal::{BestPartners, Sorter};
use cblock_io::format::write_pair;
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use super::sorter::ExternalSorter;
use super::{Counter, Engine, Settings};

/// UTF-8 has no such byte.
const END_OF_NAME: u8 = 0xFF;

/// Each partner's name, with 0 or 1 if the record is the pair's left or right.
type Partners = BestPartners<(SmallVec<[u8; 16]>, u8)>;

pub(super) struct TopK {
    k: usize,
    /// The first brings each record's shortlists together. The second sorts the selected pairs, so
    /// that one that both of its records selected is written once.
    sorters: [ExternalSorter; 2],
    item: Vec<u8>,
}

/// Each record's best k pairs within one block. Only these go to the sorter.
pub(super) struct Shortlists<'n> {
    k: usize,
    names: &'n [Cow<'n, str>],
    /// For each record: its partners, each with 0 or 1 if the record is the pair's left or right.
    lists: Vec<BestPartners<(u32, u8)>>,
    thresholds: Vec<Score>,
}

impl Shortlists<'_> {
    #[inline]
    pub(super) fn offer(&mut self, left: usize, right: usize, score: Score) {
        for (side, (own, other)) in [(left, right), (right, left)].into_iter().enumerate() {
            if score >= self.thresholds[own] {
                let (list, names) = (&mut self.lists[own], self.names);
                list.offer(
                    self.k,
                    score,
                    (other as u32, side as u8),
                    |p| p.1 == 1,
                    |a, b| names[a.0 as usize].cmp(&names[b.0 as usize]),
                );
                self.thresholds[own] = list.threshold(self.k);
            }
        }
    }
}

impl TopK {
    pub(super) fn new(k: NonZeroUsize, settings: Settings) -> Self {
        Self { k: k.get(), sorters: ExternalSorter::two(settings), item: Vec::new() }
    }

    pub(super) fn shortlists<'n>(&self, names: &'n [Cow<'n, str>]) -> Shortlists<'n> {
        let lists = vec![BestPartners::default(); names.len()];
        Shortlists { k: self.k, names, lists, thresholds: vec![Score::default(); names.len()] }
    }

    pub(super) fn add_all(&mut self, shortlists: Shortlists) -> io::Result<()> {
        for (name, list) in shortlists.names.iter().zip(&shortlists.lists) {
            let named = |(score, &(other, side)): (Score, &(u32, u8))| {
                (score, &*shortlists.names[other as usize], side)
            };
            if list.iter().len() > 0 {
                self.add(name, list.iter().map(named))?;
            }
        }
        Ok(())
    }

    /// Adds one item for a record's candidates. It starts with a hash of the name, so that the
    /// sorter seldom has to compare more, and then has the name, and each score, side and partner.
    pub(super) fn add<'p>(
        &mut self,
        record: &str,
        partners: impl IntoIterator<Item = (Score, &'p str, u8)>,
    ) -> io::Result<()> {
        let item = &mut self.item;
        let append_name = |item: &mut Vec<u8>, name: &str| {
            item.extend_from_slice(name.as_bytes());
            item.push(END_OF_NAME);
        };
        item.clear();
        item.extend_from_slice(&xxh3_64(record.as_bytes()).to_le_bytes());
        append_name(item, record);
        for (score, partner, side) in partners {
            item.extend_from_slice(&(score.millionths() << 1 | u32::from(side)).to_le_bytes());
            append_name(item, partner);
        }
        self.sorters[0].push(item)
    }

    pub(super) fn write(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        let [candidates, selected] = &mut self.sorters;
        let (mut record, mut best, mut least) = (Vec::new(), Partners::default(), Score::default());
        let mut line = Vec::new();
        candidates.drain(&mut |item| {
            engine.keep_alive();
            let (name, mut rest) = split_name(item.get(size_of::<u64>()..).unwrap_or_default())?;
            if name != record {
                select(&record, &std::mem::take(&mut best), &mut line, selected)?;
                name.clone_into(&mut record);
                least = Score::default();
            }
            // A shortlist is best first.
            while let Some((&word, after)) = rest.split_first_chunk()
                && let (word, score) =
                    (word[0], Score::from_millionths(u32::from_le_bytes(word) >> 1))
                && score >= least
            {
                let partner;
                (partner, rest) = split_name(after)?;
                best.offer(
                    self.k,
                    score,
                    (SmallVec::from_slice(partner), word & 1),
                    |p| p.1 == 1,
                    Ord::cmp,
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
    let text = |name| str::from_utf8(name).map_err(|_| damaged());
    for (score, (partner, side)) in best.iter() {
        let mut names = [text(record)?, text(partner)?];
        names.rotate_left(usize::from(*side));
        line.clear();
        write_pair(line, names[0], names[1], score);
        lines.push(line)?;
    }
    Ok(())
}

/// Splits bytes into the name that they start with, and what follows its end.
fn split_name(bytes: &[u8]) -> io::Result<(&[u8], &[u8])> {
    let end = bytes.iter().position(|&byte| byte == END_OF_NAME).ok_or_else(damaged)?;
    Ok((&bytes[..end], &bytes[end + 1..]))
}

fn damaged() -> io::Error {
    io::Error::other("a temporary file is damaged")
}
