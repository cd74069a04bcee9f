"""The exceptions and warnings."""

from ._flags import as_keywords


class Error(Exception):
    """The base of cblock's exceptions. A file that cannot be opened raises `OSError` instead."""


class InputError(Error, ValueError):
    """The records or the labels cannot be read.

    Attributes:
        source: The path, or the frame's name, if it is known.
        row: The row of a frame, a sheet or a Parquet file, counted from 1, if it is known.
        line: The line of a text file, counted from 1, if it is known.
    """

    source: str | None = None
    row: int | None = None
    line: int | None = None


class ColumnError(InputError):
    """A column that is needed is not there, or one that is given is not the model's."""


class IdError(InputError):
    """An id is empty or repeated, or a label names no record."""


class OptionError(Error, ValueError):
    """A keyword has a wrong value, or contradicts another keyword or the model."""


class ModelError(Error, ValueError):
    """A saved model or index is damaged, is of a later release, or is something else."""


class OutOfMemoryError(Error, MemoryError):
    """The records do not fit in memory."""


class NoteWarning(UserWarning):
    """Something was skipped or assumed. `quiet=True` turns these off."""


class RecallWarning(UserWarning):
    """The model does not suit the records, so duplicates may be missed."""


def make(name: str, message: str, source: str | None, row: int | None, line: int | None) -> Error:
    """Make an exception for the native module."""
    error: Error = globals()[name](as_keywords(message))
    if isinstance(error, InputError):
        error.source, error.row, error.line = source, row, line
    return error
