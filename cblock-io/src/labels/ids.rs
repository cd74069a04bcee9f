//! Finds the records that labels name, where two sources may use the same ids.

use crate::error::{Result, bail, ensure, error};
use cblock_core::{Column, Error, Record, Row, Table};

use super::file::LabelFile;
use crate::wording::quoted;

pub struct Ids<'t> {
    table: &'t Table,
    /// How many records there are, of which the table may be a sample.
    pub total_records: u64,
    /// The sources in order, if there are exactly two.
    sources: Option<[String; 2]>,
}

impl<'t> Ids<'t> {
    pub fn new(table: &'t Table, total_records: u64) -> Self {
        let mut firsts: Vec<Row> = Vec::new();
        for record in table.rows().take_while(|_| table.schema().source_column().is_some()) {
            if firsts.len() < 3 && !firsts.iter().any(|first| first.source() == record.source()) {
                firsts.push(record);
            }
        }
        firsts.sort_by(|a, b| table.schema().compare(a, b));
        let sources: Vec<_> = firsts.iter().map(|record| record.source().to_owned()).collect();
        Self { table, total_records, sources: sources.try_into().ok() }
    }

    pub fn table(&self) -> &Table {
        self.table
    }

    pub fn is_missing(&self, text: &str) -> bool {
        self.table.schema().is_missing(text)
    }

    /// Whether any record has this name.
    pub fn has(&self, name: &str) -> bool {
        !matches!(self.lookup(name), Err(Error::UnknownId(_)))
    }

    pub fn lookup(&self, name: &str) -> Result<usize, Error> {
        match (self.table.find(name), original_id(name)) {
            (Err(Error::UnknownId(_)), Some(whole)) => self.table.find(&whole),
            (found, _) => found,
        }
    }

    pub fn lookup_in(&self, source: &str, id: &str) -> Option<usize> {
        (self.table.find_in(source, id)).or_else(|| self.table.find_in(source, &original_id(id)?))
    }

    pub fn find(&self, name: &str) -> Result<usize> {
        ensure!(!name.is_empty(), Id, "an id is empty");
        self.lookup(name).map_err(|error| match error {
            Error::UnknownId(_) if self.table.schema().id_column().is_none() => error!(
                Id,
                "no record has the id {}; ids are row numbers from 1 unless --id names a column",
                quoted(name)
            ),
            Error::UnknownId(_) => error!(Id, "no record has the id {}", quoted(name)),
            other => other.into(),
        })
    }

    pub fn find_in(&self, source: &str, id: &str) -> Result<usize> {
        (self.lookup_in(source, id))
            .ok_or_else(|| error!(Id, "no record of {} has the id {}", quoted(source), quoted(id)))
    }

    pub fn find_pair(&self, names: [&str; 2], sides: Option<[&str; 2]>) -> Result<(usize, usize)> {
        let Some(sides) = sides else { return Ok((self.find(names[0])?, self.find(names[1])?)) };
        let find = |at: usize| match self.lookup_in(sides[at], names[at]) {
            Some(row) => Ok(row),
            None if self.has(names[at]) => self.lookup(names[at]).map_err(Into::into),
            None => self.find(names[at]),
        };
        let (left, right) = (find(0)?, find(1)?);
        let records = [left, right].map(|row| self.table.row(row));
        if records[0].source() == records[1].source() {
            // One id exists only in the other side's source. That is an error, unless the label
            // says so with `source:id`.
            let at = usize::from(records[0].source() == sides[0]);
            if records[at].id() == names[at] {
                bail!(Id, "no record of {} has the id {}", quoted(sides[at]), quoted(names[at]));
            }
        }
        Ok((left, right))
    }

    /// The source of each column's ids, where the ids alone do not tell.
    pub fn sides(&self, file: &LabelFile, columns: [usize; 2]) -> Option<[&str; 2]> {
        let [first, second] = self.sources.as_ref()?;
        if !self.table.schema().has_qualified_ids() {
            return None;
        }
        let (forward, reverse) = ([&**first, &**second], [&**second, &**first]);
        let evidence = |sides: [&str; 2]| {
            let named = (0..2).filter(|&at| names_source(&file.key(columns[at]), sides[at]));
            let fitting = |at: usize| {
                file.column(columns[at])
                    .filter(|id| self.lookup_in(sides[at], id).is_some())
                    .count()
            };
            (named.count(), fitting(0) + fitting(1))
        };
        Some(if evidence(reverse) > evidence(forward) { reverse } else { forward })
    }

    /// Whether two columns are named for the two sources.
    pub fn are_sources(&self, keys: &[String; 2]) -> bool {
        self.sources.as_ref().is_some_and(|sources| {
            keys.iter().all(|key| sources.iter().any(|source| names_source(key, source)))
        })
    }
}

/// Whether a column such as `idShop` is named for a source such as `shop2`.
fn names_source(column_key: &str, source: &str) -> bool {
    let name =
        (column_key.strip_prefix("id").or(column_key.strip_suffix("id"))).unwrap_or(column_key);
    let source = Column::name_key(source);
    name == source
        || (name.len().min(source.len()) > 2 && (source.contains(name) || name.contains(&source)))
}

/// `12` for `12.0` or `1.2E+01`, which is how data frames and spreadsheets may write the id back, and
/// `@ann` for `'@ann`, which is how it is written for a spreadsheet.
pub fn original_id(text: &str) -> Option<String> {
    if let Some(id) = text.strip_prefix('\'') {
        return Some(id.into());
    }
    if let Some(digits) = text.strip_suffix(".0") {
        return digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.into());
    }
    // With fewer digits than the number has, it was rounded and may be another record's id.
    let (mantissa, exponent) = text.split_once("E+")?;
    let digits = mantissa.replacen('.', "", 1);
    let is_exact = mantissa.find('.').unwrap_or(mantissa.len()) == 1
        && exponent.parse::<usize>().ok()?.checked_add(1)? == digits.len();
    is_exact.then_some(digits)
}
