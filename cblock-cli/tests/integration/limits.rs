//! Input past a limit is refused within a memory cap, and input below it is read whole.

#![cfg(target_os = "linux")]

use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;

use crate::common::written::columnar::{ipc, parquet};
use crate::common::written::packing::{COMPRESSIONS, tar, zip};
use crate::common::written::workbooks::{cell, ods, text, xlsx};
use crate::common::{Run, Scratch};
use arrow_ipc::CompressionType;
use cblock_io::arrow_array::{ArrayRef, RecordBatch, StringArray};
use flate2::write::GzEncoder;
use parquet::basic::Compression;
use parquet::data_type::ByteArray;
use parquet::file::properties::WriterProperties;

const MIB: usize = 1 << 20;

fn clean_capped(content: impl AsRef<[u8]>) -> Run {
    Scratch::new().write("in", content).shell("ulimit -v 500000; $CBLOCK clean in")
}

/// `start` and then `piece` many times, in a small gzip file.
fn bomb(start: &str, piece: &str, times: usize) -> Vec<u8> {
    let gzip = |text: &str| {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    [gzip(start), gzip(piece).repeat(times)].concat()
}

fn wide(columns: usize) -> String {
    let names: String = (1..columns).map(|column| format!(",c{column}")).collect();
    format!("id{names}\n1{}\n", ",x".repeat(columns - 1))
}

#[test]
fn a_gigabyte_line_is_refused_however_it_is_packed() {
    let long = "x".repeat(MIB);
    for (_, pack) in COMPRESSIONS {
        let gigabyte = pack(long.as_bytes()).repeat(1024);
        let after = |start: &[u8]| clean_capped([pack(start), gigabyte.clone()].concat());
        after(b"id,name\n1,").fails(&["line 2", "limit of 64 MiB"]);
        after(b"[{\"id\":1},{\"a\":\"").fails(&["row 2", "limit of 64 MiB"]);
    }
    for pack in [tar, zip] {
        clean_capped(pack(&[("a.csv", long.repeat(70).as_bytes())]))
            .fails(&["line 1", "limit of 64 MiB"]);
    }
}

#[test]
fn a_json_array_may_be_longer_than_a_line() {
    let items = format!("{{\"a\":\"{}\"}},", "x".repeat(1015)).repeat(1024);
    let scratch = Scratch::new();
    scratch.write("in", [bomb("[", &items, 100), bomb("{}]", "", 0)].concat());
    let run = scratch.shell("ulimit -v 150000; $CBLOCK clean in | wc -l").ok();
    assert_eq!(run.stdout.trim(), "102402");
}

#[test]
fn an_endless_line_in_a_pipe_is_refused() {
    let script = "ulimit -v 500000; yes | tr -d '\\n' | $CBLOCK clean -";
    Scratch::new().shell(script).fails(&["line 1", "limit of 64 MiB"]);
}

#[test]
fn a_quote_that_never_closes_is_refused() {
    let lines = format!("{}\n", "x".repeat(63)).repeat(MIB / 64);
    clean_capped(bomb("id,name\n1,\"", &lines, 1024)).fails(&["line 2", "not closed", "64 MiB"]);
}

#[test]
fn a_field_may_have_16_mib() {
    let csv = |length: usize| format!("id,name\n1,{}\n", "x".repeat(length));
    assert!(clean_capped(csv(16 * MIB)).ok().stdout == csv(16 * MIB));
    clean_capped(csv(16 * MIB + 1)).fails(&["line 2", "limit of 16 MiB"]);
    let item = format!("\"{}\"", "x".repeat(9 * MIB));
    clean_capped(format!("{{\"a\":[{item},{item}]}}")).fails(&["line 1", "limit of 16 MiB"]);
}

#[test]
fn a_field_may_have_a_million_line_breaks() {
    let run = clean_capped(format!("id,name\n1,\"{}y\"\n", "x\n".repeat(1_000_000))).ok();
    assert!(run.stdout == format!("id,name\n1,{}y\n", "x ".repeat(1_000_000)));
}

#[test]
fn a_file_may_have_ten_thousand_columns() {
    assert!(clean_capped(wide(10_000)).ok().stdout == wide(10_000));
    clean_capped(wide(10_001)).fails(&["line 1", "limit of 10000"]);
    let keys: String = (0..10_001).map(|key| format!("{{\"k{key}\":1}}\n")).collect();
    clean_capped(keys).fails(&["line 10001", "limit of 10000"]);
}

#[test]
fn json_may_nest_64_deep() {
    let nested = |depth| format!("{}1{}", "{\"a\":".repeat(depth), "}".repeat(depth));
    assert!(clean_capped(nested(64)).ok().stdout.ends_with(".a\n1,1\n"));
    for depth in [65, 1_000_000] {
        clean_capped(nested(depth)).fails(&["line 1", "limit of 64"]);
    }
}

#[test]
fn large_inputs_below_the_limits_are_learned_in_bounded_memory_and_blocked_within_the_cap() {
    let rows = |count: usize, row: &dyn Fn(usize) -> String| -> String {
        (0..count).map(|id| format!("{id}{}\n", row(id))).collect()
    };
    let long: String = (0..150_000).map(|word| format!("w{word} ")).collect();
    let names: String = (0..1000).map(|column| format!(",c{column}")).collect();
    for (records, content) in [
        ("201", format!("id,a\nlong,{long}\n{}", rows(200, &|id| format!(",w{id}")))),
        ("200", format!("id{names}\n{}", rows(200, &|id| format!(",v{}", id / 2).repeat(1000)))),
        ("1,000,000", format!("id,a\n{}", rows(1_000_000, &|_| ",the same".into()))),
    ] {
        let script = "ulimit -v 2000000; $CBLOCK learn in -o model --threads 1";
        let scratch = Scratch::new();
        scratch.write("in", content).shell(script).notes(&[&format!("{records} records")]);
        let blocks = scratch.run("block in -m model").ok().stdout;
        let (mut sizes, mut in_first_round) = (HashMap::<&str, usize>::new(), 0);
        for line in blocks.lines().skip(1) {
            let (_, round_and_block) = line.split_once(',').unwrap();
            *sizes.entry(round_and_block).or_default() += 1;
            in_first_round += usize::from(round_and_block.starts_with("1,"));
        }
        assert_eq!(in_first_round.to_string(), records.replace(',', ""));
        assert!((2..=100).contains(sizes.values().max().unwrap()), "{records} records");
    }
}

#[test]
fn clean_streams_more_than_its_memory() {
    let row = format!("1,{}\n", "x".repeat(1021));
    let scratch = Scratch::new();
    scratch.write("in", bomb("id,name\n", &row.repeat(1024), 200));
    let run = scratch.shell("ulimit -v 150000; $CBLOCK clean - <in | wc -c").ok();
    assert_eq!(run.stdout.trim(), (8 + 200 * MIB).to_string());
}

#[test]
fn memory_follows_a_page_or_a_batch() {
    let capped = |bytes: &[u8]| {
        Scratch::new()
            .write("in", bytes)
            .shell("ulimit -v 200000; $CBLOCK clean in --threads 1 | wc -l")
    };
    let values = vec![ByteArray::from(vec![b'x'; 2 << 20]); 150];
    let properties = || {
        let plain = WriterProperties::builder().set_dictionary_enabled(false);
        plain.set_compression(Compression::ZSTD(Default::default()))
    };
    let small_pages = parquet("binary a (STRING)", &values, properties().set_write_batch_size(1));
    assert_eq!(capped(&small_pages).ok().stdout.trim(), "151");
    let one_page =
        parquet("binary a (STRING)", &values, properties().set_data_page_size_limit(1 << 30));
    assert!(!capped(&one_page).notes(&["page needs 300 MiB", "memory"]).stderr.contains("damaged"));

    let text: ArrayRef = Arc::new(StringArray::from(vec!["x".repeat(2 << 20); 150]));
    let batch = RecordBatch::try_from_iter([("a", text)]).unwrap();
    for bytes in ipc(&[batch], Some(CompressionType::ZSTD)) {
        capped(&bytes).notes(&["batch needs", "memory"]);
    }
}

#[test]
fn a_small_workbook_cannot_exhaust_memory() {
    let huge = "x".repeat(100 << 20);
    let repeated = |rows: u64, columns: u64, shown: &str| {
        let cell = cell(&format!(r#"table:number-columns-repeated="{columns}""#), shown);
        ods(&format!(
            r#"<table:table><table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row></table:table>"#
        ))
    };
    let sheet = |rows: &str, shared: &str| xlsx(&[("name=\"S\"", rows)], shared);
    for (book, limit) in [
        (sheet(&format!("<row>{}</row>", text("A1", &huge)), ""), "limit of 64 MiB"),
        (sheet("", &format!("<si><t>{huge}</t></si>")), "limit of 64 MiB"),
        (
            sheet("", &format!("<si><t>{}</t></si>", &huge[..30 << 20]).repeat(10)),
            "limit of the memory",
        ),
        (sheet(&format!("<row>{}</row>", text("A1", &huge[..17 << 20])), ""), "limit of 16 MiB"),
        (sheet(&format!("<row>{}</row>", text("XFD1", "x")), ""), "limit of 10000"),
        (repeated(1, 1 << 40, "x"), "limit of 10000"),
        (repeated(1 << 40, 9000, &huge[..1 << 20]), "limit of 64 MiB"),
        (repeated(1, 1, r#"<text:s text:c="9999999"/>"#.repeat(99).as_str()), "limit of 16 MiB"),
    ] {
        Scratch::new()
            .write("in", book)
            .shell("ulimit -v 300000; $CBLOCK clean in --threads 1")
            .fails(&[limit]);
    }
}
