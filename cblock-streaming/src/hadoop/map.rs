//! `cblock-map`: gives each line the keys under which the reducer's step expects it.

use std::io::Write;

use cblock_core::internal::MIN_EXPANDED_SCORE;
use cblock_core::{Schema, Score};
use cblock_io::format::Format;

use super::options::Mode;
use super::records::RecordFilter;
use super::{Input, Task, block_mapper};
use crate::steps::{Counter, Failure, PairParser, SamplePlan, Sampler, send_record};

pub(super) fn run(lines: &mut Input, task: &mut Task) -> Result<(), Failure> {
    let options = task.options;
    // A streaming job has one mapper for all its inputs.
    let file = std::env::var("mapreduce_map_input_file").unwrap_or_default();
    let is_in = |text: &Option<String>| text.as_ref().is_some_and(|text| file.contains(text));
    match options.mode {
        Mode::Pairs if is_in(&options.keyed_in) => lines.for_each(|line| {
            let keyed = line.bytes().map_err(|cause| Failure::Input(cause.to_string()))?;
            Ok([keyed, b"\n"].iter().try_for_each(|piece| task.output.write_all(piece))?)
        }),
        Mode::Merge => send_pairs(Score::default(), lines, task),
        Mode::Join if is_in(&options.pairs_in) => send_pairs(MIN_EXPANDED_SCORE, lines, task),
        Mode::Join => {
            let schema = task.model()?.schema();
            RecordFilter::new(options, schema, lines)?.for_each(
                lines,
                task,
                |record, line, task| send_record(&schema.name_of(record), line, task),
            )
        }
        Mode::Sample => {
            let plan = options.sample_plan()?;
            let mut sampler = Sampler::new(&plan);
            let filter = RecordFilter::new(options, &schema_of(&plan), lines)?;
            filter.for_each(lines, task, |record, line, task| sampler.offer(record, line, task))?;
            Ok(sampler.finish(task)?)
        }
        Mode::Pairs | Mode::Blocks | Mode::Count | Mode::Expand => block_mapper::run(lines, task),
    }
}

fn send_pairs(min_score: Score, lines: &mut Input, task: &mut Task) -> Result<(), Failure> {
    let (mut parser, is_against) = (PairParser::default(), task.options.is_against);
    lines.for_each(|line| {
        let counter = match line.bytes().map(<[u8]>::trim_ascii_end) {
            Ok(line) if line.starts_with(b"left,right,score") => Ok(Counter::Headers),
            Ok(pair) => parser.send(pair, min_score, is_against, task).map(|()| Counter::Records),
            Err(cause) => Err(Failure::bad_value(cause)),
        };
        let counted = counter.map(|counter| task.reporter.add(counter, 1));
        task.skip_bad(line.number, counted)
    })
}

/// A schema under which the parser accepts the same lines as it will under the model's.
fn schema_of(plan: &SamplePlan) -> Schema {
    // The columns serve only to recognise a header, which JSON Lines does not have.
    let has_header = plan.dialect.format != Format::JsonLines;
    let columns = plan.dialect.header.iter().filter(|_| has_header).map(String::as_str);
    let schema = Schema::new(columns).with_id_column(&plan.id_column);
    plan.dialect.store_in(plan.source_column.iter().fold(schema, Schema::with_source_column))
}
