#!/usr/bin/env python3
"""Recall and cost of models learned from samples, with no labels, as rows of a Markdown table.

sample_recall.py target/release/cblock RECORDS LABELS [--rates 1 0.1 0.01 0.001] [--expand]

RECORDS is a CSV file with a header and one record a line. A column named source makes it linkage.
"""

import argparse
import itertools
import json
import random
import subprocess
import tempfile
from pathlib import Path
from typing import Any

SHOWN_ROUNDS = (1, 4, 8)
MAPPED_LINES = 200_000


def write_sample(records: Path, sample: Path, rate: float) -> int:
    """Keep each record with this chance. Returns the number of all the records."""
    chance, total = random.Random(0), 0
    with records.open("rb") as lines, sample.open("wb") as kept:
        kept.write(next(lines))
        for line in lines:
            total += 1
            if chance.random() < rate:
                kept.write(line)
    return total


def evaluate(cblock: Path, records: Path, labels: Path, model: Path, *flags: str) -> Any:
    command = [cblock, "eval", records, "--model", model, "--labels", labels, "--json", "--quiet"]
    return json.loads(subprocess.check_output([*map(str, command), *flags]))


def compact_share(mapper: Path, records: Path, model: Path) -> float:
    """The bytes that `cblock-map --compact` writes, for each that it reads of the first lines."""
    with records.open("rb") as lines:
        first = b"".join(itertools.islice(lines, MAPPED_LINES))
    command = [str(mapper), "--compact", "--model", str(model)]
    mapped = subprocess.run(command, input=first, capture_output=True, check=True).stdout
    return len(mapped) / len(first)


def measure(cblock: Path, records: Path, labels: Path, rate: float, expand: bool) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, records.open("rb") as lines:
        sample, model = Path(folder, "sample.csv"), Path(folder, "model.cblock")
        total = write_sample(records, sample, rate)
        flags = ["--total-records", str(total), "--quiet"]
        if b"source" in next(lines).strip().split(b","):
            flags += ["--source", "source"]
        subprocess.check_call([str(cblock), "learn", str(sample), "-o", str(model), *flags])
        evaluation = evaluate(cblock, records, labels, model)
        expanded = evaluate(cblock, records, labels, model, "--expand") if expand else None
        shuffled = compact_share(cblock.with_name("cblock-map"), records, model)
    rounds = evaluation["rounds"]
    sizes = [entry for one in rounds for entry in one["block_sizes"]]
    comparisons = sum(entry["blocks"] * entry["size"] * (entry["size"] - 1) / 2 for entry in sizes)
    return [
        f"{100 * rate:g}%",
        *(f"{rounds[n - 1]['recall']:.3f}" if n <= len(rounds) else "" for n in SHOWN_ROUNDS),
        f"{evaluation['recall']:.3f} ({len(rounds)})",
        f"{expanded['recall']:.3f}" if expanded else "",
        f"{comparisons / total:.0f}",
        f"{shuffled:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("cblock", "records", "labels"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--rates", type=float, nargs="+", default=[1, 0.01, 0.001])
    parser.add_argument("--expand", action="store_true", help="also measure cblock eval --expand")
    args = parser.parse_args()
    for rate in args.rates:
        cells = measure(args.cblock, args.records, args.labels, rate, args.expand)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
