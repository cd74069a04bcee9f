//! The file that each answer goes to at once.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cblock_io::format::write_field;

const HEADER: &str = "left,right,duplicate";

pub struct AnswerFile {
    path: PathBuf,
    file: File,
    /// Where each of this run's answers starts.
    starts: Vec<u64>,
}

impl AnswerFile {
    /// Makes the file if there is none. Refuses one in which a new row would mean something else.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            ensure!(!path.exists() || path.is_file(), "answers need a regular file");
            let mut file = OpenOptions::new().read(true).append(true).create(true).open(path)?;
            let mut text = Vec::new();
            file.read_to_end(&mut text)?;
            let first = text.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
            let names = String::from_utf8_lossy(first).replace(['\u{feff}', '"', ' '], "") + ",";
            if text.is_empty() {
                writeln!(file, "{HEADER}")?;
            } else {
                ensure!(
                    names.to_lowercase().starts_with(&format!("{HEADER},")),
                    "answers can be added only to a CSV file whose columns start with {HEADER}; give it that \
                     header, with yes for each duplicate, or name a new file"
                );
                file.write_all(if text.ends_with(b"\n") { b"" } else { b"\n" })?;
            }
            Ok(Self { path: path.into(), file, starts: Vec::new() })
        };
        open().with_context(|| path.display().to_string())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn append(&mut self, names: [impl AsRef<str>; 2], answer: &str) -> Result<()> {
        let mut line = Vec::new();
        for name in names {
            write_field(&mut line, name.as_ref(), b',');
            line.push(b',');
        }
        writeln!(line, "{answer}")?;
        self.starts.push(self.file.metadata()?.len());
        let written = self.file.write_all(&line).and_then(|()| self.file.sync_data());
        written.with_context(|| self.path.display().to_string())
    }

    /// Takes back this run's last answer, if there is one.
    pub fn undo(&mut self) -> Result<()> {
        let shortened = self.starts.pop().map_or(Ok(()), |start| self.file.set_len(start));
        shortened.with_context(|| self.path.display().to_string())
    }
}
