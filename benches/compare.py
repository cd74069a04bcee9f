#!/usr/bin/env python3
"""Compares cblock with its peers, and with itself at scale. Prints a Markdown table.

Builds cblock, and installs the peers from PyPI under target/. Needs Linux, GNU time, cut and sort.
DATA has a folder for each set, with records.csv, train.csv and test.csv. Without it, every
comparison runs on made-up people.
"""

import argparse
import itertools
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from measuring import (
    MAPPER,
    REDUCER,
    WORK,
    Command,
    build,
    cblock,
    f1,
    generated,
    interleaved,
    peer,
    recall,
)

MODEL = WORK / "model.cblock"
OURS = WORK / "pairs.csv"
THEIRS = WORK / "peer-pairs.csv"
SORT = ("env", "LC_ALL=C", "sort", "--parallel", 1)

Row = tuple[str, str, str]


@dataclass(frozen=True)
class Options:
    data: Path | None
    baseline: Path | None

    def data_set(self, name: str, records: int) -> Path:
        """The folder of a real data set, or without DATA, of this many made-up people."""
        return self.data / name if self.data else generated(records)


def header(folder: Path) -> list[str]:
    with open(folder / "records.csv", encoding="utf-8") as file:
        return file.readline().strip().split(",")


def learn(folder: Path, *flags: object, model: Path = MODEL) -> Command:
    source = ["--source", "source"] if "source" in header(folder) else []
    inputs = [folder / "records.csv", "--labels", folder / "train.csv", *source]
    return cblock("learn", *inputs, "-o", model, *flags)


def ratio(work: str, a: float, b: float, of: str) -> Row:
    return work, f"{a / b:.2f} times {of}", f"{a:.3f} s / {b:.3f} s"


def top_five(folder: Path) -> Command:
    """The whole job, with no model and no labels. As for the peers, sources play no part."""
    sources = ["--exclude", "source"] if "source" in header(folder) else []
    return cblock("pairs", folder / "records.csv", "-k", 5, "--threads", 2, "-o", OURS, *sources)


def against_peer(work: str, folder: Path, name: str, repeats: int) -> Iterator[Row]:
    """Takes turns with a peer that also goes from the file to a file of pairs."""
    turns = [
        (top_five(folder).run(), peer(name, folder / "records.csv", THEIRS)) for _ in range(repeats)
    ]
    ours, theirs = median(turn[0].wall for turn in turns), median(turn[1] for turn in turns)
    yield ratio(work, ours, theirs, f"the time of {name}")
    yield "cblock", recall(OURS, folder), f"{turns[0][0].mebibytes:.0f} MiB"
    yield name, recall(THEIRS, folder), ""


def rules(_: Options) -> Iterator[Row]:
    yield from against_peer("`pairs -k 5`, 2M people", generated(2_000_000), "duckdb", 3)


def splink(options: Options) -> Iterator[Row]:
    for folder in options.data_set("historical_50k", 50_000), generated(1_000_000):
        records = folder / "records.csv"
        ours = cblock("resolve", records, "--threads", 2, "-o", OURS).run()
        theirs = peer("splink", records, THEIRS)
        yield ratio(f"`resolve`, {folder.name}", ours.wall, theirs, "the time of Splink")
        yield "cblock", f1(OURS, folder), f"{ours.mebibytes:.0f} MiB"
        yield "Splink", f1(THEIRS, folder), ""


def other_commands(_: Options) -> Iterator[Row]:
    folder, entities = generated(1_000_000), WORK / "entities.csv"
    records = folder / "records.csv"
    commands = {
        "learn": cblock("learn", records, "-o", MODEL),
        "resolve": cblock("resolve", records, "-o", entities),
        "resolve --pairs": cblock("resolve", "--pairs", OURS, "-o", THEIRS),
    }
    top, *others = interleaved(1, top_five(folder), *commands.values())
    yield "`pairs -k 5`, 1M people", recall(OURS, folder), f"{top.mebibytes:.0f} MiB"
    for name, usage in zip(commands, others, strict=True):
        yield ratio(f"`{name}`, in {usage.mebibytes:.0f} MiB", usage.wall, top.wall, "that")


def bm25(options: Options) -> Iterator[Row]:
    for name, records in [("historical_50k", 50_000), ("musicbrainz_200k_3of5", 116_000)]:
        folder = options.data_set(name, records)
        yield from against_peer(f"`pairs -k 5`, {folder.name}", folder, "tantivy", 1)


def tfidf(options: Options) -> Iterator[Row]:
    folder = options.data_set("historical_50k", 50_000)
    yield from against_peer(f"`pairs -k 5`, {folder.name}", folder, "tfidf", 1)


def dedupe(options: Options) -> Iterator[Row]:
    folder = options.data_set("amazon_google", 4_600)
    theirs = peer("dedupe", folder / "records.csv", folder / "train.csv")
    [ours] = interleaved(7, learn(folder, "--threads", 1))
    yield ratio("`learn`, 1 thread", ours.wall, theirs, "the time of dedupe")


def learn_from_a_hundredth(folder: Path, records: int, *flags: object) -> None:
    sample = WORK / "sample.csv"
    with open(folder / "records.csv", "rb") as lines:
        sample.write_bytes(b"".join(itertools.islice(lines, records // 100 + 1)))
    cblock("learn", sample, "--total-records", records, "-o", MODEL, *flags).run()


def mapper(_: Options) -> Iterator[Row]:
    records = 500_000
    folder, lines, counts = generated(records), WORK / "lines", WORK / "counts"

    def mapping(model: Path, *flags: object) -> Command:
        return Command((MAPPER, "--model", model, *flags), folder / "records.csv")

    for kind, flags in [("default", ()), ("trees", ("--method", "tree"))]:
        learn_from_a_hundredth(folder, records, *flags)
        replace(mapping(MODEL, "--count"), stdout=lines).run()
        Command((*SORT, lines, "-o", lines)).run()
        Command((REDUCER, "--model", MODEL, "--count"), lines, counts).run()
        models = [MODEL, WORK / "fitted.cblock", WORK / "balanced.cblock"]
        cblock("refit", counts, "-m", MODEL, "-o", models[1]).run()
        cblock("refit", counts, "-m", MODEL, "-o", models[2], "--reducers", 16).run()
        replace(mapping(MODEL), stdout=lines).run()
        cutting = Command(("cut", "-d,", "-f4"), lines)
        cut, plain, fitted, balanced = interleaved(7, cutting, *map(mapping, models))
        yield ratio(f"`cblock-map`, {kind}", plain.cpu, cut.cpu, "the CPU time of `cut`")
        yield ratio("refitted", fitted.cpu, plain.cpu, "that")
        yield ratio("refitted for 16 reducers", balanced.cpu, plain.cpu, "that")
        memory = ", ".join(f"{usage.mebibytes:.0f}" for usage in (plain, fitted, balanced))
        yield "the memory of those three", f"{memory} MiB", ""


def reducer(_: Options) -> Iterator[Row]:
    records = 2_000_000
    folder, lines, ordered = generated(records), WORK / "lines", WORK / "sorted"
    learn_from_a_hundredth(folder, records)
    totals = []
    for flags in [(), ("--compact",)]:
        mapping = Command((MAPPER, "--model", MODEL, *flags), folder / "records.csv", lines).run()
        sorting = Command((*SORT, lines), stdout=ordered).run()
        reducing = Command((REDUCER, "--model", MODEL, "--top-k", 5, *flags), ordered, OURS).run()
        totals.append((lines.stat().st_size, mapping.cpu + reducing.cpu))
        work = " ".join(["cblock-map", *flags])
        yield f"`{work}`, 2M people", f"{totals[-1][0] / 1e6:.0f} MB", f"{mapping.cpu:.1f} s"
        yield ratio(
            "`cblock-reduce --top-k 5`", reducing.cpu, sorting.cpu, "the CPU time of `sort`"
        )
        yield "its pairs", recall(OURS, folder), f"{reducing.mebibytes:.0f} MiB"
    (plain_bytes, plain), (compact_bytes, compact) = totals
    yield "`--compact`", f"{compact_bytes / plain_bytes:.3f} times the bytes", ""
    yield ratio("its mapper and reducer", compact, plain, "the CPU time")


def portable(_: Options) -> Iterator[Row]:
    crates = ("-p", "cblock-cli", "-p", "cblock-streaming")
    build(*crates, "--features", "cblock-core/portable", "--target-dir", WORK)
    records = generated(500_000) / "records.csv"
    learn_from_a_hundredth(records.parent, 500_000)
    for name, native in [
        ("cblock-map", Command((MAPPER, "--model", MODEL), records)),
        ("pairs -k 5", cblock("pairs", records, "-k", 5)),
    ]:
        program = WORK / "release" / Path(str(native.words[0])).name
        builds = [native, replace(native, words=(program, *native.words[1:]))]
        if len({command.output_hash() for command in builds}) != 1:
            sys.exit(f"the output of {name} depends on the processor")
        fast, plain = interleaved(3, *builds)
        yield ratio(f"`{name}`, portable build", plain.cpu, fast.cpu, "the CPU time, same bytes")


def threads(_: Options) -> Iterator[Row]:
    folder = generated(300_000)
    learn(folder).run()
    records = folder / "records.csv"
    for name, command in [
        ("learn", learn(folder, model=Path("-"))),
        ("pairs --model", cblock("pairs", records, "--model", MODEL)),
        ("pairs -k 5", cblock("pairs", records, "-k", 5)),
    ]:
        both = [Command((*command.words, "--threads", count)) for count in (1, 2)]
        if len({command.output_hash() for command in both}) != 1:
            sys.exit(f"the output of {name} depends on the threads")
        one, two = interleaved(1, *both)
        work = f"`{name}`, 300k people, 2 threads"
        yield ratio(work, one.wall, two.wall, "as fast as 1, same bytes")


def twenty_million(options: Options) -> Iterator[Row]:
    [two] = interleaved(3, top_five(generated(2_000_000)))
    folder, work = generated(20_000_000), "`pairs -k 5`, 20M people"
    ours = top_five(folder).run()
    yield ratio(work, ours.wall, two.wall, "the time of 2M")
    yield "its pairs", recall(OURS, folder), f"{ours.mebibytes / 1024:.1f} GiB"
    if options.baseline:
        theirs = Command((options.baseline, *top_five(folder).words[1:])).run()
        yield "the baseline", recall(OURS, folder), f"{theirs.mebibytes / 1024:.1f} GiB"
        yield ratio(work, ours.wall, theirs.wall, "the time of the baseline")


COMPARISONS: dict[str, Callable[[Options], Iterator[Row]]] = {
    comparison.__name__: comparison
    for comparison in (
        *(rules, splink, other_commands, bm25, tfidf, dedupe),
        *(mapper, reducer, portable),
        *(threads, twenty_million),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, metavar="DATA")
    parser.add_argument("--only", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--baseline", type=Path, help="another cblock to run on 20 million people")
    args = parser.parse_args()
    build("-p", "cblock-cli", "-p", "cblock-streaming")
    WORK.mkdir(parents=True, exist_ok=True)
    print("| Work | Result | Measured |\n|---|---|---|")
    for name in args.only:
        for row in COMPARISONS[name](Options(args.data, args.baseline)):
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
