//! Definitions that all output formats share, and the escaping and shortening of users' text.

use std::borrow::Cow;

pub const NODES: &str = "\
A node splits its records by its rule. Each value is a leaf, unless a line below splits it further.
Nodes with the same rule may share a line. The counts are of the records when learning.";

pub const ROLLED_UP: &str = "\
Rolled up: the leaf leads to a block that it shares with other leaves' records.";

pub const PINNED: &str = "\
Pinned: learning moved the record out of its leaf's block, to be with its likely duplicates or to
save comparisons. A pin holds only for records with the very same values; others follow the tree.";

const LONGEST_VALUE: usize = 40;

/// Whether it is a control character, a line separator or a bidirectional formatting character.
/// Any of those could change how a terminal shows the text around it.
pub fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}')
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with its unprintable characters spelled out, such as `\u{1b}`.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// The first characters of a text, with an ellipsis if there were more.
pub fn clipped(text: &str, characters: usize) -> Cow<'_, str> {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// A hash function's value in quotes, or the word `missing`.
pub fn value(text: &str) -> String {
    if text.is_empty() { "missing".into() } else { format!("\"{}\"", clipped(text, LONGEST_VALUE)) }
}

/// A user's text in quotes, short and with no control characters to upset a terminal.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    format!("{:?}", clipped(text, LONGEST))
}
