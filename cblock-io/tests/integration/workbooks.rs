//! Excel and OpenDocument workbooks.

use crate::common::clean_with;
use crate::written::workbooks::{cell, ods, text, xlsx};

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
        clean_with(&book, "").notes(&["\"People\"", "\"More\"", "--sheet", "Members"]).text,
        EXPECTED
    );
    for sheet in ["more", "4", "Secret"] {
        assert_eq!(clean_with(&book, &format!("--sheet {sheet}")).ok().text, "id\nx\n");
    }
    clean_with(&book, "--sheet Peple").fails(&["\"Peple\"", "\"People\""]);
    clean_with(&book[..book.len() / 2], "").fails(&["workbook", "cut short"]);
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
    assert_eq!(clean_with(&book, "").notes(&["\"More\""]).text, EXPECTED);
    assert_eq!(clean_with(&book, "--sheet More").ok().text, "id\nx\n");
}

#[test]
fn errors_name_the_row() {
    let rows = |cells: &[(&str, &str)]| {
        cells
            .iter()
            .map(|(at, value)| format!("<row>{}</row>", text(at, value)))
            .collect::<String>()
    };
    let book = |cells: &[(&str, &str)]| xlsx(&[("name=\"S\"", &rows(cells))], "");
    let no_id = book(&[("A1", "id"), ("B1", "a"), ("A2", "1"), ("B2", "x\ny"), ("B7", "z")]);
    clean_with(&no_id, "").fails(&["row 7", "id", "--skip-bad 1"]);
}
