//! Runs a job on threads of its own, while Python's thread waits without the GIL.
//!
//! Only the waiting thread calls Python: for warnings, progress and signals. Each job has its own
//! pool, so that interrupting one leaves the others alone, and so that a forked process can work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use cblock_core::internal::Interrupt;
use cblock_jobs::{Monitor, SharedMonitor, Stage};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Class, exception};
use crate::keywords::Keywords;
use crate::memory::MemoryWatch;

/// How often the waiting thread looks for signals, and draws the progress.
const TICK: Duration = Duration::from_millis(50);
/// How long an interrupted job is waited for. After that it ends in the background.
const GRACE: Duration = Duration::from_millis(600);
/// That of a main thread, on which the command line works.
const STACK_BYTES: usize = 8 << 20;

enum Event<T> {
    Note(String),
    Warning(String),
    Output(T),
    End(Result<()>),
    Panic(String),
}

/// The current step, and the share of its stage that is done.
type Progress = Arc<Mutex<Option<(String, Option<f32>)>>>;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The working side of a [`Job`].
pub struct Worker<T> {
    events: SyncSender<Event<T>>,
    progress: Progress,
}

impl<T> Worker<T> {
    /// Waits until there is room for the output. Fails if nobody wants it any more.
    pub fn send(&self, output: T) -> Result<()> {
        self.events.send(Event::Output(output)).map_err(|_| anyhow!("the job was given up"))
    }

    fn start_stage(&self, name: &str, is_measured: bool) -> Stage {
        struct Current(Progress);
        impl Drop for Current {
            fn drop(&mut self) {
                *lock(&self.0) = None;
            }
        }
        let current = Current(self.progress.clone());
        let set = move |step: &str, done: f32| {
            *lock(&current.0) = Some((step.into(), is_measured.then_some(done)));
            Interrupt::checkpoint();
        };
        set(name, 0.0);
        Box::new(set)
    }
}

impl<T: Send> Monitor for Worker<T> {
    fn note(&self, text: &str) {
        drop(self.events.send(Event::Note(text.into())));
    }

    /// Results have ids and sources in columns of their own.
    fn note_qualified_ids(&self, _: &str) {}

    fn warn(&self, text: &str) {
        drop(self.events.send(Event::Warning(text.into())));
    }

    fn stage(&self, name: &str) -> Stage {
        self.start_stage(name, false)
    }

    fn measured_stage(&self, name: &str) -> Stage {
        self.start_stage(name, true)
    }
}

/// The waiting side. Dropping it stops the work.
pub struct Job<T> {
    events: Mutex<Receiver<Event<T>>>,
    progress: Progress,
    interrupt: Interrupt,
    memory: MemoryWatch,
    is_quiet: bool,
}

pub fn pool_builder(threads: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES)
}

impl<T: Send + 'static> Job<T> {
    pub fn start(
        keywords: &Keywords,
        work: impl FnOnce(Arc<Worker<T>>) -> Result<()> + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, events) = sync_channel(2);
        let job = Self {
            events: Mutex::new(events),
            progress: Progress::default(),
            interrupt: Interrupt::default(),
            memory: MemoryWatch::start(),
            is_quiet: keywords.switch("quiet")?,
        };
        let worker = Arc::new(Worker { events: sender.clone(), progress: job.progress.clone() });
        job.pool(keywords.threads()?)?.spawn(move || {
            let end = match catch_unwind(AssertUnwindSafe(|| work(worker))) {
                Ok(outcome) => Event::End(outcome),
                Err(panic) => Event::Panic(match panic.downcast::<String>() {
                    Ok(message) => *message,
                    Err(panic) => panic.downcast_ref::<&str>().copied().unwrap_or("").into(),
                }),
            };
            drop(sender.send(end));
        });
        Ok(job)
    }

    fn pool(&self, threads: usize) -> PyResult<ThreadPool> {
        let interrupt = self.interrupt.clone();
        let pool = pool_builder(threads).start_handler(move |_| {
            interrupt.watch();
            MemoryWatch::mark_worker();
        });
        let pool = pool.build();
        pool.map_err(|error| Class::Any.raise(format!("cannot start the threads: {error}")))
    }

    /// The next output, or `None` at the end. After an error, the job is stopped.
    pub fn next(&self, py: Python) -> PyResult<Option<T>> {
        let listener = py.import("cblock._messages")?.call_method1("Listener", (self.is_quiet,))?;
        let outcome = self.wait(&listener);
        if outcome.is_err() {
            py.detach(|| self.stop());
        }
        let cleared = listener.call_method0("clear");
        outcome.and_then(|output| cleared.map(|_| output))
    }

    fn wait(&self, listener: &Bound<PyAny>) -> PyResult<Option<T>> {
        let py = listener.py();
        loop {
            py.check_signals()?;
            match py.detach(|| lock(&self.events).recv_timeout(TICK)) {
                Ok(Event::Note(text)) => listener.call_method1("note", (text,))?,
                Ok(Event::Warning(text)) => listener.call_method1("warn", (text,))?,
                Ok(Event::Output(output)) => return Ok(Some(output)),
                Ok(Event::End(outcome)) => return outcome.map(|()| None).map_err(exception),
                Ok(Event::Panic(cause)) => {
                    return Err(Class::Any.raise(format!("a fault in cblock itself: {cause}")));
                }
                Err(RecvTimeoutError::Timeout) if self.memory.has_failed() => {
                    return Err(exception(cblock_core::Error::OutOfMemory));
                }
                Err(RecvTimeoutError::Timeout) => {
                    let progress = lock(&self.progress).clone();
                    listener.call_method1("draw", (progress,))?
                }
                Err(RecvTimeoutError::Disconnected) => return Err(Class::Any.raise(OVER)),
            };
        }
    }

    /// As [`next`](Self::next), for a thread that may not call Python, once all notes are sent.
    pub fn next_quietly(&self) -> Result<Option<T>> {
        let events = lock(&self.events);
        loop {
            let event = match events.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) if !self.memory.has_failed() => continue,
                Err(RecvTimeoutError::Timeout) => {
                    return Err(cblock_core::Error::OutOfMemory.into());
                }
                event => event.map_err(|_| anyhow!(OVER))?,
            };
            match event {
                Event::Note(_) | Event::Warning(_) => {}
                Event::Output(output) => return Ok(Some(output)),
                Event::End(outcome) => return outcome.map(|()| None),
                Event::Panic(cause) => return Err(anyhow!("a fault in cblock itself: {cause}")),
            }
        }
    }

    fn stop(&self) {
        self.interrupt.raise();
        let (events, deadline) = (lock(&self.events), Instant::now() + GRACE);
        let left = || deadline.checked_duration_since(Instant::now());
        while left().is_some_and(|left| events.recv_timeout(left).is_ok()) {}
    }
}

const OVER: &str = "the batches were read already, or the work was stopped";

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

/// Runs a job that has one result.
pub fn run<T: Send + 'static>(
    keywords: &Keywords,
    work: impl FnOnce(&SharedMonitor) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let job = Job::start(keywords, |worker| worker.send(work(&(worker.clone() as _))?))?;
    job.next(keywords.py())?.ok_or_else(|| Class::Any.raise(OVER))
}
