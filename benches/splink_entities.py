"""Prints the pairwise F1 of Splink's clusters on the public sets that have several short fields.

    pip install -r examples/splink/requirements.txt
    python3 benches/splink_entities.py DATA

Splink is trained without labels. It gets blocking rules written for each set, and compares every column
by Jaro-Winkler similarity, with term frequencies. The labels only pick the best of a few thresholds.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import pyarrow
import splink.comparison_library as compare
from prior_tables import read
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

THRESHOLDS = [0.9, 0.1, 0.5, 0.99, 0.999]
TITLE, TITLE_END = "substr(title, 1, 12)", "right(title, 12)"
# The first rule is taken to find 70% of the duplicates. The first two also block for training.
RULES = {
    "fodors_zagats": [["name"], ["addr"], ["substr(name, 1, 4)"], ["right(phone, 4)"]],
    "cora": [["title"], ["author"], [TITLE], [TITLE_END]],
    "bib_medical": [["title"], ["volume", "pages"], ["substr(title, 1, 30)"], ["author"]],
    "dblp_acm": [["title"], ["authors"], [TITLE], [TITLE_END]],
    "febrl3": [["soc_sec_id"], ["date_of_birth"], ["given_name", "surname"], ["postcode"]],
}


def pairs_within(entity: Mapping[str, Hashable], source: dict[str, str]) -> float:
    sizes, own = Counter(entity.values()), Counter((entity[x], source[x]) for x in entity)
    return sum(sizes[entity[x]] - own[entity[x], source[x]] for x in entity) / 2


def scores(folder: Path, rules: list[list[str]]) -> list[float]:
    rows = read(folder / "records.csv")
    truth = {row["id"]: row["entity"] for row in read(folder / "entities.csv")}
    source = {row["id"]: row.pop("source", row["id"]) for row in rows}
    columns = [name for name in rows[0] if name != "id"]
    values = {name: [row[name].lower() or None for row in rows] for name in columns}
    settings = SettingsCreator(
        link_type="dedupe_only",
        unique_id_column_name="id",
        blocking_rules_to_generate_predictions=[block_on(*rule) for rule in rules],
        comparisons=[
            compare.JaroWinklerAtThresholds(name).configure(term_frequency_adjustments=True)
            for name in columns
        ],
    )
    records = DuckDBAPI().register(pyarrow.table({"id": [row["id"] for row in rows], **values}))
    linker = Linker(records, settings, log_level=logging.ERROR)
    linker.training.estimate_probability_two_random_records_match([block_on(*rules[0])], recall=0.7)
    linker.training.estimate_u_using_random_sampling(max_pairs=2e6, seed=1)
    for rule in rules[:2]:
        linker.training.estimate_parameters_using_expectation_maximisation(block_on(*rule))
    predictions: Any = linker.inference.predict()
    figures = []
    for threshold in THRESHOLDS:
        clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(
            predictions, threshold
        )
        found = {row["id"]: row["cluster_id"] for row in clusters.as_record_list()}
        right = pairs_within({x: (found[x], truth[x]) for x in truth}, source)
        figures.append(2 * right / (pairs_within(found, source) + pairs_within(truth, source)))
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print(f"| Set | At {THRESHOLDS[0]} | At its best |")
    for name, rules in RULES.items():
        figures = scores(data / name, rules)
        print(f"| {name} | {figures[0]:.3f} | {max(figures):.3f} |", flush=True)


if __name__ == "__main__":
    main()
