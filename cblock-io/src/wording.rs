//! Pieces of messages: quoted text, lists of names, and suggestions for a mistyped one.

use crate::format::Names;
use cblock_core::Column;

/// A user's text in quotes, short and with no control characters to upset a terminal.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}", format!("{}…", &text[..end])),
        None => format!("{text:?}"),
    }
}

/// The name of which this one is most likely a misspelling.
pub fn nearest<'n>(names: &'n Names, name: &str) -> Option<&'n str> {
    let start = |name: &str| Column::name_key(name).chars().take(100).collect::<String>();
    let wanted = start(name);
    let distance = |known: &str| {
        let known = start(known);
        let edits = strsim::osa_distance(&wanted, &known);
        let is_part = known.contains(&wanted) || wanted.contains(&known);
        (edits * 3 <= wanted.len().max(3) || (is_part && known.len() > 2)).then_some(edits)
    };
    let near = names.list().iter().filter_map(|known| Some((distance(known)?, known.as_str())));
    near.min().map(|(_, known)| known)
}

/// Says that there is no such column, and which there are.
pub fn no_such(names: &Names, name: &str) -> String {
    let near = nearest(names, name).map(|near| format!(" (did you mean {}?)", quoted(near)));
    let (name, near) = (quoted(name), near.unwrap_or_default());
    format!("no column is named {name}{near}; the columns are {}", listed(names.list()))
}

pub fn listed(names: &[impl AsRef<str>]) -> String {
    const MAX_LISTED: usize = 40;
    let shown: Vec<_> = names.iter().take(MAX_LISTED).map(|name| quoted(name.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A flag's value as it would be typed in a shell.
pub fn shell_word(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-.=,:/".contains(c)) {
        text
    } else if text.contains(['"', '$', '`', '\\', '!']) {
        format!("'{}'", text.replace('\'', "'\\''"))
    } else {
        format!("\"{text}\"")
    }
}

/// Whether a column is named as in `id`, `Vendor ID`, `customerId` or `uuid`.
pub fn is_named_like_an_id(name: &str) -> bool {
    let is_id =
        |word: &str| ["id", "uuid", "guid", "key"].iter().any(|id| id.eq_ignore_ascii_case(word));
    name.ends_with("Id")
        || name.ends_with("ID")
        || name.split(|c: char| !c.is_alphanumeric()).any(is_id)
}
