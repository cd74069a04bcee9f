//! Formats numbers for messages.

use indicatif::{BinaryBytes, HumanCount};

/// Such as `12,345`.
pub fn grouped(number: impl TryInto<u64>) -> String {
    HumanCount(number.try_into().unwrap_or(u64::MAX)).to_string()
}

/// Such as `1 pair` or `1,200 pairs`.
pub fn counted(number: impl TryInto<u64>, noun: &str) -> String {
    let number = grouped(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Such as `1.20 MiB`.
pub fn bytes(size: usize) -> String {
    BinaryBytes(size as u64).to_string()
}
