//! What Spark, MySQL, Hive and pandas do to delimited text.

use crate::common::{Scratch, clean_with};

/// Each record's values, intact.
#[track_caller]
fn values(content: &str, flags: &str) -> Vec<Vec<String>> {
    let lines = clean_with(content, &format!("--to jsonl {flags}")).ok().text;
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
        assert_eq!(clean_with(content, "").messages, "");
    }
}

#[test]
fn an_escape_that_nothing_confirms_gets_a_note() {
    let content = "id\ta\n1\tOak St\\nPortash\n";
    assert!(
        clean_with(content, "").notes(&["line 2", "--escape mysql"]).text.contains("St\\nPortash")
    );
    assert_eq!(values(content, "--escape mysql"), [["Oak St\nPortash"]]);
}

#[test]
fn one_part_file_shows_the_syntax_of_the_others() {
    let scratch = Scratch::new();
    scratch.write("out/part-0", "1,\"a\\\\b, c\"\n").write("out/part-1", "2,\"24\\\"\"\n");
    scratch.write("out/part-2", "3,\n");
    let run = scratch.clean("out --header id,a").ok();
    assert_eq!(run.text, "id,a\n1,\"a\\b, c\"\n2,\"24\"\"\"\n3,\n");
}

#[test]
fn a_part_file_of_nulls_is_split_as_the_others_are() {
    for parts in
        [["1,Ann,1950-01-02,03:04:05\n", "2,,,\n"], ["2,,,\n", "1,Ann,1950-01-02,03:04:05\n"]]
    {
        let scratch = Scratch::new();
        scratch.write("out/part-0", parts[0]).write("out/part-1", parts[1]);
        let run = scratch.clean("out --header id,a,b,c").ok();
        assert_eq!(run.text, format!("id,a,b,c\n{}", parts.concat()));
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
    clean_with("id name\n1 x\n2 y\n", "").notes(&["one column", "--separator space"]);
    clean_with("id*name\n1*x\n", "").notes(&["--separator \"*\""]);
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
        clean_with(content, "").notes(&["line 1", name, "--no-header"]);
        assert_eq!(values(content, "--no-header").len(), 2);
    }
    for content in ["name,town\nAnn,Oslo\n", "who,weight\nAnn,61\n"] {
        assert!(!clean_with(content, "").ok().messages.contains("--no-header"), "{content}");
    }
}

#[test]
fn each_skipped_row_is_named_and_takes_no_other_with_it() {
    let content = "id,a\n1,x\n2,x,extra\n3\n4,\"open\n5,y\n,no id\n7,z\n";
    let lines = ["skipped line 3", "skipped line 4", "skipped line 5", "skipped line 7"];
    assert_eq!(clean_with(content, "--skip-bad 4").notes(&lines).text, "id,a\n1,x\n5,y\n7,z\n");
    clean_with(content, "--skip-bad 3").fails(&["line 7", "bad row 4", "--skip-bad 4"]);
    let json = "{\"id\":1}\n{\"id\":\n{\"id\":3}\n";
    let run = clean_with(json, "--skip-bad 1").notes(&["skipped line 2"]);
    assert_eq!((&*run.text, run.messages.lines().count()), ("id\n1\n3\n", 1));
}
