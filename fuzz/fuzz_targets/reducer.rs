//! The reducer in each mode, on a mapper's true output with any bytes spliced in.

#![no_main]

use std::sync::LazyLock;

use cblock_core::Record;
use cblock_core::internal::BlockCount;
use cblock_fuzz::{Edits, MODELS, TABLE, edit, run, sorted};
use cblock_streaming::hadoop::Role;

/// The mapper's flags and the reducer's.
const MODES: [(&str, &str); 8] = [
    ("", ""),
    ("", "--top-k 2"),
    ("", "--blocks"),
    ("--compact", "--compact --top-k 2 --fields"),
    ("--compact", "--compact --blocks"),
    ("--compact --against --new", "--compact --against"),
    ("--count", "--count"),
    ("--merge", "--merge --top-k 1"),
];

/// Each record comes twice, so that keys are over the cap.
static INPUTS: LazyLock<[Vec<u8>; 8]> = LazyLock::new(|| {
    let line = |row: cblock_core::Row| {
        let fields = row.fields().collect::<Vec<_>>().join(",");
        format!("{0},{fields}\nx{0},{fields}\n", row.id())
    };
    let records: String = TABLE.rows().take(6).map(line).collect();
    MODES.map(|(flags, _)| {
        let input = if flags == "--merge" { "a,b,0.5\n\"b,\",a,1\n" } else { &records };
        sorted(&run(Role::Map, flags, &MODELS[0], input.as_bytes()).unwrap())
    })
});

libfuzzer_sys::fuzz_target!(|input: (u8, bool, Edits)| {
    let (mode, model) = (usize::from(input.0) % MODES.len(), &MODELS[0]);
    let mut bytes = INPUTS[mode].clone();
    edit(&mut bytes, 0, input.2);
    let bytes = if input.1 { sorted(&bytes) } else { bytes };
    let Ok(output) =
        run(Role::Reduce, &format!("{} --skip-bad 1000", MODES[mode].1), model, &bytes)
    else {
        return;
    };
    assert!(output.is_empty() || output.ends_with(b"\n"));
    if MODES[mode].1 == "--count" {
        let mut refit = model.clone().refit(Some(3)).unwrap();
        for line in String::from_utf8(output).unwrap().lines() {
            refit.add(line.parse::<BlockCount>().unwrap()).unwrap();
        }
        let _ = refit.finish();
    }
});
