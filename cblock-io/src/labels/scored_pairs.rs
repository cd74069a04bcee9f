//! Reads the pairs of a cluster job or of another matcher, a row at a time.

use cblock_core::{Column, Pair, Schema, Score, Table};
use encoding_rs::{Encoding, WINDOWS_1252};

use super::file::open;
use super::ids::Ids;
use super::layout::are_sides;
use crate::error::{Context, Result, bail, ensure, error};
use crate::format::Dialect;
use crate::input::Input;
use crate::read::{Pass, Reader};
use crate::records::Parts;
use crate::wording::quoted;

/// The column of scores is the first whose name ends in one of these, tried in this order.
const SCORE_WORDS: [&str; 6] =
    ["probability", "score", "similarity", "confidence", "proba", "prob"];
const SIDES: [&str; 2] = ["left", "right"];

/// Pairs of rows.
#[derive(Debug, Default)]
pub struct ScoredPairs {
    /// In the order of the files.
    pub pairs: Vec<Pair>,
    /// Without scores, each pair has a score of 1.
    pub has_scores: bool,
}

/// A record as a row of pairs names it: its source if that has a column, and its name.
type Name<'a> = (Option<&'a str>, &'a str);

/// Reads pairs of a table's records.
pub fn read_pairs(input: &Input, table: &Table) -> Result<ScoredPairs> {
    let ids = Ids::new(table, table.len() as u64);
    let has_sources = table.schema().source_column().is_some();
    read(input, Dialect::of(table.schema())?.encoding(), &mut |names| {
        let find = |(source, name): Name| match source.filter(|_| has_sources) {
            Some(source) => ids.find_in(source, name),
            None => ids.find(name),
        };
        Ok([find(names[0])?, find(names[1])?])
    })
}

/// Reads pairs without their records, and makes a table of the ids that they name.
///
/// With `link`, a record's source is the start of its name if the first pair's are `SOURCE:ID`, and
/// otherwise its side. Columns of sources are used with or without `link`.
pub fn read_pairs_alone(input: &Input, link: bool) -> Result<(Table, ScoredPairs)> {
    let schema = Schema::new([""; 0]).with_id_column("id");
    let mut table = Table::new(if link { schema.with_source_column("source") } else { schema });
    let mut has_prefixes = None;
    let pairs = read(input, WINDOWS_1252, &mut |names| {
        let split = names.map(|name| name.1.split_once(':'));
        let are_prefixed =
            || link && matches!(split, [Some(left), Some(right)] if left.0 != right.0);
        let has_prefixes = *has_prefixes.get_or_insert_with(are_prefixed);
        let mut find = |side: usize| -> Result<usize> {
            let (source, id) = match names[side] {
                (Some(source), id) => (source, id),
                (None, name) if has_prefixes => split[side].ok_or_else(|| {
                    error!(Id, "{} is not SOURCE:ID, as the first ids are", quoted(name))
                })?,
                (None, id) => (if link { SIDES[side] } else { "" }, id),
            };
            ensure!(!id.is_empty(), Id, "an id is empty");
            table.find_in(source, id).map_or_else(|| Ok(table.push_from(source, id, [""; 0])?), Ok)
        };
        Ok([find(0)?, find(1)?])
    })?;
    if has_prefixes == Some(true) {
        table.qualify_ids();
    } else if link && table.schema().has_qualified_ids() {
        input.notes.send(
            "some ids are in more than one source, and are taken for different records; if the pairs are of \
             more than two sources, give the records too",
        );
    }
    Ok((table, pairs))
}

fn read(
    input: &Input,
    encoding: &'static Encoding,
    find: &mut dyn FnMut([Name; 2]) -> Result<[usize; 2]>,
) -> Result<ScoredPairs> {
    let mut all = ScoredPairs::default();
    for part in Parts::of(input)?.list {
        let mut read_part = || -> Result<()> {
            let Some(mut reader) = open(&part.file, Pass::Last, encoding)? else { return Ok(()) };
            let mut known = None::<Layout>;
            while reader.advance()? {
                let layout = match &known {
                    Some(layout) => layout,
                    None => known.insert(Layout::of(&*reader).at(reader.location())?),
                };
                all.has_scores |= layout.score.is_some();
                all.pairs.extend(layout.pair(&*reader, find).at(reader.location())?);
            }
            Ok(())
        };
        read_part().in_file(part.file.name())?;
    }
    Ok(all)
}

/// The columns of one file.
struct Layout {
    ids: [usize; 2],
    sources: Option<[usize; 2]>,
    score: Option<usize>,
    /// The names of the ids' columns, if a row has them. Files that were joined repeat that row.
    header: Option<[String; 2]>,
}

impl Layout {
    /// From the first row.
    fn of(reader: &dyn Reader) -> Result<Self> {
        let width = reader.columns().len();
        ensure!(width >= 2, MissingColumn, "pairs need the columns left, right and score");
        let cells = Vec::from_iter((0..width).map(|at| reader.field(at).to_owned()));
        let is_text = reader.may_start_with_header();
        let names = if is_text { &cells[..] } else { reader.columns() };
        let keys = Vec::from_iter(names.iter().map(|name| Column::name_key(name)));
        let both = (0..width).flat_map(|a| (0..width).map(move |b| [a, b]));
        let mut sides = both.filter(|&[a, b]| are_sides(&keys[a], &keys[b]));
        // Ids such as a1 and a2 look like sides too.
        let are_ids =
            |&[a, b]: &[usize; 2]| keys[a].contains("id") || [&*keys[a], &*keys[b]] == SIDES;
        let named_ids = sides.clone().find(are_ids);
        let has_header = !is_text
            || cells.get(2).map_or(named_ids.is_some(), |third| {
                !third.is_empty() && third.parse::<f64>().is_err()
            });
        let ids = named_ids.filter(|_| has_header).unwrap_or([0, 1]);
        let sources = sides.find(|&[a, _]| has_header && keys[a].contains("source") && a != ids[0]);
        let named_score =
            SCORE_WORDS.iter().find_map(|word| keys.iter().position(|key| key.ends_with(word)));
        let score = match named_score.filter(|_| has_header) {
            None if width == 3 => (0..width).find(|column| !ids.contains(column)),
            // As a cluster job writes them with --fields.
            None if !has_header && width > 3 && width % 2 == 1 && is_written_score(&cells[2]) => {
                Some(2)
            }
            None if width > 3 => bail!(
                MissingColumn,
                "no column is named score; give the file the header left,right,score"
            ),
            found => found,
        };
        let header = (is_text && has_header).then(|| ids.map(|at| cells[at].clone()));
        Ok(Self { ids, sources, score, header })
    }

    /// `None` for a header.
    fn pair(
        &self,
        reader: &dyn Reader,
        find: &mut dyn FnMut([Name; 2]) -> Result<[usize; 2]>,
    ) -> Result<Option<Pair>> {
        let ids = self.ids.map(|column| reader.field(column));
        if self.header.as_ref().is_some_and(|header| *header == ids) {
            return Ok(None);
        }
        let text = self.score.map_or("1", |column| reader.field(column));
        let score: Score = text.parse().map_err(|_| {
            error!(Malformed, "a score must be a number from 0 to 1, not {}", quoted(text))
        })?;
        let source = |side: usize| self.sources.map(|columns| reader.field(columns[side]));
        let [left, right] = find([(source(0), ids[0]), (source(1), ids[1])])?;
        Ok(Some(Pair::new(left, right, score)))
    }
}

fn is_written_score(text: &str) -> bool {
    text.parse::<Score>().is_ok_and(|score| score.to_ascii() == text.as_bytes())
}
