//! The index file. FORMATS.md gives its layout.
//!
//! It holds the posting lists as well as the vectors, so that loading is little more than copying.
//! It is streamed, so saving and loading need no second copy of the index in memory.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use super::Index;
use super::codec::{Decoder, Encoder, damaged};
use super::documents::Documents;
use super::lists::{Key, PostingLists};
use super::page::Document;
use super::upkeep::Upkeep;
use super::weighting::Frequencies;
use crate::error::in_file;
use crate::search::{Corpus, Posting};
use crate::similarity::Term;
use crate::util::{Buckets, write_atomically};
use crate::{Error, Model, Registry, Result};

const MAGIC: &[u8; 8] = b"\x89CBINDX\n";
/// The fewest bytes that a document and a list take in the file.
const MIN_DOCUMENT_BYTES: u64 = 20;
const MIN_LIST_BYTES: u64 = 16;

impl Index {
    /// The format version of the index files that this release writes.
    pub const FORMAT_VERSION: u32 = 1;

    /// Writes the index, with its model, to one file. It appears whole or not at all, and replaces
    /// any older one. The features and ids of removed records are not in it.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let write = |model: Vec<u8>| Ok(write_atomically(path, |file| self.write(&model, file))?);
        self.model.to_bytes().and_then(write).map_err(in_file(path))
    }

    /// The bytes of the index's file. The same model and updates give the same bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(&self.model.to_bytes()?, &mut bytes)?;
        Ok(bytes)
    }

    /// Reads an index file. The index answers every look-up as the saved one did.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Registry::new())
    }

    /// Reads an index file whose model may use the caller's own hash functions.
    pub fn load_with(path: impl AsRef<Path>, registry: &Registry) -> Result<Self> {
        let read = || {
            let file = File::open(path.as_ref())?;
            Self::read(Decoder::new(&file, file.metadata()?.len()), registry)
        };
        read().map_err(in_file(path.as_ref()))
    }

    /// Reads an index from the bytes of its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, &Registry::new())
    }

    /// Reads an index from bytes, with the caller's own hash functions.
    pub fn from_bytes_with(bytes: &[u8], registry: &Registry) -> Result<Self> {
        Self::read(Decoder::new(bytes, bytes.len() as u64), registry)
    }

    fn write(&self, model: &[u8], to: impl Write) -> io::Result<()> {
        let (mut out, documents) = (Encoder::new(to), &self.documents);
        out.raw(MAGIC)?;
        out.u32(Self::FORMAT_VERSION)?;
        out.bytes(model)?;
        out.u64(self.frequencies.as_ref().map_or(0, |frequencies| frequencies.records))?;
        out.bytes(self.frequencies.as_ref().map_or(&[], |frequencies| &frequencies.classes))?;

        out.u64(documents.len() as u64)?;
        out.u64(documents.live().map(|doc| documents.terms(doc).len() as u64).sum())?;
        out.u64(documents.sources().len() as u64)?;
        documents.sources().iter().try_for_each(|source| out.bytes(source.as_bytes()))?;
        for doc in documents.live() {
            out.u32(documents.source_number(doc))?;
            out.bytes(documents.id(doc).as_bytes())?;
            out.u64(self.vector(doc).1.to_bits())?;
            out.words(documents.terms(doc).iter().map(|term| term.0))?;
            documents.group(doc).map_or(Ok(()), |group| out.u64(group))?;
        }

        let numbers = documents.compacted_numbers();
        let renumbered = |doc: u32| *numbers.get(doc as usize)?;
        write_lists(&mut out, &self.features, |bits| {
            renumbered(Posting(bits).doc()).map(|doc| (doc, Posting(bits).of_doc(doc)))
        })?;
        write_lists(&mut out, &self.blocks, |doc| renumbered(doc).map(|doc| (doc, doc)))?;
        out.finish()
    }

    fn read(mut from: Decoder<impl Read>, registry: &Registry) -> Result<Self> {
        if !from.starts_with(MAGIC)? {
            return Err(Error::NotAnIndex);
        }
        let (found, newest) = (from.u32()?, Self::FORMAT_VERSION);
        if !(1..=newest).contains(&found) {
            return Err(Error::UnknownIndexVersion { found, newest });
        }
        let model = Model::from_bytes_with(from.bytes()?, registry)?;
        let features = 1 << model.0.similarity.feature_bits();
        let frequencies = match (from.u64()?, from.bytes()?) {
            (0, []) => None,
            (records @ 1.., classes) if classes.len() == features => {
                Some(Frequencies::new(records, classes.into()))
            }
            _ => return Err(damaged("its frequencies do not fit its model")),
        };
        let has_groups = model.schema().within().next().is_some();
        let documents = read_documents(&mut from, model.0.similarity.feature_bits(), has_groups)?;
        let mut index = Self {
            features: read_lists(&mut from, documents.end(), |posting| Posting(posting).doc())?,
            blocks: read_lists(&mut from, documents.end(), |doc| doc)?,
            upkeep: Upkeep::default(),
            model: Arc::new(model),
            frequencies,
            documents,
        };
        from.finish()?;
        index.shrink_to_fit();
        let keys = Buckets::new(index.len(), || {
            index.blocks.iter().flat_map(|(key, docs)| docs.iter().map(move |&doc| (doc, key)))
        });
        index.documents.set_block_keys(|doc| keys.get(doc));
        Ok(index)
    }
}

fn read_documents(
    from: &mut Decoder<impl Read>,
    feature_bits: u32,
    has_groups: bool,
) -> Result<Documents> {
    let (count, _terms) = (from.count(MIN_DOCUMENT_BYTES)?, from.count(4)?);
    if count > Index::MAX_RECORDS {
        return Err(damaged("it has too many records"));
    }
    let (mut documents, features) = (Documents::new(feature_bits), 1 << feature_bits);
    for number in 0..from.count(4)? {
        if documents.add_source(from.text()?) as usize != number {
            return Err(damaged("a source is listed twice"));
        }
    }
    let (mut id, mut terms) = (String::new(), Vec::new());
    for _ in 0..count {
        let source = from.u32()?;
        from.text()?.clone_into(&mut id);
        let inverse_norm = f64::from_bits(from.u64()?);
        terms.clear();
        terms.extend(from.words()?.map(Term));
        let highest = terms.iter().map(|term| term.feature()).max().unwrap_or(0);
        if highest as usize >= features
            || terms.len() > features
            || !(0.0..=1.0).contains(&inverse_norm)
        {
            return Err(damaged("a record's vector is out of range"));
        }
        if source as usize >= documents.sources().len() || documents.find(source, &id).is_some() {
            return Err(damaged("a record's source is unknown, or its id is repeated"));
        }
        let group = has_groups.then(|| from.u64()).transpose()?;
        documents.push(Document {
            source,
            id: &id,
            terms: &terms,
            inverse_norm,
            block_keys: &[],
            group,
        });
    }
    Ok(documents)
}

/// Writes the lists in the order of their keys. `renumbered` closes the gaps of tombstones: it gives a
/// live posting's new document, and its new bits.
fn write_lists<K: Key>(
    out: &mut Encoder<impl Write>,
    lists: &PostingLists<K>,
    renumbered: impl Fn(u32) -> Option<(u32, u32)>,
) -> io::Result<()> {
    // Loading does not check a posting against its document's terms, which would take as long again. So
    // a forged file may have left postings that no update found, and those are dropped here.
    let valid = |list| {
        let mut last = None;
        let live = <[u32]>::iter(list).filter_map(|&posting| renumbered(posting));
        live.filter(move |&(doc, _)| {
            let is_in_order = Some(doc) > last;
            last = last.max(Some(doc));
            is_in_order
        })
    };
    let mut sorted = Vec::from_iter(lists.iter().filter(|entry| valid(entry.1).next().is_some()));
    sorted.sort_unstable_by_key(|entry| entry.0);
    out.u64(sorted.len() as u64)?;
    let mut postings = Vec::new();
    for (key, list) in sorted {
        postings.clear();
        postings.extend(valid(list).map(|entry| entry.1));
        out.u64(key.into())?;
        out.words(postings.iter().copied())?;
    }
    Ok(())
}

fn read_lists<K: Key>(
    from: &mut Decoder<impl Read>,
    documents: u32,
    doc_of: impl Fn(u32) -> u32,
) -> Result<PostingLists<K>> {
    let (count, mut lists) = (from.count(MIN_LIST_BYTES)?, PostingLists::new());
    lists.reserve(count);
    let (mut previous, mut list) = (None, Vec::new());
    for _ in 0..count {
        let key = K::try_from(from.u64()?).ok().filter(|&key| Some(key) > previous);
        list.clear();
        list.extend(from.words()?);
        let is_valid = list.is_sorted_by(|&a, &b| doc_of(a) < doc_of(b))
            && list.last().is_some_and(|&last| doc_of(last) < documents);
        match key {
            Some(key) if is_valid => lists.insert(key, &list),
            _ => return Err(damaged("a posting list is out of order or out of range")),
        }
        previous = key;
    }
    Ok(lists)
}
