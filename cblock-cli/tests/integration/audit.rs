//! The audit: its figures, and when it warns.

use serde_json::Value;

use crate::common::made_up::{draw, word};
use crate::misleading_tables::{Table, lodgers};

#[test]
fn a_good_model_gets_its_upper_bound_and_no_warning() {
    let Table { scratch, .. } = lodgers();
    let runs =
        ["learn all.csv -o model", "eval all.csv -m model", "report all.csv -m model --no-relearn"];
    for run in runs.map(|command| scratch.run(command).ok()) {
        let said = run.stdout + &run.stderr;
        assert!(said.contains("recall is at most about 1.00"), "{said}");
        assert!(!run.stderr.contains("warning") && !said.contains("audit failed"), "{said}");
    }
    let figures = scratch.run("eval all.csv -m model --json").ok().stdout;
    let figures: Value = serde_json::from_str(&figures).unwrap();
    let audit = &figures["audit"];
    assert!(figures["recall"].is_null() && audit["recall_bound"].as_f64() > Some(0.99));
    assert!(
        audit["neighbours"].as_u64() > Some(100) && audit["warnings"] == Value::Array(Vec::new())
    );
    assert!(audit["planted"].as_array().unwrap().iter().any(|kind| kind["column"] == "flat"));
    scratch.run("eval all.csv -m model --missed").fails(&["--labels"]);
}

#[test]
fn a_model_that_misses_those_who_move_is_named_by_every_job() {
    let Table { scratch, .. } = lodgers();
    scratch.write(
        "rules.toml",
        "built_in = false\n[[hash]]\ncolumn = \"line\"\nfunction = \"identity\"\n",
    );
    for command in [
        "learn all.csv -o model --hashes rules.toml --method tree --quiet",
        "pairs all.csv -m model",
        "pairs new.csv --against known.csv -m model",
        "eval all.csv -m model",
    ] {
        scratch.run(command).notes(&["warning: duplicates with another \"", "planted", "--labels"]);
    }
    assert!(
        scratch
            .run("report all.csv -m model --no-relearn")
            .ok()
            .stdout
            .contains("The audit failed")
    );
}

#[test]
fn records_that_are_alike_and_not_paired_are_reported() {
    let Table { scratch, .. } = lodgers();
    scratch
        .run("pairs all.csv --method random")
        .notes(&["warning: records that are plainly alike"]);
}

#[test]
fn entities_that_outgrow_the_cap_or_the_top_k_are_reported() {
    // Twenty records of each maker, which differ in a serial number.
    let Table { scratch, .. } = Table::new("maker,serial", 3000, |row, _| {
        let maker = [1, 2, 3, 4].map(|list| word(row / 20, list, 1 << 30));
        format!("{},{}", maker.join(" "), draw(row, 5, 999))
    });
    scratch
        .run("pairs all.csv -k 5")
        .notes(&["warning: many records seem to have more duplicates than a top 5", "--top-k"]);
    scratch.run("pairs all.csv -s 8").notes(&[
        "warning: some entities",
        "cap of 8",
        "--max-block-size",
    ]);
    assert!(!scratch.run("pairs all.csv -k 20").ok().stderr.contains("warning"));
}
