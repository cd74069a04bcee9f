//! What a caller may state about files. Each option has the name of the command line's flag.

use std::path::PathBuf;

use cblock_core::{DateOrder, DecimalMark};
use encoding_rs::Encoding;

use crate::error::{Result, bail, error};
use crate::format::{Escape, Separator};

/// How to read files. The defaults detect everything from the content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Treats each path as a source, so that only pairs across sources count.
    pub link: bool,
    /// Pairs of a column's name in a file and the name to read it as.
    pub rename: Vec<(String, String)>,
    /// The files' format.
    pub format: Option<FileFormat>,
    /// What stands between fields.
    pub separator: Option<Separator>,
    /// The encoding of text that is not UTF-8.
    pub encoding: Option<&'static Encoding>,
    /// The column names of files that have no header.
    pub header: Option<Vec<String>>,
    /// Reads the first row as a record. The columns are a model's, or `column_1` and so on.
    pub no_header: bool,
    /// The number of lines above the header; 0 takes the first line as the header.
    pub skip_lines: Option<u64>,
    /// Whether fields may be in quotes, or quotes are ordinary text.
    pub quotes: Option<bool>,
    /// What a backslash means.
    pub escape: Option<Escape>,
    /// Accepts rows that end early; their last fields are missing.
    pub short_rows: bool,
    /// How many bad rows may be skipped, each with a note.
    pub skip_bad: u64,
    /// The sheet of a workbook, by its name or its number from 1.
    pub sheet: Option<String>,
    /// How to read `01/02/2024`.
    pub date_order: Option<DateOrder>,
    /// How to read `1,234`.
    pub decimal: Option<DecimalMark>,
}

/// What the columns mean, where there is no model to say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SchemaOptions {
    /// The column of ids. By default it is the one named `id`, or else ids are row numbers.
    pub id: Option<String>,
    /// Numbers the records, even if a column is named `id` or [`id`](Self::id) names one.
    pub row_numbers: bool,
    /// The column that names each record's source; only pairs across sources then count.
    pub source: Option<String>,
    /// Lets pairs within one source count too.
    pub dedupe: bool,
    /// The columns that a pair must [agree on](cblock_core::Schema::with_within). They are read even
    /// if they are not among the `columns`.
    pub within: Vec<String>,
    /// The columns to block on. By default, all but the id, the source and a data frame's index.
    pub columns: Option<Vec<String>>,
    /// Columns not to block on.
    pub exclude: Vec<String>,
    /// The texts that mean "no value", in place of the [usual ones](cblock_core::Schema::new).
    pub missing: Option<Vec<String>>,
    /// A file with a line for each group of [synonyms](cblock_core::Schema::with_synonyms), between commas.
    pub synonyms: Option<PathBuf>,
}

impl ReadOptions {
    /// Sets an option as the command line's flag does, from its name and its value as text.
    ///
    /// The name may have hyphens or underscores. A switch takes `true` or `false`, a list is
    /// separated by commas, and `rename` adds one `OLD=NEW`.
    ///
    /// ```
    /// let mut options = cblock_io::ReadOptions::default();
    /// options.set("separator", "semicolon")?;
    /// options.set("date_order", "day-first")?;
    /// assert!(options.set("skip-bad", "many").is_err());
    /// # Ok::<(), cblock_io::Error>(())
    /// ```
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let invalid = |advice: &str| error!(Options, "{name}: {value:?} is not valid; {advice}");
        let switch = || parse_switch(value).map_err(invalid);
        let count = || value.parse().map_err(|_| invalid("give a whole number"));
        match &*name.replace('_', "-") {
            "link" => self.link = switch()?,
            "rename" => self.rename.push(parse_rename(value).map_err(invalid)?),
            "format" => self.format = Some(parse_format(value).map_err(invalid)?),
            "separator" => self.separator = Some(value.parse().map_err(invalid)?),
            "encoding" => self.encoding = Some(parse_encoding(value).map_err(invalid)?),
            "header" => self.header = Some(parse_list(value)),
            "no-header" => self.no_header = switch()?,
            "skip-lines" => self.skip_lines = Some(count()?),
            "quotes" => self.quotes = Some(switch()?),
            "no-quotes" => self.quotes = switch()?.then_some(false),
            "escape" => self.escape = Some(value.parse().map_err(invalid)?),
            "short-rows" => self.short_rows = switch()?,
            "skip-bad" => self.skip_bad = count()?,
            "sheet" => self.sheet = Some(value.into()),
            "date-order" => self.date_order = Some(parse_date_order(value).map_err(invalid)?),
            "decimal" => self.decimal = Some(parse_decimal(value).map_err(invalid)?),
            _ => bail!(Options, "there is no reading option {name:?}"),
        }
        Ok(())
    }
}

impl SchemaOptions {
    /// Sets an option from text, as [`ReadOptions::set`] does.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let invalid = |advice: &str| error!(Options, "{name}: {value:?} is not valid; {advice}");
        match &*name.replace('_', "-") {
            "id" => self.id = Some(value.into()),
            "row-numbers" => self.row_numbers = parse_switch(value).map_err(invalid)?,
            "source" => self.source = Some(value.into()),
            "dedupe" => self.dedupe = parse_switch(value).map_err(invalid)?,
            "within" => self.within = parse_list(value),
            "columns" => self.columns = Some(parse_list(value)),
            "exclude" => self.exclude = parse_list(value),
            "missing" => self.missing = Some(parse_list(value)),
            "synonyms" => self.synonyms = Some(value.into()),
            _ => bail!(Options, "there is no option {name:?} for columns"),
        }
        Ok(())
    }
}

/// A format that can be stated in place of detecting it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Delimited text, whose separator is detected.
    Csv,
    /// Text that is delimited by tabs.
    Tsv,
    /// One JSON object on each line.
    Jsonl,
    /// Apache Parquet.
    Parquet,
}

fn parse_switch(text: &str) -> Result<bool, &'static str> {
    text.to_ascii_lowercase().parse().map_err(|_| "give true or false")
}

fn parse_list(text: &str) -> Vec<String> {
    text.split(',').map(String::from).collect()
}

fn parse_format(text: &str) -> Result<FileFormat, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "csv" => Ok(FileFormat::Csv),
        "tsv" => Ok(FileFormat::Tsv),
        "jsonl" | "ndjson" => Ok(FileFormat::Jsonl),
        "parquet" => Ok(FileFormat::Parquet),
        _ => Err("give csv, tsv, jsonl or parquet"),
    }
}

/// Parses `OLD=NEW`.
pub fn parse_rename(text: &str) -> Result<(String, String), &'static str> {
    let names = text.split_once('=').map(|(old, new)| (old.trim(), new.trim()));
    let (old, new) = (names.filter(|(old, new)| !old.is_empty() && !new.is_empty()))
        .ok_or("write it as OLD=NEW")?;
    Ok((old.into(), new.into()))
}

/// Parses the name of an encoding, with or without its hyphens.
pub fn parse_encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    let spellings = [text.into(), text.replace('_', "-"), text.replace(['-', '_'], "")];
    (spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes())))
        .ok_or("give a name such as utf-8, utf-16le, windows-1250, koi8-r, shift_jis or gbk")
}

/// Parses `day-first` or `month-first`.
pub fn parse_date_order(text: &str) -> Result<DateOrder, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "day-first" | "dmy" => Ok(DateOrder::DayFirst),
        "month-first" | "mdy" => Ok(DateOrder::MonthFirst),
        _ => Err("give day-first or month-first"),
    }
}

/// Parses `point` or `comma`.
pub fn parse_decimal(text: &str) -> Result<DecimalMark, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "point" | "." => Ok(DecimalMark::Point),
        "comma" | "," => Ok(DecimalMark::Comma),
        _ => Err("give point or comma"),
    }
}
