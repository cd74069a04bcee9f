//! `cblock refit`: fits a model to the true block sizes that a counting job found.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cblock_core::Model;
use cblock_core::internal::BlockCount;
use cblock_io::internal::{open_bytes, part_files};
use cblock_io::lines::LineReader;
use cblock_jobs::numbers::counted;

use crate::messages::say;
use crate::output::Output;

const EXAMPLES: &str = "\
Example:
  cblock-map --count < all.csv | LC_ALL=C sort | cblock-reduce --count > counts.tsv
  cblock refit counts.tsv --model model.cblock --reducers 64 -o fitted.cblock";

/// Split the blocks that a counting job found too large, and balance the blocks over reducers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The output of `cblock-reduce --count`: files or folders of part files, compressed or not, or - for stdin
    #[arg(required = true, value_name = "COUNTS")]
    counts: Vec<PathBuf>,

    /// The model that the counts were made with
    #[arg(short, long, value_name = "MODEL")]
    model: PathBuf,

    /// The model file to write
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,

    /// Balance the blocks over this many reducers; the job must then have exactly as many
    #[arg(long, value_name = "R")]
    reducers: Option<usize>,
}

pub fn run(args: Args) -> Result<()> {
    let inputs: Vec<&Path> =
        args.counts.iter().chain([&args.model]).map(PathBuf::as_path).collect();
    let mut output = Output::create(Some(&args.output), &inputs)?;
    let (mut refit, mut blocks) = (Model::load(&args.model)?.refit(args.reducers)?, 0);
    for path in &args.counts {
        for file in if path.is_dir() { part_files(path)? } else { vec![path.clone()] } {
            let counts = open_bytes(&file)?;
            blocks += add_counts(counts, |count| refit.add(count))
                .with_context(|| file.display().to_string())?;
        }
    }
    ensure!(blocks > 0, "there are no counts; give the output of `cblock-reduce --count`");
    let cut_keys = refit.cut_keys();
    let (model, loads) = refit.finish()?;
    output.write_all(&model.to_bytes()?)?;
    output.finish()?;
    say(format_args!(
        "Read {}, and split {} over the cap.",
        counted(blocks, "count"),
        counted(cut_keys, "block")
    ));
    if let Some(&busiest @ 1..) = loads.iter().max() {
        let mean = loads.iter().map(|&load| load as f64).sum::<f64>() / loads.len() as f64;
        say(format_args!(
            "The busiest of {} has {:.3} times the mean load.",
            counted(loads.len(), "reducer"),
            busiest as f64 / mean
        ));
    }
    Ok(())
}

fn add_counts(
    input: impl Read,
    mut add: impl FnMut(BlockCount) -> cblock_core::Result<()>,
) -> Result<u64> {
    let mut counts = 0;
    LineReader::new(input).for_each(|line| {
        let mut add =
            || Ok::<_, anyhow::Error>(add(String::from_utf8_lossy(line.bytes()?).parse()?)?);
        counts += 1;
        add().with_context(|| format!("line {}", line.number))
    })?;
    Ok(counts)
}
