//! Columns of Python objects, for where pyarrow is not installed or finds no one type for them.
//!
//! Each value becomes the text that it would have after a trip through Parquet.

use std::fmt::Write;
use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{
    ArrayRef, Int64Array, TimestampMicrosecondArray, TimestampMillisecondArray,
    TimestampNanosecondArray, TimestampSecondArray,
};
use cblock_io::format::MAX_JSON_DEPTH;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString};

use crate::errors::Class;

const ROWS_BETWEEN_SIGNALS: usize = 1 << 14;

pub fn to_array(frame: &str, column: &str, values: &Bound<PyList>) -> PyResult<ArrayRef> {
    let py = values.py();
    let integer = |value: Bound<PyAny>| value.cast_exact::<PyInt>().ok()?.extract::<i64>().ok();
    if let Some(integers) = values.iter().map(integer).collect::<Option<Vec<_>>>() {
        return Ok(Arc::new(Int64Array::from(integers)));
    }
    let simplify = py.import("cblock._objects")?.getattr("simplify")?;
    let (mut texts, mut text) = (LargeStringBuilder::new(), String::new());
    for (row, value) in values.iter().enumerate() {
        if row % ROWS_BETWEEN_SIGNALS == 0 {
            py.check_signals()?;
        }
        text.clear();
        write(&value, &simplify, 0, &mut text).map_err(|error| {
            if !error.is_instance_of::<PyException>(py) {
                return error;
            }
            Class::Input.raise_in_row(frame, row, format!("column {column:?}: {}", error.value(py)))
        })?;
        texts.append_value(&text);
    }
    Ok(Arc::new(texts.finish()))
}

/// `simplify` turns any other object into one of the types that are written here.
fn write(
    value: &Bound<PyAny>,
    simplify: &Bound<PyAny>,
    depth: usize,
    out: &mut String,
) -> PyResult<()> {
    // Writing to a string cannot fail.
    if let Ok(text) = value.cast::<PyString>() {
        out.push_str(text.to_str()?);
    } else if let Ok(truth) = value.cast::<PyBool>() {
        let _ = write!(out, "{}", truth.is_true());
    } else if value.is_exact_instance_of::<PyInt>() {
        out.push_str(value.str()?.to_str()?);
    } else if let Ok(number) = value.cast::<PyFloat>() {
        if !number.value().is_nan() {
            let _ = write!(out, "{}", number.value());
        }
    } else if depth > MAX_JSON_DEPTH {
        return Err(PyValueError::new_err("the value is nested too deeply"));
    } else if let Ok(items) = value.cast::<PyList>() {
        for item in items.iter().filter(|item| !item.is_none()) {
            out.extend((!out.is_empty()).then_some(' '));
            write(&item, simplify, depth + 1, out)?;
        }
    } else if !value.is_none() {
        write(&simplify.call1((value,))?, simplify, depth + 1, out)?;
    }
    Ok(())
}

/// From NumPy's form, in which the least integer means "not a time".
pub fn timestamps(counts: Vec<i64>, unit: &str) -> ArrayRef {
    let counts = counts.into_iter().map(|count| (count != i64::MIN).then_some(count));
    match unit {
        "s" => Arc::new(TimestampSecondArray::from_iter(counts)),
        "ms" => Arc::new(TimestampMillisecondArray::from_iter(counts)),
        "us" => Arc::new(TimestampMicrosecondArray::from_iter(counts)),
        _ => Arc::new(TimestampNanosecondArray::from_iter(counts)),
    }
}

/// The text of one id.
pub fn to_text(name: &str, value: &Bound<PyAny>) -> PyResult<String> {
    let (py, mut text) = (value.py(), String::new());
    let simplify = py.import("cblock._objects")?.getattr("simplify")?;
    let refuse = |error: PyErr| Class::Id.raise(format!("{name}: {}", error.value(py)));
    write(value, &simplify, 0, &mut text).map_err(refuse)?;
    Ok(cblock_io::format::trim(&text).into())
}
