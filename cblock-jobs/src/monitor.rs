//! How a job tells its caller what it is doing.

use std::sync::Arc;

use cblock_io::Input;

/// Takes a step's name and the share of the stage that is done. The stage ends when it is dropped.
pub type Stage = Box<dyn Fn(&str, f32) + Send + Sync>;

pub type SharedMonitor = Arc<dyn Monitor>;

/// Receives a job's messages, from any thread. They name options as the command line's flags.
pub trait Monitor: Send + Sync {
    /// Something was skipped or assumed.
    fn note(&self, text: &str);

    /// A note on naming records `SOURCE:ID`, which not all output does.
    fn note_qualified_ids(&self, text: &str) {
        self.note(text);
    }

    /// Duplicates may be lost.
    fn warn(&self, text: &str);

    /// Starts work of unknown length.
    fn stage(&self, name: &str) -> Stage;

    /// Starts work that will say what share of it is done.
    fn measured_stage(&self, name: &str) -> Stage;
}

/// The input, with its notes going to the monitor.
pub(crate) fn monitored(input: &Input, monitor: &SharedMonitor) -> Input {
    let monitor = monitor.clone();
    input.clone().on_note(move |text| monitor.note(text))
}
