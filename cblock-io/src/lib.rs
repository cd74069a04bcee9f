//! Reads users' files into cblock's tables, however they were saved.
//!
//! The format, the separator, the encoding and the header are found from the content. What a file
//! leaves ambiguous is an [`Error`] that names the option to settle it, and what is skipped or
//! assumed becomes a note for [`Input::on_note`]. Nothing is printed.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("members.csv");
//! // A title, semicolons, Windows-1252, and a line break in a field.
//! std::fs::write(&path, b"Members;;\n\nid;name;city\n1;Zo\xEB;K\xF6ln\n2;\"Jo\nLee\";Oslo\n")?;
//!
//! use cblock_io::{Input, SchemaOptions};
//! let input = Input::path(&path).on_note(|note| eprintln!("note: {note}"));
//! let table = input.read(&SchemaOptions::default())?;
//!
//! assert_eq!(table.row(table.find("1")?).fields().collect::<Vec<_>>(), ["Köln", "Zoë"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To apply a model, [`Input::read_as`] reads records with the model's schema.
//!
//! # Features
//!
//! All are on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `files` | The API above, for delimited text and JSON, with gzip and zlib |
//! | `compression` | zstd, bzip2, and a zip or tar archive of one file |
//! | `parquet` | Parquet |
//! | `arrow` | Arrow IPC (Feather), and record batches in memory |
//! | `workbooks` | Excel and OpenDocument |

#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod lines;

#[cfg(feature = "files")]
mod error;
#[cfg(feature = "files")]
mod input;
#[cfg(feature = "files")]
mod labels;
#[cfg(feature = "files")]
mod options;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod output;
#[cfg(feature = "files")]
mod read;
#[cfg(feature = "files")]
mod records;
#[cfg(feature = "files")]
mod wording;

#[cfg(feature = "files")]
pub use {
    error::{Error, ErrorKind, Location, Result},
    format::{Escape, Separator},
    input::Input,
    options::{FileFormat, ReadOptions, SchemaOptions},
    records::Sample,
};

/// The version of Arrow that [`Input::batches`] takes.
#[cfg(feature = "arrow")]
pub use {arrow_array, arrow_schema};

/// What cblock's own programs need. Like all that is hidden from these docs, it is no part of the
/// API, and may change in any release.
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod internal {
    pub use crate::input::{is_dash, open_bytes};
    pub use crate::labels::{
        Assignments, ScoredPairs, find_record, mentioned_ids, read_entities, read_pairs,
        read_pairs_alone,
    };
    pub use crate::options::{parse_date_order, parse_decimal, parse_encoding, parse_rename};
    #[cfg(any(feature = "arrow", feature = "parquet", feature = "workbooks"))]
    pub use crate::read::silence_guarded_panics;
    pub use crate::records::{
        Convention, clean, clean_for_model, conventions_for_model, dialect_of_start,
        holds_integers, name_sources, part_files, read_in_conventions,
    };
}

/// The same cases on every run, so that a failure can be repeated.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
