//! The flags that choose which pairs are written.

use std::num::NonZeroUsize;

use cblock_core::Score;
use cblock_jobs::pairs::SelectionOptions;

#[derive(clap::Args, Clone, Copy, Default)]
pub struct SelectionArgs {
    /// Keep only the pairs that are among the best K of one of their records
    #[arg(short = 'k', long, value_name = "K")]
    pub top_k: Option<NonZeroUsize>,

    /// Keep only the pairs that score at least X, from 0 to 1
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub min_score: Option<Score>,

    /// Also pair records that have one of their best partners in common
    #[arg(long)]
    pub expand: bool,
}

impl SelectionArgs {
    pub fn options(self) -> SelectionOptions {
        SelectionOptions { top_k: self.top_k, min_score: self.min_score, expand: self.expand }
    }
}
