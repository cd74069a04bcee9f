//! `cblock report`: one HTML page on a model's blocks, recall and cost.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_jobs::options::SweepArgs;
use cblock_jobs::report::ReportJob;

use crate::messages::terminal;
use crate::model_args::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  cblock report people.csv --model model.cblock -o report.html
  cblock report people.csv --model model.cblock --labels test.csv --sizes 20,50,500 -o report.html";

/// Write one HTML page: recall against cost, block sizes, the trees, the missed pairs and the entities
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Known duplicates that the model was not learned from: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    labels: Option<PathBuf>,

    #[command(flatten)]
    sweep: SweepArgs,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    args.sweep.check()?;
    let (mut output, model, table) = args.applied.open(args.labels.as_deref().as_slice())?;
    let page = ReportJob {
        model: &model,
        model_name: args.applied.model(),
        table: &table,
        records: &args.applied.input.input(&terminal()),
        labels: args.labels.map(Input::path).as_ref(),
        sweep: args.sweep,
    }
    .to_html(&terminal())?;
    output.write_all(page.as_bytes())?;
    Ok(output.finish()?)
}
