//! Reads each record's entity, as `cblock resolve` writes it.

use cblock_core::{Column, Error, Table};

use super::file::open;
use super::ids::Ids;
use super::layout::CLUSTER_WORDS;
use crate::error::{Context, Result, bail, ensure, error};
use crate::format::Dialect;
use crate::input::{Input, Notes};
use crate::read::{Pass, Reader};
use crate::records::Parts;
use crate::wording::quoted;

/// Each entity id of a file, with its record's row if the table has that record.
pub type Assignments = Vec<(Option<usize>, Box<str>)>;

/// Reads a file or a folder with the columns `id` and `entity`, and perhaps `source`.
pub fn read_entities(input: &Input, table: &Table) -> Result<Assignments> {
    let (ids, encoding) =
        (Ids::new(table, table.len() as u64), Dialect::of(table.schema())?.encoding());
    let mut reading =
        Reading { ids, notes: &input.notes, is_seen: vec![false; table.len()], all: Vec::new() };
    for part in Parts::of(input)?.list {
        let name = part.file.name();
        match open(&part.file, Pass::Last, encoding).in_file(name)? {
            Some(mut reader) => reading.read(&mut *reader, name).in_file(name)?,
            None if part.is_part_file => {}
            None => return Err(error!(Empty, "the file is empty")).in_file(name),
        }
    }
    Ok(reading.all)
}

struct Reading<'a> {
    ids: Ids<'a>,
    notes: &'a Notes,
    is_seen: Vec<bool>,
    all: Assignments,
}

impl Reading<'_> {
    fn read(&mut self, reader: &mut dyn Reader, file: &str) -> Result<()> {
        let (mut columns, mut ambiguous) = (None, 0);
        while reader.advance()? {
            let Some((id, entity, source)) = columns else {
                let cells = || {
                    Vec::from_iter(
                        (0..reader.columns().len()).map(|at| reader.field(at).to_owned()),
                    )
                };
                let has_header = reader.may_start_with_header();
                let found = self.find_columns(&if has_header {
                    cells()
                } else {
                    reader.columns().to_vec()
                })?;
                columns = Some(found);
                if !has_header {
                    ambiguous += usize::from(self.add(reader, found).at(reader.location())?);
                }
                continue;
            };
            ambiguous += usize::from(self.add(reader, (id, entity, source)).at(reader.location())?);
        }
        if ambiguous > 0 {
            self.notes.send(format_args!(
                "{file}: {ambiguous} of its ids are now in more than one source, so they name no record"
            ));
        }
        Ok(())
    }

    /// The columns of the id, the entity and the source.
    fn find_columns(&self, header: &[String]) -> Result<(usize, usize, Option<usize>)> {
        let keys = Vec::from_iter(header.iter().map(|name| Column::name_key(name)));
        let named = |name: &str| keys.iter().position(|key| *key == Column::name_key(name));
        let schema = self.ids.table().schema();
        let id = named("id").or_else(|| named(schema.id_column()?));
        let entity = named("entity").or_else(|| {
            keys.iter().position(|key| CLUSTER_WORDS.iter().any(|w| key.starts_with(w)))
        });
        let Some((id, entity)) = id.zip(entity).filter(|(id, entity)| id != entity) else {
            bail!(
                MissingColumn,
                "it needs the columns id and entity, as cblock resolve writes them"
            );
        };
        Ok((
            id,
            entity,
            schema.source_column().and_then(|own| named("source").or_else(|| named(own))),
        ))
    }

    /// Returns whether the row's id is that of several records.
    fn add(
        &mut self,
        reader: &dyn Reader,
        (id, entity, source): (usize, usize, Option<usize>),
    ) -> Result<bool> {
        let (id, entity) = (reader.field(id), reader.field(entity));
        if (id, entity) == ("id", "entity") {
            return Ok(false);
        }
        ensure!(!id.is_empty(), Id, "an id is empty");
        ensure!(!entity.is_empty(), Id, "the entity of {} is empty", quoted(id));
        let found = match source.map(|column| reader.field(column)) {
            // Such a file may name a record by its id alone, or as SOURCE:ID.
            Some(source) => {
                let own = id.strip_prefix(source).and_then(|rest| rest.strip_prefix(':'));
                let row =
                    self.ids.lookup_in(source, id).or_else(|| self.ids.lookup_in(source, own?));
                row.ok_or_else(|| Error::UnknownId(id.into()))
            }
            None => self.ids.lookup(id),
        };
        if let Ok(row) = found {
            ensure!(
                !std::mem::replace(&mut self.is_seen[row], true),
                Id,
                "the id {} is repeated",
                quoted(id)
            );
        }
        self.all.push((found.as_ref().ok().copied(), entity.into()));
        Ok(matches!(found, Err(Error::AmbiguousId(_))))
    }
}
