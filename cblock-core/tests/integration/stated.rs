//! What the caller states beats what the learner infers.

use cblock_core::{
    Column, ColumnKind, DateOrder, DecimalMark, HashFunction, Labels, Learner, Method, Model,
    OwnedRecord, Schema, Table, Transform,
};

fn table(column: Column, value: impl Fn(usize) -> String) -> Table {
    let mut table = Table::new(Schema::new([column]));
    (0..300).for_each(|row| _ = table.push(&row.to_string(), [value(row)]).unwrap());
    table
}

fn learn(table: &Table) -> Model {
    Learner::new().learn(table, &Labels::none()).unwrap()
}

fn phone(row: usize) -> String {
    format!("{}-555-{:04}", 201 + row % 7, row * 31)
}

#[test]
fn a_stated_kind_decides_the_normal_form() {
    type Values = fn(usize) -> String;
    let month_first = ColumnKind::Date(DateOrder::MonthFirst);
    let cases: [(ColumnKind, Values, &str, &str); 6] = [
        (
            ColumnKind::Number(DecimalMark::Comma),
            |row| format!("1.{row:03},5"),
            "1.234,5",
            "1234.5",
        ),
        (
            ColumnKind::Number(DecimalMark::Point),
            |row| (4_400_000 + row).to_string(),
            "94400001",
            "94400001",
        ),
        (ColumnKind::Text, phone, "+1 201-555-0199", "1 201 555 0199"),
        (
            ColumnKind::Text,
            |row| format!("a.b{row}@example.org"),
            "a.b+c@example.org",
            "a b c example org",
        ),
        (
            ColumnKind::Text,
            |row| format!("{row:08x}-aaaa-4aaa-9aaa-aaaaaaaaaaaa"),
            "ab-cd",
            "ab cd",
        ),
        (month_first, |row| format!("{}031999", 10 + row % 19), "01022024", "20240102"),
    ];
    for (kind, values, value, expected) in cases {
        let mut set_later = table(Column::new("v"), values);
        set_later.set_kind(0, kind);
        for table in [table(Column::of_kind("v", kind), values), set_later] {
            assert_eq!(learn(&table).normalise(0, value), expected, "{kind:?}");
        }
    }
    let inferred = learn(&table(Column::new("v"), phone));
    assert_eq!(inferred.normalise(0, "+1 201-555-0199"), "2015550199");
}

#[test]
fn a_saved_model_remembers_which_kinds_were_stated() {
    for (column, is_phone) in
        [(Column::of_kind("v", ColumnKind::Text), false), (Column::new("v"), true)]
    {
        let saved = Model::from_bytes(&learn(&table(column, phone)).to_bytes().unwrap()).unwrap();
        let again = learn(&table(saved.schema().columns()[0].clone(), phone));
        assert_eq!(again.schema().columns()[0].compared_as().is_some(), is_phone);
    }
}

#[test]
fn the_callers_hash_function_sees_the_value_as_its_kind_reads_it() {
    let learner = Learner::new().method(Method::Single).rounds(1).built_in_hashes(false);
    let learner = learner.hash(HashFunction::new("v", Transform::FirstNumber));
    let model =
        learner.learn(&table(Column::new("v"), phone), &Labels::from_rows([(0, 7)])).unwrap();
    let trace = model.router().trace(&OwnedRecord::new("new", ["12-555-0199"]));
    assert_eq!(trace[0].steps[0].value, "12");
}
