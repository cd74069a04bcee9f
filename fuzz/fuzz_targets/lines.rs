//! Any bytes through the mapper, as CSV, TSV and JSON Lines. The reducer must take all it writes.

#![no_main]

use cblock_fuzz::{MODELS, run, sorted};
use cblock_streaming::hadoop::Role;

const FORMATS: [&str; 4] = ["--format csv", "--format tsv", "--format jsonl", "--separator space"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, input)) = data.split_first() else { return };
    let (format, model) =
        (FORMATS[usize::from(choice % 4)], &MODELS[usize::from(choice / 4) % MODELS.len()]);
    let Ok(keyed) = run(Role::Map, &format!("{format} --skip-bad 1000000"), model, input) else {
        return;
    };
    let blocks = run(Role::Reduce, &format!("{format} --blocks"), model, &sorted(&keyed)).unwrap();
    let lines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    assert_eq!(lines(&blocks), lines(&keyed));
    assert_eq!(lines(&keyed) % model.rounds(), 0);
});
