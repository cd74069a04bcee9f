"""Candidate pairs of a Spark DataFrame. Only a sample of the records reaches the driver.

It needs PySpark 4 with pyarrow, and cblock on the driver and on every executor.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from ._conflicts import check_conflicts
from ._inputs import Labels, is_spark
from ._model import Model, native_of
from ._options import Path, SparkLearnOptions, SparkPairOptions, check_names

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["learn", "pairs"]


def pairs(
    frame: DataFrame,
    *,
    model: Model | Path | None = None,
    labels: Labels | None = None,
    **options: Unpack[SparkPairOptions],
) -> DataFrame:
    """Find the pairs of records that may be duplicates: those of one machine with the same model.

    Counting, sampling and learning happen at once. The pairs are found when the result is used,
    and bad input then fails that job. The frame is read several times, so it must give the same
    rows each time.

    Args:
        frame: The records, with a column of ids.
        model: A model, or its path on the driver. By default one is learned from a sample.
        labels: Known duplicates to learn from, as for `learn`.
        top_k: Keep only the pairs that are among the best k of one of their records.
        min_score: Keep only the pairs that score at least this.
        expand: Also pair records that have one of their best partners in common.
        partitions: The partitions of each shuffle. By default Spark chooses.
        **options: Those of `learn`.

    Returns:
        A DataFrame of `left` and `right`, in the type of the ids, and `score`. If the records have
        sources, also `left_source` and `right_source`.
    """
    keywords = check_names("pairs", options, SparkPairOptions)
    check_conflicts(keywords, model=model, labels=labels)
    _check_frame(frame)
    from ._spark_job import find_pairs
    from ._spark_sample import learn_from_sample

    native, total = native_of(model), frame.count()
    native = native or learn_from_sample(frame, total, labels, keywords)._inner
    return find_pairs(frame, total, native, keywords)


def learn(
    frame: DataFrame, labels: Labels | None = None, **options: Unpack[SparkLearnOptions]
) -> Model:
    """Learn a model on the driver, from a sample of the records.

    The sample depends on the ids and the seed, and not on how the frame is partitioned.

    Args:
        frame: The records, with a column of ids. For linkage, put all in one frame and pass
            `source`.
        labels: Known duplicates, as for `cblock.learn` or as a Spark DataFrame. They and their
            records are brought to the driver.
        sample_size: The most records to bring, besides the labelled ones; a million by default.
        **options: Those of `cblock.learn`, but for the ones that concern files or one machine.
    """
    keywords = check_names("learn", options, SparkLearnOptions)
    check_conflicts(keywords, labels=labels)
    _check_frame(frame)
    from ._spark_sample import learn_from_sample

    return learn_from_sample(frame, frame.count(), labels, keywords)


def _check_frame(frame: object) -> None:
    if not is_spark(frame):
        raise TypeError(f"frame must be a Spark DataFrame, not {type(frame).__name__}")
