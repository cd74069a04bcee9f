//! The format versions of a model: what each stores, and the rules that it is applied by. No other
//! module knows a version's number.
//!
//! Each version appends a section to those of the one before, in bincode. That crate is
//! unmaintained, so it is pinned, and no other module names it.

use std::borrow::Cow;

use bincode::config::standard;
use bincode::serde::{decode_from_slice, encode_into_std_write};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Contents, GroupSizes, Model};
use crate::min_hash::TokenInformation;
use crate::records::ColumnTraits;
use crate::similarity::factors::FeatureFactors;
use crate::text::{Synonyms, ValueType};
use crate::{Error, Result};

/// What a model does in its own version's way. The schema has one more such rule, for its text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    /// The version that the model was read in, and is saved in.
    pub(super) version: u32,
    /// Whether the records of an oversize key are sorted by fingerprint too, and cut so that copies
    /// stay connected to their variants.
    pub(crate) connects_copies: bool,
    /// Whether keys heed the schema's groups.
    pub(super) has_groups: bool,
    /// Whether the MinHash keys of a thin sample are meant for more records.
    pub(crate) widens_keys: bool,
}

impl Rules {
    fn of(version: u32) -> Self {
        Self {
            version,
            connects_copies: version >= 2,
            has_groups: version >= 2,
            widens_keys: version >= 3,
        }
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self::of(Model::FORMAT_VERSION)
    }
}

/// The section of version 2.
#[derive(Serialize, Deserialize)]
struct SecondSection<'a> {
    group_sizes: Cow<'a, GroupSizes>,
    token_information: Cow<'a, TokenInformation>,
    /// One for each column.
    value_types: Vec<ValueType>,
    feature_factors: Option<FeatureFactors>,
}

/// The section of version 3.
#[derive(Serialize, Deserialize)]
struct ThirdSection<'a> {
    /// One for each column.
    traits: Vec<ColumnTraits>,
    synonyms: Cow<'a, Synonyms>,
}

pub(super) fn encode(contents: &Contents, bytes: &mut Vec<u8>) -> Result<()> {
    let Contents { schema, rules, .. } = contents;
    let columns = || 0..schema.columns().len();
    append(contents, bytes)?;
    if rules.version >= 2 {
        let section = SecondSection {
            group_sizes: Cow::Borrowed(&contents.group_sizes),
            token_information: Cow::Borrowed(&contents.token_information),
            value_types: columns().map(|column| schema.value_type(column)).collect(),
            feature_factors: contents.similarity.factors().cloned(),
        };
        append(&section, bytes)?;
    }
    if rules.version >= 3 {
        let traits = columns().map(|column| schema.traits(column)).collect();
        append(&ThirdSection { traits, synonyms: Cow::Borrowed(&schema.synonyms) }, bytes)?;
    }
    Ok(())
}

/// `LIMIT` bounds the bytes that are allocated for a section.
pub(super) fn decode<const LIMIT: usize>(version: u32, mut bytes: &[u8]) -> Result<Contents> {
    let mut contents: Contents = take::<_, LIMIT>(&mut bytes)?;
    contents.rules = Rules::of(version);
    let schema = &mut contents.schema;
    schema.reads_literally = version < 3;
    let columns = schema.columns().len();
    if version >= 2 {
        let section: SecondSection = take::<_, LIMIT>(&mut bytes)?;
        for (column, value_type) in by_column(section.value_types, columns)? {
            schema.set_value_type(column, value_type);
        }
        contents.group_sizes = section.group_sizes.into_owned();
        contents.token_information = section.token_information.into_owned();
        contents.similarity.set_factors(section.feature_factors);
    } else if contents.rounds.iter().any(|round| round.min_hash().is_some()) {
        return Err(Error::DamagedModel("format version 1 has no MinHash rounds".into()));
    }
    if version >= 3 {
        let section: ThirdSection = take::<_, LIMIT>(&mut bytes)?;
        for (column, traits) in by_column(section.traits, columns)? {
            *schema.traits_mut(column) = traits;
        }
        schema.synonyms = section.synonyms.into_owned();
    }
    if !bytes.is_empty() {
        return Err(Error::DamagedModel("there are bytes after its end".into()));
    }
    Ok(contents)
}

fn by_column<T>(items: Vec<T>, columns: usize) -> Result<impl Iterator<Item = (usize, T)>> {
    if items.len() != columns {
        return Err(Error::DamagedModel("its columns and their types differ in number".into()));
    }
    Ok(items.into_iter().enumerate())
}

fn append(section: &impl Serialize, bytes: &mut Vec<u8>) -> Result<()> {
    let written = encode_into_std_write(section, bytes, standard());
    written.map(drop).map_err(|error| Error::Invalid(error.to_string()))
}

fn take<T: DeserializeOwned, const LIMIT: usize>(bytes: &mut &[u8]) -> Result<T> {
    let (section, read) = decode_from_slice(bytes, standard().with_limit::<LIMIT>())
        .map_err(|error| Error::DamagedModel(error.to_string()))?;
    *bytes = &bytes[read..];
    Ok(section)
}
