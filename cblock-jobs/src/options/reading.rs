//! The flags that say which files to read, and how.

use std::path::PathBuf;

use cblock_core::{DateOrder, DecimalMark};
use cblock_io::internal::{parse_date_order, parse_decimal, parse_encoding, parse_rename};
use cblock_io::{Escape, Input, ReadOptions, SchemaOptions, Separator};
use clap::ValueEnum;
use encoding_rs::Encoding;

use super::whole;
use crate::SharedMonitor;
use crate::monitor::monitored;

const READING: &str = "Reading files (needed only where a file is ambiguous)";

/// The files of records, and how to read them.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct InputArgs {
    /// CSV, TSV, JSON, Parquet, Arrow or Excel files, compressed or not; folders of them; - for stdin
    #[arg(required = true, value_name = "RECORDS")]
    pub records: Vec<PathBuf>,

    /// Treat each file as a source, and match only across sources
    #[arg(long)]
    pub link: bool,

    /// Read the column OLD as NEW; may be repeated
    #[arg(long, value_name = "OLD=NEW", value_parser = parse_rename)]
    pub rename: Vec<(String, String)>,

    /// The files' format
    #[arg(long, help_heading = READING)]
    pub format: Option<FileFormat>,

    /// A character or a few signs, or comma, tab, semicolon, pipe, space or ctrl-a
    #[arg(long, value_name = "CHAR", help_heading = READING)]
    pub separator: Option<Separator>,

    /// The encoding of text that is not UTF-8, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, help_heading = READING)]
    pub encoding: Option<&'static Encoding>,

    /// The column names of files that have no header
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', help_heading = READING)]
    pub header: Option<Vec<String>>,

    /// Read the first row as a record; the columns are the model's, or column_1 and so on
    #[arg(long, help_heading = READING)]
    pub no_header: bool,

    /// The number of lines above the header; 0 takes the first line as the header
    #[arg(long, value_name = "N", value_parser = whole::<u64, 0>, help_heading = READING)]
    pub skip_lines: Option<u64>,

    /// Read quotes as ordinary text
    #[arg(long, help_heading = READING)]
    pub no_quotes: bool,

    /// Read quoted fields where they are not expected, as in Hive's text
    #[arg(long, conflicts_with = "no_quotes", help_heading = READING)]
    pub quotes: bool,

    /// What a backslash means: none, spark (it escapes a quote), or mysql (also \n, \t, separators)
    #[arg(long, value_name = "STYLE", help_heading = READING)]
    pub escape: Option<Escape>,

    /// Accept rows that end early; their last fields are missing
    #[arg(long, help_heading = READING)]
    pub short_rows: bool,

    /// Skip up to N bad rows, and name each; on a cluster, in each map task [default: 0]
    #[arg(long, value_name = "N", value_parser = whole::<u64, 0>, overrides_with = "skip_bad", help_heading = READING)]
    pub skip_bad: Option<u64>,

    /// A workbook's sheet, by name or number [default: the first with cells]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    pub sheet: Option<String>,

    /// How to read 01/02/2024: day-first or month-first
    #[arg(long, value_name = "ORDER", value_parser = parse_date_order, help_heading = READING)]
    pub date_order: Option<DateOrder>,

    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", value_parser = parse_decimal, help_heading = READING)]
    pub decimal: Option<DecimalMark>,
}

/// What the records are called, and where they are from.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct NamingArgs {
    /// The column of ids [default: the one named id, or else row numbers]
    #[arg(long, value_name = "COL")]
    pub id: Option<String>,

    /// Number the records, even if a column is named id
    #[arg(long)]
    pub row_numbers: bool,

    /// The column that names each record's source; only pairs across sources count
    #[arg(long, value_name = "COL")]
    pub source: Option<String>,

    /// With --link, --source or --against: also pair the records within each source, or the new ones
    #[arg(long)]
    pub dedupe: bool,
}

/// What the columns mean.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct SchemaArgs {
    #[command(flatten)]
    pub naming: NamingArgs,

    /// Pair only records that agree on these columns; the model stores them
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub within: Vec<String>,

    /// The columns to block on [default: all but the id, the source and those set aside]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub columns: Option<Vec<String>>,

    /// Columns not to block on
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub exclude: Vec<String>,

    /// The texts that mean "no value" [default: NULL,null,N/A,n/a,#N/A,\N and the placeholders found]
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    pub missing: Option<Vec<String>>,

    /// Words that mean the same, a group on each line: Robert,Bob,Rob; the model stores them
    #[arg(long, value_name = "FILE")]
    pub synonyms: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum FileFormat {
    Csv,
    Tsv,
    #[value(alias = "ndjson")]
    Jsonl,
    Parquet,
}

impl InputArgs {
    pub fn input(&self, monitor: &SharedMonitor) -> Input {
        monitored(&Input::paths(&self.records).options(self.options()), monitor)
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.link = self.link;
        options.rename.clone_from(&self.rename);
        options.format = self.format.map(|format| match format {
            FileFormat::Csv => cblock_io::FileFormat::Csv,
            FileFormat::Tsv => cblock_io::FileFormat::Tsv,
            FileFormat::Jsonl => cblock_io::FileFormat::Jsonl,
            FileFormat::Parquet => cblock_io::FileFormat::Parquet,
        });
        options.separator = self.separator;
        options.encoding = self.encoding;
        options.header.clone_from(&self.header);
        options.skip_lines = self.skip_lines;
        options.no_header = self.no_header;
        options.quotes = (self.quotes || self.no_quotes).then_some(self.quotes);
        options.escape = self.escape;
        options.skip_bad = self.skip_bad.unwrap_or(0);
        options.sheet.clone_from(&self.sheet);
        options.short_rows = self.short_rows;
        options.date_order = self.date_order;
        options.decimal = self.decimal;
        options
    }
}

impl NamingArgs {
    pub fn options(&self) -> SchemaOptions {
        let mut options = SchemaOptions::default();
        options.id.clone_from(&self.id);
        options.row_numbers = self.row_numbers;
        options.source.clone_from(&self.source);
        options.dedupe = self.dedupe;
        options
    }
}

impl SchemaArgs {
    pub fn options(&self) -> SchemaOptions {
        let mut options = self.naming.options();
        options.within.clone_from(&self.within);
        options.columns.clone_from(&self.columns);
        options.exclude.clone_from(&self.exclude);
        options.missing.clone_from(&self.missing);
        options.synonyms.clone_from(&self.synonyms);
        options
    }
}
