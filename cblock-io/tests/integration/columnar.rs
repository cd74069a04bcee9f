//! Arrow means what Parquet means, and both hold what pandas and older writers leave in them.

use std::sync::Arc;

use crate::common::{Scratch, check_damaged_bytes, clean};
use crate::written::columnar::{ipc, parquet};
use arrow_ipc::CompressionType;
use cblock_io::arrow_array::builder::{ListBuilder, MapBuilder, StringBuilder};
use cblock_io::arrow_array::types::Int8Type;
use cblock_io::arrow_array::*;
use cblock_io::{ErrorKind, Input, Location, ReadOptions, SchemaOptions};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;

fn batch(first_id: u64) -> RecordBatch {
    let mut tags = ListBuilder::new(StringBuilder::new());
    tags.append_value([Some("a"), None, Some("b")]);
    tags.append_null();
    let mut map = MapBuilder::new(None, StringBuilder::new(), StringBuilder::new());
    map.keys().append_value("k");
    map.values().append_value("v");
    [true, false].into_iter().for_each(|is_valid| map.append(is_valid).unwrap());
    let city: ArrayRef = Arc::new(StringViewArray::from(vec![Some("Köln"), None]));
    let owed = Decimal128Array::from(vec![-5, 123_450]).with_precision_and_scale(9, 2).unwrap();
    let columns: [(&str, ArrayRef); 9] = [
        ("id", Arc::new(UInt64Array::from(vec![first_id, first_id + 1]))),
        ("home", Arc::new(StructArray::try_from(vec![("city", city)]).unwrap())),
        ("tags", Arc::new(tags.finish())),
        ("born", Arc::new(Date32Array::from(vec![-1, 59]))),
        ("seen", Arc::new(TimestampSecondArray::from(vec![-1, 0]).with_timezone("+02:00"))),
        ("owed", Arc::new(owed)),
        ("kind", Arc::new(DictionaryArray::<Int8Type>::from_iter([None, Some("x")]))),
        ("m", Arc::new(map.finish())),
        ("size", Arc::new(Float64Array::from(vec![1.5, f64::NAN]))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn csv() -> String {
    let odd = "Köln,a; b,1969-12-31,1970-01-01 01:59:59,-0.05,,k,v,1.5";
    let even = ",,1970-03-01,1970-01-01 02:00:00,1234.50,x,,,";
    format!(
        "id,home.city,tags,born,seen,owed,kind,m.key,m.value,size\n1,{odd}\n2,{even}\n3,{odd}\n4,{even}\n"
    )
}

#[test]
fn arrow_ipc_reads_as_its_csv_export() {
    for compression in [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)] {
        for bytes in ipc(&[batch(1), batch(3)], compression) {
            assert_eq!(clean(&bytes).ok().text, csv());
            clean(&bytes[..bytes.len() - 30]).fails(&["Arrow", "cut short"]);
        }
    }
    let [_, stream] = ipc(&[batch(1)], None);
    clean(stream.repeat(2)).fails(&["more follows its end"]);
}

#[test]
fn damaged_arrow_never_panics() {
    for whole in ipc(&[batch(1)], Some(CompressionType::LZ4_FRAME)) {
        check_damaged_bytes(&whole, 8, 29);
    }
}

#[test]
fn batches_in_memory_give_the_table_of_the_csv() {
    let scratch = Scratch::new();
    scratch.write("people.csv", csv());
    let rows = |input: Input| {
        let table = input.read(&SchemaOptions::default()).unwrap();
        (table.schema().clone(), format!("{:?}", table.rows().collect::<Vec<_>>()))
    };
    let input = |name: &str, batches: &[RecordBatch]| {
        Input::batches(name, batch(1).schema(), batches.to_vec())
    };
    let sliced = [batch(1).slice(0, 1), batch(1).slice(1, 1), batch(3)];
    assert_eq!(rows(input("people", &sliced)), rows(Input::path(scratch.path("people.csv"))));

    let mut options = ReadOptions::default();
    options.set("link", "true").unwrap();
    let linked = input("shop", &[batch(1)]).and(input("crm", &[batch(1)])).options(options);
    assert_eq!(rows(linked).0.source_order(), ["shop", "crm"]);

    let error = input("frame", &[batch(1), batch(2)]).read(&SchemaOptions::default()).unwrap_err();
    assert_eq!(
        (error.kind(), error.file(), error.location()),
        (ErrorKind::Id, Some("frame"), Some(Location::Row(3)))
    );
}

#[test]
fn a_column_of_bytes_is_all_text_or_all_hexadecimal() {
    let file = |column: &str, values: &[&[u8]]| {
        parquet(
            column,
            &Vec::from_iter(values.iter().map(|&v| v.into())),
            WriterProperties::builder(),
        )
    };
    assert_eq!(
        clean(file("binary id", &[b"ab", b"\xAB"])).notes(&["hexadecimal"]).text,
        "id\n6162\nab\n"
    );
    assert_eq!(clean(file("binary id", &[b"ab", b"cd"])).ok().text, "id\nab\ncd\n");
    assert_eq!(
        clean(file("binary name", &[b"Ann", b"Zo\xEB"])).ok().text,
        "id,name\n1,Ann\n2,Zoë\n"
    );
    let scratch = Scratch::new();
    scratch
        .write("out/part-0", file("binary id", &[b"ab"]))
        .write("out/part-1", file("binary id", &[b"\x01"]));
    assert_eq!(scratch.clean("out").ok().text, "id\n6162\n01\n");
    let ids: ArrayRef = Arc::new(BinaryArray::from_vec(vec![b"ab", b"\xAB"]));
    let [arrow, _] = ipc(&[RecordBatch::try_from_iter([("id", ids)]).unwrap()], None);
    assert_eq!(clean(arrow).ok().text, "id\n6162\nab\n");
}

#[test]
fn a_range_index_with_a_name_is_a_column() {
    let file = |name: &str, stop: u32| {
        let json = format!(
            r#"{{"index_columns":[{{"kind":"range","name":{name},"start":10,"stop":{stop},"step":5}}]}}"#
        );
        let metadata = Some(vec![KeyValue::new("pandas".into(), json)]);
        let properties = WriterProperties::builder().set_key_value_metadata(metadata);
        parquet("binary name (STRING)", &["Ann".into(), "Bo".into()], properties)
    };
    assert_eq!(clean(file("\"id\"", 20)).ok().text, "name,id\nAnn,10\nBo,15\n");
    let numbered = "id,name\n1,Ann\n2,Bo\n";
    assert_eq!(clean(file("\"row\"", 20)).notes(&["--id row"]).text, numbered);
    for (name, stop) in [("null", 20), ("\"id\"", 50)] {
        assert_eq!(clean(file(name, stop)).ok().text, numbered);
    }
}
