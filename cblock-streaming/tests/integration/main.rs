//! The real mapper and reducer, in a pipeline and on Hadoop.

mod bad_input;
mod common;
mod compact;
mod hadoop;
mod lines;
mod outgrown;
mod pairs;
mod process;
mod properties;
mod refit;
mod sample;
mod top_k;
