//! Flattens a JSON object into named fields.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{LineError, MAX_FIELD_BYTES, MAX_JSON_DEPTH};

/// Paths repeat for every leaf below them, so a long one would make the work quadratic.
const MAX_PATH_BYTES: usize = 4096;

/// Calls `visit` with the path and the text of each value in a JSON object, in order.
///
/// Nested keys are joined by dots. The items of an array share its path, so a path may come
/// several times: the caller joins those values. `null` is empty, and a number keeps
/// its spelling, so that long ids stay whole. Python's `NaN` and `Infinity` are empty too, and a
/// comma may follow the object.
pub fn flatten_json(line: &str, visit: &mut dyn FnMut(&str, &str)) -> Result<(), LineError> {
    let line = line.trim();
    let line = &*without_non_numbers(line.strip_suffix(',').unwrap_or(line));
    if !line.starts_with('{') {
        return Err(LineError::Json("it does not start with {".into()));
    }
    Flattener { path: String::new(), depth: 0, visit, fault: None }.value(line)
}

/// What joins the items of a list, given whether they are for a model that
/// [reads literally](cblock_core::Schema::reads_literally).
pub(crate) fn item_separator(is_literal: bool) -> &'static str {
    if is_literal { " " } else { "; " }
}

/// Adds a value to those that a path has had on this line.
pub(crate) fn append_item(field: &mut String, text: &str, separator: &str) {
    if !field.is_empty() && !text.is_empty() {
        field.push_str(separator);
    }
    field.push_str(text);
}

pub(crate) fn is_json_comment(line: &str) -> bool {
    line.starts_with("//")
}

/// Whether text starts as a JSON array of records does. The header `[id],[name]` does not.
pub fn is_json_array(start: &[u8]) -> bool {
    let mut marks = start.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!((marks.next(), marks.next()), (Some(b'['), None | Some(b'{' | b'[' | b']')))
}

fn without_non_numbers(line: &str) -> Cow<'_, str> {
    if !line.contains("NaN") && !line.contains("Infinity") {
        return line.into();
    }
    let (mut json, mut rest) = (String::new(), line);
    let (mut in_string, mut is_escaped) = (false, false);
    while let Some(next) = rest.chars().next() {
        let after = ["NaN", "Infinity", "-Infinity"].iter().find_map(|w| rest.strip_prefix(w));
        if let Some(after) = after.filter(|_| !in_string) {
            json.push_str("null");
            rest = after;
            continue;
        }
        in_string ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        json.push(next);
        rest = &rest[next.len_utf8()..];
    }
    json.into()
}

struct Flattener<'v> {
    path: String,
    depth: usize,
    visit: &'v mut dyn FnMut(&str, &str),
    /// The real cause, while an error unwinds through serde.
    fault: Option<LineError>,
}

impl Flattener<'_> {
    fn value(&mut self, json: &str) -> Result<(), LineError> {
        let unescaped: String;
        let text = match json.as_bytes().first() {
            Some(b'{' | b'[') => return self.nested(json),
            Some(b'"') if json.contains('\\') => {
                unescaped = serde_json::from_str(json).map_err(|error| describe(&error))?;
                &unescaped
            }
            Some(b'"') => &json[1..json.len() - 1],
            Some(b'n') => "",
            _ => json,
        };
        if text.len() > MAX_FIELD_BYTES {
            return Err(LineError::FieldTooLong);
        }
        (self.visit)(&self.path, text);
        Ok(())
    }

    fn nested(&mut self, json: &str) -> Result<(), LineError> {
        if self.depth == MAX_JSON_DEPTH {
            return Err(LineError::TooDeep);
        }
        self.depth += 1;
        let mut parser = serde_json::Deserializer::from_str(json);
        let parsed = parser.deserialize_any(&mut *self).and_then(|()| parser.end());
        self.depth -= 1;
        parsed.map_err(|error| self.fault.take().unwrap_or_else(|| describe(&error)))
    }

    fn child<E: serde::de::Error>(&mut self, json: &RawValue) -> Result<(), E> {
        self.value(json.get()).map_err(|fault| {
            self.fault = Some(fault);
            E::custom("")
        })
    }
}

impl<'de> Visitor<'de> for &mut Flattener<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            if parent > 0 {
                self.path.push('.');
            }
            self.path.push_str(&key);
            if self.path.len() > MAX_PATH_BYTES {
                return Err(A::Error::custom(format!("a path is over {MAX_PATH_BYTES} bytes")));
            }
            self.child(value)?;
            self.path.truncate(parent);
        }
        Ok(())
    }

    fn visit_seq<A: serde::de::SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            self.child(item)?;
        }
        Ok(())
    }
}

/// Drops serde's "line 1", which would contradict the file's line number.
fn describe(error: &serde_json::Error) -> LineError {
    LineError::Json(error.to_string().replace(" at line 1 column ", " at column "))
}
