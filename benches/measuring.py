"""Runs and times the commands that compare.py compares, and makes their data."""

import csv
import hashlib
import itertools
import json
import os
import random
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from subprocess import DEVNULL, PIPE

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
WORK = TARGET / "compare"
CBLOCK = TARGET / "release" / "cblock"
MAPPER = CBLOCK.with_name("cblock-map")
REDUCER = CBLOCK.with_name("cblock-reduce")
PYTHON = WORK / "venv" / "bin" / "python"
NOTHING = Path(os.devnull)


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    mebibytes: float


@dataclass(frozen=True)
class Command:
    words: tuple[object, ...]
    stdin: Path = NOTHING
    stdout: Path = NOTHING

    def run(self) -> Usage:
        """Runs it once."""
        peak = WORK / "peak"
        # A forked child's peak memory starts at this process's, so GNU time measures it instead.
        words = ["time", "-f", "%M", "-o", str(peak), *map(str, self.words)]
        with (
            open(self.stdin, "rb") as source,
            open(self.stdout, "wb") as output,
            open(WORK / "stderr", "wb") as log,
        ):
            start = time.perf_counter()
            child = subprocess.Popen(words, stdin=source, stdout=output, stderr=log)
            _, status, used = os.wait4(child.pid, 0)
            wall = time.perf_counter() - start
        if status:
            sys.exit(f"{' '.join(words)} failed:\n{(WORK / 'stderr').read_text()}")
        return Usage(wall, used.ru_utime + used.ru_stime, int(peak.read_text()) / 1024)

    def output_hash(self) -> str:
        words, digest = [str(word) for word in self.words], hashlib.sha256()
        with (
            open(self.stdin, "rb") as source,
            subprocess.Popen(words, stdin=source, stdout=PIPE, stderr=DEVNULL) as child,
        ):
            while child.stdout and (chunk := child.stdout.read(1 << 20)):
                digest.update(chunk)
        if child.returncode:
            sys.exit(f"{' '.join(words)} failed")
        return digest.hexdigest()


def interleaved(repeats: int, *commands: Command) -> list[Usage]:
    """Each command's median times and peak memory. Runs are interleaved, to even out noise."""
    runs = zip(*([command.run() for command in commands] for _ in range(repeats)), strict=True)
    return [
        Usage(median(u.wall for u in r), median(u.cpu for u in r), max(u.mebibytes for u in r))
        for r in runs
    ]


def cblock(*words: object) -> Command:
    return Command((CBLOCK, *words))


def build(*flags: object) -> None:
    command = ["cargo", "build", "--release", "--locked", *map(str, flags)]
    subprocess.run(command, cwd=ROOT, check=True)


@cache
def install_peers() -> None:
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
    requirements = ROOT / "benches" / "requirements.txt"
    subprocess.run([PYTHON, "-m", "pip", "install", "-qq", "-r", requirements], check=True)


def peer(*arguments: object) -> float:
    """The seconds that a peer's work took, as peers.py prints them."""
    install_peers()
    command = [str(word) for word in (PYTHON, ROOT / "benches" / "peers.py", *arguments)]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "examples" / "splink")}
    return float(subprocess.run(command, check=True, stdout=PIPE, env=environment).stdout)


@cache
def generated(records: int) -> Path:
    """A folder of made-up people, with 1,000 labels to learn from and 200,000 others to test."""
    folder = WORK / f"people-{records}"
    cblock("demo", "--only-data", "--records", records, "--dir", folder).run()
    (folder / "people.csv").replace(folder / "records.csv")
    with open(folder / "duplicates.csv") as labels:
        header, *lines = labels
    random.Random(0).shuffle(lines)
    (folder / "train.csv").write_text("".join([header, *lines[:1000]]))
    (folder / "test.csv").write_text("".join([header, *lines[1000:201_000]]))
    return folder


def recall(pairs: Path, folder: Path) -> str:
    """The share of a set's test pairs that start a line of `pairs`, and the pairs for each record."""
    with open(folder / "test.csv", newline="", encoding="utf-8") as file:
        wanted = {frozenset(pair) for pair in itertools.islice(csv.reader(file), 1, None)}
    missed, written = set(wanted), 0
    with open(pairs, newline="", encoding="utf-8") as file:
        for row in csv.reader(file):
            missed.discard(frozenset(row[:2]))
            written += 1
    with open(folder / "records.csv", newline="", encoding="utf-8") as file:
        records = sum(1 for _ in csv.reader(file)) - 1
    return f"recall {1 - len(missed) / len(wanted):.3f} in {written / records:.1f} pairs a record"


def f1(entities: Path, folder: Path) -> str:
    """The F1 of the pairs within some entities, against all of a set's duplicates."""
    truth = folder / "entities.csv"
    labels = [truth] if truth.exists() else [folder / "duplicates.csv", "--complete"]
    inputs = [folder / "records.csv", "--entities", entities, "--labels", *labels]
    figures = WORK / "figures.json"
    Command((CBLOCK, "eval", *inputs, "--json"), stdout=figures).run()
    return f"F1 {json.loads(figures.read_text())['pairwise']['f1']:.3f}"
