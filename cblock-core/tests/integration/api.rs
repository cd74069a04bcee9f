//! What a calling program relies on: checked records, errors that it can match, and serde.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cblock_core::synthetic::People;
use cblock_core::{
    BlockId, BlockKey, Error, Labels, Learner, Method, OwnedRecord, Record, Schema, Score, Table,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[test]
fn learning_stops_at_whichever_check_says_so() {
    let people = People::new(300, 1);
    let (table, labels) = (people.table(), people.labels());
    for method in [Method::Auto, Method::Tree] {
        let learn = |stop_at: usize| {
            let checks = Arc::new(AtomicUsize::new(0));
            let counter = checks.clone();
            let learner = Learner::new().method(method).max_block_size(10);
            let learner = learner.cancel_when(move || counter.fetch_add(1, Relaxed) == stop_at);
            (learner.learn(&table, &labels), checks.load(Relaxed))
        };
        let (whole, checks) = learn(usize::MAX);
        assert!(whole.is_ok() && checks >= 5);
        for stop_at in 0..checks {
            assert!(matches!(learn(stop_at), (Err(Error::Cancelled), made) if made == stop_at + 1));
        }
    }
}

#[test]
fn cancelling_while_mining_gives_no_model_from_half_the_records() {
    let is_under_way = Arc::new(AtomicUsize::new(0));
    let flag = is_under_way.clone();
    let learner = Learner::new()
        .on_progress(move |stage, done| {
            flag.store(usize::from(stage.contains("mining") && done > 0.1), Relaxed)
        })
        .cancel_when(move || is_under_way.swap(0, Relaxed) == 1);
    assert!(matches!(
        learner.learn(&People::new(9000, 1).table(), &Labels::none()),
        Err(Error::Cancelled)
    ));
}

#[test]
fn a_wrong_setting_is_named() {
    let learner = Learner::new().holdout(0.9);
    assert!(matches!(learner.validate(), Err(Error::Setting { name: "holdout", .. })));
    assert!(matches!(
        learner.learn(&People::new(5, 1).table(), &Labels::none()),
        Err(Error::Invalid(_))
    ));
    assert!(Learner::new().validate().is_ok());
}

#[test]
fn linkage_without_sources_is_refused() {
    let mut table = Table::new(Schema::new(["name"]).with_source_column("source"));
    table.push("1", ["Ada"]).unwrap();
    table.push("2", ["Ada"]).unwrap();
    assert!(matches!(Learner::new().learn(&table, &Labels::none()), Err(Error::MissingSource)));
    let mut mixed = table.clone();
    mixed.push_from("b", "3", ["Ada"]).unwrap();
    let model = Learner::new().learn(&mixed, &Labels::none()).unwrap();
    assert_eq!(model.block(&mixed).unwrap().pairs().len(), 2);
    assert!(matches!(model.block(&table), Err(Error::MissingSource)));
}

#[test]
fn records_are_built_by_name_and_checked() {
    let schema =
        Schema::new(["first name", "city"]).with_id_column("id").with_source_column("shop");
    let record = schema.record("1", [("Shop", "a"), ("id", "1"), ("first_name", "Ada")]).unwrap();
    assert_eq!((record.source(), record.field(0), record.field(1)), ("a", "Ada", ""));
    assert!(schema.check(&record).is_ok());
    assert!(matches!(schema.record("1", [("town", "x")]), Err(Error::UnknownColumn { .. })));
    assert!(matches!(
        schema.record("1", [("city", "x"), ("CITY", "y")]),
        Err(Error::RepeatedColumn(_))
    ));
    assert!(matches!(
        schema.check(&OwnedRecord::new("1", ["Ada"])),
        Err(Error::FieldCount { expected: 2, found: 1, .. })
    ));
    assert!(matches!(schema.check(&OwnedRecord::new("1", ["Ada", ""])), Err(Error::MissingSource)));
}

#[test]
fn punctuation_alone_is_missing() {
    let schema = Schema::new(["name"]);
    assert!(
        ["", " ", "---", " ?! ", "\u{2014}", "NULL"].iter().all(|field| schema.is_missing(field))
    );
    assert!(!["0", "-1", "Null", "北"].iter().any(|field| schema.is_missing(field)));
}

#[test]
fn pairs_need_no_io_result() {
    let table = People::new(300, 1).table();
    let model = Learner::new().max_block_size(10).learn(&table, &Labels::none()).unwrap();
    let blocking = model.block(&table).unwrap();
    let rows =
        blocking.pairs().into_iter().map(|p| (p.left().min(p.right()), p.left().max(p.right())));
    assert_eq!(rows.len(), crate::common::pairs_in_blocks(&blocking).len());
    assert_eq!(
        rows.collect::<std::collections::BTreeSet<_>>(),
        crate::common::pairs_in_blocks(&blocking)
    );
    assert_eq!(blocking.try_for_each_pair(|_| Err("stop")), Err("stop"));
}

fn round_trip<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(value: T) -> String {
    let json = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<T>(&json).unwrap(), value);
    json
}

#[test]
fn results_go_through_serde() {
    assert_eq!(round_trip("0.731204".parse::<Score>().unwrap()), "0.731204");
    assert_eq!(round_trip("a0k3v9q2m7xe".parse::<BlockKey>().unwrap()), r#""a0k3v9q2m7xe""#);
    assert_eq!(round_trip("a0k3v9q2m7xe.3".parse::<BlockId>().unwrap()), r#""a0k3v9q2m7xe.3""#);
    assert!(serde_json::from_str::<Score>("1.5").is_err());
    assert!(serde_json::from_str::<BlockId>(r#""a0k3v9q2m7xe.0""#).is_err());

    let table = People::new(50, 1).table();
    let (model, summary) = Learner::new().learn_with_summary(&table, &Labels::none()).unwrap();
    round_trip(summary);
    round_trip(model.block(&table).unwrap().top_pairs(1));
    let mut index = cblock_core::Index::new(model);
    index.insert(&table.row(0));
    assert!(
        round_trip(index.candidates(&table.row(1)))
            .starts_with(r#"[{"id":"p1","source":"","score":0."#)
    );
}
