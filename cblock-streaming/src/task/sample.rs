//! The sampling job of `cblock hadoop` (`--sample`), which counts the records and takes a uniform
//! sample of them. It needs no model.
//!
//! The method is bottom-k sampling: the sample is the k lines whose hashes are least. That depends
//! only on the lines, so any splits, order of files and retries give the same sample. Mappers pass
//! on the lines whose hash is below a threshold, and the one reducer keeps the first k.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;

use cblock_core::{Record, Schema};
use cblock_io::format::{Dialect, Format};
use cblock_io::lines::LineReader;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::records::RecordFilter;
use super::reporter::{Counter, Reporter, location};
use super::{Failure, Options};

/// The key under which each mapper sends its number of records. It sorts before every hash.
const COUNT_KEY: &str = "#records";
/// Follows the hash in the key of a record that is taken because a label names it.
const LABELLED: &str = "+";

/// What to sample. `cblock hadoop` ships it to the tasks as JSON.
#[derive(Serialize, Deserialize)]
pub struct SamplePlan {
    pub dialect: Dialect,
    pub id_column: String,
    pub source_column: Option<String>,
    /// The share of the lines that the mappers pass on, from 0 to 1.
    pub rate: f64,
    /// The most records that the reducer keeps, not counting the labelled ones.
    pub max_records: u64,
    /// The reducer also stops once those records have this many bytes.
    pub max_bytes: u64,
    /// A record with one of these ids is always kept.
    pub labelled_ids: BTreeSet<String>,
}

impl SamplePlan {
    fn load(path: &Path) -> Result<Self, Failure> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string());
        let plan =
            bytes.and_then(|bytes| serde_json::from_slice(&bytes).map_err(|e| e.to_string()));
        plan.map_err(|cause| Failure::Usage(format!("--sample {}: {cause}", path.display())))
    }

    /// A schema under which the parser accepts the same lines as it will under the model's.
    fn schema(&self) -> Schema {
        // The columns serve only to recognise a header, which JSON Lines does not have.
        let has_header = self.dialect.format != Format::JsonLines;
        let columns = self.dialect.header.iter().filter(|_| has_header).map(String::as_str);
        let mut schema = Schema::new(columns).with_id_column(&self.id_column);
        if let Some(name) = &self.source_column {
            schema = schema.with_source_column(name);
        }
        self.dialect.store_in(schema)
    }
}

/// Writes `hash<TAB>line` for each line that may be in the sample, and then the count.
pub(super) fn map(
    options: &Options,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let plan = SamplePlan::load(&options.sample_plan)?;
    let filter = RecordFilter::new(options, &plan.schema(), lines)?;
    let labelled_ids: ahash::HashSet<_> = plan.labelled_ids.iter().map(String::as_str).collect();
    // The cast saturates, so a rate of 1 passes every line.
    let threshold = (plan.rate * u128::MAX as f64) as u128;
    let mut records = 0u64;
    filter.for_each(lines, reporter, |record, line, reporter| {
        records += 1;
        let (hash, is_labelled) = (xxh3_128(line), labelled_ids.contains(record.id()));
        if is_labelled || hash <= threshold {
            write!(output, "{hash:032x}{}\t", if is_labelled { LABELLED } else { "" })?;
            output.write_all(line)?;
            output.write_all(b"\n")?;
            reporter.add(Counter::Keys, 1);
        }
        Ok(())
    })?;
    Ok(writeln!(output, "{COUNT_KEY}\t{records}")?)
}

/// Writes the number of all the records on the first line, and then the sample's lines.
pub(super) fn reduce(
    options: &Options,
    lines: &mut LineReader<impl Read>,
    output: &mut impl Write,
    reporter: &mut Reporter,
) -> Result<(), Failure> {
    let plan = SamplePlan::load(&options.sample_plan)?;
    // `None` once it has been written.
    let mut total = Some(0u64);
    let (mut kept_records, mut kept_bytes) = (0, 0);
    let (mut previous_key, mut copies) = (Vec::new(), 0u64);
    lines.for_each(|line| {
        let unexpected = || {
            let cause = "expected the sorted output of cblock-map --sample";
            Failure::Input(format!("{}: {cause}", location(line.number)))
        };
        let bytes = line.bytes().map_err(|_| unexpected())?;
        let tab = memchr::memchr(b'\t', bytes).ok_or_else(unexpected)?;
        let (key, value) = (&bytes[..tab], &bytes[tab + 1..]);
        if key < previous_key.as_slice() {
            return Err(unexpected());
        }
        copies = if key == previous_key { copies + 1 } else { 1 };
        key.clone_into(&mut previous_key);
        if key == COUNT_KEY.as_bytes() {
            let count = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
            let sum = total.zip(count).and_then(|(total, count)| total.checked_add(count));
            total = Some(sum.ok_or_else(unexpected)?);
            return Ok(());
        }
        if let Some(total) = total.take() {
            writeln!(output, "{total}")?;
        }
        reporter.add(Counter::Records, 1);
        // Two copies of a line show that its id is repeated. More would only crowd out others.
        if copies > 2 {
            return Ok(());
        }
        if !key.ends_with(LABELLED.as_bytes()) {
            if kept_records >= plan.max_records || kept_bytes >= plan.max_bytes {
                return Ok(());
            }
            kept_records += 1;
            kept_bytes += value.len() as u64 + 1;
        }
        output.write_all(value)?;
        Ok(output.write_all(b"\n")?)
    })?;
    Ok(total.map_or(Ok(()), |total| writeln!(output, "{total}"))?)
}
