"""Brings a sample of Spark DataFrames to the driver, and learns from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas
import pyarrow
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.functions import pandas_udf
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import DataType, StructType

from . import _native
from ._errors import ColumnError, InputError, OptionError
from ._inputs import is_spark, labels_of
from ._model import Model, learn_from

DEFAULT_SAMPLE_SIZE = 1_000_000
_PRIORITY = "cblock_sample_priority"
_PRIORITIES = 1 << 63


@dataclass(frozen=True)
class Part:
    """One frame of the records."""

    name: str
    frame: DataFrame
    count: int

    def sample(
        self, size: int, naming: Sequence[int], seed: int = 0, labelled: Sequence[str] = ()
    ) -> _native.Frame:
        """The records of least priority, which one machine or Hadoop would sample too, and those
        with a labelled id. `naming` has the positions of the ids and of any sources."""
        columns = [column_at(self.frame, at) for at in naming]
        chosen = _least(self.frame, self.count, size, columns, seed)
        if labelled:
            chosen = _with_labelled(chosen, self.frame, naming[0], labelled)
        return to_native(self.name, to_arrow(chosen.orderBy(*columns)), zone_of(self.frame))


def part_of(name: str, frame: DataFrame) -> Part:
    """A VARIANT reaches Arrow as its bytes, so it is read as its text."""
    if any(_has_variant(field.dataType) for field in frame.schema):
        frame = frame.select(*(_readable(frame, at) for at in range(len(frame.columns))))
    return Part(name, frame, frame.count())


def _has_variant(kind: DataType) -> bool:
    inner = [field.dataType for field in kind] if isinstance(kind, StructType) else []
    inner += [getattr(kind, name) for name in ("elementType", "valueType") if hasattr(kind, name)]
    return kind.typeName() == "variant" or any(map(_has_variant, inner))


def _readable(frame: DataFrame, at: int) -> Column:
    column = column_at(frame, at)
    is_variant = _has_variant(frame.schema[at].dataType)
    return column.cast("string").alias(frame.columns[at]) if is_variant else column


def shares_of(size: int, parts: Sequence[Part]) -> list[int]:
    """How many records of a sample each part gives."""
    total = max(sum(part.count for part in parts), 1)
    return [-(-size * part.count // total) for part in parts]


def column_at(frame: DataFrame, position: int) -> Column:
    """A column, whatever dots or backticks its name has."""
    return sql.col("`{}`".format(frame.columns[position].replace("`", "``")))


def positive(keywords: Mapping[str, object], name: str) -> int | None:
    value = keywords.get(name)
    if value is None or (type(value) is int and value > 0):
        return value
    raise OptionError(f"{name} must be a whole number, 1 or more, not {value!r}")


def as_bytes(column: Column) -> Column:
    return column.cast("string").cast("binary")


def to_arrow(frame: Any) -> Any:
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    # PySpark 3.5 has only this private way.
    batches = frame._collect_as_arrow()
    return pyarrow.Table.from_batches(batches, None if batches else to_arrow_schema(frame.schema))


def _least(frame: DataFrame, total: int, size: int, naming: list[Column], seed: int) -> DataFrame:
    def priorities(ids: pandas.Series, sources: pandas.Series) -> pandas.Series:
        return pandas.Series(
            _native.sample_priorities(list(ids), list(sources), seed), dtype="int64"
        )

    id, source = (sql.coalesce(as_bytes(own), sql.lit(b"")) for own in [*naming, sql.lit("")][:2])
    # PySpark's stubs know only its deprecated way of naming the function's kind.
    udf = pandas_udf(priorities, "long")  # type: ignore[call-overload]
    # Spark would call a deterministic function again for each use of its column.
    priority = udf.asNondeterministic()(id, source)
    # Six standard deviations more than the sample pass, so that little is left to sort.
    share = min(1.0, (size + 6 * math.sqrt(size) + 10) / max(total, 1))
    candidates = frame.withColumn(_PRIORITY, priority)
    candidates = candidates.where(sql.col(_PRIORITY) <= int(share * _PRIORITIES) - 1)
    return candidates.orderBy(_PRIORITY, *naming).limit(min(size, total)).drop(_PRIORITY)


def zone_of(frame: DataFrame) -> str:
    return str(frame.sparkSession.conf.get("spark.sql.session.timeZone"))


def to_native(name: str, batches: Any, zone: str) -> _native.Frame:
    """Spark shows a timestamp in the session's zone, but may hand it to Arrow in UTC."""

    def in_zone(field: Any) -> Any:
        is_moment = pyarrow.types.is_timestamp(field.type) and field.type.tz
        return field.with_type(pyarrow.timestamp(field.type.unit, zone)) if is_moment else field

    schema = pyarrow.schema([in_zone(field) for field in batches.schema])
    return _native.Frame.of_stream(
        name, batches if schema == batches.schema else batches.cast(schema)
    )


def fetch_labels(labels: Any, keywords: dict[str, Any]) -> tuple[Any, list[str]]:
    """Return too the ids that they may name."""
    if labels is None:
        return None, []
    native = labels_of(to_arrow(labels) if is_spark(labels) else labels)
    return native, _native.mentioned_ids(native, keywords)


def learn_from_sample(parts: Sequence[Part], labels: Any, keywords: dict[str, Any]) -> Model:
    size = positive(keywords, "sample_size") or DEFAULT_SAMPLE_SIZE
    # A mistake in the keywords should fail now, and not after the sample is taken.
    empty = [_native.Frame.of_stream(part.name, to_arrow(part.frame.limit(0))) for part in parts]
    _native.check_learning(empty, keywords)
    names = [name for name in (keywords.get("id") or "id", keywords.get("source")) if name]
    namings = [[_find(part, name, keywords) for name in names] for part in parts]
    total = sum(part.count for part in parts)
    if not total:
        raise InputError("records: there are none to learn from")
    labels, ids = fetch_labels(labels, keywords)
    samples: list[_native.Frame | str] = [
        part.sample(share, naming, keywords.get("seed") or 0, ids)
        for part, share, naming in zip(parts, shares_of(size, parts), namings, strict=True)
    ]
    return learn_from(samples, labels, keywords, sample_of=total)


def _with_labelled(chosen: DataFrame, frame: DataFrame, at: int, ids: Sequence[str]) -> DataFrame:
    name, id, kind = "cblock_labelled_id", column_at(frame, at), frame.schema[at].dataType
    labelled = frame.sparkSession.createDataFrame([(own,) for own in ids], f"{name} string")
    if kind.typeName() in ("float", "double", "decimal"):
        # Spark writes these otherwise than cblock does, as in 1.0E7.
        matches = id == sql.expr(f"try_cast({name} AS {kind.simpleString()})")
    else:
        matches = sql.trim(id.cast("string")) == sql.col(name)
    return chosen.join(labelled, matches, "anti").union(frame.join(labelled, matches, "semi"))


def _find(part: Part, name: str, keywords: Mapping[str, Any]) -> int:
    renames = keywords.get("rename") or {}
    position = _native.find_column([renames.get(own, own) for own in part.frame.columns], name)
    if position is None:
        raise ColumnError(
            f"{part.name}: there is no column {name!r}, and Spark needs ids; "
            "name their column with id="
        )
    return position
