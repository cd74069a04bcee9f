//! What every command that applies a model shares.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cblock_core::{Model, Table};
use cblock_jobs::applying::read_records;
use cblock_jobs::options::{InputArgs, Limits};

use crate::messages::terminal;
use crate::output::Output;

/// Records, a model to apply to them, and where the result goes.
#[derive(clap::Args)]
pub struct ModelArgs {
    /// The model, from `cblock learn`
    #[arg(short, long, value_name = "MODEL", required = true)]
    model: Option<PathBuf>,

    /// The file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub input: InputArgs,
}

pub fn load_model(path: &Path, limits: Limits) -> Result<Model> {
    limits.apply(Model::load(path)?)
}

impl ModelArgs {
    /// Only `cblock eval --entities` has none.
    pub fn model(&self) -> &Path {
        self.model.as_deref().unwrap_or(Path::new(""))
    }

    /// Opens the output first, so that a bad path fails before the long work.
    pub fn open(&self, other_inputs: &[&Path]) -> Result<(Output, Model, Table)> {
        let inputs = [&record_paths(&self.input), other_inputs, &[self.model()]].concat();
        let output = Output::create(self.output.as_deref(), &inputs)?;
        let model = load_model(self.model(), self.limits)?;
        let table = read_records(&self.input.input(&terminal()), &model, &terminal())?;
        Ok((output, model, table))
    }
}

pub fn record_paths(input: &InputArgs) -> Vec<&Path> {
    input.records.iter().map(PathBuf::as_path).collect()
}
