//! Each flag that a note or an error offers works when it is passed.

use crate::common::Scratch;

fn filler(separator: char, rows: usize) -> String {
    (0..rows).map(|id| format!("f{id}{separator}x{separator}y\n")).collect()
}

#[test]
fn a_data_frames_index_is_left_out_and_offered_as_ids() {
    let table = |header: &str, index: &dyn Fn(usize) -> String| {
        let rows: String =
            (0..6).map(|at| format!("{}n{} x,c{}\n", index(at), at / 2, at % 2)).collect();
        format!("{header}name,city\n{rows}")
    };
    let pairs = |content: &str, flags: &str| {
        Scratch::new().run_with_stdin(&format!("pairs - {flags}"), content)
    };
    let plain = table("", &|_| String::new());
    for (header, name) in [
        (",", "column_1"),
        ("Unnamed: 0,", "\"Unnamed: 0\""),
        ("index,", "index"),
        ("__index_level_0__,", "__index_level_0__"),
    ] {
        let content = table(header, &|at| format!("{},", at * 3));
        let run = pairs(&content, "").notes(&["data frame's index", &format!("--id {name}")]);
        assert_eq!(run.stdout, pairs(&plain, "").stdout);
        let scratch = Scratch::new();
        scratch.write("in", content).write("plain", &plain).run("learn in -o model").ok();
        assert!(!scratch.run("block plain -m model").ok().stderr.contains("missing"));
        assert!(
            scratch.shell(&format!("$CBLOCK pairs in --id {name}")).ok().stdout.contains("\n0,3,")
        );
    }
    let two_levels = table(",,", &|at| format!("a,{},", at % 2));
    let run = pairs(&two_levels, "").notes(&["\"column_1\", \"column_2\""]);
    assert!(run.stdout == pairs(&plain, "").stdout && !run.stderr.contains("--id"));
    for kept in
        [table("index,", &|at| format!("10100{at},")), table(",", &|at| format!("Ann Lee{at},"))]
    {
        assert!(!pairs(&kept, "").ok().stderr.contains("left out"));
    }
}

#[test]
fn partitions_are_columns() {
    let scratch = Scratch::new();
    scratch.write("run=1/all/src=crm/_day=a%2Fb/part-0", "id,name\n1,Ann\n");
    scratch.write("run=1/all/src=web/_day=__HIVE_DEFAULT_PARTITION__/part-0", "id,name\n1,Ann\n");
    for paths in ["run=1/all", "run=1/all/src=crm run=1/all/src=web"] {
        let run = scratch.run(&format!("clean {paths}")).ok();
        assert_eq!(run.stdout, "id,name,src,_day\n1,Ann,crm,a/b\n1,Ann,web,\n");
        assert!(
            scratch
                .run(&format!("pairs {paths} --source src"))
                .ok()
                .stdout
                .contains("crm:1,web:1,")
        );
    }
}

/// The flags in a message, each with its value, as they would be typed.
fn hinted_flags(message: &str) -> Vec<String> {
    let flag = |piece: &str| {
        let words = shlex::split(&piece.replace('\'', "")).unwrap();
        let is_switch = ["no-quotes", "quotes", "short-rows", "no-header", "row-numbers", "link"];
        let name = words[0].trim_end_matches(',');
        match is_switch.contains(&name) {
            true => format!("--{name}"),
            false => format!("--{name} '{}'", words[1].trim_end_matches(',')),
        }
    };
    message.lines().flat_map(|line| line.split(" --").skip(1).map(flag)).collect()
}

#[test]
fn every_hint_works_when_it_is_followed() {
    let late_quotes = format!("id\x01a\x01b\n{}1\x01\"x\x01y\"\x01z\n", filler('\x01', 300));
    for (files, expected) in [
        (&[("in", "id\ta\n1\t\"x\n2\ty\n")][..], &["--no-quotes"][..]),
        (&[("in", "id,a\n1,\"x\n2,y\n3,\"a,b\"\n")], &["--skip-bad '1'"]),
        (&[("in", "id,a,b\n1,x\n2,y,z\n")], &["--short-rows"]),
        (&[("in", "id,a,b\n1,x\n2,y,z\n3,a,b,c\n")], &["--skip-bad '2'"]),
        (&[("in", "id\ta\n1\tC:\\Docs\n2\tOak St\\\nPortash\n")], &["--escape 'mysql'"]),
        (&[("in", &late_quotes)], &["--quotes"]),
        (&[("in", "Made,today\nid,a,b\n1,x,y\n")], &["--skip-lines '1'"]),
        (&[("in", "1,x\n2,y\n")], &["--no-header", "--header 'A,B'", "--skip-lines '0'"]),
        (&[("in", "Ann,Oak St\nBo,Elm Rd\n")], &["--no-header"]),
        (&[("in", "id,a\n,kg\n1,x\n")], &["--skip-bad '1'"]),
        (&[("in", "id,a\nV1,x\nV1,y\n")], &["--row-numbers"]),
        (&[("in", "id,Order ID,a\nV1,1,x\nV1,2,y\n")], &["--id 'Order ID'"]),
        (&[("in", "id,source,a\nV1,s,x\nV1,t,y\n")], &["--source 'source'"]),
        (&[("in", "id,source,a\nV1,s,x\nV1,s,y\n")], &["--row-numbers"]),
        (&[("in", "Vendor ID,name\nV1,x\nV2,y\n")], &["--id 'Vendor ID'"]),
        (&[("in", "Vendor ID,name\nV1,x\nV1,y\n")], &[]),
        (&[("in/s=a/part-0", "id,a\n1,x\n"), ("in/s=b/part-0", "id,a\n1,x\n")], &["--source 's'"]),
        (&[("in", "id,a\n1,x\n"), ("in2", "id,a\n1,x\n")], &["--link"]),
        (&[("in", "id,name\n1,x\n"), ("in2", "id,names\n2,x\n")], &["--rename 'name=names'"]),
        (&[("in", "{\"a\":{\"x\":1},\"b\":{\"x\":2}}")], &["--format 'jsonl'"]),
    ] {
        let scratch = Scratch::new();
        files.iter().for_each(|(name, content)| _ = scratch.write(name, content));
        let flags = hinted_flags(&scratch.shell("$CBLOCK pairs in*").stderr);
        assert_eq!(flags, expected, "{files:?}");
        for flag in flags {
            scratch.shell(&format!("$CBLOCK pairs in* {flag}")).ok();
        }
    }
}

#[test]
fn hints_are_combined_and_are_tried_on_a_short_pipe_too() {
    let content = "id,a,b\n1,x\n1,y,z\n";
    Scratch::new().run_with_stdin("pairs -", content).fails(&["pass --skip-bad 1"]);
    let content = "id,a,b\n1,x\n2,y,z\n2,y,z\n";
    Scratch::new().run_with_stdin("pairs -", content).fails(&["pass --short-rows --row-numbers"]);
    let long = format!("id,a,b\n{}1,x\n", filler(',', 900_000));
    let run =
        Scratch::new().run_with_stdin("clean - -o out", long).fails(&["line 900002", "to a file"]);
    assert_eq!(hinted_flags(&run.stderr), [""; 0]);
}
