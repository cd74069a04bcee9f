//! Submits jobs through the real streaming jar.

use std::fs;
use std::process::Command;

use crate::common::{Job, MAP, REDUCE, Run, sorted};

/// The options that docs/hadoop.md gives to every job.
const SETTINGS: &str = "-D stream.reduce.output=keyonlytext";

/// One job's arguments.
#[derive(Clone, Copy)]
pub struct Streaming<'a> {
    /// Generic options, split at spaces.
    pub settings: &'a str,
    /// Streaming options, split at spaces.
    pub options: &'a str,
    pub input: &'a str,
    pub output: &'a str,
    pub mapper: &'a str,
    pub reducer: &'a str,
    pub reducers: usize,
}

impl Streaming<'_> {
    pub const PAIRS: Self = Self {
        settings: "",
        options: "",
        input: "records.csv",
        output: "pairs",
        mapper: "cblock-map",
        reducer: "cblock-reduce",
        reducers: 3,
    };

    /// Ships the binaries and the model, and waits for the job.
    pub fn submit(self, mut java: Command, job: &Job) -> Run {
        let files = [job.path("model.cblock").display().to_string(), MAP.into(), REDUCE.into()];
        java.args(SETTINGS.split_whitespace()).args(self.settings.split_whitespace());
        java.args(["-files", &files.join(",")]).args(self.options.split_whitespace());
        java.args(["-input", self.input, "-output", self.output]);
        java.args(["-mapper", self.mapper, "-reducer", self.reducer]);
        Run::of(java.args(["-numReduceTasks", &self.reducers.to_string()]), b"")
    }
}

/// Each reducer's output.
pub fn parts(job: &Job, output: &str) -> Vec<String> {
    assert!(job.path(output).join("_SUCCESS").exists());
    let part = |number| fs::read_to_string(job.path(&format!("{output}/part-{number:05}"))).ok();
    (0..).map_while(part).collect()
}

pub fn output_lines(job: &Job, output: &str) -> Vec<String> {
    sorted(&parts(job, output).concat())
}

/// A counter as the client prints it at the end of a job.
#[track_caller]
pub fn counter(run: &Run, group: &str, name: &str) -> usize {
    // The local runner prints each task's counters too.
    let (_, totals) = run.stderr.rsplit_once("Job: Counters: ").expect(&run.stderr);
    let after = totals.lines().skip_while(|line| line.strip_prefix('\t') != Some(group));
    let mut counters = after.skip(1).map_while(|line| line.strip_prefix("\t\t"));
    let value = counters.find_map(|line| line.strip_prefix(name)?.strip_prefix('='));
    value.unwrap_or_else(|| panic!("no {group}/{name} in: {totals}")).parse().unwrap()
}

/// Checks a job of pairs: our counters, against Hadoop's own and against the library.
pub fn check_counters(run: &Run, job: &Job) {
    let hadoops = |name| counter(run, "Map-Reduce Framework", name);
    let mappers = |name| counter(run, "cblock-map", name);
    let reducers = |name| counter(run, "cblock-reduce", name);
    let blocking = job.model.block(&job.table).unwrap();
    let (records, pairs) = (job.table.len(), job.pairs().len());
    assert_eq!([mappers("records"), mappers("headers")], [records, 1]);
    assert_eq!(hadoops("Map input records"), records + 1);
    assert_eq!(
        [mappers("keys"), hadoops("Map output records"), reducers("records")],
        [records * job.model.rounds(); 3]
    );
    assert_eq!(reducers("blocks"), blocking.block_sizes().len());
    assert_eq!(reducers("split_keys"), blocking.split_keys());
    assert_eq!([reducers("pairs"), hadoops("Reduce output records")], [pairs; 2]);
}
