//! Decides a file's date order and decimal mark, from the values that fit only one.

use std::borrow::Cow;
use std::mem::discriminant;

use crate::error::{Origin, Result, error};
use crate::format::{EpochEvidence, EpochUnit, Format, Separator};
use cblock_core::internal::ConventionVote;
use cblock_core::{Column, ColumnKind, DateOrder, DecimalMark};
use serde::{Deserialize, Serialize};

use super::files::Files;
use crate::ReadOptions;
use crate::wording::quoted;

/// A column's convention is taken as known after this many votes.
const ENOUGH_VOTES: usize = 1000;
/// It takes this many values to overrule a model's unit of Unix time, because a few dates near 1970
/// can look as if they were in a coarser unit.
const MIN_VALUES_AGAINST_MODEL: usize = 3;
const POINT: ColumnKind = ColumnKind::Number(DecimalMark::Point);

/// How one file or folder writes a column's values.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Convention {
    /// The order of its dates, or the decimal mark of its numbers.
    pub kind: ColumnKind,
    /// The unit, if its dates are Unix time.
    pub epoch: Option<EpochUnit>,
}

impl Convention {
    /// The value as a column of the kind `target` reads it rightly.
    #[inline]
    pub fn convert(self, value: &str, target: ColumnKind) -> Cow<'_, str> {
        let iso = self.epoch.and_then(|unit| unit.to_iso(value));
        iso.or_else(|| self.kind.respell(value, target)).map_or(value.into(), Cow::Owned)
    }
}

/// The votes of each column's values in one file or folder.
pub struct Votes {
    format: Option<Format>,
    tallies: Vec<ColumnVotes>,
    /// The columns of dates or numbers that still take votes.
    open: Vec<usize>,
}

struct ColumnVotes {
    vote: ConventionVote,
    epoch: EpochEvidence,
    /// The first value that reads two ways, and where it is.
    ambiguous: Option<(String, Origin)>,
}

impl ColumnVotes {
    fn expected(&self) -> ColumnKind {
        self.vote.expected()
    }

    fn winner(&self) -> Option<ColumnKind> {
        self.vote.winner()
    }
}

impl Votes {
    pub fn new(expected: &[ColumnKind], format: Option<Format>) -> Self {
        let tally = |&expected| ColumnVotes {
            vote: ConventionVote::new(expected),
            epoch: EpochEvidence::default(),
            ambiguous: None,
        };
        let open = (0..expected.len()).filter(|&at| expected[at] != ColumnKind::Text).collect();
        Self { format, tallies: expected.iter().map(tally).collect(), open }
    }

    pub fn is_decided(&self) -> bool {
        self.open.is_empty()
    }

    /// Counts one record.
    pub fn add<'v>(&mut self, field: impl Fn(usize) -> &'v str, origin: impl Fn() -> Origin) {
        self.open.retain(|&column| {
            let (tally, value) = (&mut self.tallies[column], field(column));
            if tally.vote.add(value) && tally.ambiguous.is_none() {
                tally.ambiguous = Some((value.into(), origin()));
            }
            if matches!(tally.expected(), ColumnKind::Date(_)) {
                tally.epoch.add(value);
            }
            tally.vote.votes() < ENOUGH_VOTES
        });
    }

    /// The unit of a column of dates in Unix time. A model's own holds for every whole number, as it
    /// does in the mapper, unless the values clearly have another.
    pub fn epoch(&self, column: usize, of_model: Option<EpochUnit>) -> Option<EpochUnit> {
        let evidence = &self.tallies[column].epoch;
        let is_clear = of_model.is_none() || evidence.count() >= MIN_VALUES_AGAINST_MODEL;
        evidence
            .majority_unit()
            .filter(|_| is_clear)
            .or(of_model.filter(|_| !evidence.has_short_numbers()))
    }

    /// A column's convention by the options, or else by its own values.
    pub fn stated(&self, column: usize, options: &ReadOptions) -> Option<ColumnKind> {
        let flag = match self.tallies[column].expected() {
            ColumnKind::Date(_) => options.date_order.map(ColumnKind::Date),
            ColumnKind::Number(_) => options.decimal.map(ColumnKind::Number),
            text => Some(text),
        };
        flag.or_else(|| self.tallies[column].winner())
    }

    /// The convention on which the file's other columns of this kind agree, among those chosen.
    fn of_others(
        &self,
        column: usize,
        counts: impl Fn(&ColumnVotes) -> bool,
    ) -> Option<ColumnKind> {
        let kind = self.tallies[column].expected();
        let may_use_commas =
            matches!(self.format, Some(Format::Delimited(own)) if own != Separator::COMMA);
        if matches!(kind, ColumnKind::Number(_)) && !may_use_commas {
            return None;
        }
        let alike = || {
            (self.tallies.iter())
                .filter(move |tally| discriminant(&tally.expected()) == discriminant(&kind))
        };
        let first = alike().filter(|tally| counts(tally)).find_map(ColumnVotes::winner)?;
        alike().filter_map(ColumnVotes::winner).all(|winner| winner == first).then_some(first)
    }

    /// A column's convention when learning, if it matters. `elsewhere` is what other files of the
    /// same records show. Fails if nothing settles it.
    pub fn for_learning(
        &self,
        (column, name): (usize, &str),
        options: &ReadOptions,
        elsewhere: Option<ColumnKind>,
    ) -> Result<Option<ColumnKind>> {
        let tally = &self.tallies[column];
        let stated = self.stated(column, options);
        let Some((value, origin)) = &tally.ambiguous else { return Ok(stated) };
        let known = stated.or_else(|| self.of_others(column, |_| true));
        let (value, name) = (quoted(value), quoted(name));
        match tally.expected() {
            _ if known.is_some() => Ok(known),
            ColumnKind::Number(_)
                if self.format != Some(Format::Delimited(Separator::ascii(b';'))) =>
            {
                Ok(Some(POINT))
            }
            _ if elsewhere.is_some() => Ok(elsewhere),
            ColumnKind::Number(_) => Err(origin.blame(error!(
                Ambiguous,
                "{value} in column {name} may have a decimal mark or a thousands mark; \
                 pass --decimal comma or --decimal point"
            ))),
            _ => Err(origin.blame(error!(
                Ambiguous,
                "the date {value} in column {name} may have the day or the month first; \
                 pass --date-order day-first or --date-order month-first"
            ))),
        }
    }

    /// The first date that reads two ways, if nothing else in the file shows its order.
    pub fn open_date(&self, column: usize, options: &ReadOptions) -> Option<&(String, Origin)> {
        let tally = &self.tallies[column];
        let known = self.stated(column, options).or_else(|| self.of_others(column, |_| true));
        tally
            .ambiguous
            .as_ref()
            .filter(|_| known.is_none() && matches!(tally.expected(), ColumnKind::Date(_)))
    }

    /// Each column's convention, given that a model learned from this format expects its own.
    pub fn for_model(&self, columns: &[Column], files: &Files, model: Format) -> Vec<ColumnKind> {
        let has_typed_numbers =
            self.format.is_none_or(|own| own == Format::JsonLines && own != model);
        let convention = |(column, tally): (usize, &ColumnVotes)| {
            let stated = self.stated(column, files.options);
            let (None, Some((value, origin))) = (stated, &tally.ambiguous) else {
                return stated.unwrap_or(tally.expected());
            };
            let differs = |other: &ColumnVotes| other.winner() != Some(other.expected());
            match (self.of_others(column, differs), tally.expected()) {
                (Some(kind), _) => kind,
                (None, ColumnKind::Number(_)) if has_typed_numbers => POINT,
                (None, kind @ ColumnKind::Date(order)) => {
                    let first = if order == DateOrder::DayFirst { "day" } else { "month" };
                    files.notes.send(format_args!(
                        "{origin}: the date {} in column {} is read with the {first} first, as in \
                         the model; --date-order changes that",
                        quoted(value),
                        quoted(columns[column].name())
                    ));
                    kind
                }
                (None, kind) => kind,
            }
        };
        self.tallies.iter().enumerate().map(convention).collect()
    }
}
