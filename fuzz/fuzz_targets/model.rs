//! Edits a valid model, mends its checksum, and applies whatever loads.

#![no_main]

use std::sync::LazyLock;

use cblock_core::{Index, Model};
use cblock_fuzz::{Edits, MODELS, TABLE, edit, run};
use cblock_streaming::hadoop::Role;

const HEADER_BYTES: usize = 20;

static FILES: LazyLock<Vec<Vec<u8>>> =
    LazyLock::new(|| MODELS.iter().map(|m| m.to_bytes().unwrap()).collect());

libfuzzer_sys::fuzz_target!(|input: (u8, Edits)| {
    let mut bytes = FILES[usize::from(input.0) % FILES.len()].clone();
    edit(&mut bytes, HEADER_BYTES, input.1);
    let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[HEADER_BYTES..]);
    bytes[HEADER_BYTES - 8..HEADER_BYTES].copy_from_slice(&checksum.to_le_bytes());
    let Ok(model) = Model::from_bytes(&bytes) else { return };

    assert!(Model::from_bytes(&model.to_bytes().unwrap()).is_ok());
    if let Ok(blocking) = model.block(&TABLE) {
        assert!(blocking.block_sizes().iter().all(|&size| size <= model.max_block_size() as u64));
        blocking.top_pairs(2);
    }
    for tree in model.trees() {
        assert!(tree.height() <= 25);
        tree.nodes().for_each(|node| drop(node.rule()));
    }
    assert_eq!(model.router().trace(&TABLE.row(0)).len(), model.rounds());
    let _ = run(Role::Map, "", &model, b"1,a,b,1900-01-01,c,d,5,e\n");
    let mut index = Index::new(model);
    index.insert(&TABLE.row(0));
    assert!(index.candidates(&TABLE.row(1)).len() <= 1);
});
