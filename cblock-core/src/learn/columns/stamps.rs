//! Recognises *stamps*: times and serial codes that a program puts on a row, whatever it holds.

use crate::text::ValueType;
use crate::{ColumnKind, Schema};

/// Whether a normal form is a date with a time, a Unix time, or a code other than a digest. A digest
/// is made from content, so duplicates share it.
pub(super) fn is_stamp(text: &[u8], schema: &Schema, column: usize) -> bool {
    if schema.value_type(column) == ValueType::Code {
        return text.len() < MD5_DIGITS || is_uuid(text);
    }
    let is_date = matches!(schema.kind(column), ColumnKind::Date(_));
    let whole = text.split(|&byte| byte == b'.').next().unwrap_or(text);
    // From 2014 to 2033, in milli-, micro- or nanoseconds. Seconds would look like phone numbers.
    let is_unix_time = matches!(whole, [b'1', b'4'..=b'9', ..])
        && matches!(whole.len(), 13 | 16 | 19)
        && whole.iter().all(u8::is_ascii_digit);
    is_unix_time || (is_date && text.len() == "YYYYMMDD HHMMSS".len())
}

/// The shortest digest in common use.
const MD5_DIGITS: usize = 32;

/// Whether it has the version and the variant of RFC 9562. An eighth of MD5 digests do.
fn is_uuid(code: &[u8]) -> bool {
    code.len() == MD5_DIGITS && matches!(code[12], b'1'..=b'8') && b"89ab".contains(&code[16])
}
