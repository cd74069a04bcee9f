//! Lets a front end answer for itself when memory runs out, where Rust would abort with no advice.
//!
//! Core refuses what surely cannot fit, but only the allocator sees what just fails to.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which calls a function when it fails. That function must not unwind. If it
/// returns, the process aborts.
pub struct WatchedAllocator(pub fn());

impl WatchedAllocator {
    #[inline]
    fn checked(&self, memory: *mut u8) -> *mut u8 {
        if memory.is_null() {
            self.0();
        }
        memory
    }
}

// SAFETY: each method passes its arguments to `System` and returns its result, so the caller's promises
// and the system's carry over.
unsafe impl GlobalAlloc for WatchedAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.checked(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
