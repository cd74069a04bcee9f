//! Ids through merges, splits and deletions.

use cblock_core::Labels;
use cblock_resolve::EntityIds;

use crate::{bare_table, matcher};

/// The id of each row, when these pairs are the duplicates. `previous` has a word for each row, with `-`
/// for a new one, and then one for each deleted record.
fn ids(rows: usize, duplicates: &[(usize, usize)], previous: &str) -> Vec<String> {
    let table = bare_table(rows, "");
    let entities =
        matcher(&table, &[]).entities(&Labels::from_rows(duplicates.iter().copied())).unwrap();
    let known = previous.split(' ').enumerate().filter(|own| own.1 != "-");
    let ids = EntityIds::following(
        &table,
        &entities,
        known.map(|(row, id)| ((row < rows).then_some(row), id)),
    );
    (0..rows).map(|row| ids.of(entities.of(row))).collect()
}

#[test]
fn a_merge_keeps_the_id_with_more_records_and_then_the_lower() {
    assert_eq!(ids(3, &[(0, 1), (1, 2)], "e1 e2 e2"), ["e2"; 3]);
    assert_eq!(ids(2, &[(0, 1)], "e10 e9"), ["e9"; 2]);
}

#[test]
fn in_a_split_the_larger_part_keeps_the_id() {
    let ids = ids(3, &[(1, 2)], "e1 e1 e1");
    assert_eq!(ids[1..], ["e1"; 2]);
    assert_eq!(ids[0].len(), 17);
}

#[test]
fn an_id_that_ended_is_not_given_again() {
    let first = ids(2, &[], "e1 - e2");
    assert!(first[0] == "e1" && first[1] != "e2");
    // The new record joins the other, and later leaves again.
    assert_eq!(ids(2, &[(0, 1)], &first.join(" ")), ["e1"; 2]);
    let third = ids(2, &[], "e1 e1");
    assert!(third[0] == "e1" && !["e1", "e2", &first[1]].contains(&&*third[1]));
}
