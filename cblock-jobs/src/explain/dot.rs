//! A model's trees for Graphviz.

use std::io::{self, Write};

use cblock_core::Model;

use super::outline::{Branch, Detail, Outline};
use super::wording::{clipped, printable};
use crate::numbers::counted;

/// Graphviz refuses very long strings.
const LONGEST_LINE: usize = 200;

const PREAMBLE: &str = r##"digraph cblock {
  graph [rankdir=LR, fontname="Helvetica", labeljust=l, color="#c5cad3", style=rounded];
  node [shape=box, style="rounded,filled", fillcolor="#eef2fb", color="#8fa1c7", fontname="Helvetica", fontsize=11];
  edge [color="#7a8394", fontname="Helvetica", fontsize=10];"##;

pub fn write(out: &mut impl Write, model: &Model, detail: Detail) -> io::Result<()> {
    writeln!(out, "{PREAMBLE}")?;
    let mut drawing = Drawing { out, boxes: 0 };
    // Graphviz stacks subgraphs from the bottom up, so the last round is written first.
    for outline in Vec::from_iter(Outline::of_rounds(model, detail)).iter().rev() {
        let round = outline.totals.round;
        let title = label(&[&format!("Round {round}: {}", outline.facts.join(", "))]);
        writeln!(drawing.out, "  subgraph cluster_{round} {{\n    {title};")?;
        match &outline.root {
            Some(root) => drawing.branch(root)?,
            None => drawing.node(&["one leaf"], "")?,
        };
        writeln!(drawing.out, "  }}")?;
    }
    writeln!(out, "}}")
}

struct Drawing<'w, W> {
    out: &'w mut W,
    boxes: usize,
}

impl<W: Write> Drawing<'_, W> {
    /// Draws a box, and returns its number.
    fn node(&mut self, lines: &[&str], style: &str) -> io::Result<usize> {
        self.boxes += 1;
        writeln!(self.out, "    n{} [{}{style}];", self.boxes, label(lines))?;
        Ok(self.boxes)
    }

    fn branch(&mut self, branch: &Branch) -> io::Result<usize> {
        let style = match branch {
            Branch { is_spare: true, .. } => r#", style="rounded,dashed""#,
            Branch { is_forced: true, .. } => r##", fillcolor="#fde9d9", color="#c2622b""##,
            _ => "",
        };
        let parent = self.node(&[&branch.rule, &counted(branch.records, "record")], style)?;
        for child in &branch.children {
            let number = self.branch(child)?;
            writeln!(self.out, "    n{parent} -> n{number} [{}];", label(&[&child.condition]))?;
        }
        if branch.hidden_nodes > 0 {
            let more = counted(branch.hidden_nodes, "more node");
            let number = self.node(&[&more], r#", shape=plaintext, style="""#)?;
            writeln!(self.out, "    n{parent} -> n{number} [style=dotted];")?;
        }
        Ok(parent)
    }
}

/// A label attribute. Graphviz interprets both backslashes and HTML entities, so both are escaped.
fn label(lines: &[&str]) -> String {
    let escaped = |line: &&str| {
        let line = printable(&clipped(line, LONGEST_LINE));
        line.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("label=\"{}\"", lines.iter().map(escaped).collect::<Vec<_>>().join(r"\n"))
}
