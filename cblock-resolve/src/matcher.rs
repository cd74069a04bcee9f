//! The slow part of resolving, kept for any number of answers.

use std::cmp::Reverse;

use cblock_core::internal::Neighbours;
use cblock_core::{Audit, Error, Labels, Learner, Pair, Result, Schema, Score, Table};
use rayon::prelude::*;

use crate::answers::{Answers, check_labels};
use crate::entities::Entities;
use crate::evidence::{Evidence, NEIGHBOURS};
use crate::model::candidates::{Candidates, PRIOR_START};
use crate::model::posterior::{Inputs, Posterior};
use crate::model::prior::{Prior, built_in};
use crate::model::{questions, self_training};

/// A table's candidate pairs, each with the odds that it is a duplicate. Labels then correct those
/// odds in a moment.
///
/// ```
/// use cblock_core::{Labels, Learner, synthetic::People};
/// use cblock_resolve::Matcher;
///
/// let people = People::new(500, 1);
/// let (table, truth) = (people.table(), Vec::from_iter(people.labels().iter()));
/// let matcher = Matcher::new(&Learner::new(), &table, &Labels::none())?;
/// let asked = matcher.questions(&Labels::none(), 10)?;
/// let rows = asked.iter().map(|pair| (pair.left().min(pair.right()), pair.left().max(pair.right())));
/// let (yes, no): (Vec<_>, Vec<_>) = rows.partition(|pair| truth.contains(pair));
/// let entities = matcher.entities(&Labels::from_rows(yes).with_non_duplicates(no))?;
/// assert!(entities.len() < table.len());
/// # Ok::<(), cblock_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Matcher<'t> {
    table: &'t Table,
    inputs: Inputs,
    searched: Option<(Schema, Audit)>,
}

impl<'t> Matcher<'t> {
    /// Searches for each record's nearest neighbours, and compares their fields. Labels that are given
    /// here also weight the columns of that search.
    pub fn new(learner: &Learner, table: &'t Table, labels: &Labels) -> Result<Self> {
        labels.check_rows(table.len())?;
        if table.len() < 2 {
            return Self::from_pairs(table, Vec::new(), None);
        }
        let Neighbours { pairs, audit, scorer } = learner.neighbours(table, labels, NEIGHBOURS)?;
        let evidence = Evidence::new(table, countable(pairs)?, Some(&scorer));
        let prior = built_in(evidence.kind());
        let searched = Some((scorer.schema().clone(), audit));
        Ok(Self { searched, ..Self::with_prior(table, evidence, prior, labels) })
    }

    /// Takes pairs that were scored elsewhere, and reads no fields. A pair that is given twice keeps its
    /// higher score.
    ///
    /// `cut` is the score of a pair that is as likely a duplicate as not: 0.5 if the scores are
    /// probabilities. Without it the scores are taken for similarities, and the cut is found.
    pub fn from_pairs(table: &'t Table, mut pairs: Vec<Pair>, cut: Option<Score>) -> Result<Self> {
        let rows = |pair: &Pair| (pair.left().min(pair.right()), pair.left().max(pair.right()));
        if let Some((_, row)) = pairs.iter().map(rows).find(|rows| rows.1 >= table.len()) {
            return Err(Error::Invalid(format!("a pair names row {row}, which the table lacks")));
        }
        pairs.retain(|pair| pair.left() != pair.right());
        pairs.par_sort_unstable_by_key(|pair| (rows(pair), Reverse(pair.score()), pair.left()));
        pairs.dedup_by_key(|pair| rows(pair));
        let evidence = Evidence::new(table, countable(pairs)?, None);
        let Some(cut) = cut else {
            let prior = built_in(evidence.kind());
            return Ok(Self::with_prior(table, evidence, prior, &Labels::none()));
        };
        let candidates = Candidates::all(evidence);
        let log_odds =
            candidates.pairs.iter().map(|pair| logit(pair.score()) - logit(cut)).collect();
        Ok(Self { table, inputs: Inputs::new(candidates, log_odds), searched: None })
    }

    #[doc(hidden)]
    pub fn with_prior(
        table: &'t Table,
        evidence: Evidence,
        prior: &Prior,
        labels: &Labels,
    ) -> Self {
        let (candidates, mut log_odds) = Candidates::new(evidence, prior, labels);
        candidates.centre(&mut log_odds, PRIOR_START);
        if !candidates.columns.is_empty() {
            log_odds = self_training::refine(&candidates, &log_odds);
        }
        candidates.centre(&mut log_odds, 0.0);
        Self { table, inputs: Inputs::new(candidates, log_odds), searched: None }
    }

    /// The table's schema, with what the search learned of its columns.
    pub fn schema(&self) -> &Schema {
        self.searched.as_ref().map_or(self.table.schema(), |searched| &searched.0)
    }

    /// The check of the search for duplicates that it missed, if there was a search.
    pub fn audit(&self) -> Option<&Audit> {
        self.searched.as_ref().map(|searched| &searched.1)
    }

    /// The entities, given all the labels so far. It fails if they contradict each other.
    pub fn entities(&self, labels: &Labels) -> Result<Entities> {
        check_labels(self.table, labels)?;
        let posterior = Posterior::new(&self.inputs, &Answers::new(self.table.len(), labels));
        Ok(Entities::new(&self.inputs.candidates, posterior, labels))
    }

    /// The `count` pairs whose answers would teach the most, the most useful first, or fewer if fewer are
    /// open. None is labelled, undecided, or settled by a chain of labels.
    pub fn questions(&self, labels: &Labels, count: usize) -> Result<Vec<Pair>> {
        labels.check_rows(self.table.len())?;
        let answers = Answers::new(self.table.len(), labels);
        let posterior = Posterior::new(&self.inputs, &answers);
        let chosen = questions::choose(&self.inputs, &posterior, &answers, labels, count);
        Ok(chosen.into_iter().map(|at| self.inputs.candidates.pairs[at]).collect())
    }
}

/// Pairs are counted in 32 bits.
fn countable(pairs: Vec<Pair>) -> Result<Vec<Pair>> {
    match u32::try_from(pairs.len()) {
        Ok(_) => Ok(pairs),
        Err(_) => Err(Error::Invalid(format!("there are more than {} pairs", u32::MAX))),
    }
}

/// The log-odds of a score that is a probability. They are finite at 0 and at 1.
fn logit(score: Score) -> f32 {
    libm::log((score.value() + 1e-6) / (1.0 + 1e-6 - score.value())) as f32
}
