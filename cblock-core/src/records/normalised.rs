//! One record's normalised fields, computed when first needed and then cached.

use std::ops::Range;

use crate::simd::Simd;
use crate::text::ValueType;
use crate::text::grid::Point;
use crate::util::stable;
use crate::{Record, Schema};

/// Reused from record to record, so that nothing is allocated once it has grown.
#[derive(Debug)]
pub(crate) struct Normalised<'s> {
    schema: &'s Schema,
    text: Vec<u8>,
    /// For each column, the number of the record that it was last normalised for, its span in
    /// `text`, and how many values it has.
    fields: Vec<(u64, Range<usize>, u16)>,
    record_number: u64,
}

impl<'s> Normalised<'s> {
    pub(crate) fn new(schema: &'s Schema) -> Self {
        let fields = vec![(0, 0..0, 0); schema.columns().len()];
        Self { schema, text: Vec::new(), fields, record_number: 1 }
    }

    /// Forgets the last record.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.text.clear();
        self.record_number += 1;
    }

    /// Changes with each [`reset`](Self::reset), so that other caches can tell what is stale.
    #[inline]
    pub(crate) fn record_number(&self) -> u64 {
        self.record_number
    }

    pub(crate) fn schema(&self) -> &'s Schema {
        self.schema
    }

    /// The span of a field followed by some text that was derived from it.
    pub(crate) fn append_derived(&mut self, field: Range<usize>, derived: &[u8]) -> Range<usize> {
        let start = self.text.len();
        self.text.extend_from_within(field);
        if !derived.is_empty() {
            self.text.push(b' ');
            self.text.extend_from_slice(derived);
        }
        start..self.text.len()
    }

    /// The point that a column holds. Of two columns of coordinates, each gives the point of both.
    pub(crate) fn point(&mut self, record: &impl Record, column: usize) -> Option<Point> {
        let schema = self.schema;
        if schema.value_type(column) == ValueType::Point {
            return Point::parse(self.field(record, column));
        }
        let is_coordinate = |&column: &usize| schema.value_type(column) == ValueType::Coordinate;
        let mut coordinates = (0..self.fields.len()).filter(is_coordinate);
        let mut pairs = std::iter::from_fn(|| Some([coordinates.next()?, coordinates.next()?]));
        let spans = pairs.find(|pair| pair.contains(&column))?.map(|at| self.locate(record, at));
        Point::new(spans.map(|span| &self.text[span]))
    }

    /// Where a field's normal form is in [`text`](Self::text). A missing value is empty.
    #[inline(always)]
    pub(crate) fn locate(&mut self, record: &impl Record, column: usize) -> Range<usize> {
        if self.fields[column].0 != self.record_number {
            Simd::with(
                #[inline(always)]
                |simd| {
                    let (schema, start) = (self.schema, self.text.len());
                    let values = schema.normalise_in(simd, record, column, &mut self.text);
                    self.fields[column] = (self.record_number, start..self.text.len(), values);
                },
            );
        }
        self.fields[column].1.clone()
    }

    /// The bytes and the number of values of a field that has been normalised.
    #[inline]
    pub(crate) fn extent(&self, column: usize) -> (usize, u16) {
        (self.fields[column].1.len(), self.fields[column].2)
    }

    #[inline]
    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    #[inline]
    pub(crate) fn field(&mut self, record: &impl Record, column: usize) -> &[u8] {
        let range = self.locate(record, column);
        &self.text[range]
    }

    /// The record's fingerprint: a hash of all its normalised fields. They are laid end to end, so
    /// that one call hashes them.
    #[inline]
    pub(crate) fn fingerprint(&mut self, record: &impl Record) -> u32 {
        self.wide_fingerprint(record) as u32
    }

    /// The fingerprint in 64 bits, which two different records practically never share.
    #[inline]
    pub(crate) fn wide_fingerprint(&mut self, record: &impl Record) -> u64 {
        let Self { schema, text, fields, record_number } = self;
        let first = text.len();
        Simd::with(
            #[inline(always)]
            |simd| {
                for (at, cached) in fields.iter_mut().enumerate() {
                    let start = text.len();
                    if cached.0 == *record_number {
                        text.extend_from_within(cached.1.clone());
                    } else {
                        let values = schema.normalise_in(simd, record, at, text);
                        *cached = (*record_number, start..text.len(), values);
                    }
                    text.push(b'\n');
                }
            },
        );
        stable::hash(&text[first..])
    }
}
