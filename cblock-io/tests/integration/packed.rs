//! Compression, archives, JSON documents, and files that are refused by name.

use crate::common::{Scratch, clean, clean_with};
use crate::written::packing::{COMPRESSIONS, tar, zip};

const CSV: &str = "id,name,city\n1,Zoë,Köln\n2,\"Lee, \"\"Jo\"\"]\",\n";

#[test]
fn compressed_files_are_read_whole_or_refused() {
    let (start, rest) = CSV.as_bytes().split_at(15);
    for (extension, pack) in COMPRESSIONS {
        let joined = [pack(start), pack(rest)].concat();
        assert_eq!(clean(&joined).ok().text, CSV, "{extension}");
        assert_eq!(clean(pack(&tar(&[("people.csv", CSV.as_bytes())]))).ok().text, CSV);
        clean(&joined[..joined.len() - 5]).fails(&["in:", "damaged or cut short"]);
        clean([&joined[..], b"3,Al,Rome\n"].concat()).fails(&["damaged or cut short"]);
    }
    let gzip = COMPRESSIONS[0].1;
    assert_eq!(clean([gzip(CSV.as_bytes()), vec![0; 512]].concat()).ok().text, CSV);
    clean((0..5).fold(Vec::from(CSV), |bytes, _| gzip(&bytes))).fails(&["limit of 4"]);
}

#[test]
fn an_archive_may_hold_one_file_and_litter() {
    let (long_name, csv) = (format!("{}/people.csv", "folder".repeat(30)), CSV.as_bytes());
    for (name, pack) in [("tar", tar as fn(&[(&str, &[u8])]) -> Vec<u8>), ("zip", zip)] {
        let whole = pack(&[("._people.csv", b"\0\x05"), (&long_name, csv), ("out/_SUCCESS", b"")]);
        assert_eq!(clean(&whole).ok().text, CSV);
        clean(pack(&[("a.csv", csv), ("b.csv", csv)])).fails(&[name, "\"a.csv\", \"b.csv\""]);
        clean(pack(&[(".hidden", csv)])).fails(&[name, "no file"]);
    }
    clean(&tar(&[("a.csv", csv)])[..530]).fails(&["tar", "cut short"]);
    let mut altered = zip(&[("a.csv", csv)]);
    altered[45] ^= 1;
    clean(altered).fails(&["zip", "damaged"]);
}

#[test]
fn a_packed_files_source_is_its_bare_name() {
    let scratch = Scratch::new();
    scratch
        .write("shop.csv.zst", COMPRESSIONS[2].1(b"id,a\n1,x\n"))
        .write("crm.csv", "id,a\n1,x\n");
    let run = scratch.clean("shop.csv.zst crm.csv --link").ok();
    assert_eq!(run.text, "source,id,a\nshop,1,x\ncrm,1,x\n");
}

#[test]
fn a_table_is_read_from_every_form_of_json() {
    let first = r#"{"id":1,"name":"Zoë","city":"Köln"}"#;
    let second = r#"{"id":2,"name":"Lee, \"Jo\"]","city":NaN}"#;
    let pretty = |object: &str| object.replacen('{', "{\n  ", 1).replace('}', "\n}");
    for content in [
        format!("[{first},{second}]"),
        format!("\u{feff}[\r\n\t{first},\r\n\t{second}\r\n]\r\n"),
        format!("```json\n[\n{},\n{}\n]\n```", pretty(first), pretty(second)),
        format!("[{first}]\n[{second}]\n"),
        format!("{}\n{}\n", pretty(first), pretty(second)),
        format!(r#"{{"0":{first},"1":{second}}}"#),
        format!(r#"{{"schema":{{"fields":[{{"name":"id"}}]}},"data":[{first},{second}]}}"#),
        format!("{{\"count\": 2, \"people\": [\n{first},\n{second}\n]}}"),
        r#"{"id":{"0":1,"1":2},"name":{"0":"Zoë","1":"Lee, \"Jo\"]"},"city":{"0":"Köln","1":null}}"#.into(),
        r#"{"id":{"5":1,"9":2},"name":{"5":"Zoë","9":"Lee, \"Jo\"]"},"city":{"5":"Köln","9":null}}"#.into(),
        r#"{"id":[1,2],"name":["Zoë","Lee, \"Jo\"]"],"city":["Köln",null]}"#.into(),
        r#"{"columns":["id","name","city"],"index":[0,1],"data":[[1,"Zoë","Köln"],[2,"Lee, \"Jo\"]",null]]}"#.into(),
    ] {
        assert_eq!(clean(&content).ok().text, CSV, "{content}");
    }
    let values = r#"[[1,"Zoë","Köln"],[2,"Lee, \"Jo\"]",null]]"#;
    assert_eq!(clean_with(values, "--header id,name,city").ok().text, CSV);
}

#[test]
fn one_nested_record_is_not_taken_for_a_table() {
    for (content, expected) in [
        (r#"{"id":1,"data":[{"a":"x"},{"a":"y"}]}"#, "id,data.a\n1,x; y\n"),
        (r#"{"who":{"name":"Ann"},"home":{"city":"Oslo"}}"#, "id,who.name,home.city\n1,Ann,Oslo\n"),
    ] {
        assert_eq!(clean(content).ok().text, expected);
    }
    clean(r#"{"name":{"a":"Ann"},"city":{"a":"Oslo"}}"#).fails(&["pandas", "orient=\"records\""]);
}

#[test]
fn json_that_is_cut_short_is_never_a_shorter_table() {
    for whole in [
        r#"[{"id":1},{"id":2}]"#,
        r#"{"id":[1,2],"a":[3,4]}"#,
        "{\n\"data\":[{\"id\":1},{\"id\":2}]}",
    ] {
        for length in 3..whole.len() {
            clean(&whole[..length]).fails(&["in:", "JSON"]);
        }
    }
    clean("[{\"id\":1},\n5]").fails(&["row 2", "not a JSON object"]);
}

#[test]
fn other_binary_files_are_refused_by_name() {
    for (start, name) in [
        (&b"ORC\x11\0\0"[..], "ORC"),
        (b"Obj\x01\x04", "Avro"),
        (b"\xFD7zXZ\0", "xz"),
        (b"\x80\x05\x95", "pickle"),
        (b"FEA1\0\0", "Feather"),
        (b"12345678DUCK@\0", "DuckDB"),
        (b"<?xml version", "XML"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1", "Excel workbook with a password"),
    ] {
        clean(start).fails(&[name]);
    }
    let run = Scratch::new().write("part-0.snappy", b"\0\0\0\x09\0\0").clean("part-0.snappy");
    run.fails(&["Snappy", "hadoop fs -text"]);
    for header in ["ORCID,id", "PAR1,id", "x^2,id"] {
        assert_eq!(clean(format!("{header}\na,1\n")).ok().text, format!("{header}\na,1\n"));
    }
}
