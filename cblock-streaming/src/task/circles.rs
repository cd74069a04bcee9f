//! The two jobs of expansion. In the first (`--circles`), each record meets its pairs, and is written
//! under its best partners. The second (`--expand`) pairs the records under one partner: its circle.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use cblock_core::internal::{BestPartners, BlockPairer, CIRCLES_PER_RECORD, MIN_CIRCLE_SCORE};
use cblock_core::{Model, OwnedRecord, Score};
use cblock_io::format::FieldSplitter;
use cblock_io::lines::LineReader;
use xxhash_rust::xxh3::xxh3_128;

use super::merge::{self, KeyedPair, write_name_key};
use super::output::{ReducerOutput, repeated_name};
use super::record_reader::RecordReader;
use super::records::RecordFilter;
use super::reporter::{Counter, Reporter, location};
use super::{Failure, Options};

/// Marks a value as a record's line. A pair's value has `L` or `R` in this position.
const RECORD_TAG: &[u8] = b"=\t";

/// `cblock-map --circles`: keys each record as `cblock-map --merge` keys its pairs.
pub(super) fn map(
    options: &Options,
    model: &Model,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    // A streaming job has one mapper for all its inputs.
    let file = std::env::var("mapreduce_map_input_file").unwrap_or_default();
    if options.pairs_in.as_ref().is_some_and(|text| file.contains(text)) {
        return merge::map(MIN_CIRCLE_SCORE, lines, output, reporter);
    }
    let filter = RecordFilter::new(options, model.schema(), lines)?;
    filter.for_each(lines, reporter, |record, line, reporter| {
        write_name_key(output, &model.schema().name_of(record))?;
        [RECORD_TAG, line, b"\n"].iter().try_for_each(|part| output.write_all(part))?;
        reporter.add(Counter::Keys, 1);
        Ok(())
    })
}

/// The record and the partners that have arrived so far under one name.
#[derive(Default)]
struct Joined {
    record: Option<(OwnedRecord, Vec<u8>)>,
    partners: BestPartners<String>,
}

/// `cblock-reduce --circles`: writes `circle<TAB>score<TAB>line` for each circle that a record joins.
pub(super) fn join(
    options: &Options,
    model: &Model,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let mut reader = RecordReader::new(options, model.schema())?;
    let mut splitter = FieldSplitter::new(b',');
    let add = |by_name: &mut BTreeMap<String, Joined>, value: &[u8]| {
        if let Some(line) = value.strip_prefix(RECORD_TAG) {
            let record = reader.read(line)?;
            let joined = by_name.entry(model.schema().name_of(&record).into()).or_default();
            if let Some((other, _)) = &joined.record {
                return Err(repeated_name(other, &record).to_string());
            }
            joined.record = Some((record, line.into()));
        } else {
            let pair = KeyedPair::parse(&mut splitter, value)?;
            let partners = &mut by_name.entry(pair.record.into()).or_default().partners;
            partners.offer(
                CIRCLES_PER_RECORD,
                pair.score,
                pair.partner.into(),
                |_| pair.side == 1,
                Ord::cmp,
            );
        }
        Ok(())
    };
    fold_keys(lines, reporter, add, |by_name, reporter| {
        for (name, Joined { record, mut partners }) in by_name {
            let (_, line) = record.ok_or_else(|| {
                Failure::Input(format!("{name:?} is in a pair, and not among the records"))
            })?;
            for (score, centre) in partners.circles() {
                write!(output, "{:032x}\t{score}\t", xxh3_128(centre.as_bytes()))?;
                output.write_all(&line)?;
                output.write_all(b"\n")?;
                reporter.add(Counter::Keys, 1);
            }
        }
        Ok(())
    })
}

/// `cblock-reduce --expand`: pairs the best members of each circle, and never holds more than those.
pub(super) fn pair(
    options: &Options,
    model: &Model,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let (schema, cap) = (model.schema(), model.max_block_size());
    let (mut reader, mut pairer) = (RecordReader::new(options, schema)?, BlockPairer::new(model));
    let mut output = ReducerOutput::new(options, model, output);
    let add = |members: &mut BestPartners<OwnedRecord>, value: &[u8]| {
        let scored = split_at_tab(value).and_then(|(score, line)| {
            Some((str::from_utf8(score).ok()?.parse::<Score>().ok()?, line))
        });
        let (score, line) = scored.ok_or("expected the output of cblock-reduce --circles")?;
        let record = reader.read(line)?;
        members.offer(
            cap,
            score,
            record,
            |_| false,
            |a, b| schema.name_of(a).cmp(&schema.name_of(b)),
        );
        Ok(())
    };
    fold_keys(lines, reporter, add, |members, reporter| {
        let records = Vec::from_iter(members.iter().map(|member| member.1.clone()));
        reporter.add(Counter::Blocks, 1);
        Ok(output.write_pairs(&records, reporter, |visit| {
            pairer.pair_part(&records, |_| std::iter::empty(), visit)
        })?)
    })?;
    Ok(output.finish(reporter)?)
}

/// Adds the values of each key to a state of its own, and then finishes that. `add` says why a
/// line is bad.
fn fold_keys<S: Default>(
    lines: &mut LineReader<impl Read>,
    reporter: &mut Reporter,
    mut add: impl FnMut(&mut S, &[u8]) -> Result<(), String>,
    mut finish: impl FnMut(S, &mut Reporter) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let (mut current, mut state) = (Vec::new(), None);
    lines.for_each(|line| {
        let Some((key, value)) = line.bytes().ok().and_then(split_at_tab) else {
            return reporter.bad_line(line.number, "expected a key, a tab and a value");
        };
        if key < current.as_slice() {
            let cause =
                "the keys are not in order, so pairs would be lost; sort with LC_ALL=C sort";
            return Err(Failure::Input(format!("{}: {cause}", location(line.number))));
        }
        if key != current {
            state.take().map_or(Ok(()), |state| finish(state, reporter))?;
            key.clone_into(&mut current);
        }
        match add(state.get_or_insert_default(), value) {
            Ok(()) => reporter.add(Counter::Records, 1),
            Err(cause) => reporter.bad_line(line.number, cause)?,
        }
        Ok(())
    })?;
    state.map_or(Ok(()), |state| finish(state, reporter))
}

fn split_at_tab(line: &[u8]) -> Option<(&[u8], &[u8])> {
    memchr::memchr(b'\t', line).map(|tab| (&line[..tab], &line[tab + 1..]))
}
