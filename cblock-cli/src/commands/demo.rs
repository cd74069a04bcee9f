//! `cblock demo`: the whole job, on made-up people.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Record};
use cblock_io::format::write_field;
use cblock_io::output::TableFormat;
use cblock_jobs::evaluation;
use cblock_jobs::numbers::counted;
use cblock_jobs::pairs::Side;
use cblock_jobs::resolving::{Resolved, accuracy};
use cblock_resolve::{Accuracy, EntityIds, resolve};

use crate::entity_writer::write_entities;
use crate::output::Output;
use crate::pair_writer::PairWriter;
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  cblock demo
  cblock demo --records 1000000 --only-data --dir big";

const TOP_K: usize = 3;
const SHOWN_ENTITIES: usize = 3;

/// Make up records with duplicates, block and resolve them with no labels, and show the result
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder to write to; files of an earlier demo are replaced
    #[arg(long, value_name = "DIR", default_value = "cblock-demo")]
    dir: PathBuf,

    /// How many records to make
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = clap::value_parser!(u32).range(10..=1_000_000_000))]
    records: u32,

    /// The seed of the records
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Write people.csv and duplicates.csv, and stop
    #[arg(long)]
    only_data: bool,
}

pub fn run(args: Args) -> Result<()> {
    std::fs::create_dir_all(&args.dir).with_context(|| args.dir.display().to_string())?;
    let progress = Progress::spinner("making up people");
    let people = People::new(args.records, args.seed);
    let labels = people.labels();
    write_file(&args.dir.join("people.csv"), |file| write_people(file, &people))?;
    write_file(&args.dir.join("duplicates.csv"), |file| {
        writeln!(file, "left,right")?;
        labels.iter().try_for_each(|(a, b)| writeln!(file, "p{},p{}", a + 1, b + 1))
    })?;
    if args.only_data {
        return Ok(());
    }
    progress.set("learning", 0.0);
    let table = people.table();
    let model = Learner::new().learn(&table, &Labels::none())?;
    let (blocking, bytes) = (model.block(&table)?, model.to_bytes()?);
    write_file(&args.dir.join("model.cblock"), |file| file.write_all(&bytes))?;
    write_file(&args.dir.join("pairs.csv"), |file| {
        let mut writer = PairWriter::new(file, TableFormat::Csv, [Side::shared(&table); 2], true)?;
        writer.write(&blocking.top_pairs(TOP_K))?;
        writer.finish().map(drop)
    })?;
    progress.set("resolving", 0.0);
    let entities = resolve(&table, &Labels::none())?;
    let accuracy =
        Accuracy::of(&table, entities.numbers(), &labels.clone().complete_among(0..table.len()))?;
    let resolved = Resolved { table: table.clone(), entities, ids: EntityIds::first() };
    write_file(&args.dir.join("entities.csv"), |file| {
        write_entities(file, TableFormat::Csv, &resolved, Some(&table))
    })?;
    drop(progress);

    let mut out = Output::create(None, &[])?;
    let (records, duplicates) = (counted(table.len(), "record"), counted(labels.len(), "pair"));
    writeln!(
        out,
        "Made up {records} with {duplicates} of duplicates, and learned with no labels.\n"
    )?;
    evaluation::write_text(&mut out, &blocking.evaluate(&labels)?)?;
    writeln!(
        out,
        "\nThen it clustered the records, and found {}.\n",
        resolved.describe().replace('\n', "; ")
    )?;
    accuracy::write_text(&mut out, &accuracy)?;
    write_examples(&mut out, &resolved)?;
    write_next_steps(&mut out, &args.dir, &labels)?;
    Ok(out.finish()?)
}

fn write_file(path: &Path, write: impl FnOnce(&mut Output) -> std::io::Result<()>) -> Result<()> {
    let mut file = Output::create(Some(path), &[])?;
    write(&mut file)?;
    Ok(file.finish()?)
}

fn write_people(file: &mut Output, people: &People) -> std::io::Result<()> {
    writeln!(file, "id,{}", People::COLUMNS.join(","))?;
    people.records().try_for_each(|record| {
        let mut line = record.id().as_bytes().to_vec();
        for column in 0..People::COLUMNS.len() {
            line.push(b',');
            write_field(&mut line, record.field(column), b',');
        }
        line.push(b'\n');
        file.write_all(&line)
    })
}

fn write_examples(out: &mut Output, Resolved { table, entities, ids }: &Resolved) -> Result<()> {
    writeln!(out, "\nSome of the entities:")?;
    for rows in entities.members().filter(|rows| rows.len() > 1).take(SHOWN_ENTITIES) {
        for row in rows {
            let (entity, record) = (ids.of(entities.of(row)), table.row(row));
            writeln!(
                out,
                "  {entity:6}{:8}{}",
                record.id(),
                Vec::from_iter(record.fields()).join(" | ")
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn write_next_steps(out: &mut Output, dir: &Path, labels: &Labels) -> Result<()> {
    let (a, b) = labels.iter().next().unwrap_or((0, 1));
    writeln!(
        out,
        "The entities are in {}, and each record's best {TOP_K} pairs in {}. Try next:",
        dir.join("entities.csv").display(),
        dir.join("pairs.csv").display()
    )?;
    writeln!(out, "  cd {}", dir.display())?;
    writeln!(out, "  cblock explain --model model.cblock")?;
    writeln!(out, "  cblock explain people.csv --model model.cblock --pair p{} p{}", a + 1, b + 1)?;
    writeln!(
        out,
        "  cblock report people.csv --model model.cblock --labels duplicates.csv -o report.html"
    )?;
    writeln!(out, "  cblock resolve YOUR_FILE.csv --fields -o your-entities.csv")?;
    writeln!(out, "  cblock pairs YOUR_FILE.csv --top-k 5 --fields -o review.csv")?;
    Ok(())
}
