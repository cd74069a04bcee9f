//! Finds the separator that fits the first rows of a delimited file.

use super::escapes::Window;
use super::head::{Head, HeadRow};
use super::header::{has_common_name, has_names};
use super::{Expected, Header};
use crate::format::{Format, Names, Separator};

/// The usual separators. In a tie the later one wins, since a comma is the likeliest to be there by
/// chance.
pub const USUAL: [Separator; 5] = [
    Separator::COMMA,
    Separator::ascii(b';'),
    Separator::ascii(b'|'),
    Separator::TAB,
    Separator::CTRL_A,
];
/// Signs that some programs use as separators, because values rarely hold them.
const UNUSUAL_SIGNS: &str = "#~^:!¦§þÞ¬¤·•‖│\x02\x03\x1C\x1D\x1E\x1F";
/// How many of the first lines are searched for an unusual separator.
const SEARCHED_LINES: usize = 30;

/// The first rows, under the separator that is expected or else gives the most rows one width.
pub fn detect(window: Window, expected: &Expected) -> Head {
    let split = |separator| Head::split(window, separator, expected);
    if let Some(head) = as_expected(window, expected) {
        return head;
    }
    let stated_width = expected.options.header.as_ref().map(Vec::len);
    let scored = USUAL.into_iter().map(split).filter_map(|h| Some((fit(&h, stated_width)?, h)));
    let usual = scored.max_by_key(|(fit, _)| *fit).map(|(_, head)| head);
    let is_better = |head: &Head| {
        is_even(head, stated_width) && usual.as_ref().is_none_or(|usual| beats(head, usual))
    };
    let unusual = unusual_candidates(window).into_iter().map(split).filter(is_better);
    if let Some(head) = unusual.min_by_key(|head| std::cmp::Reverse(head.usual_width().0)) {
        return head;
    }
    usual.filter(|head| !is_one_column_of_prose(head, window)).unwrap_or_else(|| {
        // A single column, whose stray commas are text.
        let commas = split(Separator::COMMA);
        if commas.rows.iter().any(|row| row.cells.len() > 1) {
            split(Separator::TAB)
        } else {
            commas
        }
    })
}

/// The known separator, if it shows the known header, or a part file's row of the known width. A
/// part file may be too short to show its separator in any other way.
fn as_expected(window: Window, expected: &Expected) -> Option<Head> {
    let Header::Known { dialect, is_part_file } = expected.header else { return None };
    let Format::Delimited(separator) = dialect.format else { return None };
    let head = Head::split(window, separator, expected);
    let first = head.rows.first().filter(|row| row.cells.len() == dialect.header.len())?;
    let is_header = first.cells.iter().zip(&dialect.header).all(|(cell, name)| cell == name)
        || (first.cells.len() > 1 && has_names(first, &Names::of(&dialect.header)));
    (is_header || (is_part_file && !is_only_stray_tab(first, separator))).then_some(head)
}

/// Hadoop ends a line with a tab when it has a key and no value.
fn is_only_stray_tab(row: &HeadRow, separator: Separator) -> bool {
    row.cells.len() == 1
        || (separator == Separator::TAB && row.cells.len() == 2 && row.filled() < 2)
}

/// Greater is better. `None` if this is not the file's separator.
fn fit(head: &Head, stated_width: Option<usize>) -> Option<(usize, bool, usize)> {
    let Some(first) = head.rows.first() else {
        return head.is_too_wide.then_some((usize::MAX, true, 0));
    };
    let (separator, filled_width) = (head.syntax.separator, head.filled_width());
    let (width, count) = head.usual_width();
    let is_as_stated = stated_width == Some(width) && !is_only_stray_tab(first, separator);
    let splits_first = first.filled_width() > 1;
    let splits_most = count * 2 >= head.rows.len() && count > 1;
    let is_only_trailing =
        filled_width < 2 && (separator == Separator::TAB || count < head.rows.len());
    // A plausible header counts for more than rows that have one width by chance, as "1;2,5" does
    // under both separators.
    let bonus = 50 * usize::from(first.cells.len() == width) + 100 * usize::from(is_as_stated);
    // The wrong separator cuts through quoted names, and leaves their quotes on the pieces.
    let keeps_quotes = !first.cells.iter().any(|cell| cell.starts_with('"') || cell.ends_with('"'));
    let score = (count * 100 / head.rows.len() + bonus, keeps_quotes, width.min(filled_width));
    (is_as_stated || ((splits_first || splits_most) && !is_only_trailing)).then_some(score)
}

/// The unusual signs in the first lines, and the runs of signs that read the same backwards, such
/// as `||` and `~|~`.
fn unusual_candidates(window: Window) -> Vec<Separator> {
    let is_sign = |c: char| c == '|' || UNUSUAL_SIGNS.contains(c);
    let lines = window.lines.iter().take(SEARCHED_LINES);
    let runs = lines
        .flat_map(|line| line.text.split(|c| !is_sign(c)).filter(|run| !run.is_empty()).take(8));
    let mut candidates = Vec::new();
    for run in runs.filter(|run| run.chars().eq(run.chars().rev())).filter_map(Separator::literal) {
        if !USUAL.contains(&run) && !candidates.contains(&run) && candidates.len() < 8 {
            candidates.push(run);
        }
    }
    candidates
}

/// An unusual separator must give one width to all the rows below any title.
fn is_even(head: &Head, stated_width: Option<usize>) -> bool {
    let (width, count) = head.usual_width();
    let titles = head.rows.iter().take_while(|row| row.cells.len() == 1).count();
    let Some(first) = head.rows.get(titles).filter(|row| row.filled() > 1) else { return false };
    // A column of times, addresses such as `Apt #4`, or URLs has one or two signs in each value.
    let has_names = has_common_name(&first.cells);
    let is_telling = match head.syntax.separator.as_str() {
        _ if stated_width.is_some() => stated_width == Some(width),
        ":" => has_names || width > 3,
        "#" | "!" => has_names || width > 2,
        _ => has_names || titles == 0 || width > 2,
    };
    // If the header has common names, a few faulty rows are allowed. The reader will report them.
    let faulty = head.rows.len() - titles - count;
    is_telling
        && (count > 1 || has_names)
        && titles < count
        && faulty * 4 <= count * usize::from(has_names)
}

/// Whether an unusual separator that fits is likelier than the best of the usual ones.
fn beats(unusual: &Head, usual: &Head) -> bool {
    let (long, short) = (unusual.syntax.separator, usual.syntax.separator);
    let is_split = |row: &&HeadRow| row.cells.len() > 1;
    let Some(first) = unusual.rows.iter().find(is_split) else { return false };
    if long.as_str().contains(short.as_str()) {
        return !first.cells.iter().any(|cell| cell.contains(short.as_str()));
    }
    usual.rows.iter().find(is_split).is_some_and(|row| row.line > first.line)
}

/// Whether this is a name above values such as `Lee, Ann`, and not a title above a table.
fn is_one_column_of_prose(head: &Head, window: Window) -> bool {
    let [first, second, ..] = &head.rows[..] else { return false };
    let has_only_prose_commas =
        |text: &str| text.match_indices(',').all(|(at, _)| text[at + 1..].starts_with(' '));
    head.syntax.separator == Separator::COMMA
        && first.cells.len() == 1
        && !first.cells[0].starts_with('#')
        && second.line == first.line + 1
        && !head
            .rows
            .iter()
            .find(|row| row.cells.len() > 1)
            .is_some_and(|row| has_common_name(&row.cells))
        && (head.usual_width().0 == 2 || has_common_name(&first.cells))
        && window.lines.iter().all(|line| has_only_prose_commas(&line.text))
}

/// For a file that is read as one column: a character that splits its header into names, and every
/// row below into as many fields.
pub fn overlooked(head: &Head) -> Option<Separator> {
    let texts = || head.rows.iter().map(|row| row.cells[0].as_str());
    let header = texts().next().filter(|header| header.len() < 1000 && head.rows.len() > 1)?;
    let fits = |&sign: &char| {
        let names: Vec<_> = header.split(sign).map(String::from).collect();
        has_common_name(&names) && texts().all(|text| text.split(sign).count() == names.len())
    };
    let sign = header.chars().filter(|c| !c.is_alphanumeric() && *c != '_').find(fits)?;
    Separator::literal(&sign.to_string())
}
