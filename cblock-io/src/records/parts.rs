//! From an input's paths to the files that they name.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result, bail, ensure};
use crate::format::{LakeTable, Names, partitions_of};
use crate::input::{Input, Source, is_dash};
use crate::read::InputFile;

/// Extensions that come after a file's own.
const PACKINGS: [&str; 8] = ["gz", "zst", "zstd", "bz2", "deflate", "zip", "tar", "tgz"];

pub struct Parts {
    /// The name as a source of each of the input's paths, which are called its arguments.
    pub stems: Vec<String>,
    pub list: Vec<Part>,
}

pub struct Part {
    pub file: InputFile,
    /// The position of the argument that named this file or its folder.
    pub argument: usize,
    /// Whether it is one of many from a job, and so may well be empty or lack a header.
    pub is_part_file: bool,
    /// The `name=value` folders of its whole path.
    pub partitions: Vec<(String, String)>,
    /// How many of those the argument itself names.
    named_partitions: usize,
}

impl Parts {
    pub fn of(input: &Input) -> Result<Self> {
        ensure!(!input.sources.is_empty(), Options, "no file is named");
        let stdins = input.sources.iter().filter_map(Source::path).filter(|p| is_dash(p)).count();
        ensure!(stdins <= 1, Options, "standard input (-) can be read only once");
        let (mut stems, mut list, mut is_noted) = (Names::default(), Vec::new(), false);
        for (argument, source) in input.sources.iter().enumerate() {
            let Some(path) = source.path() else {
                let file = InputFile::of(source, &input.notes)?;
                stems.push(&stems.unused(file.name()));
                list.push(Part {
                    file,
                    argument,
                    is_part_file: false,
                    partitions: Vec::new(),
                    named_partitions: 0,
                });
                continue;
            };
            stems.push(&stems.unused(&stem(path)));
            let is_folder = !is_dash(path) && path.is_dir();
            let above = fs::canonicalize(path).ok().filter(|_| !is_dash(path));
            match above.iter().flat_map(|path| path.ancestors().skip(1)).find_map(lake_table) {
                Some(table) if is_folder => {
                    bail!(Unsupported, "{}: the folder is in {table}", path.display())
                }
                // Its owner may have listed the live files.
                Some(table) if !std::mem::replace(&mut is_noted, true) => {
                    input.notes.send(format_args!("{} is in {table}", path.display()));
                }
                _ => {}
            }
            let paths = if is_folder { part_files(path)? } else { vec![path.into()] };
            ensure!(
                !paths.is_empty(),
                Empty,
                "{}: the folder has no files of records",
                path.display()
            );
            for file in paths {
                let partitions = partitions_of(&file);
                let below = file.strip_prefix(path).map_or(0, |rest| partitions_of(rest).len());
                list.push(Part {
                    is_part_file: is_folder || stem(&file).starts_with("part-"),
                    file: InputFile::new(&file, &input.notes)?,
                    argument,
                    named_partitions: partitions.len() - below,
                    partitions,
                });
            }
        }
        Ok(Self { stems: stems.list().into(), list })
    }

    /// The partitions that become columns. One below a folder that was given as an argument always
    /// does. One within an argument's own path does if it `is_wanted`, or if its value differs
    /// between files that are not linked.
    pub fn partition_names(&self, link: bool, is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let mut names = Vec::new();
        for part in &self.list {
            for (at, (name, value)) in part.partitions.iter().enumerate() {
                let varies = || self.list[0].partition(name).is_some_and(|first| first != value);
                let is_column =
                    at >= part.named_partitions || is_wanted(name) || (!link && varies());
                if is_column && !names.iter().any(|(_, known)| known == name) {
                    names.push((at, name.clone()));
                }
            }
        }
        names.sort_by_key(|&(depth, _)| depth);
        names.into_iter().map(|(_, name)| name).collect()
    }
}

impl Part {
    pub fn partition(&self, name: &str) -> Option<&str> {
        self.partitions.iter().rfind(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }
}

/// The files of records in a folder and the folders below it, in order of name.
pub fn part_files(folder: &Path) -> Result<Vec<PathBuf>> {
    if let Some(table) = lake_table(folder) {
        bail!(Unsupported, "{}: the folder is {table}", folder.display());
    }
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.in_file(folder.display())?;
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut files = Vec::new();
    for entry in entries {
        let (name, is_folder) = (entry.file_name(), entry.file_type()?.is_dir());
        let name = name.to_string_lossy();
        // As in Spark, a partition's name may start with an underscore.
        let is_hidden =
            name.starts_with('.') || (name.starts_with('_') && !(is_folder && name.contains('=')));
        if is_hidden || name.ends_with(".crc") {
            continue;
        }
        if is_folder {
            files.extend(part_files(&entry.path())?);
        } else {
            files.push(entry.path());
        }
    }
    Ok(files)
}

/// The table whose top folder this is.
fn lake_table(folder: &Path) -> Option<LakeTable> {
    let logs = LakeTable::LOGS.into_iter().filter(|log| folder.join(log).is_dir());
    let metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
    let marked =
        |file: fs::DirEntry| LakeTable::marked_by("metadata", &file.file_name().to_string_lossy());
    logs.filter_map(|log| LakeTable::marked_by("", log)).chain(metadata.filter_map(marked)).next()
}

fn stem(path: &Path) -> String {
    if is_dash(path) {
        return "stdin".into();
    }
    let mut path = path.to_owned();
    while path.extension().is_some_and(|own| PACKINGS.iter().any(|p| own.eq_ignore_ascii_case(p))) {
        path.set_extension("");
    }
    path.file_stem().map_or("records".into(), |stem| stem.to_string_lossy().trim().into())
}
