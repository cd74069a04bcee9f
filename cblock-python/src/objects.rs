//! Columns of Python objects, for where pyarrow is not installed or finds no one type for them.
//!
//! Each value becomes the text that it would have after a trip through Parquet.

use std::sync::Arc;

use arrow_array::builder::{LargeListBuilder, LargeStringBuilder};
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
    let helpers = py.import("cblock._objects")?;
    let moments =
        helpers.call_method1("moments", (values,))?.extract::<Option<(Vec<i64>, String)>>()?;
    if let Some((micros, zone)) = moments {
        return Ok(timestamps(micros, "us", Some(zone)));
    }
    let (simplify, mut items) = (helpers.getattr("simplify")?, Vec::new());
    let (mut lists, mut has_lists) = (LargeListBuilder::new(LargeStringBuilder::new()), false);
    for (row, value) in values.iter().enumerate() {
        if row % ROWS_BETWEEN_SIGNALS == 0 {
            py.check_signals()?;
        }
        write(&value, &simplify, 0, &mut items).map_err(|error| {
            if !error.is_instance_of::<PyException>(py) {
                return error;
            }
            Class::Input.raise_in_row(frame, row, format!("column {column:?}: {}", error.value(py)))
        })?;
        has_lists |= items.len() > 1;
        items.resize(items.len().max(1), String::new());
        lists.append_value(items.drain(..).map(Some));
    }
    let lists = lists.finish();
    Ok(if has_lists { Arc::new(lists) } else { lists.values().clone() })
}

/// Appends the text of a value, or of each item of a list.
///
/// `simplify` turns any other object into one of the types that are written here.
fn write(
    value: &Bound<PyAny>,
    simplify: &Bound<PyAny>,
    depth: usize,
    out: &mut Vec<String>,
) -> PyResult<()> {
    if let Ok(text) = value.cast::<PyString>() {
        out.push(text.to_str()?.into());
    } else if let Ok(truth) = value.cast::<PyBool>() {
        out.push(truth.is_true().to_string());
    } else if value.is_exact_instance_of::<PyInt>() {
        out.push(value.str()?.to_str()?.into());
    } else if let Ok(number) = value.cast::<PyFloat>() {
        out.extend((!number.value().is_nan()).then(|| number.value().to_string()));
    } else if depth > MAX_JSON_DEPTH {
        return Err(PyValueError::new_err("the value is nested too deeply"));
    } else if let Ok(items) = value.cast::<PyList>() {
        for item in items {
            write(&item, simplify, depth + 1, out)?;
        }
    } else if !value.is_none() {
        write(&simplify.call1((value,))?, simplify, depth + 1, out)?;
    }
    Ok(())
}

/// From NumPy's form, in which the least integer means "not a time".
pub fn timestamps(counts: Vec<i64>, unit: &str, zone: Option<String>) -> ArrayRef {
    let counts = counts.into_iter().map(|count| (count != i64::MIN).then_some(count));
    match unit {
        "s" => Arc::new(TimestampSecondArray::from_iter(counts).with_timezone_opt(zone)),
        "ms" => Arc::new(TimestampMillisecondArray::from_iter(counts).with_timezone_opt(zone)),
        "us" => Arc::new(TimestampMicrosecondArray::from_iter(counts).with_timezone_opt(zone)),
        _ => Arc::new(TimestampNanosecondArray::from_iter(counts).with_timezone_opt(zone)),
    }
}

/// The text of one id.
pub fn to_text(name: &str, value: &Bound<PyAny>) -> PyResult<String> {
    let (py, mut items) = (value.py(), Vec::new());
    let simplify = py.import("cblock._objects")?.getattr("simplify")?;
    let refuse = |error: PyErr| Class::Id.raise(format!("{name}: {}", error.value(py)));
    write(value, &simplify, 0, &mut items).map_err(refuse)?;
    Ok(cblock_io::format::trim(&items.join(" ")).into())
}
