//! Reads files that name records by their ids: labels, scored pairs, and entities.

mod entities;
mod file;
mod ids;
mod layout;
mod mentioned;
mod scored_pairs;
mod verdict;

use crate::error::{Context, Result, bail};
use ahash::HashMap;
use cblock_core::{Labels, Table};

pub use self::entities::{Assignments, read_entities};
use self::file::LabelFile;
use self::ids::Ids;
use self::layout::LabelLayout;
pub use self::mentioned::{MentionedIds, mentioned_ids};
pub use self::scored_pairs::{ScoredPairs, read_pairs, read_pairs_alone};
use self::verdict::{Verdict, VerdictColumn};
use crate::input::{Input, Notes};
use crate::read::InputFile;
use crate::wording::quoted;

/// The one file of an input of labels.
pub fn file_of(input: &Input) -> Result<InputFile> {
    let [source] = &input.sources[..] else { bail!(Options, "labels must be one file") };
    if let Some(folder) = source.path().filter(|path| path.is_dir()) {
        bail!(Options, "{}: labels must be one file, not a folder", folder.display());
    }
    InputFile::of(source, &input.notes)
}

/// Reads a label file whose ids are those of this table, which holds some or all of the records.
pub fn read_labels(
    file: &InputFile,
    table: &Table,
    total_records: u64,
    notes: &Notes,
) -> Result<Labels> {
    let labels = read(file, &Ids::new(table, total_records), notes).in_file(file.name())?;
    if labels == Labels::none() {
        notes.send(format_args!("{} has no labels", file.name()));
    }
    Ok(labels)
}

/// The row of a record that is named as in a label file.
pub fn find_record(table: &Table, name: &str) -> Result<usize> {
    Ids::new(table, table.len() as u64).find(name)
}

fn read(file: &InputFile, ids: &Ids, notes: &Notes) -> Result<Labels> {
    let file = LabelFile::read(file, ids, notes)?;
    if file.is_empty() {
        return Ok(Labels::none());
    }
    match LabelLayout::of(&file, ids)? {
        LabelLayout::Pairs { columns, verdict } => pairs(&file, ids, columns, verdict),
        LabelLayout::Clusters { id, cluster, source } => clusters(&file, ids, id, cluster, source),
    }
}

fn pairs(
    file: &LabelFile,
    ids: &Ids,
    columns: [usize; 2],
    verdict: Option<VerdictColumn>,
) -> Result<Labels> {
    let sides = ids.sides(file, columns);
    // Python's results name a record by its id and its source, in columns of their own.
    let named = |key: &str| (0..file.width()).find(|&column| file.key(column) == key);
    let sources = named("leftsource")
        .zip(named("rightsource"))
        .filter(|_| ids.table().schema().has_qualified_ids());
    let mut by_verdict = [(); 4].map(|()| Vec::new());
    for row in 0..file.len() {
        let names = columns.map(|column| file.cell(row, column));
        let own = sources.and_then(|(left, right)| {
            ids.lookup_in(file.cell(row, left), names[0])
                .zip(ids.lookup_in(file.cell(row, right), names[1]))
        });
        let pair = own.map_or_else(|| ids.find_pair(names, sides), Ok).at(file.location(row))?;
        let verdict = verdict.map_or(Ok(Verdict::Duplicate), |column| column.read(file, row));
        by_verdict[verdict.at(file.location(row))? as usize].push(pair);
    }
    if let Some(verdict) = verdict.filter(|_| by_verdict[0].len() < file.len()) {
        let kinds = by_verdict
            .iter()
            .zip(["duplicate", "non-duplicate", "unsure", "unanswered"])
            .enumerate();
        let counts =
            kinds.filter(|(at, own)| *at < 2 || !own.0.is_empty()).map(|(at, (pairs, kind))| {
                format!(
                    "{} {kind}{}",
                    pairs.len(),
                    if at < 2 && pairs.len() != 1 { "s" } else { "" }
                )
            });
        file.note(format_args!(
            "{} gives {}",
            quoted(&file.name(verdict.column)),
            Vec::from_iter(counts).join(", ")
        ));
    }
    let [duplicates, non_duplicates, undecided, _] = by_verdict;
    Ok(Labels::from_rows(duplicates).with_non_duplicates(non_duplicates).with_undecided(undecided))
}

fn clusters(
    file: &LabelFile,
    ids: &Ids,
    id: usize,
    cluster: usize,
    source: Option<usize>,
) -> Result<Labels> {
    let mut members: HashMap<&str, Vec<usize>> = HashMap::default();
    let mut unassigned = 0;
    for row in 0..file.len() {
        let record = match source {
            Some(source) => ids.find_in(file.cell(row, source), file.cell(row, id)),
            None => ids.find(file.cell(row, id)),
        };
        let record = record.at(file.location(row))?;
        // Clustering tools give -1 to the records that they leave alone.
        match file.cell(row, cluster) {
            name if matches!(name, "-1" | "NaN" | "nan") || ids.is_missing(name) => unassigned += 1,
            name => members.entry(name).or_default().push(record),
        }
    }
    if unassigned > 0 {
        file.note(format_args!("left out {unassigned} rows whose cluster is missing or -1"));
    }
    let clusters = Vec::from_iter(members.into_values());
    Ok(Labels::from_clusters(&clusters)?.complete_among(clusters.into_iter().flatten()))
}
