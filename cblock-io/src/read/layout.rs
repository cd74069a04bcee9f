//! Finds a delimited file's syntax, its header, and the lines above that are no records.

use super::escapes::Window;
use super::head::Head;
use super::{Expected, Header, header, separator};
use crate::FileFormat;
use crate::error::{Remedy, Result, ensure};
use crate::format::{LineError, MAX_FIELDS, Names, Separator, Syntax, distinct};
use crate::wording::{listed, quoted};

pub struct Layout {
    pub syntax: Syntax,
    /// The header as the file spells it, without nameless empty columns at its end.
    pub header: Vec<String>,
    pub columns: Vec<String>,
    /// The line of the header, or of the first record if there is none.
    pub first_line: u64,
    pub has_header: bool,
    /// A row may end in blank fields up to this width, as the first rows do. A row that is wider
    /// has shifted fields, and is an error.
    pub padded_width: usize,
    pub notes: Vec<String>,
}

/// Returns `None` if there are no rows. A sheet's rows end at their last value.
pub fn detect(mut window: Window, expected: &Expected, is_sheet: bool) -> Result<Option<Layout>> {
    let options = expected.options;
    // Excel lets a first line declare the separator.
    let declared = window.lines[0].text.trim_matches(['"', ' ']).strip_prefix("sep=");
    let declared = declared.filter(|text| text.chars().count() == 1).and_then(Separator::literal);
    window.lines = &window.lines[usize::from(declared.is_some())..];
    let is_tsv = options.format == Some(FileFormat::Tsv);
    let mut head = match options.separator.or(is_tsv.then_some(Separator::TAB)).or(declared) {
        Some(separator) => Head::split(window, separator, expected),
        None => separator::detect(window, expected),
    };
    if head.rows.is_empty() {
        return head.fault.map_or(Ok(None), Err);
    }
    if is_sheet {
        let width = head.filled_width();
        head.rows.iter_mut().for_each(|row| row.cells.resize(width, String::new()));
    }
    let known = match (&options.header, expected.header) {
        (Some(names), _) => Some(names.iter().map(|name| name.trim().to_owned()).collect()),
        (None, Header::Known { dialect, .. }) => Some(dialect.header.clone()),
        _ => None::<Vec<_>>,
    };
    let known_names = Names::of(known.iter().flatten());
    let titles = match options.skip_lines {
        None => header::count_titles(&head, &known_names, expected),
        Some(_) => 0,
    };
    let mut notes = Vec::new();
    if titles > 0 {
        let (title, line) = (quoted(head.rows[0].cells.join(" ").trim()), head.rows[titles].line);
        notes.push(format!("skipped the title {title} above line {line}"));
    }
    head.rows.drain(..titles);

    let first = &head.rows[0];
    let has_header = header::has_header(&head, &known_names, expected)?;
    let width = head.filled_width().min(first.cells.len());
    let header = match known {
        _ if has_header => first.cells[..width].to_vec(),
        Some(names) => names,
        // Labels have two columns, even if the second is empty at first.
        None if matches!(expected.header, Header::Undecided) => vec![String::new(); width.max(2)],
        None => vec![String::new(); first.cells.len().max(head.usual_width().0)],
    };
    ensure!(header.len() <= MAX_FIELDS, LineError::TooManyFields);
    let is_part_file = matches!(expected.header, Header::Known { is_part_file: true, .. });
    let is_stated = options.header.is_some() || options.no_header;
    if !has_header && !is_stated && !known_names.list().is_empty() && !is_part_file {
        notes.push("there is no header, so the columns are taken in their known order".into());
    }
    let is_sure = || options.skip_lines.is_some() || header::has_names(first, &known_names);
    let could_be_record = first.cells.len() >= head.usual_width().0;
    if has_header && could_be_record && !is_sure() && !header::is_evident(&head) {
        notes.push(format!(
            "line {} is taken as the header, with the names {}; if it is a record, pass --no-header",
            first.line,
            listed(&header)
        ));
    }
    if has_header
        && header.len() == 1
        && options.separator.is_none()
        && let Some(other) = separator::overlooked(&head)
    {
        let remedy = Remedy::new("separator", other, "");
        notes.push(format!("read as one column; if that is wrong, pass {remedy}"));
    }
    let syntax = head.syntax;
    let widths = [first.cells.len(), head.usual_width().0, header.len()];
    let stray_tab = usize::from(syntax.separator == Separator::TAB && is_part_file);
    let padded_width = widths.into_iter().max().unwrap_or(0) + stray_tab;
    let (columns, first_line) = (distinct(&header), first.line);
    Ok(Some(Layout { syntax, header, columns, first_line, has_header, padded_width, notes }))
}
