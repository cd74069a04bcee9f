//! Runs the real binary in a scratch folder.

pub mod cluster;
pub mod made_up;
pub mod planted;
#[path = "../../../../cblock-streaming/tests/integration/common/process.rs"]
mod process;
pub mod streaming;
#[path = "../../../../cblock-io/tests/integration/written/mod.rs"]
pub mod written;

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

pub use process::Run;

pub const CBLOCK: &str = env!("CARGO_BIN_EXE_cblock");

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the folder, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// `cblock` with arguments that are split at spaces, ready for more.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(CBLOCK);
        command.current_dir(self.0.path()).args(args.split_whitespace());
        command
    }

    pub fn run(&self, args: &str) -> Run {
        Run::of(&mut self.command(args), b"")
    }

    pub fn run_with_stdin(&self, args: &str, stdin: impl AsRef<[u8]>) -> Run {
        Run::of(&mut self.command(args), stdin.as_ref())
    }

    /// Runs a shell script in which `$CBLOCK` is the binary.
    pub fn shell(&self, script: &str) -> Run {
        let mut command = Command::new("sh");
        Run::of(command.current_dir(self.0.path()).env("CBLOCK", CBLOCK).args(["-c", script]), b"")
    }
}

impl Run {
    /// Asserts success, with each of these texts on stderr.
    #[track_caller]
    pub fn notes(self, texts: &[&str]) -> Self {
        self.ok().says(texts)
    }

    /// Asserts an orderly failure, with each of these texts on stderr.
    #[track_caller]
    pub fn fails(self, texts: &[&str]) -> Self {
        assert!(matches!(self.code, Some(1 | 2)), "exit {:?}: {}", self.code, self.stderr);
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
        self.says(texts)
    }

    #[track_caller]
    fn says(self, texts: &[&str]) -> Self {
        for text in texts {
            assert!(self.stderr.contains(text), "{text:?} is not in: {}", self.stderr);
        }
        self
    }
}

/// The pairs of an output, each with its lesser name first.
pub fn pairs_of(output: &str) -> BTreeSet<[String; 2]> {
    let pair = |line: &str| {
        let mut names = line.split(',').map(String::from);
        let mut pair = [names.next().unwrap(), names.next().unwrap()];
        pair.sort();
        pair
    };
    output.lines().filter(|line| !line.starts_with("left,")).map(pair).collect()
}
