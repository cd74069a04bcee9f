//! `cblock clean`: several files, folders, linkage and the formats that it writes.

use crate::common::Scratch;

#[test]
fn rows_are_numbered_across_files_when_there_is_no_id() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "name,city\n\nAnn,Oslo\n,\nBo,Rome\n")
        .write("b.tsv", "CITY\tName\nBern\tCy\n");
    let run = scratch.run("clean a.csv b.tsv").notes(&["row numbers"]);
    assert_eq!(run.stdout, "id,name,city\n1,Ann,Oslo\n2,Bo,Rome\n3,Cy,Bern\n");
    assert_eq!(scratch.run("clean b.tsv --id name").ok().stdout, "CITY,Name\nBern,Cy\n");
}

#[test]
fn files_of_one_set_must_have_the_same_columns() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id,name\n1,Ann\n").write("b.csv", "id,names\n2,Bo\n");
    scratch.run("clean a.csv b.csv").fails(&["a.csv", "\"names\"", "--rename"]);
    let run = scratch.run("clean a.csv b.csv --rename names=name").ok();
    assert_eq!(run.stdout, "id,name\n1,Ann\n2,Bo\n");
    scratch.run("clean a.csv --rename nmae=x").fails(&["--rename", "did you mean \"name\""]);
}

#[test]
fn part_files_have_a_header_in_each_in_the_first_or_in_none() {
    for (first, second, flags) in [
        ("id,name\nx,Ann\n", "name,id\nBo,y\n", ""),
        ("id,name\nx,Ann\n", "y,Bo\n", ""),
        ("x,Ann\t\n", "y,Bo\t\n", "--header id,name"),
        ("id\tname\t\nx\tAnn\t\n", "y\tBo\t\n", ""),
    ] {
        let scratch = Scratch::new();
        scratch.write("out/part-0", "").write("out/part-1", first).write("out/part-2", second);
        for litter in ["_SUCCESS", ".part-1.crc", "part-1.crc", "_logs/job"] {
            scratch.write(&format!("out/{litter}"), "z,junk\n");
        }
        for files in ["out", "out/part-0 out/part-1 out/part-2"] {
            let run = scratch.run(&format!("clean {files} {flags}")).ok();
            assert_eq!(run.stdout, "id,name\nx,Ann\ny,Bo\n", "{first:?} {second:?}");
        }
    }
}

#[test]
fn a_short_part_file_keeps_the_separator_of_the_first() {
    let scratch = Scratch::new();
    scratch.write("out/part-0", "id,tags\nx,a\n").write("out/part-1", "y,a|b|c\n");
    assert_eq!(scratch.run("clean out").ok().stdout, "id,tags\nx,a\ny,a|b|c\n");
}

#[test]
fn linked_files_get_a_source_and_the_union_of_their_columns() {
    let scratch = Scratch::new();
    scratch.write("x/shop.csv", "id,title,source\n1,Pen,web\n");
    scratch.write("y/shop.jsonl", r#"{"ID":1,"name":"Ink","price":2}"#);
    let run = scratch.run("clean --link x/shop.csv y/shop.jsonl --rename title=name");
    let run = run.notes(&["x/shop.csv has no column \"price\"", "--rename"]);
    assert_eq!(run.stdout, "source_2,id,name,source,price\nshop,1,Pen,web,\nshop_2,1,Ink,,2\n");
    scratch.run("clean --link x/shop.csv").fails(&["two or more"]);
}

#[test]
fn awkward_ids_come_out_intact_in_every_format() {
    let scratch = Scratch::new();
    let csv = "id,name\n\"a,b\",x\n\"c\td\",y\n\"e\"\"f\",z\n=1,w\n007,v\nNULL,u\n";
    scratch.write("in.csv", csv);
    for format in ["csv", "tsv", "jsonl"] {
        scratch.run(&format!("clean in.csv -o out.{format}")).ok();
        assert_eq!(scratch.run(&format!("clean out.{format}")).ok().stdout, csv, "{format}");
    }
    assert!(scratch.read("out.tsv").starts_with("id\tname\n"));
}

#[test]
fn an_id_with_a_line_break_needs_json_lines() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,name\n\"a\r\nb\",x\n");
    scratch.run("clean in.csv").fails(&["line 2", "--to jsonl"]);
    let run = scratch.run("clean in.csv --to jsonl").ok();
    assert_eq!(run.stdout, "{\"id\":\"a\\r\\nb\",\"name\":\"x\"}\n");
}

#[test]
fn a_header_alone_stays_a_header() {
    let run = Scratch::new().write("in.csv", "id;name\n").run("clean in.csv");
    assert_eq!(run.ok().stdout, "id,name\n");
}
