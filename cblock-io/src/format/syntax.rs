//! How delimited text marks the ends of its fields.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const MAX_SEPARATOR_BYTES: usize = 7;
/// Names for the separators that a shell or Hadoop would not pass on unchanged.
const SEPARATOR_WORDS: [(&str, u8); 6] = [
    ("comma", b','),
    ("tab", b'\t'),
    ("semicolon", b';'),
    ("pipe", b'|'),
    ("space", b' '),
    ("ctrl-a", 1),
];

/// What stands between fields: one character, or a few such as `~|~`.
///
/// It parses from itself, from a code such as `\x1f`, or from `comma`, `tab`, `semicolon`, `pipe`,
/// `space` or `ctrl-a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "StoredSeparator", into = "StoredSeparator")]
pub struct Separator {
    utf8: [u8; MAX_SEPARATOR_BYTES],
    length: u8,
}

impl Separator {
    /// A comma.
    pub const COMMA: Self = Self::ascii(b',');
    /// A tab.
    pub const TAB: Self = Self::ascii(b'\t');
    /// The byte 1, which is Hive's default.
    pub const CTRL_A: Self = Self::ascii(1);

    pub(crate) const fn ascii(byte: u8) -> Self {
        Self { utf8: [byte & 0x7F, 0, 0, 0, 0, 0, 0], length: 1 }
    }

    /// Exactly this text, if it can be a separator.
    pub(crate) fn literal(text: &str) -> Option<Self> {
        let mut utf8 = [0; MAX_SEPARATOR_BYTES];
        utf8.get_mut(..text.len())?.copy_from_slice(text.as_bytes());
        // Several letters are more likely a mistyped word.
        let is_word = text.len() > 1 && text.contains(|c: char| c.is_ascii_alphanumeric());
        let is_valid = !text.is_empty() && !is_word && !text.contains(['"', '\r', '\n']);
        is_valid.then_some(Self { utf8, length: text.len() as u8 })
    }

    #[inline]
    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.utf8[..usize::from(self.length)]
    }

    /// The separator as it stands in a file.
    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).unwrap_or_default()
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let lower = text.to_ascii_lowercase();
        let code = |prefix, radix| u8::from_str_radix(lower.strip_prefix(prefix)?, radix).ok();
        let word = SEPARATOR_WORDS.iter().find(|(word, _)| *word == lower).map(|&(_, byte)| byte);
        let byte = (word.or((lower == "\\t").then_some(b'\t')))
            .or_else(|| code("\\x", 16).or(code("\\u", 16)).or(code("\\", 8)));
        Self::literal(&byte.map_or(text.into(), |byte| char::from(byte).to_string())).ok_or(
            "give a character or a few signs, a code such as \\x1f, or comma, tab, semicolon, \
             pipe, space or ctrl-a",
        )
    }
}

/// The separator as a flag takes it.
impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = SEPARATOR_WORDS.iter().find(|(_, byte)| self.as_bytes() == [*byte]);
        match (word, self.as_bytes()) {
            (Some((word, _)), _) => f.write_str(word),
            (_, [byte]) if byte.is_ascii_control() => write!(f, "\\x{byte:02x}"),
            _ => f.write_str(self.as_str()),
        }
    }
}

/// A model stores one ASCII character as its number.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum StoredSeparator {
    Ascii(u8),
    Text(String),
}

impl From<Separator> for StoredSeparator {
    fn from(separator: Separator) -> Self {
        match *separator.as_bytes() {
            [byte] => Self::Ascii(byte),
            _ => Self::Text(separator.as_str().into()),
        }
    }
}

impl TryFrom<StoredSeparator> for Separator {
    type Error = &'static str;

    fn try_from(stored: StoredSeparator) -> Result<Self, Self::Error> {
        match stored {
            StoredSeparator::Ascii(byte) => Ok(Self::ascii(byte)),
            StoredSeparator::Text(text) => Self::literal(&text).ok_or("not a separator"),
        }
    }
}

/// What a backslash means in delimited text. It parses from `none`, `spark` or `mysql`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Escape {
    /// It is ordinary text, as in RFC 4180.
    None,
    /// In a quoted field, `\"` is a quote and `\\` a backslash. This is Spark's default.
    Spark,
    /// In any field it escapes a separator, a quote, a line end or a backslash; `\n`, `\t` and the
    /// like are control characters, and `\N` is no value. MySQL and PostgreSQL's `COPY` write this.
    MySql,
}

impl FromStr for Escape {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "spark" => Ok(Self::Spark),
            "mysql" | "postgres" | "postgresql" => Ok(Self::MySql),
            _ => Err("give none, spark or mysql"),
        }
    }
}

impl fmt::Display for Escape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Spark => "spark",
            Self::MySql => "mysql",
        })
    }
}

/// The character that a backslash and this one stand for under [`Escape::MySql`], if they are an
/// escape of a control character, a quote or a backslash.
pub fn unescaped_character(character: char) -> Option<char> {
    Some(match character {
        'n' => '\n',
        't' => '\t',
        'r' => '\r',
        '0' => '\0',
        'b' => '\x08',
        'v' => '\x0B',
        'f' => '\x0C',
        'Z' => '\x1A',
        '\\' | '"' | '\'' | '\n' | '\r' => character,
        _ => return None,
    })
}

/// All that is needed to split a record of delimited text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Syntax {
    pub separator: Separator,
    /// Whether a field may be in quotes.
    pub quotes: bool,
    pub escape: Escape,
}

impl Syntax {
    /// RFC 4180, with any separator.
    pub const fn standard(separator: Separator) -> Self {
        Self { separator, quotes: true, escape: Escape::None }
    }

    /// Appends a record and a line end. A line break in a field becomes a space.
    pub fn write_line(self, out: &mut Vec<u8>, fields: &[impl AsRef<str>]) {
        for (at, field) in fields.iter().map(AsRef::as_ref).enumerate() {
            if at > 0 {
                out.extend_from_slice(self.separator.as_bytes());
            }
            match memchr::memchr2(b'\r', b'\n', field.as_bytes()) {
                Some(_) => {
                    self.write_field(out, &field.replace("\r\n", " ").replace(['\r', '\n'], " "))
                }
                None => self.write_field(out, field),
            }
        }
        out.push(b'\n');
    }

    /// Appends a field so that this syntax reads it back. It must have no line break. With neither
    /// quotes nor escapes a separator cannot be written, and gives way to another word boundary.
    pub fn write_field(self, out: &mut Vec<u8>, field: &str) {
        let separator = self.separator.as_str();
        let is_special = |c: char| separator.contains(c);
        let mut put = |text: &str| out.extend_from_slice(text.as_bytes());
        match (self.escape, self.quotes) {
            (Escape::MySql, _) if field == "\\N" => put(field),
            (Escape::MySql, _) => field.chars().for_each(|c| {
                let needs_escape = is_special(c) || c == '\\' || (c == '"' && self.quotes);
                put(if needs_escape { "\\" } else { "" });
                put(c.encode_utf8(&mut [0; 4]));
            }),
            (_, false) => put(&field.replace(is_special, if is_special(' ') { "_" } else { " " })),
            (Escape::Spark, _) if field.contains('"') || field.contains(is_special) => {
                put(&format!("\"{}\"", field.replace('\\', "\\\\").replace('"', "\\\"")));
            }
            (Escape::Spark, _) => put(field),
            _ if separator.len() == 1 => super::write_field(out, field, separator.as_bytes()[0]),
            _ => {
                // Any part of a longer separator could complete it together with the next one.
                let found = separator.bytes().find(|byte| field.as_bytes().contains(byte));
                super::write_field(out, field, found.unwrap_or(b'"'));
            }
        }
    }
}
