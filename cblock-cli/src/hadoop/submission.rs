//! Runs one job: shows its progress and counters, and finds out why it failed.

use std::io::{self, BufRead, BufReader};

use anyhow::{Context, Result, bail};
use cblock_jobs::explain::wording::printable;

use super::cleanup::Cleanup;
use super::client::Client;
use super::counters::Counters;
use super::log::{Event, JobLog};
use super::process::CommandLine;
use crate::messages::say;
use crate::progress::Progress;

/// How much of the failed tasks' messages is fetched. Only the first is shown.
const MAX_MESSAGE_BYTES: usize = 16 << 10;

pub fn run(
    cleanup: &Cleanup,
    name: &str,
    command: &CommandLine,
    failure_prefix: &str,
) -> Result<Counters> {
    let (reader, writer) = io::pipe()?;
    {
        let mut pending = cleanup.pending();
        let process = command.to_command().stdout(writer.try_clone()?).stderr(writer).spawn();
        pending.process = Some(process.with_context(|| command.cannot_start())?);
    }
    let log = follow(cleanup, name, BufReader::new(reader))?;
    let mut process = cleanup.pending().process.take().context("interrupted")?;
    let status = process.wait()?;
    if status.success() || log.has_ended {
        cleanup.pending().job_id = None;
    }
    if status.success() {
        log.counters.show();
        return Ok(log.counters);
    }
    match task_message(&cleanup.client, &log, failure_prefix) {
        Some(message) => bail!("the {name} job failed: {}", printable(&message)),
        None => bail!("the {name} job failed ({status}). {}", without_task_message(&log)),
    }
}

fn follow(cleanup: &Cleanup, name: &str, output: impl BufRead) -> Result<JobLog> {
    let progress = Progress::spinner(&format!("submitting the {name} job"));
    let (mut log, mut url) = (JobLog::default(), String::new());
    for line in output.split(b'\n') {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        if cleanup.client.is_verbose {
            say(&line);
        }
        match log.read(&line) {
            Some(Event::TrackingUrl(found)) => url = format!(" at {found}"),
            Some(Event::Submitted) => {
                let id = log.job_id.as_deref().unwrap_or_default();
                say(format_args!("The {name} job is running as {id}{url}"));
            }
            Some(Event::Progress(done)) => progress.set(done, 0.0),
            None => {}
        }
        cleanup.pending().job_id.clone_from(&log.job_id);
    }
    Ok(log)
}

/// On YARN the client learns only a task's exit code, and the task's log may be out of reach. So
/// the task leaves its message in the scratch folder, in a file that is named for its attempt.
fn task_message(client: &Client, log: &JobLog, failure_prefix: &str) -> Option<String> {
    log.task_message.clone().or_else(|| {
        // Messages of other tasks may be of attempts that were retried with success.
        let files = format!("{failure_prefix}attempt_{}_*", log.failed_task.as_ref()?);
        let messages = client.fs(["-cat", &files]).read_start(MAX_MESSAGE_BYTES).ok()?;
        String::from_utf8_lossy(&messages).lines().next().map(String::from)
    })
}

/// For a job that could not be submitted, or whose task was killed or could not start.
fn without_task_message(log: &JobLog) -> String {
    let mut lines = vec!["Hadoop's client said:".to_owned()];
    lines.extend(log.last_lines.iter().map(|line| format!("  {}", printable(line))));
    if let Some(application) = log.job_id.as_ref().and_then(|id| id.strip_prefix("job_"))
        && log.failed_task.is_some()
    {
        lines.push(format!(
            "The task left no message. If it could not start on its node, ship static builds with \
             --mapper and --reducer. For its log: yarn logs -applicationId application_{application}"
        ));
    }
    lines.join("\n")
}
