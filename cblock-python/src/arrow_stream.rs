//! Arrow's C stream interface, in and out of Python's capsules.

use std::ffi::CStr;
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::Class;

const CAPSULE_NAME: &CStr = c"arrow_array_stream";

/// Reads all that an object with `__arrow_c_stream__` has. The data is not copied.
pub fn import(name: &str, object: &Bound<PyAny>) -> PyResult<(SchemaRef, Vec<RecordBatch>)> {
    let py = object.py();
    let refuse = |cause| Class::Input.raise(format!("{name}: cannot read its Arrow data: {cause}"));
    let capsule = object.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(CAPSULE_NAME))?;
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name points to a valid stream.
    // `from_raw` moves it out and leaves a released one, which the capsule's destructor skips.
    #[allow(unsafe_code)]
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
    let mut reader = guarded(|| RecordBatchStreamReader::try_new(stream)).map_err(refuse)?;
    let mut batches = Vec::new();
    loop {
        let batch = py.detach(|| guarded(|| reader.next().transpose()));
        py.check_signals()?;
        match batch.map_err(refuse)? {
            Some(batch) => batches.push(batch),
            None => return Ok((reader.schema(), batches)),
        }
    }
}

/// Arrow asserts some of what it expects of another library's arrays.
fn guarded<T>(work: impl FnOnce() -> Result<T, ArrowError>) -> Result<T, ArrowError> {
    let malformed = |_| Err(ArrowError::CDataInterface("an array is malformed".into()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(malformed)
}

/// The capsule that `__arrow_c_stream__` returns.
pub fn export(
    py: Python<'_>,
    schema: SchemaRef,
    mut batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    // A panic must not reach the C caller, where it would abort the process.
    let batches = std::iter::from_fn(move || guarded(|| batches.next().transpose()).transpose());
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, CAPSULE_NAME)
}
