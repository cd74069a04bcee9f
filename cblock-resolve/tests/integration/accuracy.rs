//! The measures, against figures worked out by hand.

use cblock_core::Labels;
use cblock_resolve::{Accuracy, Measure};

use crate::bare_table;

fn rounded(measure: Measure) -> [f64; 3] {
    [measure.precision, measure.recall, measure.f1()].map(|own| (own * 1000.0).round() / 1000.0)
}

#[test]
fn pairwise_and_b_cubed() {
    // The truth is {0, 1, 2}, {3, 4} and {5}.
    let labels = Labels::from_rows([(0, 1), (1, 2), (3, 4)]).complete_among(0..6);
    let accuracy = Accuracy::of(&bare_table(6, ""), &[0, 0, 1, 1, 1, 1], &labels).unwrap();
    assert_eq!(rounded(accuracy.pairwise), [0.286, 0.5, 0.364]);
    assert_eq!(rounded(accuracy.b_cubed), [0.583, 0.778, 0.667]);
}

#[test]
fn a_stranger_in_a_labelled_entity_costs_precision() {
    let accuracy =
        Accuracy::of(&bare_table(5, ""), &[0, 0, 0, 1, 1], &Labels::from_rows([(0, 1)])).unwrap();
    assert_eq!((accuracy.records, rounded(accuracy.pairwise)), (2, [0.5, 1.0, 0.667]));
}

#[test]
fn in_linkage_pairs_within_a_source_do_not_count() {
    let accuracy =
        Accuracy::of(&bare_table(3, "abb"), &[0, 0, 1], &Labels::from_rows([(0, 1), (0, 2)]))
            .unwrap();
    assert_eq!(rounded(accuracy.pairwise), [1.0, 0.5, 0.667]);
}
