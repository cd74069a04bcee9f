//! Explanations as lines for a terminal.

use std::io::{self, Write};

use cblock_core::Model;

use super::outline::{Branch, Detail, Outline, weighted_columns};
use super::pair::{PairExplanation, RoundExplanation, Route};
use super::wording::{self, NODES, PINNED, ROLLED_UP, clipped, printable};
use crate::numbers::{counted, grouped};

const LONGEST_FIELD: usize = 100;
const LONGEST_NAME: usize = 30;

pub fn write_model(out: &mut impl Write, model: &Model, detail: Detail) -> io::Result<()> {
    let weights = weighted_columns(model).into_iter();
    let weights: Vec<_> = weights.map(|(name, weight)| format!("{name} {weight:.2}")).collect();
    let (rounds, cap) = (counted(model.rounds(), "round"), grouped(model.max_block_size()));
    let mut lines = vec![
        format!("{rounds} of blocks of at most {cap} records."),
        format!("Column weights in a pair's score: {}", weights.join(", ")),
        "Rare values count for more too, so a light column can still decide much of the score, as \
         `cblock learn` shows."
            .into(),
    ];
    let outlines: Vec<_> = Outline::of_rounds(model, detail).collect();
    for Outline { totals, facts, root } in &outlines {
        lines.extend([String::new(), format!("Round {}: {}", totals.round, facts.join(", "))]);
        match root {
            Some(root) => draw(root, "  ", "  ", &mut lines),
            None => lines.push("  one leaf, which holds every record".into()),
        }
        let spare = totals.spare_rules.iter().map(|rule| format!("{rule}; then "));
        lines.push(format!("  A block over the cap is split by {}id.", String::from_iter(spare)));
    }
    lines.push(String::new());
    lines.extend(NODES.lines().map(String::from));
    if outlines.iter().any(|outline| outline.totals.is_rolled_up()) {
        lines.extend(ROLLED_UP.lines().chain(PINNED.lines()).map(String::from));
    }
    if outlines.iter().flat_map(|outline| &outline.root).any(hides_nodes) {
        lines.push("To see more nodes, use --depth, --width or --all.".into());
    }
    write_lines(out, &lines)
}

fn hides_nodes(branch: &Branch) -> bool {
    branch.hidden_nodes > 0 || branch.children.iter().any(hides_nodes)
}

/// Appends a branch and all below it. `lead` starts the branch's own line, and `indent` the rest.
fn draw(branch: &Branch, lead: &str, indent: &str, lines: &mut Vec<String>) {
    let Branch { condition, rule, children, hidden_nodes, .. } = branch;
    let mut notes = counted(branch.records, "record");
    if branch.is_spare {
        notes += ", spare";
    }
    if children.is_empty() && *hidden_nodes > 0 {
        notes += &format!(", {} below", counted(*hidden_nodes, "node"));
    }
    let comma = if condition.is_empty() { "" } else { ", " };
    lines.push(format!("{lead}{condition}{comma}{rule}  [{notes}]"));
    for (at, child) in children.iter().enumerate() {
        let is_last = at + 1 == children.len() && *hidden_nodes == 0;
        let (lead, continuation) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        draw(child, &format!("{indent}{lead}"), &format!("{indent}{continuation}"), lines);
    }
    if !children.is_empty() && *hidden_nodes > 0 {
        lines.push(format!("{indent}└─ … {}", counted(*hidden_nodes, "more node")));
    }
}

pub fn write_pair(out: &mut impl Write, pair: &PairExplanation) -> io::Result<()> {
    let [left, right] = pair.ids.each_ref().map(|id| wording::value(id));
    let mut lines = vec![match pair.first_shared_round {
        Some(round) => format!("{left} and {right} share a block, first in round {round}."),
        None => format!("{left} and {right} share no block."),
    }];
    if pair.same_source {
        lines.push("They are of one source, so they are never paired.".into());
    } else if pair.pairing_round.is_some() != pair.first_shared_round.is_some() {
        let outcome =
            if pair.pairing_round.is_some() { "pairs them" } else { "does not pair them" };
        lines.push(format!(
            "But they share a key that the cap split. It is cut again for each later round, and that {outcome}."
        ));
    }
    lines.push(String::new());
    let names = pair.ids.each_ref().map(|id| clipped(id, LONGEST_NAME));
    let name_width = widest(&names);
    let names = names.map(|name| format!("{name:name_width$}"));
    let columns: Vec<_> = pair.fields.iter().map(|f| clipped(&f.column, LONGEST_NAME)).collect();
    let column_width = widest(&columns);
    for (field, column) in pair.fields.iter().zip(&columns) {
        let [left, right] = field.values.each_ref().map(|value| clipped(value, LONGEST_FIELD));
        lines.push(format!("  {column:column_width$}  {}  {left}", names[0]));
        lines.push(format!("  {:column_width$}  {}  {right}", "", names[1]));
    }
    for round in &pair.rounds {
        describe_round(round, &names, &mut lines);
    }
    if pair.rounds.iter().flat_map(|round| &round.records).any(|route| route.pinned) {
        lines.push(String::new());
        lines.extend(PINNED.lines().map(String::from));
    }
    write_lines(out, &lines)
}

fn widest(texts: &[impl AsRef<str>]) -> usize {
    texts.iter().map(|text| text.as_ref().chars().count()).max().unwrap_or(0)
}

fn describe_round(round: &RoundExplanation, names: &[String; 2], lines: &mut Vec<String>) {
    let verdict = if round.together { "together" } else { "apart" };
    lines.push(String::new());
    lines.push(format!("Round {}: {verdict}. {}", round.round, round.explanation));
    for (name, route) in names.iter().zip(&round.records) {
        let steps = route.path.iter().map(|s| format!("{} = {}", s.rule, wording::value(&s.value)));
        let mut lead = name.clone();
        for step in steps.chain([ending(route)]) {
            lines.push(format!("  {lead}  {step}"));
            lead = " ".repeat(name.chars().count());
        }
    }
}

fn ending(route: &Route) -> String {
    let how = match route {
        Route { pinned: true, .. } => "pinned to ",
        Route { rolled_up: true, .. } => "rolled up into ",
        _ => "",
    };
    format!("→ {how}block {}", route.block)
}

/// All of this module's output goes through here, so that control characters in a user's data are
/// always escaped.
fn write_lines(out: &mut impl Write, lines: &[String]) -> io::Result<()> {
    lines.iter().try_for_each(|line| writeln!(out, "{}", printable(line).trim_end()))
}
