"""Run one Splink model on the pairs of hand-written blocking rules, and on cblock's pairs.

The records have the columns of Splink's historical_50k. The labels serve only to measure.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import cblock
import pyarrow
from pyarrow import compute, csv
from splink import DuckDBAPI, Linker
from splink_models import HISTORICAL, HISTORICAL_COLUMNS, MATCH_PROBABILITY

CBLOCK_OPTIONS: list[dict[str, Any]] = [{"top_k": 5}, {"top_k": 20}, {}]

Pair = frozenset[str]


@dataclass
class Truth:
    """Known duplicates. If they are partial, they hold all the pairs of some of the entities."""

    pairs: set[Pair]
    is_partial: bool

    def recall(self, found: set[Pair]) -> float:
        return len(found & self.pairs) / len(self.pairs)

    def f1(self, found: set[Pair]) -> float:
        claimed: float = len(found)
        if self.is_partial:
            # A pair counts half for each of its records whose duplicates are all known. True and
            # false pairs are then counted at the same rate.
            known = frozenset[str]().union(*self.pairs)
            claimed = sum(len(pair & known) for pair in found) / 2
        return 2 * len(found & self.pairs) / (claimed + len(self.pairs))


def read_text_columns(path: str, names: list[str]) -> Any:
    types = dict.fromkeys(names, pyarrow.string())
    options = csv.ConvertOptions(column_types=types, strings_can_be_null=True)
    return csv.read_csv(path, convert_options=options)


def pairs_in(table: Any, left: str, right: str) -> set[Pair]:
    return set(map(frozenset, zip(table[left].to_pylist(), table[right].to_pylist(), strict=True)))


def measure(name: str, linker: Linker, truth: Truth) -> str:
    """Score the linker's pairs, cluster them, and return a row of the table."""
    predictions: Any = linker.inference.predict()
    scored = predictions.as_pyarrow_table()
    is_match = compute.field("match_probability") >= MATCH_PROBABILITY
    clustering = linker.clustering.cluster_pairwise_predictions_at_threshold
    members = defaultdict(list)
    for record in clustering(predictions, MATCH_PROBABILITY).as_record_list():
        members[record["cluster_id"]].append(record["id"])
    clustered = {frozenset(pair) for ids in members.values() for pair in combinations(ids, 2)}
    figures = [
        truth.recall(pairs_in(scored, "id_l", "id_r")),
        truth.f1(pairs_in(scored.filter(is_match), "id_l", "id_r")),
        truth.f1(clustered),
    ]
    return f"| {name} | {len(scored):,} | {' | '.join(f'{value:.3f}' for value in figures)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", help=f"CSV with the columns id, {', '.join(HISTORICAL_COLUMNS)}")
    parser.add_argument("labels", help="CSV of every pair of duplicates: left,right")
    parser.add_argument("--partial", action="store_true", help="only some entities are labelled")
    args = parser.parse_args()
    columns = ["id", *HISTORICAL_COLUMNS]
    records = read_text_columns(args.records, columns).select(columns)
    labels = read_text_columns(args.labels, ["left", "right"])
    truth = Truth(pairs_in(labels, "left", "right"), args.partial)

    db_api = DuckDBAPI()
    linker = HISTORICAL.trained_linker(db_api, records)
    print(
        "| Blocking | Pairs compared | Recall of the blocking | F1 of the pairs | F1 of the clusters |"
    )
    print("|---|--:|--:|--:|--:|")
    print(measure(f"{len(HISTORICAL.blocking)} hand-written rules", linker, truth))
    for options in CBLOCK_OPTIONS:
        pairs = cblock.pairs(records, quiet=True, **options)
        blocked = db_api.register(cblock.to_splink(pairs))
        linker.table_management.register_blocked_pairs_for_predict(blocked)
        keywords = "".join(f", {name}={value}" for name, value in options.items())
        print(measure(f"`cblock.pairs(records{keywords})`", linker, truth))


if __name__ == "__main__":
    main()
