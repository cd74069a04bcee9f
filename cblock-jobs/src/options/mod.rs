//! Each option's one definition: its name, help, default and check. The command line parses these as
//! flags, and Python as keywords.

mod choices;
mod learning;
mod reading;

use std::num::NonZeroUsize;

use anyhow::Result;
use cblock_core::{Blocking, Model, Score, Selection};

pub use choices::{CostName, MethodName, StrategyName};
pub use learning::{HashArgs, LearnerArgs};
pub use reading::{FileFormat, InputArgs, NamingArgs, SchemaArgs};

/// The two settings that can be chosen when learning, and chosen again when applying.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
pub struct Limits {
    /// The most records in a block [default: 100, or the model's]
    #[arg(short = 's', long, value_name = "S", value_parser = cap)]
    pub max_block_size: Option<usize>,

    /// The most rounds; a record is in one block in each [default: 4; up to 16 from a sample; or the model's]
    #[arg(short, long, value_name = "R", value_parser = rounds)]
    pub rounds: Option<usize>,
}

impl Limits {
    pub fn apply(&self, model: Model) -> Result<Model> {
        let size = self.max_block_size.unwrap_or(model.max_block_size());
        Ok(model.with_rounds(self.rounds.unwrap_or(usize::MAX)).with_max_block_size(size)?)
    }
}

/// Which of the candidate pairs are wanted.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct SelectionArgs {
    /// Keep only the pairs that are among the best K of one of their records
    #[arg(short = 'k', long, value_name = "K", value_parser = positive)]
    pub top_k: Option<NonZeroUsize>,

    /// Keep only the pairs that score at least X, from 0 to 1
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = score)]
    pub min_score: Option<Score>,

    /// Also pair records that have one of their best partners in common
    #[arg(long)]
    pub expand: bool,
}

impl SelectionArgs {
    pub fn select<'a>(&self, blocking: &'a Blocking) -> Selection<'a> {
        let all = blocking.select().min_score(self.min_score.unwrap_or_default());
        self.top_k.map_or(all, |k| all.top_k(k.get())).expand(self.expand)
    }

    /// The note for a job that found nothing.
    pub fn why_no_pairs(&self) -> String {
        match self.min_score {
            Some(least) => format!("no pair scores {} or more", least.value()),
            None => "no two records share a block, so there are no pairs".into(),
        }
    }
}

/// How much a costly matcher can take.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct BudgetArgs {
    /// Keep only the best N pairs of all, best first
    #[arg(long, value_name = "N", value_parser = positive)]
    pub max_pairs: Option<NonZeroUsize>,
}

/// The settings of resolving.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct ResolveArgs {
    /// With --pairs: the score at even odds, which is 0.5 for probabilities [default: find it]
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = score)]
    pub cut: Option<Score>,

    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = whole::<u64, 0>)]
    pub seed: u64,
}

/// The caps that a report compares.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct SweepArgs {
    /// Up to 6 caps to compare with the model's [default: a tenth, a quarter, half and twice it]
    #[arg(long, value_name = "S,S", value_delimiter = ',', value_parser = cap)]
    pub sizes: Vec<usize>,

    /// Do not learn anew at each cap, which is the slow part
    #[arg(long)]
    pub no_relearn: bool,
}

fn whole<T: TryFrom<u64>, const LEAST: u64>(text: &str) -> Result<T, String> {
    let number = text.parse::<u64>().ok().filter(|&number| number >= LEAST);
    (number.and_then(|number| number.try_into().ok()))
        .ok_or_else(|| format!("must be a whole number, {LEAST} or more"))
}

fn positive(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "must be a whole number, 1 or more")
}

fn cap(text: &str) -> Result<usize, String> {
    whole::<u32, 2>(text).map(|cap| cap as usize)
}

fn rounds(text: &str) -> Result<usize, String> {
    (text.parse().ok().filter(|rounds| (1..=Model::MAX_ROUNDS).contains(rounds)))
        .ok_or_else(|| format!("must be a whole number from 1 to {}", Model::MAX_ROUNDS))
}

fn score(text: &str) -> Result<Score, &'static str> {
    text.parse().map_err(|_| "must be a number from 0 to 1")
}
