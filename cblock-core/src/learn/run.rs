//! A whole run: hold labels out, learn, and estimate recall.

use serde::{Deserialize, Serialize};

use super::ordering::Ordered;
use super::training_set::{TrainingSet, WeightedPair};
use super::{Learner, Method, auto, column_weights, min_hash_rounds, mining, paper_methods};
use crate::apply::evaluation::recall_by_round;
use crate::blktree::Round;
use crate::hash::HashSpace;
use crate::learn::tuning::SAMPLE;
use crate::learn::tuning::rounds::COMPARISONS_PER_CAP;
use crate::min_hash::{MinHashRule, TokenInformation};
use crate::model::{Contents, GroupSizes, RefitPlan, Rules};
use crate::similarity::Similarity;
use crate::{Error, Evaluation, Forecast, Labels, Model, Result, Table};

/// With fewer labelled entities, an estimate of recall would be too noisy to be worth the labels.
const MIN_ENTITIES_TO_HOLD_OUT: usize = 25;

/// What a model does on the records that it was learned from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The blocks and pairs of the table. It has no recall, as that would be on training labels.
    pub evaluation: Evaluation,
    /// The labelled pairs that count; in linkage, those across sources.
    pub labelled_pairs: usize,
    /// How many of those were held out.
    pub held_out_pairs: usize,
    /// Recall on the held-out pairs, if there were any.
    pub estimated_recall: Option<f64>,
    /// Whether the target recall was reached, if there was one.
    pub reached_target: Option<bool>,
    /// Whether the model was learned from a sample, so that block sizes are estimates.
    pub from_sample: bool,
    /// From a sample, what the model will cost on all the records.
    #[serde(default)]
    pub forecast: Option<Forecast>,
}

struct Learned {
    model: Model,
    forecast: Option<Forecast>,
    held_out: Labels,
    /// Recall on the held-out labels, if it was already measured on a model that did not see them.
    trial_recall: Option<f64>,
}

impl Learner {
    /// Learns a model. With [`Labels::none`], it mines likely duplicates to stand in for labels.
    pub fn learn(&self, table: &Table, labels: &Labels) -> Result<Model> {
        let Ordered { table, labels, .. } = Ordered::new(table, labels)?;
        Ok(self.run(&table, &labels, false)?.model)
    }

    /// Learns the same model as [`learn`](Self::learn), and measures it.
    pub fn learn_with_summary(&self, table: &Table, labels: &Labels) -> Result<(Model, Summary)> {
        let Ordered { table, labels, .. } = Ordered::new(table, labels)?;
        let table = &*table;
        let Learned { model, forecast, held_out, trial_recall } = self.run(table, &labels, true)?;
        self.report("measuring the blocks", 0.95)?;
        let blocking = model.block(table)?;
        let estimated_recall = match trial_recall {
            None if self.has_more_records(table) => self.recalls(&model, table, &held_out)?.pop(),
            None => recall_by_round(&blocking, &held_out).pop(),
            measured => measured,
        };
        let summary = Summary {
            evaluation: blocking.evaluate(&Labels::none())?,
            labelled_pairs: labels.len(),
            held_out_pairs: held_out.len(),
            estimated_recall,
            reached_target: self.target_recall.map(|target| estimated_recall >= Some(target)),
            from_sample: self.takes_a_sample(table.len()),
            forecast,
        };
        Ok((model, summary))
    }

    /// Learns once for each of the [folds](Labels::folds), and gives each model with its
    /// evaluation on the labels that it did not see.
    pub fn cross_validate(
        &self,
        table: &Table,
        labels: &Labels,
        folds: usize,
    ) -> Result<Vec<(Model, Evaluation)>> {
        let learner = Self { holdout: 0.0, target_recall: None, ..self.clone() };
        let validate = |(train, test): (Labels, Labels)| {
            let model = learner.learn(table, &train)?;
            let evaluation = model.block(table)?.evaluate(&test)?;
            Ok((model, evaluation))
        };
        labels.counting_in(table)?.folds(folds, self.seed)?.into_iter().map(validate).collect()
    }

    pub(super) fn check(&self, table: &Table) -> Result<()> {
        // Callers match on `Invalid` here, so that variant must stay.
        self.validate().map_err(|error| Error::Invalid(error.to_string()))?;
        table.check_sources()
    }

    fn run(&self, table: &Table, labels: &Labels, wants_estimate: bool) -> Result<Learned> {
        self.check(table)?;
        if self.budget.is_some() {
            return self.within_budget(
                table,
                |learner| learner.run(table, labels, wants_estimate),
                |l| &l.model,
            );
        }
        let (train, held_out) = self.hold_out(labels);
        if held_out.is_empty() && self.target_recall.is_some() {
            let least = MIN_ENTITIES_TO_HOLD_OUT;
            return Err(Error::Invalid(format!(
                "a target recall needs held-out labels, from at least {least} entities"
            )));
        }
        let learn_from_all = || self.learn_once(table, labels, &Labels::none());
        let learns_twice = self.method != Method::Auto;
        if held_out.is_empty() || (learns_twice && !wants_estimate && self.target_recall.is_none())
        {
            return learn_from_all();
        }
        let trial = self.learn_once(table, &train, &held_out)?;
        if !learns_twice && self.target_recall.is_none() {
            return Ok(Learned { held_out, ..trial });
        }
        let recalls = self.recalls(&trial.model, table, &held_out)?;
        let enough =
            recalls.iter().position(|&recall| self.target_recall.is_some_and(|t| recall >= t));
        let Learned { model, mut forecast, .. } =
            if learns_twice { learn_from_all()? } else { trial };
        let model = model.with_rounds(enough.map_or(Model::MAX_ROUNDS, |round| round + 1));
        forecast.iter_mut().for_each(|cost| cost.comparisons_per_record.truncate(model.rounds()));
        let trial_recall = recalls[..model.rounds().min(recalls.len())].last().copied();
        Ok(Learned { model, forecast, held_out, trial_recall })
    }

    fn has_more_records(&self, table: &Table) -> bool {
        self.total_records.is_some_and(|total| total > table.len() as u64)
    }

    /// Recall after each round. In a sample no key is full, so MinHash keys are made as fine as the
    /// blocks that the whole data will cut them into.
    fn recalls(&self, model: &Model, table: &Table, labels: &Labels) -> Result<Vec<f64>> {
        if labels.is_empty() {
            return Ok(Vec::new());
        }
        let mut model = model.clone();
        if self.has_more_records(table) {
            model.0.rules.widens_keys = false;
            for round in &mut model.0.rounds {
                if let Round::MinHash(round) = round {
                    round.cap = round.cap.div_ceil(MinHashRule::CAPS_PER_KEY);
                }
            }
        }
        Ok(recall_by_round(&model.block(table)?, labels))
    }

    pub(super) fn hold_out(&self, labels: &Labels) -> (Labels, Labels) {
        let entities = labels.entities();
        let share = if entities.count < MIN_ENTITIES_TO_HOLD_OUT { 0.0 } else { self.holdout };
        let count = ((entities.count as f64 * share) as usize).min(SAMPLE);
        let ranks = entities.shuffled(self.seed);
        labels.split(&entities, |entity| ranks[entity] < count)
    }

    fn learn_once(&self, table: &Table, labels: &Labels, held_out: &Labels) -> Result<Learned> {
        let training = TrainingSet::new(self, table, labels, held_out)?;
        let similarity = learn_similarity(&training)?;
        let (hashes, mut rounds, token_information) = if self.method == Method::Auto {
            auto::learn_rounds(&training, &similarity)?
        } else {
            let pairs = labelled_or_mined(&training, &similarity)?;
            let (hashes, trees) = paper_methods::learn_rounds(&training, pairs)?;
            (hashes, trees.into_iter().map(Round::Tree).collect(), TokenInformation::default())
        };
        let mut model = Model::new(Contents {
            hashes: keep_used(&hashes, &mut rounds),
            max_block_size: training.cap(),
            schema: training.schema.clone(),
            rounds,
            similarity,
            refit_plan: RefitPlan::default(),
            group_sizes: group_sizes(&training),
            token_information,
            rules: Rules::default(),
        })?;
        let mut forecast = None;
        if training.is_sample() {
            let cost = forecast.insert(min_hash_rounds::forecast(&training, &model)?);
            if self.rounds.is_none() {
                model = model.with_rounds(affordable_rounds(cost, training.cap()));
                cost.comparisons_per_record.truncate(model.rounds());
            }
        } else {
            model = model.refitted_to(table)?;
        }
        Ok(Learned { model, forecast, held_out: Labels::none(), trial_recall: None })
    }
}

fn group_sizes(training: &TrainingSet) -> GroupSizes {
    let rows = training.uniform_rows();
    GroupSizes::count(&training.table, &training.schema, &rows, training.scale, training.cap())
}

fn affordable_rounds(forecast: &Forecast, cap: u64) -> usize {
    let mut budget = COMPARISONS_PER_CAP * cap as f64;
    let fits = |comparisons: &&f64| {
        budget -= *comparisons;
        budget >= 0.0
    };
    forecast.comparisons_per_record.iter().take_while(fits).count()
}

/// Counts document frequencies, identical records once, and then learns column weights if there are labels.
pub(super) fn learn_similarity(training: &TrainingSet) -> Result<Similarity> {
    training.settings.report("counting features", 0.0)?;
    let mut similarity =
        Similarity::count(&training.table, &training.schema, &training.distinct_rows());
    similarity.set_records(training.table.len());
    similarity.scale_columns(&training.column_worth);

    column_weights::learn(training, &mut similarity)?;
    Ok(similarity)
}

/// The pairs for the paper's methods. They need labels, so without any, mined pairs stand in.
fn labelled_or_mined(training: &TrainingSet, similarity: &Similarity) -> Result<Vec<WeightedPair>> {
    if !training.labels.is_empty() || training.settings.method == Method::Random {
        return Ok(training.labelled_pairs());
    }
    Ok(mining::confident_pairs(&mining::neighbours(training, similarity, 0.1..0.2)?))
}

/// The hash functions that the rounds use, with the rounds renumbered to match.
fn keep_used(hashes: &HashSpace, rounds: &mut [Round]) -> HashSpace {
    let trees = rounds.iter_mut().filter_map(|round| match round {
        Round::Tree(tree) => Some(tree.functions_mut()),
        Round::MinHash(_) => None,
    });
    let functions = Vec::from_iter(trees.flatten());
    let mut used = Vec::from_iter(functions.iter().map(|function| **function));
    used.sort_unstable();
    used.dedup();
    for function in functions {
        *function = used.partition_point(|known| known < function);
    }
    hashes.subset(&used)
}
