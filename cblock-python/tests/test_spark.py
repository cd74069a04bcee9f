import datetime
import itertools
import multiprocessing
import os
import resource
from dataclasses import replace

import cblock
import pyarrow
import pyspark
import pytest
from cblock import _spark_sample
from cblock._spark_plan import Plan, Step
from helpers import rows_of
from pyspark.errors import PythonException
from pyspark.sql.pandas.types import from_arrow_schema

pytestmark = pytest.mark.spark


def on_spark(spark, frame):
    table = pyarrow.table(frame)
    return spark.createDataFrame(rows_of(table), from_arrow_schema(table.schema)).repartition(4)


def collected(frame):
    """PySpark 3.5 gives bytes as a bytearray."""
    rows = frame.collect()
    return sorted(
        tuple(bytes(own) if type(own) is bytearray else own for own in row) for row in rows
    )


def assert_same(spark, frame, model, **options):
    local = pyarrow.table(frame)
    expected = rows_of(model.pairs(local, **options))
    found = cblock.spark.pairs(on_spark(spark, local), model=model, partitions=3, **options)
    assert collected(found) == sorted(expected) != []
    return found


def test_executors_are_processes_of_their_own(spark):
    def java_of_worker(batches):
        with open(f"/proc/{os.getppid()}/stat") as daemon:
            yield pyarrow.record_batch({"java": [int(daemon.read().split()[3])]})

    rows = spark.range(8, numPartitions=8).mapInArrow(java_of_worker, "java long").collect()
    assert spark.sparkContext._gateway.proc.pid not in {row.java for row in rows}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"top_k": 2, "min_score": 0.2, "max_block_size": 8, "fields": True},
        {"expand": True, "max_block_size": 4, "rounds": 2},
        {"expand": True, "top_k": 3, "max_block_size": 4, "rounds": 2},
    ],
    ids=str,
)
def test_it_gives_the_pairs_of_one_machine(spark, people, model, options):
    assert_same(spark, people, model, **options)


def test_the_whole_job_learns_from_a_sample_alone(spark, people, duplicates_csv, monkeypatch):
    frame = on_spark(spark, people)
    to_arrow, fetched = _spark_sample.to_arrow, []
    monkeypatch.setattr(
        _spark_sample, "to_arrow", lambda own: fetched.append(to_arrow(own)) or fetched[-1]
    )
    found = cblock.spark.pairs(frame, top_k=5, sample_size=300)
    assert max(map(len, fetched)) == 300
    model = cblock.spark.learn(frame.repartition(2), sample_size=300)
    assert "forecast for    1,500 records" in model.summary
    assert collected(found) == sorted(rows_of(model.pairs(people, top_k=5)))
    assert model.evaluate(people, duplicates_csv).recall > 0.95
    local = cblock.learn(people, max_records=300)
    assert rows_of(model.block(people)) == rows_of(local.block(people))


def test_labelled_records_join_the_sample(spark, people, duplicates_csv):
    labels = spark.read.csv(str(duplicates_csv), header=True)
    model = cblock.spark.learn(on_spark(spark, people), labels, sample_size=200)
    assert "held out of learning" in model.summary


@pytest.mark.parametrize(
    "make_id",
    [int, lambda at: f" {at}", lambda at: b"\xff%d" % at, datetime.date.fromordinal],
    ids=["int", "padded", "bytes", "date"],
)
def test_ids_keep_their_type(spark, people, make_id):
    frame = people[:200].assign(id=[make_id(730_000 + at) for at in range(200)])
    frame = frame.rename(columns={"id": "the.key"})
    assert_same(spark, frame, cblock.learn(frame, id="the.key"), top_k=1)


def test_linkage_of_sources_that_share_ids_the_model_never_saw(spark, people):
    frame = people.assign(origin=[f"s{at % 3}" for at in range(len(people))])
    model = cblock.learn(frame, source="origin")
    copies = pyarrow.concat_tables(
        pyarrow.table(
            frame[:100].assign(origin=f"s{at}", id=[f"{(n + at) % 100}" for n in range(100)])
        )
        for at in range(3)
    )
    found = assert_same(spark, copies, model, top_k=1)
    local = cblock.to_splink(_spark_sample.to_arrow(found))
    assert collected(cblock.to_splink(found)) == sorted(rows_of(local))


@pytest.fixture
def halves(people):
    """They share ids, and have their columns in different orders."""
    shop, bank = (own.assign(id=range(len(own))) for own in (people[::2], people[1::2]))
    frames = {"shop": shop, "bank": bank[bank.columns[::-1]]}
    return {name: pyarrow.table(own.reset_index(drop=True)) for name, own in frames.items()}


def test_frames_are_linked(spark, halves):
    frames = {name: on_spark(spark, own) for name, own in halves.items()}
    model = cblock.spark.learn(frames, link=True, sample_size=200, max_block_size=10)
    options = {"link": True, "top_k": 2, "fields": True}
    found = cblock.spark.pairs(list(frames.values()), model=model, **options)
    expected = model.pairs(halves, **options)
    assert (found.columns, collected(found)) == (expected.column_names, sorted(rows_of(expected)))
    with pytest.raises(cblock.OptionError, match="sources="):
        cblock.to_splink(cblock.spark.pairs(list(frames.values()), link=True))


@pytest.mark.parametrize("options", [{"top_k": 2, "fields": True}, {"min_score": 0.1}], ids=str)
def test_new_records_are_paired_with_known_ones(spark, halves, people, options):
    new, known = halves.values()
    model = cblock.learn(people[:200], total_records=20_000, max_block_size=5)
    found = cblock.spark.pairs(
        on_spark(spark, new), against=on_spark(spark, known), model=model, **options
    )
    assert collected(found) == sorted(rows_of(model.pairs(new, against=known, **options))) != []
    with pytest.raises(cblock.OptionError, match="sources="):
        cblock.to_splink(found)


def test_against_learns_from_both_frames_and_resolve_takes_the_pairs(spark, people, tmp_path):
    new, known = (pyarrow.table(own.reset_index(drop=True)) for own in (people[:300], people[300:]))
    found = cblock.spark.pairs(on_spark(spark, new), against=on_spark(spark, known), top_k=1)
    assert collected(found) == sorted(rows_of(cblock.pairs(new, against=known, top_k=1)))
    found.write.parquet(str(tmp_path / "pairs"))
    entities = cblock.resolve(people, pairs=tmp_path / "pairs")
    assert len(people) - 300 < entities["entity"].nunique() < len(people) - 100


def test_blocks_and_the_evaluation_are_those_of_one_machine(spark, people, duplicates_csv):
    frame, local = on_spark(spark, people), pyarrow.table(people)
    model = cblock.learn(people[:200], total_records=1500, max_block_size=4, rounds=6)
    assert collected(cblock.spark.block(frame, model)) == sorted(rows_of(model.block(local)))
    found = cblock.spark.evaluate(frame, model, spark.read.csv(str(duplicates_csv), header=True))
    expected = model.evaluate(local, duplicates_csv)
    assert 0 < found.recall < 1 and found.forced_splits > 0
    assert replace(found, audit=None, _text="") == replace(expected, audit=None, _text="")
    missed = [{frozenset(pair) for pair in rows_of(own.missed)} for own in (found, expected)]
    assert missed[0] == missed[1]


def test_the_audit_of_the_sample_warns(spark, people, tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text('built_in = false\n[[hash]]\ncolumn = "phone"\nfunction = "identity"\n')
    frame = on_spark(spark, people)
    with pytest.warns(cblock.RecallWarning, match="planted"):
        model = cblock.spark.learn(frame, hashes=rules, method="tree", sample_size=1000)
    with pytest.warns(cblock.RecallWarning, match="planted"):
        cblock.spark.pairs(frame, model=model)


@pytest.mark.parametrize("kind", ["double", "decimal(12,2)"])
def test_labels_name_ids_that_are_not_whole_numbers(spark, people, duplicates_csv, kind):
    def as_number(name):
        return f"CAST(CAST(substr(`{name}`, 2) AS int) + 20000000 AS {kind}) AS `{name}`"

    frame = on_spark(spark, people).selectExpr(as_number("id"), *people.columns[1:])
    labels = spark.read.csv(str(duplicates_csv), header=True)
    labels = labels.selectExpr(*map(as_number, labels.columns))
    assert "held out of learning" in cblock.spark.learn(frame, labels, sample_size=200).summary


@pytest.mark.skipif(pyspark.__version__.startswith("3."), reason="VARIANT came with Spark 4")
def test_a_variant_is_read_as_its_text(spark, people):
    frame = on_spark(spark, people[:200]).selectExpr(
        "id", "first_name", "parse_json(to_json(struct(last_name, city))) AS more"
    )
    pair = cblock.spark.pairs(frame, top_k=1, fields=True).first()
    assert people.set_index("id")["last_name"][pair.left] in pair.left_more


def test_every_partition_reads_dates_alike(spark):
    def born(pattern):
        days = [datetime.date(1950 + at % 40, 1 + at % 12, 1 + at % 7) for at in range(300)]
        days[0] = datetime.date(1950, 1, 25)
        names = [f"n{at % 50}" for at in range(300)]
        return {"id": list(range(300)), "name": names, "born": [f"{day:{pattern}}" for day in days]}

    # Only one record shows that the month is now first.
    assert_same(spark, born("%m/%d/%Y"), cblock.learn(pyarrow.table(born("%d/%m/%Y"))), top_k=1)


def test_a_hot_key_holds_the_cap(spark, people, model):
    hot = people.iloc[[0] * 40_000].assign(id=[f"h{at}" for at in range(40_000)])
    frame = pyarrow.concat_tables(
        [pyarrow.table(hot.reset_index(drop=True)), pyarrow.table(people)]
    )
    with pytest.warns(cblock.RecallWarning, match="outgrown"):
        found = assert_same(spark, frame, model, max_block_size=3, rounds=2)
    # In blocks of three, a round has at most one pair for each record.
    assert found.count() <= 2 * len(frame)


def peak_memory_on_a_hot_key(model_file, records):
    """Runs the pairing step as an executor does, in a process that does nothing else."""
    model = cblock.Model.load(model_file)._inner
    row = dict.fromkeys(["id", *model.columns()], "a value that all records have")
    options = {"rounds": 1, "max_block_size": 2}
    sample = cblock._native.Frame.of_stream("", pyarrow.Table.from_pylist([row]))
    conventions = cblock._native.SparkPlan(model, False, options).settle(sample, {})
    plan = Plan(model.to_bytes(), False, "UTC", options)

    def batches():
        for start in range(0, records, 5000):
            ids = [str(at) for at in range(start, start + 5000)]
            columns = {name: [value] * 5000 for name, value in row.items()} | {"id": ids}
            yield pyarrow.record_batch(columns | {"native": pyarrow.array(ids, "binary")})

    # Each record is sent under its id, and then under the one key.
    keyed = plan.run(Step("key", False, list(row), conventions), batches(), ["key", "value"])
    keyed = (batch.filter([key[:1] != b"#" for key in batch[0].to_pylist()]) for batch in keyed)
    pairs = plan.run(Step("pairs", is_last=True), keyed, list("abcde"))
    assert sum(map(len, pairs)) >= records // 2 - 1
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def test_memory_does_not_grow_with_a_hot_key(model_file):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        jobs = zip(itertools.repeat(model_file), [200_000, 800_000])
        small, large = pool.starmap(peak_memory_on_a_hot_key, jobs)
    # The further records have 150 MB of text.
    assert large - small < 40 * 1024


@pytest.mark.parametrize(("id", "message"), [("p9", 'the id "p9" is repeated'), (None, "is empty")])
def test_bad_input_fails_the_job(spark, people, id, message):
    model = cblock.learn(people, columns=["first_name", "last_name"])
    frame = on_spark(spark, people)
    # It is in a partition of its own, and shares no block with the other record of its id.
    bad = spark.createDataFrame([(id, *["zzz"] * (len(people.columns) - 1))], frame.schema)
    pairs = cblock.spark.pairs(frame.union(bad), model=model, top_k=1)
    with pytest.raises(PythonException, match=f"IdError: .*{message}"):
        pairs.count()


def test_mistakes_fail_on_the_driver(spark, people, model):
    frame = on_spark(spark, people)
    with pytest.raises(cblock.ColumnError, match="city"):
        cblock.spark.pairs(frame.drop("city"), model=model)
    with pytest.raises(cblock.ColumnError, match="needs ids"):
        cblock.spark.pairs(frame.drop("id"))
    with pytest.raises(cblock.ColumnError, match="must hold the sources"):
        cblock.spark.pairs(frame, model=cblock.learn([people[:50], people[50:99]], link=True))
    with pytest.raises(cblock.OptionError, match="top_k"):
        cblock.spark.pairs(frame, top_k=0)
    with pytest.raises(TypeError, match="use cblock.spark"):
        cblock.pairs(frame)
    with pytest.raises(TypeError, match="must be a Spark DataFrame"):
        cblock.spark.pairs(people)


def test_a_timestamp_is_read_in_the_zone_of_the_session(spark):
    setting = "spark.sql.session.timeZone"
    before = spark.conf.get(setting)
    spark.conf.set(setting, "Asia/Tokyo")
    try:
        days = {"id": [1, 2, 3], "born": ["1958-06-01", "1958-06-02", "1958-07-01"]}
        model = cblock.learn(pyarrow.table(days))
        frame = on_spark(spark, days).selectExpr("id", "CAST(born AS timestamp) AS born")
        found = cblock.spark.pairs(frame, model=model).collect()
        assert sorted(map(tuple, found)) == sorted(rows_of(model.pairs(pyarrow.table(days))))
    finally:
        spark.conf.set(setting, before)
