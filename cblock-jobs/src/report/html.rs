//! Fills the page's templates. The page has no script, and fetches nothing.

use anyhow::{Context, Result};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::{Serde, Value};
use minijinja::{Environment, UndefinedBehavior, escape_formatter};
use serde::Serialize;

use crate::explain::wording::{self, clipped, printable};
use crate::numbers::{counted, grouped};

const LONGEST_TEXT: usize = 400;

/// MiniJinja escapes every value that is inserted into a template whose name ends in `.html`.
const TEMPLATES: [(&str, &str); 11] = [
    ("frame.html", include_str!("page/frame.html")),
    ("resolved.html", include_str!("page/resolved.html")),
    ("entities.html", include_str!("page/entities.html")),
    ("page.html", include_str!("page/page.html")),
    ("parts.html", include_str!("page/parts.html")),
    ("curves.html", include_str!("page/curves.html")),
    ("blocks.html", include_str!("page/blocks.html")),
    ("values.html", include_str!("page/values.html")),
    ("trees.html", include_str!("page/trees.html")),
    ("missed.html", include_str!("page/missed.html")),
    ("page.css", include_str!("page/page.css")),
];

pub fn render(template: &str, figures: &impl Serialize) -> Result<String> {
    let page = environment()?.get_template(template)?.render(Serde(figures));
    Ok(page.context("cannot lay out the report")? + "\n")
}

fn environment() -> Result<Environment<'static>> {
    let mut environment = Environment::new();
    environment.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build()?);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_formatter(|out, state, value| match value.as_str() {
        Some(text) if !value.is_safe() => {
            escape_formatter(out, state, &Value::from(printable(&clipped(text, LONGEST_TEXT))))
        }
        _ => escape_formatter(out, state, value),
    });
    environment.add_filter("grouped", |number: u64| grouped(number));
    environment.add_filter("counted", |number: u64, noun: &str| counted(number, noun));
    environment.add_filter("fixed", |number: f64, places: usize| format!("{number:.places$}"));
    environment.add_filter("percent", percent);
    let terms = [wording::NODES, wording::ROLLED_UP, wording::PINNED].map(|t| t.replace('\n', " "));
    for (name, text) in ["NODES", "ROLLED_UP", "PINNED"].into_iter().zip(terms) {
        environment.add_global(name, text);
    }
    environment.add_global("VERSION", env!("CARGO_PKG_VERSION"));
    for (name, source) in TEMPLATES {
        environment.add_template(name, source)?;
    }
    Ok(environment)
}

/// Shows 0% and 100% only when they are exact, because even a few missed pairs matter.
fn percent(share: f64) -> String {
    match share * 100.0 {
        percent @ (0.0 | 100.0) => format!("{percent}%"),
        ..0.01 => "<0.01%".into(),
        percent => format!("{:.2}%", percent.min(99.99)),
    }
}
