//! Turns other crates' panics on damaged data into errors, and checks memory before they ask for it.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Error, Result, ensure, error};

/// The most that one piece of a file may unpack to, where it must be in memory whole.
pub const MAX_UNPACKED_BYTES: u64 = 1 << 30;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// The error for a file of this format that another crate could not read.
pub fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    error!(Malformed, "the {format} file is damaged, cut short or of an unsupported kind: {cause}")
}

/// Keeps the panics that become errors of a damaged file from being printed. It replaces the process's
/// panic hook, so only a program may call it, and never a library.
pub fn silence_guarded_panics() {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
}

/// Makes a call of another crate's parser. cblock's own code must stay outside, or its panics would
/// pass for damage. After an error, whatever the call changed must not be used again.
pub fn guarded<T>(format: &str, call: impl FnOnce() -> T) -> Result<T> {
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(was_guarded);
    result.map_err(|_| damaged(format, "its parts contradict each other"))
}

/// Fails if a piece is past [`MAX_UNPACKED_BYTES`], or there is no memory for it.
pub fn check_size(piece: &str, bytes: u64) -> Result<()> {
    let size = bytes >> 20;
    ensure!(bytes <= MAX_UNPACKED_BYTES, Limit, "{piece} of {size} MiB is past the limit of 1 GiB");
    check_memory(piece, bytes)
}

/// A failed allocation in another crate would end the process, so this asks first.
pub fn check_memory(piece: &str, bytes: u64) -> Result<()> {
    ensure!(
        cblock_core::internal::check_memory(bytes).is_ok(),
        Limit,
        "{piece} needs {} MiB, which is past the limit of the memory there is",
        bytes >> 20
    );
    Ok(())
}
