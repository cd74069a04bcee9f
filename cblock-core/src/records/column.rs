//! One column, and what was learned of its values.

use serde::{Deserialize, Serialize};

use crate::simd::Simd;
use crate::text::{ColumnKind, Digraphs, ValueType, fold};

/// A column that may be hashed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    name: String,
    pub(super) kind: Option<ColumnKind>,
    /// Set by the learner, and stored apart from the schema, which format version 1 shares.
    #[serde(skip)]
    pub(super) value_type: ValueType,
    #[serde(skip)]
    pub(super) traits: ColumnTraits,
}

/// What format version 3 adds to a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ColumnTraits {
    /// The caller stated its kind, so the learner may not read its values as anything else.
    pub(crate) is_stated: bool,
    /// How much it matters that a token is in this column and not in another, in percent. Such a
    /// token is *tagged*: it is hashed together with its column.
    pub(crate) tag_percent: u8,
    /// The digraphs that are read as one letter.
    pub(crate) digraphs: Digraphs,
    /// Whether quantities are rewritten in standard units.
    pub(crate) has_quantities: bool,
    /// In text of several scripts that are not balanced: how near they are to that, in percent.
    pub(crate) balance_percent: u8,
    /// And the share of the n-grams of their sounds that are features, in percent.
    pub(crate) sound_gram_percent: u8,
}

impl Column {
    /// A column whose kind the learner infers from its values.
    pub fn new(name: impl Into<String>) -> Self {
        let traits = ColumnTraits::default();
        Self { name: name.into(), kind: None, value_type: ValueType::Plain, traits }
    }

    /// A column of a known kind. The learner does not take its values for phone numbers or the like.
    pub fn of_kind(name: impl Into<String>, kind: ColumnKind) -> Self {
        let traits = ColumnTraits { is_stated: true, ..ColumnTraits::default() };
        Self { kind: Some(kind), traits, ..Self::new(name) }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The kind. A model's columns always have one.
    #[inline]
    pub fn kind(&self) -> Option<ColumnKind> {
        self.kind
    }

    /// Whether the learner found that it says nothing about the entity, so that the model ignores it.
    pub fn is_set_aside(&self) -> bool {
        self.value_type.is_set_aside()
    }

    /// Whether it was set aside because it holds embeddings.
    #[doc(hidden)]
    pub fn holds_vectors(&self) -> bool {
        self.value_type == ValueType::Vector
    }

    /// What the learner took its values for, if they are more than text, numbers or dates: for
    /// people, such as `phone numbers`.
    pub fn compared_as(&self) -> Option<&'static str> {
        match self.value_type {
            ValueType::Plain | ValueType::SetAside | ValueType::Vector => None,
            ValueType::Link => Some("links"),
            ValueType::Year { .. } => Some("dates, with the month and day of other columns"),
            ValueType::Phone { .. } => Some("phone numbers or the like"),
            ValueType::Postcode => Some("postcodes"),
            ValueType::Email => Some("email addresses"),
            ValueType::Point | ValueType::Coordinate => Some("coordinates"),
            ValueType::CompactDate(_) => Some("dates"),
            ValueType::Multiscript { .. } => Some("text in several scripts"),
            ValueType::Code => Some("codes that match whole or not at all"),
        }
    }

    /// A name without its case, accents, spaces and punctuation: what names are matched by.
    pub fn name_key(name: &str) -> String {
        let mut folded = Vec::new();
        Simd::with(|simd| fold(simd, name, &mut folded));
        folded.retain(|&byte| byte != b' ');
        if folded.is_empty() { name.trim().into() } else { String::from_utf8_lossy(&folded).into() }
    }
}

impl From<&str> for Column {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl From<String> for Column {
    fn from(name: String) -> Self {
        Self::new(name)
    }
}
