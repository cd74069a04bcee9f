//! Asks questions in the terminal, one key for each answer.

mod answer_file;
mod screen;

use anyhow::Result;
use cblock_core::{Labels, Pair};
use cblock_jobs::numbers::counted;
use cblock_jobs::resolving::Resolving;

pub use self::answer_file::AnswerFile;
use self::screen::Action;
pub use self::screen::Screen;
use crate::messages::say;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Yes,
    No,
    Unsure,
}

impl Answer {
    fn word(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::No => "no",
            Self::Unsure => "unsure",
        }
    }
}

pub fn ask_until_done(resolving: &Resolving, screen: &Screen, mut file: AnswerFile) -> Result<()> {
    let (table, matcher) = (&resolving.table, resolving.matcher()?);
    let mut given: Vec<(Pair, Answer)> = Vec::new();
    loop {
        let labels = with_answers(&resolving.labels, &given);
        let Some(&pair) = matcher.questions(&labels, 1)?.first() else {
            say("there is nothing left to ask");
            break;
        };
        screen.show(table, pair, &labels)?;
        match screen.read_action()? {
            Action::Answer(answer) => {
                let records = [pair.left(), pair.right()].map(|row| table.row(row));
                file.append(
                    records.each_ref().map(|own| table.schema().name_of(own)),
                    answer.word(),
                )?;
                given.push((pair, answer));
            }
            Action::Undo => {
                file.undo()?;
                given.pop();
            }
            Action::Quit => break,
        }
    }
    let (answers, path) = (counted(given.len(), "answer"), file.path().display());
    say(format_args!("saved {answers} in {path}; pass it to `cblock resolve` with --labels"));
    Ok(())
}

fn with_answers(earlier: &Labels, given: &[(Pair, Answer)]) -> Labels {
    let pairs = |wanted: Answer| {
        given.iter().filter(move |own| own.1 == wanted).map(|own| (own.0.left(), own.0.right()))
    };
    Labels::from_rows(earlier.iter().chain(pairs(Answer::Yes)))
        .with_non_duplicates(earlier.non_duplicates().chain(pairs(Answer::No)))
        .with_undecided(earlier.undecided().chain(pairs(Answer::Unsure)))
}
