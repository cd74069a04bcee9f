//! `cblock clean`: any readable input as one clean record per line.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use cblock_core::Model;
use cblock_io::format::Format;
use cblock_io::{SchemaOptions, Separator, internal};

use crate::messages::note;
use crate::messages::terminal;
use crate::output::Output;
use cblock_jobs::options::InputArgs;

const EXAMPLES: &str = "\
Examples:
  cblock clean export.csv -o records.csv
  cblock clean more.parquet --model model.cblock -o more.csv";

/// Rewrite records as one clean UTF-8 line each, for a cluster job
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the columns, format and spelling that cblock-map expects with this model
    #[arg(short, long, conflicts_with_all = ["to", "id"])]
    model: Option<PathBuf>,

    /// The format to write [default: by the name of FILE, or else csv]
    #[arg(long, value_name = "FORMAT")]
    to: Option<To>,

    /// The column of ids [default: the one named id, or else a new one of row numbers]
    #[arg(long, value_name = "COL")]
    id: Option<String>,

    #[command(flatten)]
    input: InputArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum To {
    Csv,
    Tsv,
    Jsonl,
}

pub fn run(args: Args) -> Result<()> {
    let inputs: Vec<&Path> = args.input.records.iter().chain(&args.model).map(|p| &**p).collect();
    let mut output = Output::create(args.output.as_deref(), &inputs)?;
    match &args.model {
        Some(model) => clean_for_model(&args.input, model, &mut output)?,
        None => clean(&args, &mut output)?,
    }
    Ok(output.finish()?)
}

fn clean(args: &Args, output: &mut Output) -> Result<()> {
    ensure!(
        args.input.date_order.is_none() && args.input.decimal.is_none(),
        "dates and numbers are rewritten only with --model; leave out --date-order and --decimal"
    );
    let extension = args.output.as_deref().and_then(Path::extension).and_then(|e| e.to_str());
    let by_name = || clap::ValueEnum::from_str(extension?, true).ok();
    let format = match args.to.or_else(by_name).unwrap_or(To::Csv) {
        To::Csv => Format::Delimited(Separator::COMMA),
        To::Tsv => Format::Delimited(Separator::TAB),
        To::Jsonl => Format::JsonLines,
    };
    let mut wanted = SchemaOptions::default();
    wanted.id.clone_from(&args.id);
    Ok(internal::clean(&args.input.input(&terminal()), &wanted, format, output)?)
}

fn clean_for_model(args: &InputArgs, model: &Path, output: &mut Output) -> Result<()> {
    let model = Model::load(model)?;
    if model.schema().id_column().is_none() {
        note(
            "the model has no id column, which cblock-map needs; clean first, and learn from that",
        );
    }
    Ok(internal::clean_for_model(&args.input(&terminal()), model.schema(), output)?)
}
