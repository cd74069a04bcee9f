"""pandas frames in and out, a column at a time. pyarrow makes it faster, and is not needed."""

import json
import sys
from collections.abc import Sequence
from typing import Any

from . import _native


def to_native(frame: Any, name: str) -> tuple[_native.Frame, list[Any]]:
    """Read a frame as its Parquet file would be read. Return too the series of each column."""
    pandas, index = sys.modules["pandas"], frame.index
    columns = [(str(label), series) for label, series in frame.items()]
    metadata = {}
    if not isinstance(index, pandas.RangeIndex):
        for level, label in enumerate(index.names):
            if label is not None and all(str(label) != other for other, _ in columns):
                columns.append((str(label), pandas.Series(index.get_level_values(level))))
    elif index.name is not None:
        bounds = {"start": index.start, "stop": index.stop, "step": index.step}
        described = {"kind": "range", "name": str(index.name), **bounds}
        metadata["pandas"] = json.dumps({"index_columns": [described]})
    data = [(label, _data_of(series)) for label, series in columns]
    return _native.Frame.of_columns(name, data, metadata), [series for _, series in columns]


def _data_of(series: Any) -> object:
    try:
        import pyarrow
    except ImportError:
        return _objects_of(series)
    try:
        return pyarrow.table([pyarrow.array(series, from_pandas=True)], names=[""])
    except (pyarrow.ArrowException, OverflowError, TypeError, ValueError):
        # Its values are of several types, as a column from a spreadsheet often is.
        return _objects_of(series)


def _objects_of(series: Any) -> object:
    if series.dtype.kind == "M" and hasattr(series.array, "asi8"):
        zone = series.array.tz
        return series.array.asi8.tolist(), series.array.unit, zone and str(zone)
    if series.dtype.kind == "m" and hasattr(series.array, "asi8"):
        counts = sys.modules["pandas"].Series(series.array.asi8, dtype=object)
        return counts.where(series.notna().to_numpy(), None).tolist()
    if series.dtype.name.lower() in ("float16", "float32"):
        # Widening the numbers themselves would give them more digits.
        narrow = series.to_numpy(dtype="float32", na_value=float("nan"))
        return narrow.astype(str).astype(float).tolist()
    return series.tolist()


class Builder:
    """Makes pandas frames of the batches of one result."""

    def __init__(self, given: Sequence[Sequence[list[Any] | None]]) -> None:
        """`given` has the series of each frame that the left records, then the right, are of."""
        self._given = given
        self._lookups: dict[int, Any] = {}

    def __call__(self, rows: _native.Rows) -> Any:
        import numpy
        import pandas

        columns = {}
        for at, name in enumerate(rows.names()):
            if at not in self._lookups:
                self._lookups[at] = self._lookup(rows, at)
            lookup, values = self._lookups[at], rows.values(at)
            if lookup is None:
                columns[name] = _series_of(values)
            else:
                columns[name] = lookup.take(numpy.asarray(values)).reset_index(drop=True)
        return pandas.DataFrame(columns, copy=False)

    def _lookup(self, rows: _native.Rows, at: int) -> Any:
        import numpy
        import pandas

        # Only ids have an origin, and the right ones are in the second column.
        frames = self._given[-1 if at == 1 else 0] if self._given else [None]
        origin = rows.origin(at)
        if origin is None or any(series is None for series in frames):
            values = rows.lookup(at)
            return None if values is None else _series_of(values)
        columns, positions = origin
        parts = [series[column] for series, column in zip(frames, columns, strict=True) if series]
        if len({part.dtype for part in parts}) > 1:
            # Left to itself, pandas would turn large integers into floats, and lose digits.
            parts = [part.astype(object) for part in parts]
        ids = pandas.concat(parts, ignore_index=True)
        return ids if positions is None else ids.take(numpy.asarray(positions))


def _series_of(values: memoryview | list[str | None]) -> Any:
    import numpy
    import pandas

    return pandas.Series(numpy.asarray(values) if isinstance(values, memoryview) else values)
