//! The `cblock` command.

mod commands;
mod entity_writer;
mod hadoop;
mod help;
mod labelling;
mod learning;
mod messages;
mod model_args;
mod output;
mod pair_writer;
mod progress;

use std::io::Write;
use std::num::NonZeroU16;
use std::process::ExitCode;

use anyhow::{Context, Result};
use cblock_jobs::allocator::WatchedAllocator;
use clap::{CommandFactory, FromArgMatches, Parser};

const AFTER_HELP: &str = "\
Examples:
  cblock demo
  cblock resolve people.csv -o entities.csv
  cblock pairs people.csv --top-k 5 -o pairs.csv

Exit codes:
  0  success, or the reader closed the pipe
  1  bad input, or a file could not be read or written
  2  bad arguments";

/// Finds duplicate records. It learns its own blocking rules, with a hard cap on the size of a block
#[derive(Parser)]
#[command(name = "cblock", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,

    /// Print no notes, summaries or progress; only errors
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,

    /// The threads to use; the output does not depend on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<NonZeroU16>,
}

#[global_allocator]
static ALLOCATOR: WatchedAllocator = WatchedAllocator(|| {
    // The lock stays held, so that a second thread which fails adds no message.
    let mut stderr = std::io::stderr().lock();
    let _ = writeln!(stderr, "error: {}", cblock_core::Error::OUT_OF_MEMORY);
    std::process::exit(1);
});

fn main() -> ExitCode {
    cblock_io::internal::silence_guarded_panics();
    let matches = Cli::command().mut_subcommands(help::arrange).get_matches();
    match run(Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())) {
        Err(error) if !output::is_closed_pipe(&error) => {
            // If stderr is closed, the exit code still reports the failure.
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn run(cli: Cli) -> Result<()> {
    messages::set_quiet(cli.quiet);
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, |n| n.get().into()));
    // As a worker, this thread takes part in parallel work instead of waiting for it.
    pool.use_current_thread().build_global().context("cannot start the threads")?;
    cli.command.run()
}
