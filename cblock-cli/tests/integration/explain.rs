//! `cblock explain`, through the real binary.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use crate::common::{Run, Scratch};
use crate::explained::*;
use cblock_core::internal::BlockCount;
use cblock_core::{Model, OwnedRecord};
use serde_json::{Value, json};

fn explain_json(scratch: &Scratch, args: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("explain -m m --json {args}")).ok().stdout).unwrap()
}

fn branch_lines(text: &str) -> usize {
    text.lines().filter(|line| line.contains("─ where ")).count()
}

#[test]
fn siblings_share_a_line_unless_all_nodes_are_asked_for() {
    let scratch = grid();
    let text = |flags: &str| scratch.run(&format!("explain -m m {flags}")).ok().stdout;
    let grouped = text("");
    assert_has(&grouped, &["at most 2 records", "Column weights", "13 nodes on 3 levels"]);
    assert_has(&grouped, &["[54 records]", "(under \""]);
    assert_eq!(branch_lines(&grouped), 2, "{grouped}");
    assert_eq!(branch_lines(&text("--all")), 12);
    assert_has(&text("--depth 1"), &["12 nodes below", "use --depth"]);
    assert_has(&text("-s 6"), &["4 nodes on 2 levels", "9 nodes of spare depth"]);
    assert_eq!(text("-s 6 --all").matches(", spare]").count(), 9);
}

#[test]
fn a_narrow_tree_accounts_for_every_node_that_it_hides() {
    // Each kind has its own column to be split by.
    let only = |row: usize, kind| if row / 20 == kind { word(row / 2) } else { "same".into() };
    let fields =
        |row| format!("{},{},{},{}", word(row / 20), only(row, 0), only(row, 1), only(row, 2));
    let scratch = records("kind,a,b,c", 60, fields);
    label(&scratch, (0..30).map(|at| (2 * at, 2 * at + 1)));
    learn(&scratch, "--labels l.csv --method tree -s 4 -r 1");
    let nodes = explain_json(&scratch, "")["rounds"][0]["used_nodes"].as_u64().unwrap();
    let text = scratch.run("explain -m m --width 1 --depth 2").ok().stdout;
    assert_eq!(branch_lines(&text), 1, "{text}");
    let words: Vec<_> = text.split_whitespace().collect();
    let hidden = words.windows(3).filter(|w| w[1] == "more" || w[2].starts_with("below"));
    assert_eq!(hidden.filter_map(|w| w[0].parse::<u64>().ok()).sum::<u64>(), nodes - 2, "{text}");
}

#[test]
fn json_lists_every_node_after_its_parent() {
    let model = explain_json(&grid(), "");
    assert_eq!(model["max_block_size"], 2);
    assert_eq!(model["columns"].as_array().unwrap().len(), 3);
    let nodes = model["rounds"][0]["nodes"].as_array().unwrap();
    assert_eq!((nodes.len(), &nodes[0]["parent"]), (13, &Value::Null));
    for (at, node) in nodes.iter().enumerate().skip(1) {
        let parent = nodes[..at].iter().find(|other| other["node"] == node["parent"]).unwrap();
        assert_eq!(parent["records"], 3 * node["records"].as_u64().unwrap());
    }
}

#[test]
fn a_pair_is_told_the_node_that_parted_it() {
    let scratch = grid();
    let apart = explain_json(&scratch, "r.csv --pair r0 r6");
    let round = &apart["rounds"][0];
    assert_eq!(apart["first_shared_round"], Value::Null);
    assert_eq!(round["reason"], "parted_by_rule");
    assert_eq!(round["parted_at"]["values"], json!(["x", "y"]));
    let text = scratch.run("explain r.csv --model m --pair r0 r6").ok().stdout;
    assert_has(&text, &["share no block", "parts them at b: ", "(\"x\" against \"y\")"]);
    let together = explain_json(&scratch, "r.csv --pair r0 r1");
    assert_eq!(together["first_shared_round"], 1);
    assert_eq!(together["rounds"][0]["reason"], "same_leaf");
}

#[test]
fn every_story_agrees_with_the_blocks() {
    let scratch = people(600);
    let mut reasons = BTreeSet::new();
    for flags in ["-s 10", "-s 10 -r 1 --method tree --rollup --labels l.csv --holdout 0"] {
        learn(&scratch, flags);
        let blocks = scratch.run("block r.csv -m m").ok().stdout;
        let blocks: BTreeMap<_, _> = blocks.lines().filter_map(|l| l.rsplit_once(',')).collect();
        let labels = scratch.read("l.csv");
        for pair in labels.lines().skip(1).step_by(3).take(50).chain(["p1,p600", "p2,p599"]) {
            let story = explain_json(&scratch, &format!("r.csv --pair {}", pair.replace(',', " ")));
            for round in story["rounds"].as_array().unwrap() {
                let [a, b] = [0, 1].map(|side| {
                    let id = story["ids"][side].as_str().unwrap();
                    let block = blocks[&*format!("{id},{}", round["round"])];
                    assert_eq!(round["records"][side]["block"], block);
                    block
                });
                let reason = round["reason"].as_str().unwrap();
                assert_eq!(round["together"], a == b);
                assert_eq!(["same_leaf", "rolled_up", "pinned_together"].contains(&reason), a == b);
                let is_pinned = (0..2).any(|side| round["records"][side]["pinned"] == true);
                assert_eq!(round["explanation"].as_str().unwrap().contains("pinned"), is_pinned);
                assert!(is_pinned || !reason.starts_with("pinned"), "{round}");
                reasons.insert(reason.to_owned());
            }
        }
    }
    for reason in ["same_leaf", "rolled_up", "pinned_together", "parted_by_rule"] {
        assert!(reasons.contains(reason), "{reason} is not in {reasons:?}");
    }
}

/// The reasons of `r0` with each other record, in the first round.
fn reasons_of_first(scratch: &Scratch, records: usize, flags: &str) -> BTreeSet<String> {
    let story = |row| explain_json(scratch, &format!("r.csv --pair r0 r{row} {flags}"));
    (1..records).map(|row| story(row)["rounds"][0]["reason"].as_str().unwrap().into()).collect()
}

#[test]
fn forced_splits_and_the_cap_are_told_apart() {
    let scratch = records("name", 6, |_| "same".into());
    let both = |reason: &str| BTreeSet::from(["same_leaf".into(), reason.into()]);
    learn(&scratch, "--method tree -s 3");
    assert_has(&scratch.run("explain -m m").ok().stdout, &["1 forced split", "forced split by id"]);
    assert_eq!(reasons_of_first(&scratch, 6, ""), both("forced_split"));
    learn(&scratch, "--method tree -s 6");
    assert_eq!(reasons_of_first(&scratch, 6, "-s 3"), both("split_by_cap"));
}

#[test]
fn a_cut_made_by_refit_is_put_down_to_the_cap() {
    let scratch = records("name", 6, |_| "same".into());
    scratch.write("few.csv", "id,name\na,x\nb,y\n").run("learn few.csv -s 3 -o small").ok();
    let model = Model::load(scratch.path("small")).unwrap();
    let (mut router, record) =
        (model.router(), |row| OwnedRecord::new(format!("r{row}"), ["same"]));
    let key = router.keys(&record(0))[0];
    let mut orders = Vec::new();
    (0..6).for_each(|row| orders.extend(router.split_orders(&record(row), 0..1)));
    orders.sort();
    let parts =
        [&[][..], &orders[2].0].map(|before| BlockCount::of_part(key, 3, before, &orders[3].0));
    scratch.write("counts", format!("{}\n{}\n", parts[0], parts[1]));
    scratch.run("refit counts -m small -o m").notes(&["split 1 block"]);
    let reasons = reasons_of_first(&scratch, 6, "");
    assert_eq!(reasons, BTreeSet::from(["same_leaf".into(), "split_by_cap".into()]));
}

#[test]
fn records_of_one_source_are_said_to_be_never_paired() {
    let scratch = records("shop,name", 4, |row| format!("s{},same", row % 2));
    learn(&scratch, "--source shop");
    assert_has(&scratch.run("explain r.csv -m m --pair r0 r2").ok().stdout, &["never paired"]);
    assert_eq!(explain_json(&scratch, "r.csv --pair r0 r1")["same_source"], false);
}

#[test]
fn a_one_leaf_model_is_explained() {
    let scratch = records("name", 5, word);
    learn(&scratch, "");
    assert_has(&scratch.run("explain -m m").ok().stdout, &["one leaf"]);
    assert_has(&scratch.run("explain -m m --dot").ok().stdout, &["one leaf"]);
    assert_has(&scratch.run("explain r.csv -m m --pair r0 r4").ok().stdout, &["a single leaf"]);
    assert_eq!(explain_json(&scratch, "")["rounds"][0]["nodes"], json!([]));
}

#[test]
fn the_deepest_tree_is_explained() {
    let scratch = deep();
    let height = explain_json(&scratch, "")["rounds"][0]["height"].as_u64().unwrap();
    assert!(height > 20, "{height}");
    let text = scratch.run("explain -m m -r 1 --depth 99").ok().stdout;
    assert_eq!(branch_lines(&text) as u64, height - 1);
    assert_has(&text, &["where missing, c"]);
}

#[test]
fn bad_requests_are_refused() {
    let scratch = grid();
    scratch.run("explain r.csv -m m --pair r0 r99").fails(&["no record has the id \"r99\""]);
    scratch.run("explain r.csv -m m --pair r0 r0").fails(&["one record"]);
    scratch.run("explain -m m --pair r0 r1").fails(&["RECORDS"]);
    scratch.run("explain r.csv -m m").fails(&["--pair"]);
    scratch.run("explain -m m --depth 0").fails(&["--depth"]);
    scratch.run("explain -m r.csv").fails(&["r.csv"]);
    scratch.run("explain -m m -o m").fails(&["cannot write m"]);
    scratch.write("none.csv", "id,a,b,c\n");
    scratch.run("explain none.csv -m m --pair r0 r1").fails(&["no record has the id \"r0\""]);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let scratch = hostile();
    let pair = |flags: &str| {
        let mut command = scratch.command(&format!("explain r.csv -m m {flags} --pair"));
        Run::of(command.args([hostile_id(0), hostile_id(47)]), b"").ok().stdout
    };
    let model = |flags: &str| scratch.run(&format!("explain -m m {flags}")).ok().stdout;
    for text in [model(""), model("--dot"), model("--json"), pair(""), pair("--json")] {
        assert_has(&text, &["<img src=x"]);
        assert_printable(&text);
    }
    let story: Value = serde_json::from_str(&pair("--json")).unwrap();
    assert_eq!(story["ids"][0], hostile_id(0));
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_hostile_text_as_text() {
    let graph = hostile().run("explain -m m --dot --all").ok().stdout;
    let drawn = Run::of(Command::new("dot").arg("-Tsvg"), graph.as_bytes()).ok();
    assert_eq!(drawn.stderr, "");
    assert_eq!(drawn.stdout.matches("class=\"node\"").count(), 7);
    assert_has(&drawn.stdout, &["&lt;img src=x", "&amp;amp;", "\\u{1b}"]);
}
