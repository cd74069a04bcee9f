"""The shuffles between the native steps of a job; `cblock-streaming/src/steps` describes those."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import DataType

from . import _native
from ._errors import InputError
from ._options import Conventions, Limits, Selection
from ._results import ArrowFrame
from ._spark_sample import as_bytes, column_at, positive, sample, to_native, zone_of

# The records that show how the frame writes its dates and numbers.
_CONVENTION_SAMPLE_SIZE = 10_000
_MAP_STEPS = ("key", "name")
_KEYED = "key binary, value binary"
_PAIRS = "`left` binary, `right` binary, score double, left_source string, right_source string"


@dataclass(frozen=True)
class _Plan:
    """All that a task needs. Spark ships it."""

    model: bytes
    header: list[str]
    shares_ids: bool
    conventions: str
    zone: str
    keywords: dict[str, object]

    def run(self, step: str, batches: Iterable[Any], sends_pairs: bool = False) -> Iterator[Any]:
        context = TaskContext.get()
        name = f"a batch of partition {context.partitionId() if context else 0}"
        if step in _MAP_STEPS:
            batches = (batch.rename_columns([*self.header, ""]) for batch in batches)
        frames = (to_native(name, batch, self.zone) for batch in batches)
        plan = _native.SparkPlan(
            _native.Model.from_bytes(self.model), self.shares_ids, self.keywords
        )
        task = plan.start(step, sends_pairs, self.conventions, {"threads": 1, "quiet": True})
        while (rows := task.next(lambda: next(frames, None))) is not None:
            yield from pyarrow.RecordBatchReader.from_stream(ArrowFrame(rows))


def find_pairs(
    frame: DataFrame, total: int, model: _native.Model, keywords: dict[str, object]
) -> DataFrame:
    partitions = positive(keywords, "partitions")
    plan, id_at, has_sources = _plan(frame, total, model, keywords)

    def step(name: str, rows: DataFrame, schema: str = _KEYED) -> DataFrame:
        if name not in _MAP_STEPS:
            rows = rows.repartition(partitions, "key") if partitions else rows.repartition("key")
            rows = rows.sortWithinPartitions("key")
        return rows.mapInArrow(lambda batches: plan.run(name, batches, schema == _KEYED), schema)

    # The last column carries each id through the job, in a form that Spark can cast back.
    records = frame.select("*", as_bytes(column_at(frame, id_at)).alias("id"))
    # mapInArrow cannot take a name with a dot, so the task gives the names back.
    records = records.toDF(*(f"column_{at}" for at in range(len(records.columns))))
    keyed = step("key", records)
    best = step("pairs", keyed)
    joined = step("join", best.union(step("name", records))) if keywords.get("expand") else None
    if keywords.get("top_k") is not None:
        best = best if joined is None else best.union(step("expand", joined))
        pairs = step("merge", best, _PAIRS).distinct()
    elif joined is not None:
        pairs = step("pairs", keyed, _PAIRS).union(step("expand", joined, _PAIRS)).distinct()
    else:
        pairs = step("pairs", keyed, _PAIRS)
    ids = [_as_id(side, frame.schema[id_at].dataType) for side in ("left", "right")]
    return pairs.select(*ids, "score", *(["left_source", "right_source"] if has_sources else []))


def _plan(
    frame: DataFrame, total: int, model: _native.Model, keywords: dict[str, object]
) -> tuple[_Plan, int, bool]:
    """Return too where the ids are, and whether there are sources."""
    shipped = {*Limits.__annotations__, *Selection.__annotations__, *Conventions.__annotations__}
    options = {name: value for name, value in keywords.items() if name in shipped}
    plan = _native.SparkPlan(model, False, options)
    id_at, source_at = plan.naming_columns(frame.columns)
    if frame.schema[id_at].dataType.typeName() in ("array", "map", "struct"):
        raise InputError(
            f"records: the ids in column {frame.columns[id_at]!r} are nested; cast them to text"
        )
    naming = [column_at(frame, at) for at in (id_at, source_at) if at is not None]
    size = min(_CONVENTION_SAMPLE_SIZE, positive(keywords, "sample_size") or total)
    size = size if plan.has_conventions() else 0
    shown = to_native("the sample", sample(frame, total, size, naming, 0).toArrow(), zone_of(frame))
    conventions = plan.settle(shown, total, keywords)
    shares_ids = (
        source_at is not None and not plan.has_qualified_ids() and _has_repeats(frame, naming[0])
    )
    return (
        _Plan(model.to_bytes(), frame.columns, shares_ids, conventions, zone_of(frame), options),
        id_at,
        source_at is not None,
    )


def _has_repeats(frame: DataFrame, column: Column) -> bool:
    return not frame.groupBy(column.alias("id")).count().where(sql.col("count") > 1).isEmpty()


def _as_id(name: str, id_type: DataType) -> Column:
    return sql.col(name).cast("string").cast(id_type).alias(name)
