//! `cblock pairs`: the candidate pairs, with scores.

use std::path::PathBuf;

use anyhow::Result;
use cblock_jobs::numbers::{counted, grouped};
use cblock_jobs::options::{BudgetArgs, InputArgs, SelectionArgs};
use cblock_jobs::pairs::PairJob;
use clap::error::ErrorKind;

use crate::learning::LearningArgs;
use crate::messages::{note, terminal};
use crate::model_args::load_model;
use crate::output::{FormatArgs, Output};
use crate::pair_writer::PairWriter;
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  cblock pairs people.csv -o pairs.csv
  cblock pairs people.csv --model model.cblock --top-k 5 --fields -o review.csv
  cblock pairs shop.csv supplier.csv --link --max-pairs 10000
  cblock pairs today.csv --against customers.csv --model model.cblock --top-k 1";

/// Write each candidate pair once: left,right,score
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model [default: learn one from the records]
    #[arg(short, long, value_name = "MODEL", conflicts_with_all = flags_without_model())]
    model: Option<PathBuf>,

    /// Pair each of RECORDS with these known records only, and keep --top-k for each; may be repeated
    #[arg(long, value_name = "KNOWN", conflicts_with_all = ["link", "source", "expand"])]
    against: Vec<PathBuf>,

    /// The file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    to: FormatArgs,

    #[command(flatten)]
    selection: SelectionArgs,

    #[command(flatten)]
    budget: BudgetArgs,

    /// Add both records' fields, for people to read; safe to open in a spreadsheet
    #[arg(long)]
    fields: bool,

    #[command(flatten)]
    job: LearningArgs,
}

/// With --against, --dedupe has a meaning for a model too.
fn flags_without_model() -> Vec<clap::Id> {
    LearningArgs::flags_only_for_learning().into_iter().filter(|flag| flag != "dedupe").collect()
}

pub fn run(args: Args) -> Result<()> {
    if args.model.is_some() && args.job.schema.naming.dedupe && args.against.is_empty() {
        let cause = "the argument '--model <MODEL>' cannot be used with '--dedupe', except with '--against'\n";
        clap::Error::raw(ErrorKind::ArgumentConflict, cause).exit();
    }
    let mut inputs = args.job.paths();
    inputs.extend(args.model.as_deref());
    inputs.extend(args.against.iter().map(PathBuf::as_path));
    let mut output = Output::create(args.output.as_deref(), &inputs)?;
    let format = args.to.format(args.output.as_deref());
    let (job, selection) = (read(&args)?, args.selection);
    let candidates = job.candidates(selection)?;
    // A bar would garble pairs that go to the terminal.
    let progress = args.output.is_some().then(|| Progress::spinner("scoring the pairs"));
    let mut writer = PairWriter::new(&mut output, format, job.sides(), args.fields)?;
    candidates.try_for_each(args.budget, &terminal(), |pairs| writer.write(pairs))?;
    let written = writer.finish()?;
    drop(progress);
    output.finish()?;
    let records = match &job.known {
        Some(known) => {
            let (new, known) = (counted(job.records.len(), "new record"), grouped(known.len()));
            format!("{new} against {known} known")
        }
        None => counted(job.records.len(), "record"),
    };
    match written {
        0 => note(selection.why_no_pairs()),
        _ => note(format_args!("wrote {} of {records}", counted(written, "pair"))),
    }
    Ok(())
}

fn read(args: &Args) -> Result<PairJob> {
    let known = (!args.against.is_empty()).then(|| {
        InputArgs { records: args.against.clone(), ..args.job.input.clone() }.input(&terminal())
    });
    match &args.model {
        Some(path) => {
            let model = load_model(path, args.job.limits)?;
            PairJob::read(
                model,
                &args.job.input.input(&terminal()),
                known.as_ref(),
                args.job.schema.naming.dedupe,
                &terminal(),
            )
        }
        None => PairJob::learn(&args.job.job(), known.as_ref(), args.selection),
    }
}
