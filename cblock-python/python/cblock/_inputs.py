"""From what a caller gives as records or labels to what the native module reads."""

import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeVar

from . import _native, _pandas
from ._errors import InputError
from ._objects import flattened
from ._options import Path


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class DataFrame(Protocol):
    """Stands for the frames of pandas, Polars, pyarrow and DuckDB, none of which need be there."""

    @property
    def columns(self) -> object: ...


FrameT = TypeVar("FrameT", bound=DataFrame)
Frames: TypeAlias = FrameT | Sequence[FrameT] | Mapping[str, FrameT]
Table: TypeAlias = Path | DataFrame | ArrowStream
Records: TypeAlias = Table | Sequence[Table] | Mapping[str, Table] | Sequence[Mapping[str, object]]
Labels: TypeAlias = Table | Iterable[Sequence[object]]

_FILE_NAME = re.compile(
    r"^(~|\.*)/|\.([ct]sv|txt|(nd)?jsonl?|parquet|arrow|feather|xls[xmb]?|ods|gz|zst|bz2|zip|tar)$",
    re.IGNORECASE,
)
_NAMES_TRIED = 100


@dataclass
class Source:
    """One frame or path."""

    given: Any
    native: _native.Frame | str
    # The columns of a pandas frame, its index among them, as the native module numbers them.
    series: list[Any] | None = None


def is_a(value: object, module: str, *classes: str) -> bool:
    """Check for a library's class without importing the library."""
    found = (getattr(sys.modules.get(module), name, None) for name in classes)
    return any(isinstance(cls, type) and isinstance(value, cls) for cls in found)


def natives(sources: Iterable[Source]) -> list[_native.Frame | str]:
    return [source.native for source in sources]


def sources_of(records: Any, name: str = "records") -> list[Source]:
    """A frame is named by its key in a mapping, or else by `name` and its place in a list."""
    if isinstance(records, Mapping):
        for key, frame in records.items():
            if not _is_frame(frame):
                raise TypeError(
                    f"{name}: a dict must map the names of sources to frames, and {key!r} is a "
                    f"{type(frame).__name__}"
                )
        sources = [source_of(frame, str(key)) for key, frame in records.items()]
    elif not isinstance(records, list | tuple):
        sources = [source_of(records, name)]
    elif records and all(isinstance(record, Mapping) for record in records):
        sources = [Source(records, _of_mappings(records, name))]
    elif _are_values(records):
        sources = [Source(records, _native.Frame.of_columns(name, [("value", list(records))], {}))]
    else:
        sources = [source_of(one, f"{name}_{number}") for number, one in enumerate(records, 1)]
    if not sources:
        raise InputError(f"{name} is empty: it has no frame, path or record")
    return sources


def source_of(table: Any, name: str) -> Source:
    if isinstance(table, str | os.PathLike):
        return Source(table, os.path.expanduser(os.fsdecode(table)))
    if is_a(table, "pandas", "Series") or is_a(table, "polars", "Series"):
        table = table.to_frame("value" if table.name in (None, "") else table.name)
    if is_a(table, "pandas", "DataFrame"):
        return Source(table, *_pandas.to_native(table, name))
    if is_a(table, "polars", "DataFrame", "LazyFrame"):
        return Source(table, _native.Frame.of_stream(name, _of_polars(table, name)))
    if is_spark(table):
        raise TypeError(
            f"{name} is a Spark DataFrame; use cblock.spark's pairs, learn, block or evaluate, "
            "or collect it first"
        )
    if not _is_frame(table):
        raise TypeError(
            f"{name} must be a data frame, an Arrow stream or a path, not {type(table).__name__}"
        )
    return Source(table, _native.Frame.of_stream(name, table))


def labels_of(labels: Any) -> _native.Frame | str:
    if isinstance(labels, _native.Frame):
        return labels
    if is_a(labels, "pandas", "MultiIndex"):
        labels = labels.to_frame(index=False, name=["left", "right"])
    if isinstance(labels, str | os.PathLike) or _is_frame(labels) or is_spark(labels):
        return source_of(labels, "labels").native
    if not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a frame, a path or pairs, not {type(labels).__name__}")
    sides: tuple[list[object], list[object]] = [], []
    for row, pair in enumerate(labels, 1):
        is_several = isinstance(pair, Iterable) and not isinstance(pair, str | bytes | Mapping)
        ids = list(pair) if is_several else []
        if len(ids) != 2:
            raise InputError(f"labels: row {row}: {pair!r} is not a pair of ids")
        sides[0].append(ids[0])
        sides[1].append(ids[1])
    return _native.Frame.of_columns("labels", [("left", sides[0]), ("right", sides[1])], {})


def optional_labels_of(labels: object) -> _native.Frame | str | None:
    return None if labels is None else labels_of(labels)


def is_spark(value: object) -> bool:
    return is_a(value, "pyspark.sql", "DataFrame")


def _is_frame(value: object) -> bool:
    return (
        hasattr(type(value), "__arrow_c_stream__")
        or is_a(value, "pandas", "DataFrame")
        or is_a(value, "polars", "LazyFrame")
        or (not is_spark(value) and hasattr(value, "__arrow_c_stream__"))
    )


def _are_values(items: Sequence[object]) -> bool:
    """Whether a list has the texts of records, and not the names of files."""
    texts = [item for item in items if isinstance(item, str)]
    if len(texts) < 2 or any(isinstance(item, os.PathLike) or _is_frame(item) for item in items):
        return False
    first = texts[:_NAMES_TRIED]
    # Of `data/jan`, only the folder above may exist.
    paths = [own for own in first if _FILE_NAME.search(own) or os.path.exists(own.split("/")[0])]
    return 2 * len(paths) < len(first)


def _of_polars(frame: Any, name: str) -> Any:
    polars = sys.modules["polars"]
    frame = frame.collect() if isinstance(frame, polars.LazyFrame) else frame
    for column, dtype in frame.schema.items():
        # Arrow has no such types: it would be given the objects' addresses, or refuse the frame.
        if dtype == polars.Object or str(dtype) in ("Int128", "UInt128"):
            raise InputError(f"{name}: column {column!r} is of the type {dtype}; cast it to text")
        if _without_nulls(dtype) != dtype:
            frame = frame.cast({column: _without_nulls(dtype)})
    return frame


def _without_nulls(dtype: Any) -> Any:
    """Polars exports its Null type with a buffer, which Arrow's rules forbid."""
    polars = sys.modules["polars"]
    if isinstance(dtype, polars.List):
        return polars.List(_without_nulls(dtype.inner))
    if isinstance(dtype, polars.Array):
        return polars.Array(_without_nulls(dtype.inner), dtype.size)
    if isinstance(dtype, polars.Struct):
        return polars.Struct({field.name: _without_nulls(field.dtype) for field in dtype.fields})
    return polars.String if dtype == polars.Null else dtype


def _of_mappings(records: Sequence[Mapping[str, object]], name: str) -> _native.Frame:
    flat = [flattened(record) for record in records]
    names = dict.fromkeys(column for record in flat for column in record)
    columns = [(column, [record.get(column) for record in flat]) for column in names]
    return _native.Frame.of_columns(name, columns, {})
