//! Tells whether memory is about to run out, while there is still time to say so.
//!
//! A failed allocation ends a Rust process, and Linux kills one that outgrows its machine or container.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

/// Less than this is not worth reading the limits for.
pub(crate) const UNCHECKED_BYTES: usize = 16 << 20;

/// Fails if the process surely cannot take so many more bytes. It knows only Linux's limits.
pub fn check_memory(bytes: u64) -> Result<()> {
    let is_short = bytes >= UNCHECKED_BYTES as u64 && room().is_some_and(|room| room < bytes);
    if is_short { Err(Error::OutOfMemory) } else { Ok(()) }
}

/// The least that any limit leaves. What other processes use is not counted, since they may free it.
fn room() -> Option<u64> {
    let [status, limits, machine] =
        ["self/status", "self/limits", "meminfo"].map(|name| read(&Path::new("/proc").join(name)));
    let kilobytes = |text: &str, name: &str| Some(number_after(text, name)? << 10);
    let swap = kilobytes(&machine, "SwapTotal:").unwrap_or(0);
    let physical = kilobytes(&machine, "MemTotal:").into_iter().chain(container_limit()).min();
    let limits = [
        (physical.map(|bytes| bytes.saturating_add(swap)), "RssAnon:"),
        (number_after(&limits, "Max address space"), "VmSize:"),
        (number_after(&limits, "Max data size"), "VmData:"),
    ];
    let left =
        |(limit, used): (Option<u64>, &str)| Some(limit?.saturating_sub(kilobytes(&status, used)?));
    limits.into_iter().filter_map(left).min()
}

/// The lowest limit of the process's control groups and of those above them, in version 1 or 2.
fn container_limit() -> Option<u64> {
    let groups = read(Path::new("/proc/self/cgroup"));
    let of_line = |line: &str| {
        let (group, root, file) = match line.split_once(":memory:/") {
            Some((_, group)) => (group, "/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            None => (line.strip_prefix("0::/")?, "/sys/fs/cgroup", "memory.max"),
        };
        let limit = |group: &Path| number_after(&read(&Path::new(root).join(group).join(file)), "");
        Path::new(group).ancestors().filter_map(limit).min()
    };
    groups.lines().filter_map(of_line).min()
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}
