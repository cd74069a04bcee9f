//! `cblock hadoop`: from records on a cluster to their candidate pairs.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use cblock_core::Model;
use cblock_io::format::pair_columns;
use cblock_jobs::numbers::counted;

use crate::hadoop::{
    Client, ClientArgs, Destination, InputFiles, JobArgs, Jobs, MODEL_FILE, Sampling, Session,
    input_patterns,
};
use crate::learning::LearningArgs;
use crate::messages::{note, say};
use crate::model_args::load_model;
use crate::output::Output;

const EXAMPLES: &str = "\
Examples:
  cblock hadoop /data/people -o /data/pairs --top-k 5
  cblock hadoop '/data/people/*.csv.gz' -o /data/pairs --labels known.csv --save-model model.cblock
  cblock hadoop /data/people -o /data/pairs --model model.cblock -D mapreduce.job.queuename=etl
  cblock hadoop /data/today --against /data/people -o /data/matches --model model.cblock --top-k 1

RECORDS, --against and --output are paths as `hadoop fs` takes them. All other files are on this machine.";

const RECORDS_HELP: &str =
    "Files, folders or globs of CSV, TSV or JSON Lines, compressed or not, with one record a line";

/// Write the candidate pairs of records on Hadoop: sample them, learn, and run the jobs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("records", |arg| arg.help(RECORDS_HELP)))]
#[command(mut_args(hide_if_only_local))]
#[command(mut_arg("total_records", |arg| arg.value_parser(refuse::<u64>)))]
#[command(mut_arg("max_records", |arg| arg.value_parser(refuse::<usize>)))]
#[command(mut_arg("max_cost", |arg| arg.value_parser(refuse_max_cost)))]
pub struct Args {
    /// The folder of pairs to write, which must not exist
    #[arg(short, long, value_name = "FOLDER")]
    output: String,

    /// The model [default: learn one from a sample of the records]
    #[arg(short, long, value_name = "MODEL", conflicts_with_all = LearningArgs::flags_only_for_learning())]
    #[arg(conflicts_with_all = ["save_model", "sample_size", "encoding", "date_order", "decimal"])]
    model: Option<PathBuf>,

    /// Pair each of RECORDS with these known records only, and keep --top-k for each; may be repeated
    #[arg(long, value_name = "KNOWN", conflicts_with_all = ["source", "dedupe", "expand"])]
    against: Vec<PathBuf>,

    /// Save the model that is learned to this file, which must not exist
    #[arg(long, value_name = "MODEL")]
    save_model: Option<PathBuf>,

    /// The most records to bring to this machine and learn from, besides the labelled ones
    #[arg(long, value_name = "N", default_value = "1000000")]
    sample_size: NonZeroUsize,

    /// Print the commands as a shell script, and run none
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    jobs: JobArgs,

    #[command(flatten)]
    learning: LearningArgs,

    #[command(flatten)]
    client: ClientArgs,
}

/// Flags that this command inherits from `cblock learn` and cannot honour.
fn hide_if_only_local(arg: clap::Arg) -> clap::Arg {
    let reading = ["link", "rename", "skip_lines", "no_quotes", "short_rows"];
    let is_only_local = reading
        .iter()
        .chain(&["total_records", "max_records", "max_cost", "cost"])
        .any(|id| arg.get_id() == id);
    if is_only_local { arg.hide(true) } else { arg }
}

fn refuse<T>(_: &str) -> Result<T, &'static str> {
    Err("the sampling job counts the records, and --sample-size limits the sample")
}

fn refuse_max_cost(_: &str) -> Result<f64, &'static str> {
    Err("a sample does not show the cost of all the records; lower --max-block-size or --rounds")
}

pub fn run(mut args: Args) -> Result<()> {
    args.check()?;
    // The known records are those that fill the blocks, and that a model is learned from.
    let new_records = (!args.against.is_empty())
        .then(|| std::mem::replace(&mut args.learning.input.records, args.against.clone()));
    let new_inputs = new_records.as_deref().map(input_patterns).transpose()?;
    let inputs = input_patterns(&args.learning.input.records)?;
    let destination = Destination::new(&args.output)?;
    let mut model =
        args.model.as_deref().map(|path| load_model(path, args.learning.limits)).transpose()?;
    let (wanted, is_linkage) =
        (&args.learning.schema, model.as_ref().map(|m| m.schema().is_linkage()));
    if args.jobs.selection.expand
        && is_linkage.unwrap_or(wanted.naming.source.is_some() && !wanted.naming.dedupe)
    {
        note("--expand adds no pairs in linkage, unless there are more than two sources");
    }
    let model_output = args.open_model_output()?;

    let client = Client::find(&args.client, args.dry_run)?;
    let session = Session::start(client, destination, args.dry_run)?;
    let files = InputFiles::list(&session, &inputs)?;
    let new_files = new_inputs.as_ref().map(|new| InputFiles::list(&session, new)).transpose()?;
    let new_bytes = new_files.flatten().map_or(0, |files| files.bytes);
    let jobs = Jobs::new(&args.jobs, args.learning.input.skip_bad, inputs, session.shipped_name());
    let jobs = jobs.with_new_records(new_inputs);
    let bytes = files.as_ref().map(|files| files.bytes.saturating_add(new_bytes));
    let reducers = args.reducers(model.as_ref(), bytes, &session)?;
    session.create_scratch()?;

    let mut layout_flags = Vec::new();
    if let Some((path, model)) = args.model.as_deref().zip(model.as_ref()) {
        let limits = &args.learning.limits;
        if limits.rounds.is_some() || limits.max_block_size.is_some() {
            session.comment("cblock applies --rounds and --max-block-size to this copy.")?;
        }
        session.ship_copy(path, MODEL_FILE, || Ok(model.to_bytes()?))?;
        layout_flags = Jobs::layout_flags(&args.learning.input)?;
    } else {
        let sampling = Sampling { session: &session, jobs: &jobs, size: args.sample_size.get() };
        match &files {
            None => sampling.print_commands()?,
            Some(files) => {
                let bytes = sampling.learn(files, &mut args.learning)?;
                if let Some(mut output) = model_output {
                    output.write_all(&bytes)?;
                    output.finish()?;
                }
                session.ship(MODEL_FILE, &bytes)?;
                model = Some(Model::from_bytes(&bytes)?);
            }
        }
    }

    let counters = session.run_chain(&jobs.pairs(reducers, &layout_flags))?;
    session.finish()?;
    if !args.dry_run {
        let pairs = counters.output_records().map_or("the pairs".into(), |n| counted(n, "pair"));
        say(format_args!("Wrote {pairs} to {}.", args.output));
        if let Some(model) = model.filter(|_| args.jobs.fields) {
            say(format_args!(
                "Their columns are {}.",
                pair_columns(model.schema(), true).join(",")
            ));
        }
    }
    Ok(())
}

impl Args {
    fn check(&self) -> Result<()> {
        let input = &self.learning.input;
        let only_local = [
            ("--link", input.link),
            ("--rename", !input.rename.is_empty()),
            ("--skip-lines", input.skip_lines.is_some() && self.model.is_some()),
            ("--sheet", input.sheet.is_some()),
        ];
        if let Some((flag, _)) = only_local.iter().find(|(_, is_given)| *is_given) {
            bail!(
                "a mapper sees each line alone, and cannot honour {flag}; prepare the files with \
                 `cblock clean {flag}` first"
            );
        }
        ensure!(
            !self.learning.schema.naming.row_numbers,
            "a cluster job cannot number the records; name a column of unique ids with --id"
        );
        // A missing file should fail now, and not after the sampling job.
        for path in &self.learning.paths()[input.records.len()..] {
            let metadata = path.metadata().with_context(|| path.display().to_string())?;
            ensure!(metadata.is_file(), "{} must be a file on this machine", path.display());
        }
        Ok(())
    }

    fn open_model_output(&self) -> Result<Option<Output>> {
        let Some(path) = &self.save_model else { return Ok(None) };
        ensure!(!path.exists(), "--save-model: {} already exists", path.display());
        Ok((!self.dry_run).then(|| Output::create(Some(path), &[])).transpose()?)
    }

    /// The number of reducers in each job of the chain. The input's size is `None` in a dry run.
    fn reducers(
        &self,
        model: Option<&Model>,
        bytes: Option<u64>,
        session: &Session,
    ) -> Result<usize> {
        let stated = self.jobs.reducers.map(usize::from).or(self.client.reducers()?);
        match (stated, model.and_then(Model::machines), bytes) {
            (Some(stated), Some(balanced), _) if stated != balanced => {
                bail!("the model is balanced for {balanced} reducers, and {stated} are asked for")
            }
            (Some(reducers), ..) | (_, Some(reducers), _) => Ok(reducers),
            (.., Some(bytes)) => Ok(Jobs::reducers_for(bytes)),
            _ => {
                session.comment("Without --reducers, the input's size decides -numReduceTasks.")?;
                Ok(2)
            }
        }
    }
}
