//! The one file in a zip or tar archive, as a stream.
//!
//! The crates' own readers of a member borrow their archive, so they could not be kept in a
//! reader of records. The crates parse the headers, and the member's bytes are read here.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;
use tar::{EntryType, Header, PaxExtensions};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::unpack::skip_zeros;
use crate::error::{Error, Result, bail, ensure, error};
use crate::wording::listed;

const TAR_BLOCK: usize = 512;
/// The most that is read of a tar header's extension, which holds a long name or a large size.
const MAX_EXTENSION_BYTES: u64 = 1 << 20;

pub type Zip = ZipArchive<BufReader<File>>;

/// Whether a member is a folder, or what macOS and Hadoop leave beside the data.
fn is_ignored(name: &str) -> bool {
    let last = name.rsplit('/').next().unwrap_or(name);
    last.is_empty() || last.starts_with('.') || last == "_SUCCESS" || name.starts_with("__MACOSX/")
}

fn not_one_file(format: &str, names: &[String]) -> Error {
    match names {
        [] => error!(Empty, "the {format} archive holds no file"),
        _ => error!(
            Unsupported,
            "the {format} archive holds more than one file ({}); unpack it",
            listed(names)
        ),
    }
}

pub fn damaged_zip(error: ZipError) -> Error {
    error!(Malformed, "the zip archive or workbook is damaged or cut short: {error}")
}

pub fn open_zip(file: File) -> Result<Zip> {
    ZipArchive::new(BufReader::new(file)).map_err(damaged_zip)
}

pub fn is_workbook(archive: &Zip) -> bool {
    let has = |name| archive.index_for_name(name).is_some();
    has("[Content_Types].xml") || (has("mimetype") && has("content.xml"))
}

pub fn zip_member(mut archive: Zip) -> Result<impl Read + 'static> {
    let mut names = Vec::new();
    let mut found = None;
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(damaged_zip)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if !is_ignored(&name) {
            ensure!(!member.encrypted(), Unsupported, "the zip archive has a password; unpack it");
            names.push(name);
            let size = member.compressed_size();
            found = member.data_start().map(|at| (at, size, member.compression(), member.crc32()));
        }
    }
    let Some((start, size, method, checksum)) = found.filter(|_| names.len() == 1) else {
        return Err(not_one_file("zip", &names));
    };
    let mut file = archive.into_inner();
    file.seek(SeekFrom::Start(start))?;
    let bytes: Box<dyn Read> = match (method, file.take(size)) {
        (CompressionMethod::STORE, packed) => Box::new(packed),
        (CompressionMethod::DEFLATE, packed) => Box::new(DeflateDecoder::new(packed)),
        (CompressionMethod::BZIP2, packed) => Box::new(bzip2::bufread::BzDecoder::new(packed)),
        (CompressionMethod::ZSTD, packed) => Box::new(zstd::Decoder::with_buffer(packed)?),
        _ => bail!(Unsupported, "the zip archive is compressed by an unusual method; unpack it"),
    };
    Ok(CrcChecked { bytes, crc: Crc::new(), checksum })
}

/// Fails at the end unless the bytes had this CRC-32.
struct CrcChecked {
    bytes: Box<dyn Read>,
    crc: Crc,
    checksum: u32,
}

impl Read for CrcChecked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.crc.update(&buffer[..count]);
        if count == 0 && !buffer.is_empty() && self.crc.sum() != self.checksum {
            return Err(io::Error::other("its checksum is wrong"));
        }
        Ok(count)
    }
}

/// The first file of a tar archive. Reading it to the end fails if another follows.
pub struct TarMember<R> {
    archive: R,
    name: String,
    size: u64,
    unread: u64,
    is_finished: bool,
}

impl<R: BufRead> TarMember<R> {
    pub fn new(mut archive: R) -> Result<Self> {
        let found = next_file(&mut archive).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData => {
                error!(Malformed, "the tar data is damaged or cut short: {error}")
            }
            _ => error.into(),
        })?;
        let (name, size) = found.ok_or_else(|| not_one_file("tar", &[]))?;
        Ok(Self { archive, name, size, unread: size, is_finished: false })
    }
}

impl<R: BufRead> Read for TarMember<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread > 0 && !buffer.is_empty() {
            let count = (&mut self.archive).take(self.unread).read(buffer)?;
            self.unread -= count as u64;
            return if count == 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(count) };
        }
        if self.unread == 0 && !std::mem::replace(&mut self.is_finished, true) {
            skip(&mut self.archive, padding(self.size))?;
            if let Some((other, _)) = next_file(&mut self.archive)? {
                return Err(io::Error::other(not_one_file("tar", &[self.name.clone(), other])));
            }
        }
        Ok(0)
    }
}

/// Moves to the bytes of the next file that is not ignored, and returns its name and size.
fn next_file(archive: &mut impl BufRead) -> io::Result<Option<(String, u64)>> {
    let (mut long_name, mut large_size) = (None, None);
    // Blocks of zeros end an archive, but `cat` may have put another behind it.
    while skip_zeros(archive)? {
        let mut block = [0; TAR_BLOCK];
        archive.read_exact(&mut block)?;
        let (header, mut expected) = (Header::from_byte_slice(&block), Header::new_old());
        *expected.as_mut_bytes() = block;
        expected.set_cksum();
        if header.cksum().ok() != expected.cksum().ok() {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "a header's checksum is wrong"));
        }
        let mut size = large_size.take().map_or_else(|| header.entry_size(), Ok)?;
        let (kind, padding) = (header.entry_type(), padding(size));
        if matches!(kind, EntryType::XHeader | EntryType::GNULongName) {
            let mut extension = Vec::new();
            size -= archive.take(size.min(MAX_EXTENSION_BYTES)).read_to_end(&mut extension)? as u64;
            let value = |key| {
                let mut entries = PaxExtensions::new(&extension).map_while(Result::ok);
                entries.find(|entry| entry.key() == Ok(key))?.value().ok()
            };
            large_size = value("size").and_then(|size| size.parse().ok());
            long_name = match kind {
                EntryType::XHeader => value("path").map(String::from),
                _ => Some(String::from_utf8_lossy(&extension).trim_end_matches('\0').into()),
            };
        } else {
            let own_name = || String::from_utf8_lossy(&header.path_bytes()).into_owned();
            let name = long_name.take().unwrap_or_else(own_name);
            if (kind.is_file() || kind.is_contiguous()) && !is_ignored(&name) {
                return Ok(Some((name, size)));
            }
        }
        skip(archive, size.saturating_add(padding))?;
    }
    Ok(None)
}

fn padding(size: u64) -> u64 {
    size.wrapping_neg() % TAR_BLOCK as u64
}

fn skip(archive: &mut impl Read, bytes: u64) -> io::Result<()> {
    let skipped = io::copy(&mut archive.take(bytes), &mut io::sink())?;
    if skipped == bytes { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
