//! Clustering, on pairs with given probabilities.

use cblock_core::{Labels, Pair, Score};
use cblock_resolve::Matcher;

use crate::{bare_table, matcher, members};

fn clustered(rows: usize, sources: &str, pairs: &[(usize, usize, u32)]) -> Vec<Vec<usize>> {
    members(&matcher(&bare_table(rows, sources), pairs).entities(&Labels::none()).unwrap())
}

#[test]
fn one_false_pair_does_not_join_two_entities() {
    assert_eq!(clustered(4, "", &[(0, 1, 99), (2, 3, 99), (1, 2, 98)]), [[0, 1], [2, 3]]);
}

#[test]
fn a_record_joins_by_one_sure_pair_unless_another_denies_it() {
    assert_eq!(clustered(3, "", &[(0, 1, 99), (1, 2, 95)]), [[0, 1, 2]]);
    assert_eq!(clustered(3, "", &[(0, 1, 99), (1, 2, 95), (0, 2, 1)]), [vec![0, 1], vec![2]]);
}

#[test]
fn many_weak_pairs_do_not_add_up_to_a_merge() {
    let all = (0..80).flat_map(|a| (0..a).map(move |b| (a, b)));
    let score = |(a, b): (usize, usize)| match (a / 40 == b / 40, (a, b)) {
        (true, _) => 99,
        (false, (40, 0)) => 60,
        (false, _) => 30,
    };
    let entities =
        clustered(80, "", &Vec::from_iter(all.map(|pair| (pair.0, pair.1, score(pair)))));
    assert_eq!(entities, [Vec::from_iter(0..40), Vec::from_iter(40..80)]);
}

#[test]
fn in_linkage_the_better_of_two_rivals_wins_and_is_less_sure() {
    let table = bare_table(5, "abbab");
    let entities =
        matcher(&table, &[(0, 1, 90), (0, 2, 95), (3, 4, 95)]).entities(&Labels::none()).unwrap();
    assert_eq!(members(&entities), [vec![0, 2], vec![1], vec![3, 4]]);
    assert!(entities.confidence(0) < entities.confidence(3));
}

#[test]
fn a_repeated_pair_counts_once_at_its_best() {
    assert_eq!(clustered(2, "", &[(0, 1, 10), (1, 0, 60), (0, 1, 10), (1, 1, 99)]), [[0, 1]]);
}

#[test]
fn a_row_that_the_table_lacks_is_an_error() {
    let table = bare_table(2, "");
    let error =
        Matcher::from_pairs(&table, vec![Pair::new(0, 2, Score::default())], None).unwrap_err();
    assert_eq!(error.to_string(), "a pair names row 2, which the table lacks");
    assert!(matcher(&table, &[]).entities(&Labels::none().with_non_duplicates([(0, 2)])).is_err());
}
