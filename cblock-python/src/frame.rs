//! Records as Python gives them: frames in memory, and paths.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Field, Schema, SchemaRef};
use cblock_io::{Input, ReadOptions};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::errors::{Class, exception};
use crate::{arrow_stream, objects};

/// A table in memory. Its name stands for a file's, in messages and as a source.
#[pyclass(frozen, from_py_object, module = "cblock._native")]
#[derive(Clone)]
pub struct Frame {
    pub name: String,
    pub schema: SchemaRef,
    pub batches: Arc<[RecordBatch]>,
}

#[derive(FromPyObject)]
pub enum ColumnData<'py> {
    Objects(Bound<'py, PyList>),
    /// Counts since 1970, their unit, and their zone.
    Timestamps(Vec<i64>, String, Option<String>),
    /// An Arrow stream of one column.
    Stream(Bound<'py, PyAny>),
}

#[pymethods]
impl Frame {
    #[staticmethod]
    pub fn of_stream(name: String, stream: &Bound<PyAny>) -> PyResult<Self> {
        let (schema, batches) = arrow_stream::import(&name, stream)?;
        Ok(Self { name, schema, batches: batches.into() })
    }

    /// The columns must be equally long.
    #[staticmethod]
    pub fn of_columns(
        name: String,
        columns: Vec<(String, ColumnData)>,
        metadata: HashMap<String, String>,
    ) -> PyResult<Self> {
        let (mut fields, mut chunks) = (Vec::new(), Vec::new());
        for (column, data) in columns {
            let whole =
                |array: ArrayRef| (Field::new("", array.data_type().clone(), true), vec![array]);
            let (field, arrays) = match data {
                ColumnData::Objects(list) => whole(objects::to_array(&name, &column, &list)?),
                ColumnData::Timestamps(counts, unit, zone) => {
                    whole(objects::timestamps(counts, &unit, zone))
                }
                ColumnData::Stream(stream) => {
                    let (schema, batches) = arrow_stream::import(&name, &stream)?;
                    (schema.field(0).clone(), batches.iter().map(|b| b.column(0).clone()).collect())
                }
            };
            fields.push(field.with_name(column));
            chunks.push(arrays);
        }
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        let batch = |columns| RecordBatch::try_new(schema.clone(), columns).map_err(exception);
        let batches = aligned(&chunks).ok_or_else(|| {
            Class::Input.raise(format!("{name}: the columns are not equally long"))
        })?;
        let batches = batches.into_iter().map(batch).collect::<PyResult<_>>()?;
        Ok(Self { name, schema, batches })
    }
}

impl Frame {
    pub fn input(&self) -> Input {
        Input::batches(&self.name, self.schema.clone(), self.batches.iter().cloned())
    }

    pub fn header(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    pub fn chunks(&self, column: usize) -> impl Iterator<Item = &ArrayRef> {
        self.batches.iter().map(move |batch| batch.column(column))
    }
}

/// Cuts every column wherever a chunk of any ends, and gives the arrays of each batch.
fn aligned(columns: &[Vec<ArrayRef>]) -> Option<Vec<Vec<ArrayRef>>> {
    let ends_of = |chunks: &Vec<ArrayRef>| {
        Vec::from_iter(chunks.iter().scan(0, |end, chunk| {
            *end += chunk.len();
            Some(*end)
        }))
    };
    let ends: Vec<_> = columns.iter().map(ends_of).collect();
    let cuts = Vec::from_iter(BTreeSet::from_iter(ends.iter().flatten().copied().chain([0])));
    let batch = |cut: &[usize]| {
        let slice = |(chunks, ends): (&Vec<ArrayRef>, &Vec<usize>)| {
            let at = ends.partition_point(|&end| end <= cut[0]);
            let chunk = chunks.get(at)?;
            Some(chunk.slice(cut[0] + chunk.len() - ends[at], cut[1] - cut[0]))
        };
        columns.iter().zip(&ends).map(slice).collect()
    };
    cuts.windows(2).map(batch).collect()
}

#[derive(Clone, FromPyObject)]
pub enum Source {
    Frame(Frame),
    Path(PathBuf),
}

impl Source {
    pub fn input(&self) -> Input {
        match self {
            Self::Frame(frame) => frame.input(),
            Self::Path(path) => Input::path(path),
        }
    }
}

/// Sources, and how to read them.
#[derive(Clone)]
pub struct Records {
    pub sources: Vec<Source>,
    pub options: ReadOptions,
}

impl Records {
    pub fn input(&self) -> Input {
        let none = Input::paths(Vec::<PathBuf>::new());
        self.sources.iter().map(Source::input).fold(none, Input::and).options(self.options.clone())
    }

    /// The sources, unless one of them is a path.
    pub fn frames(&self) -> Option<Vec<&Frame>> {
        let frames = self.sources.iter().map(|source| match source {
            Source::Frame(frame) => Some(frame),
            Source::Path(_) => None,
        });
        frames.collect()
    }
}
