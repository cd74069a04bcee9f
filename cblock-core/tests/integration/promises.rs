//! What holds for every method on every input.

use std::collections::BTreeSet;

use crate::common::{
    METHODS, index_pairs, labels_within, pairs_in_blocks, rows, seeded, table_of, written_pairs,
};
use cblock_core::synthetic::People;
use cblock_core::{Blocking, Labels, Learner, Method, Model, Record, Schema, Table};
use proptest::prelude::*;

const COLUMNS: [&str; 3] = ["a", "b", "c"];

fn assert_partitions(blocking: &Blocking, cap: usize) {
    for round in 0..blocking.model().rounds() {
        let mut seen = Vec::new();
        for block in blocking.blocks(round) {
            assert!((1..=cap).contains(&block.size()));
            assert!(block.rows().all(|row| blocking.block_of(row, round) == block.id()));
            seen.extend(block.rows());
        }
        seen.sort_unstable();
        assert_eq!(seen, (0..blocking.table().len()).collect::<Vec<_>>());
        let names: BTreeSet<_> =
            blocking.blocks(round).map(|block| block.id().to_string()).collect();
        assert_eq!(names.len(), blocking.blocks(round).count());
    }
    let mut router = blocking.model().router();
    for (row, record) in blocking.table().rows().enumerate() {
        for &key in router.keys(&record) {
            assert_eq!(blocking.block_of(row, key.round()).key(), key);
        }
    }
}

fn learners() -> impl Strategy<Value = (Learner, usize)> {
    (0..METHODS.len(), 2usize..12, any::<[bool; 3]>(), 0u64..4).prop_map(
        |(method, cap, [rollup, drill, spare], seed)| {
            let learner = Learner::new().method(METHODS[method]).max_block_size(cap).seed(seed);
            let learner = learner.rounds(3).rollup(rollup).drill_down(drill);
            (if spare { learner.spare_size(cap / 2) } else { learner }, cap)
        },
    )
}

proptest! {
    #![proptest_config(seeded(150))]

    /// The learner's sizes hold for the router's keys only if both put each record in one place.
    #[test]
    fn on_its_own_records_the_keys_alone_hold_the_cap(
        rows in rows(), pairs in index_pairs(50), (learner, cap) in learners(),
    ) {
        let table = table_of(&COLUMNS, &rows);
        let model = learner.learn(&table, &labels_within(rows.len(), &pairs)).unwrap();
        let model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
        let blocking = model.block(&table).unwrap();
        prop_assert_eq!(blocking.split_keys(), 0);
        assert_partitions(&blocking, cap);
        let pairs = written_pairs(&blocking);
        prop_assert_eq!(blocking.count_pairs().iter().sum::<u64>(), pairs.len() as u64);
        prop_assert_eq!(pairs, pairs_in_blocks(&blocking));
    }

    #[test]
    fn on_other_records_the_cap_holds_and_pairs_come_once(
        taught in rows(), other in rows(), (learner, cap) in learners(), total in prop::option::of(120u64..900),
    ) {
        let learner = total.into_iter().fold(learner, Learner::total_records);
        let model = learner.learn(&table_of(&COLUMNS, &taught), &Labels::none()).unwrap();
        let table = table_of(&COLUMNS, &[taught, other.clone(), other].concat());
        let blocking = model.block(&table).unwrap();
        assert_partitions(&blocking, cap);
        let pairs = written_pairs(&blocking);
        prop_assert_eq!(blocking.count_pairs().iter().sum::<u64>(), pairs.len() as u64);
        let some_pairs = Labels::from_rows((1..table.len()).flat_map(|b| (0..b).step_by(7).map(move |a| (a, b))));
        let unwritten: Vec<_> = some_pairs.iter().filter(|pair| !pairs.contains(pair)).collect();
        prop_assert_eq!(blocking.evaluate(&some_pairs).unwrap().missed, unwritten);
        for (a, b) in pairs_in_blocks(&blocking) {
            // Only a pair that two cuts bear on may be in a block and yet not be written.
            let round = blocking.first_shared_round(a, b).unwrap();
            prop_assert!(pairs.contains(&(a, b)) || (round > 0 && blocking.block_of(a, round).part().is_some()));
        }
    }

    #[test]
    fn top_pairs_are_each_records_best(rows in rows(), (learner, _) in learners(), k in 1usize..5) {
        let table = table_of(&COLUMNS, &rows);
        let model = learner.learn(&table, &Labels::none()).unwrap();
        let blocking = model.block(&table).unwrap();
        let mut all = Vec::new();
        blocking.for_each_pair(|batch| {
            all.extend_from_slice(batch);
            Ok(())
        }).unwrap();
        let mut expected = BTreeSet::new();
        for row in 0..table.len() {
            let mut own: Vec<_> = all.iter().filter(|pair| [pair.left(), pair.right()].contains(&row)).collect();
            own.sort_by_key(|pair| (std::cmp::Reverse(pair.score()), (pair.left() + pair.right() - row).to_string()));
            let halved = |tied: &[&cblock_core::Pair]| {
                let millionths = (tied[0].score().value() * 1e6).round();
                let is_earlier_copy = |pair: cblock_core::Pair| millionths == 1e6 && pair.right() == row;
                let rank = |pair, j| if is_earlier_copy(pair) { f64::MAX } else { millionths / 2f64.powi(j) };
                Vec::from_iter(tied.iter().zip(0..).map(|(&&pair, j)| (rank(pair, j), pair)))
            };
            let mut ranked: Vec<_> = own.chunk_by(|a, b| a.score() == b.score()).flat_map(halved).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            expected.extend(ranked.iter().map(|entry| entry.1).take(k).map(|pair| (pair.left(), pair.right(), pair.score())));
        }
        let mut found: Vec<_> = blocking.top_pairs(k).iter().map(|p| (p.left(), p.right(), p.score())).collect();
        found.sort();
        prop_assert_eq!(found, Vec::from_iter(expected));
    }
}

#[test]
fn the_threads_change_neither_the_model_nor_the_pairs() {
    let people = People::new(3000, 1);
    let (table, labels) = (people.table(), people.labels());
    for method in [Method::Auto, Method::Tree] {
        let run = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let model =
                    Learner::new().method(method).rollup(true).learn(&table, &labels).unwrap();
                (model.to_bytes().unwrap(), model.block(&table).unwrap().top_pairs(3))
            })
        };
        assert!(run(1) == run(3) && run(1) == run(8), "{method:?}");
    }
}

#[test]
fn in_linkage_only_pairs_across_sources_count() {
    let mut table = Table::new(Schema::new(["name"]).with_source_column("source"));
    for (source, rows) in [("c", 4), ("a", 2), ("b", 3)] {
        (0..rows).for_each(|id| _ = table.push_from(source, &id.to_string(), ["same"]).unwrap());
    }
    let model = Learner::new().learn(&table, &Labels::none()).unwrap();
    let blocking = model.block(&table).unwrap();
    let evaluation = blocking.evaluate(&Labels::from_rows([(0, 1), (0, 4)])).unwrap();
    assert_eq!(
        (evaluation.all_pairs, evaluation.candidate_pairs(), evaluation.labelled_pairs),
        (26, 26, 1)
    );
    assert!(
        blocking
            .top_pairs(9)
            .iter()
            .all(|p| table.row(p.left()).source() < table.row(p.right()).source())
    );
    assert_eq!(model.schema().name_of(&table.row(0)), "c:0");
}

#[test]
fn a_table_of_other_columns_is_refused() {
    let model =
        Learner::new().learn(&table_of(&["a", "b"], &[vec!["1", "2"]]), &Labels::none()).unwrap();
    let other = table_of(&["b", "a"], &[vec!["1", "2"]]);
    assert!(model.block(&other).unwrap_err().to_string().contains("not the model's"));
}
