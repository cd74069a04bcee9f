"""Results, as the kind of frame that the records came in."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Self, TypeVar

from . import _native, _pandas
from ._inputs import Source, is_a

Batch_co = TypeVar("Batch_co", covariant=True)


class ArrowFrame:
    """A result for records that came as a path, as dicts, or from a library that cblock does not know.

    It offers the Arrow C stream, so `polars.DataFrame`, `pyarrow.table` and DuckDB's queries take
    it as it is. It needs no library itself.
    """

    def __init__(self, rows: _native.Rows) -> None:
        self._rows = rows

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._rows.names()

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<cblock.ArrowFrame of {len(self):,} rows: {', '.join(self.columns)}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.stream()

    def to_pandas(self) -> Any:
        """Return the rows as a `pandas.DataFrame`."""
        return _to_pandas(self._rows, _pandas.Builder([]))

    def to_dict(self) -> dict[str, list[Any]]:
        """Return a list of Python values for each column."""
        columns: dict[str, list[Any]] = {}
        for at, name in enumerate(self.columns):
            try:
                lookup, values = self._rows.lookup(at), list[Any](self._rows.values(at))
            except NotImplementedError:
                columns[name] = _to_pyarrow(self._rows).column(at).to_pylist()
            else:
                columns[name] = values if lookup is None else list(map(lookup.__getitem__, values))
        return columns


class Batches(Iterator[Batch_co], Generic[Batch_co]):
    """Pairs that are found while they are read, for results that are too large to hold.

    Iterate over it for frames of at most 262,144 rows, or give it to a reader of the Arrow C
    stream. It can be read once. Dropping it stops the work.
    """

    def __init__(self, stream: _native.RowStream, convert: Callable[[_native.Rows], Batch_co]):
        self._stream = stream
        self._convert = convert
        self._has_ended = False

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Batch_co:
        rows = None if self._has_ended else self._stream.next()
        if rows is None or not len(rows):
            self._has_ended = True
            raise StopIteration
        return self._convert(rows)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._stream.stream()


def converter(*sides: Sequence[Source]) -> Callable[[_native.Rows], Any]:
    """Choose the kind of frame by the first source. A second side is that of the right records."""
    given = sides[0][0].given
    if is_a(given, "pandas", "DataFrame"):
        builder = _pandas.Builder([[source.series for source in side] for side in sides])
        return lambda rows: _to_pandas(rows, builder)
    if is_a(given, "polars", "DataFrame"):
        return _to_polars
    if is_a(given, "polars", "LazyFrame"):
        return lambda rows: _to_polars(rows).lazy()
    if is_a(given, "pyarrow", "Table"):
        return _to_pyarrow
    if is_a(given, "pyarrow", "RecordBatch"):
        return _to_record_batch
    if is_a(given, "duckdb", "DuckDBPyRelation"):
        return lambda rows: _to_duckdb(rows, sides)
    return ArrowFrame


def _to_pandas(rows: _native.Rows, builder: _pandas.Builder) -> Any:
    try:
        return builder(rows)
    except NotImplementedError:  # The ids are of a rare type, and did not come from pandas.
        return _to_pyarrow(rows).to_pandas()


def _to_polars(rows: _native.Rows) -> Any:
    return sys.modules["polars"].DataFrame(ArrowFrame(rows))


def _to_pyarrow(rows: _native.Rows) -> Any:
    import pyarrow

    return pyarrow.table(ArrowFrame(rows))


def _to_record_batch(rows: _native.Rows) -> Any:
    table = _to_pyarrow(rows)
    arrays = [column.combine_chunks() for column in table.columns]
    return sys.modules["pyarrow"].record_batch(arrays, schema=table.schema)


def _to_duckdb(rows: _native.Rows, sides: Sequence[Sequence[Source]]) -> Any:
    duckdb, cblock_result = sys.modules["duckdb"], ArrowFrame(rows)
    try:
        # Only a query of the relation runs on its connection, where the two can be joined. DuckDB
        # finds the table among this function's variables.
        result = sides[0][0].given.query("cblock_records", "FROM cblock_result")
    except duckdb.Error:  # The connection does not allow that.
        result = duckdb.from_arrow(cblock_result)
    columns = []
    for at, name in enumerate(rows.names()):
        quoted, id_type = '"{}"'.format(name.replace('"', '""')), _duckdb_type(rows, at, sides)
        columns.append(f"CAST({quoted} AS {id_type}) AS {quoted}" if id_type else quoted)
    return result.project(", ".join(columns))


def _duckdb_type(rows: _native.Rows, at: int, sides: Sequence[Sequence[Source]]) -> str | None:
    """The type that a column of ids had, which Arrow does not keep for a UUID, say."""
    origin, given = rows.origin(at), [source.given for source in sides[-1 if at == 1 else 0]]
    if origin is None or not all(is_a(own, "duckdb", "DuckDBPyRelation") for own in given):
        return None
    types = {str(own.types[column]) for own, column in zip(given, origin[0], strict=True)}
    return types.pop() if len(types) == 1 else None
