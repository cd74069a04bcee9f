//! `cblock report`, through the real binary.

use crate::common::Scratch;
use crate::explained::*;
use serde_json::Value;

fn report(scratch: &Scratch, flags: &str) -> String {
    scratch.run(&format!("report r.csv -m m -o page.html {flags}")).ok();
    scratch.read("page.html")
}

/// The words of the part of a page that begins at a marker and ends with its section.
fn words_from(page: &str, marker: &str) -> String {
    let part = page.split_once(marker).unwrap_or_else(|| panic!("no {marker}")).1;
    let part = part.split("</section>").next().unwrap();
    let texts = part.split('<').filter_map(|piece| Some(piece.split_once('>')?.1));
    texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

fn section(page: &str, id: &str) -> String {
    words_from(page, &format!("<section id=\"{id}\""))
}

/// A row of the table below a chart, from what `cblock eval` says.
fn row_by_eval(scratch: &Scratch, flags: &str) -> String {
    let run = scratch.run(&format!("eval r.csv --labels l.csv --json {flags}")).ok();
    let measures: Value = serde_json::from_str(&run.stdout).unwrap();
    let cell = |round: &Value| {
        let pairs =
            round["candidate_pairs"].as_f64().unwrap() / measures["records"].as_f64().unwrap();
        match round["recall"].as_f64().unwrap() {
            1.0 => format!("100% {pairs:.1}"),
            recall => format!("{:.2}% {pairs:.1}", 100.0 * recall),
        }
    };
    measures["rounds"].as_array().unwrap().iter().map(cell).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_curves_of_a_plain_tree_are_what_eval_measures() {
    let scratch = people(800);
    learn(&scratch, "--method tree -s 20");
    let page = report(&scratch, "--labels l.csv --sizes 5,60");
    let rows = [("5", 5), ("20 as it is", 20), ("60", 60)]
        .map(|(head, cap)| format!("{head} {}", row_by_eval(&scratch, &format!("-m m -s {cap}"))));
    assert_has(&section(&page, "curves"), &["Nothing is learned anew", &rows.join(" ")]);
    assert_has(&section(&page, "summary"), &["its recall here is not an estimate"]);
}

#[test]
fn a_rolled_up_model_is_also_learned_anew_without_the_labels() {
    let scratch = people(800);
    learn(&scratch, "-s 20 --labels l.csv");
    let page = report(&scratch, "--labels l.csv --sizes 3,60");
    let rounds = row_by_eval(&scratch, "-m m").matches('%').count();
    scratch.run(&format!("learn r.csv -o anew -s 3 -r {rounds}")).ok();
    let anew = format!(" 3 {}", row_by_eval(&scratch, "-m anew"));
    assert_has(&words_from(&page, "card learned_anew"), &["with no labels", &anew, "S = 60"]);

    let quick = section(&report(&scratch, "--labels l.csv --sizes 3,60 --no-relearn"), "curves");
    assert_has(&quick, &["--no-relearn was given", &row_by_eval(&scratch, "-m m -s 3")]);
    assert!(!quick.contains("S = 60") && !quick.contains("Learned anew"), "{quick}");
}

#[test]
fn many_records_are_not_learned_anew_and_the_page_stays_small() {
    let scratch = people(600);
    learn(&scratch, "-s 20 -r 1");
    let header = scratch.read("r.csv").lines().next().unwrap().to_owned();
    let rows: String = (0..200_001).map(|row| format!("r{row},{},,,,,,\n", word(row))).collect();
    let page = report(scratch.write("r.csv", format!("{header}\n{rows}")), "--sizes 10");
    assert_has(&section(&page, "curves"), &["there are over 200,000 records"]);
    assert!(!page.contains("Learned anew at each cap") && page.len() < 250_000);
}

#[test]
fn without_labels_there_are_pairs_and_only_a_bound_on_recall() {
    let scratch = grid();
    for flags in ["", "--labels none.csv"] {
        let page = report(scratch.write("none.csv", ""), flags);
        assert_has(&section(&page, "summary"), &["an upper bound", "Candidate pairs 27"]);
        assert!(!section(&page, "curves").contains('%'));
    }
}

#[test]
fn a_dominant_value_is_named_though_no_tree_uses_it() {
    let form = |row: usize| if row < 920 { ["LTD", "ltd."][row % 2].into() } else { word(row) };
    let scratch = records("name,form", 1000, |row| format!("{},{}", word(row / 2), form(row)));
    label(&scratch, (0..500).map(|at| (2 * at, 2 * at + 1)));
    learn(&scratch, "--method single --labels l.csv");
    let page = report(&scratch, "");
    assert!(!words_from(&page, "card tree").contains("form: whole value 1,000"));
    assert_has(&section(&page, "values"), &["form = LTD 920 422,740 pairs"]);
}

#[test]
fn in_linkage_a_dominant_value_counts_pairs_across_sources() {
    let scratch = records("shop,form", 9, |row| format!("{},LTD", &"aabbbcccc"[row..=row]));
    learn(&scratch, "--source shop -s 4");
    assert_has(&section(&report(&scratch, ""), "values"), &["form = LTD 9 26 pairs"]);
}

#[test]
fn the_missing_branch_is_shown_split_further() {
    // Each record has a phone or a name, so whichever rule comes first leaves a missing branch.
    let fields = |row| match row {
        0..900 => format!(",{}", word(row / 2)),
        _ => format!("555{row}{row},"),
    };
    let scratch = records("phone,name", 1000, fields);
    label(&scratch, (0..450).map(|at| (2 * at, 2 * at + 1)));
    scratch
        .write("phone.toml", "built_in = false\n[[hash]]\ncolumn = 'phone'\nfunction = 'identity'");
    let by_phone = "900 records round 1 phone: whole value = missing , split further by";
    for (flags, branch) in [("", "= missing , split further by"), ("--hashes phone.toml", by_phone)]
    {
        learn(&scratch, &format!("--labels l.csv -s 10 --method tree {flags}"));
        let page = report(&scratch, "");
        assert_has(&section(&page, "values"), &["phone = missing 900 404,550 pairs", branch]);
        assert_has(&section(&page, "trees"), &["where missing, "]);
    }
}

#[test]
fn the_recall_that_the_cap_makes_unreachable_is_given() {
    let scratch =
        records("name", 201, |row| format!("acme trading{}", if row == 0 { " co" } else { "" }));
    label(&scratch, (0..201).flat_map(|b| (0..b).map(move |a| (a, b))));
    learn(&scratch, "-s 20 -r 1");
    let page = report(&scratch, "--labels l.csv");
    // Ten full blocks hold 1,900 of the 20,100 pairs.
    assert_has(&section(&page, "summary"), &["90.55% of recall unreachable", "18,200", "9.45%"]);
    assert_has(&section(&page, "forced"), &["In the trees", "name = acme trading"]);
    assert_has(
        &section(&page, "missed"),
        &["forced split by id", "Showing 30 of", "sample of 2,000"],
    );
}

#[test]
fn blocks_that_the_cap_split_are_listed_with_their_values() {
    let scratch = records("town", 30, |_| "Leeds".into());
    learn(&scratch, "");
    let page = report(&scratch, "-s 10");
    assert_has(
        &section(&page, "forced"),
        &["By the cap", "30 records", "In 3 parts: town = Leeds"],
    );
    assert_has(&section(&page, "sizes"), &["3 blocks the largest of 10", "cap 10"]);
    assert_has(&section(&page, "largest"), &["10 records round 1 town = Leeds ×10"]);
}

#[test]
fn a_block_that_shares_only_a_missing_value_is_named_by_its_leaf() {
    let scratch =
        records("name,note", 400, |row| format!("{} {},", word(row / 4), word(1000 + row / 2 % 2)));
    learn(&scratch, "-s 20 -r 2");
    let page = report(&scratch, "--no-relearn");
    let heading = words_from(&page, "<div class=\"card list\"");
    let heading = heading.split(" Block ").next().unwrap();
    assert!(heading.contains("more lea") && !heading.contains("note = missing"), "{heading}");
}

#[test]
fn a_missed_pair_is_shown_with_what_parted_it() {
    let scratch = grid();
    label(&scratch, [(0, 1), (0, 6)]);
    let page = report(&scratch, "--labels l.csv");
    assert_has(&section(&page, "summary"), &["50.00% 1 of 2 labelled pairs"]);
    assert_has(&section(&page, "missed"), &["r0 r6 a x x b x y c x x", "parts them at b: "]);
    assert_has(&page, &["<mark>y</mark>"]);
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let scratch = people(1000);
    learn(&scratch, "-s 10");
    let page = |threads| report(&scratch, &format!("--labels l.csv --sizes 3 --threads {threads}"));
    assert!(page(1) == page(4));
}

#[test]
fn the_page_stays_small_for_long_values_and_many_misses() {
    let scratch = records("text", 600, |row| format!("{} {}", word(row / 30), "long ".repeat(400)));
    label(&scratch, (0..300).map(|at| (at, at + 300)));
    learn(&scratch, "--method tree -s 5");
    let page = report(&scratch, "--labels l.csv");
    assert!(page.len() < 250_000, "{}", page.len());
    assert_has(&section(&page, "missed"), &["Showing 30 of 300 missed pairs"]);
}

#[test]
fn odd_tables_and_models_get_a_page() {
    let scratch = records("name", 1, word);
    learn(&scratch, "");
    assert_has(&report(&scratch, ""), &["One leaf", "No two records share a block"]);
    assert_has(&report(&scratch, "-s 4000000000"), &["4,000,000,000"]);
    let scratch = people(300);
    learn(&scratch, "-s 10");
    let header = scratch.read("r.csv").lines().next().unwrap().to_owned();
    let page = report(scratch.write("r.csv", header), "");
    assert_has(&page, &["There are no records"]);
    assert!(!page.contains("NaN") && !page.contains("inf%"));
    assert!(report(&deep(), "--labels l.csv").matches("where missing,").count() > 20);
}

#[test]
fn bad_requests_leave_no_page() {
    let scratch = grid();
    let run = |flags: &str| scratch.run(&format!("report r.csv -m m -o page.html {flags}"));
    label(&scratch, [(0, 1), (2, 3), (0, 99)]);
    run("--labels l.csv").fails(&["l.csv", "line 4", "r99"]);
    run("--sizes 1").fails(&["--sizes"]);
    run("--sizes 2,3,4,5,6,7,8").fails(&["at most 6"]);
    assert!(!scratch.path("page.html").exists());
    scratch.run("report r.csv -m m --labels l.csv -o l.csv").fails(&["cannot write l.csv"]);
}

#[test]
fn hostile_text_is_escaped_and_nothing_may_run_or_load() {
    let page = report(&hostile(), "--labels l.csv");
    assert_has(&page, &["Content-Security-Policy\" content=\"default-src 'none'", "&lt;img src=x"]);
    for markup in ["<img", "<script", "</script", "http:", "https:", "url("] {
        assert!(!page.contains(markup), "{markup}");
    }
    assert_printable(&page);
}
