//! `cblock report`: one HTML page on a model's blocks, recall and cost.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_jobs::report::{ReportJob, SweepOptions};

use crate::messages::terminal;
use crate::model_args::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  cblock report people.csv --model model.cblock -o report.html
  cblock report people.csv --model model.cblock --labels test.csv --sizes 20,50,500 -o report.html";

/// Write one HTML page: recall against cost, block sizes, the trees and the missed pairs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Known duplicates that the model was not learned from: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    labels: Option<PathBuf>,

    /// Up to 6 caps to compare with the model's [default: a tenth, a quarter, half and twice it]
    #[arg(long, value_name = "S,S", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u32).range(2..))]
    sizes: Vec<u32>,

    /// Do not learn anew at each cap, which is the slow part
    #[arg(long)]
    no_relearn: bool,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    let sizes = args.sizes.iter().map(|&size| size as usize).collect();
    let sweep = SweepOptions { sizes, no_relearn: args.no_relearn };
    sweep.check()?;
    let (mut output, model, table) = args.applied.open(args.labels.as_deref().as_slice())?;
    let page = ReportJob {
        model: &model,
        model_name: &args.applied.model,
        table: &table,
        records: &args.applied.input.input(),
        labels: args.labels.map(Input::path).as_ref(),
        sweep,
    }
    .to_html(&terminal())?;
    output.write_all(page.as_bytes())?;
    Ok(output.finish()?)
}
