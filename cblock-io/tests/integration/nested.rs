//! JSON Lines and Parquet.

use std::sync::Arc;

use crate::common::{check_damaged_bytes, clean};
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, DataType, Int32Type, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

#[test]
fn json_is_flattened_by_path() {
    let line =
        r#"{"id":12345678901234567890,"a":{"b":"x\u00e9"},"tags":["p",{"q":1},"r"],"n":null}"#;
    assert_eq!(clean(line).ok().text, "id,a.b,tags,tags.q,n\n12345678901234567890,xé,p; r,1,\n");
}

#[test]
fn keys_that_differ_in_case_are_one_column_unless_a_record_has_both() {
    let run = clean("{\"id\":1,\"Name\":\"a\"}\n{\"ID\":2,\"name\":\"b\"}\n").ok();
    assert_eq!(run.text, "id,Name\n1,a\n2,b\n");
    assert_eq!(clean(r#"{"_id":"x","id":1,"a":2,"A":3}"#).ok().text, "_id,id,a,A\nx,1,2,3\n");
}

#[test]
fn pythons_non_numbers_are_missing() {
    let run = clean(r#"{"id":1,"a":NaN,"b":-Infinity,"c":"\"NaN\\","d":"Infinity"},"#).ok();
    assert_eq!(run.text, "id,a,b,c,d\n1,,,\"\"\"NaN\\\",Infinity\n");
}

#[test]
fn faulty_json_is_refused_with_its_line() {
    clean("{\"id\":1}\n{\"id\":2\n").fails(&["in: line 2", "JSON"]);
    clean("{\"id\":1}\n{\"a\":2}\n").fails(&["in: line 2", "id", "empty"]);
}

fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &mut Vec<u8>>,
    values: &[T::T],
    definitions: Option<&[i16]>,
    repetitions: Option<&[i16]>,
) {
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, definitions, repetitions).unwrap();
    column.close().unwrap();
}

/// Two row groups of two rows each.
fn parquet(compression: Compression) -> Vec<u8> {
    let schema = "message people {
        required int64 id;
        optional group home { optional binary city (STRING); }
        optional group tags (LIST) { repeated group list { optional binary element (STRING); } }
        required int32 born (DATE);
        required int64 seen (TIMESTAMP(NANOS,true));
        required int32 owed (DECIMAL(9,2));
    }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let mut bytes = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut bytes, schema, properties).unwrap();
    for first in [1, 3] {
        let mut group = writer.next_row_group().unwrap();
        column::<Int64Type>(&mut group, &[first, first + 1], None, None);
        column::<ByteArrayType>(&mut group, &["Köln".into()], Some(&[2, 0]), None);
        let tags = ["a".into(), "b".into()];
        column::<ByteArrayType>(&mut group, &tags, Some(&[3, 2, 3, 1]), Some(&[0, 1, 1, 0]));
        column::<Int32Type>(&mut group, &[-1, 59], None, None);
        column::<Int64Type>(&mut group, &[-1_000_000_000, 0], None, None);
        column::<Int32Type>(&mut group, &[-5, 123_450], None, None);
        group.close().unwrap();
    }
    writer.close().unwrap();
    bytes
}

#[test]
fn parquet_reads_as_its_csv_export() {
    let odd = "Köln,a; b,1969-12-31,1969-12-31 23:59:59,-0.05";
    let even = ",,1970-03-01,1970-01-01 00:00:00,1234.50";
    let csv = format!("id,home.city,tags,born,seen,owed\n1,{odd}\n2,{even}\n3,{odd}\n4,{even}\n");
    for compression in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::BROTLI(Default::default()),
    ] {
        assert_eq!(clean(parquet(compression)).ok().text, csv, "{compression}");
    }
}

#[test]
fn damaged_parquet_never_panics() {
    let whole = parquet(Compression::UNCOMPRESSED);
    clean(&whole[..whole.len() / 2]).fails(&["in:", "Parquet", "cut short"]);
    check_damaged_bytes(&whole, 5, 5);
}

#[test]
fn a_parquet_schema_may_nest_64_deep() {
    // No writer makes such a file, so this is its metadata in Thrift's compact protocol.
    let nested = |depth: usize| {
        let nodes = depth + 1;
        let count = [nodes as u8 | 0x80, (nodes >> 7) as u8 | 0x80, (nodes >> 14) as u8];
        let groups = b"\x35\0\x18\x01a\x15\x02\0".repeat(depth - 1);
        let (root, leaf) = (b"\x48\x01r\x15\x02\0", b"\x15\x02\x25\0\x18\x01x\0");
        let (start, no_rows) = (b"\x15\x02\x19\xFC", b"\x16\0\x19\x0C\0");
        let metadata = [&start[..], &count, root, &groups, leaf, no_rows].concat();
        [&b"PAR1"[..], &metadata, &(metadata.len() as u32).to_le_bytes(), b"PAR1"].concat()
    };
    assert_eq!(clean(nested(64)).ok().text, format!("id,{}x\n", "a.".repeat(63)));
    for depth in [65, 200_000] {
        clean(nested(depth)).fails(&["limit of 64"]);
    }
}

#[test]
fn a_huge_parquet_page_is_refused_before_it_is_read() {
    let mut bytes = parquet(Compression::SNAPPY);
    // The first page's decompressed size, as a varint: 2 GiB less one byte.
    bytes[7..12].copy_from_slice(b"\xFE\xFF\xFF\xFF\x0F");
    clean(bytes).fails(&["row 1", "2047 MiB", "limit of 1 GiB"]);
}

#[test]
fn a_parquet_dictionary_that_claims_billions_of_values_is_refused() {
    let mut bytes = parquet(Compression::UNCOMPRESSED);
    // The first page's count of values, as a varint.
    assert_eq!(bytes[10..13], *b"\x4C\x15\x04");
    bytes.splice(12..13, *b"\xFE\xFF\xFF\xFF\x0F");
    clean(bytes).fails(&["row 1", "damaged", "dictionary"]);
}
