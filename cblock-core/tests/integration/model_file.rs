//! The model file: damage is caught, and saving is safe.

use crate::common::seeded;
use cblock_core::synthetic::People;
use cblock_core::{Error, Learner, Method, Model};
use proptest::prelude::*;

const HEADER_BYTES: usize = 20;

fn small_model() -> Vec<u8> {
    let people = People::new(40, 1);
    let learner =
        Learner::new().method(Method::Tree).max_block_size(3).rollup(true).drill_down(true);
    learner.learn(&people.table(), &people.labels()).unwrap().to_bytes().unwrap()
}

#[test]
fn every_cut_and_every_altered_byte_is_refused() {
    let bytes = small_model();
    assert_eq!(Model::from_bytes(&bytes).unwrap().to_bytes().unwrap(), bytes);
    for at in 0..bytes.len() {
        let mut altered = bytes.clone();
        altered[at] ^= 0x10;
        assert!(
            Model::from_bytes(&altered).is_err() && Model::from_bytes(&bytes[..at]).is_err(),
            "{at}"
        );
    }
}

#[test]
fn the_cause_is_named() {
    let mut bytes = small_model();
    assert!(matches!(Model::from_bytes(b"id,name\n1,x\n"), Err(Error::NotAModel)));
    assert!(Model::from_bytes(&bytes[..100]).unwrap_err().to_string().contains("checksum"));
    bytes[8] = 9;
    assert!(Model::from_bytes(&bytes).unwrap_err().to_string().contains("format version 9"));
    assert!(Model::load("absent.cblock").unwrap_err().to_string().starts_with("absent.cblock: "));
}

#[test]
fn saving_replaces_the_file_and_leaves_nothing_else() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), small_model());
    let (model, path) = (Model::from_bytes(&bytes).unwrap(), folder.path().join("m.cblock"));
    std::fs::write(&path, "older").unwrap();
    model.save(&path).unwrap();
    assert_eq!(Model::load(&path).unwrap().to_bytes().unwrap(), bytes);
    std::fs::create_dir(folder.path().join("taken")).unwrap();
    assert!(model.save(folder.path().join("taken")).is_err());
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_model_can_be_shared_between_threads() {
    let (model, table) = (Model::from_bytes(&small_model()).unwrap(), People::new(40, 1).table());
    let keys =
        std::thread::scope(|scope| scope.spawn(|| model.keys(&table.row(3))).join().unwrap());
    assert_eq!(keys, model.keys(&table.row(3)));
    assert!(
        keys.iter().all(|key| key.to_string().parse::<cblock_core::BlockKey>().unwrap() == *key)
    );
}

#[test]
fn whatever_loads_past_the_checksum_holds_the_cap() {
    let (original, table) = (small_model(), People::new(60, 2).table());
    let applied = std::cell::Cell::new(0);
    proptest!(seeded(1500), |(changes in prop::collection::vec((0..1200usize, any::<u8>()), 1..3))| {
        let mut bytes = original.clone();
        changes.iter().for_each(|&(at, byte)| bytes[HEADER_BYTES + at] = byte);
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[HEADER_BYTES..]);
        bytes[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
        if let Ok(model) = Model::from_bytes(&bytes) && let Ok(blocking) = model.block(&table) {
            prop_assert!(blocking.block_sizes().iter().all(|&size| size <= model.max_block_size() as u64));
            applied.set(applied.get() + usize::from(bytes != original));
        }
    });
    assert!(applied.get() >= 100, "only {} altered models loaded and were applied", applied.get());
}
