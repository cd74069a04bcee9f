//! One map or reduce task.

mod blocks;
mod circles;
mod columns;
mod counts;
mod external_sort;
mod failure;
mod failure_file;
mod fields;
mod held_records;
mod keys;
mod map;
mod merge;
mod options;
mod output;
mod parser;
mod partitions;
mod record_reader;
mod records;
mod reduce;
mod reporter;
mod sample;
mod top_k;

use std::io::{self, BufWriter, Read, Write};
use std::process::ExitCode;

use cblock_core::{Model, Score};
use cblock_io::lines::LineReader;

pub use external_sort::ExternalSorter;
pub use failure::Failure;
pub use failure_file::FAILURE_PREFIX_SETTING;
pub use options::{Options, Role};
pub use sample::SamplePlan;

use self::options::Mode;
use self::reporter::Reporter;

const OUTPUT_BUFFER_BYTES: usize = 64 << 10;

/// Runs a task on the process's arguments and standard streams.
pub fn main_of(role: Role) -> ExitCode {
    let outcome = Options::parse(role, std::env::args_os().skip(1)).and_then(|options| {
        if let Some(text) = &options.print {
            return Ok(writeln!(io::stdout(), "{text}")?);
        }
        let needs_model = !matches!(options.mode, Mode::Merge | Mode::Sample);
        let model = needs_model.then(|| Model::load(&options.model)).transpose();
        let model = model.map_err(|error| Failure::Model(error.to_string()))?;
        run(&options, model.as_ref(), io::stdin().lock(), raw_stdout()?, &mut io::stderr())
    });
    match outcome {
        Err(failure) if !failure.is_closed_pipe() => {
            let message = format!("{}: {failure}", role.program());
            // A task's log is read from its end, so the cause is the last line.
            let _ = writeln!(io::stderr(), "{message}");
            failure_file::write(&message);
            ExitCode::from(failure.exit_code())
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Stdout without the standard library's line buffering, which scans all output for line ends.
#[cfg(unix)]
fn raw_stdout() -> io::Result<impl Write> {
    use std::os::fd::AsFd;
    Ok(std::fs::File::from(io::stdout().as_fd().try_clone_to_owned()?))
}

#[cfg(not(unix))]
fn raw_stdout() -> io::Result<impl Write> {
    Ok(io::stdout().lock())
}

/// Runs a task. Counters and status lines go to `log`. `--merge` and `--sample` need no model.
pub fn run(
    options: &Options,
    model: Option<&Model>,
    input: impl Read,
    output: impl Write,
    log: &mut dyn Write,
) -> Result<(), Failure> {
    let mut lines = LineReader::new(input);
    let mut output = BufWriter::with_capacity(OUTPUT_BUFFER_BYTES, output);
    let mut reporter = Reporter::new(options, log);
    let (lines, out, log) = (&mut lines, &mut output, &mut reporter);
    let outcome = match (options.role, options.mode, model) {
        (Role::Map, Mode::Merge, _) => merge::map(Score::default(), lines, out, log),
        (Role::Reduce, Mode::Merge, _) => merge::reduce(options, lines, out, log),
        (Role::Map, Mode::Sample, _) => sample::map(options, lines, out, log),
        (Role::Reduce, Mode::Sample, _) => sample::reduce(options, lines, out, log),
        (Role::Map, Mode::Circles, Some(model)) => circles::map(options, model, lines, out, log),
        (Role::Reduce, Mode::Circles, Some(model)) => {
            circles::join(options, model, lines, out, log)
        }
        (Role::Reduce, Mode::Expand, Some(model)) => circles::pair(options, model, lines, out, log),
        (Role::Map, _, Some(model)) => map::run(options, model, lines, out, log),
        (Role::Reduce, Mode::Count, Some(model)) => {
            reduce::run(counts::CountReducer::new(options, model, out), model, lines, log)
        }
        (Role::Reduce, _, Some(model)) => {
            reduce::run(blocks::BlockReducer::new(options, model, out)?, model, lines, log)
        }
        (_, _, None) => Err(Failure::Model("there is no model".into())),
    };
    let outcome = outcome.and_then(|()| Ok(output.flush()?));
    reporter.finish();
    outcome
}
