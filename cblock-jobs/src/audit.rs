//! An audit's figures and warnings, for people and as JSON.

use cblock_core::{Audit, Damage, Found};
use serde_json::{Value, json};

use crate::SharedMonitor;
use crate::numbers::{counted, grouped};

pub fn warn(audit: &Audit, monitor: &SharedMonitor) {
    audit.warnings().iter().for_each(|warning| monitor.warn(&warning.to_string()));
}

/// Such as `recall is at most about 0.99: found 300 of 302 clear neighbours, and ...`.
pub fn headline(audit: &Audit) -> String {
    let Some(bound) = audit.recall_bound() else {
        return "there are too few records to check".into();
    };
    let (neighbours, planted) =
        (of(audit.neighbours, "clear neighbour"), of(audit.all_planted(), "planted duplicate"));
    format!("recall is at most about {bound:.2}: found {neighbours}, and {planted}")
}

fn of(found: Found, noun: &str) -> String {
    format!("{} of {}", grouped(found.found), counted(found.pairs, noun))
}

/// The headline, what it means, and the kinds of damage that are found least.
pub fn describe(audit: &Audit) -> String {
    const SHOWN_KINDS: usize = 5;
    let mut text = format!(
        "Audit: {}.\nThat is an upper bound, as it cannot see duplicates that have little in common.\n",
        headline(audit)
    );
    let mut kinds = Vec::from_iter(audit.planted.iter().filter(|kind| kind.1.found < kind.1.pairs));
    kinds.sort_by(|a, b| a.1.share().unwrap_or(1.0).total_cmp(&b.1.share().unwrap_or(1.0)));
    for (damage, found) in kinds.into_iter().take(SHOWN_KINDS) {
        text += &format!("  {} with {damage}\n", of(*found, "planted duplicate"));
    }
    if audit.crowded_out > 0 {
        let more = counted(audit.crowded_out, "more clear neighbour");
        text += &format!("  {more} had no room under the cap\n");
    }
    text
}

pub fn to_json(audit: &Audit) -> Value {
    let planted = audit.planted.iter().map(|(damage, found)| {
        let (damage, column) = match damage {
            Damage::Changed(column) => (json!("changed"), Some(column)),
            other => (json!(other), None),
        };
        json!({"damage": damage, "column": column, "pairs": found.pairs, "found": found.found})
    });
    json!({
        "recall_bound": audit.recall_bound(),
        "neighbours": audit.neighbours.pairs,
        "neighbours_found": audit.neighbours.found,
        "crowded_out": audit.crowded_out,
        "planted": planted.collect::<Value>(),
        "warnings": Vec::from_iter(audit.warnings().iter().map(ToString::to_string)),
    })
}
