//! Fits the weights of `cblock resolve`'s prior to the tables of `prior_tables.py`.
//!
//!     cargo bench --bench fit_prior -- TABLES
//!
//! It prints the weights, and each table's pairwise F1 twice: with weights that were fitted without the
//! table's family, which is what a new table can expect, and with those of all the tables.

use std::path::Path;

use anyhow::{Context, Result};
use cblock_core::internal::Neighbours;
use cblock_core::{Labels, Learner, Table};
use cblock_io::{Input, SchemaOptions};
use cblock_resolve::internal::{
    Evidence, Examples, Feature, Gaussian, NEIGHBOURS, Prior, built_in,
};
use cblock_resolve::{Accuracy, Matcher};

/// The standard deviation of each weight before the fit, when a table counts as `DUPLICATES`.
const DEVIATION: f64 = 0.3;
const DUPLICATES: f64 = 1000.0;
/// What a variant or a made-up table counts for, beside a public set.
const VARIANT_WEIGHT: f64 = 0.3;
/// In linkage, a pair that a better one rules out decides little.
const RULED_OUT_WEIGHT: f64 = 0.25;
/// The most pairs of one table that are duplicates, false merges, or neither.
const SAMPLED: usize = 1000;

struct Labelled {
    /// `family` or `family-variant`.
    name: String,
    table: Table,
    truth: Labels,
    found: Neighbours,
}

impl Labelled {
    fn read(folder: &Path, k: usize) -> Result<Self> {
        let (records, mut options) =
            (Input::path(folder.join("records.csv")), SchemaOptions::default());
        let text = std::fs::read_to_string(folder.join("records.csv"))?;
        options.source = text.starts_with("id,source,").then(|| "source".into());
        let table = records.read(&options)?;
        let truth = Input::path(folder.join("entities.csv")).read_labels(&table)?;
        let found = Learner::new().neighbours(&table, &Labels::none(), k)?;
        let name = folder.file_name().unwrap_or_default().to_string_lossy().into();
        Ok(Self { name, truth: truth.complete_among(0..table.len()), table, found })
    }

    fn family(&self) -> &str {
        self.name.split('-').next().unwrap_or_default()
    }

    fn evidence(&self, has_fields: bool) -> Evidence<'_> {
        Evidence::new(
            &self.table,
            self.found.pairs.clone(),
            has_fields.then_some(&self.found.scorer),
        )
    }

    /// A stratified sample of the pairs: their features, whether each is a duplicate, and its weight.
    fn examples(&self, has_fields: bool, features: &[Feature]) -> Vec<(Vec<f64>, f64, f64)> {
        let (evidence, duplicates) = (self.evidence(has_fields), Vec::from_iter(self.truth.iter()));
        let (merges, mut strata) = (evidence.merges(), [(); 4].map(|()| Vec::new()));
        for (&pair, at) in evidence.pairs().iter().zip(0..) {
            let rows = (pair.left().min(pair.right()), pair.left().max(pair.right()));
            let is_duplicate = duplicates.binary_search(&rows).is_ok();
            strata[2 * usize::from(is_duplicate) + usize::from(merges.binary_search(&at).is_ok())]
                .push(pair);
        }
        let size = match strata[2].len() + strata[3].len() {
            0 => self.table.len() / 10,
            found => found,
        };
        let own = if self.name.contains('-') { VARIANT_WEIGHT } else { 1.0 } * DUPLICATES
            / size.max(60) as f64;
        let mut examples = Vec::new();
        for (stratum, pairs) in strata.iter().enumerate() {
            let step = pairs.len().div_ceil(SAMPLED).max(1);
            let is_ruled_out = stratum % 2 == 0 && self.table.schema().is_linkage();
            let weight = own * step as f64 * if is_ruled_out { RULED_OUT_WEIGHT } else { 1.0 };
            let sample = Vec::from_iter(pairs.iter().step_by(step).copied());
            for values in evidence.values(&sample, features) {
                examples.push((
                    values.into_iter().map(f64::from).collect(),
                    (stratum / 2) as f64,
                    weight,
                ));
            }
        }
        examples
    }

    /// Pairwise F1. A table without duplicates gets the share of its records that are left alone.
    fn score(&self, has_fields: bool, prior: &Prior) -> Result<f64> {
        let matcher =
            Matcher::with_prior(&self.table, self.evidence(has_fields), prior, &Labels::none());
        let entities = matcher.entities(&Labels::none())?;
        if self.truth.is_empty() {
            let alone = entities.members().filter(|rows| rows.len() == 1).count();
            return Ok(alone as f64 / self.table.len() as f64);
        }
        Ok(Accuracy::of(&self.table, entities.numbers(), &self.truth)?.pairwise.f1())
    }
}

fn fit_and_score(tables: &[&Labelled], kind @ (has_fields, _): (bool, bool)) -> Result<()> {
    let features = Vec::from_iter(built_in(kind).iter().map(|term| term.0));
    let examples = Vec::from_iter(tables.iter().map(|table| table.examples(has_fields, &features)));
    let fit_without = |family: &str| {
        let mut kept = Examples::default();
        for (_, own) in tables.iter().zip(&examples).filter(|own| own.0.family() != family) {
            own.iter()
                .for_each(|(inputs, target, weight)| kept.push(inputs.clone(), *target, *weight));
        }
        let weights = Gaussian::fit(&vec![(0.0, DEVIATION); features.len()], &kept).mean;
        let rounded = weights.into_iter().map(|weight| (weight * 100.0).round() as f32 / 100.0);
        Vec::from_iter(features.iter().copied().zip(rounded))
    };
    let all = fit_without("");
    println!("\n(fields, linkage) = {kind:?}: {all:?}\n{:36}left out  fitted", "table");
    for family in tables.chunk_by(|a, b| a.family() == b.family()) {
        let others = fit_without(family[0].family());
        for table in family {
            let scores = [table.score(has_fields, &others)?, table.score(has_fields, &all)?];
            println!("{:36}{:8.3}{:8.3}", table.name, scores[0], scores[1]);
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let root = std::env::args().nth(1).context("name the folder of tables")?;
    let folders = std::fs::read_dir(&root).context(root)?.map(|entry| Ok(entry?.path()));
    let mut folders: Vec<_> = folders.collect::<Result<_>>()?;
    folders.sort();
    // Pairs that come without their fields are most often a job's top 5.
    for (has_fields, k) in [(true, NEIGHBOURS), (false, 5)] {
        let tables: Vec<_> =
            folders.iter().map(|folder| Labelled::read(folder, k)).collect::<Result<_>>()?;
        for is_linkage in [false, true] {
            let own = tables.iter().filter(|own| own.table.schema().is_linkage() == is_linkage);
            fit_and_score(&Vec::from_iter(own), (has_fields, is_linkage))?;
        }
    }
    Ok(())
}
