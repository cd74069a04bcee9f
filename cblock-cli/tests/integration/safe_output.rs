//! An output file is whole or absent, and never replaces an input.

#![cfg(target_os = "linux")]

use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Stdio;

use crate::common::Scratch;

const SMALL: &str = "id,name\n1,Ann\n";

fn large() -> String {
    let rows: String = (0..200_000).map(|id| format!("{id},some name\n")).collect();
    format!("id,name\n{rows}")
}

#[test]
fn a_late_error_leaves_the_older_file_and_nothing_else() {
    let scratch = Scratch::new();
    scratch.write("in.csv", large() + "a,b,c\n").write("out.csv", "older");
    scratch.run("clean in.csv -o out.csv").fails(&["line 200002"]);
    scratch.run("clean in.csv -o new.csv").fails(&["line 200002"]);
    assert_eq!(scratch.read("out.csv"), "older");
    assert_eq!(scratch.names(), ["in.csv", "out.csv"]);
}

#[test]
fn a_full_disk_is_an_error_that_names_the_output() {
    let scratch = Scratch::new();
    scratch.write("in.csv", large()).write("small.csv", SMALL).write("out.csv", "older");
    let capped = "trap '' XFSZ; ulimit -f 100; $CBLOCK clean in.csv -o out.csv";
    scratch.shell(capped).fails(&["cannot write out.csv"]);
    assert_eq!(scratch.read("out.csv"), "older");
    assert_eq!(scratch.names(), ["in.csv", "out.csv", "small.csv"]);
    scratch.shell("$CBLOCK clean small.csv >/dev/full").fails(&["standard output", "No space"]);
}

#[test]
fn a_kill_in_mid_write_leaves_the_older_file_and_nothing_else() {
    let scratch = Scratch::new();
    scratch.write("out.csv", "older");
    let mut child = scratch.command("clean - -o out.csv").stdin(Stdio::piped()).spawn().unwrap();
    // This returns only when most of it has been read, and so written.
    child.stdin.as_mut().unwrap().write_all(large().as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(scratch.names(), ["out.csv"]);
    assert_eq!(scratch.read("out.csv"), "older");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::new();
    scratch.write("in.csv", large());
    let run = scratch.shell("($CBLOCK clean in.csv; echo exit $? >&2) | head -n 1");
    assert_eq!((&*run.stdout, &*run.stderr), ("id,name\n", "exit 0\n"));
}

#[test]
fn notes_that_cannot_be_written_do_not_stop_the_work() {
    let scratch = Scratch::new();
    let run = scratch.write("in.csv", "name\nAnn\n").shell("$CBLOCK clean in.csv 2>/dev/full");
    assert_eq!(run.ok().stdout, SMALL);
}

#[test]
fn an_input_is_refused_as_output_by_any_name() {
    let scratch = Scratch::new();
    scratch.write("in/part-0", SMALL);
    fs::hard_link(scratch.path("in/part-0"), scratch.path("hard")).unwrap();
    symlink("in/part-0", scratch.path("soft")).unwrap();
    for output in ["in/part-0", "in/../in/part-0", "hard", "soft"] {
        scratch.run(&format!("clean in/part-0 -o {output}")).fails(&["also an input"]);
        scratch.run(&format!("clean in -o {output}")).fails(&["input folder"]);
    }
    scratch.run("clean in -o in/new.csv").fails(&["input folder"]);
    scratch.shell("$CBLOCK clean - -o hard <soft").fails(&["also an input"]);
    scratch.shell("$CBLOCK clean soft >>hard").fails(&["also an input"]);
    assert_eq!(scratch.read("in/part-0"), SMALL);
}

#[test]
fn a_bad_output_path_fails_before_any_reading() {
    let scratch = Scratch::new();
    scratch.write("folder/file", "");
    scratch.run("clean absent.csv -o nowhere/out.csv").fails(&["cannot write nowhere/out.csv"]);
    scratch.run("clean absent.csv -o folder").fails(&["is a folder"]);
    symlink("loop", scratch.path("loop")).unwrap();
    scratch.run("clean absent.csv -o loop").fails(&["form a loop"]);
}

#[test]
fn permissions_are_the_usual_ones_or_the_older_files() {
    let scratch = Scratch::new();
    scratch.write("in.csv", SMALL);
    let mode = || fs::metadata(scratch.path("out")).unwrap().permissions().mode() & 0o777;
    scratch.shell("umask 022; $CBLOCK clean in.csv -o out").ok();
    assert_eq!(mode(), 0o644);
    scratch.shell("chmod 600 out; $CBLOCK clean in.csv -o out").ok();
    assert_eq!(mode(), 0o600);
}

#[test]
fn links_and_pipes_are_written_through() {
    let scratch = Scratch::new();
    scratch.write("in.csv", SMALL).write("log", "before\n");
    symlink("target", scratch.path("link")).unwrap();
    scratch.run("clean in.csv -o link").ok();
    assert!(scratch.path("link").is_symlink());
    assert_eq!(scratch.read("target"), SMALL);

    scratch.shell("$CBLOCK clean in.csv -o /dev/stdout >>log").ok();
    scratch.shell("$CBLOCK clean in.csv -o /dev/fd/3 3>>log").ok();
    assert_eq!(scratch.read("log"), format!("before\n{SMALL}{SMALL}"));

    let piped = "mkfifo pipe; cat pipe & $CBLOCK clean in.csv -o pipe; wait; test -p pipe";
    assert_eq!(scratch.shell(piped).ok().stdout, SMALL);
}
