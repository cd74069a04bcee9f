//! Read-only views of a model, for explaining it.

use super::router::Evaluated;
use super::{BlockKey, Model, Router};
use crate::blktree::{BlkTree, Node, Split};
use crate::hash::Evaluator;
use crate::min_hash::Form;
use crate::simd::Simd;
use crate::{Record, Round};

/// One round of a model, for showing it. A MinHash round is shown as a tree of one node.
#[derive(Clone, Copy, Debug)]
pub struct Tree<'m> {
    model: &'m Model,
    round: &'m Round,
}

/// A node of a [`Tree`]. Values that do not lead to a child are leaves.
#[derive(Clone, Copy, Debug)]
pub struct TreeNode<'m> {
    tree: Tree<'m>,
    index: usize,
}

/// A record's path through one round.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trace {
    /// The nodes that it passed, from the root.
    pub steps: Vec<Step>,
    /// Whether its leaf was rolled up with others.
    pub rolled_up: bool,
    /// Whether the record itself was moved from its leaf to another block when learning.
    pub pinned: bool,
    /// The key that it ends with.
    pub key: BlockKey,
    /// The key that its leaf leads to, which a pin overrides.
    pub leaf_key: BlockKey,
    /// The key before `cblock refit` cut its block; otherwise the same as `key`.
    pub uncut_key: BlockKey,
}

/// One node of a record's path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The node's [`index`](TreeNode::index).
    pub node: usize,
    /// The node's [`rule`](TreeNode::rule).
    pub rule: String,
    /// The record's value; empty if missing.
    pub value: String,
    /// Whether the node splits by id.
    pub forced: bool,
}

impl Model {
    /// The tree of each round.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = Tree<'_>> {
        self.0.rounds.iter().map(|round| Tree { model: self, round })
    }

    /// A value of a column as the hash functions see it; empty if it counts as missing.
    ///
    /// # Panics
    /// If the schema has no such column.
    pub fn normalise(&self, column: usize, value: &str) -> String {
        let (schema, mut text) = (self.schema(), Vec::new());
        Simd::with(|simd| schema.normalise(simd, column, value, &mut text));
        String::from_utf8_lossy(&text).into()
    }
}

impl<'m> Tree<'m> {
    /// The root, or `None` if the tree never splits.
    pub fn root(self) -> Option<TreeNode<'m>> {
        self.round.records().map(|_| TreeNode { tree: self, index: 0 })
    }

    /// The nodes that are in use under the model's cap, each before its children.
    pub fn nodes(self) -> impl Iterator<Item = TreeNode<'m>> {
        let count = self.round.tree().map_or(1, |tree| tree.nodes.len());
        let all = (0..count).map(move |index| TreeNode { tree: self, index });
        all.filter(|node| !node.is_spare())
    }

    /// The most nodes that a record passes.
    pub fn height(self) -> usize {
        self.round.tree().map_or(1, BlkTree::height)
    }

    /// Whether it is a MinHash round: one node, which keys a record by a few of its rarer tokens.
    pub fn is_min_hash(self) -> bool {
        self.round.min_hash().is_some()
    }

    /// Whether any of its leaves or records were rolled up.
    pub fn is_rolled_up(self) -> bool {
        self.round.tree().is_some_and(BlkTree::is_dag)
    }

    /// How many distinct records were moved from their leaf to another block when learning.
    pub fn pinned_records(self) -> usize {
        self.round.tree().map_or(0, |tree| tree.dag.pinned.len())
    }

    /// The hash functions that split a block which outgrows the tree, in order.
    pub fn spare_rules(self) -> Vec<String> {
        let Some(tree) = self.round.tree() else {
            return vec!["the next tokens in the same order".into()];
        };
        tree.spare_hashes.iter().map(|&function| self.describe(function)).collect()
    }

    fn describe(self, function: usize) -> String {
        self.model.0.hashes.functions[function].describe(self.model.schema())
    }
}

impl<'m> TreeNode<'m> {
    fn node(self) -> Option<&'m Node> {
        Some(&self.tree.round.tree()?.nodes[self.index])
    }

    /// A number that no other node of the tree has.
    pub fn index(self) -> usize {
        self.index
    }

    /// How it splits its records, such as `title: rarest token`.
    pub fn rule(self) -> String {
        match self.tree.round {
            Round::MinHash(round) => round.rule.describe(self.tree.model.schema()),
            Round::Tree(tree) => match &tree.nodes[self.index].split {
                Split::Hashes(functions) => {
                    Vec::from_iter(functions.iter().map(|&f| self.tree.describe(f))).join(" and ")
                }
                Split::Ids { .. } => "forced split by id".into(),
            },
        }
    }

    /// The parent's value that leads here, cut short if long; empty if missing, and for the root.
    pub fn value(self) -> &'m str {
        self.node().map_or("", |node| &node.label)
    }

    /// The records that reached it when learning; an estimate, if learned from a sample.
    pub fn size(self) -> u64 {
        self.node().map(|node| node.size).or(self.tree.round.records()).unwrap_or(0)
    }

    /// Whether it splits by id, because no hash function could.
    pub fn is_forced(self) -> bool {
        matches!(self.node(), Some(Node { split: Split::Ids { .. }, .. }))
    }

    /// Whether it is spare depth, which is used only under a smaller cap or for larger data.
    pub fn is_spare(self) -> bool {
        self.tree.round.tree().is_some_and(|tree| self.size() <= tree.stop_size)
    }

    /// How many of its leaves were rolled up with others.
    pub fn rolled_up_leaves(self) -> usize {
        self.tree.round.tree().map_or(0, |tree| tree.dag.merged[self.index].len())
    }

    /// The nodes below, spare ones too, largest first.
    pub fn children(self) -> Vec<Self> {
        let child = |(_, index): (u32, u32)| Self { tree: self.tree, index: index as usize };
        let children = self.node().into_iter().flat_map(|node| node.children.sorted());
        let mut children = Vec::from_iter(children.map(child));
        children.sort_by_key(|child| std::cmp::Reverse(child.size()));
        children
    }
}

impl Router<'_> {
    /// A record's path through each round.
    pub fn trace(&mut self, record: &impl Record) -> Vec<Trace> {
        self.evaluator.reset();
        let model = self.model;
        let trace = |(index, view): (usize, Tree<'_>)| {
            let (mut values, mut rolled_up) = (Vec::new(), false);
            if let Some(tree) = view.round.tree() {
                let mut path = Vec::new();
                let mut hashed = Evaluated { evaluator: &mut self.evaluator, record };
                let leaf = tree.walk(&mut hashed, tree.stop_size, |step| path.push(step));
                rolled_up = tree.dag.merged(leaf).is_some();
                values.extend(path.iter().map(|step| {
                    let value = match &tree.nodes[step.node as usize].split {
                        Split::Hashes(functions) => {
                            value_text(&mut self.evaluator, record, functions)
                        }
                        Split::Ids { .. } => format!("part {}", u64::from(step.value) + 1),
                    };
                    (step.node as usize, value)
                }));
            } else {
                values.push((0, self.min_hash_text(record, index)));
            }
            let step = |(index, value)| {
                let node = TreeNode { tree: view, index };
                Step { node: index, rule: node.rule(), value, forced: node.is_forced() }
            };
            Trace {
                steps: values.into_iter().map(step).collect(),
                rolled_up,
                pinned: self.is_pinned(record, index),
                key: self.key(record, index),
                leaf_key: self.leaf_key(record, index),
                uncut_key: self.uncut_key(record, index),
            }
        };
        model.trees().enumerate().map(trace).collect()
    }

    /// The tokens of a MinHash key, sorted since their order does not count. An affix ends in `…`
    /// or begins with it.
    fn min_hash_text(&mut self, record: &impl Record, round: usize) -> String {
        let (mut tokens, mut is_affix) = (Vec::new(), false);
        self.min_hash_key(record, round, |token, form| {
            if std::mem::replace(&mut is_affix, form != Form::Whole) {
                tokens.pop();
            }
            let text = String::from_utf8_lossy(form.of(token));
            tokens.push(match form {
                Form::Whole => text.into(),
                Form::Prefix => format!("{text}…"),
                Form::Suffix => format!("…{text}"),
            });
        });
        tokens.sort_unstable();
        tokens.join(" + ")
    }
}

/// The values of some hash functions, as one text.
pub(crate) fn value_text(
    evaluator: &mut Evaluator,
    record: &impl Record,
    functions: &[usize],
) -> String {
    let text = |&function| String::from_utf8_lossy(evaluator.value_bytes(record, function)).into();
    functions.iter().map(text).collect::<Vec<String>>().join(" | ")
}
