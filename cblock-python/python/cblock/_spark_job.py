"""The shuffles that give a Spark job's pairs, its blocks and its evaluation."""

import json
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from . import _native
from ._evaluation import Evaluation, evaluation_of
from ._matchers import FIRST_SOURCE
from ._results import ArrowFrame
from ._spark_plan import Job, Step

_SOURCES = ["left_source", "right_source"]


def find_pairs(job: Job, keywords: dict[str, object]) -> DataFrame:
    names = job.native.pair_columns()[3:]
    # They get their own names last, since mapInArrow cannot take one with a dot.
    fields = [f"field_{at}" for at in range(len(names))]
    columns = {"left": "binary", "right": "binary", "score": "double"}
    columns |= dict.fromkeys(_SOURCES + fields, "string")

    def last(name: str, rows: DataFrame) -> DataFrame:
        return job.reduce(Step(name, is_last=True), rows, columns)

    keyed, is_against = job.map("key"), bool(job.side(is_new=True))
    best = job.reduce(Step("against" if is_against else "pairs"), keyed)
    expand = keywords.get("expand")
    joined = job.reduce(Step("join"), best.union(job.map("name"))) if expand else None
    if is_against:
        pairs = last("merge", best)
    elif keywords.get("top_k") is not None:
        best = best if joined is None else best.union(job.reduce(Step("expand"), joined))
        pairs = last("merge", best).distinct()
    elif joined is not None:
        pairs = last("pairs", keyed).union(last("expand", joined)).distinct()
    else:
        pairs = last("pairs", keyed)
    # New and known records each have a column to themselves, where only their own ids can collide.
    has_sources = job.has_sources and (not is_against or job.shares_ids() or job.shares_ids(True))
    first = {FIRST_SOURCE: job.sources[0]} if len(job.sources) > 1 else {}
    return pairs.select(
        job.as_id("left", is_against),
        job.as_id("right"),
        "score",
        *(sql.col(name).alias(name, metadata=first) for name in _SOURCES if has_sources),
        *(_or_null(sql.col(field)).alias(name) for field, name in zip(fields, names, strict=True)),
    )


def _or_null(text: Column) -> Column:
    return sql.when(text != "", text)


def find_blocks(job: Job) -> DataFrame:
    columns = {"block": "binary", "id": "binary", "source": "string"}
    rows = job.reduce(Step("blocks"), job.map("key"), columns)
    block = sql.col("block").cast("string")
    return rows.select(
        job.as_id("id"),
        (_round_of(block) + 1).alias("round"),
        block.alias("block"),
        *(["source"] if job.has_sources else []),
    )


def _round_of(block: Column) -> Column:
    """A block's first letter names its round, which is counted from 0."""
    return sql.ascii(block) - ord("a")


def measure(
    job: Job, labels: _native.Frame | str | None, keywords: dict[str, object]
) -> Evaluation[Any]:
    labelled = [] if labels is None else job.native.labelled(job.samples(), labels, keywords)
    paired: list[int | None] = [None] * len(labelled)
    pairs = [0] * job.native.rounds()
    for key, value in job.reduce(Step("measure", labelled=labelled), job.map("key")).collect():
        first, second = map(int, bytes(value).split(b","))
        if bytes(key) == b"pairs":
            pairs[first] += second
        else:
            paired[first] = second
    block = sql.col("block")
    sizes = find_blocks(job).groupBy(block).agg(sql.count("*").alias("size"))
    blocks = sizes.groupBy(_round_of(block), "size", block.endswith(".1")).count().collect()
    sources = job.names().groupBy("source").count().collect() if job.native.is_linkage() else []
    measurements = {
        "records": job.total,
        "all_pairs": _pairs_among(job.total) - sum(_pairs_among(count) for _, count in sources),
        "paired": paired,
        "pairs": pairs,
        "blocks": blocks,
    }
    figures, text, missed = job.native.evaluate(
        job.samples(), labels, json.dumps(measurements), keywords
    )
    return evaluation_of(figures, text, ArrowFrame(missed))


def _pairs_among(records: int) -> int:
    return records * (records - 1) // 2
