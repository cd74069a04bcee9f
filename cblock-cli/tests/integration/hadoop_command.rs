//! `cblock hadoop`, on Hadoop's local job runner. The ignored tests need Java 17 and Maven:
//!
//! `cargo test --test integration hadoop_command:: -- --include-ignored`

#![cfg(unix)]

use std::process::Command;
use std::sync::LazyLock;

use crate::common::{Run, Scratch, streaming};
use crate::hadoop_home::jars::Jars;
use crate::hadoop_home::*;

static JARS: LazyLock<Jars> = LazyLock::new(|| Jars::fetch(None));

/// A folder with Hadoop installed, and an empty `out/`.
fn with_hadoop() -> Scratch {
    let scratch = Scratch::new();
    install(&scratch, &JARS);
    std::fs::create_dir(scratch.path("out")).unwrap();
    scratch
}

fn command(scratch: &Scratch, args: &str) -> Command {
    let mut command = scratch.command(&format!("hadoop {args}"));
    // With the default block size, a small file would be one split.
    command.args(["-D", "fs.local.block.size=32768", "-Dmapreduce.task.io.sort.mb=8"]);
    for setting in ["hadoop.tmp.dir", "mapreduce.jobtracker.staging.root.dir"] {
        command.arg("-D").arg(format!("{setting}={}", scratch.path(setting).display()));
    }
    use_installation(scratch, &mut command);
    command
}

fn hadoop(scratch: &Scratch, args: &str) -> Run {
    Run::of(&mut command(scratch, args), b"")
}

/// Asserts that `out/` holds just these, and that no scratch folder is left on this machine.
#[track_caller]
fn assert_left(scratch: &Scratch, outputs: &[&str]) {
    assert_eq!(names_in(&scratch.path("out")), outputs);
    assert_eq!(names_in(&scratch.path("tmp")), [""; 0]);
}

#[test]
#[ignore = "needs Java and Maven"]
fn the_sample_has_the_labelled_records_and_the_model_does_not_depend_on_the_files() {
    let scratch = with_hadoop();
    let (header, records) = people(&scratch, 2000);
    let labels: String = scratch.read("duplicates.csv").split_inclusive('\n').take(41).collect();
    scratch.write("labels.csv", &labels);
    scratch.write("in/_SUCCESS", "no records").write("in/0-empty.csv.gz", gzip(""));
    scratch.write("in/a [1].csv.gz", gzip(&(header.clone() + &records[..700].concat())));
    scratch.write("in/b.csv", header + &records[700..1500].concat());
    scratch.write("in/day=2/part-00000", records[1500..].concat());

    let flags = "--labels labels.csv --sample-size 200 --max-block-size 10";
    let run = hadoop(&scratch, &format!("in -o out/a {flags} --save-model a.cblock --reducers 2"));
    let mut labelled: Vec<_> = labels.lines().skip(1).flat_map(|line| line.split(',')).collect();
    labelled.sort_unstable();
    labelled.dedup();
    let sampled = format!("Sampled {} of 2,000 records", 200 + labelled.len());
    run.notes(&[
        &sampled,
        "headers 2; keys",
        "records 2,000",
        "cblock-reduce blocks",
        "pairs to out/a",
    ]);
    let pairs = parts_of(&scratch.path("out/a"));
    assert_same_pairs(&pairs, &scratch, "pairs people.csv --model a.cblock");

    // One reducer gives the final top k in one job.
    let run = hadoop(&scratch, &format!("people.csv -o out/b {flags} --save-model b.cblock -k 2"));
    assert!(!run.ok().stderr.contains("merge"));
    let [a, b] = ["a.cblock", "b.cblock"].map(|name| std::fs::read(scratch.path(name)).unwrap());
    assert!(a == b);
    let best = parts_of(&scratch.path("out/b"));
    assert_same_pairs(&best, &scratch, "pairs people.csv --model a.cblock --top-k 2");
    assert_left(&scratch, &["a", "b"]);
}

#[test]
#[ignore = "needs Java and Maven"]
fn expansion_gives_the_pairs_of_one_machine() {
    let scratch = with_hadoop();
    people(&scratch, 1500);
    scratch.run("learn people.csv --total-records 100000 -s 5 -r 2 -o m").ok();
    for (output, flags) in [("pairs", "--min-score 0.2"), ("best", "--top-k 2")] {
        let args = format!("people.csv --model m {flags} --expand");
        hadoop(&scratch, &format!("{args} -o out/{output} --reducers 2")).notes(&["circles job"]);
        let pairs = parts_of(&scratch.path(&format!("out/{output}")));
        assert_same_pairs(&pairs, &scratch, &format!("pairs {args}"));
        let unexpanded = scratch.run(&format!("pairs people.csv --model m {flags}")).ok().stdout;
        assert!(pairs.lines().any(|pair| !unexpanded.contains(pair)));
    }
}

#[test]
#[ignore = "needs Java and Maven"]
fn new_records_are_paired_with_known_ones_and_may_have_their_fields() {
    let scratch = with_hadoop();
    let (header, records) = people(&scratch, 1500);
    // The one path starts with the other.
    scratch.write("people/part-0", header.clone() + &records[300..].concat());
    scratch.write("people-new/part-0", header + &records[..300].concat());
    let args = "people-new --against people -k 2 --fields";
    hadoop(
        &scratch,
        &format!("{args} -o out/a -s 10 --sample-size 200 --save-model m --reducers 2"),
    )
    .notes(&["Sampled 200 of 1,200", "left,right,score,left_first_name,right_first_name,"]);
    assert_same_pairs(&parts_of(&scratch.path("out/a")), &scratch, &format!("pairs {args} -m m"));
    let entities = scratch.run("resolve people people-new --pairs out/a").ok().stdout;
    assert_eq!(entities.lines().count(), 1 + 1500);
}

#[test]
#[ignore = "needs Java and Maven"]
fn the_sample_heeds_the_seed_and_its_audit_warns() {
    let scratch = with_hadoop();
    people(&scratch, 1500);
    scratch.write(
        "rules.toml",
        "built_in = false\n[[hash]]\ncolumn = \"phone\"\nfunction = \"identity\"\n",
    );
    let flags = "--seed 7 -s 10 --hashes rules.toml --method tree";
    hadoop(&scratch, &format!("people.csv -o out/a {flags} --sample-size 1000 --save-model a"))
        .notes(&["warning: duplicates with", "planted"]);
    scratch.run(&format!("learn people.csv {flags} --max-records 1000 -o b")).ok();
    let [cluster, local] =
        ["a", "b"].map(|model| scratch.run(&format!("block people.csv -m {model}")).ok().stdout);
    assert!(cluster == local);
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_tiny_input_is_learned_from_whole() {
    let scratch = with_hadoop();
    let line = |id: u32, name: &str| format!("{{\"key\": {id}, \"name\": \"{name}\"}}\n");
    scratch.write("in.jsonl", line(1, "Ann Lee") + &line(2, "Ann Lee") + "\n" + &line(3, "Bo"));
    let run = hadoop(&scratch, "in.jsonl --id key -o out/pairs").notes(&["from 3 records"]);
    assert!(!run.stderr.contains("Sampled") && !run.stderr.contains("from a sample"));
    assert_same_pairs(&parts_of(&scratch.path("out/pairs")), &scratch, "pairs in.jsonl --id key");
}

#[test]
#[ignore = "needs Java and Maven"]
fn partitions_titles_and_escapes_are_read_as_on_one_machine() {
    let scratch = with_hadoop();
    let file = "Members,,\nid,name,city\n1,\"Ann \\\"Al\\\", Lee\",Oslo\n2,Bo Wu,Rome\n3,Cy\n";
    scratch.write("in/src=crm/part-0", file).write("in/src=web/part-0", file);
    hadoop(&scratch, "in --source src --short-rows -o out/pairs --save-model m").ok();
    let pairs = parts_of(&scratch.path("out/pairs"));
    assert!(pairs.contains("crm:1,web:1,1.0"), "{pairs}");
    assert_same_pairs(&pairs, &scratch, "pairs in --model m");

    scratch.write("hidden/_src=crm/part-0", file).write("hidden/_src=web/part-0", file);
    hadoop(&scratch, "hidden/_src=*/* --source _src --short-rows -o out/hidden").ok();
    assert_eq!(parts_of(&scratch.path("out/hidden")), pairs);
}

#[test]
#[ignore = "needs Java and Maven"]
fn in_linkage_from_a_sample_an_id_that_two_sources_share_is_not_confused() {
    let scratch = with_hadoop();
    let (header, records) = people(&scratch, 1000);
    let sourced =
        records.iter().zip(["a", "b"].iter().cycle()).map(|(line, s)| format!("{s},{line}"));
    let lines = sourced.collect::<String>() + "b," + &records[0];
    scratch.write("in.csv", &lines).write("all.csv", format!("shop,{header}{lines}"));
    let flags = format!("--header shop,{header} --source shop --sample-size 50 -s 10");
    hadoop(&scratch, &format!("in.csv {flags} -o out/pairs --save-model m")).notes(&["SOURCE:ID"]);
    let pairs = parts_of(&scratch.path("out/pairs"));
    assert!(pairs.contains("a:p1,b:p1,"));
    assert_same_pairs(&pairs, &scratch, "pairs all.csv --model m");
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_dry_run_changes_nothing_and_its_script_gives_the_pairs() {
    let scratch = with_hadoop();
    let (header, records) = people(&scratch, 500);
    let awkward = "it's $HOME; a \"b\"";
    scratch.write("people.csv", header.replace("street", "the street") + &records.concat());
    scratch.write(&format!("{awkward}.tsv"), records.concat().replace(',', "\t"));
    scratch.run("learn people.csv -s 10 -o learned.cblock").ok();
    // The local runner would give the tasks this file in place of one shipped under the same name.
    scratch.write("model.cblock", "not the model");

    let before = scratch.names();
    let mut dry_run =
        command(&scratch, "--dry-run -m learned.cblock -k 2 --reducers 2 --separator tab");
    dry_run.args([&format!("{awkward}.tsv"), "-o", &format!("out/{awkward}")]);
    dry_run.args(["--header", header.trim().replace("street", "the street").as_str()]);
    let script = Run::of(&mut dry_run, b"").ok().stdout;
    assert_eq!(scratch.names(), before);
    assert_left(&scratch, &[]);

    Run::of(use_installation(&scratch, Command::new("sh").args(["-c", &script])), b"").ok();
    assert_left(&scratch, &[awkward]);
    let best = parts_of(&scratch.path(&format!("out/{awkward}")));
    assert_same_pairs(&best, &scratch, "pairs people.csv --model learned.cblock --top-k 2");
}

#[test]
#[ignore = "needs Java and Maven"]
fn an_output_is_never_overwritten_even_if_it_appears_while_the_job_runs() {
    let scratch = with_hadoop();
    people(&scratch, 100);
    scratch.run("learn people.csv -o m").ok();
    scratch.write("out/old/part-00000", "precious");
    hadoop(&scratch, "people.csv -m m -o out/old").fails(&["out/old already exists"]);
    assert_eq!(scratch.read("out/old/part-00000"), "precious");
    assert_left(&scratch, &["old"]);

    let (late, reducer) = (scratch.path("out/late"), streaming::STREAMING.join("cblock-reduce"));
    write_program(
        &scratch,
        "racing",
        &format!("#!/bin/sh\nmkdir {late:?}\nexec {reducer:?} \"$@\"\n"),
    );
    let run = hadoop(&scratch, "people.csv -m m -o out/late --reducer racing");
    let stderr = run.fails(&["cannot create out/late"]).stderr;
    assert_eq!(names_in(&late), [""; 0]);
    let kept = stderr.split("left in ").nth(1).unwrap().split(':').next().unwrap();
    assert_same_pairs(&parts_of(&scratch.path(kept)), &scratch, "pairs people.csv --model m");
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_failed_job_stops_it_with_the_tasks_message_and_leaves_nothing() {
    let scratch = with_hadoop();
    let (header, records) = people(&scratch, 100);
    scratch.run("learn people.csv -o m").ok();
    scratch.write("short.csv", header.clone() + "2,Bo\n" + &records.concat());
    hadoop(&scratch, "short.csv -o out/pairs").fails(&[
        "the sample job failed: cblock-map: file:",
        "short.csv: line 2: expected 8 fields, found 2",
    ]);
    scratch.write("twice.csv", header + &records.concat() + &records[0]);
    hadoop(&scratch, "twice.csv -m m -o out/pairs")
        .fails(&["the pairs job failed: cblock-reduce: the id \"p1\" is repeated"]);
    write_program(&scratch, "silent", "#!/bin/sh\nexit 7\n");
    hadoop(&scratch, "people.csv -m m -o out/pairs --reducer silent")
        .fails(&["failed with code 7"]);
    assert_left(&scratch, &[]);

    hadoop(&scratch, "short.csv -o out/pairs --skip-bad 1").notes(&["skipped 1 bad line"]);
    assert_left(&scratch, &["pairs"]);
}

#[test]
#[ignore = "needs Java and Maven"]
fn input_that_no_job_could_read_is_refused_before_any_job() {
    let scratch = with_hadoop();
    scratch.write("empty.csv", "").write("no-id.csv", "name,city\nAnn,Oslo\n");
    scratch.write("table.parquet", b"PAR1\x15\x00\x15\x10");
    scratch.write("hidden/_day=1/part-0", "id,name\n1,Ann\n");
    for (input, message) in [
        ("hidden", "Hadoop skips the folder _day=1"),
        ("absent.csv", "No such file"),
        ("empty.csv", "empty.csv: there are no records"),
        ("no-id.csv", "name their column with --id"),
        ("no-id.csv --id name --columns town", "--columns: "),
        ("no-id.csv --id name --spare-size 500", "the spare size must be"),
        ("table.parquet", "table.parquet: a mapper reads only lines of text"),
    ] {
        let run = hadoop(&scratch, &format!("{input} -o out/pairs")).fails(&[message]);
        assert!(!run.stderr.contains("is running"));
    }
    assert_left(&scratch, &[]);
}

/// `cblock hadoop` on a machine that has only the programs in `bin/`.
fn without_hadoop(scratch: &Scratch, args: &str) -> Command {
    let mut command = scratch.command(&format!("hadoop {args}"));
    command.env("PATH", scratch.path("bin"));
    command.env_remove("HADOOP_HOME").env_remove("HADOOP_MAPRED_HOME");
    command
}

#[test]
fn the_client_and_its_streaming_jar_are_found_in_the_usual_places() {
    let scratch = Scratch::new();
    let script = |command: &mut Command| Run::of(command, b"").ok().stdout;
    let dry_run = || without_hadoop(&scratch, "in -o pairs --dry-run --top-k 3 --reducers 4");
    let jobs = script(&mut dry_run());
    assert_eq!(jobs.matches("\nhadoop jar hadoop-streaming.jar ").count(), 4, "{jobs}");
    assert_eq!(scratch.names(), [""; 0]);

    scratch.write("home/bin/hadoop", "").write("home/bin/mapred", "");
    let mut from_home = dry_run();
    from_home.env("HADOOP_HOME", scratch.path("home"));
    assert!(script(&mut from_home).contains("/home/bin/mapred streaming -D "));
    scratch.write("home/share/hadoop/tools/lib/hadoop-streaming-3.5.0.jar", "");
    assert!(script(&mut from_home).contains("/tools/lib/hadoop-streaming-3.5.0.jar -D "));

    std::fs::create_dir(scratch.path("bin")).unwrap();
    std::os::unix::fs::symlink(scratch.path("home/bin/mapred"), scratch.path("bin/mapred"))
        .unwrap();
    assert!(script(&mut dry_run()).contains("/home/bin/hadoop jar /"));
}

#[test]
fn flags_that_cannot_work_on_a_cluster_are_refused() {
    let scratch = Scratch::new();
    scratch.write("old.cblock", "precious");
    for (args, message) in [
        ("in -o pairs", "cannot find hadoop"),
        ("in -o pairs --total-records 5", "the sampling job counts the records"),
        ("in -o pairs --max-cost 5", "a sample does not show the cost"),
        ("a b -o pairs --link", "cblock clean --link"),
        ("a,b -o pairs", "split this at the comma"),
        ("in -o pairs/*", "which Hadoop would expand"),
        ("in -o pairs --labels absent.csv", "absent.csv"),
        ("in -o pairs --model old.cblock --labels old.cblock", "cannot be used with"),
        ("in -o pairs --save-model old.cblock", "old.cblock already exists"),
        ("in -o pairs -D queue", "KEY=VALUE"),
        ("in -o pairs --dry-run -D mapreduce.job.reduces=0", "must be 1 or more"),
    ] {
        Run::of(&mut without_hadoop(&scratch, args), b"").fails(&[message]);
    }
    assert_eq!(scratch.names(), ["old.cblock"]);
    assert_eq!(scratch.read("old.cblock"), "precious");
}
