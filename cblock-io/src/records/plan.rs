//! The columns that are wanted from the files, and the scan that finds them in each.

use std::fmt::Write;

use super::files::Files;
use super::parts::Part;
use crate::error::{Context, Remedy, Result, bail, error};
use crate::format::{Format, Names, Renames};
use crate::read::{Pass, Reader};
use crate::wording::{listed, nearest, no_such, quoted};

/// What it means for a file to lack a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Required,
    /// Its values are missing, which is worth a note.
    Expected,
    Optional,
}

pub struct ColumnPlan {
    pub columns: Names,
    pub presence: Vec<Presence>,
    pub renames: Renames,
    /// Records of a file that lacks this column are numbered.
    pub id: usize,
    pub source: Option<usize>,
    /// The source of each argument's files, where they have no source column.
    pub file_sources: Vec<String>,
    /// The columns that come from the names of folders. No other column does, unless the file could
    /// not be read without it: a model that was learned without a partition must keep its keys.
    pub partitions: Vec<usize>,
}

/// One record, with its fields by the position of the plan's columns.
pub struct ScannedRecord<'r> {
    /// The id, or the row number if the file has no ids.
    pub id: &'r str,
    /// The source; empty outside record linkage.
    pub source: &'r str,
    pub part: usize,
    pub reader: &'r dyn Reader,
    binding: &'r Binding<'r>,
}

impl<'r> ScannedRecord<'r> {
    /// A field; empty if the file lacks the column.
    #[inline]
    pub fn field(&self, column: usize) -> &'r str {
        self.binding.field(self.reader, column).unwrap_or("")
    }
}

impl ColumnPlan {
    /// Visits every record. Returns the number of files that were not empty.
    pub fn scan(
        &self,
        files: &Files,
        pass: Pass,
        mut visit: impl FnMut(&ScannedRecord) -> Result<()>,
    ) -> Result<usize> {
        let mut counts = vec![0u64; self.file_sources.len().max(1)];
        let (mut number, mut files_read) = (String::new(), 0);
        let mut noted = None;
        files.each(pass, |part, reader| {
            files_read += 1;
            let file = &files.parts.list[part];
            let file_source = self.file_sources.get(file.argument);
            let count = &mut counts[file_source.map_or(0, |_| file.argument)];
            let mut binding = Binding::new(self, reader, file);
            if reader.format() != Some(Format::JsonLines) {
                self.check_required(&binding, reader.columns())?;
            }
            while files.advance(reader, part, pass)? {
                binding.extend(self, reader);
                let id = match binding.field(reader, self.id) {
                    None if self.presence[self.id] == Presence::Optional => {
                        number.clear();
                        // Writing to a string cannot fail.
                        let _ = write!(number, "{}", *count + 1);
                        &number
                    }
                    id => id.unwrap_or(""),
                };
                let source = self.source.and_then(|column| binding.field(reader, column));
                let source = source.or(file_source.map(String::as_str)).unwrap_or("");
                let record = ScannedRecord { id, source, part, reader, binding: &binding };
                if let Err(error) = self.check_filled(&record) {
                    files.skip(error.in_one_row().at(reader.location()), part, pass)?;
                    continue;
                }
                *count += 1;
                files.records.set(files.records.get() + 1);
                visit(&record).amend(|error| error.at(reader.location()))?;
            }
            if pass == Pass::Last && noted.replace(file.argument) != Some(file.argument) {
                self.note_absent(&binding, reader.columns(), file.file.name(), files);
            }
            Ok(())
        })?;
        Ok(files_read)
    }

    /// A record's text for a column, where the id and the source may be made up.
    pub fn value<'r>(&self, record: &ScannedRecord<'r>, column: usize) -> &'r str {
        match column {
            _ if column == self.id => record.id,
            _ if Some(column) == self.source => record.source,
            _ => record.field(column),
        }
    }

    #[inline]
    fn check_filled(&self, record: &ScannedRecord) -> Result<()> {
        let name = |column: usize| quoted(&self.columns.list()[column]);
        match self.source {
            _ if record.id.is_empty() => bail!(Id, "the id (column {}) is empty", name(self.id)),
            Some(column) if record.source.is_empty() => {
                bail!(Id, "the source (column {}) is empty", name(column))
            }
            _ => Ok(()),
        }
    }

    fn absent(&self, binding: &Binding, presence: Presence) -> Vec<&str> {
        let is_absent = |&at: &usize| {
            self.presence[at] == presence && matches!(binding.columns[at], Bound::Absent)
        };
        (0..self.presence.len()).filter(is_absent).map(|at| &*self.columns.list()[at]).collect()
    }

    fn check_required(&self, binding: &Binding, header: &[String]) -> Result<()> {
        let absent = self.absent(binding, Presence::Required);
        let Some(&name) = absent.first() else { return Ok(()) };
        let (header, spare) = (Names::of(header), binding.unused(header));
        let error = error!(MissingColumn, "{}", no_such(&header, name));
        let only_spare = spare.first().copied().filter(|_| spare.len() == 1);
        let rename =
            |old| Remedy::new("rename", format!("{old}={name}"), "if that is the same column");
        let olds: Vec<_> = nearest(&header, name).into_iter().chain(only_spare).collect();
        Err(match olds.is_empty() && spare.len() >= absent.len() {
            true => {
                error.followed_by(format_args!("if it is one of those, pass {}", rename("OLD")))
            }
            false => error.with_remedies(olds.into_iter().map(rename)),
        })
    }

    fn note_absent(&self, binding: &Binding, header: &[String], file: &str, files: &Files) {
        let absent =
            [Presence::Required, Presence::Expected].map(|p| self.absent(binding, p)).concat();
        if !absent.is_empty() {
            files.notes.send(format_args!(
                "{file} has no column {}, so those values are missing; if one of {} is the same \
                 under another name, pass --rename OLD=NEW",
                listed(&absent),
                listed(header)
            ));
        }
    }
}

/// Where one file has each of a plan's columns.
struct Binding<'p> {
    columns: Vec<Bound<'p>>,
    /// The number of the file's columns seen so far: JSON may bring more with any record.
    seen: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound<'p> {
    Absent,
    Field(usize),
    Partition(&'p str),
}

impl<'p> Binding<'p> {
    fn new(plan: &ColumnPlan, reader: &dyn Reader, part: &'p Part) -> Self {
        let mut columns = vec![Bound::Absent; plan.presence.len()];
        for (name, value) in &part.partitions {
            let Some(column) = plan.columns.find(plan.renames.apply(name, &[])) else { continue };
            let is_needed = plan.presence[column] == Presence::Required
                && reader.format() != Some(Format::JsonLines);
            if is_needed || plan.partitions.contains(&column) {
                columns[column] = Bound::Partition(value);
            }
        }
        let mut binding = Self { columns, seen: 0 };
        binding.extend(plan, reader);
        binding
    }

    #[inline]
    fn extend(&mut self, plan: &ColumnPlan, reader: &dyn Reader) {
        let header = reader.columns();
        for position in self.seen..header.len() {
            let name = plan.renames.apply(&header[position], header);
            let Some(column) = plan.columns.find(name) else { continue };
            // Models of format version 1 were learned without pandas' range index. It must not fill
            // one of their columns, or their keys would change.
            let is_new = reader.range_index() == Some(position)
                && plan.presence[column] == Presence::Expected;
            if !is_new
                && (!matches!(self.columns[column], Bound::Field(_))
                    || plan.columns.list()[column] == name)
            {
                self.columns[column] = Bound::Field(position);
            }
        }
        self.seen = header.len();
    }

    #[inline]
    fn field<'r>(&'r self, reader: &'r dyn Reader, column: usize) -> Option<&'r str> {
        match self.columns[column] {
            Bound::Field(position) => Some(reader.field(position)),
            Bound::Partition(value) => Some(value),
            Bound::Absent => None,
        }
    }

    /// The file's columns that are none of the plan's.
    fn unused<'h>(&self, header: &'h [String]) -> Vec<&'h str> {
        let is_unused = |&at: &usize| !self.columns.contains(&Bound::Field(at));
        (0..header.len()).filter(is_unused).map(|at| header[at].as_str()).collect()
    }
}
