import pickle
import re
import warnings

import cblock
import pandas
import polars
import pyarrow
import pytest
from cblock._flags import as_keywords

GOOD = {"id": [1, 2, 3], "name": ["Ada", "Alan", "Grace"]}


def frame(**columns):
    return pandas.DataFrame(GOOD | columns)


@pytest.mark.parametrize(
    ("records", "options", "kind", "message"),
    [
        (frame(id=[1, 2, 1]), {}, cblock.IdError, 'records: row 3: the id "1" is repeated'),
        (frame(id=[1, 2, 1]), {}, cblock.IdError, "pass row_numbers=True"),
        (frame(id=[1, None, 3]), {}, cblock.IdError, 'row 2: the id (column "id") is empty'),
        (frame(), {"id": "key"}, cblock.ColumnError, '"key"'),
        (frame(), {"columns": ["nmae"]}, cblock.ColumnError, '"nmae"'),
        (frame(), {"labels": [(1, 9)]}, cblock.IdError, "labels: row 1: "),
        (frame(), {"labels": [(1, 2), "13"]}, cblock.InputError, "labels: row 2: "),
        (frame()[["id"]], {}, cblock.ColumnError, "no column to block on"),
        (pandas.DataFrame(), {}, cblock.ColumnError, "no columns"),
        (frame(odd=["a", object(), "c"]), {}, cblock.InputError, 'row 2: column "odd"'),
        (frame(odd=["a", "b", "\ud800"]), {}, cblock.InputError, 'row 3: column "odd"'),
        (frame(odd=[1j, 2j, 3j]), {}, cblock.InputError, 'row 1: column "odd"'),
        (frame(odd=["a", "x" * 2**25, "c"]), {}, cblock.InputError, "row 2: "),
        (polars.DataFrame(GOOD | {"odd": [object()] * 3}), {}, cblock.InputError, "'odd'"),
        (pyarrow.chunked_array([[1, 2]]), {}, cblock.InputError, "records: "),
        ([], {}, cblock.InputError, "records is empty"),
        ("nowhere.csv", {}, FileNotFoundError, "nowhere.csv"),
        (5, {}, TypeError, "not int"),
        (GOOD, {}, TypeError, "'id' is a list"),
        (frame(), {"topk": 5}, TypeError, "did you mean 'top_k'"),
        (frame(), {"top_k": 0}, cblock.OptionError, "top_k must be"),
        (frame(), {"top_k": True}, cblock.OptionError, "top_k must be"),
        (frame(), {"top_k": 2**80}, cblock.OptionError, "top_k must be"),
        (frame(), {"min_score": float("nan")}, cblock.OptionError, "min_score must be"),
        (frame(), {"max_block_size": 1}, cblock.OptionError, "max_block_size must be"),
        (frame(), {"rounds": 99}, cblock.OptionError, "rounds must be"),
        (frame(), {"method": "best"}, cblock.OptionError, "one of auto, tree"),
        (frame(), {"expand": "no"}, cblock.OptionError, "expand must be True or False"),
        (frame(), {"date_order": "x"}, cblock.OptionError, "date_order: "),
        (frame(), {"rename": ["a"]}, cblock.OptionError, "rename must be"),
        (frame(), {"spare_size": 500}, cblock.OptionError, "spare size"),
        (frame(), {"link": True}, cblock.OptionError, "link=True needs two"),
        (frame(), {"holdout": 0.1}, cblock.OptionError, "holdout needs labels"),
        (frame(), {"against": frame(), "expand": True}, cblock.OptionError, "with against"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("function", [cblock.pairs, cblock.pair_batches])
def test_bad_input_names_its_cause(function, records, options, kind, message):
    with pytest.raises(kind, match=re.escape(message)) as caught:
        function(records, **options)
    assert caught.type is kind


def test_an_error_says_where_and_can_be_pickled(tmp_path):
    with pytest.raises(cblock.IdError) as caught:
        cblock.learn({"shop": frame(id=[1, 2, 1])})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.source, error.row, error.line) == ("shop", 3, None)
    (tmp_path / "short.csv").write_text("id,name,city\n1,Ada,London\n2,Alan\n")
    with pytest.raises(cblock.InputError, match="short_rows=True") as caught:
        cblock.learn(tmp_path / "short.csv")
    assert (caught.value.source, caught.value.line) == (str(tmp_path / "short.csv"), 3)


def test_a_model_needs_its_columns_and_takes_no_learning_keywords(people, model):
    with pytest.raises(cblock.ColumnError, match=re.escape("rename={'town': 'city'}")):
        model.pairs(people.rename(columns={"city": "town"}))
    with pytest.raises(cblock.OptionError, match="seed cannot be used with model"):
        cblock.pairs(people, model=model, seed=0)
    with pytest.raises(cblock.IdError, match="nobody"):
        model.explain(people, ("p1", "nobody"))


def test_a_damaged_file_is_a_model_error(model_file, tmp_path):
    (tmp_path / "cut").write_bytes(model_file.read_bytes()[:-9])
    with pytest.raises(cblock.ModelError, match="cut: the model is damaged"):
        cblock.Model.load(tmp_path / "cut")
    with pytest.raises(cblock.ModelError, match="not a cblock index"):
        cblock.Index.load(model_file)
    with pytest.raises(FileNotFoundError):
        cblock.Model.load(tmp_path / "none")


def test_a_stream_that_breaks_is_not_taken_for_its_end():
    def batches():
        yield pyarrow.record_batch(GOOD)
        raise ConnectionError("the server went away")

    reader = pyarrow.RecordBatchReader.from_batches(pyarrow.table(GOOD).schema, batches())
    with pytest.raises(cblock.InputError, match="the server went away"):
        cblock.pairs(reader)


def test_notes_are_warnings_at_the_callers_line():
    with pytest.warns(cblock.NoteWarning, match="id='user_id' takes") as caught:
        cblock.pairs(frame().rename(columns={"id": "user_id"}))
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        cblock.pairs(frame()[["name"]], quiet=True)
        with pytest.raises(cblock.NoteWarning):
            cblock.pairs(frame()[["name"]])


def test_an_outgrown_model_warns_even_when_quiet(people):
    with pytest.warns(cblock.RecallWarning, match="total_records=1500"):
        cblock.learn(people[:120]).pairs(people, top_k=1, quiet=True)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("pass --columns or --exclude", "pass columns= or exclude="),
        ("pass --skip-bad 3 --no-quotes to go on", "pass skip_bad=3, quotes=False to go on"),
        ('pass --separator ";" if so', "pass separator=';' if so"),
        ("pass --decimal comma or --decimal point", "pass decimal='comma' or decimal='point'"),
        ("with --header a,b, or not", "with header=['a', 'b'], or not"),
        (
            "with --labels that have it, or --exclude for it",
            "with labels= that have it, or exclude= for it",
        ),
        ("(see --max-records)", "(see max_records=)"),
        ('--id: the text "a --link b"', 'id: the text "a --link b"'),
        ("zstd -dc --long=31", "zstd -dc --long=31"),
    ],
)
def test_messages_name_keywords_and_not_flags(flags, keywords):
    assert as_keywords(flags) == keywords
