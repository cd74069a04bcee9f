"""Prints the figures of docs/entities.md: the F1 of `cblock resolve`, and its calibration.

    python3 benches/entities.py CBLOCK DATA

DATA has a folder for each set, with records.csv, entities.csv (id,entity), train.csv and test.csv.
"""

import argparse
import bisect
import csv
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from prior_tables import read

BOUNDS = [0.7, 0.9, 0.99]
TURNS, QUESTIONS = 4, 10


class Set:
    def __init__(self, cblock: Path, folder: Path, scratch: Path) -> None:
        self.cblock, self.folder, self.scratch = cblock, folder, scratch
        self.truth = {row["id"]: row["entity"] for row in read(folder / "entities.csv")}
        is_linkage = "source" in read(folder / "records.csv")[0]
        self.records = [folder / "records.csv", *["--source", "source"] * is_linkage]

    def run(self, command: str, *flags: object) -> str:
        words = [str(word) for word in (self.cblock, command, *self.records, *flags)]
        return subprocess.run(words, check=True, capture_output=True, text=True).stdout

    def resolve(self, *flags: object) -> Path:
        self.run("resolve", *flags, "-o", self.scratch / "found.csv")
        return self.scratch / "found.csv"

    def f1(self, found: Path, labels: Path) -> float:
        figures = json.loads(self.run("eval", "--entities", found, "--labels", labels, "--json"))
        return float(figures["pairwise"]["f1"])

    def write(self, name: str, rows: list[list[str]]) -> Path:
        with open(self.scratch / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return self.scratch / name

    def answers(self) -> Path:
        """True answers to the questions, a few at a time."""
        rows = [["left", "right", "duplicate"]]
        for _ in range(TURNS):
            asked = self.run("label", "--ask", QUESTIONS, "--labels", self.write("asked.csv", rows))
            for pair in csv.DictReader(asked.splitlines(keepends=True)):
                is_same = self.truth[pair["left"]] == self.truth[pair["right"]]
                rows.append([pair["left"], pair["right"], "yes" if is_same else "no"])
        return self.write("asked.csv", rows)

    def test_half(self) -> Path:
        """The entities of test.csv, and every second record that has no duplicate."""
        sizes = Counter(self.truth.values())
        tested = {self.truth[row["left"]] for row in read(self.folder / "test.csv")}
        tested.update([entity for entity, size in sizes.items() if size == 1][::2])
        rows = [[record, entity] for record, entity in self.truth.items() if entity in tested]
        return self.write("half.csv", [["id", "entity"], *rows])

    def calibration(self, found: Path) -> list[str]:
        """A record is right if most of its entity's others are its duplicates, or if rightly alone."""
        rows = read(found)
        sizes, true_sizes = Counter(row["entity"] for row in rows), Counter(self.truth.values())
        both = Counter((row["entity"], self.truth[row["id"]]) for row in rows)
        bins: list[list[tuple[float, bool]]] = [[] for _ in range(len(BOUNDS) + 1)]
        for row in rows:
            own, true, confidence = row["entity"], self.truth[row["id"]], float(row["confidence"])
            is_right = 2 * (both[own, true] - 1) >= sizes[own] - 1 > 0 or (
                sizes[own] == true_sizes[true] == 1
            )
            bins[bisect.bisect(BOUNDS, confidence)].append((confidence, is_right))
        error = sum(abs(sum(said - is_right for said, is_right in own)) for own in bins) / len(rows)
        cells = [
            f"{sum(right for _, right in own) / len(own):.3f} of {len(own):,}" if own else ""
            for own in bins
        ]
        return [*cells, f"{error:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cblock", type=Path)
    parser.add_argument("data", type=Path)
    args = parser.parse_args()
    scores = ["| Set | No labels | 40 answers | 1,000 duplicates | From the top 5 |"]
    calibrations = ["| Set | Under 0.7 | To 0.9 | To 0.99 | Above | Error |"]
    for truth in sorted(args.data.glob("*/entities.csv")):
        with tempfile.TemporaryDirectory() as scratch:
            own, pairs = Set(args.cblock, truth.parent, Path(scratch)), Path(scratch, "pairs.csv")
            found = own.resolve()
            calibrations.append(f"| {truth.parent.name} | {' | '.join(own.calibration(found))} |")
            own.run("pairs", "--top-k", 5, "-o", pairs)
            figures = [
                own.f1(found, truth),
                own.f1(own.resolve("--labels", own.answers()), truth),
                own.f1(own.resolve("--labels", truth.with_name("train.csv")), own.test_half()),
                own.f1(own.resolve("--pairs", pairs), truth),
            ]
            scores.append(f"| {truth.parent.name} | {' | '.join(f'{f:.3f}' for f in figures)} |")
    print(*scores, "", *calibrations, sep="\n")


if __name__ == "__main__":
    main()
