"""The keywords that each call takes. They are the command line's flags, with underscores."""

import difflib
import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Sequence[str]


class General(TypedDict, total=False):
    threads: int | None
    quiet: bool


class Limits(TypedDict, total=False):
    max_block_size: int | None
    rounds: int | None


class Conventions(TypedDict, total=False):
    rename: dict[str, str] | None
    date_order: Literal["day-first", "month-first"] | None
    decimal: Literal["point", "comma"] | None


class ReadOptions(General, Conventions, total=False):
    link: bool
    skip_bad: int | None
    format: Literal["csv", "tsv", "jsonl", "parquet"] | None
    separator: str | None
    encoding: str | None
    header: Sequence[str] | None
    no_header: bool
    skip_lines: int | None
    quotes: bool | None
    escape: Literal["none", "spark", "mysql"] | None
    short_rows: bool
    sheet: str | int | None


class Naming(TypedDict, total=False):
    id: str | None
    source: str | None
    dedupe: bool


class Schema(Naming, total=False):
    within: Names | None
    columns: Names | None
    exclude: Names | None
    missing: Names | None
    synonyms: Path | None


class Learner(Schema, total=False):
    method: Literal["auto", "tree", "chain-tree", "chain", "single", "random"]
    strategy: Literal["optimistic", "pessimistic", "expected"]
    target_recall: float | None
    holdout: float | None
    spare_size: int | None
    hashes: Path | None
    rollup: bool
    drill_down: bool
    seed: int


class LocalLearner(Learner, total=False):
    row_numbers: bool
    total_records: int | None
    max_records: int | None
    max_cost: float | None
    cost: Literal["comparisons", "largest-block", "communication"]


class Selection(TypedDict, total=False):
    top_k: int | None
    min_score: float | None
    expand: bool


class ApplyOptions(ReadOptions, Limits, total=False):
    pass


class PairOptions(ApplyOptions, Selection, total=False):
    fields: bool
    max_pairs: int | None
    dedupe: bool


class LearnOptions(ApplyOptions, LocalLearner, total=False):
    pass


class LearnAndPairOptions(PairOptions, LocalLearner, total=False):
    pass


class EvaluateOptions(ApplyOptions, total=False):
    expand: bool


class ExplainOptions(ApplyOptions, total=False):
    depth: int
    width: int
    all: bool
    dot: bool


class ReportOptions(ApplyOptions, total=False):
    sizes: Sequence[int] | None
    no_relearn: bool


class QuestionOptions(ReadOptions, Schema, total=False):
    row_numbers: bool
    seed: int


class ResolveOptions(QuestionOptions, total=False):
    fields: bool
    cut: float | None


class AccuracyOptions(ReadOptions, Naming, total=False):
    row_numbers: bool
    complete: bool


class SparkReadOptions(General, Limits, Conventions, total=False):
    link: bool


class SparkApplyOptions(SparkReadOptions, total=False):
    partitions: int | None


class SparkLearnOptions(SparkReadOptions, Learner, total=False):
    sample_size: int


class SparkPairOptions(SparkLearnOptions, SparkApplyOptions, Selection, total=False):
    fields: bool


def check_names(function: str, given: Mapping[str, object], allowed: type) -> dict[str, object]:
    """Refuse a keyword that the function lacks, as Python does, and return the keywords."""
    for name in given:
        if name not in allowed.__annotations__:
            near = difflib.get_close_matches(name, allowed.__annotations__, n=1)
            hint = f"; did you mean {near[0]!r}?" if near else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
    return dict(given)
