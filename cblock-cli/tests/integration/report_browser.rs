//! The report in headless Chromium: `cargo test --test integration report_browser:: -- --ignored`.
//!
//! The browser is `$CHROMIUM`, or else found on the PATH.

#![cfg(unix)]

use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;

use crate::common::{Run, Scratch};
use crate::explained::*;
use serde_json::Value;

const NAMES: [&str; 4] = ["chromium", "chromium-browser", "google-chrome", "chrome"];
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --allow-file-access-from-files \
    --timeout=60000 --dump-dom";

fn browser() -> PathBuf {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let mut paths = NAMES.iter().flat_map(|name| folders.iter().map(move |dir| dir.join(name)));
    (env::var_os("CHROMIUM").map(PathBuf::from))
        .or_else(|| paths.find(|path| path.is_file()))
        .expect("put chromium on the PATH, or set CHROMIUM to a browser's path")
}

/// What `probe.html` finds in `page.html`.
fn probe(scratch: &Scratch, flags: &str) -> Value {
    scratch.write("probe.html", include_str!("explained/probe.html"));
    let (page, mut command) = (scratch.path("probe.html"), Command::new(browser()));
    command.args(FLAGS.split_whitespace()).args(flags.split_whitespace());
    command.arg(format!(
        "--user-data-dir={}",
        tempfile::tempdir_in(scratch.path("")).unwrap().keep().display()
    ));
    // Chromium will not start as root with its sandbox. The file's owner is the current user.
    if page.metadata().unwrap().uid() == 0 {
        command.arg("--no-sandbox");
    }
    let dom = Run::of(command.arg(page), b"").ok().stdout;
    let found = dom.split_once("<output>").and_then(|(_, rest)| rest.split_once("</output>"));
    serde_json::from_str(found.expect(&dom).0).expect(&dom)
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_draws_folds_and_fits_a_phone_in_light_and_dark() {
    let scratch = people(1500);
    learn(&scratch, "--method tree -s 8 -r 2");
    scratch.run("report r.csv -m m --labels l.csv --sizes 4,16 -o page.html").ok();
    let light = probe(&scratch, "--blink-settings=preferredColorScheme=1");
    let dark = probe(&scratch, "--blink-settings=preferredColorScheme=0");
    assert_eq!((&light["isDark"], &dark["isDark"]), (&false.into(), &true.into()));
    for found in [light, dark] {
        assert_eq!(found["brokenLinks"], 0, "{found}");
        assert_eq!(found["dotsInChart"], 6, "{found}");
        // One for each round, and one for the entities.
        assert_eq!(found["histogramsWithBars"], 3, "{found}");
        assert_eq!(found["branchVisible"], serde_json::json!([true, false, true]), "{found}");
        assert_eq!(found["overflowAtPhoneWidth"], 0, "{found}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_text_stays_text_even_without_the_policy() {
    let scratch = hostile();
    scratch.run("report r.csv -m m --labels l.csv -o page.html").ok();
    let page = scratch.read("page.html");
    for has_policy in [true, false] {
        let name = if has_policy { "Content-Security-Policy" } else { "no-policy" };
        let found =
            probe(scratch.write("page.html", page.replace("Content-Security-Policy", name)), "");
        assert_eq!(found["title"], "r.csv · cblock report");
        assert_eq!(found["activeElements"], 0, "{found}");
        assert_eq!(found["addedScriptRan"], !has_policy, "{found}");
        assert_eq!(found["overflowAtPhoneWidth"], 0, "{found}");
        let sections = serde_json::json!(["largest", "forced", "values", "trees", "missed"]);
        assert_eq!(found["sectionsWithHostileText"], sections);
    }
}
