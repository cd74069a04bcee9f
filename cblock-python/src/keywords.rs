//! From Python's keywords to the jobs' options. Python has checked their names.

use std::collections::BTreeMap;
use std::num::{NonZeroU16, NonZeroUsize};

use cblock_core::{Method, Model, Strategy};
use cblock_io::{ReadOptions, SchemaOptions};
use cblock_jobs::applying::Limits;
use cblock_jobs::learning::{Cost, LearnOptions};
use cblock_jobs::pairs::SelectionOptions;
use cblock_jobs::report::SweepOptions;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::errors::{Class, exception};

const COUNT: &str = "a whole number, 0 or more";
const POSITIVE: &str = "a whole number, 1 or more";
const NUMBER: &str = "a number";
const TEXT: &str = "a string";

#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

#[derive(FromPyObject)]
enum OneOrMore {
    One(String),
    More(Vec<String>),
}

impl<'py> Keywords<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// A keyword that is `None` counts as not given.
    fn value(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    fn checked<T: FromPyObjectOwned<'py>, U>(
        &self,
        name: &str,
        wanted: &str,
        check: impl FnOnce(T) -> Option<U>,
    ) -> PyResult<Option<U>> {
        let Some(value) = self.value(name)? else { return Ok(None) };
        // To Python, True is a number.
        let converted = value.extract().ok().filter(|_| !value.is_instance_of::<PyBool>());
        let refuse = || Class::Option.raise(format!("{name} must be {wanted}, not {value:?}"));
        converted.and_then(check).map(Some).ok_or_else(refuse)
    }

    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str, wanted: &str) -> PyResult<Option<T>> {
        self.checked(name, wanted, Some)
    }

    pub fn positive(&self, name: &str) -> PyResult<Option<NonZeroUsize>> {
        self.get(name, POSITIVE)
    }

    fn flag(&self, name: &str) -> PyResult<Option<bool>> {
        let refuse = |_| Class::Option.raise(format!("{name} must be True or False"));
        self.value(name)?.map(|value| value.extract().map_err(refuse)).transpose()
    }

    pub fn switch(&self, name: &str) -> PyResult<bool> {
        Ok(self.flag(name)?.unwrap_or(false))
    }

    fn list(&self, name: &str) -> PyResult<Option<Vec<String>>> {
        self.checked(name, "a string or a list of strings", |list| match list {
            OneOrMore::One(text) => Some(vec![text]),
            OneOrMore::More(texts) => Some(texts),
        })
    }

    fn choice<T: Copy + Default>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
        let names = Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
        let find = |text: String| choices.iter().find(|own| own.0 == text.replace('_', "-"));
        let found = self.checked(name, &format!("one of {names}"), find)?;
        Ok(found.map_or_else(T::default, |choice| choice.1))
    }

    /// 0 stands for one on each core.
    pub fn threads(&self) -> PyResult<usize> {
        Ok(self.get("threads", POSITIVE)?.map_or(0, |threads: NonZeroU16| threads.get().into()))
    }

    pub fn reading(&self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        for name in ["format", "separator", "encoding", "escape", "date_order", "decimal"] {
            if let Some(text) = self.get::<String>(name, TEXT)? {
                options.set(name, &text).map_err(exception)?;
            }
        }
        options.sheet = match self.get::<u64>("sheet", "") {
            Ok(number) => number.map(|number| number.to_string()),
            Err(_) => self.get("sheet", "a name or a number")?,
        };
        let renames: Option<Bound<PyDict>> = self.value("rename")?.and_then(|v| v.cast_into().ok());
        // The check gives the error, and the dictionary itself the order.
        self.get::<BTreeMap<String, String>>("rename", "a dict from old names to new ones")?;
        for (old, new) in renames.into_iter().flatten() {
            options.rename.push((old.extract()?, new.extract()?));
        }
        options.link = self.switch("link")?;
        options.header = self.list("header")?;
        options.no_header = self.switch("no_header")?;
        options.skip_lines = self.get("skip_lines", COUNT)?;
        options.quotes = self.flag("quotes")?;
        options.short_rows = self.switch("short_rows")?;
        options.skip_bad = self.get("skip_bad", COUNT)?.unwrap_or(0);
        Ok(options)
    }

    pub fn schema(&self) -> PyResult<SchemaOptions> {
        let mut options = SchemaOptions::default();
        options.id = self.get("id", TEXT)?;
        options.row_numbers = self.switch("row_numbers")?;
        options.source = self.get("source", TEXT)?;
        options.dedupe = self.switch("dedupe")?;
        options.within = self.list("within")?.unwrap_or_default();
        options.columns = self.list("columns")?;
        options.exclude = self.list("exclude")?.unwrap_or_default();
        options.missing = self.list("missing")?;
        Ok(options)
    }

    pub fn limits(&self) -> PyResult<Limits> {
        let rounds = format!("a whole number from 1 to {}", Model::MAX_ROUNDS);
        let in_range = |rounds| (1..=Model::MAX_ROUNDS).contains(&rounds).then_some(rounds);
        Ok(Limits {
            max_block_size: self.checked("max_block_size", "a whole number, 2 or more", cap)?,
            rounds: self.checked("rounds", &rounds, in_range)?,
        })
    }

    pub fn learning(&self) -> PyResult<LearnOptions> {
        let methods = [
            ("auto", Method::Auto),
            ("tree", Method::Tree),
            ("chain-tree", Method::ChainTree),
            ("chain", Method::Chain),
            ("single", Method::Single),
            ("random", Method::Random),
        ];
        let strategies = [
            ("optimistic", Strategy::Optimistic),
            ("pessimistic", Strategy::Pessimistic),
            ("expected", Strategy::Expected),
        ];
        let costs = [
            ("comparisons", Cost::Comparisons),
            ("largest-block", Cost::LargestBlock),
            ("communication", Cost::Communication),
        ];
        Ok(LearnOptions {
            limits: self.limits()?,
            method: self.choice("method", &methods)?,
            strategy: self.choice("strategy", &strategies)?,
            target_recall: self.get("target_recall", NUMBER)?,
            holdout: self.get("holdout", NUMBER)?,
            total_records: self.get("total_records", COUNT)?,
            max_records: self.get("max_records", COUNT)?,
            spare_size: self.get("spare_size", COUNT)?,
            max_cost: self.get("max_cost", NUMBER)?,
            cost: self.choice("cost", &costs)?,
            hashes: self.get("hashes", "a path")?,
            rollup: self.switch("rollup")?,
            drill_down: self.switch("drill_down")?,
            seed: self.get("seed", COUNT)?.unwrap_or(0),
        })
    }

    pub fn selection(&self) -> PyResult<SelectionOptions> {
        let score = |value: f64| value.to_string().parse().ok();
        Ok(SelectionOptions {
            top_k: self.positive("top_k")?,
            min_score: self.checked("min_score", "a number from 0 to 1", score)?,
            expand: self.switch("expand")?,
        })
    }

    pub fn sweep(&self) -> PyResult<SweepOptions> {
        let caps = |sizes: Vec<u32>| sizes.into_iter().map(cap).collect();
        let sizes = self.checked("sizes", "a list of whole numbers, 2 or more", caps)?;
        let no_relearn = self.switch("no_relearn")?;
        let sweep = SweepOptions { sizes: sizes.unwrap_or_default(), no_relearn };
        sweep.check().map_err(|error| Class::Option.raise(error))?;
        Ok(sweep)
    }
}

fn cap(size: u32) -> Option<usize> {
    (size >= 2).then_some(size as usize)
}
