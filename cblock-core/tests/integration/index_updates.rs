//! Any order of inserts, replacements and removals, against a naive index.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::common::seeded;
use cblock_core::synthetic::People;
use cblock_core::{
    Candidate, Index, Labels, Learner, Method, Model, OwnedRecord, Record, Schema, Score, Table,
};
use proptest::prelude::*;

#[derive(Clone, Debug)]
enum Update {
    Insert(OwnedRecord),
    InsertAll(Vec<OwnedRecord>),
    Remove(OwnedRecord),
    Reload,
}

/// One of 120 people, under one of `ids` names in each of `sources` sources.
fn record(sources: usize, ids: usize) -> impl Strategy<Value = OwnedRecord> + Clone {
    let people: Arc<[_]> = People::new(120, 1).records().collect();
    (0..sources, 0..ids, 0..people.len()).prop_map(move |(source, id, person)| {
        OwnedRecord::new(id.to_string(), (0..7).map(|column| people[person].field(column)))
            .with_source(format!("s{source}"))
    })
}

fn updates(
    record: impl Strategy<Value = OwnedRecord> + Clone,
) -> impl Strategy<Value = Vec<Update>> {
    let update = prop_oneof![
        20 => record.clone().prop_map(Update::Insert),
        3 => prop::collection::vec(record.clone(), 0..60).prop_map(Update::InsertAll),
        15 => record.prop_map(Update::Remove),
        1 => Just(Update::Reload),
    ];
    prop::collection::vec(update, 1..250)
}

/// Applies an update, and returns how many records it replaced or removed.
fn apply(index: &mut Index, update: &Update) -> usize {
    match update {
        Update::Insert(record) => index.try_insert(record).unwrap().into(),
        Update::InsertAll(records) => index.insert_all(records).unwrap(),
        Update::Remove(record) => index.remove_from(record.source(), record.id()).into(),
        Update::Reload => {
            *index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
            0
        }
    }
}

/// A list of records, which is searched by running the batch job on it.
#[derive(Default)]
struct NaiveIndex(Vec<OwnedRecord>);

impl NaiveIndex {
    fn remove(&mut self, record: &OwnedRecord) -> usize {
        let before = self.0.len();
        self.0.retain(|known| (known.source(), known.id()) != (record.source(), record.id()));
        before - self.0.len()
    }

    fn insert(&mut self, record: &OwnedRecord) -> usize {
        let replaced = self.remove(record);
        self.0.push(record.clone());
        replaced
    }

    fn apply(&mut self, update: &Update) -> usize {
        match update {
            Update::Insert(record) => self.insert(record),
            Update::InsertAll(records) => records.iter().map(|record| self.insert(record)).sum(),
            Update::Remove(record) => self.remove(record),
            Update::Reload => 0,
        }
    }

    /// The score of each record that shares a block with the query.
    fn scores(&self, model: &Model, query: &OwnedRecord) -> BTreeMap<(String, String), Score> {
        let mut table = Table::new(model.schema().clone());
        for record in [query].into_iter().chain(&self.0) {
            // The stored record of the query's own name is refused, and so left out.
            let _ = table.push_from(
                record.source(),
                record.id(),
                (0..7).map(|column| record.field(column)),
            );
        }
        let pairs = model.block(&table).unwrap().pairs().into_iter();
        let of_query = pairs.filter(|pair| pair.left().min(pair.right()) == 0);
        let named = of_query.map(|pair| (table.row(pair.left() + pair.right()), pair.score()));
        named.map(|(row, score)| ((row.source().into(), row.id().into()), score)).collect()
    }
}

fn scores(found: Vec<Candidate>) -> BTreeMap<(String, String), Score> {
    found.into_iter().map(|c| ((c.source, c.id), c.score)).collect()
}

/// A plain tree, whose cap is raised so that no block of these tests passes it.
fn model(is_linkage: bool, records: u32, cap: usize) -> Model {
    let schema = Schema::new(People::COLUMNS.iter().copied());
    let mut table =
        Table::new(if is_linkage { schema.with_source_column("source") } else { schema });
    for (row, record) in People::new(records, 1).table().rows().enumerate() {
        table.push_from(["s0", "s1"][row % 2], record.id(), record.fields()).unwrap();
    }
    Learner::new().method(Method::Tree).max_block_size(cap).learn(&table, &Labels::none()).unwrap()
}

#[test]
fn it_acts_as_the_naive_index() {
    for (is_linkage, sources, ids) in [(false, 2, 50), (true, 10, 10)] {
        let blocks = Arc::new(model(is_linkage, 400, 110));
        let one_block = Model::clone(&blocks).with_max_block_size(1000).unwrap();
        proptest!(seeded(12), |(updates in updates(record(sources, ids)), query in record(sources, ids))| {
            let (mut index, mut naive) = (Index::new(blocks.clone()), NaiveIndex::default());
            for (step, update) in updates.iter().enumerate() {
                prop_assert_eq!(apply(&mut index, update), naive.apply(update));
                prop_assert!(index.iter().eq(naive.0.iter().map(|record| (record.source(), record.id()))));
                prop_assert_eq!(index.len(), naive.0.len());
                let is_stored = index.iter().any(|name| name == (query.source(), query.id()));
                prop_assert_eq!(index.contains_from(query.source(), query.id()), is_stored);
                if step % 10 == 0 {
                    prop_assert_eq!(scores(index.candidates(&query)), naive.scores(&blocks, &query));
                    let mut expected = naive.scores(&one_block, &query);
                    expected.retain(|_, score| score.value() > 0.0);
                    prop_assert_eq!(scores(index.search(&query, 100)), expected);
                }
            }
        });
    }
}

#[test]
fn updates_leave_the_index_that_filling_afresh_would() {
    // Sources are numbered as they come, so there is one. The model is never outgrown.
    let model = Arc::new(model(false, 400, 20));
    proptest!(seeded(12), |(updates in updates(record(1, 600)))| {
        let (mut updated, mut afresh, mut naive) = (Index::new(model.clone()), Index::new(model.clone()), NaiveIndex::default());
        updates.iter().for_each(|update| assert_eq!(apply(&mut updated, update), naive.apply(update)));
        prop_assume!(!naive.0.is_empty());
        afresh.insert_all(&naive.0).unwrap();
        prop_assert!(updated.to_bytes().unwrap() == afresh.to_bytes().unwrap());
    });
}

#[test]
fn bulk_inserts_and_reloads_change_nothing_while_it_grows() {
    let model = Arc::new(model(true, 10, 5));
    proptest!(seeded(12), |(updates in updates(record(10, 100)), query in record(10, 100))| {
        let (mut index, mut one_by_one) = (Index::new(model.clone()), Index::new(model.clone()));
        for update in &updates {
            apply(&mut index, update);
            match update {
                Update::InsertAll(records) => records.iter().for_each(|record| _ = one_by_one.insert(record)),
                Update::Reload => {}
                _ => _ = apply(&mut one_by_one, update),
            }
        }
        prop_assert!(index.to_bytes().unwrap() == one_by_one.to_bytes().unwrap());
        prop_assert_eq!(index.search(&query, 3), one_by_one.search(&query, 3));
        prop_assert_eq!(index.candidates(&query), one_by_one.candidates(&query));
    });
}

#[test]
fn a_recount_and_a_compaction_that_are_under_way_change_no_answer() {
    let model = Arc::new(model(false, 5000, 20));
    let people = Vec::from_iter(People::new(21_000, 3).records());
    let (mut one_by_one, mut bulk) = (Index::new(model.clone()), Index::new(model));
    // The last recount is at 20,000 records, while the replaced ones are still being freed.
    let updates =
        Vec::from_iter(people[..19_900].iter().chain(&people[..5200]).chain(&people[19_900..]));
    for updates in updates.chunks(25_250) {
        updates.iter().for_each(|record| _ = one_by_one.insert(record));
        bulk.insert_all(updates).unwrap();
        let bytes = one_by_one.to_bytes().unwrap();
        assert!(bytes == bulk.to_bytes().unwrap());
        let loaded = Index::from_bytes(&bytes).unwrap();
        for query in people.iter().step_by(200) {
            assert_eq!(one_by_one.search(query, 5), loaded.search(query, 5));
            assert_eq!(one_by_one.candidates(query), loaded.candidates(query));
        }
    }
    people[..20_990].iter().for_each(|record| assert!(one_by_one.remove(record.id())));
    assert!(one_by_one.iter().map(|name| name.1).eq(people[20_990..].iter().map(Record::id)));
}
