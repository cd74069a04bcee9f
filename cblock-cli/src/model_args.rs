//! What every command that applies a model shares.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cblock_core::{Model, Table};
use cblock_jobs::applying::{self, read_records};

use crate::input::InputArgs;
use crate::messages::terminal;
use crate::output::Output;

/// Records, a model to apply to them, and where the result goes.
#[derive(clap::Args)]
pub struct ModelArgs {
    /// The model, from `cblock learn`
    #[arg(short, long, value_name = "MODEL")]
    pub model: PathBuf,

    /// The file to write [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub input: InputArgs,
}

/// The two settings that can be chosen when learning, and chosen again when applying.
#[derive(clap::Args, Clone, Default)]
pub struct Limits {
    /// The most records in a block [default: 100, or the model's]
    #[arg(short = 's', long, value_name = "S", value_parser = clap::value_parser!(u32).range(2..))]
    pub max_block_size: Option<u32>,

    /// The most rounds; a record is in one block in each [default: 4; up to 16 from a sample; or the model's]
    #[arg(short, long, value_name = "R", value_parser = clap::value_parser!(u8).range(1..=Model::MAX_ROUNDS as i64))]
    pub rounds: Option<u8>,
}

impl Limits {
    pub fn load(&self, path: &Path) -> Result<Model> {
        self.options().apply(Model::load(path)?)
    }

    pub fn options(&self) -> applying::Limits {
        applying::Limits {
            max_block_size: self.max_block_size.map(|size| size as usize),
            rounds: self.rounds.map(usize::from),
        }
    }
}

impl ModelArgs {
    /// Opens the output first, so that a bad path fails before the long work.
    pub fn open(&self, other_inputs: &[&Path]) -> Result<(Output, Model, Table)> {
        let inputs = [&record_paths(&self.input), other_inputs, &[self.model.as_path()]].concat();
        let output = Output::create(self.output.as_deref(), &inputs)?;
        let model = self.limits.load(&self.model)?;
        let table = read_records(&self.input.input(), &model, &terminal())?;
        Ok((output, model, table))
    }
}

pub fn record_paths(input: &InputArgs) -> Vec<&Path> {
    input.records.iter().map(PathBuf::as_path).collect()
}
