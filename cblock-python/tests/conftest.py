"""The tests compare the installed package with the real command line, on its made-up people."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import cblock
import pytest

PROJECT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def cli():
    """Runs the command line, and returns its output. CBLOCK may name one that is built."""
    build = [
        "cargo",
        "run",
        "--quiet",
        "--manifest-path",
        PROJECT / "Cargo.toml",
        "--bin",
        "cblock",
    ]
    program = [os.environ["CBLOCK"]] if "CBLOCK" in os.environ else [*build, "--"]

    def run(*arguments):
        done = subprocess.run([*program, *map(str, arguments)], capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


@pytest.fixture(scope="session")
def cli_pairs(cli):
    def run(*arguments):
        _, *rows = csv.reader(io.StringIO(cli("pairs", *arguments)))
        assert rows
        return [(left, right, float(score)) for left, right, score, *_ in rows]

    return run


@pytest.fixture(scope="session")
def demo(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    cli("demo", "--records", 1500, "--only-data", "--dir", folder)
    return folder


@pytest.fixture(scope="session")
def people_csv(demo):
    return demo / "people.csv"


@pytest.fixture(scope="session")
def duplicates_csv(demo):
    return demo / "duplicates.csv"


@pytest.fixture
def people(people_csv):
    import pandas

    return pandas.read_csv(people_csv, dtype=str, keep_default_na=False)


@pytest.fixture(scope="session")
def model(people_csv):
    return cblock.learn(people_csv, quiet=True)


@pytest.fixture(scope="session")
def model_file(model, demo):
    model.save(demo / "model.cblock")
    return demo / "model.cblock"


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A master, two workers and two executors, each executor a process of its own, on loopback."""
    import pyspark
    from pyspark.sql import SparkSession

    os.environ.update(
        SPARK_HOME=os.path.dirname(pyspark.__file__),
        SPARK_SCALA_VERSION="2.12" if pyspark.__version__.startswith("3.") else "2.13",
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="127.0.0.1",
        SPARK_LOCAL_DIRS=str(tmp_path_factory.mktemp("spark")),
        PYSPARK_PYTHON=sys.executable,
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.master.rest.enabled": "false",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "3",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        # Keys then run across the ends of batches.
        "spark.sql.execution.arrow.maxRecordsPerBatch": "500",
        "spark.task.maxFailures": "1",
    }
    session = (
        SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    )
    yield session
    session.stop()
