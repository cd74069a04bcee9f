//! A finished job's counters, and what they should tell the user.

use cblock_jobs::numbers::{counted, grouped};

use crate::messages::{note, say, warn};

/// Each counter's group, name and value, in the order in which the client printed them.
#[derive(Default)]
pub struct Counters(pub(super) Vec<(String, String, u64)>);

impl Counters {
    pub fn get(&self, group: &str, name: &str) -> Option<u64> {
        self.0.iter().find(|counter| counter.0 == group && counter.1 == name).map(|found| found.2)
    }

    pub fn output_records(&self) -> Option<u64> {
        self.get("Map-Reduce Framework", "Reduce output records")
    }

    /// Prints all of cblock's own counters, and a note on each that calls for one.
    pub fn show(&self) {
        if self.0.is_empty() {
            note("the client printed no counters; it does so only if it logs at level INFO");
        }
        let own: Vec<_> = self.0.iter().filter(|counter| counter.0.starts_with("cblock")).collect();
        for group in own.chunk_by(|a, b| a.0 == b.0) {
            let values = group.iter().map(|(_, name, value)| format!("{name} {}", grouped(*value)));
            say(format_args!("  {:14}{}", group[0].0, values.collect::<Vec<_>>().join("; ")));
        }
        let failed =
            ["Failed map tasks", "Failed reduce tasks"].map(|name| self.get("Job Counters", name));
        if let attempts @ 1.. = failed.into_iter().flatten().sum::<u64>() {
            note(format_args!("Hadoop retried {}", counted(attempts, "failed task attempt")));
        }
        if let Some(lines) = self.get("cblock-map", "bad_lines") {
            let lines = counted(lines, "bad line");
            note(format_args!("skipped {lines}; each task's log has its first ten"));
        }
        if let Some(records) = self.get("cblock-map", "missing_within") {
            note(format_args!(
                "--within: a value is missing in {}, which can pair only with others that lack it",
                counted(records, "record")
            ));
        }
        if self.get("cblock-reduce", "outgrown_model").is_some() {
            warn(
                "the data has outgrown the model, so duplicates may be missed; leave out --model \
                 to learn again",
            );
        }
        if self.get("cblock-reduce", "weak_model").is_some() {
            warn(
                "the model's sample is too small, so duplicates may be missed; each reducer's log \
                 says what to do",
            );
        }
    }
}
