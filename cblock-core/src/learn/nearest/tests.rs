//! The top k that is found without a model.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use crate::synthetic::People;
use crate::{Labels, Learner, Method, Pair, Record, Schema, Score, Table, seeded};

fn search(learner: Learner, table: &Table, labels: &Labels, k: usize) -> Vec<Pair> {
    learner.neighbours(table, labels, k).unwrap().pairs
}

fn nearest(table: &Table, k: usize) -> Vec<Pair> {
    search(Learner::new(), table, &Labels::none(), k)
}

fn table_of<S: AsRef<str>>(columns: &[&str], rows: &[Vec<S>]) -> Table {
    let mut table = Table::new(Schema::new(columns.iter().copied()));
    rows.iter().zip(0..).for_each(|(row, id)| _ = table.push(&id.to_string(), row).unwrap());
    table
}

fn rows_of(pairs: &[Pair]) -> BTreeSet<(usize, usize)> {
    let rows = pairs.iter().map(|p| (p.left().min(p.right()), p.left().max(p.right())));
    let rows = BTreeSet::from_iter(rows);
    assert_eq!(rows.len(), pairs.len(), "a pair is repeated");
    rows
}

/// Every pair that may be paired, scored by a model whose one block holds all the records.
fn all_scores(table: &Table, labels: &Labels) -> BTreeMap<(usize, usize), Score> {
    let model = Learner::new().max_block_size(table.len().max(2)).learn(table, labels).unwrap();
    let pairs = model.block(table).unwrap().pairs();
    pairs.iter().map(|pair| ((pair.left(), pair.right()), pair.score())).collect()
}

fn people_in(schema: Schema, people: &People) -> Table {
    let mut table = Table::new(schema);
    for (row, record) in people.records().enumerate() {
        let fields = (0..People::COLUMNS.len()).map(|column| record.field(column));
        table.push_from(["a", "b", "c"][row % 3], record.id(), fields).unwrap();
    }
    table
}

#[test]
fn it_finds_as_many_duplicates_as_a_model_on_any_number_of_threads() {
    let people = People::new(20_000, 1);
    let table = people.table();
    let found = |pairs: &[Pair]| {
        let rows = rows_of(pairs);
        people.labels().iter().filter(|&(a, b)| rows.contains(&(a.min(b), a.max(b)))).count()
    };
    let on_threads = |count| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap();
        pool.install(|| nearest(&table, 5))
    };
    let pairs = on_threads(1);
    assert_eq!(pairs, on_threads(3));
    assert!(pairs.len() <= 5 * table.len());
    let model = Learner::new().learn(&table, &Labels::none()).unwrap();
    let of_model = found(&model.block(&table).unwrap().top_pairs(5));
    assert!(found(&pairs) as f64 >= 0.995 * of_model as f64, "{} of {of_model}", found(&pairs));
}

#[test]
fn its_pairs_have_a_models_scores_and_keep_to_sources_and_groups() {
    let (people, plain) = (People::new(600, 2), Schema::new(People::COLUMNS.iter().copied()));
    let within = plain.clone().with_within(["city"]).unwrap();
    for schema in [plain.clone(), plain.with_source_column("source"), within] {
        let table = people_in(schema, &people);
        for labels in [Labels::none(), people.labels()] {
            let (scores, least) = (all_scores(&table, &labels), "0.2".parse().unwrap());
            let pairs = search(Learner::new().min_score(least), &table, &labels, 3);
            assert!(pairs.len() > 100);
            for pair in pairs {
                assert!(pair.score() >= least);
                assert_eq!(scores.get(&(pair.left(), pair.right())), Some(&pair.score()));
            }
        }
    }
}

#[test]
fn against_known_records_it_finds_as_many_as_a_model() {
    let people = People::new(4000, 4);
    let (all, schema) = (people.table(), Schema::new(People::COLUMNS.iter().copied()));
    let (mut new, mut known) = (Table::new(schema.clone()), Table::new(schema));
    for (at, row) in all.rows().enumerate() {
        let side = if at % 4 == 0 { &mut new } else { &mut known };
        side.push(row.id(), row.fields()).unwrap();
    }
    let found = Learner::new().search_against(&new, &known, &Labels::none(), 3).unwrap();
    let by_new = Vec::from_iter(found.pairs.chunk_by(|a, b| a.left() == b.left()));
    assert!(by_new.is_sorted_by_key(|pairs| pairs[0].left()) && by_new.len() <= new.len());
    assert!(by_new.iter().all(|pairs| pairs.len() <= 3));

    let duplicates =
        BTreeSet::from_iter(people.labels().iter().flat_map(|(a, b)| [(a, b), (b, a)]));
    let count = |pairs: &[Pair]| {
        let rows = pairs.iter().map(|p| (4 * p.left(), p.right() + p.right() / 3 + 1));
        rows.filter(|rows| duplicates.contains(rows)).count()
    };
    let blocked = Learner::new().top_pairs_against(&new, &known, &Labels::none(), 3).unwrap();
    let (searched, blocked) = (count(&found.pairs), count(&blocked.pairs));
    assert!(blocked > 700 && searched as f64 >= 0.99 * blocked as f64, "{searched} of {blocked}");

    let reversed = Table::new(Schema::new(People::COLUMNS.iter().rev().copied()));
    let refused = Learner::new().search_against(&new, &reversed, &Labels::none(), 3);
    assert!(refused.unwrap_err().to_string().contains("different columns"));
}

#[test]
fn copies_stay_connected_and_meet_their_misspellings() {
    let spellings = ["Harbour Tile Works Ltd", "Harbor Tile Works Ltd", "Harbour Tile Wks"];
    let others = People::new(2000, 3);
    let mut names = Vec::from_iter(others.records().map(|record| record.field(3).to_owned()));
    names.extend((0..600).map(|at| spellings[(at % 100).min(2) % 3].to_owned()));
    let table = table_of(&["name"], &Vec::from_iter(names.iter().map(|name| vec![name])));
    let pairs = rows_of(&nearest(&table, 3));
    let mut reached = BTreeSet::from([2000]);
    for _ in 0..6 {
        for &(a, b) in pairs.iter().filter(|pair| pair.0 >= 2000) {
            if reached.contains(&a) || reached.contains(&b) {
                reached.extend([a, b]);
            }
        }
    }
    assert_eq!(reached.len(), 600);
}

#[test]
fn each_record_of_a_huge_entity_finds_a_partner_though_all_its_tokens_are_common() {
    let record = |at: usize| vec!["Acme Holdings".to_owned(), format!("{:x}", at * 7919 % 65_521)];
    let table = table_of(&["name", "code"], &Vec::from_iter((0..5000).map(record)));
    let paired = BTreeSet::from_iter(nearest(&table, 1).iter().flat_map(|p| [p.left(), p.right()]));
    assert_eq!(paired.len(), table.len());
}

#[test]
fn only_a_large_table_with_no_settings_for_blocks_is_searched() {
    let learner = Learner::new().seed(7);
    assert!(learner.prefers_search(100_000, 20));
    assert!(!learner.prefers_search(99_999, 5) && !learner.prefers_search(100_000, 21));
    for learner in [
        learner.clone().rounds(4),
        learner.clone().max_block_size(50),
        learner.clone().method(Method::Tree),
        learner.max_records(1000),
    ] {
        assert!(!learner.prefers_search(100_000, 5));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_table_gives_distinct_pairs_with_a_models_scores(rows in prop::collection::vec(prop::collection::vec("[a-cé北]{0,2}( [xy])?", 3), 1..120), k in 1usize..7) {
        let table = table_of(&["a", "b", "c"], &rows);
        let (pairs, scores) = (nearest(&table, k), all_scores(&table, &Labels::none()));
        prop_assert!(rows_of(&pairs).len() <= k * table.len());
        for pair in pairs {
            prop_assert_eq!(scores.get(&(pair.left(), pair.right())), Some(&pair.score()));
        }
    }
}

#[test]
fn the_order_of_the_rows_has_no_effect() {
    let table = People::new(3000, 4).table();
    let mut reversed = Table::new(table.schema().clone());
    for record in (0..table.len()).rev().map(|row| table.row(row)) {
        reversed.push(record.id(), record.fields()).unwrap();
    }
    let named = |table: &Table| {
        let id = |row: usize| table.row(row).id().to_owned();
        BTreeSet::from_iter(
            nearest(table, 3).iter().map(|p| (id(p.left()), id(p.right()), p.score())),
        )
    };
    assert_eq!(named(&table), named(&reversed));
}
