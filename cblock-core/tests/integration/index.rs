//! The in-memory index.

use std::collections::BTreeMap;
use std::sync::RwLock;

use cblock_core::synthetic::People;
use cblock_core::{
    Candidate, Error, Index, Labels, Learner, Method, Model, OwnedRecord, Record, Schema, Table,
};

fn ids(index: &Index, record: &impl Record) -> Vec<String> {
    index.candidates(record).into_iter().map(|candidate| candidate.id).collect()
}

#[test]
fn it_gives_the_pairs_and_scores_of_the_batch_job() {
    let people = People::new(600, 1);
    let table = people.table();
    let model = Learner::new()
        .method(Method::Tree)
        .max_block_size(20)
        .learn(&table, &people.labels())
        .unwrap();
    let mut expected = vec![BTreeMap::new(); table.len()];
    for pair in model.block(&table).unwrap().top_pairs(usize::MAX) {
        for (own, other) in [(pair.left(), pair.right()), (pair.right(), pair.left())] {
            expected[own].insert(table.row(other).id().to_owned(), pair.score());
        }
    }
    let mut index = Index::new(model);
    table.rows().for_each(|row| assert!(!index.insert(&row)));
    for (row, expected) in table.rows().zip(expected) {
        let found = index.candidates(&row);
        assert!(found.is_sorted_by(|a, b| a.score >= b.score));
        assert_eq!(
            found.into_iter().map(|c| (c.id, c.score)).collect::<BTreeMap<_, _>>(),
            expected
        );
    }
}

#[test]
fn records_that_the_model_never_saw_find_their_duplicates() {
    let people = People::new(4000, 2);
    let records: Vec<_> = people.records().collect();
    let all = people.table();
    let mut known = Table::new(all.schema().clone());
    all.rows().take(3500).for_each(|row| _ = known.push(row.id(), row.fields()).unwrap());
    let mut index = Index::new(Learner::new().learn(&known, &Labels::none()).unwrap());
    known.rows().for_each(|row| assert!(!index.insert(&row)));
    let wanted: Vec<_> = people.labels().iter().filter(|&(a, b)| a < 3500 && b >= 3500).collect();
    let found = wanted
        .iter()
        .filter(|&&(a, b)| ids(&index, &records[b]).iter().any(|id| id == records[a].id()));
    assert!(found.count() as f64 > 0.98 * wanted.len() as f64);
}

fn one_block_model(schema: Schema) -> Model {
    Learner::new().max_block_size(10).learn(&Table::new(schema), &Labels::none()).unwrap()
}

#[test]
fn records_can_be_replaced_and_removed() {
    let mut index = Index::new(one_block_model(Schema::new(["name"])));
    let query = OwnedRecord::new("q", ["Ada Lovelace"]);
    index.insert(&OwnedRecord::new("1", ["Alan Turing"]));
    index.insert(&OwnedRecord::new("2", ["Ada King"]));
    assert_eq!(ids(&index, &query), ["2", "1"]);
    assert!(index.insert(&OwnedRecord::new("1", ["Ada Lovelace"])));
    assert_eq!((ids(&index, &query), index.len()), (vec!["1".into(), "2".into()], 2));
    assert!(index.remove("1") && !index.remove("1"));
    assert_eq!(ids(&index, &query), ["2"]);
}

#[test]
fn a_look_up_is_bounded_by_the_cap_and_skips_its_own_source() {
    let mut index = Index::new(one_block_model(Schema::new(["name"]).with_source_column("source")));
    (0..500).for_each(|id| {
        assert!(!index.insert(&OwnedRecord::new(id.to_string(), ["x"]).with_source("a")))
    });
    assert_eq!(ids(&index, &OwnedRecord::new("q", ["x"]).with_source("b")).len(), 10);
    assert_eq!(ids(&index, &OwnedRecord::new("q", ["x"]).with_source("a")).len(), 0);
    assert!(!index.remove("7") && index.remove_from("a", "7"));
}

#[test]
fn records_of_the_own_source_never_crowd_out_another_source() {
    // With many sources, the later ones share their posting lists.
    for other_sources in [0, 9] {
        let schema = Schema::new(["name"]).with_source_column("source");
        let mut index = Index::new(one_block_model(schema));
        let record = |source: &str, id: usize, name: &str| {
            OwnedRecord::new(id.to_string(), [name]).with_source(source)
        };
        for source in 0..other_sources {
            index
                .insert_all((0..100).map(|id| record(&format!("s{source}"), id, "Grace Hopper")))
                .unwrap();
        }
        index.insert(&record("b", 0, "Ada Lovelace"));
        index.insert_all((0..30_000).map(|id| record("a", id, "Ada Lovelace"))).unwrap();
        for id in 0..100 {
            let query = record("a", id, "Ada Lovelace");
            let expanded = index.search_expanded(&query, 10);
            for found in [index.candidates(&query), index.search(&query, 10), expanded] {
                assert_eq!((&found[0].source[..], found[0].score.value()), ("b", 1.0));
                assert!(found.len() <= 10 && found.iter().all(|candidate| candidate.source != "a"));
            }
        }
    }
}

/// The share of the duplicates among the first `stored` people that `look_up` gives for the rest.
fn recall(people: &People, stored: usize, look_up: impl Fn(&OwnedRecord) -> Vec<Candidate>) -> f64 {
    let records: Vec<_> = people.records().collect();
    let wanted: Vec<_> =
        people.labels().iter().filter(|&(a, b)| a < stored && b >= stored).collect();
    let is_found =
        |&&(a, b): &&(usize, usize)| look_up(&records[b]).iter().any(|c| c.id == records[a].id());
    wanted.iter().filter(is_found).count() as f64 / wanted.len() as f64
}

fn learned_from(people: &People, records: usize) -> Model {
    let mut table = Table::new(Schema::new(People::COLUMNS.iter().copied()));
    for record in people.records().take(records) {
        table
            .push(record.id(), (0..People::COLUMNS.len()).map(|column| record.field(column)))
            .unwrap();
    }
    Learner::new().learn(&table, &Labels::none()).unwrap()
}

#[test]
fn it_stays_good_as_it_outgrows_its_model() {
    let people = People::new(9000, 3);
    for learned in [0, 84, 8000] {
        let mut index = Index::new(learned_from(&people, learned));
        index.insert_all(people.records().take(8000)).unwrap();
        let found = recall(&people, 8000, |record| index.search(record, 10));
        assert!(
            found > 0.98
                && found
                    >= recall(&people, 8000, |record| index.search_exhaustive(record, 10)) - 0.005
        );
        assert!(recall(&people, 8000, |record| index.candidates(record)) > 0.98, "{learned}");
        assert_eq!(index.should_relearn(), learned < 8000);
        assert_eq!(
            (index.staleness().learned_from, index.staleness().records),
            (learned as u64, 8000)
        );
    }
}

#[test]
fn records_of_another_kind_call_for_learning_again() {
    let people = People::new(2000, 4);
    let mut index = Index::new(learned_from(&people, 1000));
    index.insert_all(people.records().skip(1000)).unwrap();
    assert!(!index.should_relearn());
    let reversed = |record: OwnedRecord| {
        OwnedRecord::new(
            record.id(),
            (0..7).map(|column| String::from_iter(record.field(column).chars().rev())),
        )
    };
    assert_eq!(index.insert_all(people.records().skip(1000).map(reversed)).unwrap(), 1000);
    assert!(index.should_relearn(), "{:?}", index.staleness());
}

#[test]
fn search_gives_the_scores_of_the_batch_job() {
    let table = People::new(1500, 5).table();
    let model = Learner::new().learn(&table, &Labels::none()).unwrap();
    let best = model.block(&table).unwrap().top_pairs(1);
    let mut index = Index::new(model);
    index.insert_all(table.rows()).unwrap();
    for pair in best.iter().filter(|pair| pair.score().value() > 0.5) {
        let found = index.search(&table.row(pair.left()), 20);
        let found = found.iter().find(|c| c.id == table.row(pair.right()).id());
        assert_eq!(found.map(|candidate| candidate.score), Some(pair.score()));
    }
}

#[test]
fn an_expanded_search_finds_a_duplicate_through_another() {
    let people = People::new(1500, 8);
    let mut index = Index::new(learned_from(&people, 1500));
    index.insert_all(people.records()).unwrap();
    let columns = People::COLUMNS.len();
    let with = |id: &str, fields: &[&str]| {
        OwnedRecord::new(id, (0..columns).map(|at| fields.get(at).copied().unwrap_or("")))
    };
    // The far record has nothing in common with the query, and the ten decoys have a little.
    let query = with("query", &["Quillon", "Vexmoor"]);
    index.insert(&with("near", &["Quillon", "Vexmoor", "", "Zyxwick Wharf", "Jubjub"]));
    index.insert(&with("far", &["", "", "", "Zyxwick Wharf", "Jubjub"]));
    for decoy in 0..10 {
        index.insert(&with(
            &format!("decoy{decoy}"),
            &["Quilt", "Vexley", "", &format!("x{decoy}")],
        ));
    }
    let has_far = |found: &[Candidate]| found.iter().any(|candidate| candidate.id == "far");
    let (plain, expanded) = (index.search(&query, 6), index.search_expanded(&query, 6));
    assert!(!has_far(&plain) && has_far(&expanded), "{plain:?} {expanded:?}");

    for record in people.records().take(100).chain([query]) {
        let (found, all) = (index.search_expanded(&record, 6), index.search(&record, usize::MAX));
        assert!(found.len() == 6 && found.is_sorted_by(|a, b| a.score >= b.score && a.id != b.id));
        for candidate in &found {
            let direct = all.iter().find(|other| other.id == candidate.id);
            assert_eq!(candidate.score, direct.map(|other| other.score).unwrap_or_default());
        }
        assert!(index.search(&record, 3).iter().all(|candidate| found.contains(candidate)));
    }
}

#[test]
fn any_k_and_any_record_can_be_asked_for() {
    let people = People::new(1500, 6);
    let mut index = Index::new(learned_from(&people, 84));
    let query = people.records().next().unwrap();
    assert!(index.search(&query, 5).is_empty());
    index.insert_all(people.records()).unwrap();
    assert!(index.search(&query, 0).is_empty() && index.search_expanded(&query, 0).is_empty());
    assert_eq!(index.search_expanded(&query, usize::MAX)[..3], index.search(&query, 3));
    assert_eq!(index.search(&query, usize::MAX), index.search_exhaustive(&query, usize::MAX));
    let blank = OwnedRecord::new("blank", [""; 7]);
    index.insert(&blank);
    assert!(index.search(&blank, 5).is_empty() && index.contains("blank"));
    assert!(index.search_expanded(&blank, 5).is_empty());
}

#[test]
fn a_wrong_record_is_refused_by_the_checked_inserts() {
    let mut index = Index::new(one_block_model(Schema::new(["name", "city"])));
    let [good, short, later] =
        [("1", 2), ("2", 1), ("3", 2)].map(|(id, fields)| OwnedRecord::new(id, vec!["x"; fields]));
    assert!(matches!(
        index.try_insert(&short),
        Err(Error::FieldCount { expected: 2, found: 1, .. })
    ));
    assert!(index.is_empty());
    assert!(
        matches!(index.insert_all([good, short, later]), Err(Error::InRecord { id, .. }) if id == "2")
    );
    assert_eq!(Vec::from_iter(index.iter()), [("", "1")]);
}

#[test]
fn readers_beside_a_writer_see_whole_updates() {
    let people = People::new(600, 7);
    let records: Vec<_> = people.records().collect();
    let copy = |id: &str| OwnedRecord::new(id, (0..7).map(|column| records[0].field(column)));
    let index = RwLock::new(Index::new(learned_from(&people, 84)));
    index.write().unwrap().insert(&copy("kept"));
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for (at, record) in records[1..].iter().enumerate() {
                let mut index = index.write().unwrap();
                index.insert(record);
                index.insert(&copy("kept"));
                index.remove(records[at / 2].id());
            }
        });
        for _ in 0..3 {
            scope.spawn(|| {
                for _ in 0..300 {
                    let index = index.read().unwrap();
                    let found = index.search(&copy("query"), 5);
                    assert!(found.iter().any(|c| c.id == "kept" && c.score.value() == 1.0));
                    assert!(found.iter().all(|candidate| index.contains(&candidate.id)));
                }
            });
        }
        writer.join().unwrap();
    });
}

#[test]
fn a_record_of_common_values_is_found_among_more_than_a_search_can_read() {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    let answers = |row: usize| {
        let draw = |column| BuildHasherDefault::<DefaultHasher>::new().hash_one((row, column));
        Vec::from_iter((0..16).map(|column| (draw(column) % 4).to_string()))
    };
    let mut table = Table::new(Schema::new((0..16).map(|column| format!("q{column}"))));
    (0..40_000).for_each(|row| _ = table.push(&row.to_string(), answers(row)).unwrap());
    let mut index =
        Index::new(Learner::new().max_records(2000).learn(&table, &Labels::none()).unwrap());
    index.insert_all(table.rows()).unwrap();
    let is_found = |&row: &usize| {
        let mut fields = answers(row);
        fields[row % 16].clear();
        index.search(&OwnedRecord::new("new", fields), 1)[0].id == row.to_string()
    };
    let found = (0..200).filter(is_found).count();
    assert!(found >= 196, "{found}");
}
