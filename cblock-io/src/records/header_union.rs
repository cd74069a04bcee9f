//! Merges the headers of several files into one list of columns.

use cblock_core::Column;

use super::files::{Files, dialect_of};
use super::frame_index::index_columns;
use crate::error::{Result, bail, ensure, error};
use crate::format::{Dialect, Format, LineError, MAX_FIELDS, Names, Renames};
use crate::read::Pass;
use crate::wording::{no_such, quoted};

#[derive(Default)]
pub struct HeaderUnion {
    pub renames: Renames,
    /// The names after renaming, and as the files spell them.
    pub columns: Names,
    pub spelled: Names,
    /// The renames that applied.
    pub renamed: Vec<(String, String)>,
}

impl HeaderUnion {
    /// Returns the first file's dialect, and the columns that are an index in some file.
    pub fn add_files(&mut self, files: &Files) -> Result<(Dialect, Vec<usize>)> {
        let (mut first, mut index) = (None::<Dialect>, Vec::new());
        files.each(Pass::Preview, |part, reader| {
            let mut own_index = Vec::new();
            if reader.format() == Some(Format::JsonLines) {
                // Any record may bring a new key.
                let mut result = files.advance(reader, part, Pass::Preview);
                own_index = index_columns(reader, |reader| {
                    if matches!(result, Ok(true)) {
                        result = files.advance(reader, part, Pass::Preview);
                    }
                    matches!(result, Ok(true))
                });
                while result? {
                    result = files.advance(reader, part, Pass::Preview);
                }
            } else {
                // An error will be met again, and reported, when the records are read.
                own_index.extend(index_columns(reader, |reader| reader.advance().unwrap_or(false)));
            }
            let positions = self.add_header(reader.columns())?;
            index.extend(own_index.into_iter().map(|column| positions[column]));
            first.get_or_insert_with(|| dialect_of(reader));
            Ok(())
        })?;
        let mut dialect =
            first.ok_or_else(|| error!(Empty, "{} is empty", files.parts.list[0].file.name()))?;
        if dialect.format == Format::JsonLines {
            // Later files may have keys that the first lacks.
            let own = Names::of(&dialect.header);
            dialect.header.extend(
                self.spelled.list().iter().filter(|name| own.find(name).is_none()).cloned(),
            );
        }
        index.sort_unstable();
        index.dedup();
        Ok((dialect, index))
    }

    /// Returns each name's position in the union.
    pub fn add_header(&mut self, header: &[String]) -> Result<Vec<usize>> {
        let (own, columns) = (Names::of(self.renames.apply_to_all(header)), &mut self.columns);
        let mut positions = Vec::new();
        for (old, name) in header.iter().zip(own.list()) {
            // Names such as `id` and `_id` are two columns when one file has both.
            let is_this = |&at: &usize| {
                own.find(&columns.list()[at]).is_some_and(|at| own.list()[at] == *name)
            };
            let at = columns.find(name).filter(is_this).unwrap_or_else(|| columns.push(name));
            let pair = (old.clone(), columns.list()[at].clone());
            if old != name && !self.renamed.contains(&pair) {
                self.renamed.push(pair);
            }
            self.spelled.find_or_push(old);
            positions.push(at);
        }
        ensure!(columns.list().len() <= MAX_FIELDS, LineError::TooManyFields);
        Ok(positions)
    }

    pub fn check_renames(&self, files: &Files) -> Result<()> {
        for (old, new) in &files.options.rename {
            ensure!(
                self.spelled.find(old).is_some(),
                MissingColumn,
                "--rename: {}",
                no_such(&self.spelled, old)
            );
            let key = Column::name_key(old);
            if old != new && !self.renamed.iter().any(|(name, _)| Column::name_key(name) == key) {
                bail!(
                    Options,
                    "--rename: the file with {} has a column {} too",
                    quoted(old),
                    quoted(new)
                );
            }
        }
        Ok(())
    }
}
