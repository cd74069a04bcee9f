//! The PySpark example, in local mode. It needs Java 17 and Python with `venv`:
//!
//! `cargo test --test integration spark:: -- --ignored`

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::common::*;
use cblock_core::Record;

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/spark");
const LOCAL: &str = "--master local[2] --conf spark.ui.enabled=false \
    --conf spark.driver.host=127.0.0.1 --conf spark.driver.bindAddress=127.0.0.1";

/// The programs of a virtual environment under `target/`.
static VENV: LazyLock<PathBuf> = LazyLock::new(|| {
    let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join("spark-venv");
    if !venv.join("bin/pip").exists() {
        Run::of(Command::new("python3").args(["-m", "venv"]).arg(&venv), b"").ok();
    }
    let mut pip = Command::new(venv.join("bin/pip"));
    Run::of(pip.current_dir(EXAMPLE).args(["install", "-q", "-r", "requirements.txt"]), b"").ok();
    venv.join("bin")
});

fn submit(job: &Job, args: &str) -> Run {
    // A job that hangs is killed, with all its processes, and its exit code is then 124.
    let mut spark = job.command("timeout", "--kill-after=10 300");
    spark.arg(VENV.join("spark-submit")).args(LOCAL.split_whitespace());
    let path = format!("{}:{}", VENV.display(), std::env::var("PATH").unwrap());
    spark.env("PATH", path).env("SPARK_LOCAL_IP", "127.0.0.1").env_remove("SPARK_HOME");
    spark.arg(format!("{EXAMPLE}/pairs.py")).args(args.split_whitespace());
    spark.args(["--partitions", "3", "--binaries"]).arg(Path::new(MAP).parent().unwrap());
    Run::of(spark.arg("--model").arg(job.path("model.cblock")), b"")
}

fn output_lines(job: &Job) -> Vec<String> {
    let part = |number| fs::read_to_string(job.path(&format!("pairs/part-{number:05}"))).unwrap();
    sorted(&(0..3).map(part).collect::<String>())
}

#[test]
#[ignore = "needs Java and Python"]
fn spark_gives_the_local_pairs() {
    let job = Job::outgrown();
    submit(&job, "records.csv pairs").ok();
    assert_same(&output_lines(&job), &job.pairs());
}

#[test]
#[ignore = "needs Java and Python"]
fn spark_gives_the_local_top_k() {
    let job = Job::outgrown();
    submit(&job, "records.csv pairs --top-k 2").ok();
    assert_same(&output_lines(&job), &job.top_pairs(2));
}

#[test]
#[ignore = "needs Java and Python"]
fn a_bad_line_fails_the_spark_job() {
    let job = Job::sample();
    job.write("records.csv", job.csv() + "2,Bo\n");
    let run = submit(&job, "records.csv pairs");
    assert_eq!(run.code, Some(1));
    assert!(run.stderr.contains("expected 8 fields, found 2"), "{}", run.stderr);
    assert!(!job.path("pairs/_SUCCESS").exists());
}

/// With `--top-k`, the failing reducer feeds the next job's mapper within one Spark stage.
#[test]
#[ignore = "needs Java and Python"]
fn a_reducer_that_fails_under_top_k_fails_the_spark_job_with_its_message() {
    let job = Job::sample();
    let csv = job.csv();
    job.write("records.csv", format!("{csv}{}\n", csv.lines().nth(1).unwrap()));
    let run = submit(&job, "records.csv pairs --top-k 2");
    assert_eq!(run.code, Some(1));
    let message = format!("code 4: cblock-reduce: the id {:?} is repeated", job.table.row(0).id());
    assert!((run.stdout + &run.stderr).contains(&message), "{}", run.stderr);
    assert!(!job.path("pairs/_SUCCESS").exists());
}

/// Only here is PySpark installed, so that mypy sees its types.
#[test]
#[ignore = "needs Python"]
fn the_example_passes_ruff_and_mypy() {
    let folder = tempfile::tempdir().unwrap();
    for (tool, args) in [("ruff", "check"), ("ruff", "format --check"), ("mypy", "--strict")] {
        let mut command = Command::new(VENV.join(tool));
        command.current_dir(&folder).args(args.split_whitespace());
        Run::of(command.arg(format!("{EXAMPLE}/pairs.py")), b"").ok();
    }
}
