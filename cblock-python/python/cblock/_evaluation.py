"""What a model finds, and at what cost."""

import json
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Missed_co = TypeVar("Missed_co", covariant=True)


@dataclass(frozen=True, kw_only=True)
class RoundEvaluation:
    """The figures of one round.

    Attributes:
        round: Its number, from 1.
        recall: The share of the labelled pairs that this round and those before it find.
        candidate_pairs: The pairs of this round and those before it.
        blocks: The number of its blocks.
        largest_block: The records in the largest.
        forced_splits: How many keys had more records than the cap.
        block_sizes: The number of blocks of each size.
    """

    round: int
    recall: float | None
    candidate_pairs: int
    blocks: int
    largest_block: int
    forced_splits: int
    block_sizes: dict[int, int] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Planted:
    """How many planted duplicates of one kind were found.

    Attributes:
        damage: `typing_error`, `lost_word`, or `changed` for a stranger's value in a column.
        column: The column that was changed, along with those that go with it.
        pairs: How many were planted.
        found: How many of those were found.
    """

    damage: str
    column: str | None
    pairs: int
    found: int


@dataclass(frozen=True, kw_only=True)
class Audit:
    """The checks that need no labels. They see only easy duplicates, so they are upper bounds.

    Attributes:
        recall_bound: About the most that recall can be; None if there was nothing to check.
        neighbours: The pairs that an exact search for some records scores far above the rest.
        neighbours_found: How many of those are candidates.
        crowded_out: The further such pairs, for which the cap leaves no room.
        planted: The damaged copies of records that were tried, by kind.
        warnings: What is likely to be missed, and what to do; empty for a good model.
    """

    recall_bound: float | None
    neighbours: int
    neighbours_found: int
    crowded_out: int
    planted: list[Planted] = field(repr=False)
    warnings: list[str]


@dataclass(frozen=True, kw_only=True)
class Evaluation(Generic[Missed_co]):
    """Recall and cost, as `cblock eval --json` gives them. Print it for a table.

    Attributes:
        records: The number of records.
        recall: The share of the labelled pairs that are candidates; None if there are no labels.
        labelled_pairs: The labelled pairs that count; in linkage, those across sources.
        unreachable_pairs: How many are out of reach, as their entities are larger than the cap.
        candidate_pairs: The number of candidate pairs.
        pairs_per_record: That number, divided by the records.
        all_pairs: The pairs that there would be with no blocking.
        reduction_ratio: The share of those that are not candidates.
        largest_block: The records in the largest block.
        forced_splits: How many keys had more records than the cap.
        rounds: The figures of each round.
        audit: The checks that need no labels.
        missed: A frame of the labelled pairs that are not candidates: `left` and `right`.
    """

    records: int
    recall: float | None
    labelled_pairs: int
    unreachable_pairs: int
    candidate_pairs: int
    pairs_per_record: float
    all_pairs: int
    reduction_ratio: float
    largest_block: int
    forced_splits: int
    rounds: list[RoundEvaluation] = field(repr=False)
    audit: Audit = field(repr=False)
    missed: Missed_co = field(repr=False, compare=False)
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def evaluation_of(as_json: str, text: str, missed: object) -> Evaluation[Any]:
    figures = json.loads(as_json)
    for own in figures["rounds"]:
        own["block_sizes"] = {size["size"]: size["blocks"] for size in own["block_sizes"]}
    rounds = [RoundEvaluation(**own) for own in figures["rounds"]]
    planted = [Planted(**own) for own in figures["audit"]["planted"]]
    audit = Audit(**figures["audit"] | {"planted": planted})
    others = {"rounds": rounds, "audit": audit, "missed": missed, "_text": text.rstrip()}
    return Evaluation(**figures | others)
