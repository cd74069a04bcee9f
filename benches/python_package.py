#!/usr/bin/env python3
"""Time the Python package against the command line, and time how soon Ctrl-C stops it.

It needs Linux, pandas with pyarrow, Polars, and both built for release from one commit.
"""

import argparse
import os
import resource
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial

import cblock
import pandas
import polars

Work = Callable[[], object]


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def seconds(work: Work) -> tuple[float, float]:
    """Wall time and CPU time."""
    wall, cpu = time.perf_counter(), cpu_seconds()
    work()
    return time.perf_counter() - wall, cpu_seconds() - cpu


def compare(name: str, ways: dict[str, Work], repeats: int) -> None:
    """Print the least times of each way, and their ratios to the first's. The runs take turns."""
    runs = [[seconds(work) for work in ways.values()] for _ in range(repeats)]
    walls, cpus = (
        [min(run[at][kind] for run in runs) for at in range(len(ways))] for kind in (0, 1)
    )
    for way, wall, cpu in zip(ways, walls, cpus, strict=True):
        print(f"{name:18}{way:14}{wall:7.2f} s {wall / walls[0]:5.2f}x", end="")
        print(f"   CPU {cpu:7.2f} s {cpu / cpus[0]:5.2f}x", flush=True)


def threads() -> set[str]:
    return set(os.listdir("/proc/self/task"))


def interrupt_after(delay: float, work: Work) -> tuple[float, float]:
    """Seconds from the signal to KeyboardInterrupt, and to the end of the job's last thread."""
    before = threads()
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    sent = time.perf_counter() + delay
    try:
        timer.start()
        work()
        timer.join()
        time.sleep(1)
    except KeyboardInterrupt:
        pass
    raised = time.perf_counter() - sent
    while threads() - before:
        time.sleep(0.005)
    return raised, time.perf_counter() - sent


def time_interrupts(name: str, work: Work, count: int) -> None:
    whole, _ = seconds(work)
    delays = [whole * (at + 0.5) / count for at in range(count)]
    waits = [interrupt_after(delay, work) for delay in delays]
    raised, (ended, at) = (
        max(w[0] for w in waits),
        max(zip((w[1] for w in waits), delays, strict=True)),
    )
    print(f"{name:18}Ctrl-C raises within {raised:.2f} s, and the work ends within", end=" ")
    print(f"{ended:.2f} s (at {at:.1f} of {whole:.1f} s)", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cblock", help="the command line's binary")
    parser.add_argument("records", help="a CSV file with ids")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--interrupts", type=int, default=10, help="moments to try in each call")
    args = parser.parse_args()
    # A shell starts a background job with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    inputs = {
        "path": args.records,
        "pandas": pandas.read_csv(args.records, dtype=str, keep_default_na=False),
        "Polars": polars.read_csv(args.records, infer_schema=False),
    }
    model = cblock.learn(args.records, quiet=True)
    with tempfile.TemporaryDirectory() as folder:
        model.save(f"{folder}/model")
        calls: dict[str, tuple[list[str], Callable[..., object]]] = {
            "pairs, top 5": (["pairs", "-k", "5"], partial(cblock.pairs, top_k=5)),
            "learn": (["learn"], cblock.learn),
            "model.pairs, top 5": (
                ["pairs", "-k", "5", "-m", f"{folder}/model"],
                partial(model.pairs, top_k=5),
            ),
        }
        for name, (words, call) in calls.items():
            command = [args.cblock, *words, args.records, "--quiet", "-o", f"{folder}/output"]
            ways: dict[str, Work] = {"command line": partial(subprocess.run, command, check=True)}
            ways |= {way: partial(call, records, quiet=True) for way, records in inputs.items()}
            if args.repeats:
                compare(name, ways, args.repeats)
            if args.interrupts:
                time_interrupts(name, ways["pandas"], args.interrupts)


if __name__ == "__main__":
    main()
