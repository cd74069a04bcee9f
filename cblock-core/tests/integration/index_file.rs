//! The index file: it comes back whole, and damage is caught.

use crate::common::seeded;
use cblock_core::synthetic::People;
use cblock_core::{Error, Index, Labels, Learner, OwnedRecord, Record, Schema, Table};
use proptest::prelude::*;

fn empty_index() -> Index {
    let table = Table::new(Schema::new(People::COLUMNS.iter().copied()));
    Index::new(Learner::new().max_block_size(5).learn(&table, &Labels::none()).unwrap())
}

fn index_of(records: u32) -> Index {
    let mut index = empty_index();
    index.insert_all(People::new(records, 1).records()).unwrap();
    index
}

#[test]
fn a_loaded_index_answers_as_the_saved_one() {
    let (folder, mut index) = (tempfile::tempdir().unwrap(), index_of(2000));
    let path = folder.path().join("people.index");
    (1..300).for_each(|id| assert!(index.remove(&format!("p{id}"))));
    std::fs::write(&path, "older").unwrap();
    index.save(&path).unwrap();
    let loaded = Index::load(&path).unwrap();
    assert!(loaded.iter().eq(index.iter()) && loaded.staleness() == index.staleness());
    for record in People::new(2000, 1).records().step_by(20) {
        assert_eq!(loaded.search(&record, 5), index.search(&record, 5));
        assert_eq!(loaded.candidates(&record), index.candidates(&record));
    }
    assert!(loaded.to_bytes().unwrap() == std::fs::read(&path).unwrap());
    std::fs::create_dir(folder.path().join("taken")).unwrap();
    assert!(index.save(folder.path().join("taken")).is_err());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
    assert!(Index::from_bytes(&empty_index().to_bytes().unwrap()).unwrap().is_empty());
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| index_of(500).to_bytes().unwrap())
    });
    assert!(one == three);
}

#[test]
fn a_removed_record_leaves_no_trace() {
    let mut index = index_of(10);
    index.insert(&OwnedRecord::new("secret", ["Ada"; 7]));
    index.remove("secret");
    assert!(index.to_bytes().unwrap() == index_of(10).to_bytes().unwrap());
}

#[test]
fn every_cut_and_every_altered_byte_is_refused() {
    let bytes = index_of(3).to_bytes().unwrap();
    for at in 0..bytes.len() {
        let mut altered = bytes.clone();
        altered[at] ^= 0x10;
        assert!(
            Index::from_bytes(&altered).is_err() && Index::from_bytes(&bytes[..at]).is_err(),
            "{at}"
        );
    }
    assert!(Index::from_bytes(&[&bytes[..], &[0]].concat()).is_err());
}

#[test]
fn the_cause_is_named() {
    let (index, mut bytes) = (empty_index(), index_of(3).to_bytes().unwrap());
    assert!(matches!(
        Index::from_bytes(&index.model().to_bytes().unwrap()),
        Err(Error::NotAnIndex)
    ));
    assert!(matches!(Index::from_bytes(&bytes[..bytes.len() - 20]), Err(Error::DamagedIndex(_))));
    bytes[8] = 9;
    assert!(matches!(Index::from_bytes(&bytes), Err(Error::UnknownIndexVersion { found: 9, .. })));
    assert!(Index::load("absent.index").unwrap_err().to_string().starts_with("absent.index: "));
}

#[test]
fn whatever_loads_past_the_checksum_can_be_used() {
    let (original, used) = (index_of(8).to_bytes().unwrap(), std::cell::Cell::new(0));
    let (end, records) = (original.len() - 8, Vec::from_iter(People::new(8, 1).records()));
    proptest!(seeded(1000), |(changes in prop::collection::vec((0..end, any::<u8>()), 1..3))| {
        let mut bytes = original.clone();
        changes.iter().for_each(|&(at, byte)| bytes[at] = byte);
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[..end]);
        bytes[end..].copy_from_slice(&checksum.to_le_bytes());
        let Ok(mut index) = Index::from_bytes(&bytes) else { return Ok(()) };
        used.set(used.get() + usize::from(bytes != original));
        index.remove(records[0].id());
        // Enough replacements to make it compact.
        (0..100).for_each(|_| _ = index.insert(&records[1]));
        let mut found = [index.search(&records[2], 3), index.candidates(&records[3])].concat().into_iter();
        prop_assert!(found.all(|candidate| index.contains(&candidate.id)));
        prop_assert!(Index::from_bytes(&index.to_bytes().unwrap()).unwrap().iter().eq(index.iter()));
    });
    assert!(used.get() >= 50, "only {} altered indexes loaded", used.get());
}

/// The file must never be regenerated. A new format version adds another.
#[test]
fn an_index_of_format_version_1_opens_and_answers() {
    let bytes = include_bytes!("../models/index-v1.cbindex");
    let schema = Schema::new(["name", "city"]).with_source_column("source");
    let query = schema
        .record("q", [("name", "Lovelace, A."), ("city", "London"), ("source", "web")])
        .unwrap();
    let index = Index::from_bytes(bytes).unwrap();
    assert_eq!(Vec::from_iter(index.iter()), [("crm", "1"), ("crm", "2"), ("web", "1")]);
    let found = index.search(&query, 5);
    assert_eq!(
        Vec::from_iter(found.iter().map(|c| format!("{} {}", c.id, c.score))),
        ["1 0.726785", "2 0.186268"]
    );
    assert_eq!(index.candidates(&query), found);
    assert!(index.to_bytes().unwrap() == bytes);
}
