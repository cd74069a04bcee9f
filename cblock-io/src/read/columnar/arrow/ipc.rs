//! Opens an Arrow IPC file or stream, after checking how much memory each of its messages needs.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_ipc::{root_as_footer, root_as_message};
use arrow_schema::SchemaRef;

use super::{BatchIterator, FORMAT};
use crate::error::{Error, Result, ensure};
use crate::format::MAX_LINE_BYTES;
use crate::read::guard::{check_memory, check_size, damaged, guarded};

const MAGIC: &[u8] = b"ARROW1";
/// Comes before the length of a message's metadata, except in the oldest files.
const CONTINUATION: [u8; 4] = [0xFF; 4];
/// The most records that a table can hold.
const MAX_ROWS: u64 = 1 << 31;

pub fn open(file: &File) -> Result<(SchemaRef, BatchIterator)> {
    let is_stream = read_at(file, 0, MAGIC.len() as u64)? != MAGIC;
    let mut bytes = BufReader::new(file.try_clone()?);
    bytes.rewind()?;
    Ok(if is_stream {
        let reader = guarded(FORMAT, || StreamReader::try_new(bytes, None))??;
        (reader.schema(), Box::new(reader))
    } else {
        let reader = guarded(FORMAT, || FileReader::try_new(bytes, None))??;
        (reader.schema(), Box::new(reader))
    })
}

/// Returns the number of rows.
pub fn check(file: &File) -> Result<u64> {
    let mut sizes = Sizes { file, length: file.metadata()?.len(), rows: 0, dictionary_bytes: 0 };
    if read_at(file, 0, MAGIC.len() as u64)? != MAGIC {
        let mut next = Some(0);
        while let Some(at) = next.filter(|&at| at < sizes.length) {
            next = sizes.check_message(at)?;
            // Streams that were joined would lose all but the first.
            ensure!(
                next.is_some() || at + 8 >= sizes.length,
                damaged(FORMAT, "more follows its end")
            );
        }
        return Ok(sizes.rows);
    }
    // The file ends with its footer, the footer's length, and the magic.
    let tail = sizes.length.checked_sub(10).ok_or_else(cut_short)?;
    ensure!(read_at(file, tail + 4, 6)? == MAGIC, cut_short());
    let length = u32::from_le_bytes(read_array(file, tail)?).into();
    let footer = read_at(file, tail.checked_sub(length).ok_or_else(cut_short)?, length)?;
    let footer = root_as_footer(&footer).map_err(|error| damaged(FORMAT, error))?;
    for block in [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten() {
        let [at, metadata, body] =
            [block.offset(), block.metaDataLength().into(), block.bodyLength()]
                .map(|number| u64::try_from(number).unwrap_or(u64::MAX));
        let end = at.saturating_add(metadata).saturating_add(body);
        ensure!(sizes.check_message(at)? == Some(end), damaged(FORMAT, "its index is wrong"));
    }
    Ok(sizes.rows)
}

struct Sizes<'f> {
    file: &'f File,
    length: u64,
    rows: u64,
    /// Dictionaries stay in memory to the end.
    dictionary_bytes: u64,
}

impl Sizes<'_> {
    /// Returns where the message ends, or `None` if it marks the end of the stream.
    fn check_message(&mut self, mut at: u64) -> Result<Option<u64>> {
        ensure!(at < self.length, cut_short());
        at += if read_array(self.file, at)? == CONTINUATION { 4 } else { 0 };
        let length = u32::from_le_bytes(read_array(self.file, at)?).into();
        if length == 0 {
            return Ok(None);
        }
        let (metadata, body) = (read_at(self.file, at + 4, length)?, at + 4 + length);
        let message = root_as_message(&metadata).map_err(|error| damaged(FORMAT, error))?;
        let packed = message.bodyLength().cast_unsigned();
        ensure!(packed <= self.length - body, cut_short());
        let dictionary = message.header_as_dictionary_batch().and_then(|batch| batch.data());
        let Some(batch) = message.header_as_record_batch().or(dictionary) else {
            return Ok(Some(body + packed));
        };
        // Each compressed buffer starts with its length after decompression, or -1 if it is stored.
        let mut unpacked = 0u64;
        for buffer in batch.compression().and(batch.buffers()).into_iter().flatten() {
            if buffer.length() >= 8 {
                let start = body.saturating_add(buffer.offset().cast_unsigned()).min(self.length);
                let length = i64::from_le_bytes(read_array(self.file, start)?);
                unpacked = unpacked.saturating_add(length.max(0).cast_unsigned());
            }
        }
        check_size("a compressed Arrow batch", unpacked)?;
        // Buffers grow by doubling.
        check_memory("an Arrow batch", 2 * (packed + unpacked) + self.dictionary_bytes)?;
        match dictionary {
            Some(_) => self.dictionary_bytes += packed + unpacked,
            None => self.rows = self.rows.saturating_add(batch.length().cast_unsigned()),
        }
        ensure!(self.rows <= MAX_ROWS, Limit, "more records than the limit of {MAX_ROWS}");
        Ok(Some(body + packed))
    }
}

fn cut_short() -> Error {
    damaged(FORMAT, "a part of it lies past its end")
}

fn read_at(mut file: &File, at: u64, length: u64) -> Result<Vec<u8>> {
    ensure!(length <= MAX_LINE_BYTES as u64, damaged(FORMAT, "its metadata is too long"));
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(at))?;
    io::copy(&mut file.take(length), &mut bytes)?;
    ensure!(bytes.len() as u64 == length, cut_short());
    Ok(bytes)
}

fn read_array<const N: usize>(file: &File, at: u64) -> Result<[u8; N]> {
    read_at(file, at, N as u64)?.try_into().map_err(|_| cut_short())
}
