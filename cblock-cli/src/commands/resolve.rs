//! `cblock resolve`: an entity id for each record.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use cblock_io::Input;
use cblock_jobs::options::{InputArgs, ResolveArgs, SchemaArgs};
use cblock_jobs::report::entities_page;
use cblock_jobs::resolving::ResolveJob;

use crate::entity_writer::write_entities;
use crate::messages::{say, terminal};
use crate::model_args::record_paths;
use crate::output::{FormatArgs, Output};

const EXAMPLES: &str = "\
Examples:
  cblock resolve people.csv -o entities.csv
  cblock resolve people.csv --labels answers.csv --fields -o people-with-entities.csv
  cblock resolve shop.csv supplier.csv --link
  cblock resolve people.csv --previous entities.csv -o entities.csv
  cblock resolve --pairs pairs/ -o entities.csv";

/// Write each record's entity: id,entity,confidence
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("records", |arg| arg.required(false).required_unless_present("pairs")))]
#[command(mut_arg("source", |arg| arg.requires("records")))]
#[command(mut_arg("cut", |arg| arg.requires("pairs")))]
pub struct Args {
    /// The file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    to: FormatArgs,

    /// Answers that are never contradicted: left,right,duplicate; pairs of duplicates; or id,cluster
    #[arg(short, long, value_name = "FILE")]
    labels: Option<PathBuf>,

    /// Add the records' own columns, and write an entity's rows together
    #[arg(long, requires = "records")]
    fields: bool,

    /// An earlier result, whose entity ids are kept; it may be the file to write
    #[arg(long, value_name = "FILE")]
    previous: Option<PathBuf>,

    /// Cluster these scored pairs in place of a search: a file or folder of left,right,score
    #[arg(long, value_name = "FILE", conflicts_with = "within")]
    pairs: Option<PathBuf>,

    /// Also write an HTML page: the scores with the cut, the entities' sizes, and the doubtful ones
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    #[command(flatten)]
    options: ResolveArgs,

    #[command(flatten)]
    schema: SchemaArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut inputs = record_paths(&args.input);
    inputs.extend(args.labels.iter().chain(&args.pairs).map(PathBuf::as_path));
    let mut output = Output::create(args.output.as_deref(), &inputs)?;
    inputs.extend(args.previous.iter().chain(&args.output).map(PathBuf::as_path));
    let report =
        args.report.as_deref().map(|path| Output::create(Some(path), &inputs)).transpose()?;
    let job = ResolveJob {
        records: (!args.input.records.is_empty()).then(|| args.input.input(&terminal())),
        link: args.input.link,
        schema: args.schema.options(),
        labels: args.labels.map(Input::path),
        pairs: args.pairs.map(Input::path),
        previous: args.previous.map(Input::path),
        options: args.options,
        monitor: terminal(),
    };
    let resolved = job.run()?;
    if let Some(mut report) = report {
        report.write_all(entities_page(&job, &resolved)?.as_bytes())?;
        report.finish()?;
    }
    let whole = args.fields.then(|| job.whole_records(&resolved.table)).flatten();
    let fields = args.fields.then(|| whole.as_ref().unwrap_or(&resolved.table));
    write_entities(&mut output, args.to.format(args.output.as_deref()), &resolved, fields)?;
    output.finish()?;
    say(resolved.describe());
    Ok(())
}
