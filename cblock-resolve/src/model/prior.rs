//! Log-odds for a table that nothing is known of.
//!
//! `benches/fit_prior.rs` fits the weights across tables, and scores each table with weights that
//! were fitted without it.

use crate::evidence::Feature::{self, *};

/// The weights of a logistic model.
pub type Prior = [(Feature, f32)];

/// The prior for pairs with or without their fields, in linkage or not.
pub fn built_in((has_fields, is_linkage): (bool, bool)) -> &'static Prior {
    match (has_fields, is_linkage) {
        (true, false) => DEDUPE,
        (true, true) => LINKAGE,
        (false, false) => DEDUPE_BY_SCORE,
        (false, true) => LINKAGE_BY_SCORE,
    }
}

const DEDUPE: &Prior = &[
    (Intercept, -10.44),
    (TypicalCoverage, 12.56),
    (TypicalCohesion, -8.07),
    (Agreement, 6.17),
    (Lead, 1.29),
    (MostCohesion, 3.61),
    (LeastCohesion, -2.78),
    (TypicalLead, 3.03),
    (ExcessDisagreement, -1.83),
];
const LINKAGE: &Prior = &[
    (Intercept, -5.09),
    (TypicalMargin, 2.19),
    (TypicalDisagreement, -4.51),
    (MutualShare, 3.66),
    (Agreement, 2.01),
    (Rank, -1.7),
    (Lag, -2.59),
];
const DEDUPE_BY_SCORE: &Prior =
    &[(Intercept, 5.02), (LogScore, 9.41), (LeastCohesion, -3.43), (Lead, 1.53)];
const LINKAGE_BY_SCORE: &Prior = &[
    (Intercept, -1.76),
    (LogScore, 3.78),
    (MostCohesion, 1.23),
    (MutualShare, 5.15),
    (Rank, -1.88),
];
