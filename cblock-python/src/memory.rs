//! Turns a failed allocation in a job into `MemoryError`, where Rust would end the interpreter.
//!
//! An allocator may not unwind, so the thread that fails sleeps for ever, and its memory is not freed.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use cblock_jobs::allocator::WatchedAllocator;

static FAILURES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

#[global_allocator]
static ALLOCATOR: WatchedAllocator = WatchedAllocator(|| {
    if IS_WORKER.get() {
        FAILURES.fetch_add(1, Ordering::Relaxed);
        loop {
            std::thread::sleep(Duration::MAX);
        }
    }
});

/// Tells a job's waiting thread that a worker has run out of memory.
pub struct MemoryWatch(usize);

impl MemoryWatch {
    pub fn start() -> Self {
        Self(FAILURES.load(Ordering::Relaxed))
    }

    /// Marks this thread as one that is waited for.
    pub fn mark_worker() {
        IS_WORKER.set(true);
    }

    pub fn has_failed(&self) -> bool {
        FAILURES.load(Ordering::Relaxed) != self.0
    }
}
