//! Delimited text as people and programs save it.

use crate::common::{Scratch, clean_with};
use crate::written::packing::COMPRESSIONS;
use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

const CLEAN: &str = "id,name,city\n1,Zoë,Köln\n2,\"Lee, Jo\",Oslo\n";

#[test]
fn a_byte_order_mark_and_crlf_are_dropped() {
    let content = b"\xEF\xBB\xBFid,name\r\n1,x\r\n";
    assert_eq!(clean_with(content, "").ok().text, "id,name\n1,x\n");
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
        let run = clean_with(content, "").ok();
        assert_eq!((&*run.text, &*run.messages), (CLEAN, ""), "{content:?}");
    }
}

#[test]
fn a_separator_inside_a_value_does_not_mislead() {
    assert_eq!(clean_with("id;name\n1;\"a;b\"", "").ok().text, "id,name\n1,a;b\n");
    assert_eq!(
        clean_with("id;size\n1;2,5\n2;3,5\n", "").ok().text,
        "id,size\n1,\"2,5\"\n2,\"3,5\"\n"
    );
    assert_eq!(
        clean_with("id,tags\n1,a|b|c\n2,d|e|f\n", "").ok().text,
        "id,tags\n1,a|b|c\n2,d|e|f\n"
    );
    assert_eq!(
        clean_with("name\nAnn\nBo\nLee, Jo\n", "").ok().text,
        "id,name\n1,Ann\n2,Bo\n3,\"Lee, Jo\"\n"
    );
    assert_eq!(clean_with("id name\n1 x\n", "--separator space").ok().text, "id,name\n1,x\n");
}

#[test]
fn titles_are_skipped_with_a_note() {
    for title in ["Members\n\n", "Members,,\n,,\n", "# Members, by city\n# 2024\n", ",Members,\n"] {
        assert_eq!(clean_with(format!("{title}{CLEAN}"), "").notes(&["Members"]).text, CLEAN);
    }
    assert_eq!(clean_with(format!("a,b,c\n{CLEAN}"), "--skip-lines 1").ok().text, CLEAN);
}

#[test]
fn a_first_record_is_not_taken_for_a_header() {
    for content in ["1,Zoë,Köln\n2,Jo,Oslo\n", "r1,Zoë,Köln\nr2,Jo,Oslo\n"] {
        clean_with(content, "").fails(&["in: line 1", "--header"]);
        let run = clean_with(content, "--header id,name,city").ok();
        assert_eq!(run.text, format!("id,name,city\n{content}"));
    }
    let run = clean_with("land,2023\nNO,5\n", "--skip-lines 0").ok();
    assert_eq!(run.text, "id,land,2023\n1,NO,5\n");
}

#[test]
fn nameless_and_repeated_columns_keep_their_values() {
    let run = clean_with("id,,name,name\n1,a,b,c\n", "").ok();
    assert_eq!(run.text, "id,column_2,name,name_4\n1,a,b,c\n");
}

#[test]
fn a_repeated_header_is_dropped_with_a_note() {
    let run = clean_with(format!("{CLEAN}\u{feff}id,name,city\n3,Al,Rome\n"), "");
    assert_eq!(run.notes(&["line 4", "header"]).text, format!("{CLEAN}3,Al,Rome\n"));
    clean_with(format!("{CLEAN}id,city,name\n3,Rome,Al\n"), "").fails(&["line 4", "another order"]);
}

#[test]
fn a_row_of_the_wrong_width_is_an_error() {
    clean_with(format!("{CLEAN}3,Lee, Al,Rome\n"), "")
        .fails(&["line 4", "expected 3 fields, found 4"]);
    clean_with(format!("{CLEAN}3,Lee, Al,\n"), "").fails(&["line 4", "expected 3 fields, found 4"]);
    clean_with("id,name\n1,a,b\n2,c,d\n", "").fails(&["line 2", "expected 2 fields, found 3"]);
    let short = format!("{CLEAN}3,Al\n");
    clean_with(&short, "").fails(&["line 4", "--short-rows"]);
    assert_eq!(clean_with(&short, "--short-rows").ok().text, format!("{CLEAN}3,Al,\n"));
}

#[test]
fn stray_quotes_never_swallow_rows() {
    for (content, last) in [
        ("id\tname\n1\t\"a\n2\tb\n", "2,b\n"),
        ("id\tname\n1\t\"a\n2\t12\" b\n", "2,\"12\"\" b\"\n"),
        ("id\tname\n1\t\"a\n2\t12\"\n", "2,\"12\"\"\"\n"),
    ] {
        clean_with(content, "").fails(&["line 2", "--no-quotes"]);
        let run = clean_with(content, "--no-quotes").ok();
        assert_eq!(run.text, format!("id,name\n1,\"\"\"a\"\n{last}"));
    }
    clean_with("id,name\n1,\"a\n2,12\"\n", "").notes(&["line 2", "--no-quotes"]);
    clean_with("\"id,name\n1,a\n", "").fails(&["line 1", "not closed"]);
}

#[test]
fn rows_of_units_and_totals_are_pointed_out() {
    clean_with("id,size\n,kg\n1,5\n", "").fails(&["line 2", "id", "empty"]);
    clean_with("id,size\n1,5\n2,6\nTotal,11\n", "").notes(&["line 4", "totals"]);
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<_> = format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
            assert_eq!(clean_with(bytes, "").ok().text, CLEAN);
        }
    }
}

#[test]
fn one_late_byte_is_windows_1252() {
    let rows: String = (3..100_003).map(|id| format!("{id},x\n")).collect();
    let content = [b"id,name\n", rows.as_bytes(), b"2,Caf\xE9\n"].concat();
    let run = clean_with(&content, "").notes(&["line 100002", "Windows-1252"]);
    assert!(run.text.ends_with("100002,x\n2,Café\n"));
    clean_with(&content, "--encoding utf-8").fails(&["line 100002", "not UTF-8"]);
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
        assert_eq!(clean_with(encoding.encode(&content).0, "").notes(&["not UTF-8"]).text, content);
    }
    assert_eq!(clean_with(b"id,a\n1,\xDF\n", "--encoding cp1251").ok().text, "id,a\n1,Я\n");
}

#[test]
fn gzip_is_read_whole_or_refused() {
    let (start, rest) = CLEAN.as_bytes().split_at(15);
    let members = [start, rest].map(COMPRESSIONS[0].1).concat();
    assert_eq!(clean_with(&members, "").ok().text, CLEAN);
    clean_with(&members[..members.len() - 5], "").fails(&["in", "gzip"]);
}

#[test]
fn files_that_are_not_records_are_named_for_what_they_are() {
    clean_with(b"PK\x03\x04\x14\0", "").fails(&["zip archive or workbook", "cut short"]);
    clean_with((0..=255).collect::<Vec<u8>>(), "").fails(&["binary"]);
    clean_with("", "").fails(&["in is empty"]);
    Scratch::new().clean("absent.csv").fails(&["absent.csv"]);
}

#[test]
fn separators_inside_quoted_fields_are_not_the_files() {
    let content = "\"id\",\"a;x;1\",\"b;y\"\n\"1\",\"c;z;2\",\"d;w\"\n";
    assert_eq!(clean_with(content, "").ok().text, content.replace('"', ""));
}
