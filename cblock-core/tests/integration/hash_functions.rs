//! The value of each hash function, as a model gives it.

use crate::common::table_of;
use cblock_core::{
    Column, ColumnKind, Error, HashFunction, Labels, Learner, Method, Model, OwnedRecord, Registry,
    Schema, Table, Transform,
};

/// Rows that every transform splits.
const ROWS: [&str; 6] =
    ["oak 1", "oak elm 22", "ash yew 333", "ash yew 333 fir", "zelkova 4", "9000"];

fn model_of(transform: Transform, registry: &Registry) -> Model {
    let mut table = Table::new(Schema::new([Column::of_kind("text", ColumnKind::Text)]));
    ROWS.iter().for_each(|text| _ = table.push(text, [text]).unwrap());
    let learner =
        Learner::new().method(Method::Single).max_block_size(2).rounds(1).built_in_hashes(false);
    let learner = learner.registry(registry.clone()).hash(HashFunction::new("text", transform));
    learner.learn(&table, &Labels::from_rows([(0, 1)])).unwrap()
}

fn value(model: &Model, text: &str) -> String {
    model.router().trace(&OwnedRecord::new("x", [text])).remove(0).steps.remove(0).value
}

#[test]
fn each_transform_gives_its_value() {
    for (transform, text, expected) in [
        (Transform::Identity, " The  Godfather, II", "the godfather ii"),
        (Transform::Prefix(3), "Émile", "emi"),
        (Transform::Prefix(1), "北京", "北"),
        (Transform::Suffix(3), "Zola!", "ola"),
        (Transform::Suffix(5), "🙂", "🙂"),
        (Transform::FrequentCharacters(3), "mississippi m", "ims"),
        (Transform::FirstToken, "Francis Ford Coppola", "francis"),
        (Transform::LastToken, "Francis Ford Coppola", "coppola"),
        (Transform::LongestToken, "Francis Ford Coppola", "francis"),
        (Transform::LastToken, "北京大学", "大学"),
        (Transform::Round(5.0), "1974", "1970"),
        (Transform::Round(5.0), "unknown", "unknown"),
        (Transform::Soundex, "Ashcraft Tymczak", "A261"),
        (Transform::LastSoundex, "Ashcraft Tymczak", "T522"),
        (Transform::FirstNumber, "12 Oak St 7", "12"),
        (Transform::FirstNumber, "Oak St", ""),
        (Transform::LastDigits(7), "+1 (310) 472-1211", "4721211"),
        (Transform::RarestToken, "unseen oak zelkova", "oak"),
        (Transform::TokenMinHash(1), "Yew, yew", "yew"),
        (Transform::GramMinHash(1), "ab-cd", "abcd"),
        (Transform::GramMinHash(1), "ab", "ab"),
    ] {
        let model = model_of(transform.clone(), &Registry::new());
        assert_eq!(value(&model, text), expected, "{transform}");
        for missing in ["", "  ", "---", "NULL", "\\N"] {
            assert_eq!(value(&model, missing), "", "{transform}");
        }
        assert_eq!(value(&model, "B\u{e4}r"), value(&model, "Ba\u{308}r"));
    }
}

#[test]
fn a_custom_function_must_be_registered_to_load() {
    let registry = Registry::new().with("length", |fields| fields[0].len().to_string());
    let model = model_of(Transform::Custom("length".into()), &registry);
    let bytes = model.to_bytes().unwrap();
    assert_eq!(value(&Model::from_bytes_with(&bytes, &registry).unwrap(), "Not, folded"), "11");
    let refusal = Model::from_bytes(&bytes).unwrap_err();
    assert!(matches!(&refusal, Error::UnregisteredHash(name) if name == "length"));
    assert!(refusal.to_string().contains("\"length\""));
}

#[test]
fn a_function_that_cannot_work_is_refused_before_learning() {
    let table = table_of(&["a", "b"], &[vec!["1", "2"]]);
    for (function, cause) in [
        (HashFunction::new("c", Transform::Identity), "no column is named \"c\""),
        (HashFunction::new("a", Transform::Prefix(0)), "out of range"),
        (HashFunction::new("a", Transform::Round(f64::NAN)), "out of range"),
        (HashFunction::across(["a", "b"], Transform::Soundex), "only one column"),
        (
            HashFunction::new("a", Transform::Custom("mine".into())),
            "\"mine\", which is not registered",
        ),
    ] {
        let error = Learner::new().hash(function).learn(&table, &Labels::none()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
