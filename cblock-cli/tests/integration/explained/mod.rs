//! Records and models for the tests of `explain` and `report`.

use crate::common::Scratch;

/// Markup, template syntax, a terminal's escape codes and a change of writing direction.
pub const HOSTILE: &str = "</script></style></title><img src=x onerror=document.title=1>'\"&amp;{{7*7}}\\\u{1b}[31m\u{9b}\u{202e}";

/// Writes `r.csv`, with ids from `r0`.
pub fn records(header: &str, count: usize, fields: impl Fn(usize) -> String) -> Scratch {
    let rows: String = (0..count).map(|row| format!("r{row},{}\n", fields(row))).collect();
    let scratch = Scratch::new();
    scratch.write("r.csv", format!("id,{header}\n{rows}"));
    scratch
}

/// Writes `l.csv`.
pub fn label(scratch: &Scratch, pairs: impl IntoIterator<Item = (usize, usize)>) {
    let pairs: String = pairs.into_iter().map(|(a, b)| format!("r{a},r{b}\n")).collect();
    scratch.write("l.csv", format!("left,right\n{pairs}"));
}

/// Writes the model `m`.
pub fn learn(scratch: &Scratch, flags: &str) {
    scratch.run(&format!("learn r.csv -o m {flags}")).ok();
}

/// Made-up people, and their duplicates.
pub fn people(count: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("demo --only-data --dir . --records {count}")).ok();
    scratch.write("r.csv", scratch.read("people.csv"));
    scratch.write("l.csv", scratch.read("duplicates.csv"));
    scratch
}

/// Letters that differ for each number.
pub fn word(number: usize) -> String {
    let mixed = (number as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mixed.to_be_bytes().iter().map(|byte| char::from(b'a' + byte % 26)).collect()
}

/// Two records in each cell of a grid of three columns, and a tree that needs all three.
pub fn grid() -> Scratch {
    let letter = |at: usize| ["x", "y", "z"][at % 3];
    let cell = |row| format!("{},{},{}", letter(row / 18), letter(row / 6), letter(row / 2));
    let scratch = records("a,b,c", 54, cell);
    label(&scratch, (0..27).map(|cell| (2 * cell, 2 * cell + 1)));
    learn(&scratch, "--labels l.csv --method tree -s 2");
    scratch
}

/// Each column sets only one record apart, so the tree grows as deep as a tree may.
pub fn deep() -> Scratch {
    let line = |cell: &dyn Fn(usize) -> String| (0..30).map(cell).collect::<Vec<_>>().join(",");
    let fields = |row| line(&|column| if column == row { "x".into() } else { "".into() });
    let scratch = records(&line(&|column| format!("c{column}")), 32, fields);
    label(&scratch, [(30, 31)]);
    learn(&scratch, "--labels l.csv --method tree -s 2");
    scratch
}

pub fn hostile_id(row: usize) -> String {
    format!("{HOSTILE}{row}")
}

/// Hostile ids, values and column names, with forced splits and missed pairs to show them in.
pub fn hostile() -> Scratch {
    let quote = |text: String| format!("\"{}\"", text.replace('"', "\"\""));
    let line =
        |fields: &[String]| fields.iter().cloned().map(quote).collect::<Vec<_>>().join(",") + "\n";
    let value = |kind: usize| format!("{} {HOSTILE}", word(kind));
    let rows =
        (0..48).map(|row| line(&[hostile_id(row), value(row / 24), value(2 + row / 12 % 2)]));
    let header = line(&["id".into(), format!("a{HOSTILE}"), format!("b{HOSTILE}")]);
    let pairs = (1..48).map(|row| line(&[hostile_id(row - 1), hostile_id(row)]));
    let scratch = Scratch::new();
    scratch.write("r.csv", header + &rows.collect::<String>());
    scratch.write("l.csv", format!("left,right\n{}", pairs.collect::<String>()));
    learn(&scratch, "--labels l.csv --method tree -s 5 -r 1");
    scratch
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

#[track_caller]
pub fn assert_printable(text: &str) {
    let is_bad = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
    assert!(!text.contains(is_bad), "{text:?}");
}
