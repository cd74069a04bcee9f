//! A record's *label*: all that the line of a pair says of it. That is its name, and perhaps its fields,
//! each after a byte that UTF-8 lacks.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::io;

use cblock_core::{Model, Record, Score};
use cblock_io::format::{in_file_order, trim, write_field, write_pair};

use super::sorter::ExternalSorter;
use super::{Engine, HeldRecord, Settings};

const BEFORE_FIELD: u8 = 0xFE;

/// Labels records with the fields that the settings ask for.
pub(super) struct Labeller(Vec<usize>);

impl Labeller {
    pub(super) fn new(model: &Model, settings: Settings) -> Self {
        Self(if settings.fields { in_file_order(model.schema()) } else { Vec::new() })
    }

    pub(super) fn label<'r>(&self, record: &'r HeldRecord, engine: &dyn Engine) -> Cow<'r, [u8]> {
        label(engine.name(record), self.0.iter().map(|&column| trim(record.field(column))))
    }
}

pub(super) fn label<'n, 'f>(
    name: Cow<'n, str>,
    fields: impl Iterator<Item = &'f str>,
) -> Cow<'n, [u8]> {
    let mut label = match name {
        Cow::Borrowed(name) => Cow::Borrowed(name.as_bytes()),
        Cow::Owned(name) => Cow::Owned(name.into_bytes()),
    };
    for field in fields {
        label.to_mut().push(BEFORE_FIELD);
        label.to_mut().extend_from_slice(field.as_bytes());
    }
    label
}

fn cells(label: &[u8]) -> impl Iterator<Item = &[u8]> {
    label.split(|&byte| byte == BEFORE_FIELD)
}

pub(super) fn name_in(label: &[u8]) -> &[u8] {
    cells(label).next().unwrap_or_default()
}

pub(super) fn by_name(a: &[u8], b: &[u8]) -> Ordering {
    name_in(a).cmp(name_in(b))
}

/// Makes `line` that of a pair: the names, the score, and each field of the left and of the right.
pub(super) fn write_line(line: &mut Vec<u8>, labels: [&[u8]; 2], score: Score) -> io::Result<()> {
    let text = |cell| str::from_utf8(cell).map_err(|_| ExternalSorter::damaged());
    line.clear();
    for (at, (left, right)) in cells(labels[0]).zip(cells(labels[1])).enumerate() {
        if at == 0 {
            write_pair(line, text(left)?, text(right)?, score);
            continue;
        }
        for field in [left, right] {
            line.push(b',');
            write_field(line, text(field)?, b',');
        }
    }
    Ok(())
}
