//! One run of `cblock hadoop`: its scratch folders, its jobs, and the move of the result into place.
//!
//! In a dry run, each step prints its command in place of running it.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};

use super::cleanup::Cleanup;
use super::client::{Client, JobPaths};
use super::counters::Counters;
use super::jobs::{Job, JobInput};
use super::paths::{Destination, as_text};
use super::process::{CommandLine, environment};
use super::submission;

pub struct Session {
    cleanup: Arc<Cleanup>,
    destination: Destination,
    is_dry_run: bool,
    /// The scratch folder on the cluster. It is beside the output, so that the result can be moved
    /// by a rename, and its name starts with `_`, so that jobs that read the parent skip it.
    scratch: String,
    /// The scratch folder on this machine.
    local: PathBuf,
    /// The name of the folder in `local` that is shipped to every task. It is unique because the
    /// local job runner links it into the current folder, and would use a file of that name.
    shipped_name: String,
}

impl Session {
    /// Checks that the output does not exist. Nothing is created yet.
    pub fn start(client: Client, destination: Destination, is_dry_run: bool) -> Result<Self> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let name = format!("cblock-{:x}-{:x}", now.as_micros(), std::process::id());
        let temporary = std::path::absolute(std::env::temp_dir())?;
        ensure!(
            as_text(&temporary)?.chars().all(|c| c.is_alphanumeric() || "/._-+=@~".contains(c)),
            "Hadoop's -files cannot name a file in {}; set TMPDIR to a path without spaces or \
             punctuation",
            temporary.display()
        );
        let session = Self {
            cleanup: Cleanup::new(client),
            is_dry_run,
            scratch: format!("{}_{name}", destination.parent),
            destination,
            local: temporary.join(&name),
            shipped_name: name,
        };
        session.print_if_dry_run("set -e")?;
        for (name, value) in environment() {
            session.print_if_dry_run(CommandLine::new(["export", &format!("{name}={value}")]))?;
        }
        session.refuse_existing_output()?;
        Ok(session)
    }

    fn refuse_existing_output(&self) -> Result<()> {
        let output = &self.destination.path;
        let test = self.client().fs(["-test", "-e", output]);
        if !self.print_if_dry_run(format_args!(
            "if {test}; then echo 'the output exists' >&2; exit 1; fi"
        ))? {
            // Other causes of failure, such as a cluster that is down, fail the next command too.
            ensure!(test.run().is_err(), "{output} already exists; remove it, or choose another");
        }
        Ok(())
    }

    /// Creates both scratch folders, and puts the mapper and the reducer in the one to be shipped.
    pub fn create_scratch(&self) -> Result<()> {
        let shipped = self.shipped();
        if !self.print_if_dry_run(CommandLine::new(["mkdir", "-p", as_text(&shipped)?]))? {
            Arc::clone(&self.cleanup).run_on_signal()?;
            let mut builder = fs::DirBuilder::new();
            // It will hold a sample of the user's records.
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
            builder.create(&self.local).with_context(|| self.local.display().to_string())?;
            let mut pending = self.cleanup.pending();
            pending.local_folder = Some(self.local.clone());
            pending.cluster_folder = Some(self.scratch.clone());
            fs::create_dir(&shipped)?;
        }
        for (path, name) in &self.client().task_programs {
            self.ship_copy(path, name, || {
                fs::read(path).with_context(|| path.display().to_string())
            })?;
        }
        self.run(&self.client().fs(["-mkdir", "-p", &self.scratch]))?;
        // So will this one, and what is in it gets the cluster's umask.
        self.run(&self.client().fs(["-chmod", "700", &self.scratch]))
    }

    pub fn client(&self) -> &Client {
        &self.cleanup.client
    }

    pub fn shipped_name(&self) -> &str {
        &self.shipped_name
    }

    pub fn shipped(&self) -> PathBuf {
        self.local.join(&self.shipped_name)
    }

    /// A path in the scratch folder on this machine.
    pub fn local_path(&self, name: &str) -> PathBuf {
        self.local.join(name)
    }

    /// Gives a file to the tasks of all later jobs. Hadoop makes each such file executable.
    pub fn ship(&self, name: &str, content: &[u8]) -> Result<()> {
        let path = self.shipped().join(name);
        fs::write(&path, content).with_context(|| format!("cannot write {}", path.display()))
    }

    /// As [`ship`](Self::ship), for content that a dry run shows as a copy of `original`.
    pub fn ship_copy(
        &self,
        original: &Path,
        name: &str,
        content: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<()> {
        let target = self.shipped().join(name);
        let copy = CommandLine::new(["cp", "--", as_text(original)?, as_text(&target)?]);
        if self.print_if_dry_run(copy)? { Ok(()) } else { self.ship(name, &content()?) }
    }

    /// The folder that a job writes to, unless it is the last of the chain.
    pub fn output_of(&self, job_name: &str) -> String {
        format!("{}/{job_name}", self.scratch)
    }

    /// The last job's output. It already has the final name, for the sake of [`Self::finish`].
    fn result(&self) -> String {
        format!("{}/result/{}", self.scratch, self.destination.name)
    }

    pub fn run_job(&self, job: &Job) -> Result<Counters> {
        self.run_job_into(job, &self.output_of(job.name))
    }

    /// Runs the jobs in order, and returns the counters of the last.
    pub fn run_chain(&self, chain: &[Job]) -> Result<Counters> {
        let (last, earlier) = chain.split_last().context("there are no jobs")?;
        earlier.iter().try_for_each(|job| self.run_job(job).map(drop))?;
        self.run_job_into(last, &self.result())
    }

    fn run_job_into(&self, job: &Job, output: &str) -> Result<Counters> {
        let inputs = job.inputs.iter().map(|input| match input {
            JobInput::Path(path) => path.clone(),
            JobInput::OutputOf(name) => self.output_of(name),
        });
        let (inputs, shipped) = (Vec::from_iter(inputs), self.shipped());
        let failure_prefix = &format!("{}/{}-failure-", self.scratch, job.name);
        let paths =
            JobPaths { inputs: &inputs, output, shipped: as_text(&shipped)?, failure_prefix };
        let command = self.client().submit(job, &paths)?;
        if self.print_if_dry_run(&command)? {
            return Ok(Counters::default());
        }
        submission::run(&self.cleanup, job.name, &command, failure_prefix)
    }

    /// Gives the result its final name, and removes the scratch folders.
    pub fn finish(self) -> Result<()> {
        // If the output has appeared meanwhile, a move to its own path would put the result inside
        // it. A move into its parent fails instead.
        let (result, Destination { path, parent, .. }) = (self.result(), &self.destination);
        // From here on the scratch folder holds the only copy of hours of work.
        let scratch = self.cleanup.pending().cluster_folder.take();
        self.run(&self.client().fs(["-mv", &result, parent]))
            .with_context(|| format!("cannot create {path}, so the pairs are left in {result}"))?;
        self.cleanup.pending().cluster_folder = scratch;
        self.print_if_dry_run(self.cleanup.removal_of(&self.scratch))?;
        self.print_if_dry_run(CommandLine::new(["rm", "-r", as_text(&self.local)?]))?;
        Ok(())
    }

    fn run(&self, command: &CommandLine) -> Result<()> {
        if self.print_if_dry_run(command)? { Ok(()) } else { command.run() }
    }

    /// In a dry run, prints a line of the script and returns true.
    pub fn print_if_dry_run(&self, line: impl Display) -> Result<bool> {
        if self.is_dry_run {
            writeln!(io::stdout(), "{line}")?;
        }
        Ok(self.is_dry_run)
    }

    /// In a dry run, says what cblock would do by itself at this point of the script.
    pub fn comment(&self, text: &str) -> Result<()> {
        self.print_if_dry_run(format_args!("# {text}")).map(drop)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.cleanup.run(&mut self.cleanup.pending());
    }
}
