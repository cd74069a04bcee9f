//! The flags that say what to learn from, and how.

use std::path::Path;

use cblock_io::Input;
use cblock_jobs::learning::{LearnOptions, LearningJob};
use clap::{Args, Command, Id};

use super::args::LearnerArgs;
use crate::input::{InputArgs, SchemaArgs};
use crate::messages::terminal;
use crate::model_args::{Limits, record_paths};

#[derive(Args)]
pub struct LearningArgs {
    #[command(flatten)]
    pub limits: Limits,

    #[command(flatten)]
    pub schema: SchemaArgs,

    #[command(flatten)]
    pub input: InputArgs,

    #[command(flatten)]
    learning: LearnerArgs,
}

impl LearningArgs {
    /// The flags that mean nothing once there is a model.
    pub fn flags_only_for_learning() -> Vec<Id> {
        let command = LearnerArgs::augment_args(SchemaArgs::augment_args(Command::new("")));
        command.get_arguments().map(|flag| flag.get_id().clone()).collect()
    }

    /// All the files that it reads.
    pub fn paths(&self) -> Vec<&Path> {
        [record_paths(&self.input), self.learning.paths()].concat()
    }

    pub fn labels(&self) -> Option<&Path> {
        self.learning.labels.as_deref()
    }

    pub fn job(&self) -> LearningJob {
        LearningJob {
            records: self.input.input(),
            schema: self.schema.options(),
            labels: self.labels().map(Input::path),
            options: LearnOptions { limits: self.limits.options(), ..self.learning.options() },
            monitor: terminal(),
        }
    }
}
