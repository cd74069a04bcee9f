//! The paper's algorithms against slow versions that follow its text.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;

use crate::common::{index_pairs, labels_within, seeded, table_of};
use cblock_core::cost::{
    AllComparisons, ComputationAndCommunication, CostModel, LargestBlock, assign_to_machines,
};
use cblock_core::paper::{drill_down, roll_up};
use cblock_core::{HashFunction, Labels, Learner, Method, Strategy, Transform};
use proptest::collection::vec;
use proptest::prelude::{prop_assert, prop_assert_eq, proptest};

fn covered(intervals: &[Range<usize>], pairs: &[(usize, usize)]) -> usize {
    pairs.iter().filter(|(a, b)| intervals.iter().any(|i| i.contains(a) && i.contains(b))).count()
}

fn all_partitions(values: usize) -> impl Iterator<Item = Vec<Range<usize>>> {
    (0..1u32 << (values - 1)).map(move |cuts| {
        let inner = (1..values).filter(|at| cuts >> (at - 1) & 1 == 1);
        let ends: Vec<usize> = [0].into_iter().chain(inner).chain([values]).collect();
        ends.windows(2).map(|ends| ends[0]..ends[1]).collect()
    })
}

fn naive_rollup(sizes: &[u64], pairs: &[(usize, usize)], cap: u64) -> Vec<usize> {
    let mut group: Vec<usize> = (0..sizes.len()).collect();
    loop {
        let size =
            |g: usize| (0..sizes.len()).filter(|&b| group[b] == g).map(|b| sizes[b]).sum::<u64>();
        let mut best: Option<(f64, usize, usize)> = None;
        for (a, b) in (0..sizes.len()).flat_map(|a| (a + 1..sizes.len()).map(move |b| (a, b))) {
            let benefit = pairs
                .iter()
                .filter(|p| [(a, b), (b, a)].contains(&(group[p.0], group[p.1])))
                .count();
            let ratio = benefit as f64 / size(a).min(size(b)) as f64;
            if benefit > 0 && size(a) + size(b) <= cap && best.is_none_or(|best| ratio > best.0) {
                best = Some((ratio, a, b));
            }
        }
        let Some((_, a, b)) = best else { return group };
        group.iter_mut().filter(|g| **g == b).for_each(|g| *g = a);
    }
}

/// `None` if the column does not split the rows.
fn naive_elim_count(
    values: &[&str],
    pairs: &[(usize, usize)],
    cap: usize,
    strategy: Strategy,
) -> Option<f64> {
    let mut sizes = BTreeMap::new();
    values.iter().for_each(|value| *sizes.entry(value).or_insert(0usize) += 1);
    let lost = |&(a, b): &(usize, usize)| {
        let parts = sizes[&values[a]].div_ceil(cap) as f64;
        match strategy {
            _ if values[a] != values[b] => 1.0,
            Strategy::Pessimistic if parts > 1.0 => 1.0,
            Strategy::Expected => (parts - 1.0) / parts,
            _ => 0.0,
        }
    };
    (sizes.len() > 1).then(|| pairs.iter().map(lost).sum())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn drill_down_equals_exhaustive_search(
        sizes in vec(1u32..6, 1..11), pairs in index_pairs(15), bound in 1u32..14, squared: bool,
    ) {
        let pairs: Vec<_> = pairs.iter().map(|&(a, b)| (a % sizes.len(), b % sizes.len())).collect();
        let cost = |values: Range<usize>| match squared {
            true => (values.len() * values.len()) as f64 + f64::from(*sizes[values].iter().max().unwrap()),
            false => sizes[values].iter().sum::<u32>().into(),
        };
        let is_allowed = |intervals: &Vec<Range<usize>>| {
            intervals.iter().all(|i| i.len() == 1 || cost(i.clone()) <= bound.into())
        };
        let allowed: Vec<_> = all_partitions(sizes.len()).filter(is_allowed).collect();
        let found = drill_down(sizes.len(), &pairs, cost, bound.into()).unwrap();
        prop_assert!(allowed.contains(&found));
        prop_assert_eq!(Some(covered(&found, &pairs)), allowed.iter().map(|p| covered(p, &pairs)).max());
    }

    #[test]
    fn rollup_equals_algorithm_2_and_holds_the_cap(
        sizes in vec(1u64..9, 1..14), pairs in index_pairs(40), cap in 8u64..24,
    ) {
        let pairs: Vec<_> = pairs.iter().map(|&(a, b)| (a % sizes.len(), b % sizes.len())).collect();
        let groups = roll_up(&sizes, &pairs, cap).unwrap();
        prop_assert_eq!(&groups, &naive_rollup(&sizes, &pairs, cap));
        for group in &groups {
            prop_assert!(sizes.iter().zip(&groups).filter(|b| b.1 == group).map(|b| b.0).sum::<u64>() <= cap);
        }
    }

    #[test]
    fn every_node_takes_the_least_elim_count(
        rows in vec(vec("[a-c]", 4), 12..60), pairs in index_pairs(60), cap in 2usize..9, strategy in 0..3usize,
    ) {
        let strategy = [Strategy::Optimistic, Strategy::Pessimistic, Strategy::Expected][strategy];
        let (columns, labels) = (["0", "1", "2", "3"], labels_within(rows.len(), &pairs));
        proptest::prop_assume!(!labels.is_empty());
        let learner = Learner::new().method(Method::Tree).strategy(strategy).max_block_size(cap).rounds(1);
        let learner = (columns.iter().map(|&column| HashFunction::new(column, Transform::Identity)))
            .fold(learner.built_in_hashes(false), Learner::hash);
        let model = learner.learn(&table_of(&columns, &rows), &labels).unwrap();

        let mut open = vec![(model.trees().next().unwrap().root().unwrap(), (0..rows.len()).collect::<Vec<_>>())];
        while let Some((node, members)) = open.pop() {
            prop_assert_eq!(node.size(), members.len() as u64);
            let place = |row| members.iter().position(|&member| member == row);
            let pairs: Vec<_> = labels.iter().filter_map(|(a, b)| place(a).zip(place(b))).collect();
            let count = |column: usize| {
                let values: Vec<&str> = members.iter().map(|&row| &*rows[row][column]).collect();
                naive_elim_count(&values, &pairs, cap, strategy)
            };
            let Some(least) = (0..4).filter_map(count).reduce(f64::min) else {
                prop_assert!(node.is_forced());
                continue;
            };
            let column: usize = node.rule()[..1].parse().unwrap();
            prop_assert!((count(column).unwrap() - least).abs() < 1e-5);
            for child in node.children() {
                open.push((child, members.iter().copied().filter(|&row| rows[row][column] == child.value()).collect()));
            }
        }
    }

    #[test]
    fn the_assignment_is_within_twice_the_lower_bound(sizes in vec(1u64..200, 1..80), machines in 1usize..12) {
        let assignment = assign_to_machines(&sizes, NonZeroUsize::new(machines).unwrap());
        let mut loads = vec![0; machines];
        sizes.iter().zip(&assignment.machine_of_block).for_each(|(size, &machine)| loads[machine] += size * size);
        prop_assert_eq!(&loads, &assignment.loads);
        let mean = loads.iter().sum::<u64>() as f64 / machines as f64;
        let x = mean.max(sizes.iter().max().unwrap().pow(2) as f64);
        prop_assert!(*loads.iter().max().unwrap() as f64 <= 2.0 * x);
    }
}

#[test]
fn drill_down_asks_for_a_linear_number_of_costs() {
    let calls = std::cell::Cell::new(0);
    let cost = |values: Range<usize>| {
        calls.set(calls.get() + 1);
        values.len() as f64
    };
    let pairs: Vec<_> = (0..20_000).map(|at| (at * 5, at * 5 + 4)).collect();
    let intervals = drill_down(100_000, &pairs, cost, 5_002.0).unwrap();
    assert!(intervals.iter().all(|interval| interval.start % 5 == 0));
    assert!(calls.get() <= 200_000);
}

#[test]
fn pairs_outside_the_domain_are_refused() {
    assert!(roll_up(&[1, 1], &[(0, 2)], 5).unwrap_err().to_string().contains("outside 0..2"));
    assert!(drill_down(2, &[(2, 0)], |_| 0.0, 1.0).is_err());
    assert_eq!(drill_down(0, &[], |_| 0.0, 1.0).unwrap(), []);
}

#[test]
fn the_cost_models_follow_their_formulas() {
    assert_eq!(LargestBlock.cost(&[3, 5, 1]), 5.0);
    assert_eq!(AllComparisons.cost(&[3, 5, 1]), 13.0);
    assert_eq!(ComputationAndCommunication.cost(&[3, 5, 1]), 34.0);
}

#[test]
fn drill_down_finds_intervals_that_no_fixed_rounding_has() {
    let rows: Vec<_> = (0..300).map(|n| vec![(n * 7 + 3).to_string()]).collect();
    let labels =
        Labels::from_rows((0..100).flat_map(|n| [(3 * n, 3 * n + 1), (3 * n + 1, 3 * n + 2)]));
    let table = table_of(&["size"], &rows);
    let recall = |drill_down| {
        let learner = Learner::new()
            .method(Method::Single)
            .max_block_size(4)
            .rounds(1)
            .drill_down(drill_down);
        let model = learner.learn(&table, &labels).unwrap();
        model.block(&table).unwrap().evaluate(&labels).unwrap().recall().unwrap()
    };
    assert_eq!(recall(true), 1.0);
    assert!(recall(false) < 0.8);
}
