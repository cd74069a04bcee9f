//! A user's own list of hash functions, in TOML.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use cblock_core::{HashFunction, Learner, Schema, Transform};
use serde::Deserialize;
use toml::Spanned;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HashFile {
    built_in: Option<bool>,
    #[serde(default)]
    hash: Vec<Spanned<Entry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    column: Option<String>,
    #[serde(default)]
    columns: Vec<String>,
    function: Transform,
}

pub fn add_to(mut learner: Learner, path: &Path, schema: &Schema) -> Result<Learner> {
    let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
    let at = |offset: usize| {
        let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        format!("{}: line {line}", path.display())
    };
    let file: HashFile = toml::from_str(&text).map_err(|error| {
        anyhow!("{}: {}", at(error.span().map_or(0, |span| span.start)), error.message())
    })?;
    for entry in file.hash {
        let start = entry.span().start;
        let Entry { column, columns, function } = entry.into_inner();
        let function = HashFunction::across(column.into_iter().chain(columns), function);
        function.check(schema).with_context(|| at(start))?;
        learner = learner.hash(function);
    }
    Ok(learner.built_in_hashes(file.built_in.unwrap_or(true)))
}
