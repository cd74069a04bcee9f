"""Values are read as their owner meant them."""

import datetime
import pathlib
import subprocess
import sys
import zoneinfo

import cblock
import pandas
import polars
import pytest

MODELS = pathlib.Path(__file__).parents[2] / "cblock-core/tests/models"
DAYS = ["1958-06-15", "1987-12-11", "2021-03-29"]


def shown(records):
    """The text that cblock reads in the column `born`."""
    return list(cblock.resolve(records, fields=True, quiet=True).to_dict()["born"])


def shown_from_parquet(frame, tmp_path):
    frame.to_parquet(tmp_path / "in.parquet")
    return shown(tmp_path / "in.parquet")


@pytest.mark.filterwarnings("ignore::cblock.RecallWarning")
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York", "+05:30"])
def test_a_timestamp_is_read_in_its_own_zone(zone, tmp_path):
    frame = pandas.DataFrame({"born": pandas.to_datetime(DAYS).tz_localize(zone)})
    midnights = [f"{day} 00:00:00" for day in DAYS]
    assert shown_from_parquet(frame, tmp_path) == midnights
    assert list(cblock.resolve(frame, fields=True, quiet=True)["born"]) == midnights
    assert shown(frame.to_dict("records")) == midnights


@pytest.mark.filterwarnings("ignore::cblock.RecallWarning")
@pytest.mark.parametrize("frequency", ["D", "W", "W-WED", "M", "Q", "Q-MAR", "Y", "Y-JUN"])
def test_a_period_is_read_as_its_first_day(frequency, tmp_path):
    periods = pandas.PeriodIndex(DAYS, freq=frequency)
    frame = pandas.DataFrame({"born": periods})
    first_days = [str(period.start_time.date()) for period in periods]
    assert shown_from_parquet(frame, tmp_path) == first_days
    assert shown(frame.to_dict("records")) == first_days


def test_an_old_model_still_reads_lists_and_zones_in_its_own_way():
    model = cblock.Model.load(MODELS / "v2/auto.cblock")
    table = pandas.read_csv(MODELS / "v2/records.tsv", sep="\t", dtype=str, quoting=3)
    first = table.iloc[0].to_dict()

    def blocks(value):
        record = {name: value for name in first} | {"id": "1"}
        return model.block([record], quiet=True).to_dict()["block"]

    assert blocks(["020 7946", "0958"]) == blocks("020 7946 0958")
    tokyo = datetime.datetime(2001, 2, 3, tzinfo=zoneinfo.ZoneInfo("Asia/Tokyo"))
    assert blocks(tokyo) == blocks("2001-02-02 15:00:00")


def test_a_list_keeps_the_type_of_its_items():
    phones = [["020 7946 0958", "0161 496 0000"], ["+442079460958"], ["0113 496 0111"]]
    records = [{"id": at, "phones": own} for at, own in enumerate(phones)]
    for given in (records, polars.DataFrame(records)):
        assert "phones as phone numbers" in cblock.learn(given).summary


def test_a_list_of_strings_or_a_series_is_one_column():
    names = ["Ada Lovelace", "Alan Turing", "Lovelace, Ada"]
    expected = cblock.pairs([{"value": name} for name in names], quiet=True).to_dict()
    assert cblock.pairs(names, quiet=True).to_dict() == expected
    for series in (polars.Series(names), pandas.Series(names)):
        assert list(cblock.pairs(series, quiet=True)["score"]) == expected["score"]
    with pytest.raises(FileNotFoundError):
        cblock.pairs(["absent.csv", "absent.parquet"])


def test_an_index_ignores_an_extra_column_unless_another_is_absent():
    records = [{"id": 1, "name": "Ada Lovelace", "city": "London"}]
    index = cblock.Index(cblock.learn(records, quiet=True), [records[0] | {"note": "x"}])
    assert index.search({"name": "Ada Lovelace", "city": "London", "note": "y"})[0].id == "1"
    with pytest.raises(cblock.ColumnError, match="town"):
        index.search({"name": "Ada Lovelace", "town": "London"})


def test_synonyms_come_from_a_file(tmp_path):
    (tmp_path / "words").write_text("Robert,Bob\n")
    pairs = cblock.pairs(["Bob Hale", "Robert Hale"], synonyms=tmp_path / "words", quiet=True)
    assert pairs.to_dict()["score"] == [1.0]


CAPPED = """
import re, resource, sys, cblock
used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[2]) << 20),) * 2)
try:
    cblock.pairs(sys.argv[1], threads=1, quiet=True)
except MemoryError as error:
    print(isinstance(error, cblock.Error), error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("megabytes", [100, 400])
def test_records_that_do_not_fit_in_memory_raise(megabytes, tmp_path):
    lines = (f'{{"id":{at},"k{at % 9000}":"a"}}\n' for at in range(20_000))
    (tmp_path / "sparse").write_text("".join(lines))
    command = [sys.executable, "-c", CAPPED, tmp_path / "sparse", str(megabytes)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("True") and "do not fit in the memory" in output
