//! Runs the mapper and the reducer beside the command line.

use std::process::Command;

use crate::common::streaming::STREAMING;
use crate::common::{Run, Scratch};

/// Runs a script that finds `cblock-map` and `cblock-reduce` on its path.
pub fn shell(scratch: &Scratch, script: &str) -> Run {
    let mut bash = Command::new("bash");
    let path = format!("{}:{}", STREAMING.display(), std::env::var("PATH").unwrap());
    bash.current_dir(scratch.path("")).env("PATH", path).env("LC_ALL", "C");
    Run::of(bash.env_remove("CBLOCK_MODEL").args(["-e", "-o", "pipefail", "-c", script]), b"")
}

/// Asserts that a script writes the lines of a `cblock` command, less its header, in any order.
#[track_caller]
pub fn assert_agree(scratch: &Scratch, command: &str, script: &str) {
    let (local, cluster) = (scratch.run(command).ok().stdout, shell(scratch, script).ok().stdout);
    let mut expected: Vec<_> = local.lines().skip(1).collect();
    let mut found: Vec<_> = cluster.lines().collect();
    expected.sort_unstable();
    found.sort_unstable();
    assert!(!expected.is_empty());
    let difference = found.iter().zip(&expected).find(|(found, expected)| found != expected);
    assert_eq!((difference, found.len()), (None, expected.len()), "{script}");
}
