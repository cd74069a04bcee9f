//! Arguments, the model's place, exit codes and broken streams.

use crate::common::*;

#[test]
fn the_model_is_the_flags_or_else_the_variables_or_else_the_one_in_the_folder() {
    let job = Job::sample();
    job.model.clone().with_rounds(1).save(job.path("one.cblock")).unwrap();
    let keys = |flags, variable| {
        let run = Run::of(job.command(MAP, flags).env("CBLOCK_MODEL", variable), b"1,a,,,,,,");
        run.ok().counter("keys")
    };
    assert!(job.model.rounds() > 1);
    assert_eq!(keys("", ""), job.model.rounds());
    assert_eq!(keys("", "one.cblock"), 1);
    assert_eq!(keys("--model model.cblock", "one.cblock"), job.model.rounds());
}

#[test]
fn a_missing_or_damaged_model_is_exit_code_3() {
    let job = Job::sample();
    job.write("cut.cblock", &job.model.to_bytes().unwrap()[..100]);
    for name in ["absent.cblock", "cut.cblock", "records.csv"] {
        job.map(&format!("--model {name}"), "").fails(3, &["cblock-map: ", name]);
        job.reduce(&format!("--model {name}"), "").fails(3, &["cblock-reduce: ", name]);
    }
}

#[test]
fn bad_arguments_are_exit_code_2() {
    let job = Job::sample();
    for (program, flags, cause) in [
        (MAP, "--top-k 1", "--top-k"),
        (MAP, "records.csv", "records.csv"),
        (MAP, "--model", "--model"),
        (MAP, "--round 0", "--round needs a whole number from 1 up"),
        (MAP, "--round 27", "there is no round 27"),
        (MAP, "--skip-bad all", "--skip-bad needs a whole number from 0 up"),
        (MAP, "--format xml", "csv, tsv or jsonl"),
        (MAP, "--format jsonl --separator tab", "JSON Lines has no --separator"),
        (MAP, "--merge --round 1", "no round"),
        (REDUCE, "--top-k 0", "--top-k needs"),
        (REDUCE, "--memory 1G", "--memory needs"),
        (REDUCE, "--merge", "--merge needs --top-k"),
        (REDUCE, "--blocks --top-k 1", "only for pairs"),
        (REDUCE, "--blocks --count", "only one of"),
    ] {
        Run::of(&mut job.command(program, flags), b"").fails(2, &[cause, "see --help"]);
    }
}

#[test]
fn help_and_the_version_need_no_model() {
    let job = Job::sample();
    assert!(job.map("--model absent --help", "").ok().stdout.contains("Usage: cblock-map"));
    assert!(job.reduce("--merge -h", "").ok().stdout.contains("Usage: cblock-reduce"));
    let version = format!("cblock-map {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(job.map("--model absent -V", "").ok().stdout, version);
}

#[test]
fn empty_input_gives_empty_output() {
    let job = Job::sample();
    for flags in ["", "--count", "--merge"] {
        assert_eq!(job.map(flags, "").ok().stdout, "");
    }
    for flags in ["", "--count", "--blocks", "--top-k 1", "--merge --top-k 1"] {
        assert_eq!(job.reduce(flags, "").ok().stdout, "");
    }
}

#[test]
fn a_closed_pipe_ends_a_task_quietly() {
    let job = Job::outgrown();
    job.write("shuffled", job.shuffled());
    for task in ["$MAP < records.csv", "$REDUCE --blocks < shuffled"] {
        let run = job.shell(&format!("{task} | head -n 1")).ok();
        assert_eq!(run.stdout.lines().count(), 1);
        assert!(run.stderr.lines().all(|line| line.starts_with("reporter:")), "{}", run.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_exit_code_5_however_little_is_written() {
    let job = Job::outgrown();
    job.write("shuffled", job.shuffled());
    for task in [
        "$MAP < records.csv",
        "head -n 2 records.csv | $MAP",
        "echo a,b,0.5 | $MAP --merge",
        "$REDUCE < shuffled",
        "$REDUCE --top-k 1 < shuffled",
        "head -n 1 shuffled | $REDUCE --blocks",
    ] {
        job.shell(&format!("{task} > /dev/full")).fails(5, &["No space left"]);
    }
    job.shell("$MAP < .").fails(5, &["Is a directory"]);
    assert_same(&sorted(&job.shell("$REDUCE < shuffled 2> /dev/full").ok().stdout), &job.pairs());
}

#[test]
fn a_task_that_is_held_up_tells_hadoop_that_it_lives_unless_it_waits_for_input() {
    let job = Job::outgrown();
    job.write("shuffled", job.shuffled());
    let beats = |script: &str| {
        let run = job.shell(&format!("export mapreduce_task_timeout=50; {script}")).ok();
        run.stderr.matches("reporter:status:cblock-reduce is working").count()
    };
    // The pairs fill the pipe, which is not read until twenty beats have come.
    let held_up = "$REDUCE < shuffled 2> log | (until [ $(grep -c working log) -ge 20 ]; do sleep 0.1; done; wc -l); cat log >&2";
    assert!(beats(&format!(": > log; {held_up}")) >= 20);
    // Three seconds would be three hundred.
    assert!(beats("sleep 3 | $REDUCE") < 150);
}
