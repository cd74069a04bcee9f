//! The jobs, as data. To add one to the chain, push it in [`Jobs::pairs`].

use std::num::NonZeroUsize;

use anyhow::{Result, bail};
use cblock_core::internal::EXPANDED_PARTNERS;

use cblock_jobs::options::SelectionArgs;
use cblock_jobs::options::{FileFormat, InputArgs};

/// The names of two files in the folder that is shipped to the tasks.
pub const MODEL_FILE: &str = "model.cblock";
pub const SAMPLE_PLAN_FILE: &str = "sample.json";

/// The compact shuffle is about nine times the input, so a reducer then sorts about 600 MiB.
const INPUT_BYTES_PER_REDUCER: u64 = 64 << 20;
const MAX_DEFAULT_REDUCERS: u64 = 1000;

#[derive(clap::Args)]
pub struct JobArgs {
    #[command(flatten)]
    pub selection: SelectionArgs,

    /// Add both records' fields to each pair, for a matcher of your own
    #[arg(long)]
    pub fields: bool,

    /// The reducers of each job [default: one for each 64 MiB of input, up to 1000]
    #[arg(long, value_name = "N")]
    pub reducers: Option<NonZeroUsize>,

    /// The memory that each reducer sorts in, before it uses its disk [default: 128]
    #[arg(long, value_name = "MIB")]
    sort_memory: Option<NonZeroUsize>,
}

/// One Hadoop Streaming job.
pub struct Job {
    /// Unique in a run. It names the job's output folder in the scratch folder.
    pub name: &'static str,
    pub inputs: Vec<JobInput>,
    /// The words of each task's command.
    pub mapper: Vec<String>,
    pub reducer: Vec<String>,
    /// With none, the mappers write the output.
    pub reducers: usize,
    /// `KEY=VALUE` settings that this job needs, whatever the user's `-D` options say.
    pub settings: &'static [&'static str],
}

pub enum JobInput {
    /// A file, folder or glob of the user's.
    Path(String),
    /// The output of the earlier job with this name.
    OutputOf(&'static str),
}

/// What all the jobs of a run share.
pub struct Jobs<'a> {
    args: &'a JobArgs,
    skip_bad: Option<u64>,
    /// The known ones, if there are new ones.
    records: Vec<String>,
    new_records: Option<Vec<String>>,
    /// The folder with the programs and the model, as a task sees it.
    shipped: String,
}

impl<'a> Jobs<'a> {
    pub fn new(
        args: &'a JobArgs,
        skip_bad: Option<u64>,
        records: Vec<String>,
        shipped: &str,
    ) -> Self {
        Self { args, skip_bad, records, new_records: None, shipped: shipped.into() }
    }

    /// Pairs each of some new records with the others only.
    pub fn with_new_records(self, new_records: Option<Vec<String>>) -> Self {
        Self { new_records, ..self }
    }

    pub fn reducers_for(input_bytes: u64) -> usize {
        input_bytes.div_ceil(INPUT_BYTES_PER_REDUCER).clamp(1, MAX_DEFAULT_REDUCERS) as usize
    }

    /// The job that counts the records, and writes a sample of them to one file.
    pub fn sample(&self) -> Job {
        let plan = flag("--sample", Some(self.shipped_file(SAMPLE_PLAN_FILE)));
        Job {
            name: "sample",
            inputs: self.records(),
            mapper: self.mapper(&[&plan, &flag("--skip-bad", self.skip_bad)]),
            reducer: self.reducer(&[&plan]),
            reducers: 1,
            settings: &["mapreduce.output.fileoutputformat.compress=false"],
        }
    }

    /// The chain of jobs from the records to the final pairs, which are the last job's output.
    pub fn pairs(&self, reducers: usize, layout_flags: &[String]) -> Vec<Job> {
        let SelectionArgs { top_k, min_score, expand } = self.args.selection;
        let model = flag("--model", Some(self.shipped_file(MODEL_FILE)));
        let reading = [&model, layout_flags].concat();
        let (skip_bad, min_score) =
            (flag("--skip-bad", self.skip_bad), flag("--min-score", min_score));
        let job = |name, inputs, mapper, reducer| Job {
            name,
            inputs,
            mapper,
            reducer,
            reducers,
            settings: &[],
        };
        // Expansion may need more of a record's partners than the output does.
        let first_k = top_k.map(|k| k.get().max(if expand { EXPANDED_PARTNERS } else { 1 }));
        let (first_k, top_k) = (flag("--top-k", first_k), flag("--top-k", top_k));
        let (fields, against) =
            (switch("--fields", self.args.fields), switch("--against", self.new_records.is_some()));
        let keying = [&switch("--compact", true)[..], &against, &reading].concat();
        let mut chain = Vec::from_iter(self.new_records.iter().map(|paths| Job {
            reducers: 0,
            ..job(
                "new",
                paths.iter().cloned().map(JobInput::Path).collect(),
                self.mapper(&[&keying, &switch("--new", true), &skip_bad]),
                vec!["NONE".into()],
            )
        }));
        let keyed_in = flag("--keyed-in", chain.last().map(|job| self.mark_of(job.name)));
        chain.push(job(
            "pairs",
            self.records().into_iter().chain(output_of_last(&chain)).collect(),
            self.mapper(&[&keying, &keyed_in, &skip_bad]),
            self.reducer(&[&keying, &first_k, &min_score, &fields]),
        ));
        // A new record's pairs may come from several keys, whether or not they are its best.
        let needs_merge = !top_k.is_empty() || !against.is_empty();
        let mut found = output_of_last(&chain);
        if expand {
            let (circles, expand) = (switch("--circles", true), switch("--expand", true));
            let pairs_in = flag("--pairs-in", Some(self.mark_of("pairs")));
            chain.push(job(
                "circles",
                self.records().into_iter().chain(output_of_last(&chain)).collect(),
                self.mapper(&[&circles, &pairs_in, &reading, &skip_bad]),
                self.reducer(&[&circles, &reading]),
            ));
            let reducer = self.reducer(&[&expand, &reading, &top_k, &min_score, &fields]);
            chain.push(job("expand", output_of_last(&chain), vec!["cat".into()], reducer));
            found.extend(output_of_last(&chain));
        } else if !needs_merge || reducers == 1 {
            return chain;
        }
        // Each reducer has seen only some of a record's pairs, so the best K are chosen again.
        if needs_merge {
            let merge = [switch("--merge", true), against.clone()].concat();
            chain.push(job(
                "merge",
                found,
                self.mapper(&[&merge]),
                self.reducer(&[&merge, &top_k]),
            ));
            if reducers == 1 || !against.is_empty() {
                return chain;
            }
            found = output_of_last(&chain);
        }
        // A pair may have come from both of its records, or through several partners. Lines must be
        // compared as bytes, whatever the locale of a node.
        let uniq = ["env", "LC_ALL=C", "uniq"].map(String::from).into();
        chain.push(Job {
            // The whole line is the key, even if an id has a tab in it.
            settings: &["stream.map.output=keyonlytext", "stream.reduce.input=keyonlytext"],
            ..job("distinct", found, vec!["cat".into()], uniq)
        });
        chain
    }

    /// The tasks' flags for records that are laid out differently from those a model was learned
    /// from.
    pub fn layout_flags(input: &InputArgs) -> Result<Vec<String>> {
        let format = match input.format {
            None => None,
            Some(FileFormat::Csv) => Some("csv"),
            Some(FileFormat::Tsv) => Some("tsv"),
            Some(FileFormat::Jsonl) => Some("jsonl"),
            Some(_) => bail!("a mapper reads only lines of text; convert with `cblock clean`"),
        };
        let header = input.header.as_ref().map(|names| names.join(","));
        Ok([
            flag("--format", format),
            flag("--separator", input.separator),
            flag("--header", header),
            flag("--escape", input.escape),
            switch("--quotes", input.quotes),
            switch("--no-quotes", input.no_quotes),
            switch("--short-rows", input.short_rows),
        ]
        .concat())
    }

    fn records(&self) -> Vec<JobInput> {
        self.records.iter().cloned().map(JobInput::Path).collect()
    }

    /// A text that only the paths of a job's output have. The scratch folder's name ends with that of
    /// the shipped folder.
    fn mark_of(&self, job_name: &str) -> String {
        format!("{}/{job_name}/", self.shipped)
    }

    fn shipped_file(&self, name: &str) -> String {
        format!("{}/{name}", self.shipped)
    }

    fn mapper(&self, flags: &[&[String]]) -> Vec<String> {
        [vec![self.shipped_file("cblock-map")], flags.concat()].concat()
    }

    fn reducer(&self, flags: &[&[String]]) -> Vec<String> {
        let memory = flag("--memory", self.args.sort_memory);
        [vec![self.shipped_file("cblock-reduce")], flags.concat(), memory].concat()
    }
}

fn output_of_last(chain: &[Job]) -> Vec<JobInput> {
    Vec::from_iter(chain.last().map(|job| JobInput::OutputOf(job.name)))
}

/// A flag and its value, or nothing if there is no value.
fn flag(name: &str, value: Option<impl ToString>) -> Vec<String> {
    value.map_or(Vec::new(), |value| vec![name.into(), value.to_string()])
}

fn switch(name: &str, is_on: bool) -> Vec<String> {
    Vec::from_iter(is_on.then(|| name.into()))
}
