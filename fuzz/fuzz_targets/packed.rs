//! Archives and workbooks. XML is taken as an OpenDocument's content or an Excel sheet, and put in a
//! sound archive. So are the styles, the sheet and the workbook of an `.xlsb` file, if each follows
//! the word `part`. Other bytes are the file itself. Seed it with all four, and with an `.xls` file.

#![no_main]

use cblock_fuzz::files::{check, zip};

const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PART: &[u8] = b"part";

fn xlsb_parts(data: &[u8]) -> Option<[&[u8]; 3]> {
    let (styles, rest) = split_part(data.strip_prefix(PART)?)?;
    let (sheet, workbook) = split_part(rest)?;
    Some([styles, sheet, workbook])
}

fn split_part(data: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = data.windows(PART.len()).position(|window| window == PART)?;
    Some((&data[..end], &data[end + PART.len()..]))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let link = |kind, target| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="{RELATION}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let file = if data.starts_with(b"<worksheet") {
        zip(&[
            ("[Content_Types].xml", b"<Types/>"),
            ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
            (
                "xl/workbook.xml",
                br#"<workbook><sheets><sheet name="S" r:id="r"/></sheets></workbook>"#,
            ),
            ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/1.xml").as_bytes()),
            ("xl/worksheets/1.xml", data),
        ])
    } else if data.starts_with(b"<") {
        zip(&[("mimetype", b""), ("content.xml", data)])
    } else if let Some([styles, sheet, workbook]) = xlsb_parts(data) {
        zip(&[
            ("[Content_Types].xml", b"<Types/>"),
            ("xl/workbook.bin", workbook),
            ("xl/_rels/workbook.bin.rels", link("worksheet", "worksheets/1.bin").as_bytes()),
            ("xl/styles.bin", styles),
            ("xl/worksheets/1.bin", sheet),
        ])
    } else if cblock_io::format::identify(data).is_some() {
        data.into()
    } else {
        return;
    };
    check(&file, Default::default());
});
