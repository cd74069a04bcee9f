//! The flags that say what to learn from, and how.

use std::path::{Path, PathBuf};

use cblock_io::Input;
use cblock_jobs::learning::LearningJob;
use cblock_jobs::options::{InputArgs, LearnerArgs, Limits, SchemaArgs};
use clap::{Args, Command, Id};

use crate::messages::terminal;
use crate::model_args::record_paths;

#[derive(Args)]
#[command(mut_arg("target_recall", |arg| arg.requires("labels")))]
#[command(mut_arg("holdout", |arg| arg.requires("labels")))]
pub struct LearningArgs {
    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub schema: SchemaArgs,

    #[command(flatten)]
    pub input: InputArgs,

    /// Known duplicates: two columns of ids, or id,cluster
    #[arg(short, long, value_name = "PAIRS", help_heading = "Learning")]
    pub labels: Option<PathBuf>,

    #[command(flatten)]
    pub learner: LearnerArgs,
}

impl LearningArgs {
    /// The flags that mean nothing once there is a model.
    pub fn flags_only_for_learning() -> Vec<Id> {
        let command = LearnerArgs::augment_args(SchemaArgs::augment_args(Command::new("")));
        command.get_arguments().map(|flag| flag.get_id().clone()).chain(["labels".into()]).collect()
    }

    /// All the files that it reads.
    pub fn paths(&self) -> Vec<&Path> {
        let others = self.labels.iter().chain(&self.learner.common.hashes).map(PathBuf::as_path);
        record_paths(&self.input).into_iter().chain(others).collect()
    }

    pub fn job(&self) -> LearningJob {
        LearningJob {
            records: self.input.input(&terminal()),
            schema: self.schema.options(),
            labels: self.labels.as_ref().map(Input::path),
            options: self.learner.clone(),
            limits: self.limits,
            monitor: terminal(),
        }
    }
}
