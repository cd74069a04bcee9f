//! Finds the columns of all the files, before any record is kept.

use ahash::HashSet;
use cblock_core::Column;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::files::Files;
use super::header_union::HeaderUnion;
use super::plan::{ColumnPlan, Presence, ScannedRecord};
use crate::SchemaOptions;
use crate::error::{Remedy, Result, ensure, error};
use crate::format::{Dialect, Names, Renames};
use crate::wording::{is_named_like_an_id, listed, no_such};

/// The most columns that are watched for whether they could be the ids, and the most values of each.
const MAX_ID_CANDIDATES: usize = 3;
const MAX_WATCHED_VALUES: usize = 400_000;
const SOURCE_WORDS: [&str; 6] = ["source", "src", "origin", "dataset", "system", "file"];

/// The columns of files that are read without a model.
pub struct Discovery {
    pub plan: ColumnPlan,
    /// The plan's first columns come from the files. An id and a source may be made up after them.
    pub found: usize,
    /// The format and header of the first file, and the renames of all.
    pub dialect: Dialect,
    /// A data frame's index, unless the options name it.
    pub index: Vec<usize>,
    /// The partitions that are columns, by their names in the folders, with the plan's positions.
    pub partitions: Vec<(String, usize)>,
}

impl Discovery {
    pub fn new(files: &Files, wanted: &SchemaOptions) -> Result<Self> {
        let options = files.options;
        ensure!(
            !options.link || files.parts.stems.len() > 1,
            Options,
            "--link needs two or more files"
        );
        let named = Names::of(
            wanted
                .columns
                .iter()
                .flatten()
                .chain(&wanted.id)
                .chain(&wanted.source)
                .chain(&wanted.within),
        );
        let mut union =
            HeaderUnion { renames: Renames::of(&options.rename), ..HeaderUnion::default() };
        let (mut dialect, mut index) = union.add_files(files)?;
        let mut partitions =
            files.parts.partition_names(options.link, |name| named.find(name).is_some());
        partitions.retain(|name| union.spelled.find(name).is_none());
        let positions = union.add_header(&partitions)?;
        union.check_renames(files)?;
        let HeaderUnion { mut columns, renames, renamed, .. } = union;
        dialect.renames = renamed;

        let found = columns.list().len();
        let id = match &wanted.id {
            _ if wanted.row_numbers => columns.push(&columns.unused("id")),
            Some(name) => columns
                .find(name)
                .ok_or_else(|| error!(MissingColumn, "--id: {}", no_such(&columns, name)))?,
            None => columns.find_or_push("id"),
        };
        index.retain(|&column| column != id && named.find(&columns.list()[column]).is_none());
        if index.len() + usize::from(id < found) == found {
            index.clear();
        }
        let source = options.link.then(|| columns.push(&columns.unused("source")));
        let presence = |column| match column {
            _ if column >= found || index.contains(&column) => Presence::Optional,
            _ if options.link && column != id => Presence::Expected,
            _ => Presence::Required,
        };
        let plan = ColumnPlan {
            presence: (0..columns.list().len()).map(presence).collect(),
            columns,
            renames,
            id,
            source,
            file_sources: if options.link { files.parts.stems.clone() } else { Vec::new() },
            partitions: positions.clone(),
        };
        Ok(Self {
            plan,
            found,
            dialect,
            index,
            partitions: partitions.into_iter().zip(positions).collect(),
        })
    }

    pub fn has_ids(&self) -> bool {
        self.plan.id < self.found
    }

    pub fn name(&self, column: usize) -> &str {
        &self.plan.columns.list()[column]
    }

    /// The columns of one file that holds all the records: what is made up comes first.
    pub fn merged_order(&self) -> Vec<usize> {
        let own = (0..self.found).filter(|column| !self.index.contains(column));
        (self.found..self.plan.presence.len()).chain(own).collect()
    }

    pub fn merged_header(&self) -> Vec<String> {
        self.merged_order().into_iter().map(|column| self.name(column).into()).collect()
    }

    /// Other columns that may hold ids, the likeliest first.
    fn id_candidates(&self) -> impl Iterator<Item = usize> {
        let named = (0..self.found)
            .filter(|&c| is_named_like_an_id(self.name(c)) && !self.index.contains(&c));
        let all = named.chain(self.index.iter().copied());
        all.filter(|&c| c != self.plan.id && Some(c) != self.plan.source).take(MAX_ID_CANDIDATES)
    }

    /// What might make the ids unique.
    pub fn id_remedies(&self, files: &Files, wanted: &SchemaOptions) -> Vec<Remedy> {
        let mut remedies = Vec::new();
        if self.plan.source.is_none() {
            let is_source = |&column: &usize| {
                let key = Column::name_key(self.name(column));
                self.plan.partitions.contains(&column)
                    || SOURCE_WORDS.iter().any(|w| key.starts_with(w) || key.ends_with(w))
            };
            let sources = (0..self.found).filter(is_source).take(MAX_ID_CANDIDATES);
            remedies
                .extend(sources.map(|c| {
                    Remedy::new("source", self.name(c), "if each source has its own ids")
                }));
            if files.parts.stems.len() > 1 {
                remedies.push(Remedy::flag("link", "if each file is a source with its own ids"));
            }
        }
        let others = self.id_candidates().filter(|_| wanted.id.is_none());
        remedies
            .extend(others.map(|c| Remedy::new("id", self.name(c), "to take that column's ids")));
        remedies.push(Remedy::flag("row-numbers", "to number the records instead"));
        remedies
    }

    pub fn watch_ids(&self, wanted: &SchemaOptions) -> IdCandidates {
        let candidates = self.id_candidates().filter(|_| !self.has_ids() && !wanted.row_numbers);
        IdCandidates(candidates.map(|column| (column, HashSet::default())).collect())
    }

    /// Says what became of the columns that the files did not plainly name.
    pub fn send_notes(&self, files: &Files, wanted: &SchemaOptions, watch: &IdCandidates) {
        let names =
            |columns: &[usize]| listed(&Vec::from_iter(columns.iter().map(|&c| self.name(c))));
        if !self.partitions.is_empty() {
            files.notes.send(format_args!(
                "the names of the folders give the column {}",
                names(&self.plan.partitions)
            ));
        }
        let offer = |&(column, ref values): &(usize, HashSet<u64>)| {
            let doubt = if values.len() < MAX_WATCHED_VALUES {
                ""
            } else {
                ", if its later values are unique too"
            };
            format!(
                "; {} takes that column as the ids{doubt}",
                Remedy::new("id", self.name(column), "")
            )
        };
        let (of_index, of_others): (Vec<_>, Vec<_>) =
            watch.0.iter().partition(|(c, _)| self.index.contains(c));
        if !self.index.is_empty() {
            let offer = of_index.first().copied().map(offer).unwrap_or_default();
            files.notes.send(format_args!(
                "left out the column {}, which is a data frame's index{offer}",
                names(&self.index)
            ));
        }
        if !self.has_ids() && !wanted.row_numbers {
            let offer = of_others.first().copied().map(offer).unwrap_or_default();
            files.notes.send(format_args!("no column is named id, so ids are row numbers{offer}"));
        }
    }
}

/// The columns that could be the ids, as far as the records so far show, with their values' hashes.
pub struct IdCandidates(Vec<(usize, HashSet<u64>)>);

impl IdCandidates {
    #[inline]
    pub fn add(&mut self, record: &ScannedRecord) {
        self.0.retain_mut(|(column, seen)| {
            let value = record.field(*column);
            let hash = || xxh3_64_with_seed(value.as_bytes(), xxh3_64(record.source.as_bytes()));
            !value.is_empty() && (seen.len() == MAX_WATCHED_VALUES || seen.insert(hash()))
        });
    }
}
