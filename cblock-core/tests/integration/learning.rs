//! What the learners achieve, and the settings that steer them.

use std::collections::BTreeSet;

use crate::common::table_of;
use cblock_core::cost::{AllComparisons, CostModel};
use cblock_core::synthetic::People;
use cblock_core::{Labels, Learner, Method, Model, Record, Table};

fn recall(model: &Model, table: &Table, labels: &Labels) -> f64 {
    model.block(table).unwrap().evaluate(labels).unwrap().recall().unwrap()
}

/// A table, training labels, and test labels of other entities.
fn people(records: u32) -> (Table, Labels, Labels) {
    let people = People::new(records, 2);
    let (train, test) = people.labels().folds(2, 0).unwrap().remove(0);
    (people.table(), train, test)
}

fn every_nth(table: &Table, step: usize) -> Table {
    let mut sample = Table::new(table.schema().clone());
    table.rows().step_by(step).for_each(|row| _ = sample.push(row.id(), row.fields()).unwrap());
    sample
}

#[test]
fn richer_languages_find_more() {
    let (table, train, test) = people(4000);
    let of = |method, rounds| {
        let learner = Learner::new().method(method).rounds(rounds).max_block_size(20);
        recall(&learner.learn(&table, &train).unwrap(), &table, &test)
    };
    assert!(of(Method::Random, 1) < 0.02);
    assert!(of(Method::Single, 1) > 0.5);
    assert!(of(Method::Tree, 1) > of(Method::Chain, 1));
    assert!(of(Method::Tree, 3) > of(Method::Tree, 1) + 0.05);
    assert!(of(Method::Auto, 1) > 0.99);
}

#[test]
fn the_default_learner_needs_no_labels_and_serves_unseen_records() {
    let (table, _, test) = people(6000);
    let learner = Learner::new().max_block_size(50);
    assert!(recall(&learner.learn(&table, &Labels::none()).unwrap(), &table, &test) > 0.995);
    let half = learner.learn(&every_nth(&table, 2), &Labels::none()).unwrap();
    assert!(recall(&half, &table, &test) > 0.97);
    for sampled in [
        learner.clone().total_records(6000).learn(&every_nth(&table, 4), &Labels::none()),
        learner.max_records(1500).learn(&table, &Labels::none()),
    ] {
        assert!(recall(&sampled.unwrap(), &table, &test) > 0.97);
    }
}

#[test]
fn sizes_are_scaled_to_the_total() {
    let (table, ..) = people(6000);
    let (sample, learner) =
        (every_nth(&table, 10), Learner::new().method(Method::Random).rounds(1));
    let split_keys = |learner: Learner| {
        learner.learn(&sample, &Labels::none()).unwrap().block(&table).unwrap().split_keys()
    };
    assert_eq!(split_keys(learner.clone()), 6);
    assert!(split_keys(learner.clone().total_records(6000)) <= 3);
    assert!(
        learner
            .total_records(10)
            .learn(&sample, &Labels::none())
            .unwrap_err()
            .to_string()
            .contains("less than")
    );
}

#[test]
fn a_shared_agency_does_not_drown_the_name() {
    let people = People::new(1500, 3);
    let agency = |n: usize| {
        format!("the office number {} of district {} at gate {}", n * 7919, n * 104_729, n * 31)
    };
    let records = people.table();
    let rows: Vec<_> = (records.rows().enumerate())
        .map(|(at, row)| {
            vec![
                format!("{} {}", row.field(0), row.field(1)),
                row.field(2).into(),
                agency(at % 150),
            ]
        })
        .collect();
    let table = table_of(&["name", "born", "agency"], &rows);
    let (train, test) = people.labels().folds(2, 0).unwrap().remove(0);
    let top_recall = |model: &Model| {
        let top: BTreeSet<_> = model
            .block(&table)
            .unwrap()
            .top_pairs(3)
            .iter()
            .map(|p| (p.left().min(p.right()), p.left().max(p.right())))
            .collect();
        test.iter().filter(|pair| top.contains(pair)).count() as f64 / test.len() as f64
    };
    let [without, with] =
        [&Labels::none(), &train].map(|labels| Learner::new().learn(&table, labels).unwrap());
    assert!(with.column_weights()[2] < 0.5 * with.column_weights()[0]);
    assert!(top_recall(&with) > 0.9 && top_recall(&with) > top_recall(&without));
}

#[test]
fn chinese_and_thai_without_spaces_block_well() {
    for (first, letters) in [(0x4E00, 600), (0x0E01, 46)] {
        let letter = |n: u64| {
            char::from_u32(first + ((n * n * 2_654_435_761 + n * 97) >> 7) as u32 % letters)
                .unwrap()
        };
        let text =
            |n: u64, from: u64| (from..from + 14).map(|at| letter(n * 20 + at)).collect::<String>();
        let rows: Vec<_> = (0..1600).map(|row| vec![text(row / 2, row % 2 * 3)]).collect();
        let (table, labels) =
            (table_of(&["name"], &rows), Labels::from_rows((0..800).map(|n| (2 * n, 2 * n + 1))));
        let model =
            Learner::new().max_block_size(10).rounds(1).learn(&table, &Labels::none()).unwrap();
        assert!(recall(&model, &table, &labels) > 0.99);
    }
}

#[test]
fn spare_depth_serves_a_smaller_cap_with_no_new_learning() {
    let (table, train, test) = people(4000);
    let learner = Learner::new().method(Method::Tree).rounds(1);
    let deep = learner.clone().max_block_size(200).spare_size(5).learn(&table, &train).unwrap();
    let mut recalls = Vec::new();
    for cap in [5, 20, 200, 4000] {
        let model = deep.clone().with_max_block_size(cap).unwrap();
        assert_eq!(model.block(&table).unwrap().split_keys(), 0);
        recalls.push(recall(&model, &table, &test));
    }
    assert!(recalls.is_sorted() && recalls[0] < recalls[2] && recalls[3] == 1.0, "{recalls:?}");
    let direct = learner.max_block_size(5).learn(&table, &train).unwrap();
    assert_eq!(recall(&direct, &table, &test), recalls[0]);
}

#[test]
fn rollup_helps_every_method_and_leaves_later_rounds_their_pairs() {
    let (table, train, _) = people(2000);
    for method in [Method::Tree, Method::ChainTree, Method::Chain, Method::Single] {
        let learner = Learner::new().method(method).max_block_size(30);
        let [plain, rolled] = [false, true]
            .map(|rollup| learner.clone().rollup(rollup).learn(&table, &train).unwrap());
        assert_eq!(plain.rounds(), rolled.rounds());
        assert!(
            recall(&rolled.with_rounds(1), &table, &train)
                > recall(&plain.with_rounds(1), &table, &train)
        );
    }
}

#[test]
fn the_estimate_is_of_labels_that_were_not_learned() {
    // Labels that have nothing to do with the text can be memorised, but not predicted.
    let table = People::new(3000, 4).table();
    let labels = Labels::from_rows((0..500).map(|row| (row, row + 1500)));
    for method in [Method::Auto, Method::Tree] {
        let learner = Learner::new().method(method).rollup(true).max_block_size(50);
        let (model, summary) = learner.learn_with_summary(&table, &labels).unwrap();
        assert_eq!(summary.held_out_pairs, 100);
        assert!(summary.estimated_recall.unwrap() < 0.2 && recall(&model, &table, &labels) > 0.5);
        assert_eq!(
            model.to_bytes().unwrap(),
            learner.learn(&table, &labels).unwrap().to_bytes().unwrap()
        );
    }
    assert_eq!(
        Learner::new().learn_with_summary(&table, &Labels::none()).unwrap().1.estimated_recall,
        None
    );
}

#[test]
fn a_target_recall_keeps_the_fewest_rounds() {
    let (table, train, _) = people(4000);
    let run = |method, target| {
        let learner = Learner::new().method(method).max_block_size(20).target_recall(target);
        let (model, summary) = learner.learn_with_summary(&table, &train).unwrap();
        (model.rounds(), summary.reached_target.unwrap())
    };
    assert_eq!(run(Method::Auto, 0.9), (1, true));
    assert!(matches!(run(Method::Tree, 0.9), (2 | 3, true)));
    assert!(!run(Method::Random, 0.9).1);
    assert!(Learner::new().target_recall(0.9).learn(&table, &Labels::none()).is_err());
}

#[test]
fn rounds_that_add_nothing_are_dropped() {
    let rows: Vec<_> = (0..400u32)
        .map(|row| vec![char::from_u32(0x4E00 + row / 2).unwrap().to_string()])
        .collect();
    let table = table_of(&["name"], &rows);
    for method in [Method::Auto, Method::Tree] {
        assert_eq!(
            Learner::new().method(method).learn(&table, &Labels::none()).unwrap().rounds(),
            1
        );
    }
}

#[test]
fn a_cost_limit_lowers_the_cap_until_it_is_met() {
    let (table, train, _) = people(2000);
    let learner = Learner::new().method(Method::Random).rounds(1);
    let model = learner.clone().cost_limit(AllComparisons, 20_000.0).learn(&table, &train).unwrap();
    assert!(
        (17_000.0..=20_000.0)
            .contains(&AllComparisons.cost(&model.block(&table).unwrap().block_sizes()))
    );
    let cubes = |sizes: &[u64]| sizes.iter().map(|size| size.pow(3) as f64).sum::<f64>();
    assert_eq!(
        learner.clone().cost_limit(cubes, 50_000.0).learn(&table, &train).unwrap().max_block_size(),
        5
    );
    assert!(
        learner
            .cost_limit(cubes, 1.0)
            .learn(&table, &train)
            .unwrap_err()
            .to_string()
            .contains("even the smallest")
    );
}

#[test]
fn a_cost_limit_is_met_even_where_cost_rises_as_the_cap_falls() {
    let table = People::new(600, 2).table();
    let learner = Learner::new().method(Method::Random).rounds(1);
    // Only caps from about 55 to 75 fit, so bisection from 100 would head for 2 and fail.
    let cost = |sizes: &[u64]| (*sizes.iter().max().unwrap() as f64 - 65.0).abs();
    let model = learner.cost_limit(cost, 10.0).learn(&table, &Labels::none()).unwrap();
    assert!(cost(&model.block(&table).unwrap().block_sizes()) <= 10.0);
}

#[test]
fn folds_share_no_record_and_test_each_pair_once() {
    let labels = People::new(2000, 5).labels();
    let rows = |labels: &Labels| labels.iter().flat_map(|(a, b)| [a, b]).collect::<BTreeSet<_>>();
    let mut tested = Vec::new();
    for (train, test) in labels.folds(5, 7).unwrap() {
        assert!(rows(&train).is_disjoint(&rows(&test)));
        assert_eq!(train.len() + test.len(), labels.len());
        tested.extend(test.iter());
    }
    assert_eq!((tested.len(), Labels::from_rows(tested)), (labels.len(), labels));
}

/// The distinct rules at each depth of the first tree, without the forced splits by id.
fn rules_by_level(model: &Model) -> Vec<std::collections::BTreeSet<String>> {
    let mut level = Vec::from_iter(model.trees().next().unwrap().root());
    let mut rules = Vec::new();
    while level.iter().any(|node| !node.is_forced()) {
        rules.push(level.iter().filter(|node| !node.is_forced()).map(|node| node.rule()).collect());
        level = level.into_iter().flat_map(|node| node.children()).collect();
    }
    rules
}

#[test]
fn a_chain_tree_has_one_function_for_each_level() {
    let (table, train, _) = people(2000);
    let [chain_tree, tree] = [Method::ChainTree, Method::Tree].map(|method| {
        let learner = Learner::new().method(method).rounds(1).max_block_size(5);
        rules_by_level(&learner.learn(&table, &train).unwrap())
    });
    assert!(
        chain_tree.len() >= 2 && chain_tree.iter().all(|rules| rules.len() == 1),
        "{chain_tree:?}"
    );
    assert!(tree.iter().any(|rules| rules.len() > 1), "{tree:?}");
}
