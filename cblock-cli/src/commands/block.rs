//! `cblock block`: each record's block in each round.

use anyhow::Result;
use cblock_io::output::{CellType, TableWriter};
use cblock_jobs::applying::block;

use crate::messages::terminal;
use crate::model_args::ModelArgs;
use crate::output::FormatArgs;

const EXAMPLES: &str = "\
Examples:
  cblock block people.csv --model model.cblock -o blocks.csv
  cblock block people.csv --model model.cblock --max-block-size 20";

/// Write each record's block in each round: id,round,block
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    to: FormatArgs,

    #[command(flatten)]
    applied: ModelArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (mut output, model, table) = args.applied.open(&[])?;
    let blocking = block(&model, &table, &terminal())?;
    let columns = [("id", CellType::Text), ("round", CellType::Integer), ("block", CellType::Text)];
    let columns = columns.map(|(name, cell_type)| (name.to_owned(), cell_type));
    let format = args.to.format(args.applied.output.as_deref());
    let mut writer = TableWriter::new(&mut output, format, &columns)?;
    let rounds = model.rounds();
    writer.write(table.len() * rounds, |at, cells| {
        let (row, round) = (at / rounds, at % rounds);
        cells.text(&table.schema().name_of(&table.row(row)));
        cells.integer(round as i32 + 1);
        cells.plain_text(blocking.block_of(row, round));
    })?;
    writer.finish()?;
    Ok(output.finish()?)
}
