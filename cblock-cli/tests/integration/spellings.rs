//! One value in another spelling, through the real binaries and with no hints.

use crate::common::Scratch;
use crate::common::cluster::assert_agree;
use crate::common::made_up::{draw, word};
use crate::common::planted::{ENTITIES, PLANTED, assert_found, planted_share, records};

const JOB: &str = "cblock-map < records.csv | sort | cblock-reduce --top-k 1";

/// The score of the first two values in a column of all these, on which the mapper must agree.
#[track_caller]
fn score(values: &[&str], flags: &str) -> f64 {
    let rows = values.iter().zip(1..).map(|(value, id)| format!("{id},\"{value}\"\n"));
    let scratch = Scratch::new();
    scratch.write("records.csv", format!("id,value\n{}", rows.collect::<String>()));
    scratch.write(
        "words.txt",
        "# Names\nBob,Robert\nBobby,Robert\nSt => Street\nSt;Saint\nNYC\tNew York\n",
    );
    scratch.run(&format!("learn records.csv -o model.cblock {flags}")).ok();
    assert_agree(&scratch, "pairs records.csv -m model.cblock -k 1", JOB);
    let pairs = scratch.run("pairs records.csv -m model.cblock").ok().stdout;
    pairs.lines().find_map(|line| line.strip_prefix("1,2,")).unwrap().parse().unwrap()
}

#[test]
fn one_text_written_another_way_is_one_text() {
    for pair in [
        ["Inés Ibáñez", "In&eacute;s Ib&#225;&ntilde;ez"],
        ["Café du Nord", "Caf%C3%A9%20du%20Nord"],
        ["Zoë Brontë", "ZoÃ« BrontÃ«"],
        ["Jürgen Schäfer", "Juergen Schaefer"],
        ["Jürgen Schäfer", "Jurgen Schafer"],
        ["Søren Ågård", "Soeren Aagaard"],
        ["علی کریمی", "علي كريمي"],
        ["やまだ ひろし", "ﾔﾏﾀﾞ ヒロシ"],
        ["0791 234 567", "٠٧٩١٢٣٤٥٦٧"],
        ["1947-10-17", "१७/१०/१९४७"],
        ["Oat flakes 1.5kg", "Oat flakes 1500 g"],
        [
            "https://www.shop.example/p/7?utm_source=a&size=2&gclid=x",
            "http://shop.example/p/7/?size=2",
        ],
    ] {
        assert_eq!(score(&pair, ""), 1.0, "{pair:?}");
    }
}

#[test]
fn different_values_stay_different() {
    for values in [
        &["AA batteri", "AAA batteri", "Blå lampa"][..],
        &["Joel", "Jol"],
        &["https://shop.example/p?id=7", "https://shop.example/p?id=8"],
        &["Oat flakes 1.5kg", "Oat flakes 15 kg"],
    ] {
        assert!(score(values, "") < 0.95, "{values:?}");
    }
}

#[test]
fn synonyms_are_stored_in_the_model() {
    let pair = ["Bobby Hale, 4 Mill St., NYC", "Bob Hale, 4 Mill Street, New York"];
    assert!(score(&pair, "") < 0.7);
    assert_eq!(score(&pair, "--synonyms words.txt"), 1.0);
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,name\n1,a\n").write("words.txt", "Bob,Robert\n\nBill William\n");
    scratch.run("pairs in.csv --synonyms words.txt").fails(&["words.txt: line 3", "no synonym"]);
}

#[test]
fn a_value_that_agrees_is_not_diluted_by_the_others_of_its_list() {
    for pair in [
        ["Brook Metals; Northgate Trading | Vale Shipping", "Northgate Trading"],
        ["+44 20 7946 0958, 0161 496 0000 / 0113 496 0111", "020 7946 0958"],
        ["Ann.Lee@mail.example bo@post.example", "annlee+shop@mail.example"],
        ["17.10.1947; 25.03.1962", "1947-10-17"],
    ] {
        let run_together = pair[0].replace([';', '|', ',', '/', ' '], "_");
        let [listed, joined] = [pair[0], &run_together].map(|first| score(&[first, pair[1]], ""));
        assert!(listed > 1.3 * joined, "{pair:?}: {listed} {joined}");
    }
    // Separators alone, as in an address, earn nothing.
    let (plain, listed) = ("Mill Lane Upton Dorset", "Oak Avenue; Corfe; Dorset");
    assert!(score(&[plain, listed], "") < 1.1 * score(&[plain, &listed.replace(';', "")], ""));
}

#[test]
fn a_list_in_json_keeps_its_type_in_files_and_in_the_mapper() {
    let scratch = Scratch::new();
    let lines =
        [r#"["020 7946 0958","0161 496 0000"]"#, r#"["+441614960000","+442079460958"]"#, "[]"];
    let lines =
        lines.iter().zip(1..).map(|(phones, id)| format!("{{\"id\":{id},\"phones\":{phones}}}\n"));
    scratch.write("records.csv", lines.collect::<String>());
    scratch.run("learn records.csv -o model.cblock").notes(&["phones as phone numbers"]);
    assert_agree(&scratch, "pairs records.csv -m model.cblock -k 1", JOB);
}

/// One of a few names, so that the rest of the record must find its duplicate.
fn common_name(entity: u64) -> String {
    format!("{} {}", word(entity, 1, 6), word(entity, 2, 8))
}

fn birth(entity: u64) -> [u64; 3] {
    [1940 + draw(entity, 3, 60), 1 + draw(entity, 4, 12), 1 + draw(entity, 5, 28)]
}

#[test]
fn a_date_matches_with_its_day_and_month_swapped() {
    let scratch = records("name,born", |row, entity| {
        let [year, month, day] = birth(entity);
        let day = if entity < PLANTED { day % 12 + 1 } else { day };
        let (month, day) = if row < ENTITIES { (month, day) } else { (day, month) };
        format!("{},{year}-{month:02}-{day:02}", common_name(entity))
    });
    assert_found(&scratch, 0.95);
}

#[test]
fn a_date_matches_its_parts_in_three_columns() {
    let scratch = records("name,born,jahr,monat,tag", |row, entity| {
        let (name, [year, month, day]) = (common_name(entity), birth(entity));
        match row < ENTITIES {
            true => format!("{name},{year}-{month:02}-{day:02},,,"),
            false => format!("{name},,{year},{month},{day}"),
        }
    });
    assert!(assert_found(&scratch, 0.95).contains("jahr as dates"));
}

#[test]
fn a_year_a_rating_and_a_count_are_no_date() {
    let scratch = records("name,year,rating,reviews", |row, entity| {
        let [rating, reviews] = [10, 30].map(|most| 1 + draw(row, most, most));
        format!("{},{},{rating},{reviews}", common_name(entity), birth(entity)[0])
    });
    assert!(!scratch.run("learn records.csv -o model").ok().stderr.contains("as dates"));
}

#[test]
fn initials_and_acronyms_match_their_words() {
    let initial = |word: &String| word[..1].to_owned();
    let people = records("name", |row, entity| {
        let [first, middle, last] =
            [(1, 90), (2, 90), (3, 250)].map(|own| word(entity, own.0, own.1));
        match row < ENTITIES {
            true => format!("{first} {middle} {last}"),
            false => format!("\"{last}, {}. {}.\"", initial(&first), initial(&middle)),
        }
    });
    assert_found(&people, 0.9);
    let firms = records("name,town", |row, entity| {
        let words = [1, 2, 3, 4].map(|list| word(entity, list, 300));
        let short = String::from_iter(words.iter().map(initial));
        let long = format!("{} of {}", words[..2].join(" "), words[2..].join(" "));
        format!("{},{}", if row < ENTITIES { long } else { short }, word(entity, 5, 100))
    });
    assert_found(&firms, 0.9);
}

#[test]
fn names_in_another_script_are_found_whatever_their_share() {
    let hebrew = |name: &str| {
        let letter =
            |own: char| "bdfgklmnprstziou ".find(own).map(|at| "בדפגקלמנפרסטזיוו ".chars().nth(at));
        String::from_iter(name.chars().filter_map(letter).flatten())
    };
    for written in [1, 35, 50, PLANTED] {
        let scratch = records("name", |row, entity| {
            let name = format!("{} {}", word(entity, 1, 200), word(entity, 2, 2000));
            if row >= ENTITIES && entity < written { hebrew(&name) } else { name }
        });
        let share = planted_share(&scratch.run("pairs records.csv -k 5").ok().stdout);
        let missed = ((1.0 - share) * PLANTED as f64).round();
        assert!(missed <= 0.1 * written as f64, "{missed} of {written}");
    }
}

#[test]
fn a_busy_day_is_no_placeholder_and_a_day_far_from_all_others_is() {
    let learn = |busy: &'static str| {
        let scratch = records("name,start", |_, entity| {
            let ([_, month, day], year) = (birth(entity), 2020 + entity % 4);
            let date =
                if entity % 5 == 0 { busy.into() } else { format!("{year}-{month:02}-{day:02}") };
            format!("{},{date}", word(entity, 1, 5000))
        });
        scratch.run("learn records.csv -o model.cblock").ok().stderr
    };
    assert!(!learn("2020-01-01").contains("placeholders"));
    assert!(learn("1900-01-01").contains("missing values: \"1900-01-01\""));
}
