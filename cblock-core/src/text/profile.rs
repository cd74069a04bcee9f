//! Infers what a column holds from its values.

use std::collections::BTreeMap;

use super::date::{Date, DateOrder};
use super::kind::{ColumnKind, is_not_a_number};
use super::list::{SEPARATORS, items};
use super::markers::Markers;
use super::number::{DecimalMark, write_with_mark};
use super::repair::repaired;

/// The majority vote of a column's values between two conventions: day or month first, or a decimal
/// point or comma. Only a value that just one of them can read has a vote.
#[derive(Clone, Debug)]
pub struct ConventionVote {
    expected: ColumnKind,
    agreeing: usize,
    opposed: usize,
}

impl ConventionVote {
    /// A vote between this kind's convention and the other one.
    pub fn new(expected: ColumnKind) -> Self {
        Self { expected, agreeing: 0, opposed: 0 }
    }

    /// The kind that the vote started from.
    pub fn expected(&self) -> ColumnKind {
        self.expected
    }

    /// Counts a value. Returns whether it is ambiguous: both conventions read it, differently.
    pub fn add(&mut self, value: &str) -> bool {
        let mut is_ambiguous = false;
        for item in items(&repaired(value), SEPARATORS) {
            let readable = self.expected.readings(item).unwrap_or_default();
            self.count(readable);
            is_ambiguous |= readable == [true, true];
        }
        is_ambiguous
    }

    fn count(&mut self, [as_expected, as_other]: [bool; 2]) {
        self.agreeing += usize::from(as_expected && !as_other);
        self.opposed += usize::from(as_other && !as_expected);
    }

    /// How many values have voted.
    pub fn votes(&self) -> usize {
        self.agreeing + self.opposed
    }

    /// The kind with the winning convention, unless it is a tie.
    pub fn winner(&self) -> Option<ColumnKind> {
        let winner =
            if self.agreeing > self.opposed { self.expected } else { self.expected.other() };
        (self.agreeing != self.opposed).then_some(winner)
    }
}

/// How many of a column's values are dates, or numbers, and in which convention.
#[derive(Clone, Debug)]
struct KindEvidence {
    readable: usize,
    vote: ConventionVote,
}

impl KindEvidence {
    fn new(kind: ColumnKind) -> Self {
        Self { readable: 0, vote: ConventionVote::new(kind) }
    }

    fn count(&mut self, readable: [bool; 2]) {
        self.readable += usize::from(readable.contains(&true));
        self.vote.count(readable);
    }
}

/// A column may have this many placeholders, such as `unknown`, and still hold dates or numbers.
const PLACEHOLDERS: usize = 3;

/// Infers a column's kind: dates or numbers if four in five of its values are, else text. The few
/// most repeated values that are neither do not count against it.
#[derive(Clone, Debug)]
pub struct ColumnProfile {
    present: usize,
    dates: KindEvidence,
    numbers: KindEvidence,
}

impl ColumnProfile {
    /// Profiles a column's values, given the [markers](crate::Schema::missing) of missing ones.
    pub fn of(values: impl IntoIterator<Item: AsRef<str>>, missing: &[String]) -> Self {
        let mut profile = Self {
            present: 0,
            dates: KindEvidence::new(ColumnKind::Date(DateOrder::DayFirst)),
            numbers: KindEvidence::new(ColumnKind::Number(DecimalMark::Point)),
        };
        let (missing, mut scratch) = (Markers::from(missing.to_vec()), Vec::new());
        let mut unreadable = BTreeMap::<Vec<u8>, usize>::new();
        let fields =
            Vec::from_iter(values.into_iter().map(|own| repaired(own.as_ref()).into_owned()));
        for value in fields.iter().flat_map(|field| items(field, SEPARATORS)) {
            scratch.clear();
            ColumnKind::Text.normalise(value, &missing, &mut scratch);
            if scratch.is_empty() || is_not_a_number(value) {
                continue;
            }
            profile.present += 1;
            let orders = [DateOrder::DayFirst, DateOrder::MonthFirst];
            let as_date = orders.map(|order| Date::parse_in_order(value, order).is_some());
            let marks = [DecimalMark::Point, DecimalMark::Comma];
            let as_number = marks.map(|mark| write_with_mark(value, mark, &mut Vec::new()));
            profile.dates.count(as_date);
            profile.numbers.count(as_number);
            if [as_date, as_number] == [[false; 2]; 2] {
                *unreadable.entry(scratch.clone()).or_default() += 1;
            }
        }
        let mut repeats: Vec<usize> = unreadable.into_values().filter(|&count| count > 1).collect();
        repeats.sort_unstable();
        let placeholders: usize = repeats.iter().rev().take(PLACEHOLDERS).sum();
        // Placeholders are discounted only if they are at most four fifths of the values. Otherwise
        // a few numbers would turn a column of categories into one of numbers.
        if placeholders * 5 <= profile.present * 4 {
            profile.present -= placeholders;
        }
        profile
    }

    /// The kind. Where the values do not say, the day comes first and the mark is a point.
    pub fn kind(&self) -> ColumnKind {
        let is_most =
            |kind: &&KindEvidence| kind.readable > 0 && kind.readable * 5 >= self.present * 4;
        let chosen = [&self.dates, &self.numbers].into_iter().find(is_most);
        chosen.map_or(ColumnKind::Text, |kind| kind.vote.winner().unwrap_or(kind.vote.expected))
    }
}
