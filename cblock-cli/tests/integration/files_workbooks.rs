//! Excel and OpenDocument workbooks, written here as their XML.

use crate::common::packing::zip;
use crate::common::{Run, Scratch};

fn clean(content: &[u8], flags: &str) -> Run {
    Scratch::new().write("in", content).run(&format!("clean in {flags}"))
}

/// Each sheet is its attributes and its rows. Style 1 is a date, and style 2 pads to five digits.
fn xlsx(sheets: &[(&str, &str)], shared: &str) -> Vec<u8> {
    let relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let each = |text: &dyn Fn(usize) -> String| (0..sheets.len()).map(text).collect::<String>();
    let list = each(&|at| format!(r#"<sheet {} sheetId="{at}" r:id="r{at}"/>"#, sheets[at].0));
    let links = each(&|at| {
        format!(
            r#"<Relationship Id="r{at}" Type="{relation}/worksheet" Target="worksheets/{at}.xml"/>"#
        )
    });
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>"#;
    let mut parts = vec![
        ("[Content_Types].xml".to_owned(), "<Types/>".to_owned()),
        (
            "_rels/.rels".into(),
            format!(
                r#"<Relationships><Relationship Id="r" Type="{relation}/officeDocument" Target="xl/workbook.xml"/></Relationships>"#
            ),
        ),
        (
            "xl/workbook.xml".into(),
            format!(r#"<workbook xmlns:r="{relation}"><sheets>{list}</sheets></workbook>"#),
        ),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        ("xl/styles.xml".into(), styles.into()),
        ("xl/sharedStrings.xml".into(), format!("<sst>{shared}</sst>")),
    ];
    for (at, (_, rows)) in sheets.iter().enumerate() {
        parts.push((
            format!("xl/worksheets/{at}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
    }
    zip(&Vec::from_iter(parts.iter().map(|(name, xml)| (name.as_str(), xml.as_bytes()))))
}

fn text(reference: &str, text: &str) -> String {
    format!(r#"<c r="{reference}" t="inlineStr"><is><t>{text}</t></is></c>"#)
}

fn ods(tables: &str) -> Vec<u8> {
    let content = format!(
        "<office:document-content><office:spreadsheet>{tables}</office:spreadsheet></office:document-content>"
    );
    zip(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("content.xml", content.as_bytes()),
    ])
}

fn cell(attributes: &str, shown: &str) -> String {
    format!("<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>")
}

const EXPECTED: &str =
    "id,name,born,zip\n123456789012345,\"C:\\new \"\"A\"\" & B\",1947-10-17,01211\n2,,,\n";

#[test]
fn an_excel_sheet_reads_as_it_is_shown() {
    let header = [("B3", "id"), ("C3", "name"), ("D3", "born"), ("E3", "zip")]
        .map(|(at, name)| text(at, name));
    let rows = format!(
        r#"<row>{}</row><row>{}</row>
        <row><c r="B4"><v>1.23456789012345E+14</v></c><c r="C4" t="s"><v>0</v></c>
        <c r="D4" s="1"><v>17457</v></c><c r="E4" s="2"><v>1211</v></c></row>
        <row><c r="B6"><f>1+1</f><v>2</v></c><c r="C6" t="e"><v>#DIV/0!</v></c></row>"#,
        text("B1", "Members"),
        header.concat()
    );
    let other = format!("<row>{}</row><row>{}</row>", text("A1", "id"), text("A2", "x"));
    let sheets = [
        ("name=\"Empty\"", ""),
        ("name=\"Secret\" state=\"hidden\"", &other),
        ("name=\"People\"", &rows),
        ("name=\"More\"", &other),
    ];
    let book = xlsx(&sheets, "<si><t>C:\\new\n\"A\" &amp; B</t></si>");
    assert_eq!(
        clean(&book, "").notes(&["\"People\"", "\"More\"", "--sheet", "Members"]).stdout,
        EXPECTED
    );
    assert_eq!(Scratch::new().run_with_stdin("clean -", &book).ok().stdout, EXPECTED);
    for sheet in ["more", "4", "Secret"] {
        assert_eq!(clean(&book, &format!("--sheet {sheet}")).ok().stdout, "id\nx\n");
    }
    clean(&book, "--sheet Peple").fails(&["\"Peple\"", "\"People\""]);
    clean(&book[..book.len() / 2], "").fails(&["workbook", "cut short"]);
}

#[test]
fn an_open_document_sheet_reads_as_it_is_shown() {
    let row = |cells: &[String]| format!("<table:table-row>{}</table:table-row>", cells.concat());
    let rows = [
        row(&["id", "name", "born", "zip"].map(|name| cell("", name))),
        row(&[
            cell(r#"office:value="123456789012345""#, "1.23E+14"),
            cell("", "C:\\new</text:p><office:annotation><text:p>ask</text:p></office:annotation><text:p>\"A\"<text:s/>&amp; B"),
            cell(r#"office:date-value="1947-10-17""#, "10/17/47"),
            cell(r#"office:value="1211""#, "01211"),
        ]),
        row(&[cell(r#"office:value="2""#, "2.00"), r#"<table:table-cell table:number-columns-repeated="16383"/>"#.into()]),
        r#"<table:table-row table:number-rows-repeated="1048570"><table:table-cell/></table:table-row>"#.into(),
    ];
    let other = row(&[cell("", "id")]) + &row(&[cell("", "x")]);
    let table = |name: &str, rows: &str| {
        format!(r#"<table:table table:name="{name}">{rows}</table:table>"#)
    };
    let book = ods(&(table("People", &rows.concat()) + &table("More", &other)));
    assert_eq!(clean(&book, "").notes(&["\"More\""]).stdout, EXPECTED);
    assert_eq!(clean(&book, "--sheet More").ok().stdout, "id\nx\n");
}

#[test]
fn errors_name_the_row_and_labels_may_be_a_workbook() {
    let rows = |cells: &[(&str, &str)]| {
        cells
            .iter()
            .map(|(at, value)| format!("<row>{}</row>", text(at, value)))
            .collect::<String>()
    };
    let book = |cells: &[(&str, &str)]| xlsx(&[("name=\"S\"", &rows(cells))], "");
    let no_id = book(&[("A1", "id"), ("B1", "a"), ("A2", "1"), ("B2", "x\ny"), ("B7", "z")]);
    clean(&no_id, "").fails(&["row 7", "id", "--skip-bad 1"]);
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,a\np1,x\np2,x\n").run("learn in.csv -o model").ok();
    scratch.write("labels", book(&[("A1", "left"), ("B1", "right"), ("A2", "p1"), ("B2", "p2")]));
    assert!(scratch.run("eval in.csv -m model -l labels").ok().stdout.contains("Found 1 of 1 "));
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_workbook_cannot_exhaust_memory() {
    let huge = "x".repeat(100 << 20);
    let repeated = |rows: u64, columns: u64, shown: &str| {
        let cell = cell(&format!(r#"table:number-columns-repeated="{columns}""#), shown);
        ods(&format!(
            r#"<table:table><table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row></table:table>"#
        ))
    };
    let sheet = |rows: &str, shared: &str| xlsx(&[("name=\"S\"", rows)], shared);
    for (book, limit) in [
        (sheet(&format!("<row>{}</row>", text("A1", &huge)), ""), "limit of 64 MiB"),
        (sheet("", &format!("<si><t>{huge}</t></si>")), "limit of 64 MiB"),
        (
            sheet("", &format!("<si><t>{}</t></si>", &huge[..30 << 20]).repeat(10)),
            "limit of the memory",
        ),
        (sheet(&format!("<row>{}</row>", text("A1", &huge[..17 << 20])), ""), "limit of 16 MiB"),
        (sheet(&format!("<row>{}</row>", text("XFD1", "x")), ""), "limit of 10000"),
        (repeated(1, 1 << 40, "x"), "limit of 10000"),
        (repeated(1 << 40, 9000, &huge[..1 << 20]), "limit of 64 MiB"),
        (repeated(1, 1, r#"<text:s text:c="9999999"/>"#.repeat(99).as_str()), "limit of 16 MiB"),
    ] {
        Scratch::new()
            .write("in", book)
            .shell("ulimit -v 300000; $CBLOCK clean in --threads 1")
            .fails(&[limit]);
    }
}
