//! What users of other blockers report, through the real binary.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::Scratch;
use serde_json::Value;

fn csv(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(format!("id,{header}\n"), |text, id| text + &format!("{id},{}\n", row(id)))
}

/// A word that shares little with the words of other numbers.
fn word(number: usize) -> String {
    format!("w{:x}", (number as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 24)
}

/// Checks that each of the ids is in one block per round. Returns the rounds and the largest block.
fn check_blocks(output: &str, ids: usize) -> (usize, usize) {
    let (mut rounds, mut sizes) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeMap::new());
    for line in output.strip_prefix("id,round,block\n").unwrap().lines() {
        let [id, round, block] = line.split(',').collect::<Vec<_>>()[..] else { panic!("{line}") };
        assert!(rounds.entry(round).or_default().insert(id));
        *sizes.entry(block).or_insert(0) += 1;
    }
    assert!(rounds.values().all(|round| round.len() == ids));
    (rounds.len(), sizes.into_values().max().unwrap())
}

fn eval(scratch: &Scratch, flags: &str) -> Value {
    serde_json::from_str(
        &scratch.run(&format!("eval in.csv -m m --labels labels.csv --json {flags}")).ok().stdout,
    )
    .unwrap()
}

#[test]
fn rows_that_differ_only_in_id_are_split_and_that_is_reported() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv("name", 1000, |_| "same".into()));
    for method in ["auto", "tree", "chain-tree", "chain", "single", "random"] {
        let learned = scratch
            .run(&format!("learn in.csv -o m -s 10 --method {method}"))
            .notes(&["forced splits"]);
        assert!(!learned.stderr.contains("forced splits   0"), "{method}");
        assert_eq!(check_blocks(&scratch.run("block in.csv -m m").ok().stdout, 1000).1, 10);
    }
}

#[test]
fn the_cap_holds_on_fifty_times_the_data_with_unseen_values() {
    let scratch = Scratch::new();
    scratch.write(
        "small.csv",
        csv("name,city", 1000, |id| format!("{},{}", word(id / 2), word(id % 40))),
    );
    scratch.write(
        "large.csv",
        csv("name,city", 50_000, |id| format!("{},new", word(5000 + id % 300))),
    );
    scratch
        .run("learn small.csv -o m -s 50 --total-records 2000")
        .notes(&["cblock-map alone cannot"]);
    let blocked =
        scratch.run("block large.csv -m m").notes(&["forced splits", "more than 50 records"]);
    assert_eq!(check_blocks(&blocked.stdout, 50_000).1, 50);
}

#[test]
fn a_mostly_missing_column_is_split_further() {
    let scratch = Scratch::new();
    let phone = |id: usize| if id < 900 { String::new() } else { format!("555-{id:04}") };
    scratch
        .write("in.csv", csv("phone,name", 1000, |id| format!("{},{}", phone(id), word(id / 2))));
    scratch.write(
        "labels.csv",
        (0..100).map(|n| format!("{},{}\n", 2 * n, 2 * n + 1)).collect::<String>(),
    );
    scratch
        .run("learn in.csv -o m -s 20 --labels labels.csv --method tree --strategy optimistic")
        .ok();
    let evaluation = eval(&scratch, "");
    assert_eq!(evaluation["recall"], 1.0);
    assert!(evaluation["largest_block"].as_u64().unwrap() <= 20);
}

#[test]
fn a_row_with_no_number_is_still_in_one_block_per_round() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        csv("street,n", 9, |id| format!("{},x", ["12 Oak St", "Oak St", ""][id % 3])),
    );
    scratch.write(
        "h.toml",
        "built_in = false\n[[hash]]\ncolumn = \"street\"\nfunction = \"first_number\"\n",
    );
    scratch.run("learn in.csv -o m -s 6 --method tree --hashes h.toml").ok();
    assert_eq!(check_blocks(&scratch.run("block in.csv -m m").ok().stdout, 9), (1, 6));
}

#[test]
fn no_pairs_is_a_success_with_a_note() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv("name", 300, |id| word(id / 2)));
    scratch.write("apart.csv", "id,name\na,quince\nb,melody\n").write("empty.csv", "id,name\n");
    scratch.run("learn in.csv -o m -s 2 --method tree").ok();
    for file in ["apart.csv", "empty.csv"] {
        assert_eq!(
            scratch.run(&format!("pairs {file} -m m")).notes(&["no pairs"]).stdout,
            "left,right,score\n"
        );
    }
    assert_eq!(
        scratch.run("block empty.csv -m m").notes(&["no records"]).stdout,
        "id,round,block\n"
    );
}

#[test]
fn a_row_of_many_tokens_is_in_no_more_blocks_than_there_are_rounds() {
    let scratch = Scratch::new();
    let text = |id: usize| {
        (id..id + if id == 0 { 500 } else { 3 }).map(word).collect::<Vec<_>>().join(" ")
    };
    scratch.write("in.csv", csv("text", 400, text));
    scratch.run("learn in.csv -o m -s 10 --rounds 3").ok();
    assert_eq!(check_blocks(&scratch.run("block in.csv -m m").ok().stdout, 400).0, 3);
}

#[test]
fn the_recall_that_the_cap_rules_out_is_given() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        csv("name", 201, |id| if id < 200 { "ada lovelace" } else { "ada lovelace jr" }.into()),
    );
    scratch.write("labels.csv", csv("cluster", 201, |_| "ada".into()));
    scratch.run("learn in.csv -o m -s 20 --rounds 1 --labels labels.csv").ok();
    let evaluation = eval(&scratch, "");
    assert_eq!(
        (&evaluation["labelled_pairs"], &evaluation["unreachable_pairs"]),
        (&20_100.into(), &18_200.into())
    );
}

#[test]
fn a_few_rows_give_one_leaf() {
    for (rows, method) in [(1, "auto"), (5, "auto"), (1, "tree"), (5, "chain")] {
        let scratch = Scratch::new();
        scratch.write("in.csv", csv("name", rows, word));
        scratch.run(&format!("learn in.csv -o m --method {method}")).notes(&["1 round "]);
        assert_eq!(check_blocks(&scratch.run("block in.csv -m m").ok().stdout, rows), (1, rows));
    }
}

#[test]
fn a_tie_gives_the_same_bytes_in_any_process_and_on_any_threads() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        csv("a,b", 2000, |id| format!("{0} {1},{0} {1}", word(id / 3), word(id % 50))),
    );
    for method in ["auto", "tree"] {
        let bytes = |threads| {
            scratch
                .run(&format!("learn in.csv -o m -s 10 --method {method} --threads {threads}"))
                .ok();
            (
                std::fs::read(scratch.path("m")).unwrap(),
                scratch.run(&format!("pairs in.csv -m m --threads {threads}")).stdout,
            )
        };
        assert!(bytes(1) == bytes(4));
    }
}

#[test]
fn a_pair_of_several_rounds_is_written_and_counted_once() {
    let scratch = Scratch::new();
    scratch.run("demo --only-data --records 1000 --dir .").ok();
    scratch.run("learn people.csv -o m -s 20").notes(&["4 rounds"]);
    let pairs = scratch.run("pairs people.csv -m m").ok();
    let distinct: BTreeSet<_> = pairs
        .stdout
        .lines()
        .skip(1)
        .map(|line| BTreeSet::from_iter(line.split(',').take(2)))
        .collect();
    assert_eq!(distinct.len(), pairs.stdout.lines().count() - 1);
    assert!(pairs.stderr.replace(',', "").contains(&format!("wrote {} pairs", distinct.len())));
    let evaluation = scratch.run("eval people.csv -m m --labels duplicates.csv --json").ok().stdout;
    assert_eq!(
        serde_json::from_str::<Value>(&evaluation).unwrap()["candidate_pairs"],
        distinct.len()
    );
}

#[test]
fn misses_by_the_tree_and_by_the_cap_both_count_and_are_listed() {
    let scratch = Scratch::new();
    scratch.write("taught.csv", "id,name\n1,a\n2,a\n3,b\n4,c\n");
    scratch.run("learn taught.csv -o m -s 2 --rounds 1 --method tree").ok();
    scratch.write("in.csv", "id,name,extra\n1,a,\n2,a,\n3,b,\n4,c,\n5,d,\n6,d,\n7,d,\n");
    let blocks = scratch.run("block in.csv -m m").ok().stdout;
    let (alone, together): (Vec<_>, Vec<_>) =
        blocks.lines().skip(5).partition(|line| line.ends_with(".2"));
    let (alone, first, second) = (&alone[0][..1], &together[0][..1], &together[1][..1]);
    scratch
        .write("labels.csv", format!("left,right\n1,2\n3,4\n{first},{second}\n{first},{alone}\n"));
    assert_eq!(eval(&scratch, "")["recall"], 0.5);
    let missed = scratch.run("eval in.csv -m m --labels labels.csv --missed").ok().stdout;
    assert_eq!(missed, format!("left,right\n3,4\n{},{}\n", first.min(alone), first.max(alone)));
}

#[test]
fn all_pairs_are_counted_across_sources_and_past_32_bits() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        csv("shop,name", 9, |id| format!("{},{}", &"aabbbcccc"[id..=id], word(id))),
    );
    scratch.write("labels.csv", "left,right\n0,2\n");
    for (flags, pairs) in [("--source shop", 26), ("", 36)] {
        scratch.run(&format!("learn in.csv -o m {flags}")).ok();
        assert_eq!(eval(&scratch, "")["all_pairs"], pairs);
        assert_eq!(scratch.run("pairs in.csv -m m").ok().stdout.lines().count(), pairs + 1);
    }
    scratch.write("in.csv", csv("shop,name", 100_000, |id| format!("a,{id}")));
    assert_eq!(eval(&scratch, "-s 2")["all_pairs"], 4_999_950_000u64);
}

#[test]
fn text_of_any_script_keeps_its_content_under_the_c_locale() {
    let scratch = Scratch::new();
    let names = ["B\u{e4}r", "Ba\u{308}r", "北京", "上海", "🙂", "🎉", ""];
    scratch.write("in.csv", csv("name,n", names.len(), |id| format!("{},x", names[id])));
    let run = scratch.shell("export LC_ALL=C; $CBLOCK learn in.csv -o m -s 2 --method tree && $CBLOCK pairs in.csv -m m");
    assert_eq!(run.ok().stdout, "left,right,score\n0,1,1.000000\n");
}
