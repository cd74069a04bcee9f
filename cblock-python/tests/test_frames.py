"""Each kind of frame, in and out."""

import datetime
import decimal
import sys
import uuid

import cblock
import duckdb
import numpy
import pandas
import polars
import pyarrow
import pytest
from helpers import columns_of, rows_of, triples
from pyarrow import parquet


class OnlyAStream:
    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__()


def in_chunks(frame):
    return pyarrow.Table.from_batches(pyarrow.table(frame).to_batches(max_chunksize=77))


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (lambda frame: frame, pandas.DataFrame),
        (lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"), pandas.DataFrame),
        (lambda frame: [frame[:700], frame[700:]], pandas.DataFrame),
        (lambda frame: [frame[:700], polars.DataFrame(frame[700:])], pandas.DataFrame),
        (lambda frame: frame.set_index("id"), pandas.DataFrame),
        (polars.DataFrame, polars.DataFrame),
        (lambda frame: polars.DataFrame(frame).lazy(), polars.LazyFrame),
        (in_chunks, pyarrow.Table),
        (pyarrow.RecordBatch.from_pandas, pyarrow.RecordBatch),
        (lambda frame: duckdb.connect().from_df(frame), duckdb.DuckDBPyRelation),
        (lambda frame: in_chunks(frame).to_reader(), cblock.ArrowFrame),
        (lambda frame: OnlyAStream(in_chunks(frame)), cblock.ArrowFrame),
        (lambda frame: frame.to_dict("records"), cblock.ArrowFrame),
    ],
)
def test_the_same_kind_comes_back_with_the_same_pairs(people, people_csv, model, make, kind):
    expected = [
        (int(a[1:]), int(b[1:]), s) for a, b, s in triples(model.pairs(people_csv, top_k=2))
    ]
    found = model.pairs(make(people.assign(id=people["id"].str[1:].astype(int))), top_k=2)
    assert type(found) is kind
    assert rows_of(found) == expected


def test_columns_whose_chunks_end_at_different_rows(people, model):
    def chunked(values, size):
        pieces = [values[at : at + size] for at in range(0, len(values), size)]
        return pandas.arrays.ArrowExtensionArray(pyarrow.chunked_array([[], *pieces], "string"))

    sizes = enumerate(people.items(), 90)
    frame = pandas.DataFrame({name: chunked(list(series), size) for size, (name, series) in sizes})
    assert triples(model.pairs(frame)) == triples(model.pairs(people))


NAMES = ["Ada Lovelace", "Alan Turing", "Lovelace, Ada"]
IDS = {
    "uint64": numpy.array([2**64 - 3, 2**64 - 2, 2**64 - 1], "uint64"),
    "int8": numpy.array([1, 2, 3], "int8"),
    "nullable": pandas.array([1, 2, 3], "Int32"),
    "float": [1.5, 2.0, 3.0],
    "padded": [" 007", "08 ", "9"],
    "category": pandas.Categorical(["a", "b", "c"], ["c", "b", "a", "unused"]),
    "timestamp": pandas.date_range("2020", periods=3, tz="Asia/Tokyo"),
    "decimal": [decimal.Decimal(text) for text in ("1.10", "2.20", "3.30")],
    "bytes": [b"\xff\x01", b"\xff\x02", b"\xff\x03"],
    "uuid": [uuid.UUID(int=number) for number in (1, 2, 3)],
}


@pytest.mark.parametrize("ids", [*IDS.values(), [1, "2", "x"]], ids=[*IDS, "mixed"])
def test_pandas_ids_keep_their_type(ids):
    frame = pandas.DataFrame({"ID": ids, "name": NAMES}, index=[7, 7, 5])
    found = cblock.pairs(frame, min_score=0.5)
    assert found["left"].dtype == found["right"].dtype == frame["ID"].dtype
    assert rows_of(found[["left", "right"]]) == [(frame["ID"].iloc[0], frame["ID"].iloc[2])]


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
@pytest.mark.parametrize(
    "make", [pyarrow.table, lambda data: polars.DataFrame(pyarrow.table(data))]
)
def test_arrow_ids_keep_their_type(ids, make):
    frame = make({"id": pyarrow.array(ids), "name": NAMES})
    given, found = pyarrow.table(frame), pyarrow.table(cblock.pairs(frame, min_score=0.5))
    assert found["left"].type == found["right"].type == given["id"].type
    assert [found["left"][0].as_py(), found["right"][0].as_py()] == given["id"].to_pylist()[::2]
    streamed = cblock.pairs(given.to_reader(), min_score=0.5)
    assert streamed.to_dict()["right"] == found["right"].to_pylist()
    assert len(streamed.to_pandas()) == 1


@pytest.mark.parametrize("ids", [[1, 2, 3], ["1", "2", "3"]])
def test_a_typed_file_keeps_integers_and_text_apart(ids, tmp_path):
    frame = pandas.DataFrame({"id": ids, "name": NAMES})
    (tmp_path / "parts").mkdir()
    frame[:0].to_parquet(tmp_path / "parts/part-0.parquet")
    frame.to_parquet(tmp_path / "parts/part-1.parquet")
    frame.to_feather(tmp_path / "people.arrow")
    frame.to_csv(tmp_path / "people.csv", index=False)
    for name, expected in [("parts", ids[2]), ("people.arrow", ids[2]), ("people.csv", "3")]:
        assert cblock.pairs(tmp_path / name, min_score=0.5).to_dict()["right"] == [expected]


@pytest.mark.parametrize("id", ["uuid()", "range::HUGEINT", "range::VARCHAR::ENUM('0', '1')"])
def test_duckdb_ids_keep_their_type(id):
    records = duckdb.connect().sql(f"SELECT {id} AS id, 'Ada' AS name FROM range(2)")
    found = cblock.pairs(records)
    assert found.types[:2] == [records.types[0]] * 2
    assert len(found.fetchall()) == 1


def test_ids_that_are_not_utf8_come_back_in_hexadecimal():
    ids = pyarrow.array([b"\xff1", b"\xff2"]).view(pyarrow.string())
    assert rows_of(cblock.pairs(pyarrow.table({"id": ids, "n": ["a", "a"]})))[0][:2] == (
        "ff31",
        "ff32",
    )


def test_polars_columns_of_nothing_but_nulls():
    nulls = {"flat": [None] * 3, "list": [[], [None], None], "struct": [{"a": None}] * 3}
    found = cblock.pairs(polars.DataFrame({"id": [1, 2, 3], "name": NAMES} | nulls), min_score=0.5)
    assert found.select("left", "right").rows() == [(1, 3)]


def test_large_ids_of_two_types_lose_no_digits():
    large = pandas.DataFrame({"id": numpy.array([2**64 - 1], "uint64"), "name": NAMES[:1]})
    small = pandas.DataFrame({"id": [-1], "name": NAMES[2:]})
    assert rows_of(cblock.pairs([large, small], link=True))[0][:2] == (2**64 - 1, -1)


def test_without_ids_rows_are_numbered_from_one_and_a_note_says_so():
    frame = pandas.DataFrame({"name": NAMES})
    with pytest.warns(cblock.NoteWarning, match="ids are row numbers, from 1"):
        assert rows_of(cblock.pairs(frame, min_score=0.5))[0][:2] == (1, 3)
    assert rows_of(cblock.pairs(frame.rename_axis("id"), min_score=0.5))[0][:2] == (0, 2)
    numbered = cblock.pairs(
        frame.assign(id=[9, 8, 7]), row_numbers=True, exclude="id", min_score=0.5
    )
    assert rows_of(numbered)[0][:2] == (1, 3)


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame])
def test_ids_stay_with_their_rows_when_bad_rows_are_skipped(make):
    data = {"id": [None, "a", "a", "b", "a"], "name": ["x", "y", *NAMES]}
    frame = make(data | {"from": ["p", None, "p", "q", "q"]})
    found = cblock.pairs(frame, source="from", skip_bad=2, min_score=0.5)
    assert [row[:2] + row[3:] for row in rows_of(found)] == [("a", "a", "p", "q")]


def typed_frame():
    moments = ["2020-01-02 03:04:05.25", None, "1999-12-31 00:00:00.000001"]
    columns = {
        "name": ["Zoë", None, numpy.nan],
        "count": pandas.array([1, None, 3], "Int64"),
        "price": [1.0, numpy.nan, 1e21],
        "narrow": numpy.array([0.1, numpy.nan, 2], "float32"),
        "flag": [True, None, False],
        "kind": pandas.Categorical(["a", None, "a"]),
        "born": [datetime.date(1815, 12, 10), None, datetime.date(2001, 2, 3)],
        "seen": pandas.to_datetime(moments),
        "zoned": pandas.to_datetime(moments).tz_localize("Asia/Tokyo"),
        "waited": pandas.to_timedelta([1, None, 3], "s"),
        "time": [datetime.time(1, 2, 3, 500_000), None, datetime.time(4)],
        "exact": [decimal.Decimal("1.50"), None, decimal.Decimal("-0.05")],
        "tags": [["a", None, "b c"], None, []],
        "vector": [numpy.array([1, 2]), None, numpy.array([3])],
    }
    return pandas.DataFrame({"id": [1, 2, 3], **columns})


def fields_of(records):
    return columns_of(cblock.pairs(records, fields=True))


def test_values_mean_what_they_do_in_parquet(tmp_path, monkeypatch):
    frame = typed_frame()
    frame.to_parquet(tmp_path / "typed.parquet")
    expected = fields_of(tmp_path / "typed.parquet")
    assert {"a; b c", None} >= {*expected["left_tags"]} and "1815-12-10" in expected["left_born"]
    assert fields_of(frame) == expected
    assert fields_of(parquet.read_table(tmp_path / "typed.parquet")) == expected
    assert fields_of(polars.read_parquet(tmp_path / "typed.parquet")) == expected
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert fields_of(frame) == expected


def test_nested_values_are_columns_with_dotted_names():
    records = [{"id": at, "person": {"name": name}} for at, name in enumerate(NAMES)]
    for frame in (records, pandas.DataFrame(records), polars.DataFrame(records)):
        assert cblock.learn(frame).columns == ["person.name"]


def test_a_column_of_mixed_types_is_read_as_text():
    values = [90210, "N1 9GU", 1.5, datetime.datetime(2020, 1, 2), pandas.NA, 10**30]
    frame = pandas.DataFrame({"id": range(6), "name": "Ada", 5: values})
    found = fields_of(frame)
    assert {*found["left_5"], *found["right_5"]} == {
        *["90210", "N1 9GU", "1.5", "2020-01-02 00:00:00", None, str(10**30)]
    }


@pytest.mark.parametrize("make", [lambda frame: frame, polars.DataFrame, pyarrow.table])
@pytest.mark.parametrize("rows", [0, 1])
def test_too_few_records_give_no_pairs(people, model, make, rows):
    with pytest.warns(cblock.NoteWarning, match="no pairs"):
        found = cblock.pairs(make(people[:rows]), top_k=5)
    assert columns_of(found) == {"left": [], "right": [], "score": []}
    assert list(model.pair_batches(make(people[:rows]))) == []


def test_duckdb_can_join_the_pairs_on_its_own_connection(people):
    records = duckdb.connect().from_df(people).set_alias("records")
    found = cblock.pairs(records, top_k=1).set_alias("found")
    joined = found.join(records, 'found."left" = records.id')
    assert len(joined.fetchall()) == len(found.fetchall()) > 0


def test_batches_are_bounded_and_can_be_read_once(people, model):
    options = {"method": "random", "max_block_size": 1500, "rounds": 1}
    batches = cblock.pair_batches(people, **options)
    sizes = [len(batch) for batch in batches]
    assert sum(sizes) == 1500 * 1499 // 2 and max(sizes) == 2**18
    assert next(batches, None) is None
    with pytest.raises(pyarrow.ArrowException, match="read already"):
        pyarrow.table(batches)
    stream = cblock.pair_batches(people, **options)  # noqa: F841
    assert duckdb.sql('SELECT count(*), min("left") FROM stream').fetchall() == [(sum(sizes), "p1")]


def test_labels_in_each_form(people, duplicates_csv, model):
    pairs = pandas.read_csv(duplicates_csv)
    expected = model.evaluate(people, duplicates_csv)
    forms = [polars.DataFrame(pairs), pairs.to_numpy(), pandas.MultiIndex.from_frame(pairs)]
    for labels in [pairs, rows_of(pairs), iter(rows_of(pairs)), *forms]:
        assert model.evaluate(people, labels) == expected
    clusters = pandas.DataFrame({"id": ["p1", "p2", "p3", "p4"], "cluster": [1, 1, 1, None]})
    assert model.evaluate(people, clusters).labelled_pairs == 3
    assert model.evaluate(people, []).recall is None
