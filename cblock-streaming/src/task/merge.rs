//! The merging job (`--merge`): from several reducers' top-k pairs to each record's overall top k.

use std::io::{self, Read, Write};
use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_io::format::{FieldSplitter, LineError};
use cblock_io::lines::LineReader;

use super::reporter::{Counter, Reporter};
use super::top_k::TopK;
use super::{Failure, Options};

/// Says whether a pair is keyed by its left or by its right record.
const SIDES: [u8; 2] = [b'L', b'R'];

fn parse_pair<'a>(
    splitter: &'a mut FieldSplitter,
    line: &'a [u8],
) -> Result<([&'a str; 2], Score), String> {
    let expected = || "expected left,right,score".to_owned();
    let line = str::from_utf8(line).map_err(|_| expected())?;
    if splitter.split(line).map_err(|error| error.to_string())? != 3 {
        return Err(expected());
    }
    let score = splitter.field(line, 2).trim().parse().map_err(|_| expected())?;
    Ok(([splitter.field(line, 0), splitter.field(line, 1)], score))
}

/// Writes the key of a record's name, and a tab. Two names may share a key.
pub(super) fn write_name_key(output: &mut impl Write, name: &str) -> io::Result<()> {
    write!(output, "{:012x}\t", xxhash_rust::xxh3::xxh3_64(name.as_bytes()) >> 16)
}

/// A pair as one of its records sees it.
pub(super) struct KeyedPair<'a> {
    pub(super) record: &'a str,
    pub(super) partner: &'a str,
    pub(super) score: Score,
    /// 0 if the record is the pair's left, and 1 if it is the right.
    pub(super) side: usize,
}

impl<'a> KeyedPair<'a> {
    /// Parses what [`map`] wrote after a key.
    pub(super) fn parse(splitter: &'a mut FieldSplitter, value: &'a [u8]) -> Result<Self, String> {
        let side = SIDES.iter().position(|&side| value.starts_with(&[side, b'\t']));
        let side = side.ok_or("expected the output of cblock-map --merge")?;
        let (names, score) = parse_pair(splitter, &value[2..])?;
        Ok(Self { record: names[side], partner: names[1 - side], score, side })
    }
}

/// `cblock-map --merge`: writes each pair twice, keyed by a hash of each record's name, as
/// `key<TAB>side<TAB>line`.
pub(super) fn map(
    min_score: Score,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let mut splitter = FieldSplitter::new(b',');
    lines.for_each(|line| {
        let Ok(bytes) = line.bytes().map(<[u8]>::trim_ascii_end) else {
            return reporter.bad_line(line.number, LineError::LineTooLong);
        };
        match parse_pair(&mut splitter, bytes) {
            Ok((_, score)) if score < min_score => reporter.add(Counter::Records, 1),
            Ok((names, _)) => {
                for (name, side) in names.into_iter().zip(SIDES) {
                    write_name_key(output, name)?;
                    [&[side, b'\t'], bytes, b"\n"]
                        .iter()
                        .try_for_each(|part| output.write_all(part))?;
                }
                reporter.add(Counter::Records, 1);
                reporter.add(Counter::Keys, 2);
            }
            Err(_) if bytes == b"left,right,score" => reporter.add(Counter::Headers, 1),
            Err(cause) => reporter.bad_line(line.number, cause)?,
        }
        Ok(())
    })
}

/// `cblock-reduce --merge`: keeps each record's best K pairs.
pub(super) fn reduce(
    options: &Options,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let mut top_k = TopK::new(options.top_k.unwrap_or(NonZeroUsize::MAX), options);
    let mut splitter = FieldSplitter::new(b',');
    lines.for_each(|line| {
        let value = line.bytes().unwrap_or_default().splitn(2, |&byte| byte == b'\t').nth(1);
        match KeyedPair::parse(&mut splitter, value.unwrap_or_default()) {
            Ok(KeyedPair { record, partner, score, side }) => {
                if score >= options.min_score.unwrap_or_default() {
                    top_k.add(record, partner, score, side)?;
                }
                reporter.add(Counter::Records, 1);
            }
            Err(cause) => reporter.bad_line(line.number, cause)?,
        }
        Ok::<_, Failure>(())
    })?;
    Ok(top_k.write(output, reporter)?)
}
