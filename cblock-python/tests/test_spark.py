import datetime
import itertools
import multiprocessing
import os
import resource

import cblock
import pyarrow
import pytest
from cblock._spark_job import _Plan
from helpers import rows_of
from pyspark.errors import PythonException

pytestmark = pytest.mark.spark


def on_spark(spark, frame):
    return spark.createDataFrame(pyarrow.table(frame)).repartition(4)


def assert_same(spark, frame, model, **options):
    local = pyarrow.table(frame)
    expected = rows_of(model.pairs(local, **options))
    found = cblock.spark.pairs(on_spark(spark, local), model=model, partitions=3, **options)
    assert sorted(map(tuple, found.collect())) == sorted(expected) != []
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
        {"top_k": 2, "min_score": 0.2, "max_block_size": 8},
        {"expand": True, "max_block_size": 4, "rounds": 2},
        {"expand": True, "top_k": 3, "max_block_size": 4, "rounds": 2},
    ],
    ids=str,
)
def test_it_gives_the_pairs_of_one_machine(spark, people, model, options):
    assert_same(spark, people, model, **options)


def test_the_whole_job_learns_from_a_sample_alone(spark, people, duplicates_csv, monkeypatch):
    frame = on_spark(spark, people)
    to_arrow, fetched = type(frame).toArrow, []
    monkeypatch.setattr(
        type(frame), "toArrow", lambda own: fetched.append(to_arrow(own)) or fetched[-1]
    )
    found = cblock.spark.pairs(frame, top_k=5, sample_size=300)
    assert max(map(len, fetched)) == 300
    model = cblock.spark.learn(frame.repartition(2), sample_size=300)
    assert "forecast for    1,500 records" in model.summary
    assert sorted(map(tuple, found.collect())) == sorted(rows_of(model.pairs(people, top_k=5)))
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
    keys = cblock.to_splink(found).toArrow()
    assert sorted(rows_of(keys)) == sorted(rows_of(cblock.to_splink(found.toArrow())))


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
    conventions = cblock._native.SparkPlan(model, False, options).settle(sample, 1, {})
    plan = _Plan(model.to_bytes(), list(row), False, conventions, "UTC", options)

    def batches():
        for start in range(0, records, 5000):
            ids = [str(at) for at in range(start, start + 5000)]
            columns = {name: [value] * 5000 for name, value in row.items()} | {"id": ids}
            yield pyarrow.record_batch(columns | {"native": pyarrow.array(ids, "binary")})

    # Each record is sent under its id, and then under the one key.
    keyed = (batch.take(list(range(1, len(batch), 2))) for batch in plan.run("key", batches()))
    assert sum(map(len, plan.run("pairs", keyed))) >= records // 2 - 1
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
