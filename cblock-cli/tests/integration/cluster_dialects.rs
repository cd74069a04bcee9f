//! A model stores its file's whole dialect, so the mapper reads what `learn` read.

use crate::common::Scratch;
use crate::common::cluster::{assert_agree, shell};

const LEARN: &str = "learn -o model.cblock --max-block-size 6 --rounds 2";
const JOB: &str = "cblock-map < in | sort | cblock-reduce";

/// Forty rows of an id, a name and a city.
fn rows(separator: &str) -> String {
    let row =
        |id: usize| [format!("p{id}"), format!("n{} x{}", id / 2, id % 5), format!("c{}", id % 3)];
    (0..40).map(|id| row(id).join(separator) + "\n").collect()
}

fn file(above: &str, separator: &str, below: &str) -> String {
    format!("{above}{}\n{}{below}", ["id", "name", "city"].join(separator), rows(separator))
}

#[test]
fn the_tasks_need_no_flags_in_any_dialect() {
    let awkward =
        "id,name,city\nz1,\"n1 \"\"x\"\", C:\\new\\\",c1\nz2,\"n1\tx|y\",c1\nz3,\"\"\"n2\",\n";
    for (content, flags, records) in [
        (file("", ",", "q1,\"n1 \\\"x\\\", 24\\\"\",c1\n"), "", 41),
        (file("", "\t", "q1\tn1\\nx2\\tx3\t\\N\n"), "", 41),
        (file("", ",", "q1,n1\\,x2,c1\n"), "", 41),
        (file("", "\t", "q1\t\"n1\tc1\n"), "--no-quotes", 41),
        (file("", ",", "q1,n1 x2\n"), "--short-rows", 41),
        (rows("\x01") + "q1\x01\"n1\x01c1\nq2\x01n1 12\"\x01\\N\n", "--header id,name,city", 42),
        (rows(","), "--no-header --id column_1", 40),
        (file("", "~|~", "q1~|~n1|x2~|~c1\n"), "", 41),
        (file("", "¦", ""), "", 40),
        (file("Customer report,,\n,,\n", ",", ""), "", 40),
        (file("# made, by hand\nsep\n", ";", ""), "", 40),
        (file("sep=;\n", ";", "\x1A"), "", 40),
        (file("```csv\n", ",", "```\n"), "", 40),
        (file("a,b,c\n", ",", ""), "--skip-lines 1", 40),
        (format!("a,b,c\n{}", rows(",")), "--skip-lines 1 --header id,name,city", 40),
    ] {
        let scratch = Scratch::new();
        scratch.write("in", &content).write("awkward.csv", awkward);
        scratch.run(&format!("{LEARN} in {flags}")).ok();
        let counted = format!("cblock-map,records,{records}\n");
        shell(&scratch, "cblock-map < in").notes(&[&counted]);
        assert_agree(
            &scratch,
            &format!("pairs in -m model.cblock {flags}").replace("--id column_1", ""),
            JOB,
        );
        // What `clean` writes in that dialect reads back too.
        if !flags.contains("--no-header") {
            scratch.run("clean awkward.csv -m model.cblock -o in").ok();
            assert_agree(&scratch, "pairs awkward.csv -m model.cblock", JOB);
        }
    }
}

#[test]
fn a_title_is_known_by_its_text_or_by_the_header_below_it() {
    let scratch = Scratch::new();
    scratch.write("may.csv", file("Report for May,,\n\n", ",", ""));
    scratch.run(&format!("{LEARN} may.csv")).ok();
    let keys = shell(&scratch, "cblock-map < may.csv").ok().stdout;
    let (head, tail) = (file("", ",", ""), "Report for May,,\nid,name,city\n");
    for content in [file("Report for June,,\r\n\r\n", ",", ""), rows(","), head + tail] {
        scratch.write("in", content);
        assert!(shell(&scratch, "cblock-map < in").ok().stdout == keys);
    }
}

#[test]
fn a_model_that_never_met_an_escaped_quote_reads_sparks() {
    let scratch = Scratch::new();
    let escaped = "q1,\"n1 \\\"x2\\\", b\",c1\nq2,n1 x2,\"c1\\\"\"\nq3,\"n1, C:\\\",c1\n";
    let doubled = "q1,\"n1 \"\"x2\"\", b\",c1\nq2,n1 x2,\"c1\"\"\"\nq3,\"n1, C:\\\",c1\n";
    scratch.write("sample", file("", ",", "")).write("in", file("", ",", escaped));
    scratch.write("standard", file("", ",", doubled)).run(&format!("{LEARN} sample")).ok();
    assert_agree(&scratch, "pairs standard -m model.cblock", JOB);
}

#[test]
fn dates_in_unix_time_get_the_keys_of_the_same_dates_in_csv() {
    let days = |id: i64| (id / 2 - 8) * 31;
    let iso = |id| chrono::DateTime::from_timestamp(days(id) * 86_400, 0).unwrap().date_naive();
    let scratch = Scratch::new();
    let csv: String = (0..40).map(|id| format!("{id},n{},{}\n", id % 7, iso(id))).collect();
    scratch.write("dates.csv", format!("id,name,born\n{csv}"));
    let expected = scratch.run("pairs dates.csv -s 6 -r 2").ok().stdout;
    scratch.run("learn dates.csv -o csv.cblock -s 6 -r 2").ok();
    for per_day in [86_400, 86_400_000, 86_400_000_000, 86_400_000_000_000] {
        // Seconds are told from other numbers only by their length, so these dates are later.
        let shift = if per_day == 86_400 { 5000 } else { 0 };
        let line = |id| {
            format!(
                "{{\"id\":{id},\"name\":\"n{}\",\"born\":{}}}\n",
                id % 7,
                (days(id) + shift) * per_day
            )
        };
        scratch.write("in", (0..40).map(line).collect::<String>());
        scratch.run(&format!("{LEARN} in")).notes(&["\"born\"", "Unix time"]);
        assert_agree(&scratch, "pairs in -m model.cblock", JOB);
        if shift == 0 {
            assert_eq!(scratch.run("pairs in -s 6 -r 2").ok().stdout, expected);
            assert_eq!(scratch.run("pairs in -m csv.cblock").ok().stdout, expected);
        }
        scratch.run("clean in -o cleaned.csv").ok();
        scratch.run(&format!("{LEARN} cleaned.csv")).notes(&["Unix time"]);
        assert_agree(
            &scratch,
            "pairs in -m model.cblock",
            "cblock-map < cleaned.csv | sort | cblock-reduce",
        );
    }
}

#[test]
fn seconds_near_1970_are_read_by_their_column_and_not_one_by_one() {
    let seconds = |id: i64| (id / 2 - 20) * 200 * 86_400;
    let iso = |id| chrono::DateTime::from_timestamp(seconds(id), 0).unwrap().date_naive();
    let scratch = Scratch::new();
    let csv: String = (0..160).map(|id| format!("{id},n{},{}\n", id % 7, iso(id))).collect();
    let line = |id| format!("{{\"id\":{id},\"name\":\"n{}\",\"born\":{}}}\n", id % 7, seconds(id));
    scratch.write("dates.csv", format!("id,name,born\n{csv}"));
    scratch.write("in", (0..160).map(line).collect::<String>());
    scratch.run(&format!("{LEARN} dates.csv")).ok();
    let job = "cblock-map --format jsonl < in | sort | cblock-reduce --format jsonl";
    for records in ["in", "dates.csv"] {
        assert_agree(&scratch, &format!("pairs {records} -m model.cblock"), job);
    }
}

#[test]
fn partitions_come_from_the_path_that_hadoop_names() {
    for format in ["csv", "jsonl"] {
        let scratch = Scratch::new();
        scratch.write("plain.csv", file("", ",", ""));
        for folder in ["src=crm/land=a%2Cb", "src=web/land=__HIVE_DEFAULT_PARTITION__"] {
            let records = scratch.run(&format!("clean plain.csv --to {format}")).ok().stdout;
            scratch.write(&format!("all/{folder}/part-0"), records);
        }
        scratch.run(&format!("{LEARN} all --source src")).notes(&["\"src\", \"land\""]);
        let pairs = "pairs all -m model.cblock";
        let job = "for file in all/*/*/*; do mapreduce_map_input_file=hdfs://cluster/$file \
                   cblock-map < $file; done | sort | cblock-reduce";
        assert_agree(&scratch, pairs, job);
        let lost = "mapreduce_map_input_file='/src=a/land=K??ln/part-0' cblock-map < plain.csv";
        let run = shell(&scratch, lost);
        assert!(run.code == Some(4) && run.stderr.contains("UTF-8 locale"), "{run:?}");
        scratch.run("clean all -m model.cblock -o in").ok();
        assert_agree(&scratch, pairs, JOB);
        let run = shell(&scratch, "cat all/*/*/* | cblock-map --skip-bad 99");
        assert!(run.code == Some(4) && run.stderr.contains("names of folders"), "{run:?}");
    }
}

#[test]
fn the_mapper_refuses_other_formats_by_name_even_if_it_may_skip_lines() {
    let scratch = Scratch::new();
    scratch.write("in", file("", ",", "")).run(&format!("{LEARN} in")).ok();
    scratch.run("pairs in -o pairs.parquet").ok();
    scratch.write("array", "[\n{\"id\":1}\n]").write("orc", b"ORC\x11\0\0").write("noise", [5; 99]);
    for (input, name) in [
        ("gzip < in", "gzip"),
        ("tar c in", "tar"),
        ("cat pairs.parquet", "Parquet"),
        ("cat array", "JSON array"),
        ("cat orc", "ORC"),
        ("cat noise", "not UTF-8 text"),
    ] {
        let run = shell(&scratch, &format!("{input} > other; cblock-map --skip-bad 9999 < other"));
        assert!(run.code == Some(4) && run.stderr.contains(name), "{run:?}");
    }
}

#[test]
fn refit_reads_compressed_part_files() {
    let scratch = Scratch::new();
    scratch.write("in", file("", ",", "")).run(&format!("{LEARN} in")).ok();
    let counts =
        shell(&scratch, "cblock-map --count < in | sort | cblock-reduce --count").ok().stdout;
    let lines: Vec<_> = counts.split_inclusive('\n').collect();
    let packings = crate::common::written::packing::COMPRESSIONS;
    for (part, (extension, pack)) in packings.iter().enumerate() {
        let own: String = lines.iter().skip(part).step_by(packings.len()).copied().collect();
        scratch.write(&format!("counts/part-{part}.{extension}"), pack(own.as_bytes()));
        scratch.write(&format!("counts/part-empty.{extension}"), pack(b""));
    }
    scratch.run("refit counts -m model.cblock --reducers 3 -o packed").ok();
    scratch.run_with_stdin("refit - -m model.cblock --reducers 3 -o plain", counts).ok();
    shell(&scratch, "cmp packed plain").ok();
}

/// The models and their pairs were written by the first release, from these files.
#[test]
fn models_of_the_first_release_read_their_files_as_they_did() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/first_release");
    for (name, records) in [
        ("index", "index.csv"),
        ("epoch", "epoch.jsonl"),
        ("ctrl_a", "ctrl_a.txt"),
        ("hash", "hash.csv"),
        ("doubled", "doubled.txt"),
        ("linked", "crm.csv shop"),
    ] {
        let script = format!("cd '{folder}'; $CBLOCK pairs {records} -m {name}.cblock");
        let expected = std::fs::read_to_string(format!("{folder}/{name}.pairs")).unwrap();
        assert_eq!(Scratch::new().shell(&script).ok().stdout, expected, "{name}");
    }
}
