//! Edits a valid index file, mends its checksum, and uses whatever loads.

#![no_main]

use std::sync::LazyLock;

use cblock_core::synthetic::People;
use cblock_core::{Index, Labels, Learner, OwnedRecord, Record, Table};
use cblock_fuzz::{CAP, Edits, TABLE, edit};

const CHECKSUM_BYTES: usize = 8;
/// Enough that a search reads the posting lists, and does not just score every record.
const RECORDS: u32 = 200;

/// Records with one short field, so that a file is small enough for edits to reach all of it.
static SHORT_RECORDS: LazyLock<Vec<OwnedRecord>> = LazyLock::new(|| {
    let people = People::new(RECORDS, 0);
    let short = |(row, person): (usize, OwnedRecord)| {
        OwnedRecord::new(person.id(), [person.field(0)]).with_source(format!("s{}", row % 9))
    };
    people.records().enumerate().map(short).collect()
});

/// Without and with linkage: a few records, many, and many that have outgrown their model.
static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let plain = cblock_core::Schema::new(["name"]);
    let mut files = Vec::new();
    for schema in [plain.clone(), plain.with_source_column("source")] {
        for (learned, stored) in [(8, 8), (RECORDS, RECORDS), (0, RECORDS)] {
            let mut table = Table::new(schema.clone());
            for record in &SHORT_RECORDS[..learned as usize] {
                table.push_from(record.source(), record.id(), [record.field(0)]).unwrap();
            }
            let model = Learner::new().max_block_size(CAP).learn(&table, &Labels::none());
            let mut index = Index::new(model.unwrap());
            index.insert_all(&SHORT_RECORDS[..stored as usize]).unwrap();
            files.push(index.to_bytes().unwrap());
        }
    }
    files
});

libfuzzer_sys::fuzz_target!(|input: (u8, bool, Edits)| {
    let (file, edits_end, edits) = (&FILES[usize::from(input.0) % FILES.len()], input.1, input.2);
    let mut bytes = file[..file.len() - CHECKSUM_BYTES].to_vec();
    // An edit reaches 64 kB, and the table of frequencies in the middle of a file is longer.
    let start = if edits_end { bytes.len().saturating_sub(1 << 16) } else { 0 };
    edit(&mut bytes, start, edits);
    bytes.extend(xxhash_rust::xxh3::xxh3_64(&bytes).to_le_bytes());
    let Ok(mut index) = Index::from_bytes(&bytes) else { return };

    index.staleness();
    for record in SHORT_RECORDS.iter().step_by(40) {
        let searched = [index.search(record, 2), index.search_expanded(record, 5)].concat();
        let found = [searched, index.candidates(record)].concat();
        assert!(found.iter().all(|found| index.contains_from(&found.source, &found.id)));
    }
    // Enough removals to compact it.
    for record in SHORT_RECORDS.iter().take(120) {
        index.remove_from(record.source(), record.id());
    }
    index.insert(&TABLE.row(0));
    assert!(Index::from_bytes(&index.to_bytes().unwrap()).unwrap().iter().eq(index.iter()));
});
