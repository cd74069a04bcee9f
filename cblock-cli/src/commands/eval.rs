//! `cblock eval`: recall against known duplicates, or an audit without them, and cost.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_io::format::write_field;
use cblock_jobs::applying::{block, read_labels};
use cblock_jobs::audit::describe;
use cblock_jobs::evaluation::{audit, evaluate, missed_names, to_json, write_text};

use crate::messages::terminal;
use crate::model_args::ModelArgs;

const EXAMPLES: &str = "\
Examples:
  cblock eval people.csv --model model.cblock
  cblock eval people.csv --model model.cblock --labels test.csv
  cblock eval people.csv --model model.cblock --labels test.csv --missed -o missed.csv

Use labels that the model was not learned from; `cblock experiment` cross-validates.";

/// Measure a model: recall, or without labels an upper bound on it, and pairs and block sizes by round
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Known duplicates: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    labels: Option<PathBuf>,

    /// Write everything as JSON, the missed pairs too
    #[arg(long)]
    json: bool,

    /// Write only the missed pairs, as CSV: left,right
    #[arg(long, conflicts_with = "json", requires = "labels")]
    missed: bool,

    /// Measure the pairs that `cblock pairs --expand` writes
    #[arg(long)]
    expand: bool,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (mut output, model, table) = args.applied.open(args.labels.as_deref().as_slice())?;
    let (origin, monitor) = (args.labels.map(Input::path), terminal());
    let labels = read_labels(origin.as_ref(), &table, &monitor)?;
    let blocking = block(&model, &table, &monitor)?;
    let evaluation = evaluate(&blocking, &labels, origin.as_ref(), args.expand, &monitor)?;
    let audit = || audit(&blocking, &evaluation, &monitor);
    if args.json {
        writeln!(output, "{:#}", to_json(&evaluation, &audit(), &table))?;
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
        write!(output, "\n{}", describe(&audit()))?;
    }
    Ok(output.finish()?)
}
