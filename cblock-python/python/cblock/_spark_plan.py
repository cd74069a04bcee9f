"""What the tasks of a Spark job need, and how the driver works that out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import pyarrow
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import DataType, StringType

from . import _native
from ._errors import IdError, InputError
from ._options import Conventions, Limits, Selection
from ._results import ArrowFrame
from ._spark_sample import Part, as_bytes, column_at, positive, to_native, zone_of

# The records of each frame that show how it writes its dates and numbers, and that are audited.
_SAMPLE_SIZE = 10_000
_SHIPPED = {*Limits.__annotations__, *Selection.__annotations__, *Conventions.__annotations__}
KEYED = {"key": "binary", "value": "binary"}


@dataclass(frozen=True)
class Step:
    """One of the native steps, which `cblock-streaming/src/steps` describes.

    Attributes:
        is_last: Its pairs are the result, and do not go on to their records.
        header: For a step that reads records: their columns.
        conventions: How they write their dates and numbers.
        is_new: They are new ones, to pair with known ones.
        labelled: The pairs that the step `measure` looks for.
    """

    name: str
    is_last: bool = False
    header: list[str] = field(default_factory=list)
    conventions: str | None = None
    is_new: bool = False
    labelled: list[list[list[str]]] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    """All else that a task needs. Spark ships it."""

    model: bytes
    shares_ids: bool
    zone: str
    keywords: dict[str, object]

    def run(self, step: Step, batches: Iterable[Any], columns: list[str]) -> Iterator[Any]:
        context = TaskContext.get()
        name = f"a batch of partition {context.partitionId() if context else 0}"
        if step.header:
            batches = (batch.rename_columns([*step.header, ""]) for batch in batches)
        frames = (to_native(name, batch, self.zone) for batch in batches)
        plan = _native.SparkPlan(
            _native.Model.from_bytes(self.model), self.shares_ids, self.keywords
        )
        task = plan.start(step, {"threads": 1, "quiet": True})
        while (rows := task.next(lambda: next(frames, None))) is not None:
            for batch in pyarrow.RecordBatchReader.from_stream(ArrowFrame(rows)):
                yield batch.rename_columns(columns)


@dataclass(frozen=True)
class Records:
    """A frame as a model reads it.

    Attributes:
        naming: The positions of its ids, and of its sources if the model has any.
    """

    part: Part
    naming: list[int]
    sample: _native.Frame
    conventions: str
    is_new: bool

    def names(self) -> DataFrame:
        columns = [column_at(self.part.frame, at).cast("string") for at in self.naming]
        return self.part.frame.select(*columns).toDF(*["id", "source"][: len(columns)])


class Job:
    """A model, and the frames that it is applied to. The new ones, if any, are paired with the others.

    Args:
        labelled: Ids whose records the samples must have.
    """

    def __init__(
        self,
        model: _native.Model,
        keywords: dict[str, object],
        parts: Sequence[Part],
        new: Sequence[Part] = (),
        labelled: Sequence[str] = (),
    ) -> None:
        shipped = {name: value for name, value in keywords.items() if name in _SHIPPED}
        shipped |= {"fields": keywords.get("fields"), "against": bool(new)}
        self.native = _native.SparkPlan(model, False, shipped)
        self.partitions = positive(keywords, "partitions")
        self.total = sum(part.count for part in parts)
        size = min(_SAMPLE_SIZE, positive(keywords, "sample_size") or _SAMPLE_SIZE)
        names = [part.name for part in (*new, *parts)]
        self.sources = self.native.sources(names, bool(keywords.get("link"))) or []
        self.records = []
        for at, part in enumerate(self._with_sources([*new, *parts])):
            naming = self._naming(part)
            sample = part.sample(size, naming, labelled=labelled)
            try:
                conventions = self.native.settle(sample, keywords)
            except IdError:  # It fails the job, as it would if it were not in the sample.
                sample = part.sample(0, naming)
                conventions = self.native.settle(sample, keywords)
            self.records.append(Records(part, naming, sample, conventions, at < len(new)))
        self.has_sources = self.native.source_column() is not None
        shares_ids = self.has_sources and not self.native.has_qualified_ids() and self.shares_ids()
        self.plan = Plan(model.to_bytes(), shares_ids, zone_of(parts[0].frame), shipped)

    def _with_sources(self, parts: list[Part]) -> Iterator[Part]:
        """Give each of several frames a column with its source, if they are linked."""
        sources, column = self.sources, self.native.source_column() or ""
        for at, part in enumerate(parts):
            if len(sources) > 1 and self.native.find(part.frame.columns, column) is None:
                part = replace(part, frame=part.frame.withColumn(column, sql.lit(sources[at])))
            yield part

    def _naming(self, part: Part) -> list[int]:
        id_at, source_at = self.native.naming_columns(part.frame.columns)
        if part.frame.schema[id_at].dataType.typeName() in ("array", "map", "struct"):
            raise InputError(
                f"{part.name}: the ids in column {part.frame.columns[id_at]!r} are nested; "
                "cast them to text"
            )
        return [at for at in (id_at, source_at) if at is not None]

    def side(self, is_new: bool = False) -> list[Records]:
        return [records for records in self.records if records.is_new == is_new]

    def samples(self) -> list[_native.Frame | str]:
        return [records.sample for records in self.side()]

    def names(self, is_new: bool = False) -> DataFrame:
        """The ids, and any sources, as text."""
        return _union(records.names() for records in self.side(is_new))

    def shares_ids(self, is_new: bool = False) -> bool:
        return not self.names(is_new).groupBy("id").count().where(sql.col("count") > 1).isEmpty()

    def as_id(self, name: str, is_new: bool = False) -> Column:
        """A column of ids in the type that they came in, or as text if the frames differ in that."""
        types = {own.part.frame.schema[own.naming[0]].dataType for own in self.side(is_new)}
        kind: DataType = types.pop() if len(types) == 1 else StringType()
        return sql.col(name).cast("string").cast(kind).alias(name)

    def map(self, name: str) -> DataFrame:
        """Run a step on all the records."""

        def of_frame(records: Records) -> DataFrame:
            frame = records.part.frame
            step = Step(name, False, frame.columns, records.conventions, records.is_new)
            # The last column carries each id through the job, in a form that Spark can cast back.
            rows = frame.select("*", as_bytes(column_at(frame, records.naming[0])).alias("id"))
            # mapInArrow cannot take a name with a dot, so the task gives the names back.
            rows = rows.toDF(*(f"column_{at}" for at in range(len(rows.columns))))
            return self._run(step, rows, KEYED)

        return _union(map(of_frame, self.records))

    def reduce(self, step: Step, rows: DataFrame, columns: dict[str, str] = KEYED) -> DataFrame:
        """Shuffle keys and values, and run a step on them that gives these columns and types."""
        count = self.partitions
        rows = rows.repartition(count, "key") if count else rows.repartition("key")
        return self._run(step, rows.sortWithinPartitions("key"), columns)

    def _run(self, step: Step, rows: DataFrame, columns: dict[str, str]) -> DataFrame:
        plan, schema = self.plan, ", ".join(f"`{name}` {kind}" for name, kind in columns.items())
        return rows.mapInArrow(lambda batches: plan.run(step, batches, list(columns)), schema)


def _union(frames: Iterable[DataFrame]) -> DataFrame:
    return reduce(lambda first, second: first.union(second), frames)
