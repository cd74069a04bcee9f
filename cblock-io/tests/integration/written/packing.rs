//! Compresses and archives test files.

use std::io::{Cursor, Read, Write};

use flate2::Compression;
use zip::write::SimpleFileOptions;

pub type Pack = fn(&[u8]) -> Vec<u8>;

/// Each with its extension.
pub const COMPRESSIONS: [(&str, Pack); 4] = [
    ("gz", |bytes| all(flate2::read::GzEncoder::new(bytes, Compression::fast()))),
    ("deflate", |bytes| all(flate2::read::ZlibEncoder::new(bytes, Compression::default()))),
    ("zst", |bytes| zstd::encode_all(bytes, 1).unwrap()),
    ("bz2", |bytes| all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
];

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}
