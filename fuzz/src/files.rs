//! Reads fuzzed bytes as a user's file.

use std::io::{Cursor, Write};

use cblock_io::format::Format;
use cblock_io::{Input, ReadOptions, SchemaOptions, Separator, internal};
use zip::write::SimpleFileOptions;

/// The file as `cblock clean` writes it, if it is accepted.
fn clean(bytes: &[u8], options: ReadOptions) -> Option<Vec<u8>> {
    internal::silence_guarded_panics();
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let (input, mut output) = (Input::path(file.path()).options(options), Capped(Vec::new()));
    let mut wanted = SchemaOptions::default();
    wanted.row_numbers = true;
    internal::clean(&input, &wanted, Format::Delimited(Separator::COMMA), &mut output)
        .ok()
        .map(|()| output.0)
}

/// Whatever is accepted must come out as CSV with one row of the same width on each line.
pub fn check(bytes: &[u8], options: ReadOptions) {
    let Some(csv) = clean(bytes, options) else { return };
    let text = String::from_utf8(csv).expect("the output is UTF-8");
    let mut splitter = cblock_io::format::FieldSplitter::new(b',');
    let mut widths = text.lines().map(|line| splitter.split(line).expect("each line is one row"));
    let header = widths.next().expect("there is a header");
    assert!(widths.all(|width| width == header), "{text}");
}

/// A zip archive with valid checksums, so that fuzzing reaches its members.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, bytes) in members {
        archive.start_file(*name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A few bytes may rightly stand for billions of rows, which would only waste the fuzzer's time.
struct Capped(Vec<u8>);

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.0.len() > 1 << 16 {
            Err(std::io::Error::other("enough"))
        } else {
            self.0.write(bytes)
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
