//! From Python's keywords to the jobs' options, which parse them as they do the command line's flags.
//! Python has checked their names.

use std::error::Error;
use std::ffi::OsString;
use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;

use cblock_io::ReadOptions;
use cblock_jobs::options::InputArgs;
use clap::error::ContextKind;
use clap::{Arg, ArgAction, Args, Command};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict};

use crate::errors::Class;

#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

fn refuse(name: &str, wanted: &str, value: &Bound<PyAny>) -> PyErr {
    Class::Option.raise(format!("{name} must be {wanted}, not {value:?}"))
}

impl<'py> Keywords<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// A keyword that is `None` counts as not given.
    fn value(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    fn count<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.value(name)? else { return Ok(None) };
        // To Python, True is a number.
        let count = value.extract().ok().filter(|_| !value.is_instance_of::<PyBool>());
        count.map(Some).ok_or_else(|| refuse(name, "a whole number, 1 or more", &value))
    }

    pub fn positive(&self, name: &str) -> PyResult<Option<NonZeroUsize>> {
        self.count(name)
    }

    /// 0 stands for one on each core.
    pub fn threads(&self) -> PyResult<usize> {
        Ok(self.count("threads")?.map_or(0, |threads: NonZeroU16| threads.get().into()))
    }

    pub fn switch(&self, name: &str) -> PyResult<bool> {
        let Some(value) = self.value(name)? else { return Ok(false) };
        value.extract().map_err(|_| refuse(name, "True or False", &value))
    }

    pub fn reading(&self) -> PyResult<ReadOptions> {
        let mut options = self.parse::<InputArgs>()?.options();
        options.quotes = self.value("quotes")?.map(|_| options.quotes.is_some());
        if let Some(renames) = self.value("rename")? {
            let pairs = renames.cast::<PyDict>().ok().and_then(|own| own.items().extract().ok());
            let wanted = "a dict from old names to new ones";
            options.rename = pairs.ok_or_else(|| refuse("rename", wanted, &renames))?;
        }
        Ok(options)
    }

    /// One set of options, from the keywords that it has flags for.
    pub fn parse<T: Args>(&self) -> PyResult<T> {
        // A list comes item by item, so an item may hold a comma, and there may be none.
        let adapt = |flag: Arg| match flag.get_action() {
            ArgAction::Append => flag.value_delimiter(None).num_args(0..=1).required(false),
            _ => flag,
        };
        let command = T::augment_args(Command::new("").no_binary_name(true)).mut_args(adapt);
        let mut words = Vec::new();
        for flag in command.get_arguments().filter(|flag| flag.get_id() != "rename") {
            words.extend(self.words_of(flag)?);
        }
        let matches = command.clone().try_get_matches_from(words);
        matches.and_then(|matches| T::from_arg_matches(&matches)).or_else(|error| {
            let named = error.get(ContextKind::InvalidArg).map(ToString::to_string);
            let flag = command.get_arguments().find(|flag| {
                let long = named.as_deref().and_then(|named| named.split([' ', '=', '[']).next());
                long.and_then(|long| long.strip_prefix("--")) == flag.get_long()
            });
            Err(Class::Option.raise(self.describe(&error, flag)?))
        })
    }

    fn words_of(&self, flag: &Arg) -> PyResult<Vec<OsString>> {
        let name = flag.get_id().as_str();
        let (Some(long), Some(value)) = (flag.get_long(), self.value(name)?) else {
            return Ok(Vec::new());
        };
        let bare = OsString::from(format!("--{long}"));
        let items = match flag.get_action() {
            ArgAction::SetTrue => return Ok(Vec::from_iter(self.switch(name)?.then_some(bare))),
            ArgAction::Append => value.extract().unwrap_or_else(|_| vec![value.clone()]),
            _ => vec![value.clone()],
        };
        let word = |item: &Bound<PyAny>| {
            let text = text_of(item).ok_or_else(|| refuse(name, "a string or a number", item))?;
            let mut word = OsString::from(format!("--{long}="));
            match text.to_str().filter(|_| !flag.get_possible_values().is_empty()) {
                Some(choice) => word.push(choice.to_lowercase().replace('_', "-")),
                None => word.push(text),
            }
            Ok(word)
        };
        if items.is_empty() { Ok(vec![bare]) } else { items.iter().map(word).collect() }
    }

    fn describe(&self, error: &clap::Error, flag: Option<&Arg>) -> PyResult<String> {
        let Some(flag) = flag else { return Ok(error.kind().to_string()) };
        let name = flag.get_id().as_str();
        let value = self.value(name)?.map_or_else(String::new, |value| format!("{value:?}"));
        let choices =
            Vec::from_iter(flag.get_possible_values().iter().map(|v| v.get_name().to_owned()));
        Ok(match error.source().map(ToString::to_string) {
            Some(cause) if cause.starts_with("must be") => format!("{name} {cause}, not {value}"),
            Some(cause) => format!("{name}: {value} is not valid; {cause}"),
            None if choices.is_empty() => format!("{name}: {value} is not valid"),
            None => format!("{name} must be one of {}, not {value}", choices.join(", ")),
        })
    }
}

/// A string, a path or a number, as it would be typed.
fn text_of(value: &Bound<PyAny>) -> Option<OsString> {
    let whole = || value.extract::<i128>().ok().map(|number| number.to_string());
    let real = || value.extract::<f64>().ok().map(|number| number.to_string());
    let text = value.extract::<PathBuf>().ok().map(OsString::from);
    text.or_else(|| whole().or_else(real).map(OsString::from))
        .filter(|_| !value.is_instance_of::<PyBool>())
}
