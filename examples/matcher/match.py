#!/usr/bin/env python3
"""A matcher of your own, to put behind `cblock-reduce --fields`.

It reads each pair once, as left,right,score and then each field of the left and of the right. It
writes left,right,similarity for the pairs that it takes for duplicates.

    cblock-map --compact < people.csv | LC_ALL=C sort |
        cblock-reduce --compact --fields --top-k 5 | python3 match.py
"""

import csv
import sys
from difflib import SequenceMatcher

MIN_SIMILARITY = 0.75


def similarity(fields: list[str]) -> float:
    """The mean likeness of the fields that both records have."""
    both = [
        (left, right)
        for left, right in zip(fields[::2], fields[1::2], strict=True)
        if left and right
    ]
    ratios = [SequenceMatcher(None, left.lower(), right.lower()).ratio() for left, right in both]
    return sum(ratios) / max(len(ratios), 1)


def main() -> None:
    # A cluster's nodes may have no locale.
    with (
        open(sys.stdin.fileno(), encoding="utf-8", newline="") as pairs,
        open(sys.stdout.fileno(), "w", encoding="utf-8", newline="") as matches,
    ):
        output = csv.writer(matches, lineterminator="\n")
        for left, right, _score, *fields in csv.reader(pairs):
            if (likeness := similarity(fields)) >= MIN_SIMILARITY:
                output.writerow([left, right, f"{likeness:.6f}"])


if __name__ == "__main__":
    main()
