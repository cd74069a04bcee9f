//! A reader of whole files and a mapper's parser give a model the same records.

use cblock_core::{Column, ColumnKind, DateOrder, Record, Schema};
use cblock_io::format::{Dialect, Escape, Format, LineParser, Parsed, Separator, UnixTimes};
use cblock_io::{Input, ReadOptions, SchemaOptions};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::common::Scratch;

const HEADER: [&str; 3] = ["id", "name", "born"];

/// Each record's id and trimmed fields, as a mapper passes them on and a reducer reads them.
fn by_lines(text: &str, schema: &Schema) -> Vec<Vec<String>> {
    let dialect = Dialect::of(schema).unwrap();
    let mut parser = LineParser::new(schema, &dialect, dialect.clone()).unwrap();
    let lines = Vec::from_iter(text.lines().map(String::from));
    let (unix_times, mut fields) = (UnixTimes::find(&lines, &mut parser), parser.fields());
    let read = |line: String| {
        let line = unix_times.rewrite(&line, &mut parser, &mut fields).unwrap_or(line);
        let is_record = parser.parse(&line, &mut fields).unwrap() == Parsed::Record;
        is_record.then(|| cells(&parser.record(&line, &fields)))
    };
    lines.into_iter().filter_map(read).collect()
}

fn cells(record: &impl Record) -> Vec<String> {
    [record.id(), record.field(0), record.field(1)].map(|cell| cell.trim().into()).into()
}

fn file(dialect: &Dialect, rows: &[[String; 3]]) -> String {
    let mut text = dialect.header_line();
    for row @ [id, name, born] in rows {
        match dialect.syntax() {
            Some(syntax) => syntax.write_line(&mut text, row),
            None => {
                let born =
                    born.parse::<i64>().map_or(born.as_str().into(), serde_json::Value::from);
                let object = serde_json::json!({"id": id, "name": [name, null, id], "born": born});
                text.extend(format!("{object}\n").bytes());
            }
        }
    }
    String::from_utf8(text).unwrap()
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let delimited =
        [Separator::COMMA, Separator::TAB, "~|~".parse().unwrap()].map(Format::Delimited);
    let formats = prop::sample::select([&delimited[..], &[Format::JsonLines]].concat());
    let escapes = prop::sample::select(vec![Escape::None, Escape::Spark, Escape::MySql]);
    (formats, escapes).prop_map(|(format, escape)| Dialect {
        escape: Some(escape),
        ..Dialect::new(format, HEADER.map(String::from).into())
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    /// The dates are Unix time in any unit, and a third are near 1970. The model was learned from
    /// a file with later dates in that unit, or from one with ordinary dates.
    #[test]
    fn files_and_lines_agree(
        dialect in dialects(),
        names in prop::collection::vec("[a-cé北0 ,;|~\"'\\\\\t-]{0,9}", 20..40),
        far_days in prop::collection::vec(2000..20_000i64, 40),
        near_days in prop::collection::vec(prop_oneof![-120..120i64, Just(1000)], 40),
        per_day in prop::sample::select(vec![86_400, 86_400_000, 86_400_000_000i64]),
        model_has_unit: bool,
    ) {
        let file_with = |every_third: &[i64]| {
            let row = |(at, name): (usize, &String)| {
                let days = if at % 3 == 0 { every_third[at] } else { far_days[at] };
                let born = if at == 5 { "".into() } else { (days * per_day).to_string() };
                [format!("r{at}"), name.clone(), born]
            };
            file(&dialect, &Vec::from_iter(names.iter().enumerate().map(row)))
        };
        let (scratch, mut options) = (Scratch::new(), ReadOptions::default());
        options.escape = dialect.escape;
        let open = |name, text: &str| {
            Input::path(scratch.write(name, text).path(name)).options(options.clone())
        };
        let text = file_with(&near_days);
        let input = open("in", &text);
        let schema = if model_has_unit {
            let later = open("later", &file_with(&far_days));
            later.read(&SchemaOptions::default()).unwrap().schema().clone()
        } else {
            let born = Column::of_kind("born", ColumnKind::Date(DateOrder::DayFirst));
            dialect.store_in(Schema::new([born, "name".into()]).with_id_column("id"))
        };
        let by_file = Vec::from_iter(input.read_as(&schema).unwrap().rows().map(|row| cells(&row)));
        prop_assert!(by_file[1][1].contains('-'), "{:?} is no date", by_file[1]);
        prop_assert_eq!(by_lines(&text, &schema), by_file);
    }
}
