//! From Rust's errors to the exceptions of `cblock._errors`.

use std::io;

use cblock_io::{ErrorKind, Location};
use cblock_streaming::steps::Failure;
use pyo3::prelude::*;

/// The class of exception that an error becomes.
#[derive(Clone, Copy)]
pub enum Class {
    Any,
    Input,
    Column,
    Id,
    Option,
    Model,
    Memory,
    Os(io::ErrorKind),
}

impl Class {
    pub fn raise(self, message: impl ToString) -> PyErr {
        self.raise_at(message.to_string(), None, None)
    }

    /// `row` counts from 0.
    pub fn raise_in_row(self, source: &str, row: usize, cause: String) -> PyErr {
        let at = Location::Row(row as u64 + 1);
        self.raise_at(format!("{source}: {at}: {cause}"), Some(source), Some(at))
    }

    fn raise_at(self, message: String, source: Option<&str>, at: Option<Location>) -> PyErr {
        let name = match self {
            Self::Any => "Error",
            Self::Input => "InputError",
            Self::Column => "ColumnError",
            Self::Id => "IdError",
            Self::Option => "OptionError",
            Self::Model => "ModelError",
            Self::Memory => "OutOfMemoryError",
            Self::Os(kind) => return io::Error::new(kind, message).into(),
        };
        let (row, line) = match at {
            Some(Location::Row(row)) => (Some(row), None),
            Some(Location::Line(line)) => (None, Some(line)),
            _ => (None, None),
        };
        Python::attach(|py| {
            let arguments = (name, message, source, row, line);
            let made = py.import("cblock._errors").and_then(|m| m.call_method1("make", arguments));
            made.map_or_else(|failure| failure, PyErr::from_value)
        })
    }

    fn of_reading(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Io(io::ErrorKind::OutOfMemory) => Self::Memory,
            ErrorKind::Io(kind) => Self::Os(kind),
            ErrorKind::Options => Self::Option,
            ErrorKind::MissingColumn => Self::Column,
            ErrorKind::Id => Self::Id,
            _ => Self::Input,
        }
    }

    fn of_core(error: &cblock_core::Error) -> Self {
        use cblock_core::Error::*;
        match error {
            File { cause, .. } | InRecord { cause, .. } => Self::of_core(cause),
            OutOfMemory => Self::Memory,
            Io(error) => Self::Os(error.kind()),
            RepeatedId { .. } | UnknownId(_) | AmbiguousId(_) | MissingSource => Self::Id,
            UnknownColumn { .. } | RepeatedColumn(_) | FieldCount { .. } => Self::Column,
            Setting { .. } | Invalid(_) => Self::Option,
            NotAModel | UnknownVersion { .. } | DamagedModel(_) | UnregisteredHash(_) => {
                Self::Model
            }
            NotAnIndex | UnknownIndexVersion { .. } | DamagedIndex(_) => Self::Model,
            _ => Self::Input,
        }
    }
}

pub fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    let message = format!("{error:#}");
    for cause in error.chain() {
        if let Some(error) = cause.downcast_ref::<cblock_io::Error>() {
            let class = Class::of_reading(error.kind());
            return class.raise_at(message, error.file(), error.location());
        } else if let Some(error) = cause.downcast_ref() {
            return Class::of_core(error).raise(message);
        } else if let Some(Failure::RepeatedId(_)) = cause.downcast_ref() {
            return Class::Id.raise(message);
        } else if let Some(error) = cause.downcast_ref::<io::Error>() {
            return Class::Os(error.kind()).raise(message);
        }
    }
    Class::Input.raise(message)
}
