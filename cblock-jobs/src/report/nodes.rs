//! The trees, and their nodes that deserve a look: forced splits and branches for a missing value.

use std::cmp::Reverse;

use cblock_core::{Model, Table, TreeNode};
use serde::Serialize;

use super::values::GroupProfile;
use super::{Truncated, systematic_sample};
use crate::explain::outline::{Branch, Detail, NodeWithParent, Outline, all_nodes};
use crate::explain::pair::PathStep;

const MAX_NODES: usize = 8;
/// The most branches that the page shows, over all rounds.
const MAX_BRANCHES: usize = 800;
/// The most branches shown below one node.
const WIDTH: usize = 8;
/// The records that are searched for examples of a forced split.
const MAX_TRACED_RECORDS: usize = 50_000;

#[derive(Serialize)]
pub struct NotableNode {
    round: usize,
    node: usize,
    path: Vec<PathStep>,
    rule: String,
    /// The number of records at this node when the model was learned.
    records: u64,
    profile: GroupProfile,
}

/// Each tree's outline, to the greatest depth that fits its equal share of [`MAX_BRANCHES`].
pub fn outlines(model: &Model) -> Vec<Outline> {
    fn branches(branch: &Branch) -> usize {
        1 + branch.children.iter().map(branches).sum::<usize>()
    }
    let fits = |outline: &Outline| {
        outline.root.as_ref().map_or(0, branches) <= MAX_BRANCHES / model.rounds()
    };
    let deepest = model.trees().enumerate().map(|(round, tree)| {
        let to_depth = |depth| Outline::new(round, tree, Detail::Grouped { depth, width: WIDTH });
        (2..=tree.height()).map(to_depth).take_while(fits).last().unwrap_or_else(|| to_depth(1))
    });
    deepest.collect()
}

pub fn missing_branches(model: &Model) -> Truncated<NotableNode> {
    largest(model, |node, is_root| !is_root && node.value().is_empty())
}

pub fn forced(model: &Model, table: &Table) -> Truncated<NotableNode> {
    let mut nodes = largest(model, |node, _| node.is_forced());
    if nodes.shown.is_empty() {
        return nodes;
    }
    let (mut router, mut rows_of_node) = (model.router(), vec![Vec::new(); nodes.shown.len()]);
    for row in systematic_sample(table.len(), MAX_TRACED_RECORDS) {
        let traces = router.trace(&table.row(row));
        for (node, rows) in nodes.shown.iter().zip(&mut rows_of_node) {
            if traces[node.round - 1].steps.last().is_some_and(|step| step.node == node.node) {
                rows.push(row);
            }
        }
    }
    for (node, rows) in nodes.shown.iter_mut().zip(rows_of_node) {
        node.profile = match table.len() <= MAX_TRACED_RECORDS {
            true => GroupProfile::new(model, table, &rows),
            false => GroupProfile::of_examples(table, &rows),
        };
    }
    nodes
}

/// The largest nodes, spare ones aside, for which `is_wanted(node, is_root)` holds.
fn largest(model: &Model, is_wanted: impl Fn(TreeNode, bool) -> bool) -> Truncated<NotableNode> {
    let trees: Vec<_> = model.trees().map(all_nodes).collect();
    let mut wanted: Vec<_> = (trees.iter().enumerate())
        .flat_map(|(round, nodes)| nodes.iter().map(move |located| (round, located)))
        .filter(|(_, at)| !at.node.is_spare() && is_wanted(at.node, at.parent.is_none()))
        .collect();
    wanted.sort_by_key(|(_, at)| Reverse(at.node.size()));
    let describe = |(round, at): (usize, &NodeWithParent)| NotableNode {
        round: round + 1,
        node: at.node.index(),
        path: path_to(at, &trees[round]),
        rule: at.node.rule(),
        records: at.node.size(),
        profile: GroupProfile::default(),
    };
    Truncated::first(MAX_NODES, wanted.into_iter().map(describe))
}

fn path_to(end: &NodeWithParent, nodes: &[NodeWithParent]) -> Vec<PathStep> {
    let Some(parent) = end.parent.map(|parent| &nodes[parent]) else { return Vec::new() };
    let (mut path, value) = (path_to(parent, nodes), end.node.value().into());
    path.push(PathStep { node: parent.node.index(), rule: parent.node.rule(), value });
    path
}
