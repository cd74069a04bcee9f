//! How many entities there are, and how sure that is, for people.

use cblock_core::Table;
use cblock_resolve::Doubt;

use super::{ResolveJob, Resolved};
use crate::explain::wording::quoted;
use crate::numbers::{counted, grouped};

impl Resolved {
    /// The lines that end a run.
    pub fn describe(&self) -> String {
        let sizes =
            Vec::from_iter(self.entities.members().map(|rows| rows.len()).filter(|&size| size > 1));
        let mut text =
            format!("{} in {}", entities(self.entities.len()), counted(self.table.len(), "record"));
        if let Some(&largest) = sizes.iter().max() {
            text += &format!(
                "; {} with duplicates, the largest with {}",
                grouped(sizes.len()),
                counted(largest, "record")
            );
        }
        if self.ids.kept() > 0 {
            let new = self.entities.len() - self.ids.kept();
            text += &format!(
                "\n{} kept an id, and {} got a new one",
                grouped(self.ids.kept()),
                grouped(new)
            );
        }
        let doubt = self.entities.doubt();
        text + &format!(
            "\nthe cut is {}: {}",
            if doubt.is_sure { "clear" } else { "unsure" },
            range(doubt)
        )
    }
}

fn entities(count: usize) -> String {
    format!("{} {}", grouped(count), if count == 1 { "entity" } else { "entities" })
}

fn range(doubt: &Doubt) -> String {
    match doubt.fewest_entities == doubt.most_entities {
        true => "those near it give the same entities".into(),
        false => format!(
            "those near it give {} to {}",
            grouped(doubt.fewest_entities),
            entities(doubt.most_entities)
        ),
    }
}

/// What was passed over, if that is part of the doubt.
pub fn passed_over(doubt: &Doubt, table: &Table) -> Option<String> {
    let pairs = counted(doubt.passed_over, "pair");
    let names =
        doubt.differing_columns.iter().map(|&at| quoted(table.schema().columns()[at].name()));
    let mut text =
        format!("{pairs} of records far more like each other than like any third stayed apart");
    if !doubt.differing_columns.is_empty() {
        text += &format!(
            ", and differ mostly in {}; if duplicates may differ there, leave that out with --exclude",
            Vec::from_iter(names).join(", ")
        );
    }
    (doubt.passed_over > doubt.most_entities - doubt.fewest_entities).then_some(text)
}

pub fn warn_if_unsure(resolved: &Resolved, job: &ResolveJob) {
    let doubt = resolved.entities.doubt();
    if doubt.is_sure || job.options.cut.is_some() {
        return;
    }
    let remedy = match job.pairs {
        Some(_) => "state it with --cut, or give some answers with --labels",
        None => {
            "to settle it, answer some questions with `cblock label`, and pass them with --labels"
        }
    };
    let cause =
        passed_over(doubt, &resolved.table).map_or(String::new(), |text| format!(". {text}"));
    job.monitor
        .warn(&format!("the cut between duplicates and strangers is unsure; {remedy}{cause}"));
}
