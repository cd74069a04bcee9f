//! An allocator that asks Linux for transparent huge pages.
//!
//! Searching and pairing read all over memory, and with small pages spend much of their time
//! translating addresses. docs/performance.md gives the gain. General allocators that do the same
//! reserve address space in advance, and so fail under `ulimit -v`.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, with huge pages for large blocks.
pub struct HugePages;

#[cfg(target_os = "linux")]
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    /// A smaller block might hold no whole huge page.
    const LARGE_BYTES: usize = 4 << 20;
    if size >= LARGE_BYTES && !block.is_null() {
        // SAFETY: neither call reads or writes memory. The advice covers the pages that the block
        // lies in, and changes only how they are backed. If it is refused, nothing is lost.
        unsafe {
            let offset = block.addr() % libc::sysconf(libc::_SC_PAGESIZE).max(1) as usize;
            libc::madvise(block.wrapping_sub(offset).cast(), offset + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

#[cfg(not(target_os = "linux"))]
#[inline]
fn advised(block: *mut u8, _: usize) -> *mut u8 {
    block
}

// SAFETY: every call goes to `System` with the caller's own arguments, and returns its result.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
