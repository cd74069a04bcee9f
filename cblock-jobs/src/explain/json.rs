//! Explanations as JSON.

use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;
use cblock_core::Model;
use serde::Serialize;

use super::outline::{NodeWithParent, Totals, all_nodes, weighted_columns};
use super::wording::is_unprintable;

#[derive(Serialize)]
pub struct ModelJson<'m> {
    max_block_size: usize,
    columns: Vec<ColumnJson<'m>>,
    rounds: Vec<RoundJson<'m>>,
}

#[derive(Serialize)]
struct ColumnJson<'m> {
    name: &'m str,
    weight: f32,
}

#[derive(Serialize)]
struct RoundJson<'m> {
    #[serde(flatten)]
    totals: Totals,
    nodes: Vec<NodeJson<'m>>,
}

#[derive(Serialize)]
struct NodeJson<'m> {
    node: usize,
    parent: Option<usize>,
    value: Option<&'m str>,
    rule: String,
    records: u64,
    forced: bool,
    spare: bool,
    rolled_up_leaves: usize,
}

pub fn of_model(model: &Model) -> ModelJson<'_> {
    let rounds = model.trees().enumerate().map(|(round, tree)| {
        let all = all_nodes(tree);
        let nodes = all.iter().map(|&NodeWithParent { node, parent }| NodeJson {
            node: node.index(),
            parent: parent.map(|parent| all[parent].node.index()),
            value: parent.map(|_| node.value()),
            rule: node.rule(),
            records: node.size(),
            forced: node.is_forced(),
            spare: node.is_spare(),
            rolled_up_leaves: node.rolled_up_leaves(),
        });
        RoundJson { totals: Totals::new(round, tree), nodes: nodes.collect() }
    });
    let columns = weighted_columns(model).into_iter();
    ModelJson {
        max_block_size: model.max_block_size(),
        columns: columns.map(|(name, weight)| ColumnJson { name, weight }).collect(),
        rounds: rounds.collect(),
    }
}

/// Writes the value as JSON. Unprintable characters are escaped even where JSON does not require
/// it, because the output may go to a terminal.
pub fn write(out: &mut impl Write, value: &impl Serialize) -> Result<()> {
    let mut text = String::new();
    for character in serde_json::to_string_pretty(value)?.chars() {
        if character != '\n' && is_unprintable(character) {
            write!(text, "\\u{:04x}", u32::from(character))?;
        } else {
            text.push(character);
        }
    }
    Ok(writeln!(out, "{text}")?)
}
