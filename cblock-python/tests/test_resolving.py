"""Entities, questions and accuracy, beside the command line's."""

import csv
import io

import cblock
import pandas
import polars
import pytest
from helpers import columns_of, rows_of

NAMES = ["Ada Lovelace", "Alan Turing", "Lovelace, Ada", "Grace Hopper"]


def test_entities_are_the_command_line_s(people, people_csv, duplicates_csv, cli, tmp_path):
    _, *expected = csv.reader(io.StringIO(cli("resolve", people_csv)))
    entities = cblock.resolve(people, report=tmp_path / "page.html")
    assert list(entities.columns) == ["id", "entity", "confidence"]
    assert rows_of(entities) == [(id, entity, float(sure)) for id, entity, sure in expected]
    assert "Doubtful entities" in (tmp_path / "page.html").read_text()
    accuracy = cblock.evaluate_entities(people, entities, duplicates_csv, complete=True)
    assert accuracy.records == len(people)
    assert 0.95 < accuracy.pairwise.f1 < accuracy.b_cubed.f1


@pytest.mark.filterwarnings("ignore::cblock.RecallWarning")
@pytest.mark.parametrize("library", [pandas, polars])
def test_ids_keep_their_type_and_entities_their_ids(library):
    frame = library.DataFrame({"id": [10, 20, 30, 40], "name": NAMES})
    first = cblock.resolve(frame, fields=True, quiet=True)
    assert isinstance(first, library.DataFrame)
    assert columns_of(first)["id"] == [10, 30, 20, 40]
    assert columns_of(first)["name"][:2] == [NAMES[0], NAMES[2]]
    later = cblock.resolve(frame[1:], previous=first, quiet=True)
    assert columns_of(later)["entity"] == ["e2", "e1", "e3"]


@pytest.mark.filterwarnings("ignore::cblock.RecallWarning")
def test_answered_questions_are_labels_though_sources_share_ids():
    frames = {name: pandas.DataFrame({"id": [1, 2, 3, 4], "name": NAMES}) for name in "abc"}
    asked = cblock.questions(frames, 3, link=True, quiet=True)
    assert len(asked) == 3
    assert asked["duplicate"].isna().all()
    asked["duplicate"] = False
    entities = cblock.resolve(frames, asked, link=True, quiet=True)
    entity = entities.set_index(["source", "id"])["entity"]
    for pair in asked.itertuples():
        assert entity[pair.left_source, pair.left] != entity[pair.right_source, pair.right]


def test_scored_pairs_need_no_records():
    pairs = pandas.DataFrame({"left": ["a", "c"], "right": ["b", "d"], "score": [0.9, 0.2]})
    entities = cblock.resolve(pairs=pairs, cut=0.5, quiet=True)
    assert list(entities["entity"]) == ["e1", "e1", "e2", "e3"]
    with pytest.raises(cblock.OptionError, match="records are needed"):
        cblock.resolve()
    with pytest.raises(cblock.OptionError, match="cut needs pairs"):
        cblock.resolve(pairs, cut=0.5)


def test_contradictions_are_named():
    labels = pandas.DataFrame({"left": [1, 2, 1], "right": [2, 3, 3], "duplicate": [1, 1, 0]})
    with pytest.raises(cblock.Error, match='"1" = "2" = "3"'):
        cblock.resolve(pandas.DataFrame({"name": NAMES}), labels, quiet=True)


def test_new_records_are_paired_with_each_other_too():
    new = pandas.DataFrame({"id": [10, 11], "name": [NAMES[0], NAMES[0]]})
    known = pandas.DataFrame({"id": [1, 2], "name": NAMES[1:3]})
    pairs = cblock.pairs(new, against=known, dedupe=True, top_k=1, quiet=True)
    assert [row[:2] for row in rows_of(pairs)] == [(10, 2), (11, 2), (10, 11)]
