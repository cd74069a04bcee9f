//! Tables whose last rows are duplicates of the first.

use super::cluster::assert_agree;
use super::{Scratch, pairs_of};

pub const ENTITIES: u64 = 2000;
pub const PLANTED: u64 = 200;

/// Writes `records.csv`. `fields` gets a row and its entity; the last rows repeat the first entities.
pub fn records(header: &str, fields: impl Fn(u64, u64) -> String) -> Scratch {
    let rows =
        (0..ENTITIES + PLANTED).map(|row| format!("{row},{}\n", fields(row, row % ENTITIES)));
    let scratch = Scratch::new();
    scratch.write("records.csv", format!("id,{header}\n{}", rows.collect::<String>()));
    scratch
}

pub fn planted_share(output: &str) -> f64 {
    let found = pairs_of(output);
    let is_found = |entity: &u64| {
        found.contains(pairs_of(&format!("{entity},{}", entity + ENTITIES)).first().unwrap())
    };
    (0..PLANTED).filter(is_found).count() as f64 / PLANTED as f64
}

/// Checks the recall of each record's best two, and that the mapper and reducer give those pairs.
/// Returns what `learn` said.
#[track_caller]
pub fn assert_found(scratch: &Scratch, least: f64) -> String {
    let summary = scratch.run("learn records.csv -o model.cblock").ok().stderr;
    let pairs = "pairs records.csv -m model.cblock -k 2";
    let recall = planted_share(&scratch.run(pairs).ok().stdout);
    assert!(recall >= least, "{recall}\n{summary}");
    assert_agree(scratch, pairs, "cblock-map < records.csv | sort | cblock-reduce --top-k 2");
    summary
}
