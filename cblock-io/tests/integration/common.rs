//! Reads files in a scratch folder.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use cblock_io::format::Format;
use cblock_io::{Input, ReadOptions, SchemaOptions, Separator, internal};

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

/// The clean records, and the notes with any error after them.
pub struct Cleaned {
    is_ok: bool,
    pub text: String,
    pub messages: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// `args` are paths, and then the flags of `cblock clean`.
    pub fn clean(&self, args: &str) -> Cleaned {
        let (mut options, mut format) =
            (ReadOptions::default(), Format::Delimited(Separator::COMMA));
        let mut pieces = args.split(" --");
        let paths = pieces.next().unwrap().split_whitespace().map(|name| self.path(name));
        for flag in pieces.map(str::trim) {
            match flag.split_once(' ').unwrap_or((flag, "true")) {
                ("to", "jsonl") => format = Format::JsonLines,
                (name, value) => options.set(name, value).unwrap(),
            }
        }
        let (notes, mut text) = (Arc::new(Mutex::new(String::new())), Vec::new());
        let own = notes.clone();
        let input = Input::paths(paths).options(options);
        let input = input.on_note(move |note| *own.lock().unwrap() += &format!("{note}\n"));
        let error = internal::clean(&input, &SchemaOptions::default(), format, &mut text).err();
        let cause = error.as_ref().map_or(String::new(), ToString::to_string);
        let messages = notes.lock().unwrap().clone() + &cause;
        Cleaned { is_ok: error.is_none(), text: String::from_utf8(text).unwrap(), messages }
    }
}

impl Cleaned {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.notes(&[])
    }

    #[track_caller]
    pub fn notes(self, texts: &[&str]) -> Self {
        self.says(true, texts)
    }

    #[track_caller]
    pub fn fails(self, texts: &[&str]) -> Self {
        self.says(false, texts)
    }

    #[track_caller]
    fn says(self, is_ok: bool, texts: &[&str]) -> Self {
        assert_eq!(self.is_ok, is_ok, "{}", self.messages);
        for text in texts {
            assert!(self.messages.contains(text), "{text:?} is not in: {}", self.messages);
        }
        self
    }
}

/// Cleans a file named `in` with this content.
pub fn clean_with(content: impl AsRef<[u8]>, flags: &str) -> Cleaned {
    Scratch::new().write("in", content).clean(&format!("in {flags}"))
}

pub fn clean(content: impl AsRef<[u8]>) -> Cleaned {
    clean_with(content, "")
}

/// Damages every `step`-th byte from `start`, one at a time. The file must be read or refused by
/// name, and never cause a panic.
pub fn check_damaged_bytes(whole: &[u8], start: usize, step: usize) {
    for at in (start..whole.len()).step_by(step) {
        let mut bytes = whole.to_vec();
        bytes[at] ^= 0x7F;
        let run = clean(bytes);
        if !run.is_ok {
            run.fails(&["in:"]);
        }
    }
}
