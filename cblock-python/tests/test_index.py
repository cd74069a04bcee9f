import pickle
from concurrent.futures import ThreadPoolExecutor

import cblock
import pytest
from helpers import rows_of


@pytest.fixture
def index(model, people):
    return cblock.Index(model, people)


def test_a_search_gives_the_scores_of_a_batch(index, model, people):
    records = people.set_index("id", drop=False)
    for left, right, score in rows_of(model.pairs(people, min_score=0.7))[:50]:
        found = index.search(records.loc[left])
        assert cblock.Candidate(right, score) in found
        assert left not in [candidate.id for candidate in found]


@pytest.mark.parametrize("options", [{"top_k": 3}, {"min_score": 0.3, "expand": True}], ids=str)
def test_a_search_of_many_records_is_a_search_of_each(index, people, options):
    expected = [
        (record["id"], found.id, found.score)
        for record in people[:600].to_dict("records")
        for found in index.search(record, **options)
    ]
    assert rows_of(index.search_all(people[:600], **options)) == expected != []


def test_a_row_number_does_not_hide_the_stored_record_that_has_it(people):
    frame = people[:300].drop(columns="id")
    found = cblock.Index(cblock.learn(frame), frame).search_all(frame[:5], top_k=1)
    assert [score for *_, score in rows_of(found)] == [1.0] * 5


def test_an_expanded_search_keeps_the_best_and_chooses_others(index, people):
    records = people[:50].to_dict("records")
    both = [(index.search(record), index.search(record, expand=True)) for record in records]
    assert all(plain[0] == expanded[0] and len(expanded) == 10 for plain, expanded in both)
    assert any(plain != expanded for plain, expanded in both)


def test_insert_replace_and_remove(index):
    ada = {"first_name": "Ada", "last_name": "Lovelace", "city": None}
    assert [index.insert(ada | {"id": 7}), index.insert(ada | {"id": 7})] == [False, True]
    assert (len(index), 7 in index, "7" in index) == (1501, True, True)
    assert index.search(ada, min_score=0.9) == [cblock.Candidate("7", 1.0)]
    assert [index.remove(7), index.remove(7), 7 in index] == [True, False, False]
    assert index.search(ada, 2**60, min_score=0.9) == []
    assert not index.should_relearn()


def test_it_survives_saving_and_pickling(index, people, tmp_path):
    index.save(tmp_path / "index")
    record = people.iloc[3].to_dict()
    for copy in (cblock.Index.load(tmp_path / "index"), pickle.loads(pickle.dumps(index))):
        assert copy.search(record) == index.search(record) != []
        assert copy.model.explain() == index.model.explain()


def test_threads_may_search_while_others_insert(model, people, index):
    records, growing = people.to_dict("records"), cblock.Index(model)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda record: (growing.insert(record), growing.search(record)), records))
    assert growing.search(records[0], 1) == index.search(records[0], 1)
    assert len(growing) == len(records)


def test_bad_records_are_refused(index, people):
    with pytest.raises(cblock.ColumnError, match="frist_name"):
        index.search({"frist_name": "Ada"})
    with pytest.raises(cblock.IdError, match="no id"):
        index.insert({"first_name": "Ada"})
    with pytest.raises(cblock.IdError, match="repeated"):
        index.insert_all(people[:3].assign(id=["x", "y", "x"]))
    with pytest.raises(TypeError, match="one record"):
        index.search(people)
    assert len(index) == 1500


def test_row_numbers_never_hide_or_replace_a_record(people):
    frame = people.drop(columns="id")
    index = cblock.Index(cblock.learn(frame), frame)
    assert index.search(frame.iloc[0], 1)[0].id == "1"
    with pytest.raises(cblock.IdError, match="row numbers"):
        index.insert_all(frame[:5])


def test_linkage_leaves_out_only_a_named_source(people):
    frames = {"shop": people[:700], "supplier": people[700:]}
    index = cblock.Index(cblock.learn(frames, link=True), frames)
    record = people.drop(columns="id").iloc[0].to_dict()
    assert index.search(record, 1) == [cblock.Candidate(people["id"][0], 1.0, "shop")]
    assert {found.source for found in index.search(record | {"source": "shop"})} == {"supplier"}
    assert (people["id"][0], "shop") in index
