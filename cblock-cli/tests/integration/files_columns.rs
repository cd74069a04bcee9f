//! What the columns and values of files mean, when learning and when applying a model.

use crate::common::Scratch;

struct Person {
    id: u32,
    name: String,
    born: [u32; 3],
    /// In thousandths.
    weight: u32,
}

/// Sixty people twice over. Some dates and weights read only one way.
fn people() -> impl Iterator<Item = Person> {
    (0..120).map(|id| {
        let n = id / 2;
        let name = format!("{}a{}", char::from(b'a' + (n % 7) as u8), "ln".repeat(n as usize % 3));
        Person { id, name, born: [1950 + n % 4, 1 + n % 12, 1 + n * 5 % 28], weight: 125 + n * 251 }
    })
}

fn table(header: &str, row: impl Fn(&Person) -> String) -> String {
    format!("{header}\n{}", people().map(|person| row(&person) + "\n").collect::<String>())
}

fn plain() -> String {
    table("id,Name,born,weight", |Person { id, name, born: [y, m, d], weight }| {
        format!("{id},{name},{y}-{m:02}-{d:02},{}.{:03}", weight / 1000, weight % 1000)
    })
}

/// Other order, case, separator, date order and decimal mark.
fn foreign() -> String {
    table("WEIGHT;Born;name;ID", |Person { id, name, born: [y, m, d], weight }| {
        format!("{},{:03};{m}/{d}/{y};{name};{id}", weight / 1000, weight % 1000)
    })
}

fn learned() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plain.csv", plain()).write("foreign.csv", foreign());
    scratch.run("learn plain.csv -o model -s 4").ok();
    scratch
}

#[test]
fn another_order_and_spelling_give_the_same_pairs_and_blocks() {
    let scratch = learned();
    let pairs = |file| scratch.run(&format!("pairs {file} -s 4")).ok().stdout;
    assert_eq!(pairs("foreign.csv"), pairs("plain.csv"));
    let blocks = |file| scratch.run(&format!("block {file} -m model")).ok().stdout;
    assert_eq!(blocks("foreign.csv"), blocks("plain.csv"));
}

#[test]
fn clean_writes_the_models_layout_and_spelling() {
    let scratch = learned();
    let cleaned = scratch.run_with_stdin("clean - --model model", foreign()).ok().stdout;
    assert!(cleaned.starts_with("id,Name,born,weight\n0,aa,1950-01-01,0.125\n"), "{cleaned}");
    let blocks = |text| scratch.run_with_stdin("block - -m model", text).ok().stdout;
    assert_eq!(blocks(cleaned), blocks(plain()));
}

#[test]
fn where_a_file_is_ambiguous_the_models_convention_holds() {
    let scratch = learned();
    scratch.run("learn foreign.csv -o model -s 4").ok();
    let clean = |flags: &str, row: &str| {
        let file = format!("id;name;born;weight\n1;x;{row}\n");
        scratch.run_with_stdin(&format!("clean - --model model {flags}"), file).ok()
    };
    let run = clean("", "01/02/2024;1,234").notes(&["line 2", "month first", "--date-order"]);
    assert_eq!(run.stdout, "WEIGHT;Born;name;ID\n1,234;01/02/2024;x;1\n");
    let run = clean("--date-order day-first --decimal point", "01/02/2024;1,234");
    assert_eq!(run.stdout, "WEIGHT;Born;name;ID\n1234;2024-02-01;x;1\n");
}

#[test]
fn learning_stops_at_what_nothing_settles() {
    let learn = |content: &str, flags: &str| {
        Scratch::new().write("in.csv", content).run(&format!("learn in.csv -o model {flags}"))
    };
    let dates = "id,born\n1,2024-03-04\n\n2,01/02/2024\n";
    learn(dates, "").fails(&["in.csv: line 4", "\"01/02/2024\"", "--date-order"]);
    learn(dates, "--date-order month-first").ok();
    learn("id,born,died\n1,01/02/1924,25/02/2001\n", "").ok();
    let early: String = (3..9000).map(|id| format!("{id},01/02/2024\n")).collect();
    learn(&format!("{dates}{early}9000,01/25/2024\n"), "--method single").ok();

    learn("id;size\n1;1,234\n", "").fails(&["in.csv: line 2", "\"1,234\"", "--decimal"]);
    learn("id;size\n1;1,234\n", "--decimal comma").ok();
    learn("id;size;price\n1;1,234;2,5\n", "").ok();
    learn("id\tsize\n1\t1,234\n", "").ok();
}

#[test]
fn serial_dates_are_dates_in_a_column_named_so() {
    let pairs = |rows: &str| Scratch::new().run_with_stdin("pairs -", format!("id,born\n{rows}"));
    let serial = pairs("1,17457\n2,17458\n3,45292\n").notes(&["serial dates"]);
    assert_eq!(serial.stdout, pairs("1,1947-10-17\n2,1947-10-18\n3,2024-01-01\n").ok().stdout);
}

#[test]
fn names_resolve_in_any_case_and_a_slip_gets_a_suggestion() {
    let scratch = learned();
    scratch.run("learn plain.csv -o other --columns name --id ID").ok();
    for flag in ["--columns", "--id", "--source"] {
        let run = scratch.run(&format!("learn plain.csv -o other {flag} nmae"));
        run.fails(&[flag, "did you mean \"Name\"", "\"id\", \"Name\", \"born\", \"weight\""]);
    }
    scratch.write("renamed.csv", plain().replacen("weight", "weights", 1));
    scratch.run("block renamed.csv -m model").fails(&["did you mean \"weights\"", "--rename"]);
    let renamed = scratch.run("block renamed.csv -m model --rename weights=weight").ok();
    assert_eq!(renamed.stdout, scratch.run("block plain.csv -m model").ok().stdout);
}

#[test]
fn a_model_knows_the_columns_of_a_file_with_no_header() {
    let scratch = learned();
    let rows = plain().split_once('\n').unwrap().1.to_owned();
    let run = scratch.run_with_stdin("block - -m model", rows).notes(&["no header"]);
    assert_eq!(run.stdout, scratch.run("block plain.csv -m model").ok().stdout);
}

#[test]
fn a_header_alone_is_no_records_and_an_empty_file_is_an_error() {
    let scratch = learned();
    let run = scratch.run_with_stdin("block - -m model", "id,name,born,weight\n");
    assert_eq!(run.ok().stdout, "id,round,block\n");
    scratch.run_with_stdin("block - -m model", "").fails(&["standard input", "empty"]);
}

#[test]
fn a_repeated_id_is_named_with_both_lines() {
    let run = Scratch::new().run_with_stdin("pairs -", "id,name\n1,\"a\nb\"\n2,c\n3,d\n 2 ,e\n");
    run.fails(&["line 6", "\"2\"", "line 4"]);
}

/// For each JSON value, whether it shares the block of a record that lacks the key.
fn are_missing(values: &[&str], flags: &str) -> Vec<bool> {
    let scratch = Scratch::new();
    let rows = ('a'..='z').map(|letter| format!("{letter},{letter}{letter}{letter}\n"));
    scratch.write("in.csv", format!("id,v\n{}", rows.collect::<String>()));
    scratch.run(&format!("learn in.csv -o model --method single -s 2 -r 1 {flags}")).ok();
    let is_missing = |value: &&str| {
        let records = format!("{{\"id\":1}}\n{{\"id\":2,\"v\":{value}}}\n");
        let blocks = scratch.run_with_stdin("block - -m model", records).ok().stdout;
        let keys: Vec<_> = blocks.lines().map(|line| line.rsplit(',').next()).collect();
        keys[1] == keys[2]
    };
    values.iter().map(is_missing).collect()
}

#[test]
fn the_rule_for_missing_values() {
    let missing = ["\"\"", "\"  \"", "\"---\"", "null", "\"NULL\"", "\"N/A\"", "\"\\\\N\""];
    assert_eq!(are_missing(&missing, ""), [true; 7]);
    assert_eq!(are_missing(&["0", "\"Null\"", "\"NA\""], ""), [false; 3]);
    assert_eq!(are_missing(&["\"NA\"", "\"NULL\""], "--missing NA"), [true, false]);
}

#[test]
fn linked_files_are_sources_again_by_stem_or_by_position() {
    let scratch = Scratch::new();
    scratch.write("plain.csv", plain()).write("foreign.csv", foreign().replace("name", "who"));
    scratch.run("learn --link plain.csv foreign.csv --rename who=name -o model -s 4").ok();
    let pairs = |files: &str| {
        let text = scratch.run(&format!("pairs {files} -m model")).ok().stdout;
        let mut lines: Vec<_> = text.lines().map(String::from).collect();
        lines.sort();
        lines
    };
    let expected = pairs("plain.csv foreign.csv");
    // The two spellings of one record are equal.
    assert!(expected.iter().any(|line| line.starts_with("plain:9,foreign:9,1")), "{expected:?}");
    scratch.write("x.csv", plain()).write("y.csv", scratch.read("foreign.csv"));
    scratch.run("clean plain.csv foreign.csv --model model -o both.csv").ok();
    for files in ["foreign.csv plain.csv", "x.csv y.csv", "y.csv plain.csv", "both.csv"] {
        assert_eq!(pairs(files), expected, "{files}");
    }
    let merged = scratch.run("clean --link plain.csv foreign.csv --rename who=name").ok().stdout;
    assert_eq!(merged.lines().next(), scratch.read("both.csv").lines().next());
}
