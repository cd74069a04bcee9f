//! Brings a sample of the records to this machine, and learns a model from it.

use std::fs::{self, File};
use std::io::{self, BufRead, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use cblock_core::{Schema, Table};
use cblock_io::Input;
use cblock_io::format::{Dialect, Format, MAX_LINE_BYTES, Names, identify, partitions_of};
use cblock_io::internal::{dialect_of_start, mentioned_ids};
use cblock_jobs::explain::wording::quoted;
use cblock_jobs::numbers::{counted, grouped};
use cblock_streaming::steps::SamplePlan;

use super::jobs::{Jobs, MODEL_FILE, SAMPLE_PLAN_FILE};
use super::paths::escaped;
use super::process::CommandLine;
use super::{InputFiles, Session};
use crate::learning::LearningArgs;
use crate::messages::terminal;
use crate::messages::{say, warn};
use cblock_jobs::options::{FileFormat, InputArgs};

/// The sample is limited in bytes too, so that long records cannot fill this machine's memory.
const SAMPLE_BYTES_PER_RECORD: u64 = 256;
const MIN_SAMPLE_BYTES: u64 = 64 << 20;
/// How much of the first file is read to find its format and header, if that holds a few lines.
const HEAD_BYTES: usize = 256 << 10;

pub struct Sampling<'a> {
    pub session: &'a Session,
    pub jobs: &'a Jobs<'a>,
    /// The most records to take, besides the labelled ones.
    pub size: usize,
}

impl Sampling<'_> {
    /// The dry run of [`learn`](Self::learn).
    pub fn print_commands(&self) -> Result<()> {
        let (session, shipped) = (self.session, self.session.shipped());
        let [plan, model] = [SAMPLE_PLAN_FILE, MODEL_FILE].map(|name| shipped.join(name));
        session.comment("cblock reads the header of the first file with `hadoop fs -text`, and")?;
        session.comment(&format!("writes {}.", plan.display()))?;
        session.run_job(&self.jobs.sample())?;
        session.print_if_dry_run(self.fetch_command())?;
        session.comment(&format!("cblock learns from those lines, and writes {}.", model.display()))
    }

    /// Runs the sampling job and learns. Returns the model's bytes.
    pub fn learn(&self, files: &InputFiles, learning: &mut LearningArgs) -> Result<Vec<u8>> {
        let plan = self.plan(files, learning)?;
        self.session.ship(SAMPLE_PLAN_FILE, &serde_json::to_vec(&plan)?)?;
        self.session.run_job(&self.jobs.sample())?;
        let path = self.session.local_path("sample");
        let total = self.fetch(&plan.dialect, &path)?;
        ensure!(total > 0, "the input has no records");

        read_instead(&mut learning.input, &path, &plan.dialect);
        let job = learning.job();
        let (mut table, labels) = job.read().context("cannot learn from the sample")?;
        // The model must describe the files on the cluster, and the sample has no titles or folders.
        let Dialect { titles, title_lines, partitions, .. } = plan.dialect;
        Dialect { titles, title_lines, partitions, ..Dialect::of(table.schema())? }
            .store_in_table(&mut table);
        ensure!(!table.is_empty(), "the sample is empty; raise --sample-size");
        if (table.len() as u64) < total {
            say(format_args!("Sampled {} of {}.", grouped(table.len()), counted(total, "record")));
        }
        let learned = job.learn_from_sample(table, &labels, total, true)?;
        let bytes = learned.model.to_bytes()?;
        learned.describe(bytes.len()).into_iter().for_each(say);
        learned.model.warning(total).into_iter().for_each(warn);
        Ok(bytes)
    }

    fn plan(&self, files: &InputFiles, learning: &LearningArgs) -> Result<SamplePlan> {
        let (file, dialect) = self.first_dialect(files, &learning.input)?;
        let (header, wanted) = (Names::of(&dialect.header), &learning.schema);
        let find = |name: &str| match header.find(name) {
            Some(column) => Ok(header.list()[column].clone()),
            None => {
                bail!("{file} has no column {}; it has {}", quoted(name), header.list().join(", "))
            }
        };
        let id_column = find(wanted.naming.id.as_deref().unwrap_or("id")).context(
            "a cluster job needs ids; name their column with --id, or add one with `cblock clean`",
        )?;
        let source_column =
            wanted.naming.source.as_deref().map(find).transpose().context("--source")?;
        // A mistake in the flags should fail now, and not after the job. Later lines of JSON Lines
        // may have more columns, so those can be checked only against the sample.
        if dialect.format != Format::JsonLines {
            let mut columns = wanted.columns.iter().flatten();
            columns.try_for_each(|name| find(name).map(drop)).context("--columns")?;
            wanted.within.iter().try_for_each(|name| find(name).map(drop)).context("--within")?;
            let no_records = Table::new(Schema::new(dialect.header.iter().map(String::as_str)));
            learning.job().learner(&no_records)?.validate()?;
        }
        let max_bytes =
            (self.size as u64).saturating_mul(SAMPLE_BYTES_PER_RECORD).max(MIN_SAMPLE_BYTES);
        let labelled_ids = learning
            .labels
            .as_ref()
            .map(|path| mentioned_ids(&Input::path(path), dialect.encoding()));
        Ok(SamplePlan {
            id_column,
            source_column,
            seed: learning.learner.common.seed,
            // This keeps what the one reducer receives near `max_bytes`, whatever the input's size.
            rate: (max_bytes as f64 / files.bytes as f64).min(1.0),
            max_records: self.size as u64,
            max_bytes,
            labelled_ids: labelled_ids.transpose()?.unwrap_or_default(),
            dialect,
        })
    }

    /// The first file that holds anything, and its format and header.
    fn first_dialect<'f>(
        &self,
        files: &'f InputFiles,
        args: &InputArgs,
    ) -> Result<(&'f str, Dialect)> {
        for file in &files.first {
            let head = self.head_of(file)?;
            if head.trim_ascii().is_empty() {
                continue;
            }
            let is_utf16 = head.starts_with(b"\xFF\xFE") || head.starts_with(b"\xFE\xFF");
            let other = identify(&head).map(|kind| kind.description());
            if let Some(what) = other.or(is_utf16.then_some("in UTF-16")) {
                bail!(
                    "{file}: a mapper reads only lines of text, and this is {what}; convert the records \
                     first, as `cblock clean` does"
                );
            }
            let path = self.session.local_path("first-lines");
            fs::write(&path, head).with_context(|| path.display().to_string())?;
            let input = InputArgs { records: vec![path], ..args.clone() }.input(&terminal());
            let mut dialect =
                dialect_of_start(&input).with_context(|| format!("the start of {file}"))?;
            add_partitions(&mut dialect, file, args);
            if let Some(encoding) = args.encoding {
                dialect.legacy_encoding = encoding.name().into();
            }
            return Ok((file, dialect));
        }
        bail!("{} has no records, nor have the next files", files.first[0])
    }

    /// A file's first whole lines, decompressed by whichever of Hadoop's codecs its name calls for.
    fn head_of(&self, file: &str) -> Result<Vec<u8>> {
        let command = self.session.client().fs(["-text", &*escaped(file)]);
        for limit in [HEAD_BYTES, MAX_LINE_BYTES] {
            let mut head = command.read_start(limit)?;
            if head.len() < limit {
                return Ok(head);
            }
            if let Some(end) = head.iter().rposition(|byte| matches!(byte, b'\n' | b'\r')) {
                head.truncate(end + 1);
                return Ok(head);
            }
        }
        bail!("{file}: the first line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20)
    }

    fn fetch_command(&self) -> CommandLine {
        let parts = format!("{}/part-*", self.session.output_of(self.jobs.sample().name));
        self.session.client().fs(["-cat", &*parts])
    }

    /// Writes the sample, under its header, to a file here. Returns the number of all the records.
    fn fetch(&self, dialect: &Dialect, path: &Path) -> Result<u64> {
        let count = self.fetch_command().read(|sample| {
            let mut count = String::new();
            sample.read_line(&mut count)?;
            let mut file = BufWriter::new(File::create(path)?);
            file.write_all(&dialect.header_line())?;
            io::copy(sample, &mut file)?;
            file.flush()?;
            Ok(count)
        });
        let count =
            count.with_context(|| format!("cannot copy the sample to {}", path.display()))?;
        count.trim().parse().context("the sample does not start with the number of records")
    }
}

/// Adds the columns that a file's folders give, below those that the arguments name.
fn add_partitions(dialect: &mut Dialect, file: &str, args: &InputArgs) {
    for (name, value) in partitions_of(Path::new(file)) {
        let folder = format!("{name}={value}");
        let is_named = args.records.iter().all(|path| path.iter().any(|part| *part == *folder));
        if !is_named && Names::of(&dialect.header).find(&name).is_none() {
            dialect.header.push(name.clone());
            dialect.partitions.push(name);
        }
    }
}

/// Points the flags at the sample's file, whose layout is known and need not be detected again.
fn read_instead(input: &mut InputArgs, sample: &Path, dialect: &Dialect) {
    (input.records, input.header, input.no_header) = (vec![sample.into()], None, false);
    (input.quotes, input.no_quotes) = (!dialect.no_quotes, dialect.no_quotes);
    input.escape = dialect.escape;
    (input.format, input.separator, input.skip_lines) = match dialect.format {
        Format::Delimited(separator) => (Some(FileFormat::Csv), Some(separator), Some(0)),
        Format::JsonLines => (Some(FileFormat::Jsonl), None, None),
    };
}
