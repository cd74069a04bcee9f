//! Planted duplicates in data as it is exported, through the real binaries and with no hints.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::cluster::{assert_agree, shell};
use crate::common::made_up::{draw, word};
use crate::common::planted::{ENTITIES, PLANTED, assert_found, planted_share, records};
use crate::common::{Scratch, pairs_of};

fn line_of<'s>(summary: &'s str, label: &str) -> &'s str {
    summary
        .lines()
        .find_map(|line| line.strip_prefix("  ")?.strip_prefix(label))
        .unwrap_or("")
        .trim()
}

fn person(row: u64, entity: u64) -> String {
    let typo = if row < ENTITIES { "" } else { "x" };
    let street = format!("{} {} road", draw(entity, 3, 300), word(entity, 4, 200));
    format!(
        "{},{}{typo},{street},{}",
        word(entity, 1, 60),
        word(entity, 2, 900),
        word(entity, 5, 30)
    )
}

fn with_load_columns() -> Scratch {
    records("vorname,name,strasse,ort,lauf,geladen,quelle", |row, entity| {
        let batch = draw(row, 7, 60);
        let time = format!("2025-03-{:02} 10:{batch:02}:{:02}", 1 + batch % 28, draw(row, 8, 3));
        let run = format!("{:016x}{:016x}", draw(batch, 1, u64::MAX), draw(batch, 2, u64::MAX));
        format!("{},{run},{time},export {} {batch}.csv", person(row, entity), word(batch, 6, 9999))
    })
}

#[test]
fn columns_that_describe_the_load_count_for_little() {
    let summary = assert_found(&with_load_columns(), 0.99);
    let ranked = line_of(&summary, "decided by");
    let place = |name: &str| ranked.find(name).unwrap_or(usize::MAX);
    assert!(ranked.starts_with("strasse"), "{summary}");
    assert!(
        ["lauf", "geladen", "quelle"].iter().all(|load| place(load) > place(", name")),
        "{summary}"
    );
}

#[test]
fn stamps_that_say_nothing_are_set_aside_unless_the_user_chooses() {
    let scratch = records("vorname,name,strasse,ort,lauf,geladen", |row, entity| {
        let [high, low] = [1, 2].map(|part| draw(row, 10 + part, 1 << 32));
        let time = format!(
            "2025-03-{:02} 10:{:02}:{:02}",
            1 + draw(row, 7, 28),
            draw(row, 8, 60),
            draw(row, 9, 60)
        );
        format!("{},{high:08x}-77aa-4c01-9d2e-0000{low:08x},{time}", person(row, entity))
    });
    let summary = assert_found(&scratch, 0.99);
    assert_eq!(line_of(&summary, "set aside"), "geladen, lauf");
    scratch.run("pairs records.csv -k 1").notes(&["set aside \"geladen\"", "--exclude"]);

    let chosen = scratch.run("learn records.csv -o m --columns name,strasse,ort,lauf").ok().stderr;
    assert_eq!(line_of(&chosen, "set aside"), "");
    let excluded = scratch.run("learn records.csv -o m --exclude strasse,lauf").ok().stderr;
    assert!(!excluded.contains("strasse") && !excluded.contains("lauf"), "{excluded}");
    scratch.run("learn records.csv -o m --exclude strase").fails(&["--exclude", "strasse"]);
}

#[test]
fn load_columns_do_not_take_the_rounds_of_a_model_from_a_sample() {
    let scratch = with_load_columns();
    shell(&scratch, "head -n 150 records.csv > sample.csv").ok();
    scratch.run("learn sample.csv -o model.cblock --total-records 2200 -s 10 --rounds 8").ok();
    assert!(planted_share(&scratch.run("pairs records.csv -m model.cblock").ok().stdout) > 0.97);
}

#[test]
fn an_address_that_a_household_shares_still_counts() {
    let scratch = records("first,last,address", |row, entity| {
        let first = &word(entity, 1, 40)[..if row < ENTITIES { 6 } else { 4 }];
        let home = entity / 2;
        format!(
            "{first},{},{} {} street",
            word(entity, 2, 20),
            draw(home, 3, 500),
            word(home, 4, 300)
        )
    });
    let summary = assert_found(&scratch, 0.99);
    assert!(
        line_of(&summary, "decided by").starts_with("address") && !summary.contains("set aside")
    );
}

/// Only `value` and a name that hundreds share tell a duplicate.
fn assert_compared_as(what: &str, header: &str, value: impl Fn(u64, u64) -> String) {
    let scratch = records(&format!("n,{header}"), |row, entity| {
        format!("{},{}", word(entity, 1, 5), value(row, entity))
    });
    let summary = assert_found(&scratch, 0.98);
    assert!(line_of(&summary, "compares").contains(what), "{summary}");
}

#[test]
fn phone_numbers_match_in_any_grouping_and_with_any_prefix() {
    assert_compared_as("phone", "t", |row, entity| {
        let (area, line) = (30 + draw(entity, 2, 5), 1_000_000 + draw(entity, 3, 9_000_000));
        match draw(row, 4, 4) {
            0 => format!("+49{area}{line}"),
            1 => format!("(0{area}) {}-{:04}", line / 10_000, line % 10_000),
            2 => format!("0049 {area} {line} x{}", draw(row, 5, 99)),
            _ => format!("{area}{line}.0"),
        }
    });
}

#[test]
fn postcodes_match_without_their_zero_and_with_a_suffix() {
    assert_compared_as("postcodes", "z", |row, entity| {
        let code = 1000 + entity * 4;
        [format!("0{code}"), format!("{code}.0"), format!("0{code}-{:04}", draw(row, 3, 9999))]
            [draw(row, 2, 3) as usize]
            .clone()
    });
}

#[test]
fn coordinates_match_by_distance_in_one_column_or_two() {
    let degrees = |row: u64, entity: u64, axis: u64| {
        [-33.99, 151.0][axis as usize]
            + draw(entity, 2 + axis, 200_000) as f64 / 1e6
            + draw(row, 4 + axis, 400) as f64 / 1e6
    };
    assert_compared_as("coordinates", "p", |row, entity| {
        format!("\"({:.6}, {:.6})\"", degrees(row, entity, 0), degrees(row, entity, 1))
    });
    assert_compared_as("coordinates", "y,x", |row, entity| {
        format!("{:.6},{:.6}", degrees(row, entity, 0), degrees(row, entity, 1))
    });
}

#[test]
fn email_addresses_match_without_dots_tags_and_case() {
    assert_compared_as("email", "e", |row, entity| {
        let (first, last) = (word(entity, 2, 60), word(entity, 3, 400));
        let domain = format!("{}-international-holdings.example", word(entity, 4, 300));
        match draw(row, 5, 3) {
            0 => format!("{first}.{last}@{domain}"),
            1 => format!("{first}{last}+{}@{domain}", word(row, 6, 9999)),
            _ => format!("{first}_{last}@{domain}").to_uppercase(),
        }
    });
}

#[test]
fn dates_match_beside_placeholders_and_with_the_year_last() {
    let scratch = records("n,d", |row, entity| {
        let (year, month, day) =
            (1930 + draw(entity, 2, 70), 1 + draw(entity, 3, 12), 1 + draw(entity, 4, 28));
        let date = match draw(row, 5, 4) {
            _ if entity >= PLANTED && entity % 3 == 0 => {
                ["0000-00-00", "unknown"][entity as usize % 2].into()
            }
            0 => format!("{month:02}{day:02}{year}"),
            1 => format!("{month}/{day}/{year}"),
            _ => format!("{year}-{month:02}-{day:02}"),
        };
        format!("{},{date}", word(entity, 1, 5))
    });
    let summary = assert_found(&scratch, 0.99);
    assert!(summary.contains("\"0000-00-00\"") && summary.contains("\"unknown\""), "{summary}");
}

#[test]
fn placeholders_are_named_and_do_not_outscore_duplicates() {
    let scratch = Scratch::new();
    scratch.write(
        "few.csv",
        "id,a,b\n1,Inconnu,INCONNU\n2,Inconnu,INCONNU\n3,Léa,Marchand\n4,Lea,Marchant\n",
    );
    let run = scratch.run("pairs few.csv").notes(&["placeholders", "\"Inconnu\"", "--missing"]);
    let best = run.stdout.lines().skip(1).max_by_key(|line| line.rsplit(',').next()).unwrap();
    assert!(best.starts_with("3,4,"), "{}", run.stdout);
    assert!(scratch.run("pairs few.csv --missing NULL").ok().stdout.contains("1,2,1.000000"));

    let scratch = records("a,b,c,d,e", |row, entity| {
        let own = format!("{}@example.org", word(entity, 9, 1 << 30));
        format!("{},{}", person(row, entity), if row % 4 == 0 { "desk@example.org" } else { &own })
    });
    assert!(assert_found(&scratch, 0.99).contains("missing values: \"desk@example.org\";"));
}

#[test]
fn names_match_across_scripts() {
    let scripts = ["бдфгклмнпрстзаеиоу", "βδφγκλμνπρστζαειου", "ბდფგკლმნპრსტზაეიოუ"];
    let scratch = records("nom", |row, entity| {
        let name = format!("{} {}", word(entity, 1, 300), word(entity, 2, 1 << 30));
        let letters = scripts[row as usize % 3].chars();
        let letters: BTreeMap<char, char> = "bdfgklmnprstzaeiou".chars().zip(letters).collect();
        name.chars()
            .map(|own| if row < ENTITIES { own } else { *letters.get(&own).unwrap_or(&own) })
            .collect()
    });
    assert!(assert_found(&scratch, 0.98).contains("several scripts"));
}

#[test]
fn names_that_only_sound_alike_stay_apart() {
    let scratch = Scratch::new();
    scratch.write("names.csv", "id,name\n1,张伟\n2,章薇\n3,张伟\n4,Zhang Wei\n5,Li Na\n");
    let output = scratch.run("pairs names.csv").ok().stdout;
    let score = |pair: &str| output.lines().find_map(|line| line.strip_prefix(pair)).unwrap();
    assert!(
        score("1,3,") > score("1,2,") && score("1,4,") > score("1,5,") && score("1,4,") > "0.5",
        "{output}"
    );
}

#[test]
fn every_copy_stays_connected_to_every_variant() {
    let spellings = [
        "Harbour Light Trading Ltd",
        "Harbor Light Trading Ltd",
        "Harbour Lihgt Trading",
        "HARBOUR LIGHT LTD",
    ];
    for copies in [30, 95, 700] {
        let scratch = records("firm", |row, _| match row {
            _ if row < copies => spellings[0].into(),
            _ if row < copies + 18 => spellings[1 + row as usize % 3].into(),
            _ => format!("{} {} Ltd", word(row, 1, 500), word(row, 2, 500)),
        });
        shell(&scratch, "awk 'NR % 15 == 1' records.csv > sample.csv").ok();
        for source in ["records.csv", "sample.csv --total-records 2200"] {
            scratch.run(&format!("learn {source} -o model.cblock")).ok();
            let pairs = "pairs records.csv -m model.cblock -k 5";
            let found = pairs_of(&scratch.run(pairs).ok().stdout);
            assert!(found.len() as u64 <= 5 * (ENTITIES + PLANTED));
            let in_family = |pair: &&[String; 2]| {
                pair.iter().all(|id| id.parse::<u64>().unwrap() < copies + 18)
            };
            let edges: Vec<_> = found.iter().filter(in_family).collect();
            let mut reached = BTreeSet::from(["0"]);
            while let Some(edge) =
                edges.iter().find(|[a, b]| reached.contains(&**a) != reached.contains(&**b))
            {
                reached.extend(edge.iter().map(String::as_str));
            }
            assert_eq!(reached.len() as u64, copies + 18, "{copies} copies, from {source}");
            assert_agree(
                &scratch,
                pairs,
                "cblock-map < records.csv | sort | cblock-reduce --top-k 5",
            );
        }
    }
}
