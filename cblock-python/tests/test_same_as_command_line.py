import csv
import dataclasses
import io
import json
import re

import cblock
import pytest
from cblock import _options
from helpers import columns_of, flags, rows_of, triples

ENTITY_FLAGS = " ".join(["entities", *_options.AccuracyOptions.__annotations__])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"top_k": 5},
        {"max_pairs": 50},
        {"top_k": 2, "expand": True, "max_block_size": 10, "rounds": 2},
        {"min_score": 0.4, "within": ["city"], "exclude": ["phone"], "seed": 3},
    ],
    ids=str,
)
def test_pairs(people, people_csv, cli_pairs, options):
    expected = cli_pairs(people_csv, *flags(options))
    assert triples(cblock.pairs(people, **options)) == expected
    batches = cblock.pair_batches(people_csv, threads=1, **options)
    assert [pair for batch in batches for pair in triples(batch)] == expected


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "chain-tree", "strategy": "optimistic", "rollup": True, "drill_down": True},
        {"target_recall": 0.9, "holdout": 0.3, "spare_size": 20, "missing": ["none"]},
        {"max_records": 500, "columns": ["first_name", "last_name", "city"]},
        {"total_records": 50_000, "rounds": 3},
        {"max_cost": 30, "cost": "largest-block"},
    ],
    ids=str,
)
def test_a_model_has_the_same_bytes(people, people_csv, duplicates_csv, cli, tmp_path, options):
    cli("learn", people_csv, "-l", duplicates_csv, "-o", tmp_path / "cli", *flags(options))
    cblock.learn(people, duplicates_csv, **options).save(tmp_path / "python")
    assert (tmp_path / "python").read_bytes() == (tmp_path / "cli").read_bytes()


@pytest.mark.parametrize(
    ("command", "options", "others"),
    [
        ("pairs", _options.LearnAndPairOptions, "model against labels to"),
        ("learn", _options.LearnOptions, "labels"),
        ("block", _options.ApplyOptions, "model to"),
        ("eval", _options.EvaluateOptions, "model labels json missed " + ENTITY_FLAGS),
        ("resolve", _options.ResolveOptions, "labels previous pairs report to"),
        ("label", _options.QuestionOptions, "labels ask to"),
        ("explain", _options.ExplainOptions, "model pair json"),
        ("report", _options.ReportOptions, "model labels"),
    ],
)
def test_each_flag_is_a_keyword(cli, command, options, others):
    found = re.findall(r"^  (?:-\w, |    )--([a-z-]+)", cli(command, "--help"), re.MULTILINE)
    names = {flag.replace("-", "_") for flag in found} - {"help", "output", "no_quotes"}
    assert names == {*options.__annotations__, *others.split()}


def test_blocks(people, people_csv, model, model_file, cli):
    _, *expected = csv.reader(io.StringIO(cli("block", people_csv, "-m", model_file, "-s", 7)))
    blocks = model.block(people, max_block_size=7)
    assert list(blocks.columns) == ["id", "round", "block"]
    assert [[str(cell) for cell in row] for row in rows_of(blocks)] == expected


def test_fields(people, people_csv, model, model_file, cli):
    lines = cli("pairs", people_csv, "-m", model_file, "-k", 1, "--fields", "--to", "jsonl")
    columns = columns_of(model.pairs(people_csv, top_k=1, fields=True))
    expected = [json.loads(line) for line in lines.splitlines()]
    assert list(columns) == list(expected[0])
    for name, values in columns.items():
        assert [value or "" for value in values] == [row[name] or "" for row in expected]
    assert model.pairs(people, top_k=1, fields=True)["right_city"].tolist() == columns["right_city"]


def test_evaluation(people, people_csv, duplicates_csv, model, model_file, cli):
    arguments = ["eval", people_csv, "-m", model_file, "-l", duplicates_csv, "-s", 2, "-r", 1]
    expected = json.loads(cli(*arguments, "--json"))
    evaluation = model.evaluate(people, duplicates_csv, max_block_size=2, rounds=1)
    assert [list(pair) for pair in rows_of(evaluation.missed)] == expected.pop("missed") != []
    (first,) = expected.pop("rounds")
    first["block_sizes"] = {size["size"]: size["blocks"] for size in first["block_sizes"]}
    assert [dataclasses.asdict(own) for own in evaluation.rounds] == [first]
    assert dataclasses.asdict(evaluation.audit) == expected.pop("audit")
    assert {name: getattr(evaluation, name) for name in expected} == expected
    assert f"{evaluation}\n" == cli(*arguments)


def test_without_labels_there_is_an_audit_that_warns_of_a_poor_model(people, model):
    evaluation = model.evaluate(people)
    assert evaluation.recall is None
    assert evaluation.audit.recall_bound > 0.95
    assert evaluation.audit.warnings == []
    with pytest.warns(cblock.RecallWarning):
        poor = cblock.learn(people, method="random")
    with pytest.warns(cblock.RecallWarning):
        audit = poor.evaluate(people).audit
    assert audit.recall_bound < 0.5
    assert "plainly alike" in "".join(audit.warnings)


def test_explanations(people, people_csv, model, model_file, cli):
    for options in [{}, {"depth": 1, "width": 2}, {"all": True}, {"dot": True}]:
        assert model.explain(**options) == cli("explain", "-m", model_file, *flags(options))
    assert model.explain(json=True) == json.loads(cli("explain", "-m", model_file, "--json"))
    pair = ["explain", people_csv, "-m", model_file, "--pair", "p1", "p2"]
    assert model.explain(people, ("p1", "p2")) == cli(*pair)
    assert model.explain(people, ("p1", "p2"), json=True) == json.loads(cli(*pair, "--json"))


def test_report(people_csv, duplicates_csv, model_file, cli, tmp_path):
    options = {"sizes": [10, 20], "no_relearn": True}
    report = cblock.Model.load(model_file).report(people_csv, duplicates_csv, **options)
    report.save(tmp_path / "report.html")
    expected = cli("report", people_csv, "-m", model_file, "-l", duplicates_csv, *flags(options))
    assert (tmp_path / "report.html").read_text() == expected


@pytest.fixture
def halves(people, tmp_path):
    """Two sources that both number their records from 0, as frames and as files."""
    frames = {"shop": people[::2], "supplier": people[1::2]}
    frames = {name: frame.assign(id=range(len(frame))) for name, frame in frames.items()}
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    return frames, [tmp_path / f"{name}.csv" for name in frames]


@pytest.mark.parametrize("options", [{}, {"dedupe": True}], ids=str)
def test_linkage_keeps_ids_and_sources_apart(halves, cli_pairs, options):
    frames, paths = halves
    found = cblock.pairs(frames, link=True, top_k=2, **options)
    assert list(found.columns) == ["left", "right", "score", "left_source", "right_source"]
    assert found["left"].dtype == found["right"].dtype == "int64"
    named = [(f"{a}:{left}", f"{b}:{right}", score) for left, right, score, a, b in rows_of(found)]
    assert named == cli_pairs(*paths, "--link", "-k", 2, *flags(options))


def test_new_records_against_known_ones(halves, model, model_file, cli_pairs):
    frames, (new_csv, known_csv) = halves
    new, known = frames["shop"], frames["supplier"]
    expected = cli_pairs(new_csv, "--against", known_csv, "-k", 2)
    assert triples(cblock.pairs(new, against=known, top_k=2)) == expected
    found = model.pairs(new, against=known.astype({"id": str}), top_k=2)
    assert triples(found) == cli_pairs(new_csv, "--against", known_csv, "-k", 2, "-m", model_file)
    assert [type(id) for id in rows_of(found)[0][:2]] == [int, str]


def test_the_keywords_for_reading_files(people, tmp_path, cli_pairs):
    path = tmp_path / "odd.txt"
    text = people.to_csv(sep="|", index=False, header=False)
    path.write_text(f"An export\n{text}too|many{'|fields' * 20}\n", "utf-16-le")
    header = ["key", *people.columns[1:]]
    options = {"separator": "|", "encoding": "utf-16le", "header": header, "skip_lines": 1}
    options |= {"skip_bad": 1, "format": "csv", "top_k": 1}
    expected = cli_pairs(path, "--rename", "key=id", *flags(options))
    assert triples(cblock.pairs(path, rename={"key": "id"}, **options)) == expected
