//! Follows the log that Hadoop's client writes while it waits for a job.

use std::collections::VecDeque;

use super::counters::Counters;

/// The most lines that are kept to explain a failure.
const MAX_LAST_LINES: usize = 12;

#[derive(Default)]
pub struct JobLog {
    pub job_id: Option<String>,
    /// Whether the job is known to have ended. If the client dies before, the job runs on.
    pub has_ended: bool,
    pub counters: Counters,
    /// The task whose last attempt failed the job, such as `1700000000000_0001_m_000007`.
    pub failed_task: Option<String>,
    /// A failed task's own message. Only the local job runner passes those on to the client.
    pub task_message: Option<String>,
    /// The latest lines, without stack traces, progress and counters.
    pub last_lines: VecDeque<String>,
    /// Set while a list of counters is being read: the name of the current group.
    counter_group: Option<String>,
}

/// What a line says that the user should see at once.
pub enum Event<'l> {
    Submitted,
    TrackingUrl(&'l str),
    /// Such as `map 50% reduce 0%`.
    Progress(&'l str),
}

impl JobLog {
    pub fn read<'l>(&mut self, line: &'l str) -> Option<Event<'l>> {
        if let Some(indented) = line.strip_prefix('\t') {
            self.read_counter(indented);
            return None;
        }
        let after = |text: &str| line.split_once(text).map(|(_, rest)| rest.trim());
        if after("Counters: ").is_some_and(|count| count.parse::<u32>().is_ok()) {
            // The local runner also prints each task's counters. The job's totals come last.
            (self.counters, self.counter_group) = (Counters::default(), Some(String::new()));
            return None;
        }
        self.counter_group = None;
        if let Some(start) = line.find(" map ").filter(|_| line.ends_with('%')) {
            return Some(Event::Progress(&line[start + 1..]));
        }
        if let Some(url) = after("The url to track the job: ") {
            return Some(Event::TrackingUrl(url));
        }
        // The job may start before the client says that it is running.
        if let Some(id) = after("Submitting tokens for job: ") {
            self.job_id = Some(id.into());
        }
        if let Some(id) = after("Running job: ") {
            self.job_id = Some(id.into());
            return Some(Event::Submitted);
        }

        self.has_ended |=
            line.contains(" completed successfully") || line.contains(" failed with state ");
        if let Some(task) = after("Task failed task_") {
            self.failed_task = task.split_whitespace().next().map(String::from);
        }
        let message = ["cblock-map: ", "cblock-reduce: "].iter().find_map(|p| line.strip_prefix(p));
        if message.is_some_and(|message| !message.starts_with("skipped ")) {
            self.task_message.get_or_insert_with(|| line.into());
        }
        if !line.trim().is_empty() {
            self.last_lines.push_back(line.into());
            if self.last_lines.len() > MAX_LAST_LINES {
                self.last_lines.pop_front();
            }
        }
        None
    }

    /// A group's name is indented by one tab, and each of its `name=value` lines by two.
    fn read_counter(&mut self, line: &str) {
        let Some(group) = &mut self.counter_group else { return };
        let Some(counter) = line.strip_prefix('\t') else {
            return line.trim().clone_into(group);
        };
        if let Some((name, value)) = counter.rsplit_once('=')
            && let Ok(value) = value.trim().parse()
        {
            self.counters.0.push((group.clone(), name.into(), value));
        }
    }
}
