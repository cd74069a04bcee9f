//! The two steps of expansion. In [`Join`], each record meets its pairs, and is sent to its best
//! partners. [`Expand`] pairs the records that were sent to one partner: its reverse neighbours.

use std::collections::BTreeMap;
use std::io;
use std::mem::take;

use cblock_core::internal::{BestPartners, BlockPairer, EXPANDED_PARTNERS};
use cblock_core::{Model, Score};
use xxhash_rust::xxh3::xxh3_128;

use super::merge::send_to;
use super::output::PairOutput;
use super::{Counter, Engine, Failure, HeldRecords, PairParser, Settings, Step, split_at_tab};

/// Marks a value as a record. A pair's value has its side in this position.
const RECORD_TAG: &[u8] = b"=\t";

/// Sends a record to where [its pairs](PairParser::send) go.
pub fn send_record(name: &str, value: &[u8], engine: &mut dyn Engine) -> io::Result<()> {
    send_to(name, &[RECORD_TAG, value], engine)
}

/// Sends `score<TAB>record` to each of a record's best partners.
pub struct Join {
    held: HeldRecords,
    parser: PairParser,
    /// For each name of the current key: its record's position in `held`, and its partners.
    by_name: BTreeMap<String, (Option<usize>, BestPartners<String>)>,
}

impl Join {
    pub fn new(model: &Model) -> Self {
        let (parser, by_name) = Default::default();
        Self { held: HeldRecords::new(model), parser, by_name }
    }
}

impl Step for Join {
    fn push(&mut self, _: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let Some(value) = value.strip_prefix(RECORD_TAG) else {
            let pair = self.parser.receive(value)?;
            let [record, partner] = pair.names();
            let partners = &mut self.by_name.entry(record.into()).or_default().1;
            let is_left = |_: &_| pair.side.has_left_partner();
            partners.offer(EXPANDED_PARTNERS, pair.line.score, partner.into(), is_left, Ord::cmp);
            return Ok(());
        };
        let at = self.held.len();
        engine.hold(value, &mut self.held)?;
        let record = self.held.get(at);
        match *self.by_name.entry(engine.name(&record).into()).or_default().0.get_or_insert(at) {
            first if first == at => Ok(()),
            first => Err(Failure::of_namesakes(&self.held.get(first), &record)),
        }
    }

    fn end_key(&mut self, _: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        for (name, (at, mut partners)) in take(&mut self.by_name) {
            let absent = || format!("{name:?} is in a pair, and not among the records");
            let record = self.held.get(at.ok_or_else(|| Failure::Input(absent()))?);
            for (score, partner) in partners.expanded() {
                let key = format!("{:032x}", xxh3_128(partner.as_bytes()));
                engine.send(key.as_bytes(), &[&score.to_ascii(), b"\t", record.value])?;
                engine.count(Counter::Keys, 1);
            }
        }
        self.held.clear();
        Ok(())
    }
}

/// Pairs the best of a record's reverse neighbours, up to the cap, and never holds more than those.
pub struct Expand<'m> {
    cap: usize,
    /// Each one's name and value.
    neighbours: BestPartners<(String, Vec<u8>)>,
    held: HeldRecords,
    pairer: BlockPairer<'m>,
    pairs: PairOutput,
}

impl<'m> Expand<'m> {
    pub fn new(model: &'m Model, settings: Settings) -> Self {
        Self {
            cap: model.max_block_size(),
            neighbours: BestPartners::default(),
            held: HeldRecords::new(model),
            pairer: BlockPairer::new(model),
            pairs: PairOutput::new(model, settings),
        }
    }
}

impl Step for Expand<'_> {
    fn push(&mut self, _: &[u8], value: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        let scored = split_at_tab(value).and_then(|(score, value)| {
            Some((str::from_utf8(score).ok()?.parse::<Score>().ok()?, value))
        });
        let (score, value) = scored
            .ok_or_else(|| Failure::bad_value("expected the output of cblock-reduce --circles"))?;
        self.held.clear();
        engine.hold(value, &mut self.held)?;
        let named = (engine.name(&self.held.get(0)).into(), value.into());
        self.neighbours.offer(self.cap, score, named, |_| false, |a, b| a.0.cmp(&b.0));
        Ok(())
    }

    fn end_key(&mut self, _: &[u8], engine: &mut dyn Engine) -> Result<(), Failure> {
        self.held.clear();
        for (_, (_, value)) in take(&mut self.neighbours).iter() {
            engine.hold(value, &mut self.held)?;
        }
        let records = Vec::from_iter(self.held.iter());
        engine.count(Counter::Blocks, 1);
        Ok(self.pairs.write(&records, engine, |sink| {
            self.pairer.pair_part(&records, |_| std::iter::empty(), |pair| sink.take(pair))
        })?)
    }

    fn finish(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        Ok(self.pairs.finish(engine)?)
    }
}
