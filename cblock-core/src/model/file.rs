//! The model file: a magic number, a version, a checksum, and the [contents](super::versions).

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use super::{Model, versions};
use crate::error::in_file;
use crate::util::{stable, write_atomically};
use crate::{Error, Registry, Result};

const MAGIC: &[u8; 8] = b"\x89CBLOCK\n";
const HEADER_BYTES: usize = MAGIC.len() + 4 + 8;
const MAX_FILE_BYTES: usize = 1 << 30;
/// bincode allocates whatever a stored length asks for, up to its limit, before reading the data.
/// So files up to this size get a lower limit. The limit counts decoded bytes, of which one byte of
/// a variable-length integer can make eight.
const SMALL_FILE_BYTES: usize = 4 << 20;

impl Model {
    /// The format version of the models that this release learns. A model that was read from an
    /// older version is saved in that version.
    pub const FORMAT_VERSION: u32 = 3;

    /// Reads a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Registry::new())
    }

    /// Reads a model file that may use the caller's own hash functions.
    pub fn load_with(path: impl AsRef<Path>, registry: &Registry) -> Result<Self> {
        let path = path.as_ref();
        read_file(path)
            .and_then(|bytes| Self::from_bytes_with(&bytes, registry))
            .map_err(in_file(path))
    }

    /// Reads a model from the bytes of its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, &Registry::new())
    }

    /// Reads a model from bytes, with the caller's own hash functions.
    pub fn from_bytes_with(bytes: &[u8], registry: &Registry) -> Result<Self> {
        let (version, checksum, payload) = split_header(bytes)?;
        check_size(bytes.len() as u64)?;
        if stable::hash(payload) != checksum {
            return Err(Error::DamagedModel(
                "the checksum does not match; it was cut short or altered".into(),
            ));
        }
        let mut contents = if payload.len() <= SMALL_FILE_BYTES {
            versions::decode::<{ SMALL_FILE_BYTES * 9 }>(version, payload)?
        } else {
            versions::decode::<{ MAX_FILE_BYTES.saturating_mul(9) }>(version, payload)?
        };
        contents.hashes.registry = registry.clone();
        Self::new(contents)
    }

    /// The bytes of the model's file. The same records, labels and settings give the same bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = [&MAGIC[..], &self.0.rules.version.to_le_bytes(), &[0; 8]].concat();
        versions::encode(&self.0, &mut bytes)?;
        check_size(bytes.len() as u64)?;
        let checksum = stable::hash(&bytes[HEADER_BYTES..]);
        bytes[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
        Ok(bytes)
    }

    /// Writes the model's file. It appears whole or not at all, and replaces any older one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let write = |bytes: Vec<u8>| Ok(write_atomically(path, |file| file.write_all(&bytes))?);
        self.to_bytes().and_then(write).map_err(in_file(path))
    }
}

/// The version, the checksum and the contents.
fn split_header(bytes: &[u8]) -> Result<(u32, u64, &[u8])> {
    let cut_short = || Error::DamagedModel("it is cut short".into());
    let rest = bytes.strip_prefix(MAGIC).ok_or(Error::NotAModel)?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let (found, newest) = (u32::from_le_bytes(*version), Model::FORMAT_VERSION);
    if !(1..=newest).contains(&found) {
        return Err(Error::UnknownVersion { found, newest });
    }
    let (checksum, payload) = rest.split_first_chunk().ok_or_else(cut_short)?;
    Ok((found, u64::from_le_bytes(*checksum), payload))
}

fn check_size(bytes: u64) -> Result<()> {
    let limit = MAX_FILE_BYTES as u64;
    if bytes > limit { Err(Error::Limit { what: "bytes in a model", limit }) } else { Ok(()) }
}

/// Looks at the header and the size first, so that a wrong or huge file is refused at once.
fn read_file(path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    (&file).take(HEADER_BYTES as u64).read_to_end(&mut bytes)?;
    split_header(&bytes)?;
    check_size(file.metadata()?.len())?;
    file.take(MAX_FILE_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
