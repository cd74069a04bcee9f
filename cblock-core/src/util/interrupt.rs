//! Stops a job wherever it is, by unwinding the threads that work on it.
//!
//! This serves Ctrl-C in Python, where the process must live on. Rayon carries the unwinding from
//! any thread to the job's start, so the loops between need no error path of their own.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// How many interrupts are raised. While none is, a checkpoint is one load.
static RAISED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static WATCHED: OnceCell<Interrupt> = const { OnceCell::new() };
}

/// A signal to the threads that [watch](Self::watch) it. They must hold nothing that outlives the
/// job in a half-changed state, and the job's start must catch the unwinding.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<Flag>);

#[derive(Debug, Default)]
struct Flag(AtomicBool);

impl Drop for Flag {
    fn drop(&mut self) {
        RAISED.fetch_sub(usize::from(*self.0.get_mut()), Relaxed);
    }
}

impl Interrupt {
    /// Makes this thread heed the interrupt, for the rest of its life.
    pub fn watch(&self) {
        WATCHED.with(|watched| drop(watched.set(self.clone())));
    }

    /// Makes each watching thread unwind at its next [`checkpoint`](Self::checkpoint).
    pub fn raise(&self) {
        RAISED.fetch_add(usize::from(!self.0.0.swap(true, Relaxed)), Relaxed);
    }

    /// A long loop must pass through here often. The parallel loops of this crate do.
    #[inline]
    pub fn checkpoint() {
        if RAISED.load(Relaxed) > 0 {
            Self::unwind_if_raised();
        }
    }

    #[cold]
    fn unwind_if_raised() {
        let is_raised =
            |watched: &OnceCell<Self>| watched.get().is_some_and(|own| own.0.0.load(Relaxed));
        if WATCHED.with(is_raised) && !std::thread::panicking() {
            // Unlike a panic, this prints nothing.
            std::panic::resume_unwind(Box::new("interrupted"));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_watching_thread_is_stopped() {
        let interrupt = Interrupt::default();
        let watch_and_check = || {
            interrupt.watch();
            Interrupt::checkpoint();
        };
        let is_stopped =
            || std::thread::scope(|scope| scope.spawn(watch_and_check).join().is_err());
        assert!(!is_stopped());
        interrupt.raise();
        Interrupt::checkpoint();
        assert!(is_stopped());
    }
}
