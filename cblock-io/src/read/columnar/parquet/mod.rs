//! Reads the leaves of a Parquet file.

mod bounded;
mod leaf;
mod thrift;

use std::fs::File;
use std::rc::Rc;

use parquet::basic::{ConvertedType, Repetition};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::Type;

use self::bounded::BoundedFile;
use self::leaf::Leaf;
use super::text::Meaning;
use super::time::Zone;
use super::{Columnar, Rows, Visit};
use crate::error::{Error, Result, ensure};
use crate::format::{LineError, MAX_FIELDS};
use crate::read::guard::{damaged, guarded};

const FORMAT: &str = "Parquet";

pub struct ParquetFile {
    file: Rc<SerializedFileReader<BoundedFile>>,
    paths: Vec<String>,
}

impl ParquetFile {
    pub fn new(file: File) -> Result<Self> {
        let file = BoundedFile::new(file)?;
        let file = guarded(FORMAT, || SerializedFileReader::new(file))??;
        let metadata = file.metadata();
        let schema = metadata.file_metadata().schema_descr();
        ensure!(schema.num_columns() <= MAX_FIELDS, LineError::TooManyFields);
        let rows: i128 =
            metadata.row_groups().iter().map(|g| i128::from(g.num_rows().cast_unsigned())).sum();
        ensure!(
            rows == metadata.file_metadata().num_rows().into(),
            damaged(FORMAT, "its counts of rows disagree")
        );
        let mut paths = Vec::new();
        for field in schema.root_schema().get_fields() {
            add_paths(field, field.name().into(), &mut paths);
        }
        ensure!(paths.len() == schema.num_columns(), damaged(FORMAT, "its schema is wrong"));
        Ok(Self { file: file.into(), paths })
    }

    fn metadata(&self, key: &str) -> Option<&str> {
        let entries = self.file.metadata().file_metadata().key_value_metadata()?;
        entries.iter().find(|entry| entry.key == key)?.value.as_deref()
    }
}

impl Columnar for ParquetFile {
    fn leaves(&self) -> Vec<(String, Meaning)> {
        let columns = self.file.metadata().file_metadata().schema_descr().columns();
        // Parquet's own types have no zones or periods, so writers keep those in the metadata.
        let zone = self.metadata("org.apache.spark.timeZone").and_then(Zone::parse);
        let meanings = columns.iter().map(|c| leaf::meaning_of(c, zone.unwrap_or(Zone::UTC)));
        #[cfg_attr(not(feature = "arrow"), allow(unused_mut))]
        let mut leaves = Vec::from_iter(self.paths.iter().cloned().zip(meanings));
        #[cfg(feature = "arrow")]
        if let Some(stored) = self.metadata("ARROW:schema").and_then(super::arrow::stored_leaves) {
            for ((_, own), (_, stored)) in leaves.iter_mut().zip(stored).filter(|(a, b)| a.0 == b.0)
            {
                match (own, stored) {
                    (Meaning::Timestamp { zone, .. }, Meaning::Timestamp { zone: own, .. }) => {
                        *zone = own
                    }
                    (own @ Meaning::Plain, Meaning::Period(_)) => *own = stored,
                    _ => {}
                }
            }
        }
        leaves
    }

    fn row_count(&self) -> u64 {
        self.file.metadata().file_metadata().num_rows().cast_unsigned()
    }

    fn pandas_metadata(&self) -> Option<&str> {
        self.metadata("pandas")
    }

    fn rows(&self, wanted: Vec<usize>) -> Result<Box<dyn Rows>> {
        let file = self.file.clone();
        Ok(Box::new(ParquetRows { file, wanted, leaves: Vec::new(), next_group: 0, rows_left: 0 }))
    }
}

struct ParquetRows {
    file: Rc<SerializedFileReader<BoundedFile>>,
    wanted: Vec<usize>,
    /// The wanted leaves of the current row group.
    leaves: Vec<Box<dyn Leaf>>,
    next_group: usize,
    rows_left: i64,
}

impl Rows for ParquetRows {
    fn next(&mut self, visit: &mut Visit) -> Result<bool> {
        while self.rows_left <= 0 {
            if self.next_group == self.file.num_row_groups() {
                return Ok(false);
            }
            let group = guarded(FORMAT, || self.file.get_row_group(self.next_group))??;
            let open = |&column: &usize| {
                let descriptor = || group.metadata().column(column).column_descr_ptr();
                let (descriptor, pages) =
                    guarded(FORMAT, || (descriptor(), group.get_column_page_reader(column)))?;
                Ok(leaf::open(pages?, descriptor))
            };
            self.leaves = self.wanted.iter().map(open).collect::<Result<_>>()?;
            self.rows_left = group.metadata().num_rows();
            self.next_group += 1;
        }
        self.rows_left -= 1;
        for (at, leaf) in self.leaves.iter_mut().enumerate() {
            leaf.read_row(&mut |value| visit(at, value))?;
        }
        Ok(true)
    }
}

/// An error from `BoundedFile`'s checks comes back from the `parquet` crate as an external one.
#[doc(hidden)]
impl From<ParquetError> for Error {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(cause) => {
                cause.downcast().map_or_else(|e| damaged(FORMAT, e), |own| *own)
            }
            other => damaged(FORMAT, other),
        }
    }
}

/// Joins names by dots, without the levels that only wrap the items of a list or a map.
fn add_paths(field: &Type, path: String, paths: &mut Vec<String>) {
    if field.is_primitive() {
        return paths.push(path);
    }
    let kind = field.get_basic_info().converted_type();
    let is_list = kind == ConvertedType::LIST;
    for child in field.get_fields() {
        let info = child.get_basic_info();
        let is_repeated = info.has_repetition() && info.repetition() == Repetition::REPEATED;
        // Older writers have no wrapper, and give the repeated item one of these names.
        let is_item = child.name() == "array" || child.name().ends_with("_tuple");
        if is_list && child.is_group() && child.get_fields().len() == 1 && !is_item {
            add_paths(&child.get_fields()[0], path.clone(), paths);
        } else if is_repeated && kind != ConvertedType::NONE {
            add_paths(child, path.clone(), paths);
        } else {
            add_paths(child, format!("{path}.{}", child.name()), paths);
        }
    }
}
