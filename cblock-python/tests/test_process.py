"""Living in someone else's process: threads, signals, terminals, forks and notebooks."""

import contextlib
import copy
import html
import inspect
import multiprocessing
import os
import pickle
import pty
import signal
import subprocess
import sys
import threading
import typing

import cblock
import pytest
from helpers import triples

# One block of 200,000 records has 20 billion pairs to score, which no machine ends during a test.
ENDLESS = """
import cblock
records = [{"id": at, "name": f"a b {at % 977} {at % 983}"} for at in range(200_000)]
model = cblock.learn(records[:10], rounds=1, max_block_size=10**6)
def endless():
    model.pairs(records, top_k=1)
"""


def run_python(script, **settings):
    return subprocess.run([sys.executable, "-c", script], timeout=120, check=True, **settings)


def test_other_threads_run_meanwhile_and_ctrl_c_ends_the_work_itself():
    # The thread that sends the signal can see the workers only if the GIL is free.
    run_python(f"""{ENDLESS}
import os, signal, threading, time

def workers():
    return len(os.listdir("/proc/self/task")) - threading.active_count()

def wait_for(condition):
    while not condition():
        time.sleep(0.01)

def interrupt():
    wait_for(lambda: workers() > 0 and time.process_time() > start + 3)
    os.kill(os.getpid(), signal.SIGINT)

wait_for(lambda: workers() == 0)
start = time.process_time()
threading.Thread(target=interrupt).start()
try:
    endless()
except KeyboardInterrupt:
    wait_for(lambda: workers() == 0)
    assert len(model.pairs(records[:3])) == 3
else:
    raise AssertionError("it was not interrupted")
""")


def test_progress_shows_in_a_terminal_and_is_cleared():
    ours, theirs = pty.openpty()
    script = f"{ENDLESS}\ntry: endless()\nexcept KeyboardInterrupt: pass"
    with subprocess.Popen([sys.executable, "-c", script], stderr=theirs) as child:
        os.close(theirs)
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        shown = b""
        while b"scoring the pairs" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # The terminal closes when the child ends.
            while more := os.read(ours, 4096):
                shown += more
        watchdog.cancel()
    assert child.returncode == 0
    assert shown.endswith(b"  \r")


def test_nothing_is_printed_elsewhere_and_no_library_is_imported(people_csv):
    script = f"""
import sys, cblock
assert cblock.pairs({str(people_csv)!r}, top_k=1).to_dict()["left"]
unread = cblock.pair_batches({str(people_csv)!r}, method="random", max_block_size=2000)
assert not {{"numpy", "pandas", "polars", "pyarrow", "duckdb", "pyspark"}} & sys.modules.keys()
"""
    done = run_python(
        f"import warnings; warnings.simplefilter('ignore')\n{script}", capture_output=True
    )
    assert done.stdout + done.stderr == b""


def count_pairs(model, path):
    index = cblock.Index(model, path)
    index.insert({"id": "new", "first_name": "Ada"})
    return len(model.pairs(path, top_k=1)), len(index)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_work(model, people_csv):
    expected = count_pairs(model, people_csv)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_pairs, (model, people_csv)).get(120) == expected


def test_a_model_can_be_pickled(people, duplicates_csv):
    model = cblock.learn(people, duplicates_csv)
    assert "held out of learning" in model.summary
    assert b"_model" not in pickle.dumps(model)[:60]
    for other in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert (other.summary, repr(other)) == (model.summary, repr(model))
        assert triples(other.pairs(people)) == triples(model.pairs(people))


def test_a_notebook_gets_the_report_in_a_frame_of_its_own(model, people):
    report = model.report(people.assign(city='"></iframe><script>'), no_relearn=True)
    start, page, end = report._repr_html_().partition('srcdoc="')[2].partition('"')
    assert (page, end) == ('"', "></iframe>")
    assert html.unescape(start).replace("about:srcdoc", "") == report.html


def test_all_that_is_public_has_a_docstring_and_types():
    items = [getattr(cblock, name) for name in cblock.__all__]
    for cls in filter(inspect.isclass, list(items)):
        members = [getattr(cls, name) for name in vars(cls) if not name.startswith("_")]
        items += [own for own in members if inspect.isfunction(own) or isinstance(own, property)]
    assert [item for item in items if not item.__doc__] == []
    assert all(
        "return" in typing.get_type_hints(item) for item in filter(inspect.isfunction, items)
    )
