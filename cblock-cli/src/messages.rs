//! Notes for the person who runs a command.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use cblock_jobs::{Monitor, SharedMonitor, Stage};
use indicatif::{ProgressBar, WeakProgressBar};

use crate::progress::Progress;

static QUIET: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// Writes a note to stderr, unless notes are turned off.
pub fn note(message: impl Display) {
    say(format_args!("note: {message}"));
}

/// Says on stderr that duplicates may be lost, even if notes are turned off.
pub fn warn(message: impl Display) {
    write_to_stderr(format_args!("warning: {message}"));
}

/// Writes lines to stderr, unless notes are turned off.
pub fn say(message: impl Display) {
    if !is_quiet() {
        write_to_stderr(message);
    }
}

fn write_to_stderr(message: impl Display) {
    // A closed stderr is no reason to stop the work.
    let write = || drop(std::io::stderr().write_all(format!("{message}\n").as_bytes()));
    match BAR.lock().ok().and_then(|bar| bar.as_ref()?.upgrade()) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Keeps notes from garbling this progress bar, for as long as it lives.
pub fn print_above(bar: &ProgressBar) {
    if let Ok(mut current) = BAR.lock() {
        *current = Some(bar.downgrade());
    }
}

pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

pub fn is_quiet() -> bool {
    QUIET.load(Ordering::Relaxed)
}

/// Shows a job's notes and progress on stderr.
pub fn terminal() -> SharedMonitor {
    Arc::new(Terminal)
}

struct Terminal;

impl Monitor for Terminal {
    fn note(&self, text: &str) {
        note(text);
    }

    fn warn(&self, text: &str) {
        warn(text);
    }

    fn stage(&self, name: &str) -> Stage {
        let progress = Progress::spinner(name);
        Box::new(move |step, done| progress.set(step, done))
    }

    fn measured_stage(&self, name: &str) -> Stage {
        let progress = Progress::bar(name);
        Box::new(move |step, done| progress.set(step, done))
    }
}
