//! Ordinary tables in which what looks like a duplicate is none, or no single value is rare.

use std::collections::BTreeSet;

use cblock_core::{Labels, Learner, Pair};

use crate::common::cluster::{assert_agree, shell};
use crate::common::made_up::{draw, word};
use crate::common::{Scratch, pairs_of};

const COPIES: u64 = 150;

/// Records, of which the last [`COPIES`] are duplicates of the first.
pub struct Table {
    pub scratch: Scratch,
    known: u64,
}

impl Table {
    /// Writes `known.csv`, the copies in `new.csv`, and both in `all.csv`. `fields` gets a row and
    /// its entity.
    pub fn new(header: &str, known: u64, fields: impl Fn(u64, u64) -> String) -> Self {
        let scratch = Scratch::new();
        let all = known + COPIES;
        for (name, rows) in [("known", 0..known), ("new", known..all), ("all", 0..all)] {
            let lines = rows.map(|row| format!("{row},{}\n", fields(row, row % known)));
            scratch.write(
                &format!("{name}.csv"),
                format!("id,{header}\n{}", String::from_iter(lines)),
            );
        }
        Self { scratch, known }
    }

    /// Asserts that `cblock pairs` finds this share of the copies, with no warning.
    #[track_caller]
    fn assert_finds(&self, flags: &str, least: f64) {
        let run = self.scratch.run(&format!("pairs {flags}")).ok();
        let found = pairs_of(&run.stdout);
        let pair = |row: u64| pairs_of(&format!("{row},{}", row + self.known));
        let recall = (0..COPIES).filter(|&row| pair(row).is_subset(&found)).count() as f64;
        assert!(recall >= least * COPIES as f64, "{flags}: {recall} of {COPIES}");
        assert!(!run.stderr.contains("warning"), "{flags}: {}", run.stderr);
    }

    /// From all the records, from a quarter of them, and from those before the copies came.
    #[track_caller]
    fn assert_found_every_way(&self) {
        self.assert_finds("all.csv -k 10", 0.98);
        shell(&self.scratch, "awk 'NR % 4 == 1' all.csv > sample.csv").ok();
        let total = self.known + COPIES;
        self.scratch.run(&format!("learn sample.csv --total-records {total} -o sampled")).ok();
        self.assert_finds("all.csv -m sampled -k 10", 0.97);
        let streamed = "cblock-map --model sampled < all.csv | sort | cblock-reduce --model sampled --top-k 10";
        assert_agree(&self.scratch, "pairs all.csv -m sampled -k 10", streamed);
        self.scratch.run("learn known.csv -o earlier").ok();
        self.assert_finds("new.csv --against known.csv -m earlier -k 10", 0.97);
    }
}

/// Four lodgers share a flat and its telephone. A copy has moved to a flat of its own.
pub fn lodgers() -> Table {
    Table::new("given,family,birth,flat,district,line", 4000, |row, entity| {
        let home = if row == entity { entity / 4 } else { row };
        let birth = format!(
            "{}-{:02}-{:02}",
            1940 + draw(entity, 3, 60),
            1 + draw(entity, 4, 12),
            1 + draw(entity, 5, 28)
        );
        let flat =
            format!("{} {} way,{}", draw(home, 6, 400), word(home, 7, 300), word(home, 8, 30));
        format!(
            "{},{},{birth},{flat},0{}",
            word(entity, 1, 50),
            word(entity / 4, 2, 400),
            300_000_000 + draw(home, 9, 99_999_999)
        )
    })
}

#[test]
fn someone_who_moves_out_of_a_shared_home_is_found() {
    lodgers().assert_found_every_way();
}

#[test]
fn a_name_outweighs_all_that_a_crew_shares() {
    let table = Table::new("sailor,vessel,port,coast,flag,year", 5000, |row, entity| {
        let vessel = if row == entity { entity / 20 } else { draw(row, 3, 250) };
        let place = [
            word(vessel, 4, 1 << 30),
            word(vessel / 4, 5, 1 << 30),
            word(vessel / 20, 6, 1 << 30),
            word(vessel / 60, 7, 1 << 30),
        ];
        format!(
            "{} {},{},{}",
            word(entity, 1, 300),
            word(entity, 2, 900),
            place.join(","),
            1890 + row / 10 % 2
        )
    });
    table.assert_found_every_way();
    let model = table.scratch.run("explain --model earlier --json").ok().stdout;
    let model: serde_json::Value = serde_json::from_str(&model).unwrap();
    let columns = model["columns"].as_array().unwrap();
    let weight =
        |name: &str| columns.iter().find(|own| own["name"] == name).unwrap()["weight"].as_f64();
    assert!(["vessel", "port", "coast", "flag"].iter().all(|crew| weight(crew) < weight("sailor")));
}

#[test]
fn a_payment_is_found_by_its_amount_when_its_reference_and_memo_differ() {
    let table = Table::new("day,payee,sum,reference,memo", 6000, |row, entity| {
        let (day, cents) = (1 + draw(entity, 1, 28), draw(entity, 3, 20_000));
        let memo = [5, 6, 7].map(|list| word(row, list, 400)).join(" ");
        let (payee, sum) = (word(entity, 2, 20), cents as f64 / 100.0);
        format!("2021-05-{day:02},{payee},{sum:.2},{},{memo}", word(row, 4, 1 << 30))
    });
    table.assert_finds("all.csv -k 5", 0.97);
}

/// Twelve columns with the same six values. A copy lacks one of them.
fn grades(known: u64) -> Table {
    Table::new("a,b,c,d,e,f,g,h,i,j,k,l", known, |row, entity| {
        let is_lost = |column| row != entity && draw(row, 20, 12) == column;
        let grade = |column| {
            if is_lost(column) { "" } else { &"ABCDEF"[draw(entity, column, 6) as usize..][..1] }
        };
        Vec::from_iter((0..12).map(grade)).join(",")
    })
}

#[test]
fn rows_of_common_values_are_told_apart_by_which_column_holds_each() {
    grades(5000).assert_found_every_way();
}

#[test]
fn rows_of_common_values_are_found_by_the_search_of_a_large_file() {
    grades(100_000).assert_finds("all.csv -k 2", 0.98);
}

#[test]
fn a_rust_program_gets_the_top_k_of_the_command_line() {
    let Table { scratch, .. } = lodgers();
    let table = cblock_io::Input::path(scratch.path("all.csv")).read(&Default::default()).unwrap();
    let best = Learner::new().top_pairs(&table, &Labels::none(), 3).unwrap();
    let line = |pair: &Pair| format!("{},{}\n", pair.left(), pair.right());
    let written = scratch.run("pairs all.csv -k 3").ok().stdout;
    assert_eq!(pairs_of(&String::from_iter(best.pairs.iter().map(line))), pairs_of(&written));
    assert!(best.audit.recall_bound() > Some(0.9));
}

#[test]
fn opposite_answers_score_low_and_swapped_names_high() {
    let scratch = Scratch::new();
    scratch.write("answers.csv", "id,owns,rents\n1,true,false\n2,false,true\n3,true,false\n");
    let scores = scratch.run("pairs answers.csv").ok().stdout;
    let opposite = scores.lines().find_map(|line| line.strip_prefix("1,2,")).unwrap();
    assert!(scores.contains("1,3,1.000000") && opposite < "0.7", "{scores}");

    let table = Table::new("first,second", 2000, |row, entity| {
        let mut names = [word(entity, 1, 900), word(entity + 9999, 1, 900)];
        names.rotate_left(usize::from(row != entity));
        names.join(",")
    });
    table.assert_finds("all.csv --min-score 0.99", 1.0);
}

#[test]
fn all_of_a_long_text_counts() {
    let words = |seed: u64, count: u64| {
        Vec::from_iter((0..count).map(|at| word(seed * 999 + at, 1, 5000))).join(" ")
    };
    let table = Table::new("notice", 600, |row, entity| {
        format!("{} {} {}", words(entity % 3, 120), words(entity + 9, 25), word(row, 2, 5000))
    });
    table.assert_found_every_way();
}

#[test]
fn a_digest_identifies_a_file_that_was_renamed() {
    let table = Table::new("digest,name,disk", 3000, |row, entity| {
        let digest =
            String::from_iter((1..6).map(|part| format!("{:08x}", draw(entity, part, 1 << 32))));
        format!("{digest},{} {}.txt,{}", word(row, 6, 200), word(row, 7, 200), word(row, 8, 9))
    });
    table.assert_found_every_way();
}

#[test]
fn a_record_is_paired_with_its_copies_before_any_stranger() {
    let scratch = Scratch::new();
    // Each six rows are identical, and each name is also that of five such sets in other towns.
    let line = |row: u64| {
        format!("{row},{} {},{}\n", word(row / 36, 1, 999), word(row / 36, 2, 999), row / 6 % 6)
    };
    scratch.write("all.csv", format!("id,name,town\n{}", String::from_iter((0..720).map(line))));
    scratch.run("learn all.csv -o model.cblock").ok();
    let found = pairs_of(&scratch.run("pairs all.csv -m model.cblock -k 5").ok().stdout);
    let earlier = |row: u64| (row / 6 * 6..row).map(move |copy| format!("{copy},{row}\n"));
    assert!(pairs_of(&String::from_iter((0..720).flat_map(earlier))).is_subset(&found));
    let streamed = "cblock-map < all.csv | sort | cblock-reduce --top-k 5";
    assert_agree(&scratch, "pairs all.csv -m model.cblock -k 5", streamed);

    scratch.write("new.csv", format!("id,name,town\n{}", line(0)));
    let found = scratch.run("pairs new.csv --against all.csv -m model.cblock -k 5").ok().stdout;
    assert_eq!(found.matches(",1.000000").count(), 5, "{found}");
}

#[test]
fn a_value_on_fewer_rows_than_the_cap_is_no_placeholder() {
    let table = Table::new("login,mail", 3000, |row, _| {
        let mailbox =
            if row < 30 { "kim.ode".into() } else { format!("{}{row}", word(row, 2, 999)) };
        format!("{},{mailbox}@post.example", word(row, 1, 1 << 30))
    });
    let found = pairs_of(&table.scratch.run("pairs all.csv").ok().stdout);
    let is_kims = |pair: &&[String; 2]| pair.iter().all(|id| id.parse::<u64>().unwrap() < 30);
    assert_eq!(found.iter().filter(is_kims).count(), 30 * 29 / 2);
}

#[test]
fn the_names_of_the_files_have_no_effect() {
    let Table { scratch, .. } = lodgers();
    shell(&scratch, "cp new.csv a.csv").ok();
    let [one, other] = ["new", "a"]
        .map(|name| scratch.run(&format!("pairs {name}.csv --against known.csv")).ok().stdout);
    assert!(one == other && one.lines().count() > COPIES as usize);
}

#[test]
fn the_order_of_the_rows_has_no_effect() {
    let Table { scratch, .. } = lodgers();
    let known = String::from_iter((0..60).map(|row| format!("{row},{}\n", row + 4000)));
    scratch.write("labels.csv", format!("left,right\n{known}"));
    shell(&scratch, "(head -n 1 all.csv; tail -n +2 all.csv | sort -t, -k4) > other.csv").ok();
    for flags in ["", "--labels labels.csv", "--max-records 900", "--method tree --rollup"] {
        let [one, other] = ["all", "other"].map(|name| {
            scratch.run(&format!("learn {name}.csv -o {name}.model {flags}")).ok();
            let pairs = scratch.run(&format!("pairs {name}.csv -m {name}.model -k 3")).ok().stdout;
            let model = std::fs::read(scratch.path(&format!("{name}.model"))).unwrap();
            (model, BTreeSet::from_iter(pairs.lines().map(String::from)))
        });
        assert!(one == other, "{flags}");
    }
}
