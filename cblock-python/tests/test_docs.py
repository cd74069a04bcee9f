"""Runs each page's Python examples in order, beside the files of `cblock demo`."""

import re
import shutil
import subprocess
import sys

import pytest
from conftest import PROJECT

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
PAGES = [page for page in PAGES if page.name == "python.md" or BLOCK.search(page.read_text())]


def cases():
    """A page with Spark's examples runs twice: without them, and whole."""
    for page in PAGES:
        yield pytest.param(page, False, id=page.name)
        if any("spark." in code for code in BLOCK.findall(page.read_text())):
            yield pytest.param(page, True, id=f"{page.name}-spark", marks=pytest.mark.spark)


@pytest.mark.parametrize(("page", "with_spark"), list(cases()))
def test_examples(page, with_spark, people_csv, duplicates_csv, tmp_path, monkeypatch, request):
    for path in (people_csv, duplicates_csv):
        shutil.copy(path, tmp_path)
    text = page.read_text()
    blocks = [block for block in BLOCK.finditer(text) if with_spark or "spark." not in block[1]]
    assert blocks
    names = {"spark": request.getfixturevalue("spark")} if with_spark else {}
    monkeypatch.chdir(tmp_path)
    for block in blocks:
        # The blank lines make a traceback name the page's own line.
        code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(code, str(page), "exec"), names)  # noqa: S102


def test_a_type_checker_knows_the_results_and_the_keywords(tmp_path):
    (tmp_path / "use.py").write_text("""
from typing import assert_type
import cblock, polars

frame = polars.DataFrame()
assert_type(cblock.pairs(frame, top_k=5), polars.DataFrame)
assert_type(cblock.pairs({"a": frame}, link=True), polars.DataFrame)
assert_type(cblock.pairs("people.csv"), cblock.ArrowFrame)
assert_type(next(cblock.pair_batches([frame])), polars.DataFrame)
assert_type(cblock.learn(frame).evaluate(frame, [(1, 2)]).missed, polars.DataFrame)
cblock.pairs(frame, top_k="5")  # type: ignore[call-overload]
cblock.learn(frame, top_k=5)  # type: ignore[call-arg]
""")
    subprocess.run([sys.executable, "-m", "mypy", "--strict", "use.py"], cwd=tmp_path, check=True)
