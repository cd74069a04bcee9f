//! Writes a reducer's blocks or pairs.

use std::io::{self, Write};

use cblock_core::{BlockId, Model, Record, Score};
use cblock_io::format::write_pair;

use super::Options;
use super::reporter::{Counter, Reporter};
use super::top_k::TopK;

pub(super) type PairVisitor<'v> = &'v mut dyn FnMut(usize, usize, Score) -> io::Result<()>;

/// Writes results at once, or with `--top-k` collects the pairs and writes the best at the end.
pub(super) struct ReducerOutput<'a, W> {
    model: &'a Model,
    output: &'a mut W,
    top_k: Option<TopK>,
    min_score: Score,
    line: Vec<u8>,
}

impl<'a, W: Write> ReducerOutput<'a, W> {
    pub(super) fn new(options: &Options, model: &'a Model, output: &'a mut W) -> Self {
        Self {
            model,
            output,
            top_k: options.top_k.map(|k| TopK::new(k, options)),
            min_score: options.min_score.unwrap_or_default(),
            line: Vec::new(),
        }
    }

    /// Writes the top-k pairs, which are known only once all keys have been read.
    pub(super) fn finish(self, reporter: &mut Reporter) -> io::Result<()> {
        self.top_k.map_or(Ok(()), |top_k| top_k.write(self.output, reporter))
    }

    pub(super) fn write_block<'l>(
        &mut self,
        id: BlockId,
        mut lines: impl Iterator<Item = &'l [u8]>,
    ) -> io::Result<()> {
        let name = format!("{id}\t");
        lines.try_for_each(|line| {
            [name.as_bytes(), line, b"\n"].iter().try_for_each(|bytes| self.output.write_all(bytes))
        })
    }

    pub(super) fn write_pairs(
        &mut self,
        records: &[impl Record],
        reporter: &mut Reporter,
        find_pairs: impl FnOnce(PairVisitor) -> io::Result<()>,
    ) -> io::Result<()> {
        let names: Vec<_> =
            records.iter().map(|record| self.model.schema().name_of(record)).collect();
        let mut shortlists = self.top_k.as_ref().map(|top_k| top_k.shortlists(&names));
        // Comparing hashes first saves a call to compare the names of every pair.
        let hashes =
            Vec::from_iter(names.iter().map(|name| xxhash_rust::xxh3::xxh3_64(name.as_bytes())));
        find_pairs(&mut |left, right, score| {
            if hashes[left] == hashes[right] && names[left] == names[right] {
                return Err(repeated_name(&records[left], &records[right]));
            }
            if score < self.min_score {
                reporter.keep_alive();
                return Ok(());
            }
            if let Some(shortlists) = &mut shortlists {
                shortlists.offer(left, right, score);
                reporter.keep_alive();
                return Ok(());
            }
            self.line.clear();
            write_pair(&mut self.line, &names[left], &names[right], score);
            self.line.push(b'\n');
            reporter.add(Counter::Pairs, 1);
            self.output.write_all(&self.line)
        })?;
        self.top_k
            .as_mut()
            .zip(shortlists)
            .map_or(Ok(()), |(top_k, shortlists)| top_k.add_all(shortlists))
    }
}

pub(super) fn repeated_name(left: &impl Record, right: &impl Record) -> io::Error {
    let cause = if left.source() == right.source() {
        format!("the id {:?} is repeated", left.id())
    } else {
        format!(
            "the id {:?} is in two sources, and none was when the model was learned; \
             learn from a sample with both of its records",
            left.id()
        )
    };
    io::Error::new(io::ErrorKind::InvalidData, cause)
}
