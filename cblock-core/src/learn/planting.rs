//! Planted duplicates: damaged copies of real records.
//!
//! They need no labels and owe nothing to the score, so they can teach what mining overlooks, and
//! test what it taught. A copy is kept only if its undamaged fields still single out its original.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::columns::Profile;
use super::tuning::columns::STAMP_WORTH;
use super::tuning::planting::{ATTEMPTS_PER_COPY, MAX_CHANGED_SHARE};
use crate::util::Random;
use crate::{OwnedRecord, Record, Schema, Table};

/// How a planted duplicate differs from its original.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Damage {
    /// One character of one field is wrong.
    TypingError,
    /// One word is lost, which may be all of its field.
    LostWord,
    /// The column of this name, and those that go with it, have a stranger's values. That is what
    /// happens to a street and a town when someone moves.
    Changed(String),
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TypingError => f.write_str("a typing error"),
            Self::LostWord => f.write_str("a lost word"),
            Self::Changed(column) => write!(f, "another {column:?}"),
        }
    }
}

/// A planted duplicate.
pub(crate) struct Planted {
    /// The row of its original.
    pub(crate) row: u32,
    pub(crate) copy: OwnedRecord,
    pub(crate) damage: Damage,
}

pub(crate) struct Planter<'a> {
    table: &'a Table,
    schema: &'a Schema,
    profile: &'a Profile,
    /// The columns that may be damaged: all but those that a pair must agree on.
    columns: Vec<usize>,
    random: Random,
}

impl<'a> Planter<'a> {
    pub(crate) fn new(
        table: &'a Table,
        schema: &'a Schema,
        profile: &'a Profile,
        seed: u64,
    ) -> Self {
        let is_free = |&column: &usize| schema.within().all(|own| own != column);
        let columns = (0..schema.columns().len()).filter(is_free).collect();
        Self { table, schema, profile, columns, random: Random::new(seed) }
    }

    /// Up to `count` copies to learn from. Each has from one field to over half of them changed.
    pub(super) fn for_learning(mut self, count: usize) -> Vec<Planted> {
        self.repeat(count, |planter, probe| {
            let share = planter.random.unit() as f32 * MAX_CHANGED_SHARE;
            planter.changed(probe, share)
        })
    }

    /// Up to `count` copies that any good model should find. Half have a field changed.
    pub(crate) fn for_audit(mut self, count: usize) -> Vec<Planted> {
        self.repeat(count, |planter, probe| match planter.random.below(4) {
            0 => planter.edited(probe, Damage::TypingError),
            1 => planter.edited(probe, Damage::LostWord),
            _ => planter.changed(probe, 0.0),
        })
    }

    fn repeat(
        &mut self,
        count: usize,
        plant: impl Fn(&mut Self, usize) -> Option<Planted>,
    ) -> Vec<Planted> {
        let probes = self.profile.probes();
        let attempts = 0..count.min(probes) * ATTEMPTS_PER_COPY;
        let attempt = |_| {
            let probe = self.random.below(probes);
            plant(self, probe)
        };
        attempts.filter_map(attempt).take(count).collect()
    }

    /// A column in which a probe has a value.
    fn pick_column(&mut self, probe: usize) -> Option<usize> {
        let column = *self.columns.get(self.random.below(self.columns.len().max(1)))?;
        (!self.profile.holders(probe, column).is_empty()).then_some(column)
    }

    /// Gives a stranger's values to one column, those that go with it, and a `share` of the others.
    fn changed(&mut self, probe: usize, share: f32) -> Option<Planted> {
        let (first, profile) = (self.pick_column(probe)?, self.profile);
        let stranger = self.table.row(profile.row(self.random.below(profile.probes())) as usize);
        // The profile discounts a small crowd, such as a household, by about half.
        let chance = |column: usize| share.max(2.0 * profile.implies(first, column));
        let is_changed =
            |&column: &usize| column == first || self.random.unit() < chance(column).into();
        let changed = self.columns.iter().copied().filter(is_changed);
        let values = Vec::from_iter(changed.map(|column| (column, stranger.get(column).into())));
        let damage = Damage::Changed(self.schema.columns()[first].name().into());
        self.singles_out(probe, |column| values.iter().all(|own| own.0 != column))
            .then(|| self.copy(probe, values, damage))
    }

    /// Damages one word. The rest of its field remains, so the whole record must single it out.
    fn edited(&mut self, probe: usize, damage: Damage) -> Option<Planted> {
        let column = self.pick_column(probe)?;
        let field = self.table.row(self.profile.row(probe) as usize).get(column);
        let mut words = Vec::from_iter(field.split_whitespace().map(String::from));
        let at = self.random.below(words.len().max(1));
        let mut letters = Vec::from_iter(words.get(at)?.chars());
        if damage == Damage::LostWord {
            words.remove(at);
        } else {
            let [wrong, source] = [(); 2].map(|()| self.random.below(letters.len()));
            letters[wrong] = Some(letters[source]).filter(|&new| new != letters[wrong])?;
            words[at] = String::from_iter(letters);
        }
        // Of a short field too little is left to count.
        let is_long = words.len() > 3;
        self.singles_out(probe, |own| own != column || is_long)
            .then(|| self.copy(probe, vec![(column, words.join(" "))], damage))
    }

    /// Duplicates seldom share a stamp, so one counts only if the other columns are not enough.
    fn singles_out(&self, probe: usize, is_kept: impl Fn(usize) -> bool) -> bool {
        let needs_stamps = self.profile.need_of_stamps > STAMP_WORTH;
        let counts =
            |&column: &usize| is_kept(column) && (needs_stamps || !self.profile.is_stamp(column));
        let kept = Vec::from_iter((0..self.schema.columns().len()).filter(counts));
        self.profile.singles_out(probe, &kept)
    }

    fn copy(&self, probe: usize, values: Vec<(usize, String)>, damage: Damage) -> Planted {
        let row = self.profile.row(probe);
        let original = self.table.row(row as usize);
        let mut fields = Vec::from_iter(original.fields().map(String::from));
        values.into_iter().for_each(|(column, value)| fields[column] = value);
        let copy = OwnedRecord::new(format!("{}'", original.id()), fields);
        Planted { row, copy, damage }
    }
}
