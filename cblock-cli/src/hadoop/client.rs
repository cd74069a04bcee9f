//! The command lines of the user's Hadoop client.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::installation;
use super::jobs::Job;
use super::paths::as_text;
use super::process::CommandLine;
use crate::messages::note;

/// Settings for every job. The user's `-D` options come after them, and so override them.
const DEFAULT_SETTINGS: [&str; 8] = [
    "mapreduce.input.fileinputformat.input.dir.recursive=true",
    // The JVM would take 80% of the container, which our process has to share with it.
    "mapreduce.job.heap.memory-mb.ratio=0.5",
    // The list of inputs becomes an environment variable, and Linux limits the length of those.
    "stream.jobconf.truncate.limit=20000",
    // Java passes a task its file's path, and its flags, in the locale's encoding.
    "mapreduce.map.env.LC_ALL=C.UTF-8",
    "mapreduce.reduce.env.LC_ALL=C.UTF-8",
    // A cluster may be configured to skip long lines or failed tasks, which would lose pairs.
    "mapreduce.input.linerecordreader.line.maxlength=2147483647",
    "mapreduce.map.failures.maxpercent=0",
    "mapreduce.reduce.failures.maxpercent=0",
];
/// Settings for every job that the user cannot override.
const REQUIRED_SETTINGS: [&str; 2] =
    ["stream.reduce.output=keyonlytext", "stream.non.zero.exit.is.failure=true"];

#[derive(clap::Args)]
#[command(next_help_heading = "Hadoop")]
pub struct ClientArgs {
    /// A Hadoop setting, passed to every command; may be repeated
    #[arg(short = 'D', value_name = "KEY=VALUE", value_parser = parse_setting)]
    settings: Vec<String>,

    /// The client [default: hadoop on the PATH, or in $HADOOP_HOME/bin]
    #[arg(long, value_name = "PROGRAM")]
    hadoop: Option<PathBuf>,

    /// The streaming jar [default: the client's own]
    #[arg(long, value_name = "JAR")]
    streaming_jar: Option<PathBuf>,

    /// The build of cblock-map to ship [default: beside cblock, or on the PATH]
    #[arg(long, value_name = "FILE")]
    mapper: Option<PathBuf>,

    /// The build of cblock-reduce to ship [default: beside cblock, or on the PATH]
    #[arg(long, value_name = "FILE")]
    reducer: Option<PathBuf>,

    /// Show the client's own log of each job
    #[arg(short, long)]
    verbose: bool,
}

fn parse_setting(text: &str) -> Result<String, &'static str> {
    match text.split_once('=') {
        Some((key, _)) if !key.is_empty() => Ok(text.into()),
        _ => Err("write it as KEY=VALUE"),
    }
}

impl ClientArgs {
    /// The number of reducers, if a `-D` option gives it.
    pub fn reducers(&self) -> Result<Option<usize>> {
        let settings = self.settings.iter().filter_map(|setting| setting.split_once('='));
        let mut stated = settings
            .filter(|(key, _)| ["mapreduce.job.reduces", "mapred.reduce.tasks"].contains(key));
        let Some((key, value)) = stated.next_back() else { return Ok(None) };
        let reducers = value.trim().parse().ok().filter(|&reducers| reducers > 0);
        reducers.with_context(|| format!("-D {key} must be 1 or more")).map(Some)
    }
}

/// The programs to run and to ship, and the user's settings.
pub struct Client {
    hadoop: String,
    /// The start of a command that submits a job, such as `hadoop jar hadoop-streaming.jar`.
    streaming: CommandLine,
    settings: Vec<String>,
    /// The mapper and the reducer, each with the name that it is shipped under.
    pub task_programs: [(PathBuf, &'static str); 2],
    pub is_verbose: bool,
}

/// Where one job reads and writes.
pub struct JobPaths<'a> {
    pub inputs: &'a [String],
    pub output: &'a str,
    /// The folder on this machine that goes to every task.
    pub shipped: &'a str,
    /// A task that fails writes its message to a file whose path starts with this.
    pub failure_prefix: &'a str,
}

impl Client {
    /// A dry run only notes what is missing, so that it works on a machine without Hadoop.
    pub fn find(args: &ClientArgs, is_dry_run: bool) -> Result<Self> {
        let or_missing = |found: Option<PathBuf>, name: &str, advice: &str| match found {
            Some(path) => Ok(path),
            None if is_dry_run => {
                note(format_args!("cannot find {name}; {advice}"));
                Ok(name.into())
            }
            None => bail!("cannot find {name}; {advice}"),
        };
        let hadoop = args.hadoop.clone().or_else(installation::hadoop);
        let hadoop = or_missing(hadoop, "hadoop", "set HADOOP_HOME, or pass --hadoop")?;

        let jar = existing(&args.streaming_jar)?.or_else(|| installation::streaming_jar(&hadoop));
        let streaming = match (jar, installation::mapred(&hadoop)) {
            (None, Some(mapred)) => CommandLine::new([as_text(&mapred)?, "streaming"]),
            (jar, _) => {
                let jar = or_missing(jar, "hadoop-streaming.jar", "pass --streaming-jar")?;
                CommandLine::new([as_text(&hadoop)?, "jar", as_text(&jar)?])
            }
        };

        let task_program = |stated: &Option<PathBuf>, name: &'static str, flag: &str| {
            let found = existing(stated)?.or_else(|| installation::task_program(name));
            let advice = format!("install the crate cblock-streaming, or pass {flag}");
            anyhow::Ok((or_missing(found, name, &advice)?, name))
        };
        Ok(Self {
            hadoop: as_text(&hadoop)?.into(),
            streaming,
            settings: args.settings.clone(),
            task_programs: [
                task_program(&args.mapper, "cblock-map", "--mapper")?,
                task_program(&args.reducer, "cblock-reduce", "--reducer")?,
            ],
            is_verbose: args.verbose,
        })
    }

    /// `hadoop fs` with these arguments.
    pub fn fs<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> CommandLine {
        CommandLine::new([&self.hadoop, "fs"]).with_each("-D", &self.settings).with(args)
    }

    pub fn kill(&self, job_id: &str) -> CommandLine {
        let command = CommandLine::new([&self.hadoop, "job"]);
        command.with_each("-D", &self.settings).with(["-kill", job_id])
    }

    /// The command that submits a job and waits for it.
    pub fn submit(&self, job: &Job, paths: &JobPaths) -> Result<CommandLine> {
        let name = format!("mapreduce.job.name=cblock-{}", job.name);
        let failure_prefix = format!(
            "{}={}",
            cblock_streaming::hadoop::FAILURE_PREFIX_SETTING,
            paths.failure_prefix
        );
        let command = (self.streaming.clone())
            .with_each("-D", [name])
            .with_each("-D", DEFAULT_SETTINGS)
            .with_each("-D", &self.settings)
            .with_each("-D", REQUIRED_SETTINGS)
            .with_each("-D", job.settings)
            .with_each("-D", [failure_prefix])
            .with(["-files", paths.shipped])
            .with_each("-input", paths.inputs)
            .with(["-output", paths.output])
            .with(["-mapper", &task_command(&job.mapper)?])
            .with(["-reducer", &task_command(&job.reducer)?])
            .with(["-numReduceTasks", &job.reducers.to_string()]);
        Ok(command)
    }
}

fn existing(stated: &Option<PathBuf>) -> Result<Option<PathBuf>> {
    if let Some(path) = stated.as_deref() {
        ensure!(Path::is_file(path), "{}: there is no such file", path.display());
    }
    Ok(stated.clone())
}

/// Joins words as Hadoop Streaming splits them: at spaces, with quotes but without escapes.
fn task_command(words: &[String]) -> Result<String> {
    let quoted = |word: &String| match ['\'', '"'].map(|quote| word.contains(quote)) {
        [false, false] if !word.contains(' ') => Ok(word.clone()),
        [false, _] => Ok(format!("'{word}'")),
        [true, false] => Ok(format!("\"{word}\"")),
        [true, true] => bail!("Hadoop cannot pass a task both kinds of quote, as in: {word}"),
    };
    Ok(words.iter().map(quoted).collect::<Result<Vec<_>>>()?.join(" "))
}
