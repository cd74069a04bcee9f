//! Real Hadoop Streaming, on the local job runner. It needs Java 17 and Maven:
//!
//! `cargo test --test integration hadoop:: -- --ignored`

mod jars;
mod launcher;

use std::sync::LazyLock;

use crate::common::*;
use cblock_core::BlockKey;
use jars::Jars;
use launcher::*;

static JARS: LazyLock<Jars> = LazyLock::new(|| Jars::fetch(None));

/// With the default block size, a small file would be one split.
const LOCAL: &str = "-D mapreduce.framework.name=local -D fs.defaultFS=file:/// \
    -D fs.local.block.size=32768 -D mapreduce.task.io.sort.mb=8 \
    -D mapreduce.client.completion.pollinterval=100";

fn run(job: &Job, streaming: Streaming) -> Run {
    // The local runner links the shipped files into its working folder, which must lack them.
    let folder = tempfile::tempdir().unwrap();
    let mut java = job.command("java", "");
    java.current_dir(&folder).args(jars::JAVA_FLAGS).args(["-cp", &JARS.class_path()]);
    java.arg("org.apache.hadoop.util.RunJar").arg(JARS.streaming());
    java.args(LOCAL.split_whitespace());
    for setting in ["hadoop.tmp.dir", "mapreduce.jobtracker.staging.root.dir"] {
        java.arg("-D").arg(format!("{setting}={}/{setting}", folder.path().display()));
    }
    let [input, output] = [streaming.input, streaming.output].map(|name| job.path(name));
    let [input, output] = [&input, &output].map(|path| path.to_str().unwrap());
    Streaming { input, output, ..streaming }.submit(java, job)
}

#[test]
#[ignore = "needs Java and Maven"]
fn several_splits_and_reducers_give_the_local_pairs_and_counters_that_add_up() {
    let job = Job::outgrown();
    let run = run(&job, Streaming::PAIRS).ok();
    assert_same(&output_lines(&job, "pairs"), &job.pairs());
    check_counters(&run, &job);
    assert!(counter(&run, "Map-Reduce Framework", "Shuffled Maps ") >= 3 * 3);
    assert_eq!(parts(&job, "pairs").iter().filter(|part| !part.is_empty()).count(), 3);
}

#[test]
#[ignore = "needs Java and Maven"]
fn top_k_is_final_after_a_second_job_with_one_reducer_or_after_a_third() {
    let mut table = crowd(2000, 0);
    // Hadoop would end a key at a tab in an id.
    for copy in 0..CAP {
        table.push(&format!("a\t\"{copy}\",é"), ["Ann", "Lee", "", "", "Oslo", "", ""]).unwrap();
    }
    let job = Job::new(sample_model(), table);
    run(&job, Streaming { reducer: "cblock-reduce --top-k 2", ..Streaming::PAIRS }).ok();
    let merge = Streaming {
        input: "pairs",
        mapper: "cblock-map --merge",
        reducer: "cblock-reduce --merge --top-k 2",
        ..Streaming::PAIRS
    };
    run(&job, Streaming { output: "best", reducers: 1, ..merge }).ok();
    assert_same(&output_lines(&job, "best"), &job.top_pairs(2));

    run(&job, Streaming { output: "merged", ..merge }).ok();
    assert!(output_lines(&job, "merged").len() > job.top_pairs(2).len());
    let unique = Streaming {
        settings: "-D stream.map.output=keyonlytext -D stream.reduce.input=keyonlytext",
        input: "merged",
        output: "unique",
        mapper: "cat",
        reducer: "uniq",
        ..Streaming::PAIRS
    };
    run(&job, unique).ok();
    assert_same(&output_lines(&job, "unique"), &job.top_pairs(2));
}

#[test]
#[ignore = "needs Java and Maven"]
fn after_the_counting_job_each_block_is_whole_and_on_the_reducer_that_refit_chose() {
    let job = Job::outgrown();
    let (mapper, reducer) = ("cblock-map --count", "cblock-reduce --count");
    run(&job, Streaming { output: "counts", mapper, reducer, ..Streaming::PAIRS }).ok();
    let counts = output_lines(&job, "counts").join("\n");
    assert!(counts == job.counts());

    // From 16 reducers on, a key's suffix has two characters.
    let (fitted, loads) = job.refit(&counts, Some(16));
    let blocks =
        Streaming { output: "blocks", reducer: "cblock-reduce --blocks", ..Streaming::PAIRS };
    run(&fitted, Streaming { reducers: 16, ..blocks }).ok();
    let mut found_loads = Vec::new();
    for (reducer, part) in parts(&fitted, "blocks").iter().enumerate() {
        // A block that the reducer had to split has a longer name, which is no key.
        let keys: Vec<BlockKey> = part.lines().map(|line| key_of(line).parse().unwrap()).collect();
        assert!(keys.iter().all(|&key| fitted.model.machine_of(key) == Some(reducer)));
        found_loads.push(keys.chunk_by(|a, b| a == b).map(|b| b.len().pow(2) as u64).sum::<u64>());
    }
    assert_eq!(found_loads, loads);

    let refused = run(&fitted, Streaming::PAIRS);
    assert_eq!(refused.code, Some(1));
    assert!(refused.stderr.contains("balanced for 16 reducers, and the job has 3"));
}

#[test]
#[ignore = "needs Java and Maven"]
fn a_bad_line_fails_the_job_with_its_file_and_cause_unless_it_may_be_skipped() {
    let job = Job::outgrown();
    job.write("records.csv", job.csv() + "2,Bo\n");
    let failed = run(&job, Streaming::PAIRS);
    assert_eq!(failed.code, Some(1));
    for text in ["records.csv: line", "split that starts at", "found 2", "failed with code 4"] {
        assert!(failed.stderr.contains(text), "{text:?} is not in: {}", failed.stderr);
    }
    let mapper = "cblock-map --skip-bad 1";
    let skipped = run(&job, Streaming { output: "skipped", mapper, ..Streaming::PAIRS }).ok();
    assert_eq!(counter(&skipped, "cblock-map", "bad_lines"), 1);
    assert_same(&output_lines(&job, "skipped"), &job.pairs());
}

#[test]
#[ignore = "needs Java and Maven"]
fn windows_1252_tsv_through_another_input_format_gives_the_same_pairs() {
    let job = Job::outgrown();
    let tsv = delimited(&job.rows(), b'\t').replace('\n', "\r\n");
    job.write("records.tsv", encoding_rs::WINDOWS_1252.encode(&tsv).0);
    let streaming = Streaming {
        settings: "-D stream.map.input.ignoreKey=true \
            -D mapreduce.input.lineinputformat.linespermap=1000 -D stream.reduce.output=text",
        options: "-inputformat org.apache.hadoop.mapred.lib.NLineInputFormat",
        input: "records.tsv",
        mapper: "cblock-map --format tsv",
        reducer: "cblock-reduce --format tsv",
        ..Streaming::PAIRS
    };
    check_counters(&run(&job, streaming).ok(), &job);
    // Hadoop's default output, which this job asked for, ends each line with a tab.
    let expected: Vec<_> = job.pairs().iter().map(|pair| format!("{pair}\t")).collect();
    assert_same(&output_lines(&job, "pairs"), &expected);
}

#[test]
#[ignore = "needs Java and Maven"]
fn the_example_matcher_gets_each_pair_once_with_both_records() {
    let people = cblock_core::synthetic::People::new(600, 2);
    let job = Job::new(sample_model(), people.table());
    let matcher = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/matcher/match.py");
    let reducer =
        format!("bash -o pipefail -c './cblock-reduce --compact --fields | python3 {matcher}'");
    run(&job, Streaming { mapper: "cblock-map --compact", reducer: &reducer, ..Streaming::PAIRS })
        .ok();
    let (matches, labels) = (output_lines(&job, "pairs"), Vec::from_iter(people.labels().iter()));
    assert!(matches.windows(2).all(|lines| lines[0] != lines[1]));
    let is_true = |line: &&String| {
        let mut rows = line.split(',').map(|name| job.table.find(name).unwrap());
        let (a, b) = (rows.next().unwrap(), rows.next().unwrap());
        labels.contains(&(a.min(b), a.max(b)))
    };
    let found = matches.iter().filter(is_true).count();
    assert!(found * 100 > matches.len() * 95 && found * 100 > labels.len() * 60, "{found}");
}
