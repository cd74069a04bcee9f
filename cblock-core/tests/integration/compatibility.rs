//! Released models must open, and give the keys and scores that they gave when they were saved.
//!
//! Nothing in `tests/models` may be regenerated. A new format version adds a folder.

use std::fs;
use std::path::{Path, PathBuf};

use cblock_core::{Model, Record, Table};

/// Each format version, with the names of its models.
const MODELS: [(u32, &[&str]); Model::FORMAT_VERSION as usize] = [
    (1, &["auto", "paper", "chain", "draws", "fitted"]),
    (2, &["auto", "sample", "labelled"]),
    (3, &["auto", "sample"]),
];

fn folder(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/models/v{version}"))
}

fn read_records(path: &Path, model: &Model) -> Table {
    let text = fs::read_to_string(path).unwrap();
    let mut rows = text.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let columns = model.schema().columns().iter();
    let positions: Vec<_> =
        columns.map(|c| header.iter().position(|&name| name == c.name()).unwrap()).collect();
    let mut table = Table::new(model.schema().clone());
    rows.for_each(|row| _ = table.push(row[0], positions.iter().map(|&at| row[at])).unwrap());
    table
}

/// Each record's blocks as `cblock block` writes them, then its pairs as `cblock pairs -k 1` does.
fn blocks_and_pairs(model: &Model, table: &Table) -> String {
    let (blocking, mut text) = (model.block(table).unwrap(), "id,round,block\n".to_owned());
    for (row, record) in table.rows().enumerate() {
        for (round, key) in model.keys(&record).into_iter().enumerate() {
            assert_eq!(blocking.block_of(row, round).key(), key);
            text += &format!("{},{},{}\n", record.id(), round + 1, blocking.block_of(row, round));
        }
    }
    text += "left,right,score\n";
    for pair in blocking.top_pairs(1) {
        text += &format!(
            "{},{},{}\n",
            table.row(pair.left()).id(),
            table.row(pair.right()).id(),
            pair.score()
        );
    }
    text
}

#[test]
fn every_released_model_gives_its_keys_and_scores() {
    for (version, names) in MODELS {
        let folder = folder(version);
        for name in names {
            let model = Model::load(folder.join(format!("{name}.cblock"))).unwrap();
            let table = read_records(&folder.join("records.tsv"), &model);
            let expected = fs::read_to_string(folder.join(format!("{name}.expected"))).unwrap();
            for (found, expected) in blocks_and_pairs(&model, &table)
                .lines()
                .chain([""])
                .zip(expected.lines().chain([""]))
            {
                assert_eq!(found, expected, "version {version}, {name}");
            }
        }
    }
}

#[test]
fn a_model_of_any_version_can_be_audited() {
    for (version, _) in MODELS {
        let model = Model::load(folder(version).join("auto.cblock")).unwrap();
        let table = read_records(&folder(version).join("records.tsv"), &model);
        let audit = model.block(&table).unwrap().audit();
        assert!(audit.all_planted().pairs > 50 && audit.recall_bound() > Some(0.5), "{audit:?}");
    }
}

#[test]
fn a_model_is_saved_as_it_was_read() {
    for (version, name) in
        MODELS.into_iter().flat_map(|(v, names)| names.iter().map(move |name| (v, name)))
    {
        let bytes = fs::read(folder(version).join(format!("{name}.cblock"))).unwrap();
        let saved = Model::from_bytes(&bytes).unwrap().to_bytes().unwrap();
        assert!(saved == bytes, "version {version}, {name}");
    }
}
