//! `cblock experiment`: the paper's experiment, by cross-validation.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result};
use cblock_core::{Evaluation, Model, Table};
use cblock_io::Input;
use cblock_jobs::applying::read_labels;
use clap::ValueEnum;

use crate::messages::terminal;
use crate::model_args::record_paths;
use crate::output::Output;
use crate::progress::Progress;
use cblock_jobs::options::{HashArgs, MethodName, StrategyName};
use cblock_jobs::options::{InputArgs, SchemaArgs};

const EXAMPLES: &str = "\
Examples:
  cblock experiment people.csv --labels known.csv -o results.csv
  cblock experiment people.csv --labels known.csv --methods auto --sizes 20,50,100

Each line is a mean over the folds, which are split by entity. The time is that of giving a record
its keys, on one thread; it is the only column that changes from run to run.";

/// Cross-validate methods, strategies, block sizes and rounds, as the CBLOCK paper does
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Known duplicates: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS")]
    labels: PathBuf,

    /// The CSV file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// The methods to try
    #[arg(long, value_delimiter = ',', default_value = "random,single,chain,chain-tree,tree")]
    methods: Vec<MethodName>,

    /// The strategies to try, for the methods that have one
    #[arg(long, value_delimiter = ',', default_value = "optimistic,pessimistic,expected")]
    strategies: Vec<StrategyName>,

    /// The maximum block sizes to try
    #[arg(long, value_delimiter = ',', value_name = "S", default_value = "20,100,500")]
    sizes: Vec<usize>,

    /// Measure after each round, up to this one
    #[arg(short, long, value_name = "R", default_value_t = 4)]
    rounds: usize,

    /// The folds of the cross-validation
    #[arg(long, value_name = "K", default_value_t = 5)]
    folds: usize,

    #[command(flatten)]
    schema: SchemaArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    hashes: HashArgs,
}

pub fn run(args: Args) -> Result<()> {
    let mut inputs = record_paths(&args.input);
    inputs.extend([&args.labels].into_iter().chain(&args.hashes.hashes).map(PathBuf::as_path));
    let mut output = Output::create(args.output.as_deref(), &inputs)?;
    let table = args.input.input(&terminal()).read(&args.schema.options())?;
    let labels = read_labels(Some(&Input::path(&args.labels)), &table, &terminal())?;
    let learner = args.hashes.learner(table.schema())?.rounds(args.rounds);

    let mut configurations = Vec::new();
    for &method in &args.methods {
        let strategies: Vec<_> = match method {
            MethodName::Auto | MethodName::Random => vec![None],
            _ => args.strategies.iter().copied().map(Some).collect(),
        };
        configurations.extend(
            strategies
                .into_iter()
                .flat_map(|s| args.sizes.iter().map(move |&size| (method, s, size))),
        );
    }
    let progress = Progress::bar("cross-validating");
    let mut lines = "method,strategy,max_block_size,rounds,recall,pairs_per_record,tree_height,nanoseconds_per_record\n".to_owned();
    for (index, &(method, strategy, size)) in configurations.iter().enumerate() {
        let setting = format!("{},{},{size}", name(Some(method)), name(strategy));
        progress.set(&setting, index as f32 / configurations.len() as f32);
        let learner = learner.clone().method(method.into()).max_block_size(size);
        let folds = (learner.strategy(strategy.map(Into::into).unwrap_or_default()))
            .cross_validate(&table, &labels, args.folds)
            .with_context(|| format!("cannot cross-validate on {}", args.labels.display()))?;
        for rounds in 1..=args.rounds {
            let per_fold: Vec<_> = folds
                .iter()
                .map(|(model, evaluation)| measure(model, evaluation, &table, rounds))
                .collect();
            let mean =
                |at: usize| per_fold.iter().map(|fold| fold[at]).sum::<f64>() / folds.len() as f64;
            lines += &format!(
                "{setting},{rounds},{:.4},{:.1},{:.1},{:.0}\n",
                mean(0),
                mean(1),
                mean(2),
                mean(3)
            );
        }
    }
    drop(progress);
    output.write_all(lines.as_bytes())?;
    Ok(output.finish()?)
}

fn name(value: Option<impl ValueEnum>) -> String {
    value
        .and_then(|value| value.to_possible_value())
        .map_or_else(String::new, |value| value.get_name().into())
}

/// Recall, pairs per record, mean tree height and time per record, of a model's first rounds.
fn measure(model: &Model, evaluation: &Evaluation, table: &Table, rounds: usize) -> [f64; 4] {
    let rounds = rounds.min(model.rounds());
    let (last, records) = (&evaluation.rounds[rounds - 1], table.len().max(1) as f64);
    let heights: usize = model.trees().take(rounds).map(|tree| tree.height()).sum();
    let (mut router, start) = (model.router(), Instant::now());
    for record in table.rows() {
        std::hint::black_box(router.keys_in(&record, 0..rounds));
    }
    [
        last.recall.unwrap_or(0.0),
        last.candidate_pairs as f64 / records,
        heights as f64 / rounds as f64,
        start.elapsed().as_nanos() as f64 / records,
    ]
}
