//! What Spark, MySQL, Hive and pandas do to delimited text, and the hints for what they leave open.

use crate::common::{Run, Scratch};

fn clean(content: impl AsRef<[u8]>, flags: &str) -> Run {
    Scratch::new().write("in", content).run(&format!("clean in {flags}"))
}

/// Each record's values, intact.
#[track_caller]
fn values(content: &str, flags: &str) -> Vec<Vec<String>> {
    let lines = clean(content, &format!("--to jsonl {flags}")).ok().stdout;
    // The keys sort as the columns come: `a` and `b`, and then `id`.
    let record = |line: &str| {
        let record: std::collections::BTreeMap<String, String> =
            serde_json::from_str(line).unwrap();
        record.into_iter().filter(|(key, _)| key != "id").map(|(_, value)| value).collect()
    };
    lines.lines().map(record).collect()
}

fn filler(separator: char, rows: usize) -> String {
    (0..rows).map(|id| format!("f{id}{separator}x{separator}y\n")).collect()
}

#[test]
fn escapes_are_found_wherever_they_first_come() {
    for (separator, row, expected) in [
        (',', r#""Robert \"Bob\" Lee",C:\new"#, [r#"Robert "Bob" Lee"#, r"C:\new"]),
        (',', r#""24\", black","a\\b, c""#, [r#"24", black"#, r"a\b, c"]),
        (',', r#"x,"24\"""#, ["x", "24\""]),
        (',', "x,\"first\nthen \\\"this\\\"\"", ["x", "first\nthen \"this\""]),
        ('\t', r#""\"Bud"	"""#, ["\"Bud", ""]),
        (',', r"north\,au,x", ["north,au", "x"]),
        ('\t', "Oak St\\\nPortash\t\\N", ["Oak St\nPortash", ""]),
        ('\t', "Oak St\r\\\nPortash\ta\\\tb", ["Oak St\r\nPortash", "a\tb"]),
        ('\t', "Oak St\\nPortash\\tNO\t\\N", ["Oak St\nPortash\tNO", ""]),
        ('\t', "C:\\\\new\ta\\nb", ["C:\\new", "a\nb"]),
        ('\t', "\"Bud\\nFox\t\\N", ["\"Bud\nFox", ""]),
        (',', "\"a \\\"b\\\"\\\nc\",\\N", ["a \"b\"\nc", ""]),
    ] {
        for before in [0, 30_000] {
            let (before, after) = (filler(separator, before), filler(separator, 3));
            let header = ["id", "a", "b"].join(&separator.to_string());
            let found = values(&format!("{header}\n{before}1{separator}{row}\n{after}"), "");
            assert_eq!(found.len(), before.lines().count() + 4, "{row}");
            assert_eq!(found[found.len() - 4], expected, "{row}");
        }
    }
}

#[test]
fn windows_paths_stay_as_they_are() {
    for (separator, row, expected) in [
        (',', r"C:\new\table,D:\temp\", [r"C:\new\table", r"D:\temp\"]),
        (',', r"C:\temp\,x", [r"C:\temp\", "x"]),
        (',', r#""C:\my, files\","D:\""#, [r"C:\my, files\", r"D:\"]),
        (',', r#""\\server\a, b",\N"#, [r"\\server\a, b", r"\N"]),
        (',', r#""{""a"":""x\""y""}",z"#, [r#"{"a":"x\"y"}"#, "z"]),
        ('\t', "\\\\nas\\temp\tC:\\new", [r"\\nas\temp", r"C:\new"]),
        ('\t', "a\\\\b\t\"12\"\" disc\"", [r"a\\b", "12\" disc"]),
        ('\t', "C:\\new\t\\N", [r"C:\new", r"\N"]),
    ] {
        let header = ["id", "a", "b"].join(&separator.to_string());
        let content = format!("{header}\n1{separator}{row}\n2{separator}{row}\n");
        assert_eq!(values(&content, ""), [expected; 2], "{row}");
        assert_eq!(clean(content, "").stderr, "");
    }
}

#[test]
fn an_escape_that_nothing_confirms_gets_a_note() {
    let content = "id\ta\n1\tOak St\\nPortash\n";
    assert!(
        clean(content, "").notes(&["line 2", "--escape mysql"]).stdout.contains("St\\nPortash")
    );
    assert_eq!(values(content, "--escape mysql"), [["Oak St\nPortash"]]);
}

#[test]
fn one_part_file_shows_the_syntax_of_the_others() {
    let scratch = Scratch::new();
    scratch.write("out/part-0", "1,\"a\\\\b, c\"\n").write("out/part-1", "2,\"24\\\"\"\n");
    scratch.write("out/part-2", "3,\n");
    let run = scratch.run("clean out --header id,a").ok();
    assert_eq!(run.stdout, "id,a\n1,\"a\\b, c\"\n2,\"24\"\"\"\n3,\n");
}

#[test]
fn a_part_file_of_nulls_is_split_as_the_others_are() {
    for parts in
        [["1,Ann,1950-01-02,03:04:05\n", "2,,,\n"], ["2,,,\n", "1,Ann,1950-01-02,03:04:05\n"]]
    {
        let scratch = Scratch::new();
        scratch.write("out/part-0", parts[0]).write("out/part-1", parts[1]);
        let run = scratch.run("clean out --header id,a,b,c").ok();
        assert_eq!(run.stdout, format!("id,a,b,c\n{}", parts.concat()));
    }
}

#[test]
fn hives_text_has_no_quotes_unless_it_shows_them() {
    let hive = "1\x01\"Bud\x01x\n2\x01\"Al\"\x01y\n3\x0112\"\x01z\n";
    assert_eq!(values(hive, "--header id,a,b"), [["\"Bud", "x"], ["\"Al\"", "y"], ["12\"", "z"]]);
    assert_eq!(values("id\x01a\x01b\n1\x01\"x\x01y\"\x01z\n", ""), [["x\x01y", "z"]]);
}

#[test]
fn less_usual_separators_are_found() {
    for separator in ["#", "~", "^", ":", "||", "::", "~|~", "¦", "þ", "\x1F"] {
        for title in ["", "Lamps\n"] {
            let content = format!("{title}id,a,b\n0,desk lamp; red,Bolt\n1,chair; oak,\n");
            let found = values(&content.replace(',', separator).replace(';', ","), "");
            assert_eq!(found, [["desk lamp, red", "Bolt"], ["chair, oak", ""]], "{separator}");
        }
    }
    clean("id name\n1 x\n2 y\n", "").notes(&["one column", "--separator space"]);
    clean("id*name\n1*x\n", "").notes(&["--separator \"*\""]);
    assert_eq!(values("id@@a\n1@@x@y\n", "--separator @@"), [["x@y"]]);
    assert_eq!(values("id\x04a\n1\x04x\n", "--separator \\x04"), [["x"]]);
}

#[test]
fn one_column_is_not_split_at_the_signs_in_its_values() {
    for column in
        [["Apt #4", "Apt #5"], ["http://a.example", "http://b.example"], ["Lee, Ann", "Wu, Bo"]]
    {
        let content = format!("name\n{}\n{}\n", column[0], column[1]);
        assert_eq!(values(&content, ""), column.map(|value| [value]));
    }
    assert_eq!(values("Members\nid, a\n1, x\n2, y\n", ""), [["x"], ["y"]]);
}

#[test]
fn a_header_on_weak_evidence_gets_a_note_with_its_names() {
    for (content, name) in
        [("Acme Corp\nBolt Ltd\n", "Acme Corp"), ("Ann Lee,Oak St\nBo Wu,Elm Rd\n", "Oak St")]
    {
        clean(content, "").notes(&["line 1", name, "--no-header"]);
        assert_eq!(values(content, "--no-header").len(), 2);
    }
    for content in ["name,town\nAnn,Oslo\n", "who,weight\nAnn,61\n"] {
        assert!(!clean(content, "").ok().stderr.contains("--no-header"), "{content}");
    }
}

#[test]
fn each_skipped_row_is_named_and_takes_no_other_with_it() {
    let content = "id,a\n1,x\n2,x,extra\n3\n4,\"open\n5,y\n,no id\n7,z\n";
    let lines = ["skipped line 3", "skipped line 4", "skipped line 5", "skipped line 7"];
    assert_eq!(clean(content, "--skip-bad 4").notes(&lines).stdout, "id,a\n1,x\n5,y\n7,z\n");
    clean(content, "--skip-bad 3").fails(&["line 7", "bad row 4", "--skip-bad 4"]);
    let json = "{\"id\":1}\n{\"id\":\n{\"id\":3}\n";
    let run = clean(json, "--skip-bad 1").notes(&["skipped line 2"]);
    assert_eq!((&*run.stdout, run.stderr.lines().count()), ("id\n1\n3\n", 1));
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
