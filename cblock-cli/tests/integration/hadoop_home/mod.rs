//! A Hadoop installation for `cblock hadoop` to find: the real jars, behind a short `bin/hadoop`.
//! Maven has Hadoop's classes, but not the shell scripts that start them.

#[path = "../../../../cblock-streaming/tests/integration/hadoop/jars.rs"]
pub mod jars;

use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use flate2::Compression;
use flate2::write::GzEncoder;

use self::jars::{JAVA_FLAGS, Jars};
use crate::common::Scratch;

/// Lays out `home/` as Apache's tarball is, with its configuration in `home/etc/hadoop`.
pub fn install(scratch: &Scratch, jars: &Jars) {
    LazyLock::force(&crate::common::streaming::STREAMING);
    let class_path = format!("{}:{}", scratch.path("home/etc/hadoop").display(), jars.class_path());
    let script = format!(
        r#"#!/bin/sh
case $1 in
  fs) class=org.apache.hadoop.fs.FsShell ;;
  jar) class=org.apache.hadoop.util.RunJar ;;
  job) class=org.apache.hadoop.mapred.JobClient ;;
  *) exit 64 ;;
esac
shift
exec java {} -Dhadoop.root.logger=${{HADOOP_ROOT_LOGGER:-INFO,console}} $HADOOP_CLIENT_OPTS \
  -cp '{class_path}' $class "$@"
"#,
        JAVA_FLAGS.join(" ")
    );
    write_program(scratch, "home/bin/hadoop", &script);
    let (tools, jar) = (scratch.path("home/share/hadoop/tools/lib"), jars.streaming());
    fs::create_dir_all(&tools).unwrap();
    symlink(&jar, tools.join(jar.file_name().unwrap())).unwrap();
    fs::create_dir(scratch.path("tmp")).unwrap();
}

pub fn write_program(scratch: &Scratch, name: &str, script: &str) {
    scratch.write(name, script);
    fs::set_permissions(scratch.path(name), fs::Permissions::from_mode(0o755)).unwrap();
}

/// Makes a command use this installation and no other, and `tmp/` for its temporary files.
pub fn use_installation<'c>(scratch: &Scratch, command: &'c mut Command) -> &'c mut Command {
    let path = format!("{}:{}", scratch.path("home/bin").display(), std::env::var("PATH").unwrap());
    command.current_dir(scratch.path("")).env("PATH", path).env("TMPDIR", scratch.path("tmp"))
}

/// The names in a folder, sorted.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The text of all the part files in a job's output folder.
pub fn parts_of(folder: &Path) -> String {
    assert!(folder.join("_SUCCESS").exists());
    let parts = names_in(folder).into_iter().filter(|name| name.starts_with("part-"));
    parts.map(|name| fs::read_to_string(folder.join(name)).unwrap()).collect()
}

/// Asserts that these are the lines that a local `cblock pairs` writes, less its header.
#[track_caller]
pub fn assert_same_pairs(found: &str, scratch: &Scratch, command: &str) {
    let local = scratch.run(command).ok().stdout;
    let mut expected: Vec<_> = local.lines().skip(1).collect();
    let mut found: Vec<_> = found.lines().collect();
    expected.sort_unstable();
    found.sort_unstable();
    assert!(!expected.is_empty());
    let difference = found.iter().zip(&expected).find(|(found, expected)| found != expected);
    assert_eq!((difference, found.len()), (None, expected.len()));
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// Writes `people.csv` and `duplicates.csv`. Returns the header and the records' lines.
pub fn people(scratch: &Scratch, records: usize) -> (String, Vec<String>) {
    scratch.run(&format!("demo --only-data --records {records} --dir .")).ok();
    let mut lines: Vec<_> =
        scratch.read("people.csv").split_inclusive('\n').map(String::from).collect();
    (lines.remove(0), lines)
}
