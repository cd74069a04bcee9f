//! `cblock resolve`, `cblock label --ask`, and `cblock eval --entities`.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::{Scratch, pairs_of};

const FIVE: &str = include_str!("../../../examples/five.csv");

fn five() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("five.csv", FIVE);
    scratch
}

fn people(records: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("demo --only-data --records {records} --dir .")).ok();
    scratch
}

fn entity_of(output: &str) -> BTreeMap<&str, &str> {
    let rows = output.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    rows.map(|cells| (cells[0], cells[1])).collect()
}

/// Such as `1 3 | 2`, in order of ids.
fn groups(output: &str) -> String {
    let mut members = BTreeMap::<_, Vec<_>>::new();
    entity_of(output)
        .into_iter()
        .for_each(|(id, entity)| members.entry(entity).or_default().push(id));
    Vec::from_iter(BTreeSet::from_iter(members.into_values().map(|ids| ids.join(" ")))).join(" | ")
}

fn f1(scratch: &Scratch, entities: &str) -> f64 {
    let run = scratch
        .run(&format!("eval people.csv --entities {entities} -l duplicates.csv --complete --json"))
        .ok();
    serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap()["pairwise"]["f1"]
        .as_f64()
        .unwrap()
}

#[test]
fn fields_give_the_whole_table_back_with_an_entity_s_rows_together() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        "name,entity,id,phone\nAda Lovelace,x,a,+44 1\nBob Ray,y,b,\nAda Lovelace,z,c,=2\n",
    );
    let run =
        scratch.run("resolve in.csv --fields --columns name").notes(&["2 entities in 3 records"]);
    let without_confidence = |line: &str| {
        let mut cells = Vec::from_iter(line.split(','));
        cells.remove(2);
        cells.join(",")
    };
    let rows = Vec::from_iter(run.stdout.lines().map(without_confidence));
    assert_eq!(
        rows,
        [
            "id,entity,name,entity_5,phone",
            "a,e1,Ada Lovelace,x,+44 1",
            "c,e1,Ada Lovelace,z,=2",
            "b,e2,Bob Ray,y,"
        ]
    );
}

#[test]
fn an_entity_has_one_record_of_each_source_unless_dedupe_is_given() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id,name\n1,Ada Lovelace\n2,Alan Turing\n");
    scratch.write("b.csv", "id,name\n1,Ada Lovelace\n2,Ada Lovelace\n3,Grace Hopper\n");
    assert_eq!(
        groups(&scratch.run("resolve a.csv b.csv --link").ok().stdout),
        "a:1 b:1 | a:2 | b:2 | b:3"
    );
    assert_eq!(
        groups(&scratch.run("resolve a.csv b.csv --link --dedupe").ok().stdout),
        "a:1 b:1 b:2 | a:2 | b:3"
    );
}

#[test]
fn a_verdict_is_read_rightly_or_refused() {
    let scratch = five();
    let with = |labels: &str| scratch.write("l.csv", labels).run("resolve five.csv -l l.csv");
    let run = with("left,right,verdict\n1,3,yes\n2,5,yes\n1,4,no\n2,4,no\n3,4,\n");
    assert_eq!(
        groups(&run.notes(&["2 duplicates, 2 non-duplicates, 1 unanswered"]).stdout),
        "1 3 | 2 5 | 4"
    );
    assert_eq!(
        groups(&with("left,right,not_duplicate\n2,5,0\n1,3,1\n").ok().stdout),
        "1 | 2 5 | 3 | 4"
    );
    assert_eq!(
        groups(&with("left,right,duplicate\n1,4,\n2,4,unsure\n").ok().stdout),
        "1 3 | 2 5 | 4"
    );
    assert_eq!(groups(&with("left,right,duplicate\n1,4,\n").ok().stdout), "1 3 | 2 5 | 4");
    assert_eq!(
        groups(&with("left,right,same_city,match\n1,3,0,1\n2,5,1,0\n").ok().stdout),
        "1 3 | 2 | 4 | 5"
    );
    with("left,right,same_postcode\n1,3,1\n2,5,0\n").fails(&[
        "l.csv",
        "same_postcode",
        "name it duplicate",
    ]);
    with("left,right,duplicate\n1,3,ja\n1,4,nein\n").fails(&[
        "l.csv: line 2",
        "yes or no",
        "\"ja\"",
    ]);
    with("left,right,duplicate\n1,3,yes\n3,4,yes\n4,1,no\n")
        .fails(&["l.csv", r#""1" = "3" = "4", but "1" and "4""#]);
}

#[test]
fn questions_come_back_as_answers_and_are_not_asked_again() {
    let scratch = people(600);
    let asked = scratch.run("label people.csv --ask 6").ok().stdout;
    assert!(asked.starts_with("left,right,duplicate,left_first_name,right_first_name,"), "{asked}");
    assert_eq!(pairs_of(&asked).len(), 6);
    // Whatever is answered holds, true or not.
    let answered =
        asked.lines().zip(["", "yes", "no", "unsure", "no", "no", "no"]).map(|(line, answer)| {
            match answer {
                "" => format!("{line}\n"),
                _ => line.replacen(",,", &format!(",{answer},"), 1) + "\n",
            }
        });
    scratch.write("answers.csv", String::from_iter(answered));
    let more = scratch.run("label people.csv --ask 200 -l answers.csv").ok().stdout;
    assert!(pairs_of(&more).len() == 200 && pairs_of(&more).is_disjoint(&pairs_of(&asked)));
    let resolved = scratch.run("resolve people.csv -l answers.csv").ok().stdout;
    let is_joined = |line: usize| {
        let cells = Vec::from_iter(asked.lines().nth(line).unwrap().split(','));
        entity_of(&resolved)[cells[0]] == entity_of(&resolved)[cells[1]]
    };
    assert_eq!([1, 2, 4, 5, 6].map(is_joined), [true, false, false, false, false]);
}

#[test]
fn ids_last_through_added_changed_and_deleted_rows() {
    let scratch = five();
    scratch.run("resolve five.csv -o entities.csv").ok();
    let later = "id,name,city,born\n6,Emmy Noether,Erlangen,1882-03-23\n7,Alan Turing,Wilmslow,1912-06-23\n\
        2,Alan Turing,Wilmslow,1912-06-23\n3,Ada Lovelace,Marylebone,1815-12-10\n";
    let run = scratch
        .write("later.csv", later)
        .run("resolve later.csv --previous entities.csv -o entities.csv");
    run.notes(&["2 kept an id, and 1 got a new one"]);
    let second = scratch.read("entities.csv");
    let ids = entity_of(&second);
    assert_eq!([ids["3"], ids["2"], ids["7"]], ["e1", "e2", "e2"]);
    assert!(!["e1", "e2", "e3"].contains(&ids["6"]));
    assert_eq!(scratch.run("resolve later.csv --previous entities.csv").ok().stdout, second);

    scratch
        .run("resolve five.csv --row-numbers --previous entities.csv")
        .fails(&["needs a column of ids"]);
    scratch
        .run("resolve later.csv --previous five.csv")
        .fails(&["five.csv", "columns id and entity"]);
    scratch
        .write("bad.csv", "")
        .run("resolve five.csv --previous bad.csv")
        .fails(&["bad.csv", "empty"]);
    scratch
        .write("bad.csv", "id,entity\n1,a\n1,b\n")
        .run("resolve five.csv --previous bad.csv")
        .fails(&["bad.csv: line 3", "repeated"]);
    scratch
        .write("other.csv", "id,entity\nx,a\n")
        .run("resolve five.csv -q --previous other.csv")
        .notes(&["warning: none of the records"]);
}

#[test]
fn a_folder_of_part_files_is_clustered_without_the_records() {
    let scratch = people(2000);
    let pairs = scratch.run("pairs people.csv --top-k 5").ok().stdout;
    for part in 0..3 {
        let lines = pairs.lines().skip(1 + part).step_by(3).map(|line| format!("{line}\t\n"));
        scratch.write(&format!("pairs/part-0000{part}"), String::from_iter(lines));
    }
    scratch.write("pairs/part-00003", "").write("pairs/_SUCCESS", "").write("pairs.csv", &pairs);
    let alone =
        scratch.run("resolve --pairs pairs").notes(&["only the records that are in a pair"]).stdout;
    scratch.run("resolve people.csv --pairs pairs.csv -o entities.csv").ok();
    assert_eq!(groups(&alone), groups(&scratch.read("entities.csv")));
    assert!(f1(&scratch, "entities.csv") > 0.9);
}

#[test]
fn another_matcher_s_pairs_are_clustered() {
    let scratch = five();
    let with = |pairs: &str, flags: &str| {
        scratch.write("p.csv", pairs).run(&format!("resolve --pairs p.csv {flags}"))
    };
    let splink =
        "match_weight,match_probability,id_l,id_r,name_l,name_r\n3,0.9,a,b,x,x\n-1,0.3,c,d,y,z\n";
    assert_eq!(groups(&with(splink, "--cut 0.5").ok().stdout), "a b | c | d");
    assert_eq!(groups(&with("a1,a2\nb1,b2\n", "").ok().stdout), "a1 a2 | b1 b2");
    assert_eq!(
        groups(&with("left,right,score\n1,1,0.8\n1,2,0.9\n", "--link --cut 0.5").ok().stdout),
        "left:1 right:2 | right:1"
    );
    assert_eq!(
        groups(&with("a:1,b:1,0.9\nb:1,c:1,0.9\na:1,c:2,0.6\n", "--link --cut 0.5").ok().stdout),
        "a:1 b:1 c:1 | c:2"
    );
    with("left,right,score\n1,2,0.5\n1,3,7\n", "").fails(&[
        "p.csv: line 3",
        "from 0 to 1",
        "\"7\"",
    ]);
    with("left,right,score\n1,9,0.5\n", "five.csv")
        .fails(&["p.csv: line 2", "no record has the id \"9\""]);
    scratch.run("resolve five.csv --cut 0.5").fails(&["--pairs"]);
}

#[test]
fn eval_scores_entities_and_needs_every_record() {
    let scratch = five();
    scratch
        .write("e.csv", "id,entity\n1,a\n2,b\n3,a\n4,a\n5,c\n")
        .write("l.csv", "left,right\n1,3\n2,5\n");
    let run = scratch.run("eval five.csv --entities e.csv -l l.csv --complete").ok();
    let expected = "5 records       precision  recall      F1\npairwise           0.3333  0.5000  0.4000\nB-cubed            0.7333  0.8000  0.7652\n";
    assert_eq!(run.stdout, expected);
    scratch.run("eval five.csv --entities e.csv -l l.csv").notes(&["--complete"]);
    scratch
        .write("e.csv", "id,entity\n1,a\n")
        .run("eval five.csv --entities e.csv -l l.csv")
        .fails(&["e.csv", "\"2\" has no entity"]);
    scratch.run("eval five.csv").fails(&["--model"]);
}

#[test]
fn the_report_shows_the_cut_the_sizes_and_the_doubtful_entities() {
    let scratch = people(600);
    let summary = scratch.run("resolve people.csv -o entities.csv --report page.html").ok().stderr;
    let count = summary.split(" entities in").next().unwrap().lines().last().unwrap();
    let page = scratch.read("page.html");
    for text in [
        &format!(r#"<dd class="figure">{count}</dd>"#),
        "histogram cut",
        "<h3>Sizes",
        "Doubtful entities",
        "<mark>",
    ] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn max_pairs_keeps_the_best_of_all_best_first() {
    let scratch = people(600);
    let scores = |flags: &str| {
        let output = scratch.run(&format!("pairs people.csv {flags}")).ok().stdout;
        Vec::from_iter(
            output.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().to_owned()),
        )
    };
    let mut all = scores("");
    all.sort_by(|a, b| b.cmp(a));
    assert_eq!(scores("--max-pairs 25"), all[..25]);
    assert_eq!(scores("--max-pairs 99999999999"), all);
}

#[test]
fn against_with_dedupe_also_pairs_the_new_records() {
    let scratch = five();
    scratch.write("new.csv", "id,name,city,born\na,Ada Lovelace,London,\nb,Ada Lovelace,London,\nc,Alan Turing,Wilmslow,\n");
    scratch.run("learn five.csv -o model").ok();
    for model in ["", "--model model"] {
        let run =
            scratch.run(&format!("pairs new.csv --against five.csv --dedupe -k 1 {model}")).ok();
        let pairs = Vec::from_iter(run.stdout.lines().skip(1).map(|line| &line[..3]));
        assert_eq!(pairs[..4], ["a,1", "b,1", "c,2", "a,b"], "{model}");
        assert_eq!(pairs_of(&run.stdout).len(), pairs.len());
    }
    let run = scratch
        .write("same.csv", FIVE)
        .run("pairs same.csv --against five.csv --dedupe -k 1 -m model")
        .ok();
    assert!(
        run.stdout.contains("new:1,known:1,") && run.stdout.contains("new:1,new:3,"),
        "{}",
        run.stdout
    );
    scratch.run("pairs new.csv --dedupe --model model").fails(&["--dedupe", "--against"]);
}
