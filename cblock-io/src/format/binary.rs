//! Recognises other formats by their first bytes, so that each can be read, or refused by name.

/// How many of a file's first bytes [`identify`] and [`looks_binary`] want.
pub const HEAD_BYTES: usize = 1024;

/// A format that is not delimited text or JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Gzip,
    /// What Hadoop's default codec writes, as `.deflate`.
    Zlib,
    Zstd,
    Bzip2,
    /// A zip archive, or a workbook that is stored as one.
    Zip,
    Tar,
    Parquet,
    ArrowFile,
    ArrowStream,
    /// Microsoft's compound file: an `.xls` workbook, or any workbook with a password.
    CompoundFile,
    /// One that cblock cannot read: what it is, and what to do about it.
    Unreadable(&'static str, &'static str),
}

const EXPORT: &str = "export the table as CSV or Parquet";
const HADOOP_TEXT: &str = "pipe it in through hadoop fs -text";

/// Each is an offset, the bytes there, and the format that they show.
const SIGNATURES: &[(usize, &[u8], FileKind)] = {
    use FileKind::*;
    &[
        (0, b"\x1F\x8B", Gzip),
        (0, b"\x78\x9C", Zlib),
        (0, b"\x78\xDA", Zlib),
        (0, b"\x78\x01", Zlib),
        (0, b"\x78\x5E", Zlib),
        (0, b"\x28\xB5\x2F\xFD", Zstd),
        (1, b"\x2A\x4D\x18", Zstd),
        (4, b"1AY&SY", Bzip2),
        (4, b"\x17\x72\x45\x38\x50\x90", Bzip2),
        (0, b"PK\x03\x04", Zip),
        (0, b"PK\x05\x06", Zip),
        (257, b"ustar\0", Tar),
        (257, b"ustar  \0", Tar),
        (0, b"PAR1", Parquet),
        (0, b"ARROW1\0\0", ArrowFile),
        (0, b"\xFF\xFF\xFF\xFF", ArrowStream),
        (0, b"\xD0\xCF\x11\xE0", CompoundFile),
        (0, b"\xFD7zXZ\0", Unreadable("compressed with xz", "pipe it in through xz -dc")),
        (0, b"\x04\x22\x4D\x18", Unreadable("compressed with LZ4", "pipe it in through lz4 -dc")),
        (0, b"\x1F\x9D", Unreadable("compressed with compress", "pipe it in through gzip -dc")),
        (0, b"\x89LZO\0", Unreadable("compressed with LZO", "pipe it in through lzop -dc")),
        (4, b"sNaPpY", Unreadable("compressed with Snappy", "decompress it")),
        (0, b"7z\xBC\xAF\x27\x1C", Unreadable("a 7-Zip archive", "unpack it")),
        (0, b"Rar!\x1A\x07", Unreadable("a RAR archive", "unpack it")),
        (0, b"SEQ\x06", Unreadable("a Hadoop SequenceFile", HADOOP_TEXT)),
        (0, b"RCF\x01", Unreadable("a Hive RCFile", EXPORT)),
        (0, b"Obj\x01", Unreadable("an Avro file", EXPORT)),
        (0, b"ORC", Unreadable("an ORC file", EXPORT)),
        (0, b"PARE", Unreadable("encrypted Parquet", "decrypt it")),
        (0, b"FEA1", Unreadable("in version 1 of Feather", EXPORT)),
        (0, b"SQLite format 3\0", Unreadable("an SQLite database", EXPORT)),
        (8, b"DUCK", Unreadable("a DuckDB database", EXPORT)),
        (4, b"Standard Jet DB\0", Unreadable("an Access database", EXPORT)),
        (4, b"Standard ACE DB\0", Unreadable("an Access database", EXPORT)),
        (0, b"PGDMP", Unreadable("a PostgreSQL dump", EXPORT)),
        (0, b"\x80\x02", Unreadable("a Python pickle", EXPORT)),
        (0, b"\x80\x03", Unreadable("a Python pickle", EXPORT)),
        (0, b"\x80\x04", Unreadable("a Python pickle", EXPORT)),
        (0, b"\x80\x05", Unreadable("a Python pickle", EXPORT)),
        (0, b"\x93NUMPY", Unreadable("a NumPy array", EXPORT)),
        (0, b"\x89HDF\r\n", Unreadable("an HDF5 file", EXPORT)),
        (0, b"X\n\0\0\0", Unreadable("R's data", EXPORT)),
        (0, b"RDX", Unreadable("R's data", EXPORT)),
        (0, b"<stata_dta>", Unreadable("a Stata file", EXPORT)),
        (0, b"$FL", Unreadable("an SPSS file", EXPORT)),
        (12, b"\xC2\xEA\x81\x60", Unreadable("a SAS data set", EXPORT)),
        (0, b"%PDF-", Unreadable("a PDF document", EXPORT)),
        (0, b"<?xml ", Unreadable("XML", EXPORT)),
        (0, b"\x89PNG", Unreadable("a PNG image", EXPORT)),
        (0, b"\xFF\xD8\xFF", Unreadable("a JPEG image", EXPORT)),
        (0, b"\xFF\xFE\0\0", Unreadable("in UTF-32", "save it as UTF-8")),
        (0, b"\0\0\xFE\xFF", Unreadable("in UTF-32", "save it as UTF-8")),
    ]
};

/// Text with several lines for each record. Each has what its first line may start with, in lower case.
const TAGGED_TEXTS: [(&[&str], FileKind); 7] = {
    use FileKind::Unreadable;
    const REFERENCES: &str = "export the references as CSV, as Zotero or JabRef can";
    [
        (&["ty  - "], Unreadable("in RIS format", REFERENCES)),
        (&["pmid- "], Unreadable("in PubMed's MEDLINE format", REFERENCES)),
        (
            &["%0 ", "fn clarivate", "fn thomson"],
            Unreadable("an EndNote or Web of Science export", REFERENCES),
        ),
        (
            &[
                "@article{",
                "@book{",
                "@inproceedings{",
                "@incollection{",
                "@misc{",
                "@string{",
                "@comment{",
                "@techreport{",
                "@phdthesis{",
                "@online{",
            ],
            Unreadable("in BibTeX format", REFERENCES),
        ),
        (&["begin:vcard"], Unreadable("in vCard format", "export the contacts as CSV")),
        (&["begin:vcalendar"], Unreadable("in iCalendar format", "export the events as CSV")),
        (&["dn: "], Unreadable("in LDIF format", "export the entries as CSV")),
    ]
};
/// An export may have this many lines of comments or titles above its first record.
const PREAMBLE_LINES: usize = 8;

impl FileKind {
    /// Completes "the file is".
    pub fn description(self) -> &'static str {
        match self {
            Self::Gzip => "compressed with gzip",
            Self::Zlib => "compressed with zlib",
            Self::Zstd => "compressed with zstd",
            Self::Bzip2 => "compressed with bzip2",
            Self::Zip => "a zip archive or an Excel or OpenDocument workbook",
            Self::Tar => "a tar archive",
            Self::Parquet => "Parquet",
            Self::ArrowFile | Self::ArrowStream => "Arrow IPC (Feather)",
            Self::CompoundFile => "an Excel workbook",
            Self::Unreadable(description, _) => description,
        }
    }
}

/// The format that a file's first bytes show, if it is none of the text formats.
pub fn identify(head: &[u8]) -> Option<FileKind> {
    let is_match = |&&(offset, signature, kind): &&(usize, &[u8], FileKind)| {
        // A header may start with `ORCID` or `PAR1`, and Hive's with `x` and its separator.
        let is_word = signature.len() <= 5 && signature.iter().all(u8::is_ascii_graphic);
        let may_be_text =
            (is_word && signature != b"%PDF-") || (kind == FileKind::Zlib && signature.is_ascii());
        head.get(offset..).is_some_and(|rest| rest.starts_with(signature))
            && (!may_be_text || head.iter().take(256).any(|&byte| byte == 0 || is_noise(byte)))
    };
    SIGNATURES.iter().find(is_match).map(|&(_, _, kind)| kind)
}

/// The format of a text that has several lines for each record, and so would pass for a table of one column.
pub fn identify_tagged_text(head: &[u8]) -> Option<FileKind> {
    let text = String::from_utf8_lossy(head).to_ascii_lowercase();
    let lines = text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
    // Below a quote, the lines may be those of one field of a table.
    let mut lines = lines.take(PREAMBLE_LINES).scan(false, |is_quoted, line| {
        (!std::mem::replace(is_quoted, line.matches('"').count() % 2 == 1)).then_some(line)
    });
    lines.find_map(|line| {
        let starts = |own: &&(&[&str], _)| own.0.iter().any(|start| line.starts_with(start));
        TAGGED_TEXTS.iter().find(starts).map(|own| own.1)
    })
}

/// Whether the bytes have too many control characters to be text.
pub fn looks_binary(head: &[u8]) -> bool {
    head.iter().filter(|&&byte| is_noise(byte)).count() * 50 > head.len()
        || head.first() == Some(&0)
}

/// Whether a byte is a control character that text does not have. Hive's separators (1 to 3),
/// ASCII's (28 to 31) and the 0 that pads fixed-width exports are not.
fn is_noise(byte: u8) -> bool {
    matches!(byte, 4..=8 | 14..=25)
}
