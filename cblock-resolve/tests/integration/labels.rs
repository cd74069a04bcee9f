//! Answers are obeyed, and questions are new.

use std::collections::HashSet;

use cblock_core::Labels;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{bare_table, matcher, members};

#[test]
fn a_contradiction_is_named_with_its_chain() {
    let labels = Labels::from_rows([(0, 1), (1, 2), (2, 3)]).with_non_duplicates([(0, 2), (0, 4)]);
    let error = matcher(&bare_table(5, ""), &[]).entities(&labels).unwrap_err().to_string();
    let expected = r#"the labels contradict each other: "0" = "1" = "2", but "0" and "2" are marked as different"#;
    assert_eq!(error, expected);
}

#[test]
fn a_yes_beats_the_rule_of_sources_and_is_certain() {
    let entities =
        matcher(&bare_table(3, "aab"), &[]).entities(&Labels::from_rows([(0, 1)])).unwrap();
    assert_eq!(members(&entities), [vec![0, 1], vec![2]]);
    assert_eq!(entities.confidence(0).value(), 1.0);
}

#[test]
fn entities_of_a_complete_list_stay_apart_though_others_may_join_them() {
    let (table, labels) = (bare_table(3, ""), Labels::none().complete_among([0, 1]));
    let entities =
        matcher(&table, &[(0, 1, 99), (1, 2, 99), (0, 2, 98)]).entities(&labels).unwrap();
    assert_eq!(members(&entities), [vec![0], vec![1, 2]]);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_answer_is_contradicted_or_asked_again(
        truth in prop::collection::vec(0..4_u8, 12),
        pairs in prop::collection::vec((0..12_usize, 0..12_usize, 0..=100_u32), 0..60),
        answered in prop::collection::vec((0..12_usize, 0..12_usize), 0..12),
        undecided in prop::collection::vec((0..12_usize, 0..12_usize), 0..4),
        sources in "|[abc]{12}",
    ) {
        let (yes, no): (Vec<_>, Vec<_>) = answered.iter().copied().partition(|&(a, b)| truth[a] == truth[b]);
        let labels = Labels::from_rows(yes).with_non_duplicates(no).with_undecided(undecided.clone());
        let table = bare_table(12, &sources);
        let matcher = matcher(&table, &pairs);
        let entities = matcher.entities(&labels).unwrap();
        for &(a, b) in &answered {
            prop_assert_eq!(entities.of(a) == entities.of(b), truth[a] == truth[b]);
        }
        for rows in matcher.entities(&Labels::none()).unwrap().members().filter(|_| !sources.is_empty()) {
            prop_assert_eq!(HashSet::<_>::from_iter(rows.iter().map(|&row| &sources[row..=row])).len(), rows.len());
        }
        let mut seen = HashSet::<_>::from_iter(answered.iter().chain(&undecided).map(|&(a, b)| (a.min(b), a.max(b))));
        for pair in matcher.questions(&labels, 100).unwrap() {
            prop_assert!(seen.insert((pair.left().min(pair.right()), pair.left().max(pair.right()))));
        }
    }
}
