//! Reads a file of synonyms: a line for each group of words that mean the same.

use std::io::Read;
use std::path::Path;

use encoding_rs::WINDOWS_1252;

use crate::error::{Context, Location, Result, error};
use crate::format::{MAX_FIELD_BYTES, decode_line};
use crate::input::open_bytes;
use crate::wording::quoted;

/// Those of CSV in any locale, and of Solr's `a, b => c`. A word loses its quotes with its other punctuation.
const SEPARATORS: [char; 5] = [',', '\t', ';', '|', '='];

pub fn read(path: &Path) -> Result<Vec<Vec<String>>> {
    let (name, mut bytes) = (path.display(), Vec::new());
    open_bytes(path)?.take(MAX_FIELD_BYTES as u64 + 1).read_to_end(&mut bytes).in_file(&name)?;
    if bytes.len() > MAX_FIELD_BYTES {
        return Err(error!(Limit, "the synonyms are past the limit of 16 MiB").in_file(name));
    }
    let line_end = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut groups = Vec::new();
    for (line, number) in bytes.split(|&byte| byte == line_end).zip(1..) {
        let line = decode_line(line, WINDOWS_1252);
        let line = line.trim_start_matches('\u{feff}').trim();
        let words = line.split(SEPARATORS).filter(|word| word.contains(char::is_alphanumeric));
        match Vec::from_iter(words.map(String::from)) {
            group if group.is_empty() || line.starts_with('#') => {}
            group if group.len() > 1 => groups.push(group),
            _ => {
                let cause = error!(
                    Malformed,
                    "{} has no synonym; put commas between the words that mean the same",
                    quoted(line)
                );
                return Err(cause.in_file(name).at(Location::Line(number)));
            }
        }
    }
    Ok(groups)
}
