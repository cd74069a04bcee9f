//! Reads records with no model to go by: the files and the options decide the schema.

use cblock_core::internal::ConventionVote;
use cblock_core::{Column, ColumnKind, DateOrder, Record, Schema, Table};

use super::conventions::Convention;
use super::discovery::Discovery;
use super::files::Files;
use super::hints::with_hints;
use super::kinds::kind_of;
use super::loaded::LoadedTable;
use super::plan::Presence;
use super::sample::Sampler;
use super::synonyms;
use crate::error::{Result, ensure, error};
use crate::format::{BinaryAs, Dialect, Format, Names, Separator};
use crate::wording::{no_such, quoted};
use crate::{ErrorKind, Input, SchemaOptions};

/// Reads the records, with a schema that says how to read more like them.
pub fn read_for_learning(
    input: &Input,
    wanted: &SchemaOptions,
    sampler: Option<&mut Sampler>,
) -> Result<Table> {
    let synonyms = wanted.synonyms.as_deref().map(synonyms::read).transpose()?;
    let unused = sampler.as_deref().map(Sampler::restarted);
    let trial = |files: &Files, wanted: &SchemaOptions| {
        load(files, wanted, unused.as_ref().map(Sampler::restarted).as_mut()).map(drop)
    };
    with_hints(input, wanted, None, &trial, |files| {
        let (discovery, mut loaded) = load(files, wanted, sampler)?;
        let conventions = settle_kinds(&mut loaded, files)?;
        let mut dialect = final_dialect(&discovery, files, &loaded, &conventions);
        dialect.row_numbers = wanted.row_numbers;
        dialect.store_in_table(&mut loaded.table);
        if let Some(groups) = &synonyms {
            loaded.table.set_synonyms(groups);
        }
        loaded.convert(&conventions)
    })
}

fn load(
    files: &Files,
    wanted: &SchemaOptions,
    mut sampler: Option<&mut Sampler>,
) -> Result<(Discovery, LoadedTable)> {
    ensure!(
        !files.options.link || wanted.source.is_none(),
        Options,
        "pass either --link or --source, not both"
    );
    let mut discovery = Discovery::new(files, wanted)?;
    if let Some(name) = &wanted.source {
        let source = find(&discovery, "--source", name)?;
        ensure!(source != discovery.plan.id, Options, "--source names the id column");
        discovery.plan.source = Some(source);
    }
    let hashed = choose_columns(&mut discovery, wanted)?;
    ensure!(
        !hashed.is_empty(),
        MissingColumn,
        "{}: there is no column to block on besides the id and the source",
        files.parts.list[0].file.name()
    );
    let (schema, mut watch) =
        (schema_of(&discovery, &hashed, wanted)?, discovery.watch_ids(wanted));
    let loaded = LoadedTable::read(
        files,
        &discovery.plan,
        schema,
        &hashed,
        sampler.as_deref_mut(),
        |record| watch.add(record),
    );
    let mut loaded = loaded.map_err(|error| match error.kind() {
        ErrorKind::Id if !error.is_in_one_row() => {
            error.with_remedies(discovery.id_remedies(files, wanted))
        }
        _ => error,
    })?;
    if sampler.is_some_and(|sampler| sampler.has_shared_ids()) {
        loaded.table.qualify_ids();
    }
    discovery.send_notes(files, wanted, &watch);
    Ok((discovery, loaded))
}

fn find(discovery: &Discovery, flag: &str, name: &str) -> Result<usize> {
    let columns = &discovery.plan.columns;
    let own = || Names::of(&columns.list()[..discovery.found]);
    (columns.find(name).filter(|&at| at < discovery.found))
        .ok_or_else(|| error!(MissingColumn, "{flag}: {}", no_such(&own(), name)))
}

/// The columns to hash, in an order that does not depend on the files'.
fn choose_columns(discovery: &mut Discovery, wanted: &SchemaOptions) -> Result<Vec<usize>> {
    let (id, source) = (discovery.plan.id, discovery.plan.source);
    let is_hashable = |column: &usize| *column != id && Some(*column) != source;
    let mut hashed = Vec::new();
    for name in wanted.columns.iter().flatten() {
        let column = find(discovery, "--columns", name)?;
        ensure!(
            is_hashable(&column),
            Options,
            "--columns: {} is the id or the source",
            quoted(name)
        );
        hashed.push(column);
    }
    if wanted.columns.is_none() {
        hashed.extend(
            (0..discovery.found).filter(|c| is_hashable(c) && !discovery.index.contains(c)),
        );
    }
    for name in &wanted.exclude {
        let column = find(discovery, "--exclude", name)?;
        hashed.retain(|&own| own != column);
        ensure!(!hashed.is_empty(), Options, "--exclude leaves no column to block on");
    }
    for name in &wanted.within {
        let column = find(discovery, "--within", name)?;
        ensure!(
            is_hashable(&column),
            Options,
            "--within: {} is the id or the source",
            quoted(name)
        );
        hashed.push(column);
    }
    let names = discovery.plan.columns.list();
    hashed.sort_by_cached_key(|&column| (Column::name_key(&names[column]), &names[column]));
    hashed.dedup();
    for column in (0..discovery.found).filter(|c| is_hashable(c) && !hashed.contains(c)) {
        discovery.plan.presence[column] = Presence::Optional;
    }
    Ok(hashed)
}

fn schema_of(discovery: &Discovery, hashed: &[usize], wanted: &SchemaOptions) -> Result<Schema> {
    let mut schema = Schema::new(hashed.iter().map(|&column| discovery.name(column)))
        .with_source_order(&discovery.plan.file_sources);
    if discovery.has_ids() {
        schema = schema.with_id_column(discovery.name(discovery.plan.id));
    }
    if let Some(source) = discovery.plan.source {
        schema = schema.with_source_column(discovery.name(source));
    }
    if let Some(markers) = &wanted.missing {
        schema = schema.with_missing(markers.iter().map(|m| m.trim()).filter(|m| !m.is_empty()));
    }
    if wanted.dedupe && schema.source_column().is_some() {
        schema = schema.with_dedupe();
    }
    if wanted.within.is_empty() {
        return Ok(schema);
    }
    let within = wanted.within.iter().filter_map(|name| discovery.plan.columns.find(name));
    Ok(schema.with_within(within.map(|column| discovery.name(column)))?)
}

/// Sets each column's kind, in the convention of the first file that shows one. Returns each
/// argument's own conventions.
fn settle_kinds(loaded: &mut LoadedTable, files: &Files) -> Result<Vec<Vec<Convention>>> {
    let options = files.options;
    let width = loaded.table.schema().columns().len();
    let is_json =
        loaded.arguments.iter().any(|argument| argument.format == Some(Format::JsonLines));
    let by_name = loaded.table.rows_by_name();
    let kinds: Vec<_> = (0..width)
        .map(|column| kind_of(&loaded.table, &by_name, column, is_json, files.notes))
        .collect();
    let votes: Vec<_> =
        loaded.arguments.iter().map(|argument| loaded.votes(files, argument, &kinds)).collect();
    let mut conventions = vec![Vec::new(); votes.len()];
    for (column, &kind) in kinds.iter().enumerate() {
        let name = loaded.table.schema().columns()[column].name();
        let elsewhere =
            votes.iter().find_map(|v| v.stated(column, options)).filter(|_| !options.link);
        let elsewhere = elsewhere.or_else(|| {
            let [only] = &votes[..] else { return None };
            let (value, origin) = only.open_date(column, options)?;
            has_one_spelling(&loaded.table, column, kind).then_some(())?;
            files.notes.send(format_args!(
                "{origin}: the date {} in column {} is read with the day first; the same dates agree either \
                 way, but for later files, --date-order states it",
                quoted(value),
                quoted(name)
            ));
            Some(ColumnKind::Date(DateOrder::DayFirst))
        });
        let own = votes.iter().map(|votes| votes.for_learning((column, name), options, elsewhere));
        let own = own.collect::<Result<Vec<_>>>()?;
        let target = own.iter().find_map(|own| *own).unwrap_or(kind);
        for ((conventions, own), votes) in conventions.iter_mut().zip(own).zip(&votes) {
            conventions
                .push(Convention { kind: own.unwrap_or(target), epoch: votes.epoch(column, None) });
        }
        loaded.table.set_inferred_kind(column, target);
    }
    Ok(conventions)
}

/// Whether every date of a column has the day and the month in the same places, whichever is which.
fn has_one_spelling(table: &Table, column: usize, kind: ColumnKind) -> bool {
    let [day_first, month_first] =
        [DateOrder::DayFirst, DateOrder::MonthFirst].map(ColumnKind::Date);
    table.rows().all(|row| {
        let value = row.field(column);
        // A date such as 03/03/2014 is the same both ways, in any spelling.
        let is_symmetric = |iso: String| iso.get(5..7) == iso.get(8..10);
        ConventionVote::new(kind).add(value)
            || day_first.respell(value, month_first).is_none_or(is_symmetric)
    })
}

/// The layout of the lines that a mapper will be given: the first file's, or for linked files what
/// `clean` makes of them.
fn final_dialect(
    discovery: &Discovery,
    files: &Files,
    loaded: &LoadedTable,
    conventions: &[Vec<Convention>],
) -> Dialect {
    let (schema, first) = (loaded.table.schema(), &discovery.dialect);
    let mut shown = files.observed_dialect().unwrap_or_else(|| first.clone());
    shown
        .binary_columns
        .retain(|name, choice| *choice == BinaryAs::Hex || schema.position(name).is_ok());
    let is_used =
        |(_, column): &&(String, usize)| discovery.plan.presence[*column] != Presence::Optional;
    let partitions: Vec<_> =
        discovery.partitions.iter().filter(is_used).map(|(name, _)| name.clone()).collect();
    let mut dialect = if files.options.link {
        let merged = Dialect::new(Format::Delimited(Separator::COMMA), discovery.merged_header());
        Dialect { binary_columns: shown.binary_columns, ..merged }
    } else {
        let epoch_of = |(at, column): (usize, &Column)| {
            Some((column.name().to_owned(), conventions.iter().find_map(|own| own[at].epoch)?))
        };
        let epoch_columns = schema.columns().iter().enumerate().filter_map(epoch_of).collect();
        Dialect { header: [&first.header[..], &partitions].concat(), epoch_columns, ..shown }
    };
    (dialect.renames, dialect.partitions) = (first.renames.clone(), partitions);
    let stated = files.options.encoding.filter(|encoding| encoding.is_ascii_compatible());
    if let Some(encoding) = loaded.legacy_encoding.or(stated) {
        dialect.legacy_encoding = encoding.name().into();
    }
    dialect
}
