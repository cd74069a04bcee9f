//! From several reducers' top-k pairs to each record's overall top k.

use std::borrow::Cow;
use std::io;
use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_io::format::FieldSplitter;
use xxhash_rust::xxh3::xxh3_64;

use super::labels::label;
use super::top_k::{Side, TopK};
use super::{Counter, Engine, Failure, Settings, Step};

/// Starts a value, to say which [`Side`] of the pair it is keyed by.
const TAGS: [&[u8]; Side::ALL.len()] = [b"L\t", b"R\t", b"N\t"];
/// The two names and the score. Any more cells are fields, of the left and of the right in turn.
const LEADING_CELLS: usize = 3;

/// Sends a value under a hash of a record's name. Two names may share it.
pub(super) fn send_to(name: &str, value: &[&[u8]], engine: &mut dyn Engine) -> io::Result<()> {
    engine.count(Counter::Keys, 1);
    engine.send(format!("{:012x}", xxh3_64(name.as_bytes()) >> 16).as_bytes(), value)
}

/// The line of a pair, split into its cells.
#[derive(Clone, Copy)]
pub struct PairLine<'a> {
    line: &'a str,
    splitter: &'a FieldSplitter,
    cells: usize,
    pub score: Score,
}

impl<'a> PairLine<'a> {
    /// The left's and the right's.
    pub fn names(self) -> [&'a str; 2] {
        [0, 1].map(|at| self.splitter.field(self.line, at))
    }

    /// Those of the left and of the right in turn, if it has any.
    pub fn fields(self) -> impl Iterator<Item = &'a str> {
        (LEADING_CELLS..self.cells).map(move |at| self.splitter.field(self.line, at))
    }
}

/// A pair as one of its records sees it.
pub(super) struct KeyedPair<'a> {
    pub(super) line: PairLine<'a>,
    pub(super) side: Side,
}

impl<'a> KeyedPair<'a> {
    /// The positions in the line of the record and of its partner.
    fn positions(&self) -> [usize; 2] {
        if self.side == Side::Right { [1, 0] } else { [0, 1] }
    }

    /// The record's and its partner's.
    pub(super) fn names(&self) -> [&'a str; 2] {
        self.positions().map(|at| self.line.names()[at])
    }

    fn labels(&self) -> [Cow<'a, [u8]>; 2] {
        let fields = |at: usize| self.line.fields().skip(at).step_by(2);
        self.positions().map(|at| label(self.line.names()[at].into(), fields(at)))
    }
}

/// Reads lines of `left,right,score`, which both records' fields may follow.
pub struct PairParser(FieldSplitter);

impl Default for PairParser {
    fn default() -> Self {
        Self(FieldSplitter::new(b','))
    }
}

impl PairParser {
    pub fn parse<'a>(&'a mut self, line: &'a [u8]) -> Result<PairLine<'a>, Failure> {
        let expected = || Failure::bad_value("expected left,right,score");
        let line = str::from_utf8(line).map_err(|_| expected())?;
        let cells = self.0.split(line).map_err(Failure::bad_value)?;
        if cells.checked_sub(LEADING_CELLS).is_none_or(|fields| fields % 2 == 1) {
            return Err(expected());
        }
        let score = self.0.field(line, 2).trim().parse().map_err(|_| expected())?;
        Ok(PairLine { line, splitter: &self.0, cells, score })
    }

    /// Sends a pair of at least `min_score` to each of its records, or to its new one alone.
    pub fn send(
        &mut self,
        line: &[u8],
        min_score: Score,
        is_against: bool,
        engine: &mut dyn Engine,
    ) -> Result<(), Failure> {
        let pair = self.parse(line)?;
        let sides = if is_against { &[Side::New][..] } else { &[Side::Left, Side::Right] };
        let mut sides = pair.names().into_iter().zip(sides).filter(|_| pair.score >= min_score);
        Ok(sides
            .try_for_each(|(name, &side)| send_to(name, &[TAGS[side as usize], line], engine))?)
    }

    /// Reads a value that [`send`](Self::send) made.
    pub(super) fn receive<'a>(&'a mut self, value: &'a [u8]) -> Result<KeyedPair<'a>, Failure> {
        let untagged = |side: Side| Some((side, value.strip_prefix(TAGS[side as usize])?));
        let (side, line) = (Side::ALL.into_iter().find_map(untagged))
            .ok_or_else(|| Failure::bad_value("expected the output of cblock-map --merge"))?;
        Ok(KeyedPair { line: self.parse(line)?, side })
    }
}

/// Emits each record's best pairs, of those that were [sent](PairParser::send) to it.
pub struct Merge {
    top_k: TopK,
    min_score: Score,
    parser: PairParser,
}

impl Merge {
    pub fn new(settings: Settings) -> Self {
        Self {
            top_k: TopK::new(settings.top_k.unwrap_or(NonZeroUsize::MAX), settings),
            min_score: settings.min_score.unwrap_or_default(),
            parser: PairParser::default(),
        }
    }
}

impl Step for Merge {
    /// The top k sorts for itself.
    fn check_key(&self, _: &[u8]) -> Result<bool, Failure> {
        Ok(false)
    }

    fn push(&mut self, _: &[u8], value: &[u8], _: &mut dyn Engine) -> Result<(), Failure> {
        let pair = self.parser.receive(value)?;
        if pair.line.score >= self.min_score {
            let [record, partner] = pair.labels();
            self.top_k.add(&record, [(pair.line.score, &*partner, pair.side)])?;
        }
        Ok(())
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.top_k.write(engine)?)
    }
}
