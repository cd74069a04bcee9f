//! Compares two records field by field.

use cblock_core::Table;
use cblock_core::internal::{FieldFeature, FieldReader, Scorer, Tally};

/// The cost of learning grows with the square of the columns, so only the weightiest are compared.
const MAX_COLUMNS: usize = 32;
/// How many records show which columns those are.
const WEIGHED_RECORDS: usize = 1000;

/// How one field of two records compares. A field's *coverage* is the share of its features, by
/// squared weight, that the other record has in any field. So a value in the wrong column agrees.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    is_present: bool,
    /// The lesser and the greater coverage, in 255ths.
    coverage: [u8; 2],
    /// Whether each has tokens with digits that the other lacks, by their rarity, in 255ths.
    conflict: u8,
}

impl Comparison {
    pub const TERMS: usize = 5;

    /// The greater coverage, so that a shortened value agrees with the whole. `None` if a value is
    /// missing.
    pub fn agreement(self) -> Option<f32> {
        self.is_present.then(|| f32::from(self.coverage[1]) / 255.0)
    }

    /// Near 1 only if the values have almost nothing in common.
    pub fn disagreement(self) -> Option<f32> {
        self.agreement().map(|agreement| fourth_power(1.0 - agreement))
    }

    /// The inputs of a table's own model. A missing value is no evidence, so all are 0 for it.
    pub fn terms(self) -> [f32; Self::TERMS] {
        [
            f32::from(self.is_present),
            self.agreement().unwrap_or(0.0),
            self.disagreement().unwrap_or(0.0),
            fourth_power(f32::from(self.coverage[0]) / 255.0),
            f32::from(self.conflict) / 255.0,
        ]
    }
}

fn fourth_power(value: f32) -> f32 {
    (value * value) * (value * value)
}

/// The columns that are compared, and the means to read them.
#[derive(Debug)]
pub struct Fields<'a> {
    table: &'a Table,
    scorer: &'a Scorer,
    pub columns: Vec<usize>,
}

impl<'a> Fields<'a> {
    pub fn new(table: &'a Table, scorer: &'a Scorer) -> Self {
        let mut weights = vec![0.0; table.schema().columns().len()];
        let (mut reader, mut features) = (scorer.reader(), Vec::new());
        for row in (0..table.len()).step_by(table.len().div_ceil(WEIGHED_RECORDS).max(1)) {
            reader.read(table.row(row), &mut features);
            features
                .iter()
                .for_each(|own| weights[usize::from(own.column)] += own.weight * own.weight);
        }
        let mut columns = Vec::from_iter(0..weights.len());
        columns.sort_by(|&a, &b| f32::total_cmp(&weights[b], &weights[a]));
        columns.truncate(MAX_COLUMNS);
        columns.sort_unstable();
        Self { table, scorer, columns }
    }

    /// Scratch space for one thread.
    pub fn comparer(&self) -> Comparer<'_> {
        Comparer {
            fields: self,
            reader: self.scorer.reader(),
            features: Default::default(),
            left_row: None,
            numbers: Tally::default(),
            places: Vec::new(),
            is_shared: Vec::new(),
            sums: Default::default(),
        }
    }
}

/// Of the features of one field, or of one record.
#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    all: f32,
    shared: f32,
    unshared_digits: f32,
}

impl Sums {
    #[inline]
    fn add(&mut self, feature: &FieldFeature, is_shared: bool) {
        let (square, shared) = (feature.weight * feature.weight, f32::from(is_shared));
        self.all += square * f32::from(is_shared | !feature.is_variant);
        self.shared += square * shared;
        self.unshared_digits += feature.digit_rarity * (1.0 - shared);
    }

    fn coverage(self) -> f32 {
        self.shared / self.all.max(f32::MIN_POSITIVE)
    }
}

pub struct Comparer<'a> {
    fields: &'a Fields<'a>,
    reader: FieldReader<'a>,
    features: [Vec<FieldFeature>; 2],
    /// The last left record is kept, with its distinct features and the place of each feature among those.
    left_row: Option<usize>,
    numbers: Tally<()>,
    places: Vec<u32>,
    /// For each of those, whether the right record has it.
    is_shared: Vec<bool>,
    sums: [Vec<Sums>; 2],
}

impl Comparer<'_> {
    /// Appends a comparison for each column, and returns the greater coverage of the whole records.
    pub fn compare(&mut self, rows: [usize; 2], comparisons: &mut Vec<Comparison>) -> f32 {
        let Self {
            fields,
            reader,
            features: [left, right],
            left_row,
            numbers,
            places,
            is_shared,
            sums,
        } = self;
        let Fields { table, columns, .. } = fields;
        if left_row.replace(rows[0]) != Some(rows[0]) {
            reader.read(table.row(rows[0]), left);
            numbers.reset(left.len());
            left.iter().for_each(|feature| _ = numbers.entry(feature.number));
            places.clear();
            places.extend(left.iter().filter_map(|feature| numbers.position(feature.number)));
        }
        reader.read(table.row(rows[1]), right);
        for sums in sums.iter_mut() {
            sums.clear();
            sums.resize(table.schema().columns().len(), Sums::default());
        }
        // The last place takes the features that the left record lacks.
        is_shared.clear();
        is_shared.resize(left.len() + 1, false);
        for feature in right.iter() {
            let place = numbers.position(feature.number);
            is_shared[place.map_or(left.len(), |place| place as usize)] = true;
            sums[1][usize::from(feature.column)].add(feature, place.is_some());
        }
        for (feature, &place) in left.iter().zip(places.iter()) {
            sums[0][usize::from(feature.column)].add(feature, is_shared[place as usize]);
        }
        let byte = |share: f32| (share * 255.0 + 0.5) as u8;
        comparisons.extend(columns.iter().map(|&column| {
            let (a, b) = (sums[0][column], sums[1][column]);
            if a.all == 0.0 || b.all == 0.0 {
                return Comparison::default();
            }
            let coverage = [a.coverage().min(b.coverage()), a.coverage().max(b.coverage())];
            let conflict = a.unshared_digits.min(b.unshared_digits);
            let conflict = byte(conflict / (1.0 + conflict));
            Comparison { is_present: true, coverage: coverage.map(byte), conflict }
        }));
        let whole = |sums: &[Sums]| {
            let (all, shared) = (sums.iter().map(|own| own.all), sums.iter().map(|own| own.shared));
            Sums { all: all.sum(), shared: shared.sum(), unshared_digits: 0.0 }.coverage()
        };
        whole(&sums[0]).max(whole(&sums[1]))
    }
}
