//! The README shows real output, and the manual's links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::Scratch;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

#[test]
fn the_readme_shows_real_input_and_pairs() {
    let scratch = Scratch::new();
    scratch.write("examples/five.csv", read(&in_project("examples/five.csv")));
    let readme = read(&in_project("README.md"));
    let transcript = readme.split("```console\n$ ").nth(1).unwrap().split("```").next().unwrap();
    for step in transcript.split("$ ") {
        let (command, shown) = step.split_once('\n').unwrap();
        let script = format!(r#"cblock() {{ "$CBLOCK" "$@"; }}; {command}"#);
        assert_eq!(scratch.shell(&script).ok().stdout, shown, "{command}");
    }
}

/// The lines of a page that are outside its blocks of code.
fn prose(page: &Path) -> String {
    read(page).split("```").step_by(2).collect()
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let kept = |c: char| c.is_alphanumeric() || " -_".contains(c);
    heading
        .trim_start_matches('#')
        .trim()
        .to_lowercase()
        .replace(|c| !kept(c), "")
        .replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let files_in = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten();
    // The root's pages, and those of its folders: the manual, and the notes beside each crate's code.
    let paths = files_in(in_project(""))
        .flat_map(|entry| files_in(entry.path()).chain([entry]).map(|entry| entry.path()));
    let (mut links, mut broken) = (0, Vec::new());
    for page in paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = prose(&page);
        let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_heading = |line: &str| line.starts_with('#') && anchor(line) == heading;
            if !file.exists() || !(heading.is_empty() || prose(&file).lines().any(is_heading)) {
                broken.push(format!("{}: {target}", page.file_name().unwrap().display()));
            }
            links += 1;
        }
    }
    assert!(links > 0 && broken.is_empty(), "{broken:#?}");
}
