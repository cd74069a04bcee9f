//! The columns of a set of records, and how their text is read.

use std::borrow::Cow;
use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::ColumnTraits;
use super::metadata::{DEDUPE_KEY, Metadata, WITHIN_KEY};
use crate::simd::Simd;
use crate::text::{ColumnKind, Markers, Synonyms, ValueType, fold, repaired};
use crate::util::stable;
use crate::{Column, Error, OwnedRecord, Record, Result};

/// `Null` and `NA` are left out: they are a surname and a country.
const DEFAULT_MISSING: [&str; 6] = ["NULL", "null", "N/A", "n/a", "#N/A", "\\N"];

/// The columns to hash, and what else is needed to read records as they were read when learning.
///
/// The id and the source are not among the columns, so they are never hashed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schema {
    columns: Vec<Column>,
    id_column: Option<String>,
    source_column: Option<String>,
    source_order: Vec<String>,
    qualified_ids: bool,
    missing: Markers,
    metadata: Metadata,
    #[serde(skip)]
    pub(crate) synonyms: Synonyms,
    /// Before format version 3, a field is one value, with no repairs and no parts, and only the start
    /// of a long one counts.
    #[serde(skip)]
    pub(crate) reads_literally: bool,
}

impl Schema {
    /// The most columns that a schema may have.
    pub const MAX_COLUMNS: usize = 10_000;

    /// A schema for de-duplication, with the default markers of a missing value.
    pub fn new(columns: impl IntoIterator<Item: Into<Column>>) -> Self {
        Self {
            columns: columns.into_iter().map(Into::into).collect(),
            id_column: None,
            source_column: None,
            source_order: Vec::new(),
            qualified_ids: false,
            missing: Vec::from(DEFAULT_MISSING.map(String::from)).into(),
            metadata: Metadata::default(),
            synonyms: Synonyms::default(),
            reads_literally: false,
        }
    }

    /// Names the column that readers of files take ids from.
    #[must_use]
    pub fn with_id_column(mut self, name: impl Into<String>) -> Self {
        self.id_column = Some(name.into());
        self
    }

    /// Names the column that holds each record's source. Only pairs across sources then count,
    /// unless [`with_dedupe`](Self::with_dedupe) is used too.
    #[must_use]
    pub fn with_source_column(mut self, name: impl Into<String>) -> Self {
        self.source_column = Some(name.into());
        self
    }

    /// The schema for pairs across these sources alone, whatever it was for.
    pub(crate) fn linking(mut self, sources: [&str; 2]) -> Self {
        self.source_column.get_or_insert_default();
        self.metadata.remove(DEDUPE_KEY);
        self.with_source_order(sources)
    }

    /// Lets pairs within one source count, as well as those across sources.
    #[must_use]
    pub fn with_dedupe(self) -> Self {
        self.with_metadata(DEDUPE_KEY, "")
    }

    /// Allows only pairs that agree on these columns, as their [kinds](ColumnKind) normalise them.
    /// A missing value agrees only with another missing value.
    ///
    /// The records that agree are a *group*. One that fits the cap is a block of the first round,
    /// and no block of any round has records of two groups.
    ///
    /// ```
    /// use cblock_core::{Labels, Learner, Schema, Table};
    ///
    /// let mut table = Table::new(Schema::new(["name", "city"]).with_within(["city"])?);
    /// table.push("1", ["Ada Lovelace", "London"])?;
    /// table.push("2", ["Ada Lovelace", "Leeds"])?;
    /// table.push("3", ["A. King", "LONDON"])?;
    /// let model = Learner::new().learn(&table, &Labels::none())?;
    /// let pairs = model.block(&table)?.pairs();
    /// assert_eq!(pairs.iter().map(|p| (p.left(), p.right())).collect::<Vec<_>>(), [(0, 2)]);
    /// # Ok::<(), cblock_core::Error>(())
    /// ```
    pub fn with_within(self, columns: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let positions = columns.into_iter().map(|name| self.position(name.as_ref()));
        let positions = positions.collect::<Result<std::collections::BTreeSet<_>>>()?;
        let text = Vec::from_iter(positions.iter().map(usize::to_string)).join(",");
        Ok(self.with_metadata(WITHIN_KEY, text))
    }

    /// The positions of the columns set by [`with_within`](Self::with_within).
    #[inline]
    pub fn within(&self) -> impl Iterator<Item = usize> {
        self.metadata.within.iter().copied().filter(|&column| column < self.columns.len())
    }

    /// Whether two records agree on the columns set by [`with_within`](Self::with_within).
    pub fn is_one_group(&self, a: &impl Record, b: &impl Record) -> bool {
        self.group_of(a) == self.group_of(b)
    }

    /// A hash of the record's group, if the schema has groups.
    #[inline]
    pub(crate) fn group_of(&self, record: &impl Record) -> Option<u64> {
        self.within().next()?;
        let mut text = Vec::new();
        for column in self.within() {
            Simd::with(|simd| self.normalise(simd, column, record.field(column), &mut text));
            text.push(b'\n');
        }
        Some(stable::hash(&text))
    }

    /// Sets which source is on the left of a pair. Sources not listed follow, by name.
    #[must_use]
    pub fn with_source_order(mut self, sources: impl IntoIterator<Item: Into<String>>) -> Self {
        self.source_order = sources.into_iter().map(Into::into).collect();
        self
    }

    /// Replaces the texts that mean "no value". They match a whole trimmed field, in exact case.
    /// A field of only blanks and punctuation is always missing.
    #[must_use]
    pub fn with_missing(mut self, markers: impl IntoIterator<Item: Into<String>>) -> Self {
        self.missing = Vec::from_iter(markers.into_iter().map(Into::into)).into();
        self
    }

    /// Says which words or phrases mean the same, in every column of text. Each group has some that do.
    /// Case, accents and punctuation do not matter. The model stores them.
    ///
    /// ```
    /// use cblock_core::{Labels, Learner, Schema, Table};
    ///
    /// let schema = Schema::new(["name"]).with_synonyms([["Robert", "Bob"], ["Street", "St"]]);
    /// let mut table = Table::new(schema);
    /// table.push("1", ["Bob Hale, 4 Mill St."])?;
    /// table.push("2", ["Robert Hale, 4 Mill Street"])?;
    /// let model = Learner::new().learn(&table, &Labels::none())?;
    /// assert_eq!(model.block(&table)?.pairs()[0].score().value(), 1.0);
    /// # Ok::<(), cblock_core::Error>(())
    /// ```
    #[must_use]
    pub fn with_synonyms(
        mut self,
        groups: impl IntoIterator<Item: IntoIterator<Item: AsRef<str>>>,
    ) -> Self {
        let folded = |phrase: &str| {
            let mut text = Vec::new();
            Simd::with(|simd| fold(simd, &repaired(phrase), &mut text));
            String::from_utf8(text).ok().filter(|text| !text.is_empty())
        };
        let groups = groups.into_iter().map(|group| {
            Vec::from_iter(group.into_iter().filter_map(|phrase| folded(phrase.as_ref())))
        });
        self.synonyms = Synonyms::new(&Vec::from_iter(groups));
        self
    }

    /// Whether it is of a model from before format version 3. Its keys depend on readers joining a list by
    /// spaces, and writing a timestamp in UTC and a period as its number.
    #[doc(hidden)]
    pub fn reads_literally(&self) -> bool {
        self.reads_literally
    }

    /// Stores a note in the model, such as a file's dialect. It has no effect on keys, unless
    /// its name starts with `cblock.`, as those of cblock's own do.
    #[must_use]
    pub fn with_metadata(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(key.into(), value.into());
        self
    }

    /// The columns, in the order of a record's fields.
    #[inline]
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The position of a column, by its exact name or else by [`Column::name_key`].
    pub fn position(&self, name: &str) -> Result<usize> {
        let key = Column::name_key(name);
        let names = || self.columns.iter().map(Column::name);
        names()
            .position(|known| known == name)
            .or_else(|| names().position(|known| Column::name_key(known) == key))
            .ok_or_else(|| Error::UnknownColumn {
                name: name.into(),
                columns: names().map(String::from).collect(),
            })
    }

    /// A record from its values by column name, in any order. Columns that are left out are missing.
    ///
    /// Names are matched as in [`position`](Self::position). The source column's value becomes the
    /// record's source, and the id column's is ignored. Any other unknown name is an error, so that
    /// a misspelt one loses no data.
    ///
    /// ```
    /// use cblock_core::{Record, Schema};
    ///
    /// let schema = Schema::new(["name", "city", "phone"]);
    /// let record = schema.record("7", [("City", "London"), ("name", "Ada")])?;
    /// assert_eq!([0, 1, 2].map(|column| record.field(column)), ["Ada", "London", ""]);
    /// assert!(schema.record("7", [("town", "London")]).is_err());
    /// # Ok::<(), cblock_core::Error>(())
    /// ```
    pub fn record(
        &self,
        id: impl Into<String>,
        values: impl IntoIterator<Item = (impl AsRef<str>, impl Into<String>)>,
    ) -> Result<OwnedRecord> {
        let (mut fields, mut source) = (vec![None; self.columns.len()], None);
        for (name, value) in values {
            let name = name.as_ref();
            let is_named =
                |column: Option<&str>| column.map(Column::name_key) == Some(Column::name_key(name));
            let slot = match self.position(name) {
                Ok(column) => &mut fields[column],
                Err(_) if is_named(self.source_column()) => &mut source,
                Err(_) if is_named(self.id_column()) => continue,
                Err(unknown) => return Err(unknown),
            };
            if slot.replace(value.into()).is_some() {
                return Err(Error::RepeatedColumn(name.into()));
            }
        }
        let record = OwnedRecord::new(id, fields.into_iter().map(Option::unwrap_or_default));
        Ok(record.with_source(source.unwrap_or_default()))
    }

    /// Checks that a record has one field for each column and, in record linkage, a source.
    pub fn check(&self, record: &impl Record) -> Result<()> {
        let expected = self.columns.len();
        match record.field_count() {
            Some(found) if found != expected => Err(Error::FieldCount { expected, found }),
            _ if self.source_column.is_some() && record.source().is_empty() => {
                Err(Error::MissingSource)
            }
            _ => Ok(()),
        }
    }

    /// The id column, if the records have one.
    pub fn id_column(&self) -> Option<&str> {
        self.id_column.as_deref()
    }

    /// The source column, in record linkage.
    pub fn source_column(&self) -> Option<&str> {
        self.source_column.as_deref()
    }

    /// The sources set by [`with_source_order`](Self::with_source_order).
    pub fn source_order(&self) -> &[String] {
        &self.source_order
    }

    /// The texts that mean "no value".
    pub fn missing(&self) -> &[String] {
        self.missing.list()
    }

    /// Whether a field has only blanks and punctuation, or is one of the texts that mean "no value".
    pub fn is_missing(&self, field: &str) -> bool {
        let mut text = Vec::new();
        ColumnKind::Text.normalise(field, &self.missing, &mut text);
        text.is_empty()
    }

    /// A note stored by [`with_metadata`](Self::with_metadata).
    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.get(key).map(String::as_str)
    }

    /// Whether two sources share an id, so that records are named `source:id`.
    pub fn has_qualified_ids(&self) -> bool {
        self.qualified_ids
    }

    /// A record's name in output: its id, or `source:id` where ids collide across sources.
    pub fn name_of<'r>(&self, record: &'r impl Record) -> Cow<'r, str> {
        if self.qualified_ids {
            format!("{}:{}", record.source(), record.id()).into()
        } else {
            record.id().into()
        }
    }

    /// Orders records by source, then id. The lesser is the left of a pair.
    pub fn compare(&self, a: &impl Record, b: &impl Record) -> Ordering {
        // glibc is slow to compare strings that were never allocated, as empty sources are.
        if a.source().is_empty() && b.source().is_empty() {
            return a.id().cmp(b.id());
        }
        (self.source_key(a.source()), a.id()).cmp(&(self.source_key(b.source()), b.id()))
    }

    /// Sorts the sources that have a given order first, and the others by name.
    #[inline]
    pub(crate) fn source_key<'s>(&self, source: &'s str) -> (usize, &'s str) {
        (self.source_order.iter().position(|known| known == source).unwrap_or(usize::MAX), source)
    }

    /// Whether this is record linkage, where only pairs across sources count.
    pub fn is_linkage(&self) -> bool {
        self.source_column.is_some() && !self.metadata.dedupe
    }

    /// Whether records of these two sources may be a pair: always, except within one source in
    /// record linkage.
    #[inline]
    pub fn can_pair(&self, source: &str, other_source: &str) -> bool {
        !self.is_linkage() || source != other_source
    }

    #[inline]
    pub(crate) fn markers(&self) -> &Markers {
        &self.missing
    }

    #[inline]
    pub(crate) fn kind(&self, column: usize) -> ColumnKind {
        self.columns[column].kind.unwrap_or(ColumnKind::Text)
    }

    #[inline]
    pub(crate) fn value_type(&self, column: usize) -> ValueType {
        self.columns[column].value_type
    }

    #[inline]
    pub(crate) fn holds_dates(&self, column: usize) -> bool {
        matches!(self.kind(column), ColumnKind::Date(_))
            || matches!(self.value_type(column), ValueType::CompactDate(_) | ValueType::Year { .. })
    }

    pub(crate) fn set_value_type(&mut self, column: usize, value_type: ValueType) {
        self.columns[column].value_type = value_type;
    }

    #[inline]
    pub(crate) fn traits(&self, column: usize) -> ColumnTraits {
        self.columns[column].traits
    }

    pub(crate) fn traits_mut(&mut self, column: usize) -> &mut ColumnTraits {
        &mut self.columns[column].traits
    }

    /// Whether the markers of a missing value are the default ones, and not the caller's.
    pub(crate) fn has_default_missing(&self) -> bool {
        self.missing() == DEFAULT_MISSING
    }

    pub(crate) fn set_kind(&mut self, column: usize, kind: ColumnKind) {
        self.columns[column].kind = Some(kind);
    }

    pub(crate) fn qualify_ids(&mut self) {
        self.qualified_ids = true;
    }
}
