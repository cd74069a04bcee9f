//! Recognises the tables whose folders keep old versions of their rows.

use std::fmt;

/// A Delta Lake, Iceberg or Hudi table. Only its log says which of its files are live. It displays as
/// the advice to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LakeTable(&'static str);

impl LakeTable {
    /// The folders that mark a table by their names alone.
    pub const LOGS: [&str; 2] = ["_delta_log", ".hoodie"];

    /// The kind of table that has a file or a folder of this name in a folder of that name.
    pub fn marked_by(folder: &str, name: &str) -> Option<Self> {
        match name {
            "_delta_log" => Some(Self("a Delta Lake")),
            ".hoodie" => Some(Self("a Hudi")),
            _ if folder == "metadata" && name.contains(".metadata.json") => {
                Some(Self("an Iceberg"))
            }
            _ => None,
        }
    }
}

impl fmt::Display for LakeTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} table, whose files also hold deleted and outdated rows; read it with Spark, DuckDB or \
             Polars, and export it as Parquet or CSV, or give that frame to cblock's Python package",
            self.0
        )
    }
}
