//! `cblock learn`: records in, a model out.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use crate::learning::LearningArgs;
use crate::messages::{is_quiet, say, warn};
use crate::output::Output;

const EXAMPLES: &str = "\
Examples:
  cblock learn people.csv -o model.cblock
  cblock learn people.csv -o model.cblock --labels known.csv --max-block-size 50 --target-recall 0.99
  cblock learn shop.csv supplier.csv --link --rename title=name -o model.cblock";

/// Learn a blocking model from records and, if you have them, known duplicates
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,

    #[command(flatten)]
    job: LearningArgs,
}

pub fn run(args: Args) -> Result<()> {
    let inputs = args.job.paths();
    let mut output = Output::create(Some(&args.output), &inputs)?;
    let learned = args.job.job().learn(!is_quiet())?;
    let model = &learned.model;
    let bytes = model.to_bytes()?;
    output.write_all(&bytes)?;
    output.finish()?;
    learned.describe(bytes.len()).into_iter().for_each(say);
    model.warning(model.learned_for()).into_iter().for_each(warn);
    Ok(())
}
