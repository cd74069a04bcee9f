//! From several reducers' top-k pairs to each record's overall top k.

use std::io;
use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_io::format::FieldSplitter;
use xxhash_rust::xxh3::xxh3_64;

use super::top_k::TopK;
use super::{Counter, Engine, Failure, Settings, Step};

/// Starts a value, to say whether the pair is keyed by its left or by its right record.
const SIDES: [&[u8]; 2] = [b"L\t", b"R\t"];

/// Sends a value under a hash of a record's name. Two names may share it.
pub(super) fn send_to(name: &str, value: &[&[u8]], engine: &mut dyn Engine) -> io::Result<()> {
    engine.count(Counter::Keys, 1);
    engine.send(format!("{:012x}", xxh3_64(name.as_bytes()) >> 16).as_bytes(), value)
}

/// A pair as one of its records sees it.
pub(super) struct KeyedPair<'a> {
    pub(super) record: &'a str,
    pub(super) partner: &'a str,
    pub(super) score: Score,
    /// 0 if the record is the pair's left, and 1 if it is the right.
    pub(super) side: usize,
}

/// Reads lines of `left,right,score`.
pub struct PairParser(FieldSplitter);

impl Default for PairParser {
    fn default() -> Self {
        Self(FieldSplitter::new(b','))
    }
}

impl PairParser {
    pub fn parse<'a>(&'a mut self, line: &'a [u8]) -> Result<([&'a str; 2], Score), Failure> {
        let expected = || Failure::bad_value("expected left,right,score");
        let line = str::from_utf8(line).map_err(|_| expected())?;
        if self.0.split(line).map_err(Failure::bad_value)? != 3 {
            return Err(expected());
        }
        let score = self.0.field(line, 2).trim().parse().map_err(|_| expected())?;
        Ok(([self.0.field(line, 0), self.0.field(line, 1)], score))
    }

    /// Sends a pair of at least `min_score` to each of its records.
    pub fn send(
        &mut self,
        line: &[u8],
        min_score: Score,
        engine: &mut dyn Engine,
    ) -> Result<(), Failure> {
        let (names, score) = self.parse(line)?;
        let mut sides = names.into_iter().zip(SIDES).filter(|_| score >= min_score);
        Ok(sides.try_for_each(|(name, side)| send_to(name, &[side, line], engine))?)
    }

    /// Reads a value that [`send`](Self::send) made.
    pub(super) fn receive<'a>(&'a mut self, value: &'a [u8]) -> Result<KeyedPair<'a>, Failure> {
        let side = SIDES.iter().position(|side| value.starts_with(side));
        let side =
            side.ok_or_else(|| Failure::bad_value("expected the output of cblock-map --merge"))?;
        let (names, score) = self.parse(&value[SIDES[side].len()..])?;
        Ok(KeyedPair { record: names[side], partner: names[1 - side], score, side })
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
        let KeyedPair { record, partner, score, side } = self.parser.receive(value)?;
        if score >= self.min_score {
            self.top_k.add(record, [(score, partner, side as u8)])?;
        }
        Ok(())
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.top_k.write(engine)?)
    }
}
