//! The ids that a label file may name, found before any record is read.

use std::collections::BTreeSet;

use ahash::HashSet;
use encoding_rs::{Encoding, WINDOWS_1252};

use super::file;
use super::ids::original_id;
use crate::Input;
use crate::error::{Context, Result};
use crate::read::{InputFile, Pass};

/// Every cell of a label file. Which columns hold ids is known only once there are records.
#[derive(Default)]
pub struct MentionedIds {
    cells: HashSet<Box<str>>,
    /// Whether some cell may be `source:id`.
    has_colon: bool,
    /// Whether the file is not UTF-8. It shares the records' encoding, which is not known yet.
    is_legacy: bool,
}

impl MentionedIds {
    pub fn read(file: &InputFile) -> Result<Self> {
        Self::read_in(file, WINDOWS_1252)
    }

    fn read_in(file: &InputFile, legacy_encoding: &'static Encoding) -> Result<Self> {
        let mut ids = Self::default();
        let opened = file::open(file, Pass::Preview, legacy_encoding).in_file(file.name())?;
        let Some(mut reader) = opened else { return Ok(ids) };
        while reader.advance().in_file(file.name())? {
            for cell in (0..reader.columns().len()).map(|column| reader.field(column)) {
                ids.has_colon |= cell.contains(':');
                ids.cells.extend(original_id(cell).map(Box::from));
                ids.cells.insert(cell.into());
            }
        }
        ids.is_legacy = reader.legacy_encoding().is_some();
        Ok(ids)
    }

    /// Whether the file may name this record.
    pub fn contains(&self, source: &str, id: &str) -> bool {
        self.cells.contains(id)
            || (self.has_colon && self.cells.contains(&*format!("{source}:{id}")))
            || (self.is_legacy && !(id.is_ascii() && source.is_ascii()))
    }
}

/// The ids that a label file may name, without their sources, for a sampler on another machine.
pub fn mentioned_ids(
    labels: &Input,
    legacy_encoding: &'static Encoding,
) -> Result<BTreeSet<String>> {
    let mut ids = BTreeSet::new();
    for cell in MentionedIds::read_in(&super::file_of(labels)?, legacy_encoding)?.cells {
        ids.extend(cell.match_indices(':').map(|(at, _)| cell[at + 1..].to_owned()));
        ids.insert(cell.into());
    }
    Ok(ids)
}
