//! Files from the real PySpark, pandas, Polars, DuckDB and openpyxl give the pairs of the clean CSV.
//! It needs Java 17 and Python with `venv`:
//!
//! `cargo test --test integration writers:: -- --ignored`

use std::path::Path;
use std::process::Command;

use crate::common::{Run, Scratch};

const WRITERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/writers");

/// Calls a function of `write.py`, in the virtual environment that the checks use.
fn python(scratch: &Scratch, function: &str) {
    let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tools-venv");
    if !venv.join("bin/pip").exists() {
        Run::of(Command::new("python3").args(["-m", "venv"]).arg(&venv), b"").ok();
    }
    let program = venv.join("bin/python");
    let install = ["-m", "pip", "install", "-q", "-r", "requirements.txt"];
    Run::of(Command::new(&program).current_dir(WRITERS).args(install), b"").ok();
    let mut python = Command::new(&program);
    python.current_dir(scratch.path("")).env("PYTHONPATH", WRITERS).env_remove("SPARK_HOME");
    python.env("PYSPARK_PYTHON", &program).env("SPARK_LOCAL_IP", "127.0.0.1");
    Run::of(python.args(["-B", "-c", &format!("import write; write.{function}()")]), b"").ok();
}

fn sorted_lines(run: Run) -> Vec<String> {
    let mut lines: Vec<_> = run.ok().stdout.lines().map(String::from).collect();
    lines.sort();
    lines
}

#[test]
#[ignore = "needs Java and Python"]
fn real_programs_write_what_cblock_reads_and_read_what_it_writes() {
    let scratch = Scratch::new();
    python(&scratch, "write_all");
    let files = scratch.names();
    assert_eq!(files.len(), 37, "{files:?}");
    scratch.run("learn clean.csv -o model -s 10").ok();
    let pairs =
        |file: &str, flags: &str| sorted_lines(scratch.run(&format!("pairs {file} {flags}")));
    let (learned, applied) = (pairs("clean.csv", "-s 10"), pairs("clean.csv", "-m model"));
    assert!(applied.len() > 500);
    for file in &files {
        assert!(pairs(file, "-m model") == applied, "{file}, with a model");
        // Learning depends on the order of the records, which partitions change.
        if !file.ends_with("by_visits") {
            let header =
                if file == "spark_no_header" { "--header id,name,address,born,visits" } else { "" };
            assert!(pairs(file, &format!("-s 10 {header}")) == learned, "{file}");
        }
    }

    // Pairs do not show a quote or a backslash that was misread, so the text is compared too.
    let texts = |file: &str| {
        let lines = sorted_lines(scratch.run(&format!("clean {file} -m model")));
        // pandas' writer of OpenDocument turns a carriage return into a form feed.
        Vec::from_iter(
            lines.iter().map(|line| line.rsplitn(3, ',').last().unwrap().replace('\x0C', "")),
        )
    };
    for file in &files {
        assert_eq!(texts(file), texts("clean.csv"), "{file}");
    }

    for format in ["csv", "jsonl", "parquet"] {
        scratch.run(&format!("pairs clean.csv -m model -o pairs.{format}")).ok();
    }
    python(&scratch, "check_outputs");
}
