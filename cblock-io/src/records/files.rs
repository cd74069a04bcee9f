//! Opens an input's files one after another, and carries what each one shows to the next.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use cblock_core::Schema;
use cblock_core::internal::Interrupt;
use encoding_rs::WINDOWS_1252;

use super::parts::{Part, Parts};
use crate::ReadOptions;
use crate::error::{Context, Error, Result};
use crate::format::{BinaryAs, Dialect, Format, Separator, Syntax};
use crate::input::Notes;
use crate::read::{self, BinaryRule, Expected, Header, Pass, Reader};

/// One attempt to read the files, under one set of options.
pub struct Files<'a> {
    pub options: &'a ReadOptions,
    pub notes: &'a Notes,
    pub parts: &'a Parts,
    /// The schema and the dialect of the model that the files are read for.
    model: Option<(&'a Schema, Dialect)>,
    /// The records read and the bad rows skipped in the current pass.
    pub records: Cell<u64>,
    pub skipped: Cell<u64>,
    observed: RefCell<Observed>,
}

/// What the files have shown, in this pass or an earlier one.
#[derive(Default)]
struct Observed {
    /// The first file's dialect, once it has been read whole.
    first: Option<Dialect>,
    /// The last syntax other than the standard in the part files of each source. Another part of
    /// the same job may be too short to show it.
    part_syntax: BTreeMap<usize, Syntax>,
    binary: BTreeMap<String, BinaryAs>,
}

impl<'a> Files<'a> {
    pub fn new(
        parts: &'a Parts,
        options: &'a ReadOptions,
        notes: &'a Notes,
        model: Option<&'a Schema>,
    ) -> Result<Self> {
        let model =
            model.map(|schema| Dialect::of(schema).map(|dialect| (schema, dialect))).transpose()?;
        let (records, skipped, observed) = Default::default();
        Ok(Self { options, notes, parts, model, records, skipped, observed })
    }

    /// Opens each file that is not empty. `visit` is given its position among the parts.
    pub fn each(
        &self,
        pass: Pass,
        mut visit: impl FnMut(usize, &mut dyn Reader) -> Result<()>,
    ) -> Result<()> {
        self.records.set(0);
        self.skipped.set(0);
        let dialect = self.model.as_ref().map(|(_, dialect)| dialect);
        let mut earlier: Option<(usize, Dialect)> = None;
        let mut encoding = dialect.map_or(WINDOWS_1252, Dialect::encoding);
        let mut empty = Vec::new();
        for (index, part) in self.parts.list.iter().enumerate() {
            let source = if self.options.link { part.argument } else { 0 };
            let known = earlier.clone().filter(|(own, _)| *own == source).map(|(_, known)| known);
            let known = known.or_else(|| dialect.map(|dialect| without_partitions(dialect, part)));
            let part_syntax = self.observed.borrow().part_syntax.get(&source).copied();
            let expected = Expected {
                options: self.options,
                header: known.as_ref().map_or(Header::Required, |dialect| Header::Known {
                    dialect,
                    is_part_file: part.is_part_file,
                }),
                encoding,
                likely_syntax: part_syntax
                    .filter(|_| part.is_part_file)
                    .or(dialect.and_then(Dialect::syntax)),
                is_literal: self.model.as_ref().is_some_and(|own| own.0.reads_literally()),
                binary: &|name| self.binary_rule(name, pass),
            };
            let name = part.file.name();
            let Some(mut reader) = read::open(&part.file, pass, &expected).in_file(name)? else {
                empty.extend((pass == Pass::Last).then_some(name));
                continue;
            };
            let result = visit(index, &mut *reader);
            if pass == Pass::Last {
                reader
                    .notes()
                    .iter()
                    .for_each(|text| self.notes.send(format_args!("{name}: {text}")));
            }
            result.in_file(name)?;
            encoding = reader.legacy_encoding().unwrap_or(encoding);
            let own = dialect_of(&*reader);
            self.remember(&own, part.is_part_file.then_some(source), pass);
            if matches!(reader.format(), Some(Format::Delimited(_))) {
                earlier = Some((source, own));
            }
        }
        match empty[..] {
            [] => {}
            [name] => self.notes.send(format_args!("{name} is empty")),
            [name, ..] => {
                self.notes.send(format_args!("{name} is empty; in all, {} files are", empty.len()))
            }
        }
        Ok(())
    }

    fn binary_rule(&self, column: &str, pass: Pass) -> BinaryRule {
        let chosen = match &self.model {
            Some((schema, dialect)) => match dialect.binary_columns.get(column) {
                None if schema.position(column).is_ok() => return BinaryRule::PerValue,
                stored => stored.copied(),
            },
            None => None,
        };
        // One file with binary values makes the column hexadecimal. But the column is known to be
        // text only once the preview has seen every file.
        let observed = self.observed.borrow().binary.get(column).copied();
        let is_final = |&choice: &BinaryAs| {
            choice == BinaryAs::Hex || (pass == Pass::Last && self.model.is_none())
        };
        chosen.or(observed.filter(is_final)).map_or(BinaryRule::Infer, BinaryRule::Fixed)
    }

    fn remember(&self, own: &Dialect, job: Option<usize>, pass: Pass) {
        let mut observed = self.observed.borrow_mut();
        for (name, &choice) in &own.binary_columns {
            let known = observed.binary.entry(name.clone()).or_insert(choice);
            *known = choice.max(*known);
        }
        let unusual = own.syntax().filter(|syntax| *syntax != Syntax::standard(syntax.separator));
        observed.part_syntax.extend(job.zip(unusual));
        if pass == Pass::Last {
            let first = observed.first.get_or_insert_with(|| own.clone());
            if first.format == own.format && first.escape.is_none() && own.escape.is_some() {
                (first.escape, first.no_quotes) = (own.escape, own.no_quotes);
            }
        }
    }

    /// The first file's dialect, with what the others added. The last pass must have been made.
    pub fn observed_dialect(&self) -> Option<Dialect> {
        let observed = self.observed.borrow();
        Some(Dialect { binary_columns: observed.binary.clone(), ..observed.first.clone()? })
    }

    /// Moves to the next record, past the bad rows that may be skipped.
    #[inline]
    pub fn advance(&self, reader: &mut dyn Reader, part: usize, pass: Pass) -> Result<bool> {
        Interrupt::checkpoint();
        loop {
            match reader.advance() {
                Err(error) => self.skip(error, part, pass)?,
                has_record => return has_record,
            }
        }
    }

    /// Passes the error on, unless it is in one row and that row may be skipped.
    #[cold]
    pub fn skip(&self, error: Error, part: usize, pass: Pass) -> Result<()> {
        if !error.is_in_one_row() {
            return Err(error);
        }
        let (count, allowed) = (self.skipped.get() + 1, self.options.skip_bad);
        if count > allowed {
            let tally = format!("that is bad row {count}, and only {allowed} may be skipped");
            return Err(if allowed > 0 { error.followed_by(tally) } else { error });
        }
        self.skipped.set(count);
        if pass == Pass::Last {
            self.notes.send(format_args!("{}: skipped {error}", self.parts.list[part].file.name()));
        }
        Ok(())
    }
}

/// What a reader has shown so far. A format without lines counts as CSV, which `clean` can write.
pub fn dialect_of(reader: &dyn Reader) -> Dialect {
    let format = reader.format().unwrap_or(Format::Delimited(Separator::COMMA));
    let mut dialect = Dialect::new(format, reader.columns().into());
    reader.describe(&mut dialect);
    dialect
}

/// The dialect of a file that lacks the columns that its folders give.
fn without_partitions(dialect: &Dialect, part: &Part) -> Dialect {
    let mut own = dialect.clone();
    own.header
        .retain(|name| !(dialect.partitions.contains(name) && part.partition(name).is_some()));
    own
}
