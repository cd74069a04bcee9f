//! The flags of the two binaries.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

use lexopt::prelude::*;

use cblock_core::Schema;
use cblock_io::format::{Dialect, Escape, Format, LineParser, Separator, distinct};

use crate::steps::{Failure, SamplePlan, Settings};

const MAP_HELP: &str = "\
Gives each record line its block keys: writes key<TAB>line, once for each round.

Usage: cblock-map [OPTIONS] < RECORDS

Example:
  cblock-map --model model.cblock < people.csv | LC_ALL=C sort | cblock-reduce --model model.cblock

Options:
  --compact          Write a line for several rounds at once, for `cblock-reduce --compact`
  --against          The records are known ones, for `cblock-reduce --against`. With --merge: the
                     pairs are of such a job
  --new              With --against: the records are the new ones
  --keyed-in TEXT    With --against: pass a Hadoop input file on unchanged if its path has this text
  --round R          Only this round, counted from 1
  --count            Write what the counting job for `cblock refit` needs, not the lines
  --merge            Read pairs, and key them by record for `cblock-reduce --merge`
  --circles          Key each record by its name, for `cblock-reduce --circles`
  --pairs-in TEXT    With --circles: read a Hadoop input file as pairs if its path has this text
  --sample PLAN      Count and sample the records, by a plan that `cblock hadoop` writes";

const REDUCE_HELP: &str = "\
Reads sorted key<TAB>line, and writes each candidate pair once: left,right,score.

Usage: cblock-reduce [OPTIONS] < SORTED

Example:
  cblock-map < people.csv | LC_ALL=C sort | cblock-reduce --top-k 5

Options:
  --top-k K          Keep each record's best K. After several reducers, --merge finishes the job
  --min-score X      Keep the pairs that score at least X, from 0 to 1
  --fields           Add both records' fields to each pair, for a matcher of your own
  --compact          Read the output of `cblock-map --compact`, which is half the size
  --against          Pair each new record with the known ones, and keep --top-k for each. After
                     several reducers, --merge finishes the job
  --blocks           Write whole blocks, as block<TAB>line. A pair is in several of them
  --count            Write the block sizes for `cblock refit`, after `cblock-map --count`
  --merge            Keep each record's best K, after `cblock-map --merge`
  --circles          Write each record under its best partners, after `cblock-map --circles` on
                     the records and `cblock-map --merge` on their pairs
  --expand           Pair the records that --circles wrote under one partner
  --sample PLAN      Write the count and the sample, after `cblock-map --sample`
  --memory MIB       Sort in this much memory, and beyond it in $TMPDIR [default: 128]";

const COMMON_HELP: &str = "
  --model MODEL      The model [default: $CBLOCK_MODEL, or else ./model.cblock]
  --skip-bad N       Skip up to N bad lines in this task, and not fail [default: 0]
  --format FORMAT    csv, tsv or jsonl [default: as when learning]
  --separator CHAR   A character, or tab, comma, semicolon or pipe [default: as when learning]
  --header A,B,C     The columns, in order [default: as when learning]
  --escape STYLE     What a backslash means: none, spark or mysql [default: as when learning]
  --no-quotes        Read quotes as ordinary text; --quotes is the reverse [default: as when learning]
  --short-rows       Accept rows that end early [default: as when learning]
  -h, --help         Print this help
  -V, --version      Print the version

Exit codes: 0 success, 2 bad arguments, 3 bad model, 4 bad input, 5 cannot read or write.";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Map,
    Reduce,
}

impl Role {
    pub fn program(self) -> &'static str {
        if self == Self::Map { "cblock-map" } else { "cblock-reduce" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Pairs,
    Blocks,
    Count,
    Merge,
    Join,
    Expand,
    Sample,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub(super) role: Role,
    pub(super) mode: Mode,
    pub(super) model: PathBuf,
    sample_plan: PathBuf,
    pub(super) round: Option<NonZeroUsize>,
    pub(super) settings: Settings,
    pub(super) pairs_in: Option<String>,
    pub(super) is_compact: bool,
    pub(super) is_against: bool,
    pub(super) is_new: bool,
    pub(super) keyed_in: Option<String>,
    pub(super) skip_bad: u64,
    format: Option<Format>,
    header: Option<Vec<String>>,
    quotes: Option<bool>,
    escape: Option<Escape>,
    short_rows: bool,
    /// Help or the version, to print in place of running.
    pub(super) print: Option<String>,
}

impl Options {
    pub fn parse(
        role: Role,
        args: impl IntoIterator<Item: Into<OsString>>,
    ) -> Result<Self, Failure> {
        let model = std::env::var_os("CBLOCK_MODEL").filter(|path| !path.is_empty());
        let mut options = Self {
            role,
            mode: Mode::Pairs,
            model: model.unwrap_or_else(|| "model.cblock".into()).into(),
            sample_plan: PathBuf::new(),
            round: None,
            settings: Settings::default(),
            pairs_in: None,
            is_compact: false,
            is_against: false,
            is_new: false,
            keyed_in: None,
            skip_bad: 0,
            format: None,
            header: None,
            quotes: None,
            escape: None,
            short_rows: false,
            print: None,
        };
        let (mut args, mut separator) = (lexopt::Parser::from_args(args), None);
        while let Some(arg) = args.next()? {
            match (arg, role) {
                (Long("model"), _) => options.model = args.value()?.into(),
                (Long("skip-bad"), _) => options.skip_bad = number(&mut args, "--skip-bad", 0)?,
                (Long("format"), _) => {
                    options.format = Some(args.value()?.parse_with(parse_format)?)
                }
                (Long("separator"), _) => separator = Some(args.value()?.parse()?),
                (Long("header"), _) => {
                    options.header =
                        Some(args.value()?.string()?.split(',').map(String::from).collect())
                }
                (Long("quotes"), _) => options.quotes = Some(true),
                (Long("no-quotes"), _) => options.quotes = Some(false),
                (Long("escape"), _) => options.escape = Some(args.value()?.parse()?),
                (Long("short-rows"), _) => options.short_rows = true,
                (Long("compact"), _) => options.is_compact = true,
                (Long("against"), _) => options.is_against = true,
                (Long("new"), Role::Map) => options.is_new = true,
                (Long("keyed-in"), Role::Map) => options.keyed_in = Some(args.value()?.string()?),
                (Long("fields"), Role::Reduce) => options.settings.fields = true,
                (Long("count"), _) => options.set_mode(Mode::Count)?,
                (Long("merge"), _) => options.set_mode(Mode::Merge)?,
                (Long("sample"), _) => {
                    options.set_mode(Mode::Sample)?;
                    options.sample_plan = args.value()?.into();
                }
                (Long("round"), Role::Map) => {
                    options.round = Some(number(&mut args, "--round", 1)?)
                }
                (Long("top-k"), Role::Reduce) => {
                    options.settings.top_k = Some(number(&mut args, "--top-k", 1)?)
                }
                (Long("min-score"), Role::Reduce) => {
                    options.settings.min_score = Some(args.value()?.parse()?)
                }
                (Long("circles"), _) => options.set_mode(Mode::Join)?,
                (Long("pairs-in"), Role::Map) => options.pairs_in = Some(args.value()?.string()?),
                (Long("expand"), Role::Reduce) => options.set_mode(Mode::Expand)?,
                (Long("blocks"), Role::Reduce) => options.set_mode(Mode::Blocks)?,
                (Long("memory"), Role::Reduce) => {
                    let mebibytes: NonZeroUsize = number(&mut args, "--memory", 1)?;
                    options.settings.memory_bytes = mebibytes.get().saturating_mul(1 << 20);
                }
                (Short('h') | Long("help"), Role::Map) => {
                    options.print = Some([MAP_HELP, COMMON_HELP].concat())
                }
                (Short('h') | Long("help"), _) => {
                    options.print = Some([REDUCE_HELP, COMMON_HELP].concat())
                }
                (Short('V') | Long("version"), _) => {
                    options.print =
                        Some(format!("{} {}", role.program(), env!("CARGO_PKG_VERSION")));
                }
                (other, _) => return Err(other.unexpected().into()),
            }
        }
        if let Some(cause) = options.conflict(separator).filter(|_| options.print.is_none()) {
            return Err(Failure::Usage(cause.into()));
        }
        options.format = separator.map(Format::Delimited).or(options.format);
        Ok(options)
    }

    pub(super) fn sample_plan(&self) -> Result<SamplePlan, Failure> {
        let bytes = std::fs::read(&self.sample_plan);
        let plan = bytes.and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
        plan.map_err(|e| Failure::Usage(format!("--sample {}: {e}", self.sample_plan.display())))
    }

    /// A parser of the schema's dialect, with what the flags change.
    pub(super) fn parser(&self, schema: &Schema) -> Result<LineParser, Failure> {
        let stored = Dialect::of(schema).map_err(|error| Failure::Model(error.to_string()))?;
        if schema.id_column().is_none() && schema.metadata(Dialect::METADATA_KEY).is_some() {
            let cause = "the model's ids are row numbers, which a cluster job cannot know; learn \
                         with --id, or add ids with `cblock clean` and learn from its output";
            return Err(Failure::Model(cause.into()));
        }
        let mut dialect = stored.clone();
        // What the model knows of quotes and escapes holds only for its own format.
        if let Some(format) = self.format.filter(|&format| format != dialect.format) {
            (dialect.format, dialect.no_quotes, dialect.escape) = (format, false, None);
        }
        dialect.header = self.header.as_deref().map_or(dialect.header, distinct);
        if dialect.format != Format::JsonLines && !dialect.header.ends_with(&dialect.partitions) {
            dialect.partitions.clear();
        }
        dialect.no_quotes = self.quotes.map_or(dialect.no_quotes, |quotes| !quotes);
        dialect.escape = self.escape.or(dialect.escape);
        dialect.short_rows |= self.short_rows;
        LineParser::new(schema, &stored, dialect).map_err(Failure::Usage)
    }

    fn conflict(&self, separator: Option<Separator>) -> Option<&'static str> {
        let describes_columns = separator.is_some() || self.header.is_some();
        let writes_pairs = matches!(self.mode, Mode::Pairs | Mode::Merge | Mode::Expand);
        match self.mode {
            Mode::Merge
                if self.role == Role::Reduce
                    && self.settings.top_k.is_none()
                    && !self.is_against =>
            {
                Some("--merge needs --top-k")
            }
            Mode::Merge if self.round.is_some() => Some("--merge reads pairs, which have no round"),
            Mode::Sample if self.round.is_some() => {
                Some("--sample gives no keys, so it has no round")
            }
            Mode::Join if self.round.is_some() => Some("--circles has no round"),
            _ if !writes_pairs && self.settings.top_k.is_some() => {
                Some("--top-k is only for pairs")
            }
            _ if !writes_pairs && self.settings.min_score.is_some() => {
                Some("--min-score is only for pairs")
            }
            _ if !writes_pairs && self.settings.fields => Some("--fields is only for pairs"),
            mode if self.is_compact && !matches!(mode, Mode::Pairs | Mode::Blocks) => {
                Some("--compact is only for the job of pairs or of blocks")
            }
            mode if self.is_against && !matches!(mode, Mode::Pairs | Mode::Merge) => {
                Some("--against is only for the job of pairs, and its --merge")
            }
            _ if (self.is_compact || self.is_against) && self.round.is_some() => {
                Some("--compact and --against need all the rounds")
            }
            _ if !self.is_against && (self.is_new || self.keyed_in.is_some()) => {
                Some("--new and --keyed-in need --against")
            }
            mode if mode != Mode::Join && self.pairs_in.is_some() => {
                Some("--pairs-in needs --circles")
            }
            _ if self.format == Some(Format::JsonLines) && describes_columns => {
                Some("JSON Lines has no --separator or --header")
            }
            _ => None,
        }
    }

    fn set_mode(&mut self, mode: Mode) -> Result<(), Failure> {
        if ![Mode::Pairs, mode].contains(&std::mem::replace(&mut self.mode, mode)) {
            return Err(Failure::Usage(
                "give only one of --blocks, --count, --merge, --circles, --expand and --sample"
                    .into(),
            ));
        }
        Ok(())
    }
}

impl From<lexopt::Error> for Failure {
    fn from(error: lexopt::Error) -> Self {
        Self::Usage(error.to_string())
    }
}

/// Parses a flag's value. `least` only goes into the message; `T` itself enforces the bound.
fn number<T: FromStr>(args: &mut lexopt::Parser, flag: &str, least: u8) -> Result<T, Failure> {
    let text = args.value()?;
    text.to_str().and_then(|text| text.parse().ok()).ok_or_else(|| {
        Failure::Usage(format!("{flag} needs a whole number from {least} up, not {text:?}"))
    })
}

fn parse_format(name: &str) -> Result<Format, &'static str> {
    match name {
        "csv" => Ok(Format::Delimited(Separator::COMMA)),
        "tsv" => Ok(Format::Delimited(Separator::TAB)),
        "jsonl" => Ok(Format::JsonLines),
        _ => Err("expected csv, tsv or jsonl"),
    }
}
