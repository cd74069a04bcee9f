"""From records to entities."""

# A frame is also among the Records, and the overload for frames must win.
# mypy: disable-error-code="overload-overlap"

import json
from dataclasses import dataclass
from typing import Any, Unpack, overload

from . import _native
from ._conflicts import check_conflicts
from ._errors import OptionError
from ._inputs import (
    Frames,
    FrameT,
    Labels,
    Records,
    labels_of,
    natives,
    optional_labels_of,
    source_of,
    sources_of,
)
from ._options import AccuracyOptions, Path, QuestionOptions, ResolveOptions, check_names
from ._report import Report
from ._results import ArrowFrame, converter


@overload
def resolve(
    records: Frames[FrameT],
    labels: Labels | None = ...,
    *,
    previous: Records | None = ...,
    pairs: Records | None = ...,
    report: Path | None = ...,
    **options: Unpack[ResolveOptions],
) -> FrameT: ...
@overload
def resolve(
    records: Records | None = ...,
    labels: Labels | None = ...,
    *,
    previous: Records | None = ...,
    pairs: Records | None = ...,
    report: Path | None = ...,
    **options: Unpack[ResolveOptions],
) -> ArrowFrame: ...
def resolve(
    records: Records | None = None,
    labels: Labels | None = None,
    *,
    previous: Records | None = None,
    pairs: Records | None = None,
    report: Path | None = None,
    **options: Unpack[ResolveOptions],
) -> Any:
    """Give each record an entity id, so that duplicates share one.

    Args:
        records: As for `pairs`. They may be left out if `pairs` is given.
        labels: Answers, which are never contradicted: a frame or a file of `left`, `right` and
            `duplicate`, as `questions` gives; or known duplicates, as for `learn`.
        previous: An earlier result, whose entity ids are kept.
        pairs: Scored pairs to cluster in place of a search: a frame, a file or a folder.
        cut: With `pairs`, the score at even odds: 0.5 for probabilities. By default it is found.
        report: A file to write an HTML page on the entities to.
        fields: Add the records' own columns, as text, and put an entity's rows together.
        link: Treat each frame or file as a source. An entity has at most one record of each.
        **options: The other flags of `cblock resolve`, with underscores for hyphens.

    Returns:
        The kind of frame that was given, or else an `ArrowFrame`, with a row for each record, in
        order. It has the columns `id`, `entity` and `confidence`, and `source` if the records
        have sources. An unsure cut gives a `RecallWarning`.

    Raises:
        InputError: An input cannot be read.
        OptionError: A keyword has a wrong value, or contradicts another.
        Error: The labels contradict each other.
    """
    keywords = check_names("resolve", options, ResolveOptions)
    check_conflicts(keywords, pairs=pairs)
    if records is None and (pairs is None or options.get("fields") or options.get("source")):
        raise OptionError("records are needed, unless there are pairs and no fields or source")
    sources = [] if records is None else sources_of(records)
    scored = None if pairs is None else source_of(pairs, "pairs")
    earlier = None if previous is None else source_of(previous, "previous").native
    inputs = (
        natives(sources),
        optional_labels_of(labels),
        scored.native if scored else None,
        earlier,
    )
    rows, page = _native.resolve(inputs, report is not None, keywords)
    if report is not None and page is not None:
        Report(page).save(report)
    return converter(sources or ([scored] if scored else []))(rows)


@overload
def questions(
    records: Frames[FrameT], n: int, labels: Labels | None = ..., **options: Unpack[QuestionOptions]
) -> FrameT: ...
@overload
def questions(
    records: Records, n: int, labels: Labels | None = ..., **options: Unpack[QuestionOptions]
) -> ArrowFrame: ...
def questions(
    records: Records, n: int, labels: Labels | None = None, **options: Unpack[QuestionOptions]
) -> Any:
    """Choose the `n` pairs whose answers would teach `resolve` the most.

    Args:
        records: As for `resolve`.
        n: How many questions to ask. There are fewer if fewer pairs are open.
        labels: The answers so far. No pair is asked about twice.

    Returns:
        A frame of `left`, `right`, an empty `duplicate`, and both records' fields. Fill
        `duplicate` with true or false, or yes, no or unsure, and pass the frame as `labels`.
    """
    keywords = check_names("questions", options, QuestionOptions) | {"n": n}
    sources = sources_of(records)
    inputs = natives(sources), optional_labels_of(labels), None, None
    return converter(sources)(_native.questions(inputs, keywords))


@dataclass(frozen=True)
class Measure:
    """Precision, recall and their harmonic mean, each from 0 to 1."""

    precision: float
    recall: float
    f1: float


@dataclass(frozen=True)
class Accuracy:
    """How well entities agree with labels.

    Attributes:
        records: How many records were scored.
        pairwise: Over the pairs within entities, so that large entities count most.
        b_cubed: The mean over records, so that each counts alike.
    """

    records: int
    pairwise: Measure
    b_cubed: Measure


def evaluate_entities(
    records: Records, entities: Records, labels: Labels, **options: Unpack[AccuracyOptions]
) -> Accuracy:
    """Score a result of `resolve` against labels that it was not given.

    Args:
        records: As for `resolve`.
        entities: A frame or a file of `id` and `entity`.
        labels: All the duplicates of some records. Only those records are scored.
        complete: The labels have all the table's duplicates, so every record is scored.
    """
    keywords = check_names("evaluate_entities", options, AccuracyOptions)
    sources, found = natives(sources_of(records)), source_of(entities, "entities").native
    figures = json.loads(_native.evaluate_entities(sources, found, labels_of(labels), keywords))
    measures = [Measure(**figures[name]) for name in ("pairwise", "b_cubed")]
    return Accuracy(figures["records"], *measures)
