//! What one step sends to the next. It is never stored, so its encoding may change freely.

use std::io;

use cblock_core::{Record, Row, Score};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Which record it is.
#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub source: String,
    pub(super) id: String,
    /// The engine's own form of the id, unless that is its text.
    native_id: Option<Vec<u8>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    pub identity: Identity,
    fields: Vec<String>,
}

/// A value under a record's identity, or under that of a circle's centre.
#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    Record(Entry),
    Partner(Score, Identity),
    Member(Score, Entry),
}

pub(super) trait Encoded: Serialize + DeserializeOwned {
    fn encode(&self) -> io::Result<Vec<u8>> {
        bincode::serde::encode_to_vec(self, bincode::config::standard()).map_err(io::Error::other)
    }

    fn decode(bytes: &[u8]) -> io::Result<Self> {
        let decoded = bincode::serde::decode_from_slice(bytes, bincode::config::standard());
        decoded.map(|(value, _)| value).map_err(io::Error::other)
    }
}

impl Encoded for Identity {}
impl Encoded for Entry {}
impl Encoded for Message {}

impl Identity {
    pub fn native_id(&self) -> &[u8] {
        self.native_id.as_deref().unwrap_or(self.id.as_bytes())
    }

    /// The bytes of `source:id`.
    pub(super) fn qualified_name(&self) -> impl Iterator<Item = u8> {
        self.source.bytes().chain([b':']).chain(self.id.bytes())
    }
}

impl Entry {
    pub fn new(record: Row, native_id: &[u8]) -> Self {
        let native_id = (native_id != record.id().as_bytes()).then(|| native_id.into());
        let identity =
            Identity { source: record.source().into(), id: record.id().into(), native_id };
        Self { identity, fields: record.fields().map(String::from).collect() }
    }
}

impl Record for Identity {
    fn id(&self) -> &str {
        &self.id
    }

    fn source(&self) -> &str {
        &self.source
    }

    fn field(&self, _: usize) -> &str {
        ""
    }
}

impl Record for Entry {
    fn id(&self) -> &str {
        &self.identity.id
    }

    fn source(&self) -> &str {
        &self.identity.source
    }

    fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }
}
