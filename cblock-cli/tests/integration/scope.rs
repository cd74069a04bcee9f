//! Which records may be a pair: `--dedupe`, `--against` and `--within`.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::Scratch;

type Pairs = BTreeSet<[String; 2]>;

/// The first two fields of each line below the header. No pair may come twice.
#[track_caller]
fn pairs_in(text: &str) -> Pairs {
    let names = |line: &str| std::array::from_fn(|at| line.split(',').nth(at).unwrap().into());
    let pairs: Pairs = text.lines().skip(1).map(names).collect();
    assert_eq!(pairs.len() + 1, text.lines().count());
    pairs
}

#[track_caller]
fn pairs(scratch: &Scratch, args: &str) -> Pairs {
    pairs_in(&scratch.run(&format!("pairs {args}")).ok().stdout)
}

fn listed(pairs: &Pairs) -> Vec<String> {
    pairs.iter().map(|pair| pair.join(" ")).collect()
}

fn recall(found: &Pairs, truth: &Pairs) -> f64 {
    let is_found = |[a, b]: &&[String; 2]| {
        found.contains(&[a.clone(), b.clone()]) || found.contains(&[b.clone(), a.clone()])
    };
    truth.iter().filter(is_found).count() as f64 / truth.len() as f64
}

/// Made-up people: the header, their lines, and their duplicates.
fn people(scratch: &Scratch, records: usize) -> (String, Vec<String>, Pairs) {
    scratch.run(&format!("demo --only-data --records {records} --dir .")).ok();
    let mut lines =
        Vec::from_iter(scratch.read("people.csv").split_inclusive('\n').map(String::from));
    (lines.remove(0), lines, pairs_in(&scratch.read("duplicates.csv")))
}

#[test]
fn dedupe_adds_the_pairs_within_each_source() {
    let scratch = Scratch::new();
    scratch
        .write("b.csv", "id,name\n1,Ann Lee\n2,Ann Lea\n")
        .write("a.csv", "id,name\n1,Anne Lee\n");
    assert_eq!(listed(&pairs(&scratch, "b.csv a.csv --link")), ["b:1 a:1", "b:2 a:1"]);
    let all = pairs(&scratch, "b.csv a.csv --link --dedupe");
    assert_eq!(listed(&all), ["b:1 a:1", "b:1 b:2", "b:2 a:1"]);

    scratch.run("learn b.csv a.csv --link --dedupe -o m").ok();
    assert_eq!(pairs(&scratch, "b.csv a.csv --link --model m"), all);
    scratch.write("labels.csv", "left,right\nb:1,b:2\n");
    let eval = scratch.run("eval b.csv a.csv --model m --labels labels.csv").ok().stdout;
    assert!(eval.contains("Found 1 of 1") && eval.contains("of 3 pairs in all"), "{eval}");

    scratch.write("both.csv", "id,shop,name\n1,x,Ann Lee\n2,x,Ann Lea\n3,y,Anne Lee\n");
    assert_eq!(listed(&pairs(&scratch, "both.csv --source shop --dedupe")), ["1 2", "1 3", "2 3"]);
}

#[test]
fn new_records_keep_their_side_and_their_ids() {
    let scratch = Scratch::new();
    scratch.write("known.csv", "id,name\n1,Alan Turing\n2,Ada Lovelace\n3,Ada Lovelace King\n");
    scratch.write("new.csv", "name,id\nLovelace Ada,1\nAlan M Turing,2\nAlan Turing,3\n");
    scratch.write("none.csv", "id,name\n");
    scratch.run("learn known.csv -o m").ok();
    for model in ["", "--model m"] {
        let args = format!("new.csv --against known.csv {model}");
        assert_eq!(listed(&pairs(&scratch, &format!("{args} -k 1"))), ["1 2", "2 1", "3 1"]);
        assert_eq!(listed(&pairs(&scratch, &format!("{args} --min-score 1"))), ["3 1"]);
        assert_eq!(pairs(&scratch, &args).len(), 9);
        let fields = scratch.run(&format!("pairs {args} -k 1 --fields")).ok().stdout;
        assert!(fields.contains(",Lovelace Ada,Ada Lovelace"), "{fields}");
        for files in ["none.csv --against known.csv", "new.csv --against none.csv"] {
            assert!(pairs(&scratch, &format!("{files} {model}")).is_empty());
        }
        scratch.run(&format!("pairs {args} -o known.csv")).fails(&["known.csv"]);
    }
    scratch.run("pairs new.csv --against known.csv --link").fails(&["cannot be used with"]);
}

#[test]
fn new_records_find_their_duplicates_with_the_scores_of_a_batch() {
    let scratch = Scratch::new();
    let (header, lines, mut truth) = people(&scratch, 3000);
    let (new, known) = lines.split_at(300);
    scratch.write("new.csv", header.clone() + &new.concat());
    scratch.write("known.csv", header + &known.concat());
    let new_ids = BTreeSet::from_iter(new.iter().map(|line| line.split(',').next().unwrap()));
    truth.retain(|[a, b]| new_ids.contains(a.as_str()) != new_ids.contains(b.as_str()));
    scratch.run("learn known.csv -o m").ok();
    for model in ["", "--model m"] {
        let run = scratch.run(&format!("pairs new.csv --against known.csv -k 5 {model}")).ok();
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        let found = pairs_in(&run.stdout);
        assert!(recall(&found, &truth) >= 0.95 && found.len() <= 5 * new.len());
    }
    let scores = |args: &str| {
        let scored = |line: &str| {
            let fields = Vec::from_iter(line.split(',').map(String::from));
            (BTreeSet::from_iter(fields[..2].to_vec()), fields[2].clone())
        };
        BTreeMap::from_iter(scratch.run(args).ok().stdout.lines().skip(1).map(scored))
    };
    let batch = scores("pairs people.csv -m m -k 5");
    let against = scores("pairs new.csv --against known.csv -m m");
    let both =
        Vec::from_iter(against.iter().filter_map(|(pair, own)| Some((own, batch.get(pair)?))));
    assert!(both.len() > 300 && both.iter().all(|(own, other)| own == other));
}

#[test]
fn a_new_record_meets_only_the_cap_of_a_key_that_has_more() {
    let scratch = Scratch::new();
    scratch.write("one.csv", "id,name\n1,Ann Lee\n");
    let copies: String = (0..500).map(|id| format!("{id},Ann Lee\n")).collect();
    scratch.write("known.csv", format!("id,name\n{copies}")).run("learn one.csv -s 10 -o m").ok();
    let run = scratch.run("pairs one.csv --against known.csv -m m").notes(&["outgrown"]);
    assert_eq!(pairs_in(&run.stdout).len(), 10);
}

#[test]
fn a_group_that_fits_the_cap_is_compared_whole_and_missing_values_are_a_group() {
    let scratch = Scratch::new();
    let (header, lines, _) = people(&scratch, 600);
    // Twenty groups of ten, ten that lack a value, and one group over the cap.
    let team = |at: usize| match at {
        0..200 => format!("{}-{}", ["team", "TEAM"][at / 20 % 2], at % 20),
        200..210 => ["", "NULL"][at % 2].into(),
        _ => "rest".into(),
    };
    let text: String =
        lines.iter().enumerate().map(|(at, line)| format!("{},{line}", team(at))).collect();
    scratch.write("teams.csv", format!("Team,{header}{text}"));
    let group = |at: usize| team(at).to_lowercase().replace("null", "");
    let ids = lines.iter().map(|line| line.split(',').next().unwrap().to_owned());
    let group_of = BTreeMap::from_iter(ids.zip((0..).map(group)));
    for flags in ["", "--columns last_name", "--method tree", "--total-records 1200"] {
        let run = scratch.run(&format!("pairs teams.csv --within team -s 10 {flags}"));
        let found = pairs_in(&run.notes(&["\"Team\" is missing in 10 records"]).stdout);
        assert!(found.iter().all(|[a, b]| group_of[a] == group_of[b]));
        assert_eq!(found.iter().filter(|[a, _]| group_of[a] != "rest").count(), 21 * 45);
    }
    scratch.run("learn teams.csv --within team -o m").ok();
    let ids = [0, 1].map(|at| lines[at].split(',').next().unwrap()).join(" ");
    let explained = scratch.run(&format!("explain teams.csv --model m --pair {ids}")).ok().stdout;
    assert!(explained.contains("differ in a --within column"), "{explained}");
    scratch.run("pairs teams.csv --within tema").fails(&["--within", "tema"]);
    scratch.run("pairs teams.csv --within id").fails(&["--within", "the id"]);
}

#[test]
fn look_alikes_in_other_groups_cost_no_recall() {
    const TENANTS: usize = 40;
    let scratch = Scratch::new();
    let (header, lines, truth) = people(&scratch, 150);
    let of_tenant = |tenant| lines.iter().map(move |line| format!("t{tenant},{tenant}-{line}"));
    let text: String = (0..TENANTS).flat_map(of_tenant).collect();
    scratch.write("tenants.csv", format!("tenant,{header}{text}"));
    let named =
        |tenant| truth.iter().map(move |pair| pair.clone().map(|id| format!("{tenant}-{id}")));
    let all: Pairs = (0..TENANTS).flat_map(named).collect();
    let alone = recall(&pairs(&scratch, "people.csv -s 10"), &truth);
    let together = recall(&pairs(&scratch, "tenants.csv --within tenant -s 10"), &all);
    assert!(together >= alone - 0.01, "{together} against {alone}");
}
