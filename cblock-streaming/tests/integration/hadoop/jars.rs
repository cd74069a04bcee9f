//! Fetches Hadoop's jars with Maven. The command line's tests use this file too.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::Run;

/// The POM, the mini cluster's launcher, and the configuration that every client needs.
pub const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../cblock-streaming/tests/hadoop");
/// These jobs are short, so a quick start matters more than fast code.
pub const JAVA_FLAGS: [&str; 2] = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

pub struct Jars(PathBuf);

impl Jars {
    /// Runs Maven, unless `target/` already has the jars of this very POM.
    pub fn fetch(profile: Option<&str>) -> Self {
        let pom = format!("{FOLDER}/pom.xml");
        let name = format!("hadoop-{}", profile.unwrap_or("local"));
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let lock = File::create(folder.with_extension("lock")).unwrap();
        lock.lock().unwrap();
        if fs::read(folder.join("pom.xml")).ok() != Some(fs::read(&pom).unwrap()) {
            let _ = fs::remove_dir_all(&folder);
            let mut maven = Command::new("mvn");
            maven.args(["-B", "-q", "-f", &pom, "dependency:copy-dependencies"]);
            maven.arg(format!("-DoutputDirectory={}", folder.display()));
            Run::of(maven.args(profile.map(|profile| format!("-P{profile}"))), b"").ok();
            fs::copy(pom, folder.join("pom.xml")).unwrap();
        }
        Self(folder)
    }

    pub fn class_path(&self) -> String {
        format!("{FOLDER}:{}/*", self.0.display())
    }

    pub fn streaming(&self) -> PathBuf {
        let is_streaming = |path: &PathBuf| {
            path.file_name().unwrap().to_string_lossy().starts_with("hadoop-streaming-")
        };
        let mut paths = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().path());
        paths.find(is_streaming).unwrap()
    }
}
