//! `cblock label`: questions about the pairs that teach the most.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_jobs::numbers::counted;
use cblock_jobs::options::{InputArgs, ResolveArgs, SchemaArgs};
use cblock_jobs::resolving::ResolveJob;

use crate::labelling::{AnswerFile, Screen, ask_until_done};
use crate::messages::{note, terminal, warn};
use crate::model_args::record_paths;
use crate::output::{FormatArgs, Output};
use crate::pair_writer::PairWriter;

const EXAMPLES: &str = "\
Examples:
  cblock label people.csv --labels answers.csv
  cblock label people.csv --ask 40 -o questions.csv

Then pass the answers to `cblock resolve --labels`.";

/// Ask whether pairs are duplicates, choosing those that teach the most
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("to", |arg| arg.requires("ask")))]
pub struct Args {
    /// The answers so far; each new one is appended as left,right,duplicate
    #[arg(short, long, value_name = "FILE", required_unless_present = "ask")]
    labels: Option<PathBuf>,

    /// Write N questions in place of asking them: left,right,duplicate (empty), and both records
    #[arg(long, value_name = "N")]
    ask: Option<NonZeroUsize>,

    /// The file to write the questions to [default: stdout]
    #[arg(short, long, value_name = "FILE", requires = "ask")]
    output: Option<PathBuf>,

    #[command(flatten)]
    to: FormatArgs,

    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    schema: SchemaArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    // The first answer makes the file.
    let is_new = |path: &PathBuf| !path.exists() && !cblock_io::internal::is_dash(path);
    let job = ResolveJob {
        records: Some(args.input.input(&terminal())),
        link: args.input.link,
        schema: args.schema.options(),
        labels: args.labels.clone().filter(|path| !is_new(path)).map(Input::path),
        pairs: None,
        previous: None,
        options: ResolveArgs { seed: args.seed, cut: None },
        monitor: terminal(),
    };
    if let (None, Some(path)) = (args.ask, &args.labels) {
        let (screen, file) = (Screen::open()?, AnswerFile::open(path)?);
        let resolving = job.read()?;
        resolving.check_labels().unwrap_or_else(|error| warn(format_args!("{error:#}")));
        return ask_until_done(&resolving, &screen, file);
    }
    let mut inputs = record_paths(&args.input);
    inputs.extend(args.labels.as_deref());
    let mut output = Output::create(args.output.as_deref(), &inputs)?;
    if let Some(path) = args.labels.as_ref().filter(|path| is_new(path)) {
        note(format_args!("{} does not exist, so there are no answers yet", path.display()));
    }
    let resolving = job.read()?;
    resolving.check_labels().unwrap_or_else(|error| warn(format_args!("{error:#}")));
    let questions =
        resolving.matcher()?.questions(&resolving.labels, args.ask.map_or(0, NonZeroUsize::get))?;
    let format = args.to.format(args.output.as_deref());
    let mut writer = PairWriter::of_questions(&mut output, format, &resolving.table)?;
    writer.write(&questions)?;
    let questions = counted(writer.finish()?, "question");
    output.finish()?;
    note(format_args!(
        "wrote {questions}; put yes, no or unsure under duplicate, and pass the file with --labels"
    ));
    Ok(())
}
