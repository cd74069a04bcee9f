//! Standard input can be read only once, and must give what a file of the same bytes does.

use std::sync::Arc;

use cblock_io::arrow_array::{ArrayRef, RecordBatch, StringArray};
use parquet::file::properties::WriterProperties;

use crate::common::Scratch;
use crate::common::written::columnar::{ipc, parquet};
use crate::common::written::packing::{COMPRESSIONS, tar, zip};
use crate::common::written::workbooks::{text, xlsx};

fn workbook(rows: [[&str; 2]; 2]) -> Vec<u8> {
    let row = |(number, [a, b]): (u8, [&str; 2])| {
        format!("<row>{}{}</row>", text(&format!("A{number}"), a), text(&format!("B{number}"), b))
    };
    xlsx(&[("name=\"S\"", &String::from_iter((1..).zip(rows).map(row)))], "")
}

#[test]
fn every_format_is_read_from_a_pipe() {
    let csv = "id,name\n1,Zoë\n";
    let names: ArrayRef = Arc::new(StringArray::from(vec!["Zoë"]));
    let mut files = vec![
        "\u{feff}id,name\r\n1,Zoë\r\n".into(),
        tar(&[("a.csv", csv.as_bytes())]),
        zip(&[("a.csv", csv.as_bytes())]),
        workbook([["id", "name"], ["1", "Zoë"]]),
        parquet("binary name (STRING)", &["Zoë".into()], WriterProperties::builder()),
    ];
    let (start, rest) = csv.as_bytes().split_at(9);
    files.extend(COMPRESSIONS.map(|(_, pack)| [pack(start), pack(rest)].concat()));
    files.extend(ipc(&[RecordBatch::try_from_iter([("name", names)]).unwrap()], None));
    for file in files {
        assert_eq!(Scratch::new().run_with_stdin("clean -", file).ok().stdout, csv);
    }
    let arrays = Scratch::new().run_with_stdin("clean - --header id,name", r#"[[1,"Zoë"]]"#);
    assert_eq!(arrays.ok().stdout, csv);
}

#[test]
fn a_key_may_first_appear_late_even_in_a_pipe() {
    let early: String = (1..5000).map(|id| format!("{{\"id\":{id}}}\n")).collect();
    let run = Scratch::new().run_with_stdin("clean -", early + r#"{"late":"x","id":5000}"#).ok();
    assert!(run.stdout.starts_with("id,late\n1,\n") && run.stdout.ends_with("4999,\n5000,x\n"));
}

#[test]
fn labels_may_be_a_workbook() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,a\np1,x\np2,x\n").run("learn in.csv -o model").ok();
    let labels = workbook([["left", "right"], ["p1", "p2"]]);
    assert!(
        scratch
            .run_with_stdin("eval in.csv -m model -l -", labels)
            .ok()
            .stdout
            .contains("Found 1 of 1 ")
    );
}
