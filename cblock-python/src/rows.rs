//! Tables of results.
//!
//! A column of ids or fields holds only row numbers, and the values are looked up when the table
//! is handed over. So pandas can take its ids from the very column that it gave, whatever its type.

use std::sync::{Arc, Mutex};

use arrow_array::builder::GenericStringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type, Int64Type, UInt32Type};
use arrow_array::{Array, ArrayRef, OffsetSizeTrait, RecordBatch, UInt32Array};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use arrow_select::take::take;
use cblock_core::{Row, Table};
use cblock_io::format::distinct;
use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyCapsule, PyList};

use crate::arrow_stream;
use crate::worker::{Job, lock};

/// The most rows in a batch of results.
pub const BATCH_ROWS: usize = 1 << 18;

/// A value for each row of a table of records.
#[derive(Clone)]
pub struct Lookup {
    pub field: Field,
    pub values: ArrayRef,
    pub origin: Option<Origin>,
}

/// Where the caller's frames hold the values of a [`Lookup`].
#[derive(Clone)]
pub struct Origin {
    /// A column of each frame.
    pub columns: Vec<usize>,
    /// The rows that were read, unless all were.
    pub positions: Option<UInt32Array>,
}

impl Lookup {
    pub fn of(values: ArrayRef) -> Self {
        Self { field: Field::new("", values.data_type().clone(), true), values, origin: None }
    }

    /// An empty text becomes a null.
    pub fn of_texts(table: &Table, text_of: impl for<'r> Fn(&'r Row) -> &'r str) -> Self {
        fn build<O: OffsetSizeTrait>(
            table: &Table,
            bytes: usize,
            text_of: impl for<'r> Fn(&'r Row) -> &'r str,
        ) -> ArrayRef {
            let mut texts = GenericStringBuilder::<O>::with_capacity(table.len(), bytes);
            for row in table.rows() {
                texts.append_option(Some(text_of(&row)).filter(|text| !text.is_empty()));
            }
            Arc::new(texts.finish())
        }
        let bytes = table.rows().map(|row| text_of(&row).len()).sum();
        Self::of(match i32::try_from(bytes) {
            Ok(_) => build::<i32>(table, bytes, text_of),
            Err(_) => build::<i64>(table, bytes, text_of),
        })
    }
}

pub enum Column {
    Values(DataType),
    LookedUp(Lookup),
}

/// The columns that all batches of a result share.
pub struct Layout {
    schema: SchemaRef,
    columns: Vec<Column>,
}

/// An array for each column of a [`Layout`].
pub type Batch = Vec<ArrayRef>;

impl Layout {
    pub fn new(columns: Vec<(String, Column)>) -> Arc<Self> {
        let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let field = |(name, column): (String, &Column)| match column {
            Column::Values(data_type) => Field::new(name, data_type.clone(), true),
            Column::LookedUp(lookup) => lookup.field.clone().with_name(name),
        };
        let fields = Vec::from_iter(distinct(&names).into_iter().zip(&columns).map(field));
        Arc::new(Self { schema: Arc::new(Schema::new(fields)), columns })
    }

    fn resolve(&self, batch: &Batch) -> Result<RecordBatch, ArrowError> {
        let resolve = |(column, array): (&Column, &ArrayRef)| match column {
            Column::Values(_) => Ok(array.clone()),
            Column::LookedUp(lookup) => take(&lookup.values, array, None),
        };
        let arrays = self.columns.iter().zip(batch).map(resolve).collect::<Result<_, _>>()?;
        RecordBatch::try_new(self.schema.clone(), arrays)
    }
}

#[pyclass(frozen, module = "cblock._native")]
pub struct Rows {
    pub layout: Arc<Layout>,
    pub batches: Vec<Batch>,
}

#[pymethods]
impl Rows {
    fn __len__(&self) -> usize {
        self.batches.iter().map(|batch| batch[0].len()).sum()
    }

    fn names(&self) -> Vec<&str> {
        self.layout.schema.fields().iter().map(|field| field.name().as_str()).collect()
    }

    /// A column's values, or its row numbers if it has a lookup.
    fn values<'py>(&self, py: Python<'py>, column: usize) -> PyResult<Bound<'py, PyAny>> {
        let data_type = match &self.layout.columns[column] {
            Column::Values(data_type) => data_type,
            Column::LookedUp(_) => &DataType::UInt32,
        };
        plain(py, data_type, &Vec::from_iter(self.batches.iter().map(|batch| &*batch[column])))
    }

    fn lookup<'py>(&self, py: Python<'py>, column: usize) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Column::LookedUp(lookup) = &self.layout.columns[column] else { return Ok(None) };
        plain(py, lookup.values.data_type(), &[&*lookup.values]).map(Some)
    }

    /// The lookup's column in each of the caller's frames, and the rows that were read.
    #[allow(clippy::type_complexity)]
    fn origin<'py>(
        &self,
        py: Python<'py>,
        column: usize,
    ) -> PyResult<Option<(Vec<usize>, Option<Bound<'py, PyAny>>)>> {
        let Column::LookedUp(Lookup { origin: Some(origin), .. }) = &self.layout.columns[column]
        else {
            return Ok(None);
        };
        let positions = origin.positions.as_ref().map(|rows| plain(py, rows.data_type(), &[rows]));
        Ok(Some((origin.columns.clone(), positions.transpose()?)))
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let (layout, batches) = (self.layout.clone(), self.batches.clone().into_iter());
        arrow_stream::export(py, layout.schema.clone(), batches.map(move |b| layout.resolve(&b)))
    }
}

/// Arrays as one list of texts, or as a typed `memoryview` of numbers. Neither needs a library.
fn plain<'py>(
    py: Python<'py>,
    data_type: &DataType,
    arrays: &[&dyn Array],
) -> PyResult<Bound<'py, PyAny>> {
    let numbers = |format: &str, bytes_of: fn(&dyn Array) -> &[u8]| {
        let bytes = Vec::from_iter(arrays.iter().map(|&array| bytes_of(array))).concat();
        let view = pyo3::types::PyMemoryView::from(&PyByteArray::new(py, &bytes))?;
        view.call_method1("cast", (format,))
    };
    let texts = |texts_of: fn(&dyn Array) -> Vec<Option<&str>>| {
        let list = PyList::empty(py);
        for &array in arrays {
            py.check_signals()?;
            texts_of(array).into_iter().try_for_each(|text| list.append(text))?;
        }
        Ok(list.into_any())
    };
    match data_type {
        DataType::UInt32 => numbers("I", |a| a.as_primitive::<UInt32Type>().values().inner()),
        DataType::Int32 => numbers("i", |a| a.as_primitive::<Int32Type>().values().inner()),
        DataType::Int64 => numbers("q", |a| a.as_primitive::<Int64Type>().values().inner()),
        DataType::Float64 => numbers("d", |a| a.as_primitive::<Float64Type>().values().inner()),
        DataType::Utf8 => texts(|array| array.as_string::<i32>().iter().collect()),
        DataType::LargeUtf8 => texts(|array| array.as_string::<i64>().iter().collect()),
        DataType::Utf8View => texts(|array| array.as_string_view().iter().collect()),
        _ => Err(PyNotImplementedError::new_err(format!("ids of the type {data_type}"))),
    }
}

/// Batches that are made while they are read. Each is read once, by whoever asks first.
#[pyclass(frozen, module = "cblock._native")]
pub struct RowStream {
    layout: Arc<Layout>,
    /// The batches that were waited for at the start, so that errors and notes come at once.
    first: Arc<Mutex<Vec<Batch>>>,
    job: Arc<Job<Rows>>,
}

impl RowStream {
    /// The job sends one batch at a time, after all its notes. With no rows, it sends no batch.
    pub fn new(first: Rows, job: Job<Rows>) -> Self {
        Self { layout: first.layout, first: Arc::new(Mutex::new(first.batches)), job: job.into() }
    }
}

#[pymethods]
impl RowStream {
    fn next(&self, py: Python) -> PyResult<Option<Rows>> {
        let first = lock(&self.first).pop();
        match first {
            Some(batch) => Ok(Some(Rows { layout: self.layout.clone(), batches: vec![batch] })),
            None => self.job.next(py),
        }
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let (layout, first, job) = (self.layout.clone(), self.first.clone(), self.job.clone());
        let next = move || {
            let first = lock(&first).pop();
            let batch = match first {
                Some(batch) => Ok(batch),
                None => job.next_quietly().map(|rows| rows?.batches.pop()).transpose()?,
            };
            let batch = batch.map_err(|error| ArrowError::ExternalError(error.into()));
            Some(batch.and_then(|batch| layout.resolve(&batch)))
        };
        // A reader may ask again after the end.
        arrow_stream::export(py, self.layout.schema.clone(), std::iter::from_fn(next).fuse())
    }
}
