"""Candidate pairs and blocks of Spark DataFrames. Only a sample of the records reaches the driver.

It needs PySpark 3.5 or later with pyarrow, and cblock on the driver and on every executor.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, Unpack

from ._conflicts import check_conflicts
from ._errors import InputError, OptionError
from ._evaluation import Evaluation
from ._inputs import Labels, is_spark
from ._matchers import mark_against
from ._model import Model, loaded, native_of
from ._options import Path, SparkApplyOptions, SparkLearnOptions, SparkPairOptions, check_names
from ._results import ArrowFrame

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from ._spark_sample import Part

    Frames: TypeAlias = DataFrame | Sequence[DataFrame] | Mapping[str, DataFrame]

__all__ = ["block", "evaluate", "learn", "pairs"]


def pairs(
    frame: Frames,
    *,
    model: Model | Path | None = None,
    against: Frames | None = None,
    labels: Labels | None = None,
    **options: Unpack[SparkPairOptions],
) -> DataFrame:
    """Find the pairs of records that may be duplicates: those of one machine with the same model.

    Counting, sampling, learning and the audit happen at once. The pairs are found when the result
    is used, and bad input then fails that job. A frame is read several times, so it must give the
    same rows each time.

    Args:
        frame: The records, with a column of ids. For several frames, a list of them, or a dict by
            name.
        model: A model, or its path on the driver. By default one is learned from a sample.
        against: Known records. Each of `frame` is then paired with those only.
        labels: Known duplicates to learn from, as for `learn`.
        top_k: Keep only the pairs that are among the best k of one of their records, or with
            `against`, of the new one.
        min_score: Keep only the pairs that score at least this.
        expand: Also pair records that have one of their best partners in common.
        fields: Add both records' fields, as text.
        partitions: The partitions of each shuffle. By default Spark chooses.
        **options: Those of `learn`.

    Returns:
        A DataFrame of `left` and `right`, in the type of the ids, and `score`. If the records have
        sources, also `left_source` and `right_source`.
    """
    keywords = check_names("pairs", options, SparkPairOptions)
    check_conflicts(keywords, model=model, against=against, labels=labels)
    if against is not None and keywords.get("dedupe"):
        raise OptionError(
            "dedupe cannot be used with against; pair the new records in another call"
        )
    new, parts = [], _parts_of(frame)
    if against is not None:
        new, parts = parts, _parts_of(against, "known")
    from ._spark_job import find_pairs
    from ._spark_plan import Job
    from ._spark_sample import learn_from_sample

    # Learning as for linkage makes mining look for the very pairs that are wanted.
    learning = keywords | {"link": True} if new else keywords
    native = native_of(model) or learn_from_sample(new + parts, labels, learning)._inner
    job = Job(native, keywords, parts, new)
    if model is not None:  # Learning has checked its own model.
        job.native.audit(job.samples(), job.total, keywords)
    found = find_pairs(job, keywords)
    return mark_against(found) if new else found


def learn(
    frame: Frames, labels: Labels | None = None, **options: Unpack[SparkLearnOptions]
) -> Model:
    """Learn a model on the driver, from a sample of the records.

    The sample depends on the ids and the seed, and not on how a frame is partitioned.

    Args:
        frame: The records, as for `pairs`.
        labels: Known duplicates, as for `cblock.learn` or as a Spark DataFrame. They and their
            records are brought to the driver.
        sample_size: The most records to bring, besides the labelled ones; a million by default.
        **options: Those of `cblock.learn`, but for the ones that concern files or one machine.
    """
    keywords = check_names("learn", options, SparkLearnOptions)
    check_conflicts(keywords, labels=labels)
    parts = _parts_of(frame)
    from ._spark_sample import learn_from_sample

    return learn_from_sample(parts, labels, keywords)


def block(frame: Frames, model: Model | Path, **options: Unpack[SparkApplyOptions]) -> DataFrame:
    """Give each record's block in each round, as `Model.block` does on one machine.

    A pair of duplicates shares a block in several rounds. To compare each pair once, use `pairs`.

    Returns:
        A DataFrame of `id`, `round` (from 1) and `block`, and `source` if the records have sources.
    """
    keywords, parts = check_names("block", options, SparkApplyOptions), _parts_of(frame)
    from ._spark_job import find_blocks
    from ._spark_plan import Job

    job = Job(loaded(model), keywords, parts)
    job.native.audit(job.samples(), job.total, keywords)
    return find_blocks(job)


def evaluate(
    frame: Frames,
    model: Model | Path,
    labels: Labels | None = None,
    **options: Unpack[SparkApplyOptions],
) -> Evaluation[ArrowFrame]:
    """Measure recall and cost, as `Model.evaluate` does on one machine. It runs the job at once.

    The figures are of all the records, but the audit is of a sample. The labels and their records
    are brought to the driver.
    """
    keywords, parts = check_names("evaluate", options, SparkApplyOptions), _parts_of(frame)
    from ._spark_job import measure
    from ._spark_plan import Job
    from ._spark_sample import fetch_labels

    fetched, ids = fetch_labels(labels, keywords)
    job = Job(loaded(model), keywords, parts, labelled=ids)
    job.native.audit([], job.total, keywords)
    return measure(job, fetched, keywords)


def _parts_of(frames: Frames, name: str = "records") -> list[Part]:
    """A frame is named by its key in a mapping, or else by `name` and its place in a list."""
    named: dict[str, DataFrame]
    if isinstance(frames, Mapping):
        named = {str(key): frame for key, frame in frames.items()}
    elif isinstance(frames, Sequence) and not isinstance(frames, str):
        named = {f"{name}_{number}": frame for number, frame in enumerate(frames, 1)}
    else:
        named = {name: frames}
    if not named:
        raise InputError(f"{name} is empty: it has no frame")
    for own, frame in named.items():
        if not is_spark(frame):
            raise TypeError(f"{own} must be a Spark DataFrame, not {type(frame).__name__}")
    from ._spark_sample import part_of

    return [part_of(own, frame) for own, frame in named.items()]
