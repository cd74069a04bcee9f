//! Writes a result whole or not at all.

#[cfg(feature = "parquet")]
mod parquet;
mod records;
mod spreadsheet;
mod table;
mod target;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use cblock_core::internal::AtomicFile;

use crate::error::{Context, Result};
use crate::input::is_dash;
pub(crate) use records::RecordWriter;
pub use table::{CellType, Cells, TableFormat, TableWriter};
use target::Target;

const BUFFER_BYTES: usize = 256 << 10;

/// Where a command's data goes. A file gets its name only in [`finish`](Self::finish).
pub struct Output {
    name: String,
    writer: BufWriter<Sink>,
}

impl Output {
    /// Opens a file, or stdout for `None` and `-`. Refuses a path that is among the inputs.
    pub fn create(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let path = path.filter(|path| !is_dash(path));
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        let sink = Sink::open(path, inputs).context(format_args!("cannot write {name}"))?;
        Ok(Self { name, writer: BufWriter::with_capacity(BUFFER_BYTES, sink) })
    }

    /// Writes what is buffered, and puts the file in place.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let (sink, _) = self.writer.into_parts();
        sink.commit().context(format_args!("cannot write {}", self.name))
    }

    fn named(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| self.named(error))
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.named(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.named(error))
    }
}

enum Sink {
    Stream(Box<dyn Write + Send>),
    File(AtomicFile),
}

impl Sink {
    fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let target = path.map_or(Ok(Target::Stdout), Target::of)?;
        target.refuse_inputs(inputs)?;
        Ok(match target {
            Target::Stdout => Self::Stream(Box::new(io::stdout())),
            Target::Stream(path) => {
                Self::Stream(Box::new(File::options().append(true).open(path)?))
            }
            Target::File(path) => {
                // A rename would replace even a file that the user may not write.
                if path.exists() {
                    File::options().append(true).open(&path)?;
                }
                Self::File(AtomicFile::new(&path)?)
            }
        })
    }

    fn commit(self) -> io::Result<()> {
        let Self::File(file) = self else { return Ok(()) };
        file.commit()
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stream(stream) => stream.write(bytes),
            Self::File(file) => file.file().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.flush(),
            Self::File(_) => Ok(()),
        }
    }
}
