//! Emits the pairs of a step: all of them, or each record's best.

use std::io;

use cblock_core::Score;
use cblock_io::format::write_pair;
use xxhash_rust::xxh3::xxh3_64;

use super::top_k::TopK;
use super::{Counter, Engine, Failure, HeldRecord, Settings};

type PairVisitor<'v> = &'v mut dyn FnMut(usize, usize, Score) -> io::Result<()>;

pub(super) struct PairOutput {
    top_k: Option<TopK>,
    min_score: Score,
    line: Vec<u8>,
}

impl PairOutput {
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            top_k: settings.top_k.map(|k| TopK::new(k, settings)),
            min_score: settings.min_score.unwrap_or_default(),
            line: Vec::new(),
        }
    }

    /// Takes the pairs that `find_pairs` visits, by their positions among the records.
    pub(super) fn write(
        &mut self,
        records: &[HeldRecord],
        engine: &mut dyn Engine,
        find_pairs: impl FnOnce(PairVisitor) -> io::Result<()>,
    ) -> io::Result<()> {
        let names = Vec::from_iter(records.iter().map(|record| engine.name(record)));
        let mut shortlists = self.top_k.as_ref().map(|top_k| top_k.shortlists(&names));
        // Comparing hashes first saves a call to compare the names of every pair.
        let hashes = Vec::from_iter(names.iter().map(|name| xxh3_64(name.as_bytes())));
        find_pairs(&mut |left, right, score| {
            if hashes[left] == hashes[right] && names[left] == names[right] {
                return Err(io::Error::other(Failure::of_namesakes(
                    &records[left],
                    &records[right],
                )));
            }
            engine.keep_alive();
            match &mut shortlists {
                _ if score < self.min_score => {}
                Some(shortlists) => shortlists.offer(left, right, score),
                None => {
                    self.line.clear();
                    write_pair(&mut self.line, &names[left], &names[right], score);
                    engine.count(Counter::Pairs, 1);
                    engine.emit(&self.line)?;
                }
            }
            Ok(())
        })?;
        self.top_k.iter_mut().zip(shortlists).try_for_each(|(top_k, lists)| top_k.add_all(lists))
    }

    /// Emits a top k, which is known only once all keys have been read.
    pub(super) fn finish(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        self.top_k.iter_mut().try_for_each(|top_k| top_k.write(engine))
    }
}
