//! `cblock eval`: a model's recall or audit and its cost, or the accuracy of entities.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cblock_io::Input;
use cblock_io::format::write_field;
use cblock_jobs::applying::{block, read_labels};
use cblock_jobs::audit::describe;
use cblock_jobs::evaluation::{audit, evaluate, missed_names, to_json, write_text};
use cblock_jobs::options::NamingArgs;
use cblock_jobs::resolving::accuracy;

use crate::messages::terminal;
use crate::model_args::{ModelArgs, record_paths};
use crate::output::Output;

const ENTITIES: &str = "Scoring entities";

const EXAMPLES: &str = "\
Examples:
  cblock eval people.csv --model model.cblock
  cblock eval people.csv --model model.cblock --labels test.csv
  cblock eval people.csv --model model.cblock --labels test.csv --missed -o missed.csv
  cblock eval people.csv --entities entities.csv --labels test.csv

Use labels that the model was not learned from; `cblock experiment` cross-validates.";

/// Measure a model's recall (without labels, an upper bound on it) and cost, or score entities
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_group("NamingArgs", |group| group.conflicts_with("model")))]
#[command(mut_arg("model", |arg| arg.required(false).required_unless_present("entities")))]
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

    /// Score this result of `cblock resolve`, pairwise and by B-cubed, in place of a model
    #[arg(long, value_name = "FILE", requires = "labels", help_heading = ENTITIES)]
    #[arg(conflicts_with_all = ["model", "missed", "expand", "rounds", "max_block_size"])]
    entities: Option<PathBuf>,

    /// The labels have all the table's duplicates, so the records that they do not name have none
    #[arg(long, conflicts_with = "model", help_heading = ENTITIES)]
    complete: bool,

    #[command(flatten, next_help_heading = ENTITIES)]
    naming: NamingArgs,
}

fn score_entities(args: &Args, entities: &Path, labels: &Path) -> Result<()> {
    let (input, monitor) = (&args.applied.input, terminal());
    let inputs = [record_paths(input), vec![entities, labels]].concat();
    let mut output = Output::create(args.applied.output.as_deref(), &inputs)?;
    let table = input.input(&monitor).read(&args.naming.options())?;
    let scored = accuracy::measure(
        &table,
        &Input::path(entities),
        &Input::path(labels),
        args.complete,
        &monitor,
    )?;
    if args.json {
        writeln!(output, "{:#}", accuracy::to_json(&scored))?;
    } else {
        accuracy::write_text(&mut output, &scored)?;
    }
    Ok(output.finish()?)
}

pub fn run(args: Args) -> Result<()> {
    if let Some((entities, labels)) = args.entities.as_ref().zip(args.labels.as_ref()) {
        return score_entities(&args, entities, labels);
    }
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
