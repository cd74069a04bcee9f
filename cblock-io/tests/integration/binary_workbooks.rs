//! Excel's binary workbooks, `.xls` and `.xlsb`, written here record by record.

use std::io::{Cursor, Write};

use crate::common::clean_with;
use crate::written::packing::zip;

const HEADER: [&str; 4] = ["id", "zip", "ssn", "born"];
/// The format of each style: General, a built-in date, and the workbook's own two.
const STYLES: [u16; 4] = [0, 14, 164, 165];
const CODES: [(u16, &str); 2] = [(164, "00000"), (165, r"000\-00\-0000")];
/// Each cell is a value and a style. Formats change down a column, and change back.
const ROWS: [[(u32, u16); 4]; 4] = [
    [(1, 0), (1211, 2), (12_345_678, 3), (17_457, 1)],
    [(2, 0), (501, 2), (7, 0), (17_458, 1)],
    [(3, 2), (42, 0), (987_654_321, 3), (17_459, 1)],
    [(4, 0), (9, 2), (1, 3), (17_460, 1)],
];
const SHOWN: &str = "id,zip,ssn,born\n1,01211,012-34-5678,1947-10-17\n2,00501,7,1947-10-18\n\
    00003,42,987-65-4321,1947-10-19\n4,00009,000-00-0001,1947-10-20\n";
/// The other sheet has the same values, all in the style General.
const PLAIN: &str =
    "id,zip,ssn,born\n1,1211,12345678,17457\n2,501,7,17458\n3,42,987654321,17459\n4,9,1,17460\n";

fn words(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    words(&Vec::from_iter(text.encode_utf16()))
}

fn float(value: u32) -> [u8; 8] {
    f64::from(value).to_le_bytes()
}

/// Excel's short form of a whole number. The largest of `ROWS` does not fit it.
fn rk(value: u32) -> [u8; 4] {
    (value << 2 | 2).to_le_bytes()
}

fn xls_record(kind: u16, body: &[&[u8]]) -> Vec<u8> {
    let body = body.concat();
    [words(&[kind, body.len() as u16]), body].concat()
}

/// `version` is 0x500 for Excel 95, and 0x600 for later ones.
fn xls(version: u16) -> Vec<u8> {
    let flags: &[u8] = if version == 0x600 { &[0] } else { &[] };
    let substream = |kind, records: Vec<u8>| {
        let start = xls_record(0x809, &[&words(&[version, kind, 0, 0, 0, 0, 0, 0])]);
        [start, records, xls_record(0xA, &[])].concat()
    };
    let sheet = |is_styled: bool| {
        let mut records = Vec::new();
        for (column, name) in (0..).zip(HEADER) {
            let head = words(&[0, column, 0, name.len() as u16]);
            records.extend(xls_record(0x204, &[&head, flags, name.as_bytes()]));
        }
        for (row, cells) in (1..).zip(ROWS) {
            let cells = cells.map(|(value, style)| (value, style * u16::from(is_styled)));
            if row == 1 {
                let run = cells.map(|(value, style)| [&words(&[style])[..], &rk(value)].concat());
                records.extend(xls_record(0xBD, &[&words(&[1, 0]), &run.concat(), &words(&[3])]));
                continue;
            }
            for (column, (value, style)) in (0..).zip(cells) {
                let head = words(&[row, column, style]);
                records.extend(match row {
                    2 => xls_record(0x27E, &[&head, &rk(value)]),
                    3 => xls_record(0x203, &[&head, &float(value)]),
                    _ => xls_record(0x6, &[&head, &float(value), &[0; 6], &[3, 0, 0x1E, 1, 0]]),
                });
            }
        }
        let chart = substream(0x20, xls_record(0x203, &[&words(&[2, 2, 3]), &float(5)]));
        substream(0x10, [records, chart].concat())
    };
    let globals = |starts: [usize; 2]| {
        let mut records = Vec::new();
        for (number, code) in CODES {
            let length = code.len() as u8;
            let text = match (version, number) {
                (0x600, 164) => [&[length, 0, 0], code.as_bytes()].concat(),
                (0x600, _) => [&[length, 0, 1], &utf16(code)[..]].concat(),
                _ => [&[length], code.as_bytes()].concat(),
            };
            records.extend(xls_record(0x41E, &[&words(&[number]), &text]));
        }
        records.extend(STYLES.map(|at| xls_record(0xE0, &[&words(&[0, at]), &[0; 16]])).concat());
        for (start, name) in starts.into_iter().zip(["Plain", "Shown"]) {
            let start = (start as u32).to_le_bytes();
            records.extend(xls_record(0x85, &[&start, &[0, 0, 5], flags, name.as_bytes()]));
        }
        substream(5, records)
    };
    let first = globals([0, 0]).len();
    let stream = [globals([first, first + sheet(false).len()]), sheet(false), sheet(true)].concat();
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    let name = if version == 0x600 { "Workbook" } else { "Book" };
    file.create_stream(name).unwrap().write_all(&stream).unwrap();
    file.into_inner().into_inner()
}

fn xlsb_record(kind: usize, body: &[&[u8]]) -> Vec<u8> {
    let varint = |n: usize| match n {
        ..0x80 => vec![n as u8],
        _ => vec![n as u8 | 0x80, (n >> 7) as u8],
    };
    let body = body.concat();
    [varint(kind), varint(body.len()), body].concat()
}

fn wide(text: &str) -> Vec<u8> {
    [words(&[text.len() as u16, 0]), utf16(text)].concat()
}

fn xlsb_sheet(is_styled: bool) -> Vec<u8> {
    let start_row = |row| xlsb_record(0, &[&words(&[row, 0]), &[0; 13]]);
    let size = xlsb_record(148, &[&words(&[0, 0, 4, 0, 0, 0, 3, 0])]);
    let mut records = [size, xlsb_record(145, &[]), start_row(0)].concat();
    for (column, name) in (0..).zip(HEADER) {
        records.extend(xlsb_record(6, &[&words(&[column, 0, 0, 0]), &wide(name)]));
    }
    for (row, cells) in (1..).zip(ROWS) {
        // A record of an unknown kind, longer than any that matters.
        records.extend([xlsb_record(3000, &[&[5; 9000]]), start_row(row)].concat());
        for (column, (value, style)) in (0..).zip(cells) {
            let (at, style) = (words(&[column, 0]), words(&[style * u16::from(is_styled), 0]));
            records.extend(match (row, column) {
                (1, 0) | (2, _) => xlsb_record(2, &[&at, &style, &rk(value)]),
                (1, _) => xlsb_record(13, &[&style, &rk(value)]),
                (3, 0) => xlsb_record(5, &[&at, &style, &float(value)]),
                (3, _) => xlsb_record(16, &[&style, &float(value)]),
                _ => xlsb_record(9, &[&at, &style, &float(value), &[0; 10]]),
            });
        }
    }
    [records, xlsb_record(146, &[])].concat()
}

fn xlsb_styles() -> Vec<u8> {
    let list = |begin: usize, records: &[Vec<u8>]| {
        let count = xlsb_record(begin, &[&words(&[records.len() as u16, 0])]);
        [count, records.concat(), xlsb_record(begin + 1, &[])].concat()
    };
    let style = |format| xlsb_record(47, &[&words(&[0, format]), &[0; 12]]);
    let codes = CODES.map(|(number, code)| xlsb_record(44, &[&words(&[number]), &wide(code)]));
    let named_styles = list(626, &[style(164)]);
    [list(615, &codes), named_styles, list(617, &STYLES.map(style))].concat()
}

fn xlsb(styles: &[u8], shown: &[u8]) -> Vec<u8> {
    let sheet = |id, name| xlsb_record(156, &[&[0; 8], &wide(id), &wide(name)]);
    let ends = [144, 157, 132].map(|kind| xlsb_record(kind, &[])).concat();
    let links = r#"<Relationships><Relationship Id="b" Target="worksheets/1.bin"/>
        <Relationship Id="a" Target="worksheets/2.bin"/></Relationships>"#;
    zip(&[
        ("[Content_Types].xml", b"<Types/>"),
        ("xl/workbook.bin", &[sheet("a", "Plain"), sheet("b", "Shown"), ends].concat()),
        ("xl/_rels/workbook.bin.rels", links.as_bytes()),
        ("xl/styles.bin", styles),
        ("xl/worksheets/1.bin", shown),
        ("xl/worksheets/2.bin", &xlsb_sheet(false)),
    ])
}

#[test]
fn each_sheet_reads_as_its_own_formats_show_it() {
    for book in [xls(0x600), xls(0x500), xlsb(&xlsb_styles(), &xlsb_sheet(true))] {
        assert_eq!(clean_with(&book, "--sheet Shown").ok().text, SHOWN);
        assert_eq!(clean_with(&book, "").notes(&["\"Shown\"", "--sheet"]).text, PLAIN);
    }
}

#[test]
fn a_damaged_binary_workbook_is_refused() {
    let (styles, sheet) = (xlsb_styles(), xlsb_sheet(true));
    let endless_code = xlsb_record(44, &[&words(&[166, 0xFFFF, 0xFFFF])]);
    for book in [
        xlsb(&styles, &sheet[..sheet.len() - 9]),
        xlsb(&styles, &[xlsb_record(5, &[&[0; 5]]), sheet.clone()].concat()),
        xlsb(&[styles, endless_code].concat(), &sheet),
        xls(0x600)[..5000].to_vec(),
    ] {
        clean_with(&book, "--sheet Shown").fails(&["workbook", "damaged"]);
    }
}
