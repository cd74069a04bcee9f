//! `cblock eval`: recall and cost against known duplicates.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_io::format::write_field;
use cblock_jobs::applying::{block, read_labels};
use cblock_jobs::evaluation::{evaluate, missed_names, to_json, write_text};

use crate::messages::terminal;
use crate::model_args::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  cblock eval people.csv --model model.cblock --labels test.csv
  cblock eval people.csv --model model.cblock --labels test.csv --missed -o missed.csv

Use labels that the model was not learned from; `cblock experiment` cross-validates.";

/// Measure a model against known duplicates: recall, pairs and block sizes by round
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Known duplicates: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    labels: PathBuf,

    /// Write everything as JSON, the missed pairs too
    #[arg(long)]
    json: bool,

    /// Write only the missed pairs, as CSV: left,right
    #[arg(long, conflicts_with = "json")]
    missed: bool,

    /// Measure the pairs that `cblock pairs --expand` writes
    #[arg(long)]
    expand: bool,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (mut output, model, table) = args.applied.open(&[&args.labels])?;
    let (origin, monitor) = (Input::path(&args.labels), terminal());
    let labels = read_labels(Some(&origin), &table, &monitor)?;
    let blocking = block(&model, &table, &monitor)?;
    let evaluation = evaluate(&blocking, &labels, Some(&origin), args.expand, &monitor)?;
    if args.json {
        writeln!(output, "{:#}", to_json(&evaluation, &table))?;
    } else if args.missed {
        output.write_all(b"left,right\n")?;
        for [left, right] in missed_names(&evaluation, &table) {
            let mut line = Vec::new();
            write_field(&mut line, &left, b',');
            line.push(b',');
            write_field(&mut line, &right, b',');
            line.push(b'\n');
            output.write_all(&line)?;
        }
    } else {
        write_text(&mut output, &evaluation)?;
    }
    Ok(output.finish()?)
}
