//! Shows two records side by side, and reads a key.

use std::io::{self, IsTerminal};

use anyhow::{Result, ensure};
use cblock_core::{Labels, Pair, Record, Table};
use cblock_io::format::in_file_order;
use cblock_jobs::explain::differences::{plain, word_runs};
use cblock_jobs::explain::wording::printable;
use console::{Alignment, Key, Term, colors_enabled, measure_text_width, pad_str, style};

use super::Answer;

const KEYS: &str = "Duplicates?  [y]es  [n]o  [u]nsure  [z] undo  [q]uit";
const WIDEST_NAME: usize = 18;
const NARROWEST_SIDE: usize = 12;
const WIDEST_SIDE: usize = 60;

pub enum Action {
    Answer(Answer),
    Undo,
    Quit,
}

pub struct Screen(Term);

impl Screen {
    pub fn open() -> Result<Self> {
        ensure!(
            io::stdin().is_terminal() && io::stdout().is_terminal(),
            "questions need a terminal; to write them to a file, pass --ask N"
        );
        Ok(Self(Term::stdout()))
    }

    pub fn show(&self, table: &Table, pair: Pair, labels: &Labels) -> io::Result<()> {
        let (schema, records) =
            (table.schema(), [pair.left(), pair.right()].map(|row| table.row(row)));
        let longest = schema.columns().iter().map(|column| measure_text_width(column.name())).max();
        let name_width = longest.unwrap_or(0).clamp(2, WIDEST_NAME);
        let width = (usize::from(self.0.size().1).saturating_sub(name_width + 7) / 2)
            .clamp(NARROWEST_SIDE, WIDEST_SIDE);
        let (yes, no) = (labels.len(), labels.non_duplicates().len());
        let mut text = format!("\n{}\n", style(format!("So far {yes} yes and {no} no.")).dim());
        let mut add = |differs: bool, name: &str, sides: [Vec<String>; 2]| {
            for line in 0..sides[0].len().max(sides[1].len()) {
                let [left, right] =
                    sides.each_ref().map(|lines| lines.get(line).map_or("", String::as_str));
                let (mark, name) = if line > 0 {
                    (' ', String::new())
                } else {
                    (if differs { '*' } else { ' ' }, printable(name))
                };
                let name = pad_str(&name, name_width, Alignment::Left, Some("…"));
                text += &format!(
                    "{mark} {}  {}  {right}\n",
                    style(name).dim(),
                    pad_str(left, width, Alignment::Left, None)
                );
            }
        };
        add(
            false,
            "id",
            records
                .each_ref()
                .map(|own| vec![style(printable(&schema.name_of(own))).bold().to_string()]),
        );
        for column in in_file_order(schema) {
            let [left, right] = records.each_ref().map(|own| own.field(column));
            let sides = [(left, right), (right, left)].map(|(own, other)| marked_words(own, other));
            let differs = sides.iter().flatten().any(|word| word.1);
            add(
                differs,
                schema.columns()[column].name(),
                sides.map(|words| wrapped(&words, width)),
            );
        }
        self.0.write_line(&(text + KEYS))
    }

    pub fn read_action(&self) -> io::Result<Action> {
        loop {
            let key = match self.0.read_key_raw() {
                Ok(Key::Char(letter)) => Key::Char(letter.to_ascii_lowercase()),
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Key::CtrlC,
                other => other?,
            };
            return Ok(match key {
                Key::Char('y') => Action::Answer(Answer::Yes),
                Key::Char('n') => Action::Answer(Answer::No),
                Key::Char('u' | '?') => Action::Answer(Answer::Unsure),
                Key::Char('z') | Key::Backspace => Action::Undo,
                // The second is Ctrl-D.
                Key::Char('q' | '\u{4}') | Key::CtrlC | Key::Escape => Action::Quit,
                _ => continue,
            });
        }
    }
}

/// Each word, and whether the other value lacks it. Beside a missing value, nothing differs.
fn marked_words(text: &str, other: &str) -> Vec<(String, bool)> {
    let mut words = Vec::new();
    for run in word_runs(text, other, plain) {
        words.extend(
            run.text.split(' ').map(|word| (printable(word), run.differs && !other.is_empty())),
        );
    }
    words
}

/// Lines of at most this width. Words that differ are in colour, or else in brackets.
fn wrapped(words: &[(String, bool)], width: usize) -> Vec<String> {
    let (mut lines, mut used) = (vec![String::new()], 0);
    for (word, differs) in words {
        let word = if *differs && !colors_enabled() { format!("[{word}]") } else { word.clone() };
        for piece in pieces(&word, width) {
            let own = measure_text_width(&piece);
            if used + own > width {
                lines.push(String::new());
                used = 0;
            }
            let (last, piece) = (lines.len() - 1, style(piece));
            lines[last] += &format!(
                "{}{}",
                if *differs { piece.yellow().bold() } else { piece },
                if used + own < width { " " } else { "" }
            );
            used += own + 1;
        }
    }
    lines
}

/// Cuts a word that is wider than a line.
fn pieces(word: &str, width: usize) -> Vec<String> {
    let mut pieces = vec![String::new()];
    for letter in word.chars() {
        let last = pieces.len() - 1;
        pieces[last].push(letter);
        if measure_text_width(&pieces[last]) > width {
            pieces[last].pop();
            pieces.push(letter.into());
        }
    }
    pieces
}
