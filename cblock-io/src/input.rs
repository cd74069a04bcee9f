//! The entry point: which files to read, how, and where notes go.

use std::fmt::{self, Display};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Context, Result};
use crate::read::{self, InputFile};
use cblock_core::{Labels, Schema, Table};

use crate::labels::MentionedIds;
use crate::records::{Sample, Sampler};
use crate::{ReadOptions, SchemaOptions, labels, records};

/// Files of records, and how to read them.
///
/// A path may name a file, a folder of part files, or `-` for standard input.
#[derive(Clone, Debug)]
pub struct Input {
    pub(crate) sources: Vec<Source>,
    pub(crate) options: ReadOptions,
    pub(crate) notes: Notes,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Path(PathBuf),
    #[cfg(feature = "arrow")]
    Batches(String, crate::read::Batches),
}

impl Source {
    fn name(&self) -> &Path {
        match self {
            Self::Path(path) => path,
            #[cfg(feature = "arrow")]
            Self::Batches(name, _) => Path::new(name),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) => Some(path),
            #[cfg(feature = "arrow")]
            Self::Batches(..) => None,
        }
    }
}

impl Input {
    /// One file or folder.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::paths([path])
    }

    /// Several files or folders, which hold one set of records unless [`ReadOptions::link`] is set.
    pub fn paths(paths: impl IntoIterator<Item: Into<PathBuf>>) -> Self {
        Self::of(paths.into_iter().map(|path| Source::Path(path.into())).collect())
    }

    /// Arrow record batches, which mean what the same table means in Parquet. `name` stands for a
    /// file's name, in messages and as a source. The batches are not copied.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use cblock_io::arrow_array::{ArrayRef, Date32Array, RecordBatch};
    /// use cblock_io::{Input, SchemaOptions};
    ///
    /// let born: ArrayRef = Arc::new(Date32Array::from(vec![59]));
    /// let batch = RecordBatch::try_from_iter([("born", born)])?;
    /// let table = Input::batches("people", batch.schema(), [batch]).read(&SchemaOptions::default())?;
    /// assert_eq!(table.row(0).fields().next(), Some("1970-03-01"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "arrow")]
    pub fn batches(
        name: impl Into<String>,
        schema: arrow_schema::SchemaRef,
        batches: impl IntoIterator<Item = arrow_array::RecordBatch>,
    ) -> Self {
        let batches = crate::read::Batches { schema, batches: batches.into_iter().collect() };
        Self::of(vec![Source::Batches(name.into(), batches)])
    }

    fn of(sources: Vec<Source>) -> Self {
        Self { sources, options: ReadOptions::default(), notes: Notes::default() }
    }

    /// Adds another input's files or batches, to be read with this one's options.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.sources.extend(other.sources);
        self
    }

    /// States what the files do not show by themselves.
    #[must_use]
    pub fn options(mut self, options: ReadOptions) -> Self {
        self.options = options;
        self
    }

    /// Sets [`ReadOptions::link`], and keeps the other options.
    #[doc(hidden)]
    #[must_use]
    pub fn linked(mut self) -> Self {
        self.options.link = true;
        self
    }

    /// Each path as it was given, or the name of the batches.
    #[doc(hidden)]
    pub fn names(&self) -> Vec<&Path> {
        self.sources.iter().map(Source::name).collect()
    }

    /// Calls `receive` with a sentence about each thing that is skipped or assumed. Without it,
    /// notes are dropped.
    #[must_use]
    pub fn on_note(mut self, receive: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.notes = Notes(Some(Arc::new(receive)));
        self
    }

    /// Reads the records to learn from. The table's schema says how to read more like them.
    pub fn read(&self, wanted: &SchemaOptions) -> Result<Table> {
        records::read_for_learning(self, wanted, None)
    }

    /// Reads a uniform sample of `size` records, and every record that the `labels` pair, in one
    /// pass. Memory grows with the sample and the labels, not with the files.
    ///
    /// The sample depends on the seed and the ids, and not on the order of the records. A repeated
    /// id is found only if it is sampled.
    pub fn read_sample(
        &self,
        wanted: &SchemaOptions,
        size: NonZeroUsize,
        seed: u64,
        labels: Option<&Input>,
    ) -> Result<Sample> {
        let file = labels.map(labels::file_of).transpose()?;
        let mentioned = file.as_ref().map(MentionedIds::read).transpose()?;
        let mut sampler = Sampler::new(size.get(), seed, mentioned.unwrap_or_default());
        let kept = records::read_for_learning(self, wanted, Some(&mut sampler))?;
        let labels = match file.zip(labels) {
            Some((file, input)) => {
                labels::read_labels(&file, &kept, sampler.total(), &input.notes)?
            }
            None => Labels::none(),
        };
        sampler.finish(kept, labels)
    }

    /// Reads records for a model, whatever the files' own column order and conventions.
    pub fn read_as(&self, schema: &Schema) -> Result<Table> {
        records::read_for_model(self, schema)
    }

    /// Reads one file of known duplicates among the table's records: pairs of ids, perhaps with
    /// a column that says yes or no to each, or ids with their clusters.
    pub fn read_labels(&self, table: &Table) -> Result<Labels> {
        labels::read_labels(&labels::file_of(self)?, table, table.len() as u64, &self.notes)
    }
}

type Receiver = dyn Fn(&str) + Send + Sync;

/// Where notes go.
#[derive(Clone, Default)]
pub(crate) struct Notes(Option<Arc<Receiver>>);

impl Notes {
    pub fn send(&self, note: impl Display) {
        if let Some(receive) = &self.0 {
            receive(&note.to_string());
        }
    }
}

impl fmt::Debug for Notes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notes").finish_non_exhaustive()
    }
}

/// Whether the path is `-`, which stands for standard input or output.
pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// The bytes of a text file or of standard input, past any compression.
pub fn open_bytes(path: &Path) -> Result<Box<dyn std::io::Read>> {
    let file = InputFile::new(path, &Notes::default())?;
    read::open_bytes(&file).in_file(file.name())
}
