//! Arrow means what Parquet means, and both hold what pandas and older writers leave in them.

use std::sync::Arc;

use crate::common::{Scratch, check_damaged_bytes, clean};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use cblock_io::arrow_array::builder::{ListBuilder, MapBuilder, StringBuilder};
use cblock_io::arrow_array::types::Int8Type;
use cblock_io::arrow_array::*;
use cblock_io::{ErrorKind, Input, Location, ReadOptions, SchemaOptions};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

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
    let odd = "Köln,a b,1969-12-31,1969-12-31 23:59:59,-0.05,,k,v,1.5";
    let even = ",,1970-03-01,1970-01-01 00:00:00,1234.50,x,,,";
    format!(
        "id,home.city,tags,born,seen,owed,kind,m.key,m.value,size\n1,{odd}\n2,{even}\n3,{odd}\n4,{even}\n"
    )
}

/// The batches as a file and as a stream.
fn ipc(batches: &[RecordBatch], compression: Option<CompressionType>) -> [Vec<u8>; 2] {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let schema = batches[0].schema();
    let mut file = FileWriter::try_new_with_options(Vec::new(), &schema, options.clone()).unwrap();
    let mut stream = StreamWriter::try_new_with_options(Vec::new(), &schema, options).unwrap();
    for batch in batches {
        file.write(batch).and(stream.write(batch)).unwrap();
    }
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn arrow_ipc_reads_as_its_csv_export() {
    for compression in [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)] {
        for bytes in ipc(&[batch(1), batch(3)], compression) {
            assert_eq!(clean(&bytes).ok().stdout, csv());
            assert_eq!(Scratch::new().run_with_stdin("clean -", &bytes).ok().stdout, csv());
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

/// A file of one column of bytes, declared as in `binary id`.
fn parquet(column: &str, values: &[ByteArray], properties: WriterPropertiesBuilder) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ required {column}; }}")).unwrap();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), properties.build().into()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<ByteArrayType>().write_batch(values, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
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
        clean(file("binary id", &[b"ab", b"\xAB"])).notes(&["hexadecimal"]).stdout,
        "id\n6162\nab\n"
    );
    assert_eq!(clean(file("binary id", &[b"ab", b"cd"])).ok().stdout, "id\nab\ncd\n");
    assert_eq!(
        clean(file("binary name", &[b"Ann", b"Zo\xEB"])).ok().stdout,
        "id,name\n1,Ann\n2,Zoë\n"
    );
    let scratch = Scratch::new();
    scratch
        .write("out/part-0", file("binary id", &[b"ab"]))
        .write("out/part-1", file("binary id", &[b"\x01"]));
    assert_eq!(scratch.run("clean out").ok().stdout, "id\n6162\n01\n");
    let ids: ArrayRef = Arc::new(BinaryArray::from_vec(vec![b"ab", b"\xAB"]));
    let [arrow, _] = ipc(&[RecordBatch::try_from_iter([("id", ids)]).unwrap()], None);
    assert_eq!(clean(arrow).ok().stdout, "id\n6162\nab\n");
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
    assert_eq!(clean(file("\"id\"", 20)).ok().stdout, "name,id\nAnn,10\nBo,15\n");
    let numbered = "id,name\n1,Ann\n2,Bo\n";
    assert_eq!(clean(file("\"row\"", 20)).notes(&["--id row"]).stdout, numbered);
    for (name, stop) in [("null", 20), ("\"id\"", 50)] {
        assert_eq!(clean(file(name, stop)).ok().stdout, numbered);
    }
}

#[cfg(target_os = "linux")]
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
