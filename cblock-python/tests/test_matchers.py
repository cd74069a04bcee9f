"""The hand-offs, to the real Splink and recordlinkage."""

import subprocess
import sys

import cblock
import polars
import pyarrow
import pytest
import recordlinkage
import splink
from conftest import PROJECT
from helpers import rows_of
from splink import comparison_library

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def scored_by_splink(frames, blocked, link_type):
    db_api = splink.DuckDBAPI()
    comparisons = [comparison_library.ExactMatch("city")]
    settings = splink.SettingsCreator(link_type, comparisons, unique_id_column_name="id")
    tables = [db_api.register(frame, dataset_display_name=name) for name, frame in frames.items()]
    linker = splink.Linker(tables, settings)
    linker.table_management.register_blocked_pairs_for_predict(db_api.register(blocked))
    return linker.inference.predict().as_pyarrow_table()


@pytest.fixture
def halves(people):
    frames = {"shop": people[::2], "supplier": people[1::2]}
    return {name: frame.assign(id=range(len(frame))) for name, frame in frames.items()}


@pytest.mark.parametrize("make", [lambda frame: frame, polars.LazyFrame])
def test_splink_scores_just_the_pairs(people, model, make):
    frame = people.assign(id=range(len(people)))
    pairs = model.pairs(make(frame), top_k=2)
    scored = scored_by_splink({"people": frame}, cblock.to_splink(pairs), "dedupe_only")
    assert sorted(rows_of(scored.select(["id_l", "id_r"]))) == sorted(r[:2] for r in rows_of(pairs))


def test_splink_links_sources_that_share_ids(halves, model):
    linked = cblock.pairs(halves, link=True, top_k=2)
    against = model.pairs(halves["shop"], against=halves["supplier"], top_k=2)
    for pairs, sources in [(linked, None), (against, ("shop", "supplier"))]:
        scored = scored_by_splink(halves, cblock.to_splink(pairs, sources=sources), "link_only")
        found = rows_of(scored.select(["id_l", "id_r", "source_dataset_l", "source_dataset_r"]))
        assert sorted(found) == sorted((*row[:2], "shop", "supplier") for row in rows_of(pairs))


@pytest.mark.parametrize("make", [lambda frame: frame, polars.DataFrame, pyarrow.table])
def test_splink_is_never_given_sources_that_it_cannot_know(halves, model, make):
    shop, supplier = (make(frame.reset_index(drop=True)) for frame in halves.values())
    against = model.pairs(shop, against=supplier, top_k=1)
    for pairs in (against, cblock.pairs([shop, supplier], link=True, top_k=1)):
        with pytest.raises(cblock.OptionError, match="sources="):
            cblock.to_splink(pairs)
    assert cblock.to_splink(against, sources=(None, None))["join_key_l"][0].as_py() == 0


def same_city(links, *frames):
    return recordlinkage.Compare().exact("city", "city").compute(links, *frames)[0].tolist()


def expected_same_city(pairs):
    return (pairs["left_city"] == pairs["right_city"]).astype(int).tolist()


def test_recordlinkage_compares_the_right_rows(people, halves):
    shuffled = people.sample(frac=1, random_state=1)
    cases = [
        ([shuffled], {}),
        ([shuffled.set_index("id").rename_axis("key")], {"id": "key"}),
        ([shuffled.drop(columns="id")], {"row_numbers": True}),
        (list(halves.values()), {}),
    ]
    for frames, ids in cases:
        pairs = cblock.pairs(frames, link=len(frames) > 1, top_k=2, fields=True, **ids)
        links = cblock.to_recordlinkage(pairs, *frames, **ids)
        assert same_city(links, *frames) == expected_same_city(pairs)


def test_recordlinkage_is_never_given_a_guess(people, model):
    pairs = model.pairs(polars.DataFrame(people), top_k=1)
    with pytest.raises(cblock.IdError, match="no record has the id"):
        cblock.to_recordlinkage(pairs, people[:10])
    with pytest.raises(cblock.ColumnError, match="row_numbers=True"):
        cblock.to_recordlinkage(pairs, people.drop(columns="id"))


def test_the_splink_example(people, duplicates_csv, model, tmp_path):
    names = {"last_name": "surname", "born": "dob", "city": "birth_place"}
    names |= {"postcode": "postcode_fake", "street": "occupation"}
    people.rename(columns=names).to_csv(tmp_path / "records.csv", index=False)
    example = [sys.executable, PROJECT / "examples/splink/compare_blocking.py"]
    output = subprocess.check_output(
        [*example, tmp_path / "records.csv", duplicates_csv], text=True
    )
    rows = [line.strip("| ").split(" | ") for line in output.splitlines()[2:]]
    assert len(rows) == 4
    assert all(float(figure) > 0.8 for row in rows for figure in row[2:])
    expected = cblock.pairs(people.rename(columns=names).drop(columns="phone"), top_k=5)
    assert rows[1][1] == f"{len(expected):,}"
