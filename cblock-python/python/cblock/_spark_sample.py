"""Brings a sample of a Spark DataFrame to the driver, and learns from it."""

import math
from collections.abc import Mapping
from typing import Any

import pandas
import pyarrow
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.functions import pandas_udf

from . import _native
from ._errors import ColumnError, InputError, OptionError
from ._inputs import is_spark, labels_of
from ._model import Model, learn_from

DEFAULT_SAMPLE_SIZE = 1_000_000
_PRIORITY = "cblock_sample_priority"
_PRIORITIES = 1 << 63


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


def sample(frame: DataFrame, total: int, size: int, naming: list[Column], seed: int) -> DataFrame:
    """The records of least priority, which are those that one machine or Hadoop would sample."""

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


def learn_from_sample(frame: DataFrame, total: int, labels: Any, keywords: dict[str, Any]) -> Model:
    size = positive(keywords, "sample_size") or DEFAULT_SAMPLE_SIZE
    # A mistake in the keywords should fail now, and not after the sample is taken.
    _native.check_learning(_native.Frame.of_stream("records", frame.limit(0).toArrow()), keywords)
    naming = [_find(frame, keywords.get("id") or "id", keywords)]
    naming += [_find(frame, keywords["source"], keywords)] if keywords.get("source") else []
    if not total:
        raise InputError("records: there are none to learn from")
    chosen = sample(frame, total, size, naming, keywords.get("seed") or 0)
    if labels is not None:
        labels = labels_of(labels.toArrow() if is_spark(labels) else labels)
        chosen = _with_labelled(chosen, frame, naming[0], _native.mentioned_ids(labels, keywords))
    records = to_native("the sample", chosen.orderBy(*naming).toArrow(), zone_of(frame))
    return learn_from([records], labels, keywords, sample_of=total)


def _with_labelled(chosen: DataFrame, frame: DataFrame, id: Column, ids: list[str]) -> DataFrame:
    name = "cblock_labelled_id"
    labelled = frame.sparkSession.createDataFrame(
        pyarrow.table({name: pyarrow.array(ids, "string")})
    )
    matches = sql.trim(id.cast("string")) == sql.col(name)
    return chosen.join(labelled, matches, "anti").union(frame.join(labelled, matches, "semi"))


def _find(frame: DataFrame, name: str, keywords: Mapping[str, Any]) -> Column:
    renames = keywords.get("rename") or {}
    position = _native.find_column([renames.get(own, own) for own in frame.columns], name)
    if position is None:
        raise ColumnError(
            f"records: there is no column {name!r}, and Spark needs ids; name their column with id="
        )
    return column_at(frame, position)
