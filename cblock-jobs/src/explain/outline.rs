//! A summary of each round's tree that is short enough for a person to read.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ahash::{HashMap, HashSet};
use cblock_core::{Model, Tree, TreeNode};
use serde::Serialize;

use super::wording::value;
use crate::numbers::{counted, grouped};

/// How much of a tree to show.
#[derive(Clone, Copy)]
pub enum Detail {
    EveryNode,
    /// Siblings that have the same rule are shown as one branch, down to `depth` levels and with up
    /// to `width` branches below each. Spare nodes, which split only under a smaller cap, are hidden.
    Grouped {
        depth: usize,
        width: usize,
    },
}

/// The summary of one round's tree.
#[derive(Serialize)]
pub struct Outline {
    #[serde(flatten)]
    pub totals: Totals,
    /// The totals in words.
    pub facts: Vec<String>,
    /// `None` if the tree does not split under this cap.
    pub root: Option<Branch>,
}

/// The counts of one round.
#[derive(Serialize)]
pub struct Totals {
    pub round: usize,
    pub height: usize,
    pub used_nodes: usize,
    pub spare_nodes: usize,
    pub forced_splits: usize,
    pub rolled_up_leaves: usize,
    pub pinned_records: usize,
    pub spare_rules: Vec<String>,
}

/// One line of an outline: nodes that have the same rule, and whose parents are all in the parent
/// branch.
#[derive(Serialize)]
pub struct Branch {
    /// Such as `where "a", "b" or 7 more`; empty for the root.
    pub condition: String,
    pub rule: String,
    pub records: u64,
    pub is_missing: bool,
    pub is_forced: bool,
    pub is_spare: bool,
    pub children: Vec<Branch>,
    /// The number of nodes below this branch that `children` does not show.
    pub hidden_nodes: usize,
}

/// An entry in the list that [`all_nodes`] returns.
pub struct NodeWithParent<'m> {
    pub node: TreeNode<'m>,
    /// The position of its parent in the same list.
    pub parent: Option<usize>,
}

/// Every node, spare ones too, in breadth-first order.
pub fn all_nodes(tree: Tree<'_>) -> Vec<NodeWithParent<'_>> {
    let mut nodes = Vec::from_iter(tree.root().map(|node| NodeWithParent { node, parent: None }));
    let mut next = 0;
    while let Some(NodeWithParent { node, .. }) = nodes.get(next) {
        let children = node.children();
        nodes.extend(children.into_iter().map(|node| NodeWithParent { node, parent: Some(next) }));
        next += 1;
    }
    nodes
}

/// The columns with their weights in a pair's score, heaviest first.
pub fn weighted_columns(model: &Model) -> Vec<(&str, f32)> {
    let names = model.schema().columns().iter().map(|column| column.name());
    let mut columns: Vec<_> = names.zip(model.column_weights()).collect();
    columns.sort_by(|a, b| b.1.total_cmp(&a.1));
    columns
}

impl Totals {
    pub fn new(round: usize, tree: Tree) -> Self {
        let (all, used_nodes) = (all_nodes(tree), tree.nodes().count());
        Self {
            round: round + 1,
            height: tree.height(),
            used_nodes,
            spare_nodes: all.len().saturating_sub(used_nodes),
            forced_splits: tree.nodes().filter(|node| node.is_forced()).count(),
            rolled_up_leaves: tree.nodes().map(TreeNode::rolled_up_leaves).sum(),
            pinned_records: tree.pinned_records(),
            spare_rules: tree.spare_rules(),
        }
    }

    pub fn is_rolled_up(&self) -> bool {
        self.rolled_up_leaves + self.pinned_records > 0
    }

    fn in_words(&self) -> Vec<String> {
        let leaves = match self.rolled_up_leaves {
            1 => "1 leaf".into(),
            leaves => format!("{} leaves", grouped(leaves)),
        };
        let mut facts = vec![
            format!("{} on {}", counted(self.used_nodes, "node"), counted(self.height, "level")),
            counted(self.forced_splits, "forced split"),
        ];
        if self.is_rolled_up() {
            facts.push(format!("{leaves} rolled up"));
            facts.push(format!("{} pinned", counted(self.pinned_records, "record")));
        }
        if self.spare_nodes > 0 {
            facts.push(format!("{} of spare depth", counted(self.spare_nodes, "node")));
        }
        facts
    }
}

impl Outline {
    pub fn new(round: usize, tree: Tree, detail: Detail) -> Self {
        let totals = Totals::new(round, tree);
        let root = tree.root().filter(|&root| detail.shows(root));
        let root = root.map(|root| Branch::new(&[root], String::new(), 1, detail));
        Self { facts: totals.in_words(), totals, root }
    }

    pub fn of_rounds(model: &Model, detail: Detail) -> impl Iterator<Item = Self> {
        model.trees().enumerate().map(move |(round, tree)| Self::new(round, tree, detail))
    }
}

impl Detail {
    fn shows(self, node: TreeNode) -> bool {
        matches!(self, Self::EveryNode) || !node.is_spare()
    }

    /// The groups of nodes to show below a level, and the nodes to leave out.
    fn choose(self, nodes: Vec<TreeNode>, level: usize) -> (Vec<Vec<TreeNode>>, Vec<TreeNode>) {
        let Self::Grouped { depth, width } = self else {
            return (nodes.into_iter().map(|node| vec![node]).collect(), Vec::new());
        };
        if level >= depth {
            return (Vec::new(), nodes);
        }
        let mut by_rule = BTreeMap::<_, Vec<_>>::new();
        for node in nodes {
            by_rule.entry((is_missing(node), node.rule())).or_default().push(node);
        }
        let mut groups: Vec<_> = by_rule.into_values().collect();
        groups.sort_by_key(|group| Reverse(records(group)));
        // Branches for a missing value are counted against `width` separately from the others, so
        // that they are shown even when branches for common values are larger.
        let mut taken = [0, 0];
        let (shown, hidden): (Vec<_>, Vec<_>) = groups.into_iter().partition(|group| {
            let taken = &mut taken[usize::from(is_missing(group[0]))];
            *taken += 1;
            *taken <= width
        });
        (shown, hidden.concat())
    }
}

impl Branch {
    fn new(nodes: &[TreeNode], condition: String, level: usize, detail: Detail) -> Self {
        let (mut below, mut parents) = (Vec::new(), HashMap::default());
        for &node in nodes {
            let children = node.children();
            parents.extend(children.iter().map(|child| (child.index(), node)));
            below.extend(children);
        }
        below.retain(|&node| detail.shows(node));
        below.sort_by_key(|node| Reverse(node.size()));
        let (shown, hidden) = detail.choose(below, level);
        let child = |group: &Vec<TreeNode>| {
            let mut condition = format!("where {}", alternatives(group.iter().copied()));
            if nodes.len() > 1 {
                let parents = alternatives(group.iter().map(|node| parents[&node.index()]));
                condition += &format!(" (under {parents})");
            }
            Self::new(group, condition, level + 1, detail)
        };
        let (first, is_root) = (nodes[0], level == 1);
        Self {
            condition,
            rule: first.rule(),
            records: records(nodes),
            is_missing: !is_root && is_missing(first),
            is_forced: first.is_forced(),
            is_spare: first.is_spare(),
            children: shown.iter().map(child).collect(),
            hidden_nodes: hidden.into_iter().map(used_nodes_from).sum(),
        }
    }
}

fn is_missing(node: TreeNode) -> bool {
    node.value().is_empty()
}

fn records(nodes: &[TreeNode]) -> u64 {
    nodes.iter().map(|node| node.size()).fold(0, u64::saturating_add)
}

fn used_nodes_from(node: TreeNode) -> usize {
    let below = || node.children().into_iter().map(used_nodes_from).sum::<usize>();
    if node.is_spare() { 0 } else { 1 + below() }
}

/// The nodes' values, such as `"a", "b" or 7 more`.
fn alternatives<'m>(nodes: impl Iterator<Item = TreeNode<'m>>) -> String {
    let mut seen = HashSet::default();
    let values: Vec<_> = nodes.map(TreeNode::value).filter(|&value| seen.insert(value)).collect();
    match values[..] {
        [a, b, _, _, ..] => {
            format!("{}, {} or {} more", value(a), value(b), grouped(values.len() - 2))
        }
        [a, b, c] => format!("{}, {} or {}", value(a), value(b), value(c)),
        _ => values.into_iter().map(value).collect::<Vec<_>>().join(" or "),
    }
}
