//! `cblock-reduce`: runs a step on lines of `key<TAB>value`.

use cblock_core::Model;
use cblock_io::format::LineError;

use super::options::Mode;
use super::reporter::{job_reducers, location};
use super::{Input, Task};
use crate::steps::{
    Against, Blocks, Compact, Counts, Expand, Failure, Join, Merge, Reducer, Sample, Settings,
    Step, split_at_tab,
};

pub(super) fn run(lines: &mut Input, task: &mut Task) -> Result<(), Failure> {
    let (mode, settings) = (task.options.mode, task.options.settings);
    let mut reducer = match mode {
        Mode::Pairs if task.options.is_against => of_block_keys(Against::new, task)?,
        Mode::Pairs => of_block_keys(Blocks::paired, task)?,
        Mode::Blocks => of_block_keys(Blocks::whole, task)?,
        Mode::Count => Reducer::new(Counts::new(task.model()?, settings)),
        Mode::Merge => Reducer::new(Merge::new(settings)),
        Mode::Join => Reducer::new(Join::new(task.expect_records()?)),
        Mode::Expand => Reducer::new(Expand::new(task.expect_records()?, settings)),
        Mode::Sample => Reducer::new(Sample::new(&task.options.sample_plan()?)),
    };
    lines.for_each(|line| {
        let pushed = match line.bytes().map(split_at_tab) {
            Ok(Some((key, value))) => reducer.push(key, value, task),
            Ok(None) => {
                Err(Failure::bad_value("expected a key from cblock-map, a tab and a value"))
            }
            Err(_) => Err(Failure::bad_value(LineError::LineTooLong)),
        };
        task.skip_bad(line.number, pushed).map_err(|failure| {
            let located = format!("{}: {failure}", location(line.number));
            match failure {
                Failure::Model(_) => Failure::Model(located),
                Failure::Unsorted => Failure::Input(located),
                failure => failure,
            }
        })
    })?;
    reducer.finish(task)?;
    if matches!(mode, Mode::Pairs | Mode::Blocks | Mode::Count)
        && let Some(warning) = task.model()?.warning(records_in_job(&task.records_by_round))
    {
        task.reporter.warn(warning);
    }
    Ok(())
}

fn of_block_keys<'a, S: Step + 'a>(
    new_step: fn(&'a Model, Settings) -> S,
    task: &mut Task<'a>,
) -> Result<Reducer<'a>, Failure> {
    let (model, settings) = (task.expect_records()?, task.options.settings);
    let step = new_step(model, settings);
    Ok(match task.options.is_compact {
        true => Reducer::new(Compact::new(step, model, settings)),
        false => Reducer::new(step),
    })
}

/// The job's records, estimated from this reducer's share of a round. Taking the smallest round
/// keeps one very large key from inflating the estimate.
fn records_in_job(records_by_round: &[u64]) -> u64 {
    let share = records_by_round.iter().copied().filter(|&records| records > 0).min().unwrap_or(0);
    share.saturating_mul(job_reducers().unwrap_or(1) as u64)
}
