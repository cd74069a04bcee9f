//! Inputs that could pass for something else are read rightly, noted or refused.

use crate::common::Scratch;
use crate::common::made_up::draw;
use crate::common::written::workbooks::{text, xlsx};

const TWO: &str = "id,name\n1,Ann Lee\n2,Ann Lea\n";

#[test]
fn a_table_that_keeps_its_old_rows_is_refused_from_above_and_within() {
    for (mark, name) in [
        ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ("metadata/00001-5e1f.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ] {
        let scratch = Scratch::new();
        scratch.write(&format!("lake/table/{mark}"), "{}").write("lake/table/data/part-0.csv", TWO);
        for folder in ["lake", "lake/table", "lake/table/data"] {
            scratch.run(&format!("pairs {folder}")).fails(&[name, "export it"]);
        }
        scratch.run("pairs lake/table/data/part-0.csv").notes(&[name]);
    }
}

#[test]
fn text_with_several_lines_a_record_is_refused_by_name() {
    for (content, name) in [
        ("\u{feff}Provider: A library\n\nTY  - JOUR\nTI  - Tides\nER  - \n", "RIS"),
        ("BEGIN:VCARD\r\nFN:Ann Lee\r\nEND:VCARD\r\n", "vCard"),
        ("% Exported\n@Article{lee,\n  title = {Tides},\n}\n", "BibTeX"),
        ("PMID- 1\nTI  - Tides\n", "MEDLINE"),
    ] {
        Scratch::new().write("in.txt", content).run("pairs in.txt").fails(&["in.txt", name, "CSV"]);
    }
    Scratch::new()
        .write("in.csv", "id,card\n1,\"\nBEGIN:VCARD\nEND:VCARD\"\n")
        .run("pairs in.csv")
        .ok();
}

#[test]
fn amounts_are_not_coordinates() {
    for currency in ["", " EUR"] {
        let row =
            |id| format!("{id};{}.{},{}{currency}\n", 1 + id, 100 + draw(id, 1, 900), 10 + id);
        let scratch = Scratch::new();
        scratch.write("in.csv", format!("id;price\n{}", String::from_iter((0..40).map(row))));
        assert!(!scratch.run("learn in.csv -o m").ok().stderr.contains("coordinates"));
    }
}

#[test]
fn vectors_are_set_aside_and_alone_are_an_error() {
    let vector = |id| {
        Vec::from_iter((0..16).map(|at| format!("-0.{}", 1001 + draw(id, at, 8000)))).join(",")
    };
    let line = |id| format!("{{\"id\":{id},\"name\":\"Ann Lee\",\"meaning\":[{}]}}\n", vector(id));
    let scratch = Scratch::new();
    scratch.write("in.jsonl", line(1) + &line(2));
    let run = scratch.run("pairs in.jsonl").notes(&["set aside \"meaning\"", "vectors"]);
    assert_eq!(run.stdout, "left,right,score\n1,2,1.000000\n");
    scratch.run("pairs in.jsonl --exclude name").fails(&["\"meaning\" holds vectors"]);
}

#[test]
fn the_order_of_dates_is_asked_for_only_if_it_changes_which_agree() {
    let dates = "id,day\n1,01/03/2014\n2,1/3/2014\n3,01/07/2015\n";
    let scratch = Scratch::new();
    let run = scratch.write("in.csv", dates).run("pairs in.csv").notes(&["--date-order"]);
    assert!(run.stdout.contains("1,2,1.000000"));
    scratch
        .write("in.csv", format!("{dates}4,2014-03-01\n"))
        .run("pairs in.csv")
        .fails(&["--date-order"]);
}

#[test]
fn a_formula_without_its_value_gets_a_note() {
    let stderr = |cell: &str| {
        let rows = format!(
            "<row>{}{}</row><row>{}{cell}</row>",
            text("A1", "id"),
            text("B1", "name"),
            text("A2", "1")
        );
        Scratch::new().write("in", xlsx(&[("name=\"S\"", &rows)], "")).run("clean in").ok().stderr
    };
    assert!(stderr(r#"<c r="B2"><f>A2</f><v/></c>"#).contains("no saved value"));
    assert_eq!(stderr(r#"<c r="B2"><f>A2</f><v>1</v></c>"#), "");
    assert_eq!(stderr(r#"<c r="B2" t="str"><f>""</f><v/></c>"#), "");
}

#[test]
fn an_empty_part_file_gets_a_note() {
    let scratch = Scratch::new();
    scratch
        .write("job/part-0", TWO)
        .write("job/part-1", "")
        .run("pairs job")
        .notes(&["part-1 is empty"]);
}

#[cfg(target_os = "linux")]
#[test]
fn records_that_do_not_fit_in_memory_get_advice() {
    let scratch = Scratch::new();
    let sparse = (0..20_000).map(|id| format!("{{\"id\":{id},\"k{}\":\"a\"}}\n", id % 9000));
    let long = (0..300).map(|id| format!("{id},{}\n", "a b ".repeat(100_000)));
    scratch.write("sparse", sparse.collect::<String>());
    scratch.write("long", format!("id,text\n{}", long.collect::<String>()));
    for (input, kilobytes) in [("sparse", 400_000), ("long", 120_000)] {
        let run = scratch
            .shell(&format!("ulimit -v {kilobytes}; $CBLOCK pairs {input} --threads 1 -o out"));
        assert_eq!(run.fails(&["do not fit in the memory", "--columns"]).code, Some(1));
    }
    assert_eq!(scratch.names(), ["long", "sparse"]);
}
