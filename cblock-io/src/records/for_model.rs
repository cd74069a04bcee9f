//! Reads records as a model expects them, whatever the files' own column order and conventions.

use std::borrow::Cow;
use std::path::Path;

use cblock_core::{ColumnKind, Schema, Table};

use super::conventions::{Convention, Votes};
use super::files::Files;
use super::hints::with_hints;
use super::loaded::{LoadedTable, kinds_of};
use super::parts::Parts;
use super::plan::{ColumnPlan, Presence, ScannedRecord};
use crate::error::{Origin, Result, ensure};
use crate::format::{Dialect, Format, Names, Renames};
use crate::input::{Notes, Source, is_dash};
use crate::read::Pass;
use crate::{Input, SchemaOptions};

/// Reads the records into a table with the model's schema.
pub fn read_for_model(input: &Input, schema: &Schema) -> Result<Table> {
    let trial = |files: &Files, _: &SchemaOptions| ModelInput::new(files, schema)?.load().map(drop);
    with_hints(input, &SchemaOptions::default(), Some(schema), &trial, |files| {
        let input = ModelInput::new(files, schema)?;
        let (loaded, kinds) = (input.load()?, kinds_of(schema));
        let votes = loaded.arguments.iter().map(|argument| loaded.votes(files, argument, &kinds));
        let conventions: Vec<_> = votes.map(|votes| input.conventions(&votes)).collect();
        loaded.convert(&conventions)
    })
}

/// How one file or set of batches writes each of the model's columns.
pub fn conventions_for_model(input: &Input, schema: &Schema) -> Result<Vec<Convention>> {
    let parts = Parts::of(input)?;
    let files = Files::new(&parts, &input.options, &input.notes, Some(schema))?;
    Ok(ModelInput::new(&files, schema)?.preview_conventions(&kinds_of(schema))?.swap_remove(0))
}

/// Reads a piece of larger data, which may be too small to show the conventions of the whole.
pub fn read_in_conventions(
    input: &Input,
    schema: &Schema,
    conventions: &[Convention],
) -> Result<Table> {
    let parts = Parts::of(input)?;
    let files = Files::new(&parts, &input.options, &input.notes, Some(schema))?;
    let loaded = ModelInput::new(&files, schema)?.load()?;
    let of_each_argument = vec![conventions.to_vec(); loaded.arguments.len()];
    loaded.convert(&of_each_argument)
}

/// Whether every file stores this column as integers, as Parquet and Arrow can. It is false for a
/// pipe, which cannot be read again to find out.
pub fn holds_integers(input: &Input, schema: &Schema, column: &str) -> bool {
    let look = || -> Result<bool> {
        let is_stored = |path: &Path| !is_dash(path) && (path.is_file() || path.is_dir());
        if !input.sources.iter().filter_map(Source::path).all(is_stored) {
            return Ok(false);
        }
        let (parts, notes, dialect) = (Parts::of(input)?, Notes::default(), Dialect::of(schema)?);
        let renames = Renames::of(input.options.rename.iter().chain(&dialect.renames));
        let files = Files::new(&parts, &input.options, &notes, Some(schema))?;
        let outcome = files.each(Pass::Preview, |_, reader| {
            let at = Names::of(renames.apply_to_all(reader.columns())).find(column);
            ensure!(at.is_some_and(|at| reader.holds_integers(at)), Unsupported, "not integers");
            Ok(())
        });
        Ok(outcome.is_ok())
    };
    look().unwrap_or(false)
}

/// Files that are read for a model.
pub struct ModelInput<'a> {
    files: &'a Files<'a>,
    schema: &'a Schema,
    /// The layout of the file that the model was learned from.
    pub dialect: Dialect,
    /// Its first columns are those of the dialect's header.
    plan: ColumnPlan,
    /// The plan's position for each of the schema's columns.
    hashed: Vec<usize>,
}

impl<'a> ModelInput<'a> {
    pub fn new(files: &'a Files<'a>, schema: &'a Schema) -> Result<Self> {
        let options = files.options;
        ensure!(
            !options.link || schema.source_column().is_some(),
            Options,
            "the model was learned without --link or --source, so it does not link files"
        );
        let dialect = Dialect::of(schema)?;
        let is_linked = options.link || !schema.source_order().is_empty();

        let mut columns = dialect.renamed_header();
        let hashed: Vec<_> =
            schema.columns().iter().map(|column| columns.find_or_push(column.name())).collect();
        let id = match (schema.id_column(), columns.find("id")) {
            (None, Some(at)) if dialect.row_numbers || hashed.contains(&at) => {
                columns.push(&columns.unused("id"))
            }
            (name, _) => columns.find_or_push(name.unwrap_or("id")),
        };
        let source = schema.source_column().map(|name| columns.find_or_push(name));

        let mut presence = vec![Presence::Optional; columns.list().len()];
        for &column in &hashed {
            presence[column] = if is_linked { Presence::Expected } else { Presence::Required };
        }
        for column in
            schema.id_column().map(|_| id).into_iter().chain(source.filter(|_| !is_linked))
        {
            presence[column] = Presence::Required;
        }
        let renames = Renames::of(options.rename.iter().chain(&dialect.renames));
        let partitions = dialect
            .partitions
            .iter()
            .filter_map(|name| columns.find(renames.apply(name, &[])))
            .collect();
        let file_sources = if is_linked {
            name_sources(&files.parts.stems, schema.source_order())
        } else {
            Vec::new()
        };
        let plan = ColumnPlan { columns, presence, renames, id, source, file_sources, partitions };
        Ok(Self { files, schema, dialect, plan, hashed })
    }

    fn load(&self) -> Result<LoadedTable> {
        let loaded = LoadedTable::read(
            self.files,
            &self.plan,
            self.schema.clone(),
            &self.hashed,
            None,
            |_| {},
        )?;
        self.check_not_empty(loaded.files_read)?;
        Ok(loaded)
    }

    /// Visits each record with its fields in the order and the conventions of the model's dialect.
    pub fn each_record(
        &self,
        mut visit: impl FnMut(&ScannedRecord, &[Cow<str>]) -> Result<()>,
    ) -> Result<()> {
        let targets = kinds_of(self.schema);
        let conventions = self.preview_conventions(&targets)?;
        let files_read = self.plan.scan(self.files, Pass::Last, |record| {
            let header = 0..self.dialect.header.len();
            let mut fields: Vec<Cow<str>> =
                header.map(|column| self.plan.value(record, column).into()).collect();
            let own = &conventions[self.files.parts.list[record.part].argument];
            for ((&column, convention), &target) in self.hashed.iter().zip(own).zip(&targets) {
                if let Some(field) = fields.get_mut(column) {
                    *field = convention.convert(record.field(column), target);
                }
            }
            visit(record, &fields)
        })?;
        self.check_not_empty(files_read)
    }

    /// Each argument's conventions, from a pass of its own, because the records are not kept.
    fn preview_conventions(&self, targets: &[ColumnKind]) -> Result<Vec<Vec<Convention>>> {
        let mut votes: Vec<_> = self.files.parts.stems.iter().map(|_| None).collect();
        if targets.iter().any(|&kind| kind != ColumnKind::Text) {
            self.plan.scan(self.files, Pass::Preview, |record| {
                let (part, reader) = (&self.files.parts.list[record.part], record.reader);
                let origin =
                    || Origin { file: part.file.name().into(), location: reader.location() };
                (votes[part.argument].get_or_insert_with(|| Votes::new(targets, reader.format())))
                    .add(|column| record.field(self.hashed[column]), origin);
                Ok(())
            })?;
        }
        let unchanged = || targets.iter().map(|&kind| Convention { kind, epoch: None }).collect();
        Ok(votes
            .iter()
            .map(|votes| votes.as_ref().map_or_else(unchanged, |v| self.conventions(v)))
            .collect())
    }

    fn conventions(&self, votes: &Votes) -> Vec<Convention> {
        let columns = self.schema.columns();
        let kinds = votes.for_model(columns, self.files, self.dialect.format);
        let convention = |(at, kind): (usize, ColumnKind)| {
            let stored = self.dialect.epoch_columns.get(columns[at].name());
            Convention { kind, epoch: votes.epoch(at, stored.copied()) }
        };
        kinds.into_iter().enumerate().map(convention).collect()
    }

    /// A file without even its header is more likely a failed export than no records.
    fn check_not_empty(&self, files_read: usize) -> Result<()> {
        let (first, options) = (&self.files.parts.list[0], self.files.options);
        let needs_no_header = first.is_part_file
            || self.dialect.format == Format::JsonLines
            || options.header.is_some()
            || options.no_header;
        ensure!(
            files_read > 0 || needs_no_header,
            Empty,
            "{} is empty, without even a header",
            first.file.name()
        );
        Ok(())
    }
}

/// Each file's source: its stem if the model knows that, or else the model's next free source.
pub fn name_sources(stems: &[String], known: &[String]) -> Vec<String> {
    let known = Names::of(known);
    let matched: Vec<_> = stems.iter().map(|stem| known.find(stem)).collect();
    let mut free = (0..known.list().len()).filter(|&at| !matched.contains(&Some(at)));
    let name = |(stem, at): (&String, &Option<usize>)| {
        at.or_else(|| free.next()).map_or(stem, |at| &known.list()[at]).clone()
    };
    stems.iter().zip(&matched).map(name).collect()
}
