//! `pairs` and `block` write the same rows as CSV, JSON Lines and Parquet.

use crate::common::Scratch;
use parquet::file::reader::{FileReader, SerializedFileReader};

fn learned(records: usize) -> Scratch {
    let rows: String = (0..records).map(|id| format!("p{id},n{} x{}\n", id / 2, id % 9)).collect();
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("id,name\n\"a,\"\"é\",=1+1\n007,=1+1\n{rows}"));
    scratch.run("learn in.csv -o model -r 2").ok();
    scratch
}

/// The rows of a file in any format, with numbers in their shortest form.
fn rows(scratch: &Scratch, file: &str) -> Vec<String> {
    let short = |line: &str| match line.rsplit_once(',') {
        Some((start, score)) if score.contains('.') && start.contains(',') => {
            format!("{start},{}", score.parse().map_or(score.into(), |n: f64| n.to_string()))
        }
        _ => line.into(),
    };
    scratch.run(&format!("clean {file}")).ok().stdout.lines().map(short).collect()
}

#[test]
fn every_format_has_the_rows_of_the_csv() {
    let scratch = learned(300);
    for command in ["pairs", "pairs --top-k 1", "block"] {
        let command = format!("{command} in.csv -m model");
        scratch.run(&format!("{command} -o out.csv")).ok();
        let expected = rows(&scratch, "out.csv");
        assert!(expected.len() > 100 && expected.concat().contains("\"a,\"\"é\""));
        for format in ["jsonl", "parquet"] {
            scratch.run(&format!("{command} -o out.{format}")).ok();
            scratch.shell(&format!("$CBLOCK {command} --to {format} --threads 1 >piped")).ok();
            let bytes = |name: &str| std::fs::read(scratch.path(name)).unwrap();
            assert!(bytes("piped") == bytes(&format!("out.{format}")), "{command} {format}");
            assert!(bytes("piped").starts_with(if format == "jsonl" { b"{\"" } else { b"PA" }));
            assert!(rows(&scratch, "piped") == expected, "{command} {format}");
        }
    }
}

#[test]
fn only_csv_is_changed_for_spreadsheets() {
    let scratch = learned(10);
    let first = |flags: &str| {
        let text = scratch.run(&format!("pairs in.csv -m model --fields {flags}")).ok().stdout;
        text.lines().find(|line| line.contains("007") && line.contains('é')).unwrap().to_owned()
    };
    assert_eq!(first(""), "007,\"a,\"\"é\",1.000000,'=1+1,'=1+1");
    let json =
        r#"{"left":"007","right":"a,\"é","score":1.000000,"left_name":"=1+1","right_name":"=1+1"}"#;
    assert_eq!(first("--to jsonl"), json);
    let run = scratch.run_with_stdin("pairs - --fields", "id,name\n1,a;=1+1;\n2,a;=1+1;\n");
    assert!(run.ok().stdout.ends_with(",\"a;=1+1;\",\"a;=1+1;\"\n"));
}

#[test]
fn parquet_with_no_pairs_is_a_valid_file() {
    let scratch = learned(10);
    scratch.run_with_stdin("pairs - -m model -o out.parquet", "id,name\n").ok();
    assert_eq!(rows(&scratch, "out.parquet"), ["id,left,right,score"]);
}

#[cfg(target_os = "linux")]
#[test]
fn parquet_is_written_in_row_groups_and_whole_or_not_at_all() {
    let long = "x".repeat(20_000);
    let rows: String = (0..60).map(|id| format!("{id},{long}{id}\n")).collect();
    let scratch = learned(10);
    scratch.write("long.csv", format!("id,name\n{rows}"));
    let pairs = "$CBLOCK pairs long.csv --fields";
    scratch.shell(&format!("{pairs} -o out.parquet")).notes(&["1,770 pairs"]);
    let file = std::fs::File::open(scratch.path("out.parquet")).unwrap();
    assert_eq!(SerializedFileReader::new(file).unwrap().num_row_groups(), 3);

    scratch.write("out.parquet", "older");
    let capped = format!("trap '' XFSZ; ulimit -f 10; {pairs} -o out.parquet");
    scratch.shell(&capped).fails(&["cannot write out.parquet"]);
    assert_eq!(scratch.read("out.parquet"), "older");
    let run = scratch.shell(&format!("({pairs} -q --to parquet; echo exit $? >&2) | head -c 4"));
    assert_eq!((&*run.stdout, &*run.stderr), ("PAR1", "exit 0\n"));
}
