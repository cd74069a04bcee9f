//! One map or reduce task of Hadoop Streaming, which passes lines of text.

mod block_mapper;
mod failure_file;
mod heartbeat;
mod keys;
mod map;
mod options;
mod partitions;
mod records;
mod reduce;
mod reporter;
mod task;

use std::io::{self, Read, Write};
use std::process::ExitCode;

use cblock_core::Model;
use cblock_io::lines::LineReader;

pub use failure_file::FAILURE_PREFIX_SETTING;
pub use options::{Options, Role};

use self::options::Mode;
use self::task::Task;
use crate::steps::Failure;

type Input<'a> = LineReader<&'a mut dyn Read>;

/// Runs a task on the process's arguments and standard streams.
pub fn main_of(role: Role) -> ExitCode {
    let outcome = Options::parse(role, std::env::args_os().skip(1)).and_then(|options| {
        if let Some(text) = &options.print {
            return Ok(writeln!(io::stdout(), "{text}")?);
        }
        heartbeat::start(role.program())?;
        let needs_model = !matches!(options.mode, Mode::Merge | Mode::Sample);
        let model = needs_model.then(|| Model::load(&options.model)).transpose();
        let model = model.map_err(|error| Failure::Model(error.to_string()))?;
        let input = heartbeat::Watched(io::stdin().lock());
        run(&options, model.as_ref(), input, raw_stdout()?, &mut io::stderr())
    });
    heartbeat::stop();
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
    mut input: impl Read,
    mut output: impl Write,
    log: &mut dyn Write,
) -> Result<(), Failure> {
    let (mut lines, mut task) =
        (Input::new(&mut input), Task::new(options, model, &mut output, log));
    let outcome = match options.role {
        Role::Map => map::run(&mut lines, &mut task),
        Role::Reduce => reduce::run(&mut lines, &mut task),
    };
    let outcome = outcome.and_then(|()| Ok(task.output.flush()?));
    task.reporter.finish();
    outcome
}
