//! `cblock explain`: what a model learned, or what it does with two records.

use std::num::NonZeroUsize;

use anyhow::Result;
use cblock_jobs::explain::outline::Detail;
use cblock_jobs::explain::pair::PairExplanation;
use cblock_jobs::explain::{dot, json, terminal};

use crate::messages;
use crate::model_args::ModelArgs;
use crate::model_args::load_model;
use crate::output::Output;

const EXAMPLES: &str = "\
Examples:
  cblock explain --model model.cblock
  cblock explain --model model.cblock --dot | dot -Tsvg -o model.svg
  cblock explain people.csv --model model.cblock --pair p17 p4242";

/// Show a model's trees, or why two records do or do not share a block
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("records", |records| records.required(false).requires("pair")))]
pub struct Args {
    /// Follow these two ids of RECORDS through each round
    #[arg(long, num_args = 2, value_names = ["A", "B"], action = clap::ArgAction::Set)]
    #[arg(requires = "records", allow_negative_numbers = true)]
    pair: Option<Vec<String>>,

    /// The most levels of a tree to show
    #[arg(long, value_name = "N", default_value = "3", conflicts_with_all = ["pair", "json"])]
    depth: NonZeroUsize,

    /// The most branches to show below a node, besides those for a missing value
    #[arg(long, value_name = "N", default_value = "3", conflicts_with_all = ["pair", "json"])]
    width: NonZeroUsize,

    /// Show every node by itself, spare depth too
    #[arg(long, conflicts_with_all = ["pair", "json", "depth", "width"])]
    all: bool,

    /// Write everything as JSON
    #[arg(long)]
    json: bool,

    /// Write the trees for Graphviz
    #[arg(long, conflicts_with_all = ["pair", "json"])]
    dot: bool,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    match args.pair.as_deref() {
        Some([left, right]) => explain_pair(&args, left, right),
        _ => explain_model(&args),
    }
}

fn explain_model(args: &Args) -> Result<()> {
    let applied = &args.applied;
    let mut output = Output::create(applied.output.as_deref(), &[applied.model()])?;
    let model = load_model(applied.model(), applied.limits)?;
    let detail = match args.all {
        true => Detail::EveryNode,
        false => Detail::Grouped { depth: args.depth.get(), width: args.width.get() },
    };
    if args.json {
        json::write(&mut output, &json::of_model(&model))?;
    } else if args.dot {
        dot::write(&mut output, &model, detail)?;
    } else {
        terminal::write_model(&mut output, &model, detail)?;
    }
    Ok(output.finish()?)
}

fn explain_pair(args: &Args, left: &str, right: &str) -> Result<()> {
    let (mut output, model, table) = args.applied.open(&[])?;
    let explanation =
        PairExplanation::of_names(&model, &table, [left, right], &messages::terminal())?;
    if args.json {
        json::write(&mut output, &explanation)?;
    } else {
        terminal::write_pair(&mut output, &explanation)?;
    }
    Ok(output.finish()?)
}
