//! The paper's methods: the BlkTree and its restrictions, over rounds (Algorithm 4).

mod elimination;

use std::sync::Arc;

use rayon::prelude::*;

use self::elimination::SplitOutcome;
use super::greedy::{GreedyLearner, PendingNode, SplitChoice};
use super::hash_values::HashValues;
use super::training_set::{TrainingSet, WeightedPair};
use super::{Method, Strategy, hash_space, split_loss};
use crate::blktree::{BlkTree, Leaf, MAX_DEPTH, conjoin};
use crate::hash::HashSpace;
use crate::learn::tuning::trees::PRIOR_KEEP_RATE;
use crate::paper::roll_up;
use crate::util::Tally;
use crate::util::number_distinct;
use crate::util::parallel::map_tasks;
use crate::{Result, Transform};

/// The paper ignores a function that leaves "many" oversize children, unless all do.
const MAX_OVERSIZE_CHILDREN: usize = 4096;

/// The hash functions and the rounds. Each round is learned on the pairs that the earlier ones
/// separated.
pub(super) fn learn_rounds(
    training: &TrainingSet,
    mut pairs: Vec<WeightedPair>,
) -> Result<(HashSpace, Vec<BlkTree>)> {
    let settings = training.settings;
    settings.report("hashing the records", 0.2)?;
    let built_in =
        hash_space::for_columns(&hash_space::column_stats(training), Transform::of_paper);
    let space = hash_space::build(training, built_in, &pairs)?;
    let values = HashValues::of_all(training, &space);
    let greedy = GreedyLearner { training, space: &space, values: &values };
    let mut keep_rates: Arc<[f64]> = vec![PRIOR_KEEP_RATE; values.functions()].into();
    let mut rounds = Vec::new();
    while rounds.len() < settings.max_tree_rounds() && (rounds.is_empty() || !pairs.is_empty()) {
        let number = rounds.len();
        settings.report(
            "growing the trees",
            0.3 + 0.6 * number as f32 / settings.max_tree_rounds() as f32,
        )?;
        keep_rates = split_loss::estimate_keep_rates(&values, &pairs, &keep_rates);
        let root = PendingNode::root(training.table.len(), pairs.clone(), keep_rates.clone());
        let mut tree = greedy.grow(number, root, |depth, nodes| choose(&greedy, depth, nodes));
        let (leaves, before) = (values.leaves(training, &tree), pairs.len());
        // The pairs left for later rounds are decided before rollup. Rollup memorises its pairs, so
        // afterwards they would all seem to be covered.
        pairs.retain(|pair| leaves[pair.a as usize] != leaves[pair.b as usize]);
        if settings.rollup {
            roll_up_leaves(training, &mut tree, &leaves, &pairs)?;
        }
        let is_stuck = pairs.len() == before;
        if number == 0 || !is_stuck {
            rounds.push(tree);
        }
        if is_stuck {
            break;
        }
    }
    Ok((space, rounds))
}

/// The splits of one level. A tree chooses for each node, and the other methods once for all.
fn choose(greedy: &GreedyLearner, depth: usize, nodes: &[PendingNode]) -> Vec<Option<SplitChoice>> {
    let choice = |node: &PendingNode, functions: Option<Vec<usize>>| {
        functions.map(|functions| SplitChoice { functions, keep_rates: node.keep_rates.clone() })
    };
    let best_of = |nodes: &[PendingNode]| {
        let mass = nodes.iter().map(|node| (node.rows.len() as u64).pow(2)).sum();
        best(greedy, nodes, mass, |row, function| greedy.values.get(row, function))
            .map(|best| vec![best.0])
    };
    let shared = match (greedy.training.settings.method, depth) {
        (Method::Tree, _) => {
            return map_tasks(nodes, |node| choice(node, best_of(std::slice::from_ref(node))));
        }
        (Method::ChainTree, _) | (Method::Single, 0) => best_of(nodes),
        (Method::Chain, 0) => best_chain(greedy, nodes),
        _ => None,
    };
    nodes.iter().map(|node| choice(node, shared.clone())).collect()
}

/// The function with the least elim-count, of those that split something: that is, bring
/// [`SplitOutcome::oversize_mass`] below `mass`.
///
/// Ties are common, since most deep nodes have no pairs. They go to the function that would keep
/// the most pairs at its keep rate over the whole round, and then to the one listed first.
fn best(
    greedy: &GreedyLearner,
    nodes: &[PendingNode],
    mass: u64,
    value: impl Fn(u32, usize) -> u32 + Sync,
) -> Option<(usize, SplitOutcome)> {
    let outcome = |tally: &mut Tally<_>, function: usize| {
        let of_node =
            |node| SplitOutcome::of(greedy.training, node, tally, |row| value(row, function));
        (function, nodes.iter().map(of_node).fold(SplitOutcome::default(), |sum, next| sum + next))
    };
    let functions = (0..greedy.values.functions()).into_par_iter().with_min_len(8);
    let outcomes: Vec<_> = functions.map_init(Tally::default, outcome).collect();
    let rank = |(function, outcome): &(usize, SplitOutcome)| {
        let likely_kept = nodes[0].keep_rates[*function] * outcome.surviving_rows;
        let has_too_many_children = outcome.oversize_children > MAX_OVERSIZE_CHILDREN * nodes.len();
        (
            has_too_many_children,
            outcome.eliminated(greedy.training.settings.strategy),
            -(likely_kept * 1e6) as i64,
        )
    };
    outcomes.into_iter().filter(|(_, outcome)| outcome.oversize_mass < mass).min_by_key(rank)
}

/// Builds a conjunction greedily until no block is oversize. Returns the prefix of it that loses
/// the fewest pairs, given that its oversize blocks are then split at random.
fn best_chain(greedy: &GreedyLearner, root: &[PendingNode]) -> Option<Vec<usize>> {
    let rows = root[0].rows.len();
    let (mut chain, mut losses) = (Vec::new(), Vec::new());
    let (mut so_far, mut mass) = (Vec::new(), (rows as u64).pow(2));
    while chain.len() < MAX_DEPTH && mass > 0 {
        let value = |row: u32, function: usize| {
            let next = greedy.values.get(row, function);
            so_far.get(row as usize).map_or(next, |&so_far| conjoin(so_far, next))
        };
        let Some((function, outcome)) = best(greedy, root, mass, value) else { break };
        so_far = (0..rows as u32).map(|row| value(row, function)).collect();
        mass = outcome.oversize_mass;
        chain.push(function);
        losses.push(outcome.eliminated(Strategy::Expected));
    }
    chain.truncate((0..chain.len()).rev().min_by_key(|&last| losses[last])? + 1);
    Some(chain)
}

/// The paper's rollup of a round's leaves, on the pairs that its tree separated.
fn roll_up_leaves(
    training: &TrainingSet,
    tree: &mut BlkTree,
    leaf_of_row: &[Leaf],
    separated: &[WeightedPair],
) -> Result<()> {
    let (numbers, leaves) = number_distinct(leaf_of_row);
    let mut counts = vec![0; leaves.len()];
    numbers.iter().for_each(|&leaf| counts[leaf as usize] += 1);
    let sizes: Vec<u64> = counts.into_iter().map(|count| training.size(count)).collect();
    let number = |row: u32| numbers[row as usize] as usize;
    let pairs: Vec<_> = separated.iter().map(|pair| (number(pair.a), number(pair.b))).collect();
    for (leaf, block) in roll_up(&sizes, &pairs, training.cap())?.into_iter().enumerate() {
        if leaf != block {
            tree.dag.merge(leaves[leaf], block as u32);
            tree.dag.merge(leaves[block], block as u32);
        }
    }
    Ok(())
}
