//! `cblock-map | sort | cblock-reduce` against the command line, on the same files.

use crate::common::Scratch;
use crate::common::cluster::{assert_agree, shell};
use cblock_core::synthetic::People;

/// `all.csv`, whose last records differ only in their ids, and its first records as `sample.csv`.
fn people() -> Scratch {
    let scratch = Scratch::new();
    let records = People::new(1500, 1).table();
    let mut lines = vec![format!("id,{}\n", People::COLUMNS.join(","))];
    for (id, row) in records.rows().chain([records.row(0); 40]).enumerate() {
        lines.push(format!("{id},{}\n", row.fields().collect::<Vec<_>>().join(",")));
    }
    scratch.write("all.csv", lines.concat()).write("sample.csv", lines[..300].concat());
    scratch
}

const LEARN: &str = "learn -o model.cblock --max-block-size 10 --rounds 3";
const PAIRS: &str = "pairs all.csv --model model.cblock";

#[test]
fn the_model_brings_its_format_so_the_tasks_need_no_flags() {
    let scratch = people();
    for (format, method) in [("csv", "auto"), ("tsv", "tree"), ("jsonl", "auto")] {
        scratch.run(&format!("clean sample.csv -o some.{format}")).ok();
        scratch.run(&format!("clean all.csv -o more.{format}")).ok();
        scratch.run(&format!("{LEARN} some.{format} --method {method}")).ok();
        let script = format!("cblock-map < more.{format} | sort | cblock-reduce");
        assert_agree(&scratch, PAIRS, &script);
        assert_agree(&scratch, &format!("{PAIRS} --top-k 2"), &format!("{script} --top-k 2"));
    }
}

/// A shell function that runs a reducer on each of three shares of the keys.
const THREE_REDUCERS: &str = r#"three() {
    sort > keyed
    for share in '[0-4a-e]' '[5-9f-m]' '[^0-9a-m]'; do
        awk -F '\t' "\$1 ~ /$share\$/" keyed | cblock-reduce "$@"
    done
}"#;

#[test]
fn a_least_score_and_expansion_give_the_pairs_of_one_machine() {
    let scratch = people();
    scratch.run(&format!("{LEARN} sample.csv")).ok();
    for (least, k) in [("", 0), ("--min-score 0.6", 0), ("", 3), ("--min-score 0.1", 25)] {
        let top = |k: usize| if k > 0 { format!("--top-k {k}") } else { String::new() };
        let (first_k, last_k) = (top(if k > 0 { k.max(20) } else { 0 }), top(k));
        let merge = format!("cblock-map --merge | sort | cblock-reduce --merge {last_k}");
        let finish = if k > 0 { merge.as_str() } else { "sort -u" };
        let first =
            format!("{THREE_REDUCERS}; cblock-map < all.csv | three {least} {first_k} > pairs");
        let command = format!("{PAIRS} {least} {last_k}");
        assert_agree(&scratch, &command, &format!("{first}; cat pairs | {finish}"));
        let expand = format!(
            "{THREE_REDUCERS}
            (cblock-map --circles < all.csv; cblock-map --merge < pairs) | three --circles > circles
            three --expand {least} {last_k} < circles | cat - pairs | {finish}"
        );
        assert_agree(&scratch, &format!("{command} --expand"), &expand);
    }
    for (script, cause) in [
        ("cblock-map --merge < pairs | sort | cblock-reduce --circles", "not among the records"),
        ("sort -r circles | cblock-reduce --expand", "not in order"),
        (
            "cblock-map < all.csv | sort | cblock-reduce --expand",
            "output of cblock-reduce --circles",
        ),
        ("cblock-reduce --min-score 2", "from 0 to 1"),
        ("cblock-reduce --blocks --min-score 0.5", "only for pairs"),
    ] {
        let run = shell(&scratch, script);
        assert!(run.code != Some(0) && run.stderr.contains(cause), "{script}: {}", run.stderr);
    }
}

const LEARN_ROUNDS: &str = "learn sample.csv -o model.cblock -s 10 -r 8 --total-records 20000";

#[test]
fn with_fields_each_pair_has_both_records_through_any_chain_and_resolve_reads_it() {
    let scratch = people();
    scratch.write(
        "all.csv",
        scratch.read("all.csv") + "\"a,\"\"b\", Ann ,\"Lee, Jr\",,,,,\nc,Ann,Lee,,,,,\n",
    );
    scratch.run(LEARN_ROUNDS).ok();
    let first =
        format!("{THREE_REDUCERS}; cblock-map --compact < all.csv | three --compact --fields");
    let merge = "cblock-map --merge | three --merge --top-k 2 | sort -u | tee best";
    assert_agree(&scratch, &format!("{PAIRS} --fields"), &first);
    assert_agree(
        &scratch,
        &format!("{PAIRS} --fields -k 2"),
        &format!("{first} --top-k 2 > pairs; cat pairs | {merge}"),
    );
    scratch.run(&format!("{PAIRS} -k 2 -o local")).ok();
    let [cluster, local] = ["best", "local"]
        .map(|pairs| scratch.run(&format!("resolve all.csv --pairs {pairs}")).ok().stdout);
    assert!(cluster == local);
    let expand = format!(
        "{first} --top-k 20 > pairs
        (cblock-map --circles < all.csv; cblock-map --merge < pairs) | three --circles > circles
        three --expand --fields --top-k 2 < circles > more; cat more pairs | {merge}"
    );
    assert_agree(&scratch, &format!("{PAIRS} --fields -k 2 --expand"), &expand);
}

#[test]
fn a_line_break_in_a_field_does_not_end_a_pairs_line() {
    let scratch = Scratch::new();
    scratch.write("in", "{\"id\":1,\"name\":\"Ann\\nLee\"}\n{\"id\":2,\"name\":\"Ann Lee\"}\n");
    scratch.run("learn in -o model.cblock").ok();
    let run = shell(&scratch, "cblock-map < in | sort | cblock-reduce --fields").ok();
    assert_eq!(run.stdout, "1,2,1.000000,\"Ann Lee\",Ann Lee\n");
}

#[test]
fn new_records_get_the_known_partners_that_they_get_on_one_machine() {
    let scratch = people();
    // The new records have ids of known ones, and some are copies of the hot key's.
    let all = scratch.read("all.csv");
    let lines = Vec::from_iter(all.split_inclusive('\n'));
    let renumbered = (lines[1200..1510].iter().zip(0..))
        .map(|(line, id)| format!("{id},{}", line.split_once(',').unwrap().1));
    scratch.write("new.csv", lines[0].to_owned() + &renumbered.collect::<String>());
    scratch.write("known.csv", [&lines[..1200], &lines[1510..]].concat().concat());
    for learn in [LEARN_ROUNDS.to_owned(), format!("{LEARN} sample.csv")] {
        scratch.run(&learn).ok();
        for (shuffle, k, more) in [
            ("", "--top-k 2", "--fields"),
            ("--compact", "", "--min-score 0.1"),
            ("--compact", "--top-k 3", ""),
        ] {
            let command = format!("pairs new.csv --against known.csv -m model.cblock {k} {more}");
            let map = format!("cblock-map {shuffle} --against");
            let keyed = format!("{THREE_REDUCERS}; ({map} --new < new.csv; {map} < known.csv)");
            let flags = format!("{shuffle} --against {k} {more} --memory 1");
            assert_agree(&scratch, &command, &format!("{keyed} | sort | cblock-reduce {flags}"));
            let merge =
                format!("cblock-map --merge --against < pairs | three --merge --against {k}");
            assert_agree(&scratch, &command, &format!("{keyed} | three {flags} > pairs; {merge}"));
        }
    }
}

#[test]
fn whole_blocks_are_those_of_cblock_block() {
    let scratch = people();
    scratch.run(&format!("{LEARN} sample.csv")).ok();
    let script = r#"cblock-map < all.csv | sort | cblock-reduce --blocks |
        awk -F '[\t,]' '{ print $2 "," index("abc", substr($1, 1, 1)) "," $1 }'"#;
    assert_agree(&scratch, "block all.csv --model model.cblock", script);
}

#[test]
fn an_export_in_windows_1252_with_unused_columns_needs_no_cleaning() {
    let scratch = people();
    let export = scratch.read("all.csv").replace(',', " ; ").replace('\n', ";\"a;b\"\r\n");
    let export = export.replacen("id", "Ref", 1).replacen("\"a;b\"", "note", 1);
    scratch.write("export.csv", encoding_rs::WINDOWS_1252.encode(&export).0);
    scratch.run(&format!("{LEARN} export.csv --id ref --columns city,last_name,born")).ok();
    let script = "cblock-map < export.csv | sort | cblock-reduce";
    assert_agree(&scratch, "pairs export.csv --model model.cblock", script);
}

#[test]
fn linked_files_with_colliding_ids_agree_after_cleaning() {
    let scratch = people();
    let script = r#"for side in 0 1; do
        awk -F , -v OFS=, "NR > 1 { \$1 = int(\$1 / 2) } NR == 1 || NR % 2 == $side" sample.csv > $side.csv
    done; mv 0.csv shop.csv; mv 1.csv bank.csv"#;
    shell(&scratch, script).ok();
    scratch.run(&format!("{LEARN} shop.csv bank.csv --link")).ok();
    scratch.run("clean shop.csv bank.csv --model model.cblock -o both.csv").ok();
    let pairs = "pairs shop.csv bank.csv --model model.cblock";
    let script = "cblock-map < both.csv | sort | cblock-reduce";
    assert_agree(&scratch, pairs, script);
    assert_agree(&scratch, &format!("{pairs} --top-k 1"), &format!("{script} --top-k 1"));
    assert!(shell(&scratch, script).stdout.lines().all(|pair| pair.starts_with("shop:")));
}

#[test]
fn the_tasks_keep_to_groups_and_pair_within_sources_as_the_model_says() {
    let scratch = people();
    let script = r#"awk '{ print (NR == 1 ? "shop" : NR % 2) "," $0 }' all.csv > shops.csv"#;
    shell(&scratch, &format!("{script}; head -n 300 shops.csv > sample.csv")).ok();
    for flags in ["--within city", "--source shop --dedupe --within city --total-records 1540"] {
        scratch.run(&format!("{LEARN} sample.csv {flags}")).ok();
        let script = "cblock-map < shops.csv | sort | cblock-reduce";
        assert_agree(&scratch, "pairs shops.csv --model model.cblock", script);
    }
    let lacking =
        "awk -F , -v OFS=, 'NR == 1 { for (n = 1; n <= NF; n++) if ($n == \"city\") city = n }
        NR > 1 { $city = NR < 9 ? \"\" : \"Oslo\" } 1' shops.csv | cblock-map";
    assert!(shell(&scratch, lacking).ok().stderr.contains("cblock-map,missing_within,7\n"));
}

#[test]
fn a_model_of_row_numbers_is_refused_with_the_way_out() {
    let scratch = Scratch::new();
    scratch.write("names.csv", "name,city\nAnn,Oslo\nAnne,Oslo\n");
    scratch.run(&format!("{LEARN} names.csv")).ok();
    let run = shell(&scratch, "cblock-map < names.csv");
    assert_eq!(run.code, Some(3));
    assert!(run.stderr.contains("row numbers") && run.stderr.contains("cblock clean"));
}

#[test]
fn refit_reads_a_jobs_folder_and_leaves_nothing_to_split() {
    let scratch = people();
    scratch.run(&format!("{LEARN} sample.csv")).ok();
    let count = "mkdir counts; touch counts/_SUCCESS
        cblock-map --count < all.csv | sort | cblock-reduce --count > counts.tsv
        grep ^a counts.tsv > counts/part-00000; grep -v ^a counts.tsv > counts/part-00001";
    shell(&scratch, count).ok();
    let refit = "refit --model model.cblock --reducers 4 -o";
    scratch.run(&format!("{refit} fitted.cblock counts")).notes(&["busiest of 4 reducers"]);
    scratch.run_with_stdin(&format!("{refit} piped.cblock -"), scratch.read("counts.tsv")).ok();
    shell(&scratch, "cmp fitted.cblock piped.cblock").ok();

    scratch.run(PAIRS).notes(&["forced splits"]);
    let pairs = "pairs all.csv --model fitted.cblock";
    assert!(!scratch.run(pairs).ok().stderr.contains("forced splits"));
    let script = "export CBLOCK_MODEL=fitted.cblock; cblock-map < all.csv | sort | cblock-reduce";
    assert_agree(&scratch, pairs, script);
}

#[test]
fn refit_names_what_is_wrong_and_writes_no_model() {
    let scratch = people();
    scratch.run(&format!("{LEARN} sample.csv --method random")).ok();
    scratch.write("empty.tsv", "").write("good.tsv", "a00000000000\t3\n");
    scratch.write("bad.tsv", "a00000000000\t3\n\na00000000001\tmany\n");
    for (args, causes) in [
        ("bad.tsv", &["bad.tsv", "line 3", "a size"][..]),
        ("all.csv", &["all.csv", "line 1"]),
        ("absent.tsv", &["absent.tsv"]),
        ("empty.tsv", &["no counts"]),
        ("good.tsv good.tsv", &["a00000000000 is counted twice"]),
        ("good.tsv --reducers 0", &["from 1 to"]),
    ] {
        scratch.run(&format!("refit --model model.cblock -o fitted.cblock {args}")).fails(causes);
        assert!(!scratch.path("fitted.cblock").exists());
    }
}
