//! Counters, status lines and bad lines, on stderr in Hadoop's protocol.

use std::fmt::Display;
use std::io::Write;
use std::time::{Duration, Instant};

use cblock_core::ModelWarning;

use super::Options;
use crate::steps::{Counter, Failure};

/// How often a busy task shows its progress.
const STATUS_INTERVAL: Duration = Duration::from_secs(30);
/// The clock is read only this often, because reading it for every record would be slow.
const STEPS_PER_CLOCK_CHECK: u32 = 1024;
const LOGGED_BAD_LINES: u64 = 10;

/// In the order of [`Counter`].
const NAMES: [&str; 10] = [
    "records",
    "headers",
    "bad_lines",
    "keys",
    "blocks",
    "split_keys",
    "pairs",
    "outgrown_model",
    "weak_model",
    "missing_within",
];

pub(super) struct Reporter<'a> {
    options: &'a Options,
    log: &'a mut dyn Write,
    counts: [u64; NAMES.len()],
    /// The counts at the last report. The protocol takes increments, not totals.
    sent: [u64; NAMES.len()],
    steps: u32,
    last_status: Instant,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(options: &'a Options, log: &'a mut dyn Write) -> Self {
        let zeros = [0; NAMES.len()];
        Self { options, log, counts: zeros, sent: zeros, steps: 0, last_status: Instant::now() }
    }

    /// Adds to a counter, and sends a status line if one is due.
    #[inline]
    pub(super) fn add(&mut self, counter: Counter, amount: usize) {
        self.counts[counter as usize] += amount as u64;
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_multiple_of(STEPS_PER_CLOCK_CHECK)
            && self.last_status.elapsed() > STATUS_INTERVAL
        {
            self.send();
        }
    }

    /// Counts a bad line, and fails the task if that is one more than may be skipped.
    #[cold]
    pub(super) fn bad_line(&mut self, number: u64, cause: impl Display) -> Result<(), Failure> {
        self.add(Counter::BadLines, 1);
        let (count, allowed) = (self.counts[Counter::BadLines as usize], self.options.skip_bad);
        if count > allowed {
            return Err(Failure::Input(format!(
                "{}: {cause} (bad line {count}; --skip-bad allows {allowed})",
                location(number)
            )));
        }
        if count <= LOGGED_BAD_LINES {
            let _ = writeln!(
                self.log,
                "{}: skipped {}: {cause}",
                self.options.role.program(),
                location(number)
            );
        }
        Ok(())
    }

    /// Logs why the model is unfit for the data, and counts the task.
    pub(super) fn warn(&mut self, warning: ModelWarning) {
        let is_outgrown = matches!(warning, ModelWarning::Outgrown { .. });
        self.add(if is_outgrown { Counter::OutgrownModel } else { Counter::WeakModel }, 1);
        let _ = writeln!(self.log, "{}: warning: {warning}", self.options.role.program());
    }

    pub(super) fn finish(mut self) {
        self.send();
    }

    #[cold]
    fn send(&mut self) {
        let (program, mut text) = (self.options.role.program(), String::new());
        for ((name, count), sent) in
            NAMES.iter().zip(self.counts).zip(self.sent).filter(|(c, sent)| c.1 > *sent)
        {
            text += &format!("reporter:counter:{program},{name},{}\n", count - sent);
        }
        text += &format!(
            "reporter:status:{program} has read {} records\n",
            self.counts[Counter::Records as usize]
        );
        // A closed stderr is no reason to stop the work.
        let _ = self.log.write_all(text.as_bytes());
        (self.sent, self.last_status) = (self.counts, Instant::now());
    }
}

/// The number of the job's reducers, if Hadoop says that there are any.
pub(super) fn job_reducers() -> Option<usize> {
    std::env::var("mapreduce_job_reduces").ok()?.parse().ok().filter(|&reducers| reducers > 0)
}

/// The file and line, for a message. A task can count lines only from the start of its split.
pub(super) fn location(line: u64) -> String {
    let file = std::env::var("mapreduce_map_input_file").unwrap_or_else(|_| "stdin".into());
    match std::env::var("mapreduce_map_input_start") {
        Ok(start) if start != "0" => {
            format!("{file}: line {line} of the split that starts at byte {start}")
        }
        _ => format!("{file}: line {line}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hadoop::Role;

    #[test]
    fn a_status_line_that_is_due_is_sent_with_what_the_counters_gained() {
        let (options, mut log) = (Options::parse(Role::Map, [""; 0]).unwrap(), Vec::new());
        let mut reporter = Reporter::new(&options, &mut log);
        reporter.last_status -= STATUS_INTERVAL + Duration::from_secs(1);
        (0..STEPS_PER_CLOCK_CHECK + 5).for_each(|_| reporter.add(Counter::Records, 1));
        reporter.finish();
        let expected = "reporter:counter:cblock-map,records,1024\n\
                        reporter:status:cblock-map has read 1024 records\n\
                        reporter:counter:cblock-map,records,5\n\
                        reporter:status:cblock-map has read 1029 records\n";
        assert_eq!(str::from_utf8(&log).unwrap(), expected);
    }
}
