//! Delimited text as people and programs save it, seen through `cblock clean`.

use std::io::Write;

use crate::common::{Run, Scratch};
use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

const CLEAN: &str = "id,name,city\n1,Zoë,Köln\n2,\"Lee, Jo\",Oslo\n";

fn clean(content: impl AsRef<[u8]>, flags: &str) -> Run {
    Scratch::new().write("in.csv", content).run(&format!("clean in.csv {flags}"))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_byte_order_mark_and_crlf_go_by_file_and_by_stdin() {
    let content = b"\xEF\xBB\xBFid,name\r\n1,x\r\n";
    assert_eq!(clean(content, "").ok().stdout, "id,name\n1,x\n");
    assert_eq!(Scratch::new().run_with_stdin("clean -", content).ok().stdout, "id,name\n1,x\n");
}

#[test]
fn layouts_that_need_no_flag_and_no_note() {
    for content in [
        "id,name,city\r1,Zoë,Köln\r2,\"Lee, Jo\",Oslo",
        "id;name;city\n1;Zoë;Köln\r\n2;Lee, Jo;Oslo\n",
        "id\tname\tcity\n1\tZoë\tKöln\n2\tLee, Jo\tOslo\n",
        "id|name|city|\n1|Zoë|Köln|\n2|Lee, Jo|Oslo|\n",
        "id\x01name\x01city\n1\x01Zoë\x01Köln\n2\x01Lee, Jo\x01Oslo\n",
        "id,name,city\n1,Zoë,Köln,\n2,\"Lee, Jo\",Oslo,\n",
        "id,name,city\t\n1,Zoë,Köln\t\n2,\"Lee, Jo\",Oslo\t\n",
        "\n\nid , name , city\n1, Zoë ,Köln\n  \n,,\n2, \"Lee, Jo\" ,Oslo\n,,\n\x1A",
        "sep=;\nid;name;city\n1;Zoë;Köln\n2;Lee, Jo;Oslo\n",
        "```csv\nid,name,city\n1,Zoë,Köln\n2,\"Lee, Jo\",Oslo\n```\n",
        "id,name,city\n1,Zoë,Köln\n2,\"Lee,\r\nJo\",Oslo\n",
    ] {
        let run = clean(content, "").ok();
        assert_eq!((&*run.stdout, &*run.stderr), (CLEAN, ""), "{content:?}");
    }
}

#[test]
fn a_separator_inside_a_value_does_not_mislead() {
    assert_eq!(clean("id;name\n1;\"a;b\"", "").ok().stdout, "id,name\n1,a;b\n");
    assert_eq!(clean("id;size\n1;2,5\n2;3,5\n", "").ok().stdout, "id,size\n1,\"2,5\"\n2,\"3,5\"\n");
    assert_eq!(clean("id,tags\n1,a|b|c\n2,d|e|f\n", "").ok().stdout, "id,tags\n1,a|b|c\n2,d|e|f\n");
    assert_eq!(
        clean("name\nAnn\nBo\nLee, Jo\n", "").ok().stdout,
        "id,name\n1,Ann\n2,Bo\n3,\"Lee, Jo\"\n"
    );
    assert_eq!(clean("id name\n1 x\n", "--separator space").ok().stdout, "id,name\n1,x\n");
}

#[test]
fn titles_are_skipped_with_a_note() {
    for title in ["Members\n\n", "Members,,\n,,\n", "# Members, by city\n# 2024\n", ",Members,\n"] {
        assert_eq!(clean(format!("{title}{CLEAN}"), "").notes(&["Members"]).stdout, CLEAN);
    }
    assert_eq!(clean(format!("a,b,c\n{CLEAN}"), "--skip-lines 1").ok().stdout, CLEAN);
}

#[test]
fn a_first_record_is_not_taken_for_a_header() {
    for content in ["1,Zoë,Köln\n2,Jo,Oslo\n", "r1,Zoë,Köln\nr2,Jo,Oslo\n"] {
        clean(content, "").fails(&["in.csv: line 1", "--header"]);
        let run = clean(content, "--header id,name,city").ok();
        assert_eq!(run.stdout, format!("id,name,city\n{content}"));
    }
    let run = clean("land,2023\nNO,5\n", "--skip-lines 0").ok();
    assert_eq!(run.stdout, "id,land,2023\n1,NO,5\n");
}

#[test]
fn nameless_and_repeated_columns_keep_their_values() {
    let run = clean("id,,name,name\n1,a,b,c\n", "").ok();
    assert_eq!(run.stdout, "id,column_2,name,name_4\n1,a,b,c\n");
}

#[test]
fn a_repeated_header_is_dropped_with_a_note() {
    let run = clean(format!("{CLEAN}\u{feff}id,name,city\n3,Al,Rome\n"), "");
    assert_eq!(run.notes(&["line 4", "header"]).stdout, format!("{CLEAN}3,Al,Rome\n"));
    clean(format!("{CLEAN}id,city,name\n3,Rome,Al\n"), "").fails(&["line 4", "another order"]);
}

#[test]
fn a_row_of_the_wrong_width_is_an_error() {
    clean(format!("{CLEAN}3,Lee, Al,Rome\n"), "").fails(&["line 4", "expected 3 fields, found 4"]);
    clean(format!("{CLEAN}3,Lee, Al,\n"), "").fails(&["line 4", "expected 3 fields, found 4"]);
    clean("id,name\n1,a,b\n2,c,d\n", "").fails(&["line 2", "expected 2 fields, found 3"]);
    let short = format!("{CLEAN}3,Al\n");
    clean(&short, "").fails(&["line 4", "--short-rows"]);
    assert_eq!(clean(&short, "--short-rows").ok().stdout, format!("{CLEAN}3,Al,\n"));
}

#[test]
fn stray_quotes_never_swallow_rows() {
    for (content, last) in [
        ("id\tname\n1\t\"a\n2\tb\n", "2,b\n"),
        ("id\tname\n1\t\"a\n2\t12\" b\n", "2,\"12\"\" b\"\n"),
        ("id\tname\n1\t\"a\n2\t12\"\n", "2,\"12\"\"\"\n"),
    ] {
        clean(content, "").fails(&["line 2", "--no-quotes"]);
        let run = clean(content, "--no-quotes").ok();
        assert_eq!(run.stdout, format!("id,name\n1,\"\"\"a\"\n{last}"));
    }
    clean("id,name\n1,\"a\n2,12\"\n", "").notes(&["line 2", "--no-quotes"]);
    clean("\"id,name\n1,a\n", "").fails(&["line 1", "not closed"]);
}

#[test]
fn rows_of_units_and_totals_are_pointed_out() {
    clean("id,size\n,kg\n1,5\n", "").fails(&["line 2", "id", "empty"]);
    clean("id,size\n1,5\n2,6\nTotal,11\n", "").notes(&["line 4", "totals"]);
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<_> = format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
            assert_eq!(clean(bytes, "").ok().stdout, CLEAN);
        }
    }
}

#[test]
fn one_late_byte_is_windows_1252() {
    let rows: String = (3..100_003).map(|id| format!("{id},x\n")).collect();
    let content = [b"id,name\n", rows.as_bytes(), b"2,Caf\xE9\n"].concat();
    let run = clean(&content, "").notes(&["line 100002", "Windows-1252"]);
    assert!(run.stdout.ends_with("100002,x\n2,Café\n"));
    clean(&content, "--encoding utf-8").fails(&["line 100002", "not UTF-8"]);
}

#[test]
fn other_encodings_need_strong_evidence_or_the_flag() {
    for (encoding, text) in [
        (WINDOWS_1251, "Иванова Мария живёт в городе Москва"),
        (SHIFT_JIS, "山田さんは東京都の新宿区に住んでいます"),
        (GBK, "北京市海淀区中关村大街的有限公司"),
        (WINDOWS_1250, "Małgorzata Dąbrowska mieszka w Białymstoku przy ulicy Książęcej"),
        (WINDOWS_1252, "Þórður Guðmundsson and José Muñoz’s café in São João"),
    ] {
        let rows: String = (1..6).map(|id| format!("{id},{text}\n")).collect();
        let content = format!("id,name\n{rows}");
        assert_eq!(clean(encoding.encode(&content).0, "").notes(&["not UTF-8"]).stdout, content);
    }
    assert_eq!(clean(b"id,a\n1,\xDF\n", "--encoding cp1251").ok().stdout, "id,a\n1,Я\n");
}

#[test]
fn gzip_is_read_whole_or_refused() {
    let (start, rest) = CLEAN.as_bytes().split_at(15);
    let members = [gzip(start), gzip(rest)].concat();
    assert_eq!(clean(&members, "").ok().stdout, CLEAN);
    assert_eq!(Scratch::new().run_with_stdin("clean -", &members).ok().stdout, CLEAN);
    clean(&members[..members.len() - 5], "").fails(&["in.csv", "gzip"]);
}

#[test]
fn files_that_are_not_records_are_named_for_what_they_are() {
    clean(b"PK\x03\x04\x14\0", "").fails(&["zip archive or workbook", "cut short"]);
    clean((0..=255).collect::<Vec<u8>>(), "").fails(&["binary"]);
    clean("", "").fails(&["in.csv is empty"]);
    Scratch::new().run("clean absent.csv").fails(&["absent.csv"]);
}

#[test]
fn separators_inside_quoted_fields_are_not_the_files() {
    let content = "\"id\",\"a;x;1\",\"b;y\"\n\"1\",\"c;z;2\",\"d;w\"\n";
    assert_eq!(clean(content, "").ok().stdout, content.replace('"', ""));
}
