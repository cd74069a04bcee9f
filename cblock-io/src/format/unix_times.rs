//! Lets a mapper read dates in Unix time as a reader of whole files does: in one unit for a column.
//!
//! One value cannot show its unit, since a date near 1970 is a small number in any. A reducer sees
//! only single lines. So the mapper writes out the dates that a line alone would be misread for.

use super::{EpochEvidence, EpochUnit, Format, LineFields, LineParser};

/// The date columns that hold Unix time although the model's did not, each with its unit.
pub struct UnixTimes(Vec<(usize, EpochUnit)>);

impl UnixTimes {
    /// Goes by the first lines of an input.
    pub fn find(lines: &[String], parser: &mut LineParser) -> Self {
        let (mut fields, dates) = (parser.fields(), parser.other_dates.clone());
        let with_unit = |wanted: usize| {
            let values = lines.iter().filter_map(|line| parser.spelling(line, wanted, &mut fields));
            let mut evidence = EpochEvidence::default();
            values.for_each(|value| evidence.add(&value));
            Some((wanted, evidence.majority_unit()?))
        };
        Self(dates.into_iter().filter_map(with_unit).collect())
    }

    /// The line with those dates in ISO 8601, if any would be misread. `fields` is scratch space.
    #[inline]
    pub fn rewrite(
        &self,
        line: &str,
        parser: &mut LineParser,
        fields: &mut LineFields,
    ) -> Option<String> {
        self.0.iter().fold(None, |rewritten, &(wanted, unit)| {
            let line = rewritten.as_deref().unwrap_or(line);
            with_iso_date(line, wanted, unit, parser, fields).or(rewritten)
        })
    }
}

#[inline(never)]
fn with_iso_date(
    line: &str,
    wanted: usize,
    unit: EpochUnit,
    parser: &mut LineParser,
    fields: &mut LineFields,
) -> Option<String> {
    let number = parser.spelling(line, wanted, fields)?;
    let is_json = parser.dialect.format == Format::JsonLines;
    if is_json && EpochEvidence::of([&*number]).unit() == Some(unit) {
        return None;
    }
    let date = unit.to_iso(&number)?;
    // Another field may have the same digits, so each place is tried, with and without quotes.
    let spellings = [date.clone(), format!("\"{date}\"")];
    let edits = |(at, _)| {
        spellings.each_ref().map(|new| [&line[..at], new, &line[at + number.len()..]].concat())
    };
    let mut edits = line.match_indices(&number).flat_map(edits);
    edits.find(|edit| parser.spelling(edit, wanted, fields).as_ref() == Some(&date))
}
