//! Which of a file's columns are the id, the source and the model's columns.

use cblock_core::Schema;

use super::{Dialect, Names, Renames};

/// The id and the source come before the model's columns in a list of the wanted ones.
pub(super) const LEADING: usize = 2;
/// The position of a column that the lines lack.
pub(super) const ABSENT: usize = usize::MAX;

pub(super) struct Columns {
    renames: Renames,
    /// Every column that the model knows of, hashed or not, so that no name is taken for another.
    known: Names,
    /// Which of those is the id, the source if there is one, and each of the model's columns.
    wanted: Vec<Option<usize>>,
}

impl Columns {
    pub(super) fn new(schema: &Schema, dialect: &Dialect) -> Self {
        let renames = Renames::of(&dialect.renames);
        let mut known = dialect.renamed_header();
        let wanted = Dialect::needed_columns(schema).map(|name| Some(known.find_or_push(name?)));
        Self { wanted: wanted.collect(), renames, known }
    }

    pub(super) fn wanted_count(&self) -> usize {
        self.wanted.len()
    }

    pub(super) fn has_source(&self) -> bool {
        self.wanted[1].is_some()
    }

    /// The position of each wanted column in a header, or the first name that it lacks.
    pub(super) fn locate(&self, header: &[String]) -> Result<Vec<usize>, String> {
        let names = self.known.list();
        let mut positions = vec![ABSENT; names.len()];
        for (position, name) in self.renames.apply_to_all(header).enumerate() {
            if let Some(column) = self.known.find(name)
                && (positions[column] == ABSENT || names[column] == name)
            {
                positions[column] = position;
            }
        }
        let locate = |column: &Option<usize>| match *column {
            Some(column) if positions[column] == ABSENT => Err(names[column].clone()),
            column => Ok(column.map_or(ABSENT, |column| positions[column])),
        };
        self.wanted.iter().map(locate).collect()
    }

    /// Which wanted column a JSON path is, among the paths of `header`.
    pub(super) fn of_path(&self, path: &str, header: &[String]) -> Option<usize> {
        let column = self.known.find(self.renames.apply(path, header))?;
        self.wanted.iter().position(|&wanted| wanted == Some(column))
    }
}
