#!/usr/bin/env python3
"""Draw docs/recall.svg, recall against rounds, from the table of samples in docs/recall.md.

With --check, change nothing, and fail if the chart is out of date.
"""

import argparse
import math
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
PANEL_COLUMNS = 3
PANEL_WIDTH, PANEL_HEIGHT = 250, 190
PLOT_WIDTH, PLOT_HEIGHT = 195, 135
LEFT, TOP, BOTTOM = 68, 66, 10
ROUND_TICKS = (1, 4, 8, 12, 16)
RECALL_TICKS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
ROUNDS_OF_COLUMN = {"1 round": 1, "4 rounds": 4, "8 rounds": 8}
# The name, colour and shape of each sample's marker. The colours are Okabe and Ito's, which
# colour-blind readers can tell apart.
MARKERS = {
    "100%": ("all the records", "#000000", "M-4-4h8v8h-8z"),
    "1%": ("a 1% sample", "#d55e00", "M0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z"),
    "0.1%": ("a 0.1% sample", "#009e73", "M0-5l5 9h-10z"),
}

# The recall after each number of rounds.
Curve = dict[int, float]


def read_curves(page: str) -> dict[str, dict[str, Curve]]:
    """The curve of each sample, for each set that was also learned from all its records."""
    section = page.split("\n## From a sample\n")[1].split("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    sets: dict[str, dict[str, Curve]] = {}
    name = ""
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        name = row["Set"] or name
        if row["Sample"] in MARKERS and (name in sets or row["Sample"] == "100%"):
            curve = {n: float(row[column]) for column, n in ROUNDS_OF_COLUMN.items() if row[column]}
            recall, rounds = row["All rounds (how many)"].split()
            curve[int(rounds.strip("()"))] = float(recall)
            sets.setdefault(name, {})[row["Sample"]] = curve
    return sets


def x_of(rounds: int) -> float:
    return round(PLOT_WIDTH * rounds / ROUND_TICKS[-1], 1)


def y_of(recall: float) -> float:
    return round(PLOT_HEIGHT * (1 - recall) / (1 - RECALL_TICKS[0]), 1)


def text(x: float, y: float, words: str, anchor: str = "start", extra: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}"{extra}>{words}</text>'


def marker(sample: str, x: float, y: float) -> str:
    _, colour, path = MARKERS[sample]
    return f'<path transform="translate({x} {y})" d="{path}" fill="{colour}" stroke="#fff"/>'


def panel(name: str, curves: dict[str, Curve]) -> list[str]:
    parts = [text(0, -12, name, extra=' font-weight="bold"')]
    for recall in RECALL_TICKS:
        parts.append(f'<path d="M0 {y_of(recall)}h{PLOT_WIDTH}" stroke="#ddd"/>')
        parts.append(text(-6, y_of(recall) + 4, f"{recall:.1f}", "end"))
    parts += [text(x_of(n), PLOT_HEIGHT + 15, str(n), "middle") for n in ROUND_TICKS]
    parts.append('<g clip-path="url(#plot)">')
    for sample, curve in reversed(curves.items()):
        points = [(x_of(rounds), y_of(recall)) for rounds, recall in curve.items()]
        line, colour = " ".join(f"{x},{y}" for x, y in points), MARKERS[sample][1]
        parts.append(
            f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="1.5"/>'
        )
        parts += [marker(sample, x, y) for x, y in points]
    return [*parts, "</g>"]


def chart(sets: dict[str, dict[str, Curve]]) -> str:
    width = LEFT + (PANEL_COLUMNS - 1) * PANEL_WIDTH + PLOT_WIDTH + 20
    height = TOP + math.ceil(len(sets) / PANEL_COLUMNS) * PANEL_HEIGHT
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">',
        f'<clipPath id="plot"><path d="M0-8h{PANEL_WIDTH}V{PLOT_HEIGHT}H0z"/></clipPath>',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(LEFT, 24, "Learned from"),
        text(width / 2, height - BOTTOM, "Cost, in rounds", "middle"),
        text(-height / 2, 20, "Recall", "middle", ' transform="rotate(-90)"'),
    ]
    for at, (sample, (name, _, _)) in enumerate(MARKERS.items()):
        x = LEFT + 110 + 135 * at
        parts += [marker(sample, x, 20), text(x + 11, 24, name)]
    for at, (name, curves) in enumerate(sets.items()):
        row, column = divmod(at, PANEL_COLUMNS)
        x, y = LEFT + column * PANEL_WIDTH, TOP + row * PANEL_HEIGHT
        parts += [f'<g transform="translate({x} {y})">', *panel(name, curves), "</g>"]
    return "\n".join([*parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    path = DOCS / "recall.svg"
    args = parser.parse_args()
    drawn = chart(read_curves((DOCS / "recall.md").read_text(encoding="utf-8")))
    if not args.check:
        path.write_text(drawn, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != drawn:
        raise SystemExit(f"{path} is out of date; run benches/recall_chart.py")


if __name__ == "__main__":
    main()
