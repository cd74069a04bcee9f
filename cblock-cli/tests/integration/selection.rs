//! Which pairs are written: `--top-k`, `--min-score` and `--expand`.

use std::collections::BTreeSet;

use crate::common::{Scratch, pairs_of};

/// The lines that a command writes, less the header. None may come twice.
#[track_caller]
fn lines(scratch: &Scratch, command: &str) -> BTreeSet<String> {
    let output = scratch.run(command).ok().stdout;
    let lines: BTreeSet<_> = output.lines().skip(1).map(String::from).collect();
    assert_eq!(lines.len() + 1, output.lines().count());
    lines
}

fn people(records: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&format!("demo --only-data --records {records} --dir .")).ok();
    scratch
}

#[test]
fn copies_do_not_fill_each_others_best() {
    let spellings = ["Harbour Marine Fuels", "Harbor Marine Fuels", "Harbour Marine Fuel Co"];
    let mut text = "id,name\n".to_owned();
    for (spelling, name) in spellings.iter().enumerate() {
        text.extend((0..25).map(|copy| format!("{spelling}-{copy},{name}\n")));
    }
    let scratch = Scratch::new();
    scratch.write("names.csv", text);
    let pairs = lines(&scratch, "pairs names.csv --top-k 5");
    assert!(pairs.len() <= 5 * 75);
    let spelling = |id: &str| id.as_bytes()[0];
    let ends = pairs.iter().filter_map(|pair| pair.split_once(','));
    let joined: BTreeSet<_> = ends.map(|(left, right)| (spelling(left), spelling(right))).collect();
    assert_eq!(joined.len(), 6, "{joined:?}");
}

#[test]
fn a_least_score_keeps_exactly_the_pairs_that_reach_it() {
    let scratch = people(400);
    let all = lines(&scratch, "pairs people.csv");
    let score = |pair: &str| pair.rsplit(',').next().unwrap().to_owned();
    let least = all.iter().map(|pair| score(pair)).find(|score| score.as_str() > "0.5").unwrap();
    let expected: BTreeSet<_> = all.into_iter().filter(|pair| score(pair) >= least).collect();
    assert_eq!(lines(&scratch, &format!("pairs people.csv --min-score {least}")), expected);
    assert_eq!(lines(&scratch, &format!("pairs people.csv --min-score {least} -k 999")), expected);
    for bad in ["1.5", "-0.1", "NaN", "high"] {
        scratch.run(&format!("pairs people.csv --min-score {bad}")).fails(&["from 0 to 1"]);
    }
}

#[test]
fn expansion_adds_duplicates_and_eval_counts_them() {
    let scratch = people(2000);
    scratch.run("learn people.csv --total-records 100000 -s 5 -r 2 -o m").ok();
    let [plain, expanded] = ["", "--expand"].map(|flag| {
        let pairs = lines(&scratch, &format!("pairs people.csv -m m {flag}"));
        let eval = scratch.run(&format!("eval people.csv -m m -l duplicates.csv --json {flag}"));
        let eval: serde_json::Value = serde_json::from_str(&eval.ok().stdout).unwrap();
        assert_eq!(eval["candidate_pairs"], pairs.len());
        let names: BTreeSet<_> = pairs.iter().map(|p| p.rsplit_once(',').unwrap().0).collect();
        let labels = scratch.read("duplicates.csv");
        let is_missed = |label: &&str| {
            let (a, b) = label.split_once(',').unwrap();
            !names.contains(label) && !names.contains(format!("{b},{a}").as_str())
        };
        let missed = labels.lines().skip(1).filter(is_missed).count();
        assert_eq!(eval["missed"].as_array().unwrap().len(), missed);
        (pairs, missed)
    });
    assert!(plain.0.is_subset(&expanded.0) && expanded.1 < plain.1);
}

#[test]
fn expansion_says_that_two_linked_files_gain_nothing() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "id,name\n1,Ann Lee\n2,Ann Lea\n")
        .write("b.csv", "id,name\n3,Ann Lee\n");
    let run = scratch.run("pairs a.csv b.csv --link --expand").notes(&["adds no pairs"]);
    assert_eq!(run.stdout.lines().count(), 3);
}

#[test]
fn the_top_k_of_a_large_file_is_found_without_a_model() {
    let scratch = people(100_000);
    let run = scratch.run("pairs people.csv --top-k 5").notes(&["placeholders", "100,000 records"]);
    let (pairs, duplicates) = (pairs_of(&run.stdout), pairs_of(&scratch.read("duplicates.csv")));
    assert!(pairs.len() <= 500_000);
    let found = duplicates.intersection(&pairs).count();
    assert!(found as f64 > 0.97 * duplicates.len() as f64, "{found} of {}", duplicates.len());
}
