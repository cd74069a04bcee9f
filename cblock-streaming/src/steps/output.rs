//! Emits the pairs of a step: all of them, or each record's best.

use std::borrow::Cow;
use std::io;

use cblock_core::internal::ScoredPair;
use cblock_core::{Model, Score};
use xxhash_rust::xxh3::xxh3_64;

use super::labels::{Labeller, by_name, name_in, write_line};
use super::top_k::{Shortlists, TopK};
use super::{Counter, Engine, Failure, HeldRecord, Meter, Settings};

pub(super) struct PairOutput {
    top_k: Option<TopK>,
    meter: Option<Meter>,
    min_score: Score,
    labeller: Labeller,
    line: Vec<u8>,
}

/// Takes the pairs of some records.
pub(super) struct PairSink<'a> {
    records: &'a [HeldRecord<'a>],
    labels: &'a [Cow<'a, [u8]>],
    /// Comparing hashes first saves a call to compare the names of every pair.
    name_hashes: Vec<u64>,
    min_score: Score,
    shortlists: Option<Shortlists<'a>>,
    meter: Option<&'a mut Meter>,
    line: &'a mut Vec<u8>,
    engine: &'a mut dyn Engine,
}

impl PairOutput {
    pub(super) fn new(model: &Model, settings: Settings) -> Self {
        Self {
            top_k: settings.top_k.map(|k| TopK::new(k, settings)),
            meter: None,
            min_score: settings.min_score.unwrap_or_default(),
            labeller: Labeller::new(model, settings),
            line: Vec::new(),
        }
    }

    pub(super) fn with_meter(self, meter: Meter) -> Self {
        Self { meter: Some(meter), ..self }
    }

    /// Takes the pairs that `find_pairs` gives its sink, by their positions among the records.
    pub(super) fn write(
        &mut self,
        records: &[HeldRecord],
        engine: &mut dyn Engine,
        find_pairs: impl FnOnce(&mut PairSink) -> io::Result<()>,
    ) -> io::Result<()> {
        let labels = Vec::from_iter(records.iter().map(|own| self.labeller.label(own, engine)));
        self.meter.iter_mut().for_each(|meter| meter.start(records));
        let mut sink = PairSink {
            records,
            labels: &labels,
            name_hashes: labels.iter().map(|label| xxh3_64(name_in(label))).collect(),
            min_score: self.min_score,
            shortlists: self.top_k.as_ref().map(|top_k| top_k.shortlists(&labels)),
            meter: self.meter.as_mut(),
            line: &mut self.line,
            engine,
        };
        find_pairs(&mut sink)?;
        self.top_k.iter_mut().zip(sink.shortlists).try_for_each(|(top_k, own)| top_k.add_all(own))
    }

    /// Emits what is known only once all keys have been read.
    pub(super) fn finish(&mut self, engine: &mut dyn Engine) -> io::Result<()> {
        self.meter.iter().try_for_each(|meter| meter.send(engine))?;
        self.top_k.iter_mut().try_for_each(|top_k| top_k.write(engine))
    }
}

impl PairSink<'_> {
    #[inline(always)]
    pub(super) fn take(&mut self, pair: ScoredPair) -> io::Result<()> {
        let ScoredPair { left, right, score, .. } = pair;
        if self.name_hashes[left] == self.name_hashes[right] {
            self.check_names(left, right)?;
        }
        match &mut self.shortlists {
            _ if score < self.min_score => {}
            Some(shortlists) => shortlists.offer(left, right, score),
            None => self.emit(pair)?,
        }
        Ok(())
    }

    #[cold]
    fn check_names(&self, left: usize, right: usize) -> io::Result<()> {
        if by_name(&self.labels[left], &self.labels[right]).is_ne() {
            return Ok(());
        }
        Err(io::Error::other(Failure::of_namesakes(&self.records[left], &self.records[right])))
    }

    fn emit(&mut self, pair: ScoredPair) -> io::Result<()> {
        if let Some(meter) = &mut self.meter {
            meter.add(pair);
            return Ok(());
        }
        write_line(self.line, [&self.labels[pair.left], &self.labels[pair.right]], pair.score)?;
        self.engine.count(Counter::Pairs, 1);
        self.engine.emit(self.line)
    }
}
