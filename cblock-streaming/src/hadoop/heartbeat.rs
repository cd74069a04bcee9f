//! Keeps Hadoop from taking a busy task for a dead one, however long one key or one sort takes.

use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

const BEATS_PER_TIMEOUT: u64 = 5;

/// A task that waits for input sends no beat, so Hadoop still notices if its own side hangs.
static IS_WAITING: AtomicBool = AtomicBool::new(false);

/// A task's input.
pub(super) struct Watched<R>(pub(super) R);

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        IS_WAITING.store(true, Relaxed);
        let read = self.0.read(buffer);
        IS_WAITING.store(false, Relaxed);
        read
    }
}

/// Starts a thread that sends status lines, if Hadoop says that the task has a time-out.
pub(super) fn start(program: &str) -> io::Result<()> {
    let timeout =
        std::env::var("mapreduce_task_timeout").ok().and_then(|ms| ms.trim().parse().ok());
    let Some(milliseconds @ 1u64..) = timeout else { return Ok(()) };
    let status = format!("reporter:status:{program} is working\n");
    let beat = move || {
        loop {
            std::thread::sleep(Duration::from_millis(milliseconds.div_ceil(BEATS_PER_TIMEOUT)));
            if !IS_WAITING.load(Relaxed) {
                // A closed stderr is no reason to stop the work.
                let _ = io::stderr().write_all(status.as_bytes());
            }
        }
    };
    std::thread::Builder::new().spawn(beat).map(drop)
}

/// Ends the beats, so that a failure's message can be the last line of the log.
pub(super) fn stop() {
    IS_WAITING.store(true, Relaxed);
}
