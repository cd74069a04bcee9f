//! From a field to its normal form. Plain ASCII takes a short way, and all else the whole one.

use super::Schema;
use crate::Record;
use crate::simd::{Simd, WINDOW};
use crate::text::list::items;
use crate::text::{ColumnKind, ValueType, fold, in_standard_units, repaired, write_date_of_parts};

impl Schema {
    /// Appends the normal form of a record's field, and returns how many values it has.
    #[inline(always)]
    pub(super) fn normalise_in(
        &self,
        simd: Simd,
        record: &impl Record,
        column: usize,
        out: &mut Vec<u8>,
    ) -> u16 {
        if let ValueType::Year { month, day } = self.value_type(column)
            && write_date_of_parts(
                [column, month.into(), day.into()].map(|at| record.field(at)),
                out,
            )
        {
            return 1;
        }
        self.normalise(simd, column, record.field(column), out)
    }

    /// The same for a field alone. It appends nothing for a missing value.
    #[inline(always)]
    pub(crate) fn normalise(
        &self,
        simd: Simd,
        column: usize,
        field: &str,
        out: &mut Vec<u8>,
    ) -> u16 {
        let (value_type, traits) = (self.value_type(column), self.traits(column));
        let is_plain =
            is_plain_ascii(simd, field) && !traits.has_quantities & self.synonyms.is_empty();
        if is_plain || self.reads_literally {
            if value_type.rewrites() && value_type.write(self.markers().value_of(field), out) {
                return 1;
            }
            if value_type.separators().len() == 1 || field.is_empty() || self.reads_literally {
                let start = out.len();
                self.kind(column).normalise_with(simd, field, self.markers(), out);
                traits.digraphs.contract(simd, out, start);
                return 1;
            }
        }
        let value = repaired(self.markers().value_of(field));
        self.write_values(column, &value, value_type.separators(), out)
    }

    /// Reads the text as one value of the column's type. Failing that, it splits it at each set of
    /// `separators` in turn, and what is left is text.
    #[inline(never)]
    fn write_values(
        &self,
        column: usize,
        text: &str,
        separators: &[&[char]],
        out: &mut Vec<u8>,
    ) -> u16 {
        let (start, value) = (out.len(), self.markers().value_of(text));
        let (value_type, kind) = (self.value_type(column), self.kind(column));
        let is_typed = value.is_empty()
            || value_type.write(value, out)
            || (kind != ColumnKind::Text && kind.write_typed(value, out));
        match separators.iter().position(|own| own.iter().any(|&mark| value.contains(mark))) {
            _ if is_typed => {}
            None => self.write_text(column, value, out),
            Some(at) => {
                let mut count = 0_u16;
                for item in items(value, separators[at]) {
                    let end = out.len();
                    out.extend((end > start).then_some(b' '));
                    match self.write_values(column, item, &separators[at + 1..], out) {
                        0 => out.truncate(end),
                        values => count = count.saturating_add(values),
                    }
                }
                return count;
            }
        }
        u16::from(out.len() > start)
    }

    fn write_text(&self, column: usize, value: &str, out: &mut Vec<u8>) {
        let (start, traits) = (out.len(), self.traits(column));
        let value = if traits.has_quantities { in_standard_units(value) } else { value.into() };
        Simd::with(|simd| fold(simd, &value, out));
        if !self.synonyms.is_empty() {
            self.synonyms.apply(out, start);
        }
        Simd::with(|simd| traits.digraphs.contract(simd, out, start));
    }
}

/// Whether a field can have neither an escape nor a second value.
#[inline(always)]
pub(crate) fn is_plain_ascii(simd: Simd, field: &str) -> bool {
    let mut rest = field.as_bytes();
    loop {
        let [escapes, semicolons, others] =
            simd.byte_masks(rest, [(b'%', b'&'), (b';', b';'), (b'|', 0xFF)]);
        let is_plain = escapes | semicolons | others == 0;
        if rest.len() <= WINDOW || !is_plain {
            return is_plain;
        }
        rest = &rest[WINDOW..];
    }
}
