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

/// What was passed over or contested, if that is most of the doubt.
pub fn cause_of(doubt: &Doubt, table: &Table) -> Option<String> {
    let in_columns = |columns: &[usize]| {
        let names =
            Vec::from_iter(columns.iter().map(|&at| quoted(table.schema().columns()[at].name())));
        let advice = "if duplicates may differ there, leave that out with --exclude";
        (!names.is_empty())
            .then(|| format!(", and differ mostly in {}; {advice}", names.join(", ")))
    };
    let range = doubt.most_entities - doubt.fewest_entities;
    let (pairs, fate, columns) = if doubt.passed_over > range {
        let fate = "far more like each other than like any third stayed apart";
        (doubt.passed_over, fate, &doubt.differing_columns)
    } else if 2 * doubt.contested > range {
        (doubt.contested, "that may be only related were joined", &doubt.contested_columns)
    } else {
        return None;
    };
    Some(format!(
        "{} of records {fate}{}",
        counted(pairs, "pair"),
        in_columns(columns).unwrap_or_default()
    ))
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
    let cause = cause_of(doubt, &resolved.table).map_or(String::new(), |text| format!(". {text}"));
    job.monitor
        .warn(&format!("the cut between duplicates and strangers is unsure; {remedy}{cause}"));
}
